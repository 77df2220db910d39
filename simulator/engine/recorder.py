"""Turns the nodes' raw logs into statistics, a stretch at a time, so that memory stays flat and peaks stay exact."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from simulator.engine.histogram import Histogram, Ints
from simulator.engine.ledger import Ledger
from simulator.engine.node import Node

MOST_WINDOWS = 200
MOST_OCCUPANCY_ROWS = 100_000
FEWEST_TAIL_SLOTS = 60


class BufferRecorder:
    """A level holds from the slot of the transfer that sets it until the node's next change.

    Keeps peaks, means and percentiles after the warm-up; the mean and highest level in each window of the whole
    run; and every change in the last frames, the tail.
    """

    def __init__(self, relays: Sequence[Node], slots: int, frames: int, warmup: int) -> None:
        self.relays = relays
        windows = max(1, min(frames, MOST_WINDOWS, MOST_OCCUPANCY_ROWS // max(1, len(relays))))
        self.edges: Ints = np.append(np.arange(0, frames, -(-frames // windows)), frames) * slots
        self.warmup_end = warmup * slots
        self.tail_start = max(0, frames - max(2, -(-FEWEST_TAIL_SLOTS // slots))) * slots
        self.peak = np.zeros(len(relays), np.int64)
        self.byte_slots = np.zeros(len(relays))
        self.histogram = Histogram()
        self.window_peak = np.zeros((len(relays), len(self.edges) - 1), np.int64)
        self.window_byte_slots = np.zeros(self.window_peak.shape)
        self.tail: list[tuple[Ints, Ints, Ints]] = []  # node, slot and level
        self.last_change = np.zeros(len(relays), np.int64)
        self._start_logs(0)

    def flush(self, start: int, end: int) -> None:
        """Digest the slots from ``start`` up to ``end``, which lie on one side of the warm-up's end."""
        if not self.relays:
            return
        node, slot, level = self._changes(start, end)
        following = np.append(slot[1:], end)
        following[:-1][node[1:] != node[:-1]] = end
        duration = (following - slot).astype(float)
        cell = node * self.window_peak.shape[1] + self.edges.searchsorted(slot, "right") - 1
        np.maximum.at(self.window_peak.reshape(-1), cell, level)
        np.add.at(self.window_byte_slots.reshape(-1), cell, level * duration)
        if start >= self.warmup_end:
            np.maximum.at(self.peak, node, level)
            np.add.at(self.byte_slots, node, level * duration)
            self.histogram.add(node, level.astype(float), duration)
        if end > self.tail_start:
            kept = (slot >= self.tail_start) & (duration > 0)
            self.tail.append((node[kept], slot[kept], level[kept]))
        self._start_logs(end)

    def _start_logs(self, slot: int) -> None:
        for relay in self.relays:
            del relay.log[:]
            relay.log.extend((slot - 1, relay.level))

    def _changes(self, start: int, end: int) -> tuple[Ints, Ints, Ints]:
        """The logs by node and slot, with each node's level restated wherever a stretch, window or the tail begins."""
        slot, level = np.frombuffer(b"".join(relay.log for relay in self.relays), np.int64).reshape(-1, 2).T
        counts = np.array([len(relay.log) // 2 for relay in self.relays])
        nodes = np.arange(len(self.relays))
        node = nodes.repeat(counts)
        self.last_change = np.where(counts > 1, slot[counts.cumsum() - 1], self.last_change)

        cuts = np.union1d(self.edges, [start, self.tail_start])
        cuts = cuts[(start <= cuts) & (cuts < end)]
        span = end - start + 1
        cut_node, cut_slot = nodes.repeat(len(cuts)), np.tile(cuts, len(nodes))
        places = (node * span + slot - start).searchsorted(cut_node * span + cut_slot - start, "right")
        node, level = np.insert(node, places, cut_node), np.insert(level, places, level[places - 1])
        slot = np.insert(slot, places, cut_slot)
        inside = slot >= start
        return node[inside], slot[inside], level[inside]


class FlowRecorder:
    """Latency and fate of the messages that are delivered or lost after the warm-up."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        flows = len(ledger.lost)
        self.completed = np.zeros(flows, np.int64)
        self.latency_slots = np.zeros(flows)
        self.histogram = Histogram()
        self._before = np.zeros((3, flows), np.int64)

    def flush(self, measured: bool) -> None:
        if measured:
            flow_number, latency = np.array(self._ledger.completed).reshape(-1, 2).T
            flow = flow_number.astype(np.int64)
            np.add.at(self.completed, flow, 1)
            np.add.at(self.latency_slots, flow, latency)
            self.histogram.add(flow, latency, np.ones(len(flow)))
        else:
            self._before = self._counters()
        del self._ledger.completed[:]

    def measured(self) -> Ints:
        """Rows of delivered bytes, dropped bytes and lost messages by flow, since the warm-up."""
        since: Ints = self._counters() - self._before
        return since.clip(0)  # losing a message takes back its delivered part, perhaps from the warm-up

    def _counters(self) -> Ints:
        return np.array([self._ledger.delivered_bytes, self._ledger.dropped_bytes, self._ledger.lost], np.int64)
