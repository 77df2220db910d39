"""The counters and logs that all nodes share."""

from array import array

from simulator.engine.interface import Logging
from simulator.engine.processes.queues import Message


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
        self.logging = Logging()
        self.buffer_log = array("q")  # node, slot and level
        self.memory_log: list[tuple[int, float, int]] = []  # node, time and level
        self.latency_log = array("d")  # flow and latency in slots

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
            if self.logging.latencies:
                self.latency_log.extend((message.flow, latency))

    def lose(self, message: Message) -> int:
        """Count the whole message as lost, once. Return the bytes that this call counted."""
        if message.lost:
            return 0
        message.lost = True
        self.lost_messages[message.flow] += 1
        self.dropped_bytes[message.flow] += message.size
        self.delivered_bytes[message.flow] -= message.delivered
        return message.size
