"""The scenario's graph, with a rate and a delivery probability on its links."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from operator import itemgetter
from statistics import fmean
from typing import Any

import networkx as nx

from simulator.errors import InputError, listing, located, suggest
from simulator.frames.links import directed_delivery, set_deliveries
from simulator.network.analysis.stretches import traced
from simulator.network.inputs.generators import generate
from simulator.readers.topology.loading import Topology, TopologyBuilder, from_networkx, load_topohub, read_topology
from simulator.readers.topology.model import find_node
from simulator.readers.traces.connectivity import Connectivity
from simulator.scenario import Scenario
from simulator.scenario.schema import TOPOLOGY_SOURCES, LinkSpec

ATTRIBUTES = {"rate": ["rate_bps"], "delivery": ["delivery", "delivery_from"]}


def load_topology(scenario: Scenario, graph: nx.Graph[Any] | Topology | None = None) -> Topology:
    """Read the scenario's topology, or take ``graph`` in its place, and fill in what its links do not state.

    A `Topology` is one that has been read already, and is filled in where it is.
    """
    spec, topology = scenario.spec.topology, graph if isinstance(graph, Topology) else read_stated(scenario, graph)
    _leave_out(scenario, topology)
    _follow_hopping(scenario, topology)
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
            _forget(topology, {frozenset(check_link(topology.graph, override.source, override.target))})
    delivery = float(spec.delivery)
    tiers = sorted(((tier.up_to or math.inf, float(tier.rate)) for tier in spec.rate), key=itemgetter(0))
    with located(scenario.place("topology", "rate")):
        for a, b, link in links(data=True):
            link.setdefault("delivery", delivery)
            if tiers and "rate_bps" not in link:
                link["rate_bps"] = _tier_rate(tiers, a, b, link.get("length"))
    if scenario.spec.faults.acks == "lossy":
        _set_round_trips(topology.graph, None if "delivery" in spec.ignore else topology.connectivity)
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


def read_stated(scenario: Scenario, graph: nx.Graph[Any] | None = None) -> Topology:
    """The scenario's topology, or ``graph`` in its place, just as it is stated."""
    spec = scenario.spec.topology
    if graph is not None:
        return from_networkx(graph, ignore=spec.ignore)
    with located(scenario.place("topology", *spec.given(*TOPOLOGY_SOURCES))):
        if spec.topohub is not None:
            return load_topohub(spec.topohub)
        if spec.file is not None:
            columns = scenario.spec.columns.topology
            return read_topology(
                scenario.path(spec.file), spec.range, ignore=spec.ignore, gaps=spec.gaps, columns=columns
            )
        if spec.generator is not None:
            return generate(spec.generator, scenario.spec.seed)
        if not spec.links:
            raise InputError(f"there is no topology; give one of {', '.join(TOPOLOGY_SOURCES)}")
        builder = TopologyBuilder(scenario.spec.name, "inline links")
        for link in spec.links:
            builder.add_link(link.source, link.target, **_stated(link))
        return builder.build()


def _leave_out(scenario: Scenario, topology: Topology) -> None:
    """A schedule may be tried on a newer trace, from which those nodes have gone anyway."""
    graph, gone = topology.graph, set()
    for index, name in enumerate(scenario.spec.topology.without):
        with located(scenario.place("topology", "without", index)):
            gone.add(
                node_named(graph, name)
                if topology.connectivity and scenario.spec.frame.schedule
                else check_node(graph, name)
            )
    if not gone:
        return
    if gone >= graph.nodes:
        raise InputError("this leaves no node; name fewer", place=scenario.place("topology", "without"))
    _forget(topology, {frozenset(link) for link in graph.edges(gone)}, gone)
    graph.remove_nodes_from(gone)
    topology.gateways = [node for node in topology.gateways if node not in gone]
    topology.demands = [demand for demand in topology.demands if gone.isdisjoint(demand[:2])]
    topology.interfering = [pair for pair in topology.interfering if gone.isdisjoint(pair)]


def _forget(topology: Topology, links: Collection[frozenset[str]], nodes: Collection[str] = ()) -> None:
    """Take these out of the topology's trace, if it has one."""
    if (trace := topology.connectivity) is not None:
        topology.connectivity = replace(
            trace,
            steps={key: steps for key, steps in trace.steps.items() if frozenset(key[:2]) not in links},
            silences=tuple(silence for silence in trace.silences if silence.node not in nodes),
            missed={link: fall for link, fall in trace.missed.items() if frozenset(link) not in links},
        )


def _follow_hopping(scenario: Scenario, topology: Topology) -> None:
    """A traced link delivers its mean over the channels in use. One that is heard only on others still interferes."""
    hopping, trace = scenario.spec.frame.hopping, topology.connectivity
    if trace is None and scenario.spec.topology.gaps:
        raise InputError("only a K7 trace has gaps; remove this key", place=scenario.place("topology", "gaps"))
    surveyed = {channel for channels in topology.by_channel.values() for channel in channels}
    measured = trace.channels if trace else sorted(surveyed)
    if not measured or not hopping:
        return
    if unknown := [channel for channel in hopping if channel not in measured]:
        otherwise = "" if trace else ', or give the column of channels the role "ignore" under columns.topology'
        raise InputError(
            f"the {'trace' if trace else 'topology'} has no channel {unknown[0]}; "
            f"choose among {listing(map(str, measured), most=16)}{otherwise}",
            place=scenario.place("frame", "hopping"),
        )
    if trace is None:
        _follow_survey(topology, hopping)
        return
    trace = topology.connectivity = replace(trace, channels=tuple(hopping))
    for a, b in topology.graph.edges:
        set_deliveries(topology.graph, a, b, trace.mean(a, b), trace.mean(b, a))


def _follow_survey(topology: Topology, hopping: Sequence[int]) -> None:
    """For a table with a row for each channel. As in a trace, a channel on which a link has no row delivers nothing."""

    def mean(sender: str, receiver: str) -> float:
        return fmean(topology.by_channel[sender, receiver].get(channel, 0.0) for channel in hopping)

    for a, b in topology.graph.edges:
        if (a, b) in topology.by_channel:
            set_deliveries(topology.graph, a, b, mean(a, b), mean(b, a))


def _set_round_trips(graph: nx.Graph[str], trace: Connectivity | None) -> None:
    for a, b, link in graph.edges(data=True):
        link["round_trip"] = directed_delivery(graph, a, b) * directed_delivery(graph, b, a)
    if trace is not None:
        for a, b in traced(trace, list(graph.edges)):
            graph[a][b]["round_trip"] = trace.round_trip(a, b)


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
