"""The capacities, retries, outages, measured trace and batteries that a scenario asks for."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

import networkx as nx

from simulator.errors import InputError, located
from simulator.network.inputs.topology import check_link, check_node
from simulator.network.model import Faults, Flow, Outage
from simulator.network.power import Power, Radio, cc2650
from simulator.readers.topology.model import Topology
from simulator.readers.traces.connectivity import Connectivity
from simulator.scenario import Scenario
from simulator.scenario.fields import Packets


def capacity_bytes(capacity: int | Packets, packet_bytes: int | None) -> int:
    """A capacity in bytes. In the packet model only whole packets count.

    >>> capacity_bytes(Packets(7), 100), capacity_bytes(750, 100), capacity_bytes(750, None)
    (700, 700, 750)
    """
    if not isinstance(capacity, Packets):
        return capacity - capacity % (packet_bytes or 1)
    if packet_bytes is None:
        raise InputError(f'"{capacity}" has no size without frame.packet; set it, like "100 B"')
    return capacity.packets * packet_bytes


def read_faults(scenario: Scenario, topology: Topology) -> Faults:
    spec = scenario.spec
    return Faults(
        _capacities(scenario, topology.graph),
        spec.buffer.on_full == "hold",
        spec.faults.retries,
        tuple(_outage(scenario, topology.graph, index) for index in range(len(spec.faults.outages))),
        spec.buffer.counts == "all",
        _replayed(scenario, topology) if spec.faults.replay else None,
        spec.faults.acks == "lossy",
    )


def read_power(scenario: Scenario, graph: nx.Graph[str], flows: Sequence[Flow]) -> Power | None:
    """Unless the scenario says otherwise, the destination with the most traffic is on mains."""
    if (spec := scenario.spec.power) is None:
        return None
    stated = {name: float(getattr(spec.radio, name)) for name in spec.radio.given(*Radio._fields)}
    radio, mains = cc2650(scenario.spec.frame.packet or 0)._replace(**stated), []
    for index, name in enumerate(spec.mains or ()):
        with located(scenario.place("power", "mains", index)):
            mains.append(check_node(graph, name))
    return Power(radio, float(spec.battery), busiest_destination(flows) if spec.mains is None else tuple(mains))


def busiest_destination(flows: Sequence[Flow]) -> tuple[str, ...]:
    """That one alone, or none if there are no flows."""
    arriving: dict[str, float] = defaultdict(float)
    for flow in flows:
        arriving[flow.destination] += float(flow.rate_bps)
    return (max(arriving, key=arriving.__getitem__),) if arriving else ()


def _capacities(scenario: Scenario, graph: nx.Graph[str]) -> dict[str, int]:
    spec = scenario.spec
    stated = {node: capacity_bytes(size, spec.frame.packet) for node, size in spec.buffer.capacity.items()}
    capacities = dict.fromkeys(graph, stated.pop("default")) if "default" in stated else {}
    for node, size in stated.items():
        with located(scenario.place("buffer", "capacity", node)):
            capacities[check_node(graph, node)] = size
    return capacities


def _outage(scenario: Scenario, graph: nx.Graph[str], index: int) -> Outage:
    outage, slot_s = scenario.spec.faults.outages[index], scenario.spec.frame.slot
    with located(scenario.place("faults", "outages", index)):
        nodes = check_link(graph, *outage.link) if outage.link else [check_node(graph, outage.node or "")]
    end = math.inf if outage.end is None else math.ceil(outage.end / slot_s)
    return Outage(frozenset(nodes), math.floor(outage.start / slot_s), end)


def _replayed(scenario: Scenario, topology: Topology) -> Connectivity:
    """The topology's trace, which lacks the links to which the scenario gives a delivery of its own."""
    spec, trace = scenario.spec, topology.connectivity
    if trace is None:
        raise InputError(
            "the topology is no K7 trace, so there is nothing to replay; name one as topology.file, or remove this key",
            place=scenario.place("faults", "replay"),
        )
    if spec.frame.offsets > len(trace.channels):
        raise InputError(
            f"{spec.frame.channels} channel offsets would collide on the trace's {len(trace.channels)} channels; "
            f"set it to {len(trace.channels)} or fewer",
            place=scenario.place("frame", "channels"),
        )
    return trace
