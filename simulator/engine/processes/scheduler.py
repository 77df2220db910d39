"""The scheduler of a live run: in every slot it lets the policy reorder the waiting sends, and grants what it can."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Generator, Iterable
from dataclasses import dataclass

import simpy

from simulator.engine.live import LiveRules
from simulator.engine.processes.byte_node import ByteNode, DestinationQueue
from simulator.engine.processes.node import TICKS_A_SLOT, Send
from simulator.engine.processes.queues import Message
from simulator.frames.conflicts import Occupancy, heard_above
from simulator.frames.live import WaitingSend
from simulator.frames.model import Transfer

THIS_SLOT = 1
"""An `Occupancy` counts slots as the bits of a mask, and the scheduler needs only one."""


class LiveNode(ByteNode):
    """A node that has no agenda, and sleeps until the scheduler gives it a turn."""

    unheard_bytes = 0
    """Its own bytes that the scheduler has not heard of yet."""

    def serve(self, env: simpy.Environment) -> Generator[simpy.Event, QueueView | None, None]:
        """The node's SimPy process. A turn names the queue to send from, or is None for a receive."""
        while True:
            self.turn = env.event()
            granted = yield self.turn
            slot = int(env.now) // TICKS_A_SLOT
            if granted is not None:
                # A loss earlier in this slot may have freed bytes of the queue. Unheard ones must not replace them.
                granted.send.size = min(granted.send.size, granted.known_bytes())
                self.send(granted.send, slot)
            elif (inbox := self.inbox) is not None:
                self.inbox = None
                self.receive(inbox, slot)

    def known_bytes(self) -> int:
        """Its memory, as far as the scheduler knows."""
        return self.buffer + self.backlog - self.unheard_bytes


@dataclass(slots=True, eq=False)
class QueueView:
    """One queue as the scheduler sees it. ``send`` is its link, whose size is set anew for every grant."""

    number: int
    largest: Transfer
    threshold_bytes: int
    sender: LiveNode
    receiver: LiveNode
    send: Send[DestinationQueue]
    onward: QueueView | None = None  # None if the receiver is the destination
    unheard_bytes: int = 0

    def known_bytes(self) -> int:
        queue = self.send.queue
        return queue.relayed.level + queue.own.level - self.unheard_bytes

    def front_created(self) -> float:
        """When the older of the two messages at the front, the relayed and the own, was created."""
        queue = self.send.queue
        relayed = queue.relayed.pieces[0].message.created if queue.relayed.level else math.inf
        own = queue.own.pieces[0].message.created if queue.own.level > self.unheard_bytes else math.inf
        return min(relayed, own)


class LiveScheduler:
    """Looks only at the queues that hold bytes, so a slot costs as much as it has waiting sends.

    ``horizon`` is the slot at which the run pauses next. All messages before it have been announced.
    """

    def __init__(self, rules: LiveRules, views: list[QueueView]) -> None:
        frame = rules.frame
        self._rules = rules
        self._views = views
        self._view_of = {(view.largest.sender, view.largest.destination): view for view in views}
        nodes = dict.fromkeys(node for transfer in frame.transfers for node in transfer[:2])
        self._hearing = heard_above(frame.graph, frame.interference, nodes)
        self._reserved = frozenset(frame.reserved)
        self._saturated = [view for view in views if view.send.queue.saturated]
        self._may_hold_bytes = {view.number for view in self._saturated}
        self._future: deque[tuple[Message, QueueView]] = deque()
        self._unheard: deque[tuple[Message, QueueView]] = deque()
        self.horizon = 0

    def announce(self, message: Message, queue: int) -> None:
        """Learn of a message that will be created after all those announced before it."""
        self._future.append((message, self._views[queue]))

    def run(self, env: simpy.Environment) -> Generator[simpy.Event, None, None]:
        """The scheduler's SimPy process."""
        slot = 0
        while True:
            if slot % self._rules.frame.slots not in self._reserved:
                self._hear_of_messages(slot)
                if sends := self._waiting_sends(slot):
                    self._wake_nodes(self._grant(self._rules.ordering.policy(sends, self._rules.rng)))
            following = self._next_busy_slot(slot)
            yield env.timeout((following - slot) * TICKS_A_SLOT)
            slot = following

    def _hear_of_messages(self, slot: int) -> None:
        """A new message takes up memory at once, but the scheduler hears of it only after the lag."""
        while self._future and self._future[0][0].created <= slot:
            message, view = self._future.popleft()
            view.sender.accept_arrivals(slot)
            # A queue with a saturated source is known never to be empty, so it has nothing to report.
            if not message.lost and not view.send.queue.saturated:
                self._unheard.append((message, view))
                view.unheard_bytes += message.size
                view.sender.unheard_bytes += message.size
        while self._unheard and self._unheard[0][0].created + self._rules.frame.lag_slots <= slot:
            message, view = self._unheard.popleft()
            view.unheard_bytes -= message.size
            view.sender.unheard_bytes -= message.size
            self._may_hold_bytes.add(view.number)
        for view in self._saturated:
            view.sender.saturate(view.send.queue, view.largest.size_bytes, slot)

    def _waiting_sends(self, slot: int) -> list[WaitingSend]:
        """Every queue that holds bytes offers one send, unless its link is down or its receiver can take nothing."""
        sends = []
        for number in sorted(self._may_hold_bytes):
            view = self._views[number]
            queue_bytes = view.known_bytes()
            if not queue_bytes and not view.send.queue.saturated:
                self._may_hold_bytes.remove(number)
                continue
            sender, receiver, destination, link_bytes = view.largest
            size = min(queue_bytes, link_bytes)
            ahead = 0, 0, 0, 0
            if (onward := view.onward) is not None:
                relayed_bytes = onward.send.queue.relayed.level
                ahead = onward.known_bytes(), relayed_bytes, view.receiver.known_bytes(), view.threshold_bytes
                if view.receiver.hold:
                    size = min(size, view.receiver.room())
            is_down = view.send.link is not None and view.send.link.is_down(slot)
            if size and not is_down:
                behind = slot - view.front_created(), queue_bytes, view.sender.known_bytes()
                sends.append(WaitingSend(sender, receiver, destination, size, link_bytes, *behind, *ahead))
        return sends

    def _grant(self, order: Iterable[WaitingSend]) -> list[QueueView]:
        """Go through the order, and grant each send that conflicts with none that was granted before it."""
        occupancy = Occupancy(self._hearing, self._rules.frame.channels, usable=THIS_SLOT)
        granted = []
        for send in order:
            open_on_offset = occupancy.open_slots(send.sender, send.receiver)
            if THIS_SLOT in open_on_offset:
                occupancy.take(send.sender, send.receiver, THIS_SLOT, open_on_offset.index(THIS_SLOT))
                view = self._view_of[send.sender, send.destination]
                view.send.size = send.size_bytes
                granted.append(view)
        return granted

    def _wake_nodes(self, granted: list[QueueView]) -> None:
        """SimPy resumes the nodes in this order: all sends come before all receives."""
        for view in granted:
            view.sender.turn.succeed(view)
        for view in granted:
            view.receiver.turn.succeed(None)
            if view.onward is not None:
                self._may_hold_bytes.add(view.onward.number)

    def _next_busy_slot(self, slot: int) -> int:
        """An empty network sleeps until the scheduler can hear of its next message."""
        if self._may_hold_bytes:
            return slot + 1
        coming = self._unheard or self._future
        heard_at = coming[0][0].created + self._rules.frame.lag_slots if coming else math.inf
        return max(slot + 1, math.ceil(min(heard_at, self.horizon)))
