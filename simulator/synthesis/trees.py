"""The trees of routes that a design may reshape, and the flows that follow each."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

from simulator.network.build import RoutedTraffic


class RouteTree(NamedTuple):
    """A tree whose ``flows``, given by their places, run to the ``roots`` or, if ``outward``, from the one root."""

    roots: tuple[str, ...]
    outward: bool
    flows: list[int]


def route_trees(routed: RoutedTraffic) -> list[RouteTree]:
    """Return as few trees as keep one next hop for each node and destination, so that a move reroutes many flows.

    Sinks that are interchangeable for every flow to them are the roots of one tree, and a source may change between
    them. Destinations that hear from only one source, as in a downlink, form a tree outwards from it.
    """
    alternatives: dict[str, set[frozenset[str]]] = defaultdict(set)
    sources: dict[str, set[str]] = defaultdict(set)
    for flow in routed.flows:
        sinks = frozenset(routed.sinks.get(flow.entry, [flow.destination]))
        sources[flow.destination].add(flow.source)
        for sink in sinks:
            alternatives[sink].add(sinks)

    members: dict[tuple[tuple[str, ...], bool], list[int]] = defaultdict(list)
    for index, flow in enumerate(routed.flows):
        names = routed.sinks.get(flow.entry, ())
        may_change_sink = len(set(names)) > 1 and all(len(alternatives[sink]) == 1 for sink in names)
        if may_change_sink:
            members[tuple(sorted(set(names))), False].append(index)
        elif len(sources[flow.destination]) == 1:
            members[(flow.source,), True].append(index)
        else:
            members[(flow.destination,), False].append(index)
    return [RouteTree(*key, flows) for key, flows in members.items()]
