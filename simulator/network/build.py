"""Assemble the network of a scenario."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import networkx as nx

from simulator.errors import FitError, InputError, RouteError, listing, located
from simulator.frames.model import Frame
from simulator.frames.unbalanced import UnbalancedFrame
from simulator.limits import quoted
from simulator.network.analysis.advice import network_warnings
from simulator.network.analysis.capacity import overloaded_links
from simulator.network.analysis.radio import radio_warnings
from simulator.network.inputs.faults import read_faults, read_power
from simulator.network.inputs.guesses import Guesses, guesses
from simulator.network.inputs.topology import load_topology, node_named, read_stated
from simulator.network.inputs.traffic import Traffic
from simulator.network.links import LinkModel
from simulator.network.model import KEEP_ALIVE_S, Faults, Flow, Network
from simulator.network.planning.cells import CellReservations
from simulator.network.planning.fitting import Fitter
from simulator.network.planning.imported import Schedule, blank_frame, own_bytes
from simulator.network.planning.live import LiveTraffic
from simulator.network.planning.reservations import ByteReservations
from simulator.network.planning.routes import Tree, destination_trees
from simulator.network.power import Power
from simulator.readers.schedule import read_schedule
from simulator.readers.topology.model import Radios, Topology
from simulator.readers.traces.connectivity import Connectivity
from simulator.scenario import Scenario
from simulator.units import format_percent, format_rate, format_time

MAX_MESSAGES_A_FRAME = 10_000_000
POOR_DELIVERY = 0.5
NO_PLANNED_PEAK = (
    "this schedule gives some relays more room to receive than to send, so the planned peak does not apply; it works "
    "because every link has more room than its load"
)


@dataclass(frozen=True)
class RoutedTraffic:
    """All of a scenario's network but its transfers, so it exists even if they do not fit.

    ``blank`` is the frame without transfers, and carries the graph. ``trees`` are the routes by ``routing``. ``sinks``
    has, for each traffic entry whose sources take the nearest of several destinations, those destinations.
    """

    scenario: Scenario
    blank: Frame
    flows: tuple[Flow, ...]
    trees: Mapping[str, Tree]
    sinks: dict[int, list[str]]
    faults: Faults
    geographic: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    trace: Connectivity | None  # from which the links come
    power: Power | None
    radio: Radios
    guesses: Guesses

    @property
    def frame_s(self) -> Fraction:
        return self.blank.slots * self.scenario.spec.frame.slot

    @property
    def keep_alive_s(self) -> float:
        return float(self.scenario.spec.frame.keep_alive or KEEP_ALIVE_S)

    @property
    def links(self) -> LinkModel:
        return self.faults.links(self.blank)

    def fitter(self, flows: Sequence[Flow]) -> Fitter:
        """What reserves room for some of the flows, by the rules of the frame's model, and places it."""
        graph, slot_s = self.blank.graph, self.scenario.spec.frame.slot
        if self.blank.packet_bytes is None:
            return Fitter(ByteReservations(graph, flows, self.trees, slot_s), self.blank, slot_s)
        return Fitter(CellReservations(self.links, flows, self.trees), self.blank, slot_s)

    def live_traffic(self, flows: Sequence[Flow]) -> LiveTraffic:
        """The load of some of the flows, for a run that reserves nothing."""
        return LiveTraffic(flows, self.trees, self.links, self.scenario.spec.frame.slot)

    def network(self, frame: Frame, imported: bool = True) -> Network:
        """The network that runs ``frame``. It is ``imported`` unless the scenario's headroom decided its transfers."""
        slot_s = self.scenario.spec.frame.slot
        return Network(
            frame,
            slot_s,
            self.flows,
            self.faults,
            self.geographic,
            self.notes,
            self.warnings,
            imported,
            self.trace,
            self.power,
            self.radio,
            self.keep_alive_s,
        )


def build_network(scenario: Scenario, graph: nx.Graph[Any] | Topology | None = None) -> Network:
    """Read the inputs, route the flows and place their transfers in the order as given."""
    return network_of(route_traffic(scenario, graph))


