"""The scenario's graph, with a rate and a delivery probability on its links."""

from __future__ import annotations

import math
from collections.abc import Sequence
from operator import itemgetter
from typing import Any

import networkx as nx

from simulator.errors import InputError, located, suggest
from simulator.network.inputs.generators import generate
from simulator.readers.topology.loading import Topology, TopologyBuilder, from_networkx, load_topohub, read_topology
from simulator.readers.topology.model import find_node
from simulator.scenario import Scenario
from simulator.scenario.schema import TOPOLOGY_SOURCES, LinkSpec

ATTRIBUTES = {"rate": ["rate_bps"], "delivery": ["delivery", "delivery_from"]}


def load_topology(scenario: Scenario, graph: nx.Graph[Any] | Topology | None = None) -> Topology:
    """Read the scenario's topology, or take ``graph`` in its place, and fill in what its links do not state.

    A `Topology` is one that has been read already, and is filled in where it is.
    """
    spec = scenario.spec.topology
    if isinstance(graph, Topology):
        topology = graph
    else:
        topology = _read(scenario) if graph is None else from_networkx(graph, ignore=spec.ignore)
    links = topology.graph.edges
    for attribute in (attribute for stated in spec.ignore for attribute in ATTRIBUTES[stated]):
        for _, _, link in links(data=True):
            link.pop(attribute, None)
    for index, override in enumerate(spec.overrides):
        with located(scenario.place("topology", "overrides", index)):
            link = links[check_link(topology.graph, override.source, override.target)]
        link.update(_stated(override))
        if override.delivery is not None:
            link.pop("delivery_from", None)
    delivery = float(spec.delivery)
    tiers = sorted(((tier.up_to or math.inf, float(tier.rate)) for tier in spec.rate), key=itemgetter(0))
    with located(scenario.place("topology", "rate")):
        for a, b, link in links(data=True):
            link.setdefault("delivery", delivery)
            if tiers and "rate_bps" not in link:
                link["rate_bps"] = _tier_rate(tiers, a, b, link.get("length"))
    if scenario.spec.frame.interference == "two_hop":
        topology.graph.add_edges_from(topology.interfering, delivery=0.0)  # too far apart to carry a route
    return topology


def node_named(graph: nx.Graph[str], name: str) -> str:
    """The graph's own spelling of a name, or else the name as it is."""
    return find_node(graph, name) or name


def check_node(graph: nx.Graph[str], name: str) -> str:
    """The node's name in the graph."""
    if (name := node_named(graph, name)) not in graph:
        raise InputError(f'there is no node "{name}"; {suggest(name, graph)}')
    return name


def check_link(graph: nx.Graph[str], a: str, b: str) -> tuple[str, str]:
    """The names of the link's ends in the graph."""
    a, b = check_node(graph, a), check_node(graph, b)
    if not graph.has_edge(a, b):
        remedy = suggest(b, graph[a]) if graph[a] else f'"{a}" has no links'
        raise InputError(f'there is no link from "{a}" to "{b}"; {remedy}')
    return a, b


def _read(scenario: Scenario) -> Topology:
    spec = scenario.spec.topology
    with located(scenario.place("topology", *spec.given(*TOPOLOGY_SOURCES))):
        if spec.topohub is not None:
            return load_topohub(spec.topohub)
        if spec.file is not None:
            return read_topology(scenario.path(spec.file), spec.range, ignore=spec.ignore)
        if spec.generator is not None:
            return generate(spec.generator, scenario.spec.seed)
        if not spec.links:
            raise InputError(f"there is no topology; give one of {', '.join(TOPOLOGY_SOURCES)}")
        builder = TopologyBuilder(scenario.spec.name, "inline links")
        for link in spec.links:
            builder.add_link(link.source, link.target, **_stated(link))
        return builder.build()


def _stated(link: LinkSpec) -> dict[str, Any]:
    stated = {"rate_bps": link.rate, "delivery": link.delivery}
    return {key: float(value) for key, value in stated.items() if value is not None}


def _tier_rate(tiers: Sequence[tuple[float, float]], a: str, b: str, length: float | None) -> float:
    for up_to, rate_bps in tiers:
        if up_to == math.inf:
            return rate_bps
        if length is None:
            raise InputError(f'the link "{a}" - "{b}" has no length; give one rate, or rate it under overrides')
        if length <= up_to:
            return rate_bps
    raise InputError(f'the link "{a}" - "{b}" is {length:g} long, past every tier; add a last tier without up_to')
