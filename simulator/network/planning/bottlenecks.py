"""Groups of links that have to take turns, and the share of the time that each group needs under any order."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from simulator.frames.conflicts import hearing
from simulator.frames.model import Frame
from simulator.network.links import Link

MOST_RIVALS_TRIED = 40
"""A group of interfering links is built from so many of the busiest links nearby, which keeps dense graphs quick."""


class Bottleneck(NamedTuple):
    """``links`` need ``utilisation`` of the usable slots together. ``node`` is their common end, if that is why."""

    utilisation: float
    links: list[Link]
    node: str | None = None


def bottlenecks(frame: Frame, shares: Mapping[Link, float]) -> dict[Link, Bottleneck]:
    """The busiest group that was found for each link, given the share of the usable slots that each link needs.

    No order can carry a utilisation above 1. The reverse does not hold: the groups are found greedily, and some
    networks cannot keep every group busy at once.

    >>> import networkx as nx
    >>> shares = {("a", "b"): 0.25, ("b", "c"): 0.25, ("c", "d"): 0.25}
    >>> bottlenecks(Frame(nx.path_graph("abcd"), (), (), 10), shares)["a", "b"].utilisation
    0.5
    >>> bottlenecks(Frame(nx.path_graph("abcd"), (), (), 10, "two_hop"), shares)["a", "b"].utilisation
    0.75
    """
    busiest_first = sorted(shares, key=shares.__getitem__, reverse=True)
    links_at: dict[str, list[Link]] = defaultdict(list)
    for link in busiest_first:
        for node in link:
            links_at[node].append(link)
    groups = [Bottleneck(sum(map(shares.__getitem__, links)), links, node) for node, links in links_at.items()]
    groups += _interfering_groups(frame, shares, links_at)

    busiest: dict[Link, Bottleneck] = {}
    for group in groups:
        for link in group.links:
            if link not in busiest or group.utilisation > busiest[link].utilisation * (1 + 1e-12):
                busiest[link] = group
    return busiest


def _interfering_groups(
    frame: Frame, shares: Mapping[Link, float], links_at: Mapping[str, list[Link]]
) -> Iterator[Bottleneck]:
    """For each node, its busiest link and those nearby that conflict with that link and with each other.

    A channel offset carries one link of such a group at a time.
    """
    hears = hearing(frame.graph, frame.interference)
    if not hears:
        return

    def conflict(one: Link, other: Link) -> bool:
        share_a_node = one[0] in other or one[1] in other
        return share_a_node or one[0] in hears[other[1]] or other[0] in hears[one[1]]

    for node, own_links in links_at.items():
        nearby = dict.fromkeys(link for near in hears[node] for link in links_at.get(near, ())[:MOST_RIVALS_TRIED])
        candidates = sorted(nearby, key=shares.__getitem__, reverse=True)[:MOST_RIVALS_TRIED]
        group = [own_links[0]]
        for link in candidates:
            if link not in group and all(conflict(link, member) for member in group):
                group.append(link)
        yield Bottleneck(sum(map(shares.__getitem__, group)) / frame.channels, group)