def network_of(routed: RoutedTraffic) -> Network:
    """The network of routed traffic, with its transfers in the order as given."""
    scenario = routed.scenario
    if (schedule := scenario.spec.frame.schedule) is None:
        with located(scenario.place("traffic")):
            network = routed.network(_given_frame(routed), imported=False)
    else:
        network = _on_schedule(routed, schedule)
    _check_message_count(scenario, network)
    for flow in (flow for flow in network.flows if flow.deadline_s):
        check_deadline(scenario, flow, len(network.frame.path(flow.source, flow.destination)))
    guessed = routed.guesses.warnings(network.frame, network.faults.lossy_acks)
    warnings = (*network.warnings, *guessed, *network_warnings(scenario, network))
    return replace(network, warnings=warnings)


def route_traffic(scenario: Scenario, graph: nx.Graph[Any] | Topology | None = None) -> RoutedTraffic:
    """Read the inputs, and give each flow its rate and its route."""
    spec = scenario.spec
    if isinstance(graph, Topology) and spec.topology.component == "destination":
        # Nodes may be left out below. Unlike Graph.copy, this keeps the order of links, which settles ties.
        graph = replace(graph, graph=deepcopy(graph.graph))
    stated = graph if isinstance(graph, Topology) else read_stated(scenario, graph)
    guessed, topology = guesses(scenario, stated), load_topology(scenario, stated)
    trace = topology.connectivity
    warnings = trace.warnings() if trace and "delivery" not in spec.topology.ignore else []
    warnings += [*topology.warnings, *radio_warnings(scenario, topology), *filter(None, [spec.warning])]
    scheduled = _scheduled_on_a_trace(scenario, topology, warnings)
    faults = read_faults(scenario, topology)
    traffic = Traffic(scenario, topology, list(topology.notes))
    flows, notes = traffic.flows(), traffic.notes
    if 0 < len(known := [flow for flow in flows if {flow.source, flow.destination} <= scheduled]) < len(flows):
        new = dict.fromkeys(
            quoted(end) for flow in flows for end in (flow.source, flow.destination) if end not in scheduled
        )
        flows, warnings = known, [*warnings, f"The schedule has no cell for {listing(new)}, whose traffic is left out."]
    if spec.frame.offsets < spec.frame.channels:
        notes.append(f"frame.hopping has {spec.frame.offsets} channels, so only that many channel offsets are used")
    with located(scenario.place("traffic")):
        trees = destination_trees(topology.graph, flows, spec.routing)
    flows = (
        flows
        if scheduled and not any(entry.load for entry in spec.traffic)
        else _routable(scenario, flows, trees, notes)
    )
    if spec.topology.component == "destination" and flows:
        _keep_components(topology.graph, {flow.destination for flow in flows}, notes)
    blank, said = blank_frame(topology.graph, spec.frame), (tuple(notes), (*warnings, *traffic.warnings))
    return _scaled_to_load(
        RoutedTraffic(
            scenario,
            blank,
            tuple(flows),
            trees,
            traffic.sinks,
            faults,
            topology.geographic,
            *said,
            trace,
            read_power(scenario, topology.graph, flows),
            topology.radio,
            guessed,
        )
    )


def check_deadline(scenario: Scenario, flow: Flow, hops: int) -> None:
    """Refuse a deadline that no message can meet on a route of so many hops."""
    if flow.deadline_s is not None and flow.deadline_s < (least_s := hops * scenario.spec.frame.slot):
        raise InputError(
            f"{format_time(flow.deadline_s)} is shorter than the route from {flow.name}, whose {hops} "
            f"{'hop takes' if hops == 1 else 'hops each take'} a slot; allow well over {format_time(least_s)}",
            place=scenario.place("traffic", flow.entry, "deadline"),
        )


