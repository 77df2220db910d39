"""Where to draw the nodes."""

from __future__ import annotations

import math
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

MOST_NODES_FOR_STRESS = 1000
STRESS_ROUNDS = 60
PIVOTS = 30

Positions = dict[str, tuple[float, float]]


def positions(topology: dict[str, Any]) -> tuple[Positions, bool]:
    """A place for each node of node-link data, and whether the places are longitude and latitude."""
    names = [node["id"] for node in topology["nodes"]]
    known = {node["id"]: (node["pos"][0], node["pos"][1]) for node in topology["nodes"] if "pos" in node}
    if len(set(known.values())) * 2 <= len(names):
        return dict(zip(names, map(tuple, _by_hops(len(names), link_ends(topology)).tolist()), strict=True)), False
    if len(known) < len(names):
        known = _with_rest_beside_neighbours(nx.node_link_graph(topology, edges="edges"), known)
    return {name: known[name] for name in names}, bool(topology["graph"]["geographic"])


def as_map(ax: Axes, points: NDArray[np.float64], geographic: bool) -> None:
    """Keep distances true, and hide the axes. A degree of longitude shrinks towards the poles."""
    latitude = math.radians(points[:, 1].mean()) if geographic else 0
    ax.set_aspect(1 / max(0.2, math.cos(latitude)), adjustable="datalim")
    ax.set(xticks=[], yticks=[])
    ax.set_axis_off()


def link_ends(topology: dict[str, Any]) -> NDArray[np.int32]:
    """A row for each link, with the numbers of its two nodes."""
    number = {node["id"]: row for row, node in enumerate(topology["nodes"])}
    ends = (number[link[end]] for link in topology["edges"] for end in ("source", "target"))
    return np.fromiter(ends, np.int32).reshape(-1, 2)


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


def _by_hops(nodes: int, ends: NDArray[np.int32]) -> NDArray[np.float64]:
    """Places whose distances resemble hop counts: scaling on pivots, then stress majorisation where affordable.

    networkx's own layouts take minutes, or give a tangle, from some hundreds of nodes on.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import shortest_path

    rng = np.random.default_rng(0)
    pivots = np.arange(nodes) if nodes <= MOST_NODES_FOR_STRESS else rng.choice(nodes, PIVOTS, replace=False)
    links = csr_array((np.ones(len(ends)), tuple(ends.T)), (nodes, nodes))
    links.indices, links.indptr = links.indices.astype(np.int32), links.indptr.astype(np.int32)  # for older scipy
    hops = shortest_path(links, directed=False, unweighted=True, indices=pivots).T
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() / 2 + 2
    centred = hops**2 - (hops**2).mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    strengths, directions = np.linalg.eigh(centred.T @ centred)
    points: NDArray[np.float64] = centred @ directions[:, -2:] / (np.abs(strengths[-2:]) + 1e-9) ** 0.25
    points = points * hops.max() / np.ptp(points, axis=0).max() + rng.normal(0, 0.1, points.shape)
    if nodes <= MOST_NODES_FOR_STRESS:
        weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
        for _ in range(STRESS_ROUNDS):
            x, y = points.T
            push = weights * hops / np.sqrt(np.subtract.outer(x, x) ** 2 + np.subtract.outer(y, y) ** 2 + 1e-9)
            points = ((weights - push) @ points + push.sum(axis=1)[:, None] * points) / weights.sum(axis=1)[:, None]
    return points
