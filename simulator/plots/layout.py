"""Where to draw the nodes."""

from __future__ import annotations

import math
from typing import Any

import networkx as nx
import numpy as np

MOST_NODES_FOR_SPRINGS = 200

Positions = dict[str, tuple[float, float]]


def positions(topology: dict[str, Any]) -> tuple[Positions, bool]:
    """A place for each node of node-link data, and whether the places are longitude and latitude."""
    graph = nx.node_link_graph(topology, edges="edges")
    known = {node: (x, y) for node, (x, y) in nx.get_node_attributes(graph, "pos").items()}
    if len(set(known.values())) * 2 > len(graph):
        return _with_rest_beside_neighbours(graph, known), bool(topology["graph"]["geographic"])
    if len(graph) <= MOST_NODES_FOR_SPRINGS:
        layout = (
            nx.kamada_kawai_layout(graph, weight=None) if nx.is_connected(graph) else nx.spring_layout(graph, seed=0)
        )
        return {node: (x, y) for node, (x, y) in layout.items()}, False
    return _radial(graph), False


def _with_rest_beside_neighbours(graph: nx.Graph[str], known: Positions) -> Positions:
    points = np.array(list(known.values()))
    step, rng = 0.03 * np.ptp(points, axis=0).max(), np.random.default_rng(0)
    placed = dict(known)
    reached = [node for layer in nx.bfs_layers(graph, list(known)) for node in layer]
    for node in dict.fromkeys([*reached, *graph]):
        if node not in placed:
            near = [placed[other] for other in graph[node] if other in placed] or [points.min(axis=0) - 3 * step]
            x, y = np.mean(near, axis=0) + rng.normal(0, step, 2)
            placed[node] = x, y
    return placed


def _radial(graph: nx.Graph[str]) -> Positions:
    """Breadth-first trees around the best-connected node, each branch in a sector for its size. Linear time."""
    parts = sorted(nx.connected_components(graph), key=len, reverse=True)
    roots = [max(sorted(part), key=lambda node: len(graph[node])) for part in parts]
    edges = [*((roots[0], root) for root in roots[1:]), *(edge for root in roots for edge in nx.bfs_edges(graph, root))]
    size = dict.fromkeys(graph, 1)
    for parent, child in reversed(edges):
        size[parent] += size[child]
    depth, free, placed = {roots[0]: 0}, {roots[0]: 0}, {roots[0]: (0.0, 0.0)}
    for parent, child in edges:
        depth[child], free[child] = depth[parent] + 1, free[parent]
        free[parent] += size[child]
        angle = 2 * math.pi * (free[child] + size[child] / 2) / len(graph)
        placed[child] = depth[child] * math.cos(angle), depth[child] * math.sin(angle)
    return placed
