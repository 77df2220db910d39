"""The counters and logs that all nodes share."""

from collections.abc import Iterable

from simulator.arrays import NONE, UNLIMITED
from simulator.engine.interface import EVENTS_AFTER_PEAK
from simulator.engine.processes.queues import Message

Event = tuple[int, float, int, int, int, int]
"""One row of `record.Events`."""


class Ledger:
    """Counters by flow, over the whole run. Bytes count as delivered on arrival, until their message is lost."""

    def __init__(self, deadlines: list[float]) -> None:
        flows, self._deadlines = len(deadlines), deadlines
        self.offered_bytes = [0] * flows
        self.delivered_bytes = [0] * flows
        self.dropped_bytes = [0] * flows
        self.delivered_messages = [0] * flows
        self.lost_messages = [0] * flows
        self.late_messages = [0] * flows
        self.late_bytes = [0] * flows
        self.last_loss_slot = -1
        self.logs_buffers = self.logs_latencies = self.logs_memory = False
        # Flat lists of numbers are the quickest to write to, and to turn into arrays.
        self.buffer_log: list[float] = []  # node, slot and level
        self.latency_log: list[float] = []  # flow and latency in slots
        self.memory_log: list[Event] = []
        self.peak_node = NONE
        self.peak_level = UNLIMITED  # which no level passes until the run begins to watch for its peak
        self.events_to_come = 0  # at the peak's node, before its history is taken
        self.peak_history: list[Event] = []

    def note_peak(self, node: int, level: int) -> None:
        self.peak_node = node
        self.peak_level = level
        self.events_to_come = EVENTS_AFTER_PEAK

    def note_event_after_peak(self, recent: Iterable[Event]) -> None:
        self.events_to_come -= 1
        if not self.events_to_come:
            self.peak_history = list(recent)

    def deliver(self, message: Message, size: int, slot: int) -> None:
        if message.lost:
            return
        self.delivered_bytes[message.flow] += size
        message.delivered += size
        if message.delivered == message.size:
            message.pieces = None
            self.delivered_messages[message.flow] += 1
            if (latency := slot + 1 - message.created) > self._deadlines[message.flow]:
                self.late_messages[message.flow] += 1
                self.late_bytes[message.flow] += message.size
            if self.logs_latencies:
                self.latency_log += message.flow, latency

    def lose(self, message: Message) -> int:
        """Count the whole message as lost, once. Return the bytes that this call counted."""
        if message.lost:
            return 0
        message.lost = True
        self.lost_messages[message.flow] += 1
        self.dropped_bytes[message.flow] += message.size
        self.delivered_bytes[message.flow] -= message.delivered
        return message.size