def _scheduled_on_a_trace(scenario: Scenario, topology: Topology, warnings: list[str]) -> set[str]:
    """The nodes of a packet schedule that runs on a trace. It may be older, so links that the trace lacks are dead."""
    spec, graph = scenario.spec, topology.graph
    if topology.connectivity is None or spec.frame.schedule is None or spec.frame.packet is None:
        return set()
    with located(scenario.place("frame", "schedule")):
        rows = read_schedule(scenario.path(spec.frame.schedule), spec.frame.packet, columns=spec.columns.schedule)
    links = dict.fromkeys(
        (node_named(graph, row.transfer.sender), node_named(graph, row.transfer.receiver)) for row in rows
    )
    nodes = dict.fromkeys(node for link in links for node in link)
    if gone := [quoted(node) for node in nodes if node not in graph]:
        warnings.append(f"The topology lacks {listing(gone)} of the schedule, whose links therefore deliver nothing.")
    if dead := [f'"{a}" to "{b}"' for a, b in links if a in graph and b in graph and not graph.has_edge(a, b)]:
        warnings.append(f"The trace lacks the schedule's links from {listing(dead, most=4)}, which deliver nothing.")
    graph.add_edges_from([link for link in links if not graph.has_edge(*link)], delivery=0.0)
    return set(nodes)


def _routable(scenario: Scenario, flows: list[Flow], trees: Mapping[str, Tree], notes: list[str]) -> list[Flow]:
    spec = scenario.spec
    cut_off = [flow for flow in flows if flow.source not in trees[flow.destination]]
    if not cut_off:
        return flows
    routed = [flow for flow in flows if flow.source in trees[flow.destination]]
    if routed and spec.topology.component == "destination":
        sources = listing(dict.fromkeys(flow.source for flow in cut_off))
        notes.append(f"left out {len(cut_off):,} of {len(flows):,} flows, which have no route: from {sources}")
        return routed
    if spec.frame.packet and spec.frame.schedule and not any(entry.load for entry in spec.traffic):
        return flows  # the schedule may use a link that works one way only
    first = cut_off[0]
    others = f", nor for {len(cut_off) - 1:,} more flows" if len(cut_off) > 1 else ""
    keep = ", or keep only the destination's component with topology.component: destination" if routed else ""
    if spec.frame.hopping:
        others += " over links that deliver on the channels of frame.hopping"
    raise RouteError(
        f'there is no route from "{first.source}" to "{first.destination}"'
        f"{others}; link them, or choose ends that are connected{keep}",
        place=scenario.place("traffic", first.entry),
    )


def _keep_components(graph: nx.Graph[str], destinations: set[str], notes: list[str]) -> None:
    kept = {node for part in nx.connected_components(graph) if not part.isdisjoint(destinations) for node in part}
    if outside := [node for node in graph if node not in kept]:
        notes.append(
            f"left out {len(outside):,} of {len(graph):,} nodes, which no destination reaches: {listing(outside)}"
        )
        graph.remove_nodes_from(outside)


def _scaled_to_load(routed: RoutedTraffic) -> RoutedTraffic:
    scenario, notes = routed.scenario, list(routed.notes)
    by_entry: dict[int, list[Flow]] = defaultdict(list)
    for flow in routed.flows:
        by_entry[flow.entry].append(flow)
    for index, flows in by_entry.items():
        if (load := scenario.spec.traffic[index].load) is not None:
            with located(scenario.place("traffic", index, "load")):
                scale = _scale_for_load(routed, flows, load)
            rates = Counter(flow.rate_bps for flow in flows)
            scaled = {rate: rate * scale for rate in rates}
            flows[:] = [replace(flow, rate_bps=scaled[flow.rate_bps]) for flow in flows]
            total = format_rate(sum(scaled[rate] * count for rate, count in rates.items()))
            notes.append(f"traffic[{index}]: a load of {float(load) * 100:g}% is {total} over {len(flows):,} flows")
    return replace(routed, flows=tuple(flow for flows in by_entry.values() for flow in flows), notes=tuple(notes))


