"""A node: one SimPy process that performs its own sends and receives and sleeps through its idle slots."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any, Generic, TypeVar

import simpy

from simulator.engine.processes.ledger import Ledger
from simulator.engine.processes.link import UnreliableLink
from simulator.engine.processes.queues import Message
from simulator.engine.wiring import Wiring

TICKS_A_SLOT = 2
"""All sends of a slot happen on its first tick and all receives on its second."""

Queue = TypeVar("Queue")

SaturatedFlows = deque[tuple[int, Iterator[int] | None]]
"""The saturated flows of a queue, which take turns, with the sizes of their messages."""


class SharedTimeouts(dict[int, simpy.Timeout]):
    """One timeout for each tick, shared by all nodes that wake then: far fewer events than one each.

    A timeout calls its waiters in the order in which they began to wait, which is the one that `order` defines.
    """

    def __init__(self, env: simpy.Environment) -> None:
        self.env = env

    def __missing__(self, tick: int) -> simpy.Timeout:
        timeout = self[tick] = simpy.Timeout(self.env, tick - self.env.now)
        return timeout

    def forget_past(self) -> None:
        for tick in [tick for tick, timeout in self.items() if timeout.processed]:
            del self[tick]


@dataclass(slots=True)
class Send(Generic[Queue]):
    queue: Queue
    size: int
    receiver: Node[Queue]
    onward: Queue | None  # the receiver's queue, if the transfer decides it
    link: UnreliableLink | None  # None if nothing goes wrong on it
    channel_offset: int


class Node(ABC, Generic[Queue]):
    """What both models share: the process, the node's own messages as they arrive, and its memory.

    ``buffer`` is the bytes that it holds for others, ``backlog`` those of its own, and its memory their sum.
    """

    def __init__(self, number: int, wiring: Wiring, ledger: Ledger) -> None:
        self.number, self.ledger = number, ledger
        self.capacity = int(wiring.capacity[number])
        self.counts_all, self.hold, self.retries = wiring.counts_all, wiring.hold, wiring.retries
        self.agenda: list[tuple[int, Send[Queue] | None]] = []  # by slot; None is a receive
        self.arriving: deque[tuple[Message, Queue]] = deque()  # own messages still in the future, earliest first
        self.inbox: Any = None
        self.buffer = self.backlog = self.backlog_peak = self.memory_peak = 0
        self.hops = self.transmissions = self.receptions = self.duplicates = 0
        self.dropped_full_bytes = self.dropped_retries_bytes = self.dropped_source_bytes = 0

    def run(self, timeouts: SharedTimeouts, slots: int) -> Generator[simpy.Event, None, None]:
        for start in count(0, slots):
            for offset, send in self.agenda:
                slot = start + offset
                if send is not None:
                    yield timeouts[slot * TICKS_A_SLOT]
                    if self.arriving:
                        self.accept_arrivals(slot)
                    self.send(send, slot)
                else:
                    yield timeouts[slot * TICKS_A_SLOT + 1]
                    if (inbox := self.inbox) is not None:
                        self.inbox = None
                        if self.arriving:
                            self.accept_arrivals(slot)
                        self.receive(inbox, slot)

    @abstractmethod
    def send(self, send: Send[Queue], slot: int) -> None:
        """Use a transfer, and put what gets through in the receiver's inbox."""

    @abstractmethod
    def receive(self, inbox: Any, slot: int) -> None:
        """Deliver, queue or drop what a transfer brought."""

    @abstractmethod
    def enqueue_own(self, message: Message, queue: Queue) -> None: ...

    footprint: Callable[[int], int]
    """The memory that a message of so many bytes takes."""

    def room(self) -> int:
        """The bytes of capacity that are free."""
        return self.capacity - self.buffer - (self.backlog if self.counts_all else 0)

    def accept_arrivals(self, time: float) -> None:
        """Take the messages that were created by ``time``."""
        arriving = self.arriving
        while arriving and arriving[0][0].created <= time:
            self.offer(*arriving.popleft())

    def offer(self, message: Message, queue: Queue) -> bool:
        """Queue an own message whole, or lose it. Return whether it was queued."""
        self.ledger.offered_bytes[message.flow] += message.size
        size = self.footprint(message.size)
        if self.counts_all and size > self.room():
            self.dropped_full_bytes += self.ledger.lose(message)
            self.dropped_source_bytes += message.size
            return False
        self.enqueue_own(message, queue)
        self.change_memory(0, size, message.created)
        return True

    def change_memory(self, relayed: int, own: int, time: float) -> None:
        """Add bytes to the buffer and the backlog, or take them away."""
        ledger = self.ledger
        if relayed:
            self.buffer += relayed
            if ledger.logging.buffers:
                ledger.buffer_log.extend((self.number, int(time), self.buffer))
        if own:
            self.backlog += own
            if self.backlog > self.backlog_peak:
                self.backlog_peak = self.backlog
        if (memory := self.buffer + self.backlog) > self.memory_peak:
            self.memory_peak = memory
        if ledger.logging.memory:
            ledger.memory_log.append((self.number, time, memory))


def next_saturated(flows: SaturatedFlows, slot: int, filling: int) -> Message:
    """A new message of the flow whose turn it is. One without sizes of its own has ``filling`` bytes."""
    flow, sizes = flows[0]
    flows.rotate(-1)
    return Message(flow, slot, filling if sizes is None else next(sizes))
