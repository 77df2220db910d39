"""The flows that a scenario's traffic entries stand for."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction

from simulator.errors import InputError, listing, located
from simulator.limits import MAX_FLOWS, check_limit, quoted
from simulator.network.inputs.sizes import Sizes, message_sizes, packets_in
from simulator.network.inputs.topology import check_node
from simulator.network.model import Flow, Replay
from simulator.network.planning.routes import nearest_roots
from simulator.readers.topology.demands import read_demands
from simulator.readers.topology.loading import Topology
from simulator.readers.topology.model import find_node, tuple_name
from simulator.readers.traces.packets import read_trace
from simulator.scenario import Scenario
from simulator.scenario.schema import SizeSpec, TrafficSpec
from simulator.units import format_time

Names = str | tuple[str, ...]
Pair = tuple[str, str, Fraction]
"""A source, a destination and a rate."""


@dataclass
class Traffic:
    """Expands entries into flows. Those under ``load`` get relative rates, which the caller scales.

    ``sinks`` gets the destinations of each entry whose sources take the nearest of several.
    """

    scenario: Scenario
    topology: Topology
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    sinks: dict[int, list[str]] = field(default_factory=dict)

    def flows(self) -> list[Flow]:
        flows: list[Flow] = []
        for index, entry in enumerate(self.scenario.spec.traffic):
            added = self._generated(index, entry, entry.size) if entry.size else list(self._from_trace(index, entry))
            if entry.given("max_loss", "deadline"):
                max_loss = None if entry.max_loss is None else float(entry.max_loss)
                added = [replace(flow, max_loss=max_loss, deadline_s=entry.deadline) for flow in added]
            flows += added
            with located(self.scenario.place("traffic", index)):
                check_limit(len(flows), MAX_FLOWS, "flows")
                if not added:
                    raise InputError("this gives no flow; a flow needs a source that is not its destination")
        return flows

    def _generated(self, index: int, entry: TrafficSpec, size: SizeSpec) -> list[Flow]:
        with located(self.scenario.place("traffic", index, "size")):
            sizes = message_sizes(size, self.scenario)
        packets_per_byte = sizes.mean_packets / sizes.mean_bytes if self.scenario.spec.frame.packet else 0.0
        arrivals, burst = entry.arrivals or "poisson", entry.burst or 1.0
        return [
            Flow(source, destination, rate, index, entry.headroom, arrivals, sizes, burst, None, packets_per_byte)
            for source, destination, rate in (
                self._from_matrix(index, entry) if entry.matrix else self._from_names(index, entry, sizes)
            )
        ]

    def _from_names(self, index: int, entry: TrafficSpec, sizes: Sizes) -> Iterator[Pair]:
        reserves = self.scenario.spec.frame.schedule is None
        if not entry.given("rate", "every", "load") and (reserves or entry.arrivals != "saturated"):
            raise InputError(
                'the flow has no rate to reserve room by; add "rate: 150 kbit/s", "every: 10 s" or "load: 80%"',
                place=self.scenario.place("traffic", index),
            )
        rate = entry.rate or Fraction(1 if entry.load else 0)
        if entry.every is not None:
            rate = Fraction(str(sizes.mean_bytes)) * 8 / entry.every
            if not self.scenario.states("traffic", index, "arrivals"):
                self.notes.append(
                    f"traffic[{index}]: messages come at random, every {format_time(entry.every)} on average; "
                    "add arrivals: periodic for equal gaps"
                )
        for source, destination in self._ends(index, entry.sources or (), entry.to or ()):
            yield source, destination, rate

    def _ends(self, index: int, sources: Names, to: Names) -> Iterator[tuple[str, str]]:
        graph = self.topology.graph
        with located(self.scenario.place("traffic", index, "from")):
            senders = self._nodes(sources)
        with located(self.scenario.place("traffic", index, "to")):
            receivers = self._nodes(to)
            if to == "all":
                check_limit(len(senders) * (len(receivers) - 1), MAX_FLOWS, "flows")
        if to == "all":
            yield from ((a, b) for a in senders for b in receivers if a != b)
            return
        gateways = set(receivers)
        if sources != "all" and (both := gateways.intersection(senders)):
            self.notes.append(f"traffic[{index}]: {len(both)} of the sources are its destination and send nothing")
        nearest = {}
        if len(receivers) > 1:
            self.sinks[index] = receivers
            nearest = nearest_roots(graph, receivers, senders, self.scenario.spec.routing)
            served = {nearest.get(source) for source in senders if source not in gateways}
            if isinstance(to, tuple) and (idle := [quoted(name) for name in receivers if name not in served]):
                self.notes.append(
                    f"traffic[{index}]: each source sends only to the nearest destination, so {listing(idle)} "
                    "would get nothing; for traffic to each, give each its own entry"
                )
        # A source that reaches no gateway is given the first, so that routing reports it like any other.
        yield from ((source, nearest.get(source, receivers[0])) for source in senders if source not in gateways)

    def _nodes(self, names: Names) -> list[str]:
        graph = self.topology.graph
        if names == "all":
            return list(graph)
        if isinstance(names, str) and names not in graph and names != names.lower() in ("all", "gateways"):
            raise InputError(f'there is no node "{names}"; write the keyword in lower case: {names.lower()}')
        if names == "gateways" and "gateways" not in graph:
            if not self.topology.gateways:
                raise InputError("the topology marks no gateways; list them, like [a, b]")
            return self.topology.gateways
        if isinstance(names, str):
            return [check_node(graph, names)]
        # From Python, (0, 0) may be two names, or one node of a grid.
        are_all_nodes = all(find_node(graph, name) for name in names)
        if not are_all_nodes and (node := find_node(graph, tuple_name(names))):
            return [node]
        return [check_node(graph, name) for name in dict.fromkeys(names)]

    def _from_matrix(self, index: int, entry: TrafficSpec) -> Iterator[Pair]:
        with located(self.scenario.place("traffic", index, "matrix")):
            if entry.matrix == "topology":
                if not (demands := self.topology.demands):
                    raise InputError("the topology has no demands; name a file of demands, or give from and to")
            else:
                demands, notes = read_demands(self.scenario.path(entry.matrix or ""), self.scenario.spec.columns.matrix)
                self.notes += notes
            rates: dict[tuple[str, str], Fraction] = {}
            for demand in demands:
                pair = (
                    check_node(self.topology.graph, demand.source),
                    check_node(self.topology.graph, demand.destination),
                )
                if entry.unit is None and entry.load is None and demand.rate_bps is None:
                    raise InputError('the demands have no unit; add "load: 80%", or say what 1 means: "unit: 1 kbit/s"')
                value = demand.value if entry.unit or demand.rate_bps is None else demand.rate_bps
                if value > 0 and demand.source != demand.destination:
                    rates[pair] = rates.get(pair, 0) + Fraction(str(value)) * (entry.unit or 1)
        one_way = {(b, a): rate for (a, b), rate in rates.items() if (b, a) not in rates}
        if entry.symmetric:
            rates |= one_way
        elif len(one_way) == len(rates) > 1 and entry.symmetric is None:
            self.notes.append(f"traffic[{index}]: the matrix lists one direction only; symmetric: true adds the other")
        for (source, destination), rate in rates.items():
            yield source, destination, rate

    def _from_trace(self, index: int, entry: TrafficSpec) -> Iterator[Flow]:
        """``from`` and ``to`` stand in for the columns that the trace lacks, and override those that it has."""
        path, place = self.scenario.path(entry.trace or ""), self.scenario.place("traffic", index, "trace")
        totals: Counter[Replay] = Counter()
        packets: Counter[Replay] = Counter()
        packet_bytes, last_s = self.scenario.spec.frame.packet, 0.0
        columns = self.scenario.spec.columns.trace or {}
        roles = tuple(columns.items())
        with located(place):
            for message in read_trace(path, self.notes, columns):
                replay = Replay(path, message.source, message.destination, roles)
                totals[replay] += message.size_bytes
                if packet_bytes:
                    packets[replay] += packets_in(message.size_bytes, packet_bytes)
                last_s = message.time_s
            if not last_s and entry.rate is None:
                raise InputError('the trace takes no time, so it has no rate; reserve one, like "rate: 1 Mbit/s"')
        self._warn_if_cut_short(index, last_s)
        all_bytes = sum(totals.values())
        for replay, size in totals.items():
            with located(place):
                sources = entry.sources or self._column(replay.source, "source", "from")
                to = entry.to or self._column(replay.destination, "destination", "to")
            rate = entry.rate * size / all_bytes if entry.rate else size * 8 / Fraction(str(last_s))
            for ends in self._ends(index, sources, to):
                yield Flow(*ends, rate, index, entry.headroom, "trace", None, 1.0, replay, packets[replay] / size)

    def _column(self, name: str | None, column: str, key: str) -> Names:
        if name is None:
            raise InputError(f'the trace names no {column}; add "{key}" to this traffic')
        return (check_node(self.topology.graph, name),)

    def _warn_if_cut_short(self, index: int, last_s: float) -> None:
        spec = self.scenario.spec
        frame_s = spec.frame.slots * spec.frame.slot
        if last_s >= (run_s := spec.run.frames * frame_s):
            self.warnings.append(
                f"traffic[{index}]: the run ends after {format_time(run_s)} of the trace's {format_time(last_s)}; "
                f"run.frames: {math.floor(last_s / frame_s) + 1} offers all of it."
            )