def _scale_for_load(routed: RoutedTraffic, flows: Sequence[Flow], load: Fraction) -> Fraction:
    """A load means the same rates under a fixed and a live order, so that the two can be compared."""
    try:
        return routed.fitter(flows).largest_scale(load)
    except FitError:
        if routed.scenario.spec.frame.order == "fixed":
            raise
        # No frame of this length has a slot for every queue, but live ordering needs none.
        return routed.live_traffic(flows).largest_scale(load)


def _given_frame(routed: RoutedTraffic) -> Frame:
    """The frame that the policies start from."""
    stated = routed.scenario.spec.frame
    if stated.order == "live":
        return routed.live_traffic(routed.flows).frame(stated.lag)
    try:
        return routed.fitter(routed.flows).frame()
    except FitError as error:
        if routed.blank.packet_bytes is None or routed.scenario.spec.routing != "hops":
            raise
        graph = routed.blank.graph
        worst = min(graph[a][b]["delivery"] for tree in routed.trees.values() for a, b in tree.items())
        if worst >= POOR_DELIVERY:
            raise
        hint = f"a link in use delivers only {format_percent(worst)}, and routing: etx2 may need fewer cells"
        raise FitError(f"{error.problem}; {hint}") from None


def _on_schedule(routed: RoutedTraffic, name: str) -> Network:
    scenario, spec = routed.scenario, routed.scenario.spec
    place = scenario.place("frame", "schedule")
    with located(place):
        schedule = Schedule(scenario.path(name), routed.blank.graph, spec.frame, spec.routing, spec.columns.schedule)
        served = schedule.served(routed.flows, routed.sinks)
    for flow, carried in zip(routed.flows, served, strict=True):
        if carried is None:
            raise InputError(
                f'the schedule has no transfer from "{flow.source}" towards "{flow.destination}"; '
                "add one with bufsim admit, or leave the flow out",
                place=scenario.place("traffic", flow.entry),
            )
    with located(place):
        flows = tuple(filter(None, served)) or tuple(schedule.saturated_flows())
        network = replace(routed, flows=flows, notes=(*routed.notes, *schedule.notes)).network(schedule.frame(flows))
        if not isinstance(network.frame, UnbalancedFrame):
            return network
        if overloaded := overloaded_links(network):
            link = overloaded[0]
            raise FitError(
                f'the link from "{link.sender}" to "{link.receiver}" has room for {link.reserved:,} bytes a frame '
                f'towards "{link.destination}", and its load is {link.needed:,.0f}, so its queue grows without end; '
                "give it more room than its load, or lower the traffic"
            )
    return replace(network, notes=(*network.notes, NO_PLANNED_PEAK))


def _check_message_count(scenario: Scenario, network: Network) -> None:
    """A saturated source makes as many messages as its transfers take, whatever its rate."""
    frame = network.frame
    sized = [(flow, flow.sizes.mean_bytes) for flow in network.flows if flow.sizes]
    counts = [sum(flow.messages(network.frame_s) for flow in network.flows)]
    saturated = {(flow.source, flow.destination): size for flow, size in sized if flow.arrivals == "saturated"}
    if saturated and frame.packet_bytes is None:
        spare = own_bytes(frame)
        counts.append(sum(spare[ends] / size for ends, size in saturated.items()))
        # If nothing comes to be relayed, a source fills the whole of a transfer.
        counts += [t.size_bytes / size for t in frame.transfers if (size := saturated.get((t.sender, t.destination)))]
    if frame.packet_bytes is not None:
        counts.append(sum(load for (_, receiver, destination), load in frame.loads.items() if receiver == destination))
    if max(counts) > MAX_MESSAGES_A_FRAME:
        unit = "messages" if frame.packet_bytes is None else "packets"
        lower = "smaller transfers" if network.imported and saturated else "lower rates"
        raise InputError(
            f"{max(counts):,.0f} {unit} a frame are past the limit of {MAX_MESSAGES_A_FRAME:,}; "
            f"shorten frame.slot, or use larger sizes or {lower}",
            place=scenario.place("traffic"),
        )
