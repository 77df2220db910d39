"""A node: one SimPy process that performs its own sends and receives and sleeps through its idle slots."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any, Generic, TypeVar

import simpy

from simulator.arrays import NONE
from simulator.engine.processes.ledger import Event, Ledger
from simulator.engine.processes.link import UnreliableLink
from simulator.engine.processes.queues import Message
from simulator.engine.record import CREATE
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
        # The dictionary's own method removes it once it is due: pop(tick, timeout). Python code would cost far more.
        timeout.callbacks.append(partial(self.pop, tick))  # type: ignore[arg-type]
        return timeout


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
        self.number = number
        self.ledger = ledger
        self.capacity = int(wiring.capacity[number])
        self.counts_all = wiring.counts_all
        self.hold = wiring.hold
        self.retries = wiring.retries
        self.agenda: list[tuple[int, Send[Queue] | None]] = []  # by slot; None is a receive
        self.arriving: deque[Message] = deque()  # own messages still in the future, earliest first
        self.queue_of_flow: dict[int, Queue] = {}  # for the flows that start here
        self.inbox: Any = None
        self.recent: deque[Event] | None = None  # its last events, if the run explains its peak
        self.buffer = self.backlog = self.backlog_peak = self.memory_peak = 0
        self.hops = self.transmissions = self.receptions = self.duplicates = 0
        self.dropped_full_bytes = self.dropped_retries_bytes = self.dropped_source_bytes = 0

    def run(self, timeouts: SharedTimeouts, slots: int) -> Generator[simpy.Event, None, None]:
        """The node's SimPy process on a fixed frame: it sleeps until its next transfer, and then sends or receives."""
        arriving = self.arriving
        turns = [(offset * TICKS_A_SLOT + (send is None), offset, send) for offset, send in self.agenda]
        for start in count(0, slots):
            start_tick = start * TICKS_A_SLOT
            for tick, offset, send in turns:
                yield timeouts[start_tick + tick]
                if send is None and self.inbox is None:
                    continue
                slot = start + offset
                if arriving and arriving[0].created <= slot:
                    self.accept_arrivals(slot)
                if send is not None:
                    self.send(send, slot)
                else:
                    self.receive(self.inbox, slot)
                    self.inbox = None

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
        while arriving and arriving[0].created <= time:
            message = arriving.popleft()
            self.offer(message, self.queue_of_flow[message.flow])

    def offer(self, message: Message, queue: Queue) -> bool:
        """Queue an own message whole, or lose it. Return whether it was queued."""
        self.ledger.offered_bytes[message.flow] += message.size
        size = self.footprint(message.size)
        if self.counts_all and size > self.room():
            self.dropped_full_bytes += self.ledger.lose(message)
            self.dropped_source_bytes += message.size
            return False
        self.enqueue_own(message, queue)
        self.change_memory(0, size, message.created, CREATE, NONE, message.flow)
        return True

    def change_memory(self, relayed: int, own: int, time: float, kind: int, peer: int, flow: int) -> None:
        """Add bytes to the buffer and the backlog, or take them away. The last three arguments tell the cause."""
        ledger = self.ledger
        if relayed:
            self.buffer += relayed
            if ledger.logs_buffers:
                ledger.buffer_log.extend((self.number, time, self.buffer))
        if own:
            self.backlog += own
            if self.backlog > self.backlog_peak:
                self.backlog_peak = self.backlog
        memory = self.buffer + self.backlog
        if memory > self.memory_peak:
            self.memory_peak = memory
        if self.recent is None:
            return
        event = self.number, time, memory, kind, peer, flow
        self.recent.append(event)
        if ledger.logs_memory:
            ledger.memory_log.append(event)
        if memory >= ledger.peak_level and (memory > ledger.peak_level or self.number < ledger.peak_node):
            ledger.note_peak(self.number, memory)
        elif ledger.events_to_come and self.number == ledger.peak_node:
            ledger.note_event_after_peak(self.recent)


def next_saturated(flows: SaturatedFlows, slot: int, filling: int) -> Message:
    """A new message of the flow whose turn it is. One without sizes of its own has ``filling`` bytes."""
    flow, sizes = flows[0]
    flows.rotate(-1)
    return Message(flow, slot, filling if sizes is None else next(sizes))
