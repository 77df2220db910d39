"""The Python side of the compiled engine: it calls the kernels, grows their arrays, and reads them out."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from simulator.arrays import NONE, Ints, Records
from simulator.compiling import compiled
from simulator.engine.arrivals import Batch, SizeDraws
from simulator.engine.compiled.byte_model import run_bytes
from simulator.engine.compiled.levels import summarise
from simulator.engine.compiled.nodes import accept_everywhere, list_arrivals
from simulator.engine.compiled.packet_model import run_packets
from simulator.engine.compiled.setup import empty_state, initial_state
from simulator.engine.compiled.state import DONE, EVENT, NEEDS_SIZES
from simulator.engine.interface import EVENTS_AFTER_PEAK, Logging, Logs, QueueState
from simulator.engine.levels import Relays
from simulator.engine.record import NO_CHANGES, NO_EVENTS, Events, FlowCounters, NodeCounters
from simulator.engine.wiring import Wiring

SIZES_IN_ALL, FEWEST_SIZES_A_FLOW = 2**15, 16
"""How many sizes of saturated flows' messages are drawn ahead."""


class CompiledEngine:
    """An `Engine` in numba."""

    summarise = staticmethod(summarise)

    @classmethod
    def run_kernel(cls, packets: bool) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        """The kernel that simulates the slots, and arguments of the types that it takes."""
        return run_packets if packets else run_bytes, (empty_state(), 0)

    @classmethod
    def kernels(cls, packets: bool) -> tuple[Callable[..., Any], ...]:
        """All the kernels that this engine calls for the packet model, or else for the byte model."""
        return cls.run_kernel(packets)[0], list_arrivals, accept_everywhere

    @classmethod
    def load_kernels(cls, packets: bool) -> None:
        """Compile the kernels, or read them from the cache."""
        from numba import typeof

        state = empty_state()
        for kernel, arguments in (
            cls.run_kernel(packets),
            (list_arrivals, (state,)),
            (accept_everywhere, (state, 0.0)),
        ):
            dispatcher: Any = compiled(kernel)
            dispatcher.compile(tuple(map(typeof, arguments)))
        summarise(NO_CHANGES, Relays(*np.zeros((3, 0), np.int64)), np.zeros(1, np.int64), 1)

    def __init__(self, wiring: Wiring, saturated: Mapping[int, SizeDraws | None]) -> None:
        self._wiring, self._state = wiring, initial_state(wiring, saturated)
        self._run, self._list_arrivals, self._accept = map(compiled, self.kernels(bool(wiring.packet_bytes)))
        self._draws = {flow: draws for flow, draws in saturated.items() if draws}
        self._sizes_a_flow = max(FEWEST_SIZES_A_FLOW, SIZES_IN_ALL // max(1, len(self._draws)))
        stops = self._sizes_a_flow * np.arange(1, len(self._draws) + 1)
        self._state.flows["next_size"][list(self._draws)] = self._state.flows["sizes_stop"][list(self._draws)] = stops
        self._state = self._state._replace(sizes=np.zeros(self._sizes_a_flow * len(self._draws), np.int64))

    def keep_logs(self, logging: Logging) -> None:
        for name, kept in logging._asdict().items():
            self._state.run[f"log_{name}"] = kept

    def expect(self, batch: Batch) -> None:
        self._state = self._state._replace(
            arrival_time=batch.time,
            arrival_size=batch.size,
            arrival_flow=batch.flow,
            arrival_next=np.empty(len(batch.time), np.int64),
        )
        self._state.run["arrivals_left"] = len(batch.time)
        self._list_arrivals(self._state)

    def run_until(self, slot: int) -> None:
        while (status := self._run_on(slot)) != DONE:
            if status == NEEDS_SIZES:
                self._draw_sizes()
            else:
                self._make_room()

    def accept_arrivals(self, time: float) -> None:
        while self._accept(self._state, float(time)) != DONE:
            self._make_room()

    def levels(self) -> Ints:
        return np.column_stack((self._state.nodes["buffer"], self._state.nodes["backlog"]))

    def take_peaks(self) -> Ints:
        nodes = self._state.nodes
        peaks = np.column_stack((nodes["backlog_peak"], nodes["memory_peak"]))
        nodes["backlog_peak"], nodes["memory_peak"] = nodes["backlog"], nodes["buffer"] + nodes["backlog"]
        return peaks

    def remember_events(self, count: int) -> None:
        self._state.run["remembered"] = count
        rings = np.empty(count * len(self._state.nodes), EVENT)
        self._state = self._state._replace(recent=rings, peak_history=np.empty(count, EVENT))

    def watch_for_peak(self, node: int, level: int) -> None:
        run = self._state.run[0]
        run["peak_node"] = node
        run["peak_level"] = level
        run["events_to_come"] = EVENTS_AFTER_PEAK

    def peak_events(self) -> Events:
        state = self._state
        run = state.run[0]
        if not run["events_to_come"]:
            return _as_events(state.peak_history[: run["peak_rows"]])
        node = state.nodes[run["peak_node"]]
        ring = state.recent.reshape(len(state.nodes), -1)[run["peak_node"]]
        return _as_events(np.roll(ring, -node["next_event"]) if node["has_wrapped"] else ring[: node["next_event"]])

    def take_logs(self) -> Logs:
        run = self._state.run[0]
        memory = _as_events(self._state.memory_log[: run["memory_rows"]])
        run["memory_rows"] = 0
        return Logs(self._take_log("buffer"), memory, self._take_log("latency"))

    def flow_counters(self) -> FlowCounters:
        return FlowCounters(*(self._state.flows[name].copy() for name in FlowCounters._fields))

    def node_counters(self) -> NodeCounters:
        return NodeCounters(*(self._state.nodes[name].copy() for name in NodeCounters._fields))

    def pending_bytes(self) -> Ints:
        pieces = self._queued_pieces()
        messages = self._state.messages[: self._state.run[0]["messages_made"]]
        lost = np.append(messages["lost"] == 1, False)[pieces["message"]]  # NONE picks the last
        pending = np.zeros(len(self._state.flows), np.int64)
        np.add.at(pending, pieces["flow"][~lost], pieces["size"][~lost])
        return pending

    def queue_state(self) -> QueueState:
        state, pieces = self._state, self._queued_pieces()
        counted, last_hop = np.zeros((2, len(state.queues)), bool)
        if self._wiring.packet_bytes:
            queue, own, waiting = pieces["fifo"], pieces["own"] == 1, state.fifos["first"] != NONE
            last_hop[waiting] = state.hops["onward"][state.pieces["hop"][state.fifos["first"][waiting]]] == NONE
        else:
            queue, own = pieces["fifo"] // 2, state.fifos["relayed"][pieces["fifo"]] == 0
        counted[queue[~own | self._wiring.counts_all]] = True
        repeats = state.queues["unacknowledged"] != NONE
        return QueueState(counted | repeats, last_hop | repeats)

    def _run_on(self, slot: int) -> int:
        """Call the kernel once, and return why it stopped."""
        return int(self._run(self._state, slot))

    def _queued_pieces(self) -> Records:
        made = self._state.pieces[: self._state.run[0]["pieces_made"]]
        pieces: Records = made[made["fifo"] != NONE]
        return pieces

    def _take_log(self, name: str) -> Any:
        run, log = self._state.run[0], getattr(self._state, f"{name}_log")
        rows, run[f"{name}_rows"] = run[f"{name}_rows"], 0
        return log._make(column[:rows] for column in log)

    def _draw_sizes(self) -> None:
        """Top up the saturated flows that have used half of theirs."""
        flows, sizes = self._state.flows, self._state.sizes
        low = (flows["next_size"] != NONE) & (flows["sizes_stop"] - flows["next_size"] <= self._sizes_a_flow // 2)
        for flow in np.flatnonzero(low).tolist():
            stop = flows["sizes_stop"][flow]
            left, start = sizes[flows["next_size"][flow] : stop], stop - self._sizes_a_flow
            sizes[start:stop] = np.append(left, self._draws[flow].take(self._sizes_a_flow - len(left)))
            flows["next_size"][flow] = start

    def _make_room(self) -> None:
        """Grow every pool and log that `pools.has_room` would find short."""
        state, run = self._state, self._state.run[0]
        new = int(run["arrivals_left"] + run["spare"])
        pieces = int(run["pieces_used"]) + new
        grown: dict[str, Any] = {}
        for name, needed in (
            ("pieces", pieces),
            ("messages", run["messages_used"] + new),
            ("failures", run["failures_used"] + pieces * run["counts_failures"]),
        ):
            if needed > len(pool := getattr(state, name)):
                grown[name] = _lengthened(pool[: run[f"{name}_made"]], needed + needed // 4 + 1)
        if (needed := run["memory_rows"] + 3 * pieces) > len(state.memory_log):
            grown["memory_log"] = _lengthened(state.memory_log[: run["memory_rows"]], 2 * needed)
        for name, a_piece in (("buffer", 2), ("latency", 1)):
            log, rows = getattr(state, f"{name}_log"), run[f"{name}_rows"]
            if (needed := rows + a_piece * pieces) > len(log[0]):
                grown[f"{name}_log"] = log._make(_lengthened(column[:rows], 2 * needed) for column in log)
        if grown:
            self._state = state._replace(**grown)


def _as_events(rows: Records) -> Events:
    return Events._make(rows[name].astype(column.dtype) for name, column in NO_EVENTS._asdict().items())


def _lengthened(column: Any, length: int) -> Any:
    longer = np.empty(length, column.dtype)  # pages that stay unwritten take no memory
    longer[: len(column)] = column
    return longer
