"""Shortest-path trees."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

import networkx as nx

from simulator.network.model import Flow

Tree = dict[str, str]
"""Each node's next hop. Nodes nearer the root come first."""


def shortest_tree(graph: nx.Graph[str], roots: Iterable[str], sources: Iterable[str]) -> Tree:
    """The fewest hops from every reachable source to its nearest root.

    Of equally short routes the one most likely to deliver wins, and then the first in the topology's order.
    A link that never delivers is no route.
    """
    layer = dict.fromkeys(roots, 1.0)
    seen = set(layer)
    wanted = set(sources) - seen
    missing = set(wanted)
    tree: Tree = {}
    while layer and missing:
        following: dict[str, float] = {}
        for node, chance in layer.items():
            for neighbour, link in graph[node].items():
                if neighbour not in seen:
                    through = max(chance * link["delivery"], 1e-300) if link["delivery"] else 0.0
                    if through > following.get(neighbour, 0.0):
                        following[neighbour], tree[neighbour] = through, node
        seen.update(following)
        missing.difference_update(following)
        layer = following
    for node, next_hop in reversed(tree.items()):
        if node in wanted:
            wanted.add(next_hop)
    return {node: next_hop for node, next_hop in tree.items() if node in wanted}


def nearest_roots(graph: nx.Graph[str], roots: Iterable[str], sources: Iterable[str]) -> dict[str, str]:
    """The nearest root of each source that reaches one."""
    root_of: dict[str, str] = {}
    for node, next_hop in shortest_tree(graph, roots, sources).items():
        root_of[node] = root_of.get(next_hop, next_hop)
    return root_of


def destination_trees(graph: nx.Graph[str], flows: Iterable[Flow]) -> dict[str, Tree]:
    """One tree for each destination, cut down to the routes in use."""
    sources: dict[str, list[str]] = defaultdict(list)
    for flow in flows:
        sources[flow.destination].append(flow.source)
    return {destination: shortest_tree(graph, [destination], names) for destination, names in sources.items()}
