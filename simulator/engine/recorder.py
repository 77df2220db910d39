"""Turns an engine's raw logs into statistics, a stretch at a time, so that memory stays flat and peaks stay exact."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from simulator.arrays import Flags, Ints
from simulator.engine.histogram import Histogram
from simulator.engine.levels import Relays, Summariser, summarise_in_order
from simulator.engine.record import NO_CHANGES, Buffers, Changes, Events, Windows
from simulator.engine.timetable import Timetable

MOST_BUFFER_WINDOWS = 200
MOST_MEMORY_WINDOWS = 100


class BufferRecorder:
    """Keeps the relays' peaks, means and percentiles after the warm-up, their windows, and the changes in the tail."""

    def __init__(self, relays: Ints, nodes: int, timetable: Timetable, summarise: Summariser) -> None:
        self._relays, self._timetable, self._summarise = relays, timetable, summarise
        self._state = Relays(np.zeros(nodes, np.int64), *np.zeros((2, len(relays)), np.int64))
        self._state.row_of[relays] = np.arange(len(relays))
        self._edges = timetable.window_edges(MOST_BUFFER_WINDOWS, len(relays))
        self._peak = np.zeros(len(relays), np.int64)
        self._byte_slots = np.zeros(len(relays))
        self._histogram = Histogram()
        self._window_peak = np.zeros((len(relays), len(self._edges) - 1), np.int64)
        self._window_byte_slots = np.zeros(self._window_peak.shape)
        self._tail: list[Changes] = []

    def digest(self, log: Changes, start: int, end: int) -> None:
        """Take in the changes in the slots from ``start`` up to ``end``."""
        if not len(self._relays):
            return
        tail_start = self._timetable.tail_start
        cuts = np.array(sorted({start, *(cut for cut in (*self._edges.tolist(), tail_start) if start < cut < end)}))
        if end > tail_start:
            summary, slot = summarise_in_order(log, self._state, cuts, end)
            kept = (slot >= tail_start) & (summary.duration > 0)
            self._tail.append(Changes(summary.row[kept], slot[kept], summary.level[kept]))
        else:
            summary = self._summarise(log, self._state, cuts, end)
        windows: Any = slice(None), self._edges.searchsorted(cuts, "right") - 1
        np.maximum.at(self._window_peak, windows, summary.highest)
        np.add.at(self._window_byte_slots, windows, summary.byte_slots)
        if start >= self._timetable.warmup_end:
            np.maximum(self._peak, summary.highest.max(axis=1), out=self._peak)
            self._byte_slots += summary.byte_slots.sum(axis=1)
            self._histogram.add(summary.row, summary.level.astype(float), summary.duration)

    def finish(self) -> Buffers:
        return Buffers(
            relays=self._relays,
            peak=self._peak,
            byte_slots=self._byte_slots,
            histogram=self._histogram,
            windows=Windows(self._edges, self._window_peak),
            window_byte_slots=self._window_byte_slots,
            tail=_joined(self._tail),
            last_change=self._state.last_change,
        )


class MemoryRecorder:
    """Whole-node memory: the highest level in each window, and the changes in the tail."""

    def __init__(self, nodes: int, timetable: Timetable) -> None:
        edges = timetable.window_edges(MOST_MEMORY_WINDOWS, nodes)
        self.windows = Windows(edges, np.zeros((nodes, len(edges) - 1), np.int64))
        self._tail_start = timetable.tail_start
        self._tail: list[Changes] = []

    def note_peaks(self, peaks: Ints, end: int) -> None:
        """Take in the peaks of a time that ends at ``end`` and lies in one window."""
        window = self.windows.peak[:, self.windows.edges.searchsorted(end) - 1]
        np.maximum(window, peaks, out=window)

    def start_tail(self, levels: Ints, slot: int) -> None:
        self._tail.append(Changes(np.arange(len(levels)), np.full(len(levels), float(slot)), levels))

    def digest(self, log: Events) -> None:
        """Of a node's arrivals during one slot only the last is kept, which leaves the highest level."""
        node, time = log.node, log.time  # those arrivals were accepted together, and so follow each other
        slot = np.floor(time)
        kept: Flags = (time == slot) | (np.diff(node, append=-1) != 0) | (np.diff(slot, append=-1) != 0)
        kept &= time >= self._tail_start
        self._tail.append(Changes(node[kept], time[kept], log.level[kept]))

    def tail(self) -> Changes:
        return _joined(self._tail)


def _joined(parts: Iterable[Changes]) -> Changes:
    return Changes(*map(np.concatenate, zip(NO_CHANGES, *parts, strict=True)))
