"""Synthetic topologies. Nodes are named 0, 1, 2 and so on; node 0 is the end, hub, root or corner."""

from __future__ import annotations

import math
from typing import Any

import networkx as nx

from simulator.errors import InputError
from simulator.limits import MAX_LINKS, MAX_NODES, check_limit
from simulator.scenario.schema import GeneratorSpec


def generate(spec: GeneratorSpec, scenario_seed: int) -> nx.Graph[Any]:
    seed = scenario_seed if spec.seed is None else spec.seed
    nodes = spec.nodes or 0
    match spec.kind:
        case "line":
            return _grid(1, nodes)
        case "grid":
            return _grid(spec.rows or 0, spec.columns or 0)
        case "ring":
            ring: nx.Graph[int] = nx.cycle_graph(nodes)
            nx.set_node_attributes(ring, {node: tuple(xy) for node, xy in nx.circular_layout(ring).items()}, "pos")
            return ring
        case "star":
            return nx.full_rary_tree(nodes - 1, nodes)
        case "tree":
            branching, nodes = spec.branching or 0, 1
            for _ in range(spec.depth or 0):
                nodes = nodes * branching + 1
                check_limit(nodes, MAX_NODES, "nodes")
            return nx.full_rary_tree(branching, nodes)
        case "random_geometric":
            radius = spec.radius or 0
            check_limit(round(nodes * (nodes - 1) / 2 * min(1, math.pi * radius**2)), MAX_LINKS, "links")
            return nx.random_geometric_graph(nodes, radius, seed=seed)
        case _:
            attach = spec.attach or 0
            if attach >= nodes:
                raise InputError(f"attach is {attach} with only {nodes} nodes; make it smaller than nodes")
            check_limit(nodes * attach, MAX_LINKS, "links")
            return nx.barabasi_albert_graph(nodes, attach, seed=seed)


def _grid(rows: int, columns: int) -> nx.Graph[Any]:
    check_limit(rows * columns, MAX_NODES, "nodes")
    grid = nx.grid_2d_graph(rows, columns)
    nx.set_node_attributes(grid, {(row, column): (column, -row) for row, column in grid}, "pos")
    return nx.convert_node_labels_to_integers(grid)
