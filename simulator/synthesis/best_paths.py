"""The best way that each flow could take under any schedule, on which the floors rest."""

from __future__ import annotations

import math
from itertools import pairwise

import networkx as nx

from simulator.network.links import Link
from simulator.synthesis.site import Site

Paths = list[list[Link]]
"""For each flow, its links from the source on."""


def fewest_hops(site: Site) -> Paths | None:
    """Return the routes with the fewest hops, or None if some flow has no route."""
    return _cheapest(site, {link: 1.0 for link, quality in site.all_links.items() if quality.delivery})


def safest(site: Site) -> Paths | None:
    """Return the routes that are most likely to get a packet through, or None if some flow has no route."""
    costs = {link: -math.log1p(-quality.loss) for link, quality in site.all_links.items() if quality.loss < 1}
    return _cheapest(site, costs)


def _cheapest(site: Site, costs: dict[Link, float]) -> Paths | None:
    """Return each flow's cheapest way to any sink that it may use, over the directed links of ``costs``."""
    graph: nx.DiGraph[str] = nx.DiGraph()
    graph.add_nodes_from(site.names)
    graph.add_weighted_edges_from((*link, cost) for link, cost in costs.items())
    # One search serves all flows from one source, or all flows to one set of sinks.
    from_source: dict[str, dict[str, list[str]]] = {}
    to_sinks: dict[frozenset[str], dict[str, list[str]]] = {}

    paths: Paths = [[] for _ in site.routed.flows]
    for tree in site.trees:
        for index in tree.flows:
            flow = site.routed.flows[index]
            sinks = site.sinks(flow)
            if tree.outward and len(sinks) == 1:
                if flow.source not in from_source:
                    from_source[flow.source] = nx.single_source_dijkstra_path(graph, flow.source)
                nodes = from_source[flow.source].get(flow.destination, [])
            else:
                if (key := frozenset(sinks)) not in to_sinks:
                    to_sinks[key] = nx.multi_source_dijkstra_path(graph.reverse(copy=False), sinks)
                nodes = to_sinks[key].get(flow.source, [])[::-1]
            if not nodes:
                return None
            paths[index] = list(pairwise(nodes))
    return paths
