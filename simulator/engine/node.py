"""A node: one SimPy process that performs its own sends and receives and sleeps through its idle slots."""

from __future__ import annotations

from array import array
from collections import deque
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from itertools import count

import simpy

from simulator.engine.channel import Channel
from simulator.engine.ledger import BUFFER_FULL, RETRIES, Ledger
from simulator.engine.queues import Message, Piece, Queue

TICKS_A_SLOT = 2
"""All sends of a slot happen on its first tick and all receives on its second."""


class Alarms(dict[int, simpy.Timeout]):
    """One timeout for each tick, shared by all nodes that wake then: far fewer events than one each."""

    def __init__(self, env: simpy.Environment) -> None:
        self.env = env

    def __missing__(self, tick: int) -> simpy.Timeout:
        alarm = self[tick] = simpy.Timeout(self.env, tick - self.env.now)
        return alarm

    def forget_past(self) -> None:
        for tick in [tick for tick, alarm in self.items() if alarm.processed]:
            del self[tick]


class Lane:
    """What one node holds for one destination."""

    __slots__ = ("next_hops", "own", "relayed", "saturated")

    def __init__(self, node: Node, lossy: bool) -> None:
        self.relayed = Queue(node, relayed=True, lossy=lossy)
        self.own = Queue(node, relayed=False, lossy=lossy)
        self.saturated: deque[tuple[int, Iterator[int] | None]] = deque()  # flows and their sizes, taking turns
        self.next_hops: set[Node | None] = set()  # None stands for the destination


@dataclass(slots=True)
class Send:
    slot: int
    lane: Lane
    size: int
    receiver: Node
    channel: Channel | None
    holds: bool  # whether the sender keeps what the receiver has no room for


@dataclass(slots=True)
class Receive:
    slot: int
    lane: Lane | None  # None at the destination


class Node:
    """``level`` is the buffer: the relayed bytes of all lanes. ``backlog`` is their own bytes."""

    __slots__ = (
        "agenda",
        "arriving",
        "backlog",
        "backlog_peak",
        "capacity",
        "hops",
        "inbox",
        "lanes",
        "ledger",
        "level",
        "log",
        "name",
    )

    def __init__(self, name: str, capacity_bytes: float, ledger: Ledger) -> None:
        self.name = name
        self.capacity = capacity_bytes
        self.ledger = ledger
        self.lanes: dict[str, Lane] = {}
        self.agenda: list[Send | Receive] = []
        self.arriving: deque[tuple[Message, Queue]] = deque()  # own messages still in the future, earliest first
        self.inbox: tuple[list[Piece], int, int] | None = None
        self.log = array("q")  # slot and new level of each change, until the recorder takes them
        self.level = self.backlog = self.backlog_peak = self.hops = 0

    def run(self, alarms: Alarms, slots: int) -> Generator[simpy.Event, None, None]:
        for start in count(0, slots):
            for action in self.agenda:
                slot = start + action.slot
                if type(action) is Send:
                    yield alarms[slot * TICKS_A_SLOT]
                    self._send(action, slot)
                else:
                    yield alarms[slot * TICKS_A_SLOT + 1]
                    if self.inbox is not None:
                        self._receive(self.inbox, action.lane, slot)

    def accept_arrivals(self, now: float) -> None:
        """Move the messages created by ``now`` to the backlog. It grows only here, so its peak is exact."""
        arriving = self.arriving
        while arriving and arriving[0][0].created <= now:
            self._offer(*arriving.popleft())

    def release(self, queue: Queue, size: int, slot: int) -> None:
        if queue.relayed:
            self._set_level(self.level - size, slot)
        else:
            self.accept_arrivals(slot)
            self.backlog -= size

    def _offer(self, message: Message, queue: Queue) -> None:
        queue.add(message)
        self.ledger.offered_bytes[message.flow] += message.size
        self.backlog += message.size
        if self.backlog > self.backlog_peak:
            self.backlog_peak = self.backlog

    def _set_level(self, level: int, slot: int) -> None:
        self.level = level
        self.log.append(slot)
        self.log.append(level)

    def _send(self, send: Send, slot: int) -> None:
        lane, receiver, channel = send.lane, send.receiver, send.channel
        room = int(min(send.size, receiver.capacity - receiver.level)) if send.holds else send.size
        if self.arriving:
            self.accept_arrivals(slot)
        if lane.saturated:
            self._saturate(lane, room, slot)
        relayed, own = lane.relayed, lane.own
        if not (room and (relayed.level or own.level)):
            return
        if channel is not None and not self._gets_through(channel, lane, room, slot):
            return
        if relayed.level:
            cargo, size, ends = relayed.take(room)
            self._set_level(self.level - size, slot)
        else:
            cargo, size, ends = [], 0, 0
        if own.level and size < room:
            own_cargo, own_size, own_ends = own.take(room - size)
            self.backlog -= own_size
            cargo += own_cargo
            size += own_size
            ends += own_ends
        if channel is not None:
            channel.carried(cargo)
        self.hops += ends
        receiver.inbox = cargo, size, ends

    def _saturate(self, lane: Lane, room: int, slot: int) -> None:
        while (missing := room - lane.relayed.level - lane.own.level) > 0:
            flow, sizes = lane.saturated[0]
            lane.saturated.rotate(-1)
            self._offer(Message(flow, slot, missing if sizes is None else next(sizes)), lane.own)

    def _gets_through(self, channel: Channel, lane: Lane, room: int, slot: int) -> bool:
        if channel.is_down(slot):
            return False
        if not channel.fails():
            return True
        for piece in channel.failed(lane.relayed.front(room) + lane.own.front(room - lane.relayed.level)):
            self.ledger.lose(piece, self.name, RETRIES, slot)
        return False

    def _receive(self, inbox: tuple[list[Piece], int, int], lane: Lane | None, slot: int) -> None:
        self.inbox = None
        cargo, size, ends = inbox
        if lane is None:
            self.ledger.deliver(cargo, slot)
        elif self.level + size > self.capacity or self.ledger.last_loss_slot == slot:
            self._receive_what_fits(cargo, lane.relayed, slot)
        else:
            lane.relayed.put(cargo, size, ends)
            self._set_level(self.level + size, slot)

    def _receive_what_fits(self, cargo: list[Piece], queue: Queue, slot: int) -> None:
        for piece in cargo:
            if piece.message.lost:  # elsewhere in this slot, while this piece was on the link
                continue
            if self.level + piece.size > self.capacity:
                self.ledger.lose(piece, self.name, BUFFER_FULL, slot)
            else:
                queue.put([piece], piece.size, piece.last)
                self._set_level(self.level + piece.size, slot)
