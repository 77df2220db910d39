"""First-fit placement, which builds the ``identity`` frame."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter
from typing import TYPE_CHECKING

from simulator.frames.model import Interference, Transfer

if TYPE_CHECKING:
    import networkx as nx


def first_fit(graph: nx.Graph[str], transfers: Sequence[Transfer], interference: Interference) -> list[int]:
    """Put each transfer, in the order given, in the first slot where it conflicts with no earlier one.

    There is no limit on the slots. This is a heuristic: another order may need fewer. Sets of slots are integers
    used as bit masks, and a run of transfers on one link looks at its surroundings once.

    >>> import networkx as nx
    >>> hops = [Transfer(a, b, "d", 100) for a, b in ["ab", "bc", "cd"]]
    >>> first_fit(nx.path_graph("abcd"), hops, "node")
    [0, 1, 0]
    >>> first_fit(nx.path_graph("abcd"), hops, "two_hop")
    [0, 1, 2]
    """
    runs = [(link, len(list(run))) for link, run in groupby(transfers, itemgetter(0, 1))]
    last_run = {node: i for i, (link, _) in enumerate(runs) for node in link}
    above = _neighbours_above(graph, list(last_run)) if interference == "two_hop" else {}
    watched = {node for nodes in above.values() for node in nodes}
    sends, receives, cannot_send, cannot_receive = (defaultdict[str, int](int) for _ in range(4))

    slot_of = []
    for i, ((sender, receiver), count) in enumerate(runs):
        closed = sends[sender] | receives[sender] | cannot_send[sender]
        closed |= sends[receiver] | receives[receiver] | cannot_receive[receiver]
        for node in above.get(sender, ()):
            closed |= receives[node]
        for node in above.get(receiver, ()):
            closed |= sends[node]

        filled = closed
        for _ in range(count):
            successor = filled + 1  # the carry stops at the lowest clear bit
            slot_of.append((filled ^ successor).bit_length() - 1)
            filled |= successor
        taken = filled ^ closed

        sends[sender] |= taken
        receives[receiver] |= taken
        for node in above.get(sender, ()):
            cannot_receive[node] |= taken
        for node in above.get(receiver, ()):
            cannot_send[node] |= taken
        for node in (sender, receiver):
            # A mask is as long as the frame, too much to keep for every leaf of a large star.
            if last_run[node] == i and node not in watched:
                del sends[node], receives[node]
    return slot_of


def _neighbours_above(graph: nx.Graph[str], nodes: list[str]) -> dict[str, list[str]]:
    """The neighbours of each of ``nodes`` that come after it in order of degree.

    Of two neighbours, the lower both reads and updates the higher's masks, so a hub never walks through its leaves.
    """
    adjacency = dict(graph.adjacency())
    rank = {node: i for i, node in enumerate(sorted(nodes, key=lambda node: len(adjacency[node])))}
    return {node: [other for other in adjacency[node] if rank.get(other, -1) > rank[node]] for node in nodes}
