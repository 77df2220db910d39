"""One run of one frame: drives an engine through the run, and gathers its record."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from simulator.arrays import UNLIMITED, Ints
from simulator.engine.arrivals import Arrivals
from simulator.engine.choice import EngineName, start_engine
from simulator.engine.deadlock import deadlocked
from simulator.engine.histogram import Histogram
from simulator.engine.interface import Logging
from simulator.engine.record import (
    NO_EVENTS,
    Counts,
    Events,
    FlowCounters,
    Latencies,
    NodeCounters,
    PeakHistory,
    Record,
)
from simulator.engine.recorder import BufferRecorder, MemoryRecorder
from simulator.engine.timetable import SAMPLES, Timetable
from simulator.engine.wiring import wire
from simulator.errors import InputError
from simulator.frames.model import Frame
from simulator.frames.supply import transfers_a_frame
from simulator.network.model import Network

MOST_EVENTS_A_STRETCH = {"simpy": 0, "compiled": 2**17}
"""The compiled engine is quick enough to take long stretches and still answer Ctrl-C at once."""

MOST_REMEMBERED = 500
FEWEST_REMEMBERED = 24
REMEMBERED_IN_ALL = 500_000
"""Each node remembers its last events, since any node may turn out to have the peak. Many nodes share a budget."""

MOST_SLOTS = 2**52
"""Times are floats, which count this far exactly."""


def simulate(
    network: Network,
    frame: Frame,
    *,
    frames: int,
    warmup: int,
    seed: int,
    engine: EngineName = "simpy",
    keep_events: Callable[[int], object] | None = None,
    progress: Callable[[float], object] | None = None,
) -> Record:
    """Run ``frames`` repeats of the valid ``frame``, and record everything. ``progress`` is told the share done.

    With ``keep_events`` the record has every change of memory. It is told how many more there are after each stretch,
    and may raise an error if they become too many.
    """
    run = _RecordedRun(network, frame, Timetable(frame.slots, frames, warmup), seed, engine, keep_events)
    return Record(**run.complete(progress))


def count(
    network: Network,
    frame: Frame,
    *,
    frames: int,
    warmup: int,
    seed: int,
    engine: EngineName = "simpy",
    latencies: bool = False,
    samples: bool = True,
    progress: Callable[[float], object] | None = None,
) -> Counts:
    """Like `simulate`, with the same figures, but faster: it keeps no levels over time, and latencies only if asked.

    Without ``samples`` it does not pause to look at the levels, and so can show no growth.
    """
    timetable = Timetable(frame.slots, frames, warmup, SAMPLES if samples else 1)
    run = _Run(network, frame, timetable, seed, engine, Logging(latencies=latencies))
    return Counts(**run.complete(progress))


class _Run:
    """Feeds the engine a stretch at a time, and pauses it for the samples and at the end of the warm-up."""

    def __init__(
        self, network: Network, frame: Frame, timetable: Timetable, seed: int, engine: EngineName, logging: Logging
    ) -> None:
        _check_countable(network, frame, timetable)
        self.timetable, self.logging = timetable, logging
        self.wiring = wire(network, frame, seed)
        self.arrivals = Arrivals(network.flows, float(network.slot_s), seed)
        self.engine = start_engine(engine, frame, self.wiring, self.arrivals.saturated, seed)
        self.engine.keep_logs(logging)
        self.stretches = timetable.stretches(
            transfers_a_frame(frame) / frame.slots + self.arrivals.messages_a_slot,
            len(self.wiring.nodes) + len(network.flows),
            MOST_EVENTS_A_STRETCH[engine],
        )
        self.pauses = set(timetable.samples())
        self.samples: list[Ints] = []
        self.peaks = np.zeros((len(self.wiring.nodes), 2), np.int64)
        self.latencies = Latencies(np.zeros(len(network.flows)), Histogram())
        self.at_warmup_end = self.engine.flow_counters(), self.engine.node_counters()

    def complete(self, progress: Callable[[float], object] | None) -> dict[str, Any]:
        """Run to the end, and return the fields of the record."""
        for start, end in self.stretches:
            self.engine.expect(self.arrivals.before(end))
            for slot in sorted({end, *(pause for pause in self.pauses if start < pause < end)}):
                self.engine.run_until(slot)
                self.look(slot)
            if any(self.logging):
                self.digest_logs(start, end)
            if progress is not None:
                progress(end / self.timetable.end)
        return self.fields()

    def look(self, slot: int) -> Ints:
        """Look at the nodes just before ``slot``. Return the peaks since the last look."""
        engine = self.engine
        if slot in self.timetable.samples():
            engine.accept_arrivals(slot - 1)
            self.samples.append(engine.levels())
        engine.accept_arrivals(math.nextafter(slot, 0))
        peaks = engine.take_peaks()
        if slot > self.timetable.warmup_end:
            np.maximum(self.peaks, peaks, out=self.peaks)
        elif slot == self.timetable.warmup_end:
            self.at_warmup_end = engine.flow_counters(), engine.node_counters()
        return peaks

    def digest_logs(self, start: int, end: int) -> Any:
        logs = self.engine.take_logs()
        flow, latency = logs.deliveries
        if start >= self.timetable.warmup_end:
            total, histogram = self.latencies
            total += np.bincount(flow, latency, len(total))
            histogram.add(flow, latency, np.ones(len(flow)))
        return logs

    def fields(self) -> dict[str, Any]:
        engine, wiring = self.engine, self.wiring
        flows, at_nodes = engine.flow_counters(), engine.node_counters()
        flows_before, at_nodes_before = self.at_warmup_end
        return {
            "nodes": wiring.nodes,
            "run_slots": self.timetable.end,
            "warmup_slots": self.timetable.warmup_end,
            "flows": flows,
            # Losing a message takes back its delivered part, perhaps from the warm-up.
            "measured_flows": FlowCounters(*np.subtract(flows, flows_before).clip(0)),
            "pending_bytes": engine.pending_bytes(),
            "at_nodes": at_nodes,
            "measured_at_nodes": NodeCounters(*np.subtract(at_nodes, at_nodes_before)),
            "backlog_peak": self.peaks[:, 0],
            "memory_peak": self.peaks[:, 1],
            "samples": np.array(self.samples),
            "deadlocked": deadlocked(wiring, engine.levels(), engine.queue_state()) if wiring.hold else np.arange(0),
            "latencies": self.latencies if self.logging.latencies else None,
        }


class _RecordedRun(_Run):
    """Also follows the levels over time, and the events that lead up to the peak."""

    def __init__(
        self,
        network: Network,
        frame: Frame,
        timetable: Timetable,
        seed: int,
        engine: EngineName,
        keep_events: Callable[[int], object] | None,
    ) -> None:
        logging = Logging(buffers=True, latencies=True, memory=keep_events is not None)
        super().__init__(network, frame, timetable, seed, engine, logging)
        nodes = len(self.wiring.nodes)
        self.buffers = BufferRecorder(self.wiring.relays, nodes, timetable, self.engine.summarise)
        self.memory = MemoryRecorder(nodes, timetable)
        self.keep_events = keep_events
        self.events = [NO_EVENTS]
        self.remembered = min(MOST_REMEMBERED, max(FEWEST_REMEMBERED, REMEMBERED_IN_ALL // nodes))
        self.engine.remember_events(self.remembered)
        self.pauses.update(self.memory.windows.edges.tolist(), [timetable.tail_start])
        self._start_what_begins_at(0)

    def look(self, slot: int) -> Ints:
        peaks = super().look(slot)
        self.memory.note_peaks(peaks[:, 1], slot)
        self._start_what_begins_at(slot)
        return peaks

    def digest_logs(self, start: int, end: int) -> None:
        logs = super().digest_logs(start, end)
        self.buffers.digest(logs.buffers, start, end)
        if len(logs.memory.node):
            self.memory.digest(logs.memory)
        if self.keep_events is not None:
            self.keep_events(len(logs.memory.node))
            self.events.append(logs.memory)

    def fields(self) -> dict[str, Any]:
        fields = super().fields() | {"peak_history": self._peak_history()}
        del self.engine, self.arrivals  # joining the tails can use their memory
        events = Events(*map(np.concatenate, zip(*self.events, strict=True))) if self.keep_events else None
        memory = {"memory_windows": self.memory.windows, "memory_tail": self.memory.tail(), "events": events}
        return fields | memory | {"buffers": self.buffers.finish()}

    def _start_what_begins_at(self, slot: int) -> None:
        if slot == self.timetable.warmup_end:
            levels = self.engine.levels().sum(axis=1)
            self.engine.watch_for_peak(int(levels.argmax()), int(levels.max()))
        if slot == self.timetable.tail_start:
            self.memory.start_tail(self.engine.levels().sum(axis=1), slot)
            self.engine.keep_logs(self.logging._replace(memory=True))

    def _peak_history(self) -> PeakHistory:
        """A node that has forgotten nothing began empty. Otherwise its oldest event gives the first level."""
        events = self.engine.peak_events()
        if len(events.node) < self.remembered:
            return PeakHistory(events, 0)
        return PeakHistory(events.part(slice(1, None)), int(events.level[0]))


def _check_countable(network: Network, frame: Frame, timetable: Timetable) -> None:
    """Counters have 64 bits."""
    offered = sum(float(flow.rate_bps) for flow in network.flows) * float(network.slot_s) / 8 * timetable.end
    carried = max(transfer.size_bytes for transfer in frame.transfers)
    if max(offered, carried) > UNLIMITED or timetable.end > MOST_SLOTS:
        raise InputError(
            f"{timetable.frames:,} frames hold more bytes or slots than can be counted; lower the frames or the rates",
            place="run.frames",
        )
