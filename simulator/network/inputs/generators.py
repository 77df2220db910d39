"""Synthetic topologies. Nodes are named 0, 1, 2 and so on; node 0 is the end, hub, root or corner."""

from __future__ import annotations

import math
import random
from typing import Any

import networkx as nx

from simulator.errors import InputError
from simulator.limits import MAX_LINKS, MAX_NODES, check_limit
from simulator.readers.topology.loading import Topology, from_networkx
from simulator.scenario.schema import GeneratorSpec

PATH_LOSS_EXPONENT = 3.0
SHADOWING_DB = 4.0  # the standard deviation for a link
ASYMMETRY_DB = 1.0  # and for each direction around that
TRANSITION_DB = 2.0  # the margin that multiplies the odds of delivery by e
FARTHEST_LINK = 2.0  # in radii
WORST_DELIVERY, BEST_DELIVERY = 0.1, 0.99


def generate(spec: GeneratorSpec, scenario_seed: int) -> Topology:
    """The topology that ``spec`` describes. One with too many nodes or links is refused before it is built."""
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
            return from_networkx(ring)
        case "star":
            return _tree(nodes - 1, nodes)
        case "tree":
            branching, nodes = spec.branching or 0, 1
            for _ in range(spec.depth or 0):
                nodes = nodes * branching + 1
                check_limit(nodes, MAX_NODES, "or more nodes", "lower branching or depth")
            return _tree(branching, nodes)
        case "random_geometric":
            return from_networkx(_geometric(nodes, spec.radius or 0, seed))
        case "radio_field":
            return _radio_field(nodes, spec.radius or 0, seed)
        case _:
            attach = spec.attach or 0
            if attach >= nodes:
                raise InputError(f"attach is {attach} with only {nodes} nodes; make it smaller than nodes")
            check_limit(nodes * attach, MAX_LINKS, "links", "lower nodes or attach")
            return from_networkx(nx.barabasi_albert_graph(nodes, attach, seed=seed))


def _grid(rows: int, columns: int) -> Topology:
    """Built here, since relabelling and checking networkx's grid takes ten times as long.

    The order of the links settles ties between routes: each node's link down, then its link to the right.
    """
    check_limit(rows * columns, MAX_NODES, "nodes", "lower rows or columns")
    names = [str(node) for node in range(rows * columns)]
    grid: nx.Graph[Any] = nx.Graph()
    for node, name in enumerate(names):
        grid.add_node(name, pos=(float(node % columns), float(-(node // columns))))
    for node, name in enumerate(names):
        if node + columns < len(names):
            grid.add_edge(name, names[node + columns], length=1.0)
        if (node + 1) % columns:
            grid.add_edge(name, names[node + 1], length=1.0)
    return Topology("graph", "generator", grid)


def _geometric(nodes: int, radius: float, seed: int, places: dict[int, Any] | None = None) -> nx.Graph[int]:
    links = round(nodes * (nodes - 1) / 2 * min(1, math.pi * radius**2))
    check_limit(links, MAX_LINKS, "links", "lower nodes or radius")
    graph: nx.Graph[int] = nx.random_geometric_graph(nodes, radius, pos=places, seed=seed)
    return graph


def _radio_field(nodes: int, radius: float, seed: int) -> Topology:
    """Motes scattered round node 0, with log-distance path loss and log-normal shadowing.

    At ``radius`` a link has a median margin of 0 dB and delivers half of its tries.
    """
    rng = random.Random(seed)
    places = {node: (rng.random(), rng.random()) if node else (0.5, 0.5) for node in range(nodes)}
    field: nx.Graph[Any] = nx.Graph()
    field.add_nodes_from((str(node), {"pos": place}) for node, place in places.items())
    for a, b in sorted(_geometric(nodes, FARTHEST_LINK * radius, seed, places).edges):
        length = math.dist(places[a], places[b])
        margin_db = 10 * PATH_LOSS_EXPONENT * math.log10(radius / length) + rng.gauss(0, SHADOWING_DB)
        each_way = {str(sender): _delivery(margin_db + rng.gauss(0, ASYMMETRY_DB)) for sender in (a, b)}
        if (worse := min(each_way.values())) >= WORST_DELIVERY:
            field.add_edge(str(a), str(b), delivery=worse, length=length)
            if worse < max(each_way.values()):
                field.edges[str(a), str(b)]["delivery_from"] = each_way
    return Topology("graph", "generator", field)


def _delivery(margin_db: float) -> float:
    return round(BEST_DELIVERY / (1 + math.exp(-margin_db / TRANSITION_DB)), 3)


def _tree(branching: int, nodes: int) -> Topology:
    names = [str(node) for node in range(nodes)]
    tree: nx.Graph[Any] = nx.Graph()
    tree.add_nodes_from(names)
    tree.add_edges_from((names[(child - 1) // branching], names[child]) for child in range(1, nodes))
    return Topology("graph", "generator", tree)
