"""Which neighbour each mote takes its time from."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection

import networkx as nx

from simulator.frames.model import Frame


def time_sources(frame: Frame, motes: Collection[str]) -> dict[str, tuple[str | None, int]]:
    """Each mote's time source and depth, in a tree from the busiest destination that it can reach.

    A next hop is best: its acknowledgements set the clock, and keep-alives to it use the link's own cells. Next best is
    a mote that it receives from. Any other link has only the shared cell.
    """
    cells = {transfer[:2] for transfer in frame.transfers}
    worse = len(motes)  # than any path over the better kind of link
    follows: nx.DiGraph[str] = nx.DiGraph()
    for a, b, delivery in frame.graph.edges(data="delivery", default=1):
        for source, mote in ((a, b), (b, a)) if a in motes and b in motes else ():
            if (mote, source) in cells or (source, mote) in cells:
                follows.add_edge(source, mote, weight=1 if (mote, source) in cells else worse)
            elif delivery:
                follows.add_edge(source, mote, weight=worse**2 / delivery)
    arriving: dict[str, float] = defaultdict(float)
    for hop, load in frame.loads.items():
        if hop.receiver == hop.destination:
            arriving[hop.destination] += load
    clocks: dict[str, tuple[str | None, int]] = {}
    for root in sorted(arriving, key=arriving.__getitem__, reverse=True):
        if root not in clocks:
            before, distance = nx.dijkstra_predecessor_and_distance(follows, root)
            clocks[root] = None, 0
            for mote in sorted(distance, key=distance.__getitem__)[1:]:
                clocks[mote] = before[mote][0], clocks[before[mote][0]][1] + 1
    return clocks
