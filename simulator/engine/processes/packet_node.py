"""A node of the packet model: whole packets, in one FIFO for each next hop and one pool for all."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, field

from simulator.arrays import NONE
from simulator.engine.processes.ledger import Ledger
from simulator.engine.processes.node import Node, SaturatedFlows, Send, next_saturated
from simulator.engine.processes.queues import Message
from simulator.engine.record import DROP, RECEIVE, SEND
from simulator.engine.wiring import Wiring


@dataclass(slots=True, eq=False)
class NeighbourQueue:
    """Own and relayed packets for one next hop, in order of arrival."""

    waiting: deque[QueuedPackets] = field(default_factory=deque)
    failures: int = 0  # of the first packet
    unacknowledged: bool | None = None  # whether a packet that arrived, and yet keeps its place here, is the node's own
    flow_in_hand: int = NONE  # that of the packet that was last taken out of the line
    saturated: SaturatedFlows = field(default_factory=deque)


@dataclass(slots=True, eq=False)
class RouteStep:
    """One step of a route: the queue in which its packets wait, and the next step unless this is the last."""

    queue: NeighbourQueue
    onward: RouteStep | None = None


@dataclass(slots=True)
class QueuedPackets:
    """``size`` bytes of a message: one packet of it at a relay, and at its source all that are still to go."""

    message: Message
    size: int
    hop: RouteStep
    own: bool
    last: bool  # it includes the message's last packet


class PacketNode(Node[NeighbourQueue]):
    """A packet keeps its place until it is acknowledged or given up.

    The receiver takes the first copy that arrives, and discards later ones. So a packet can fill a place at both ends.
    No node hears of a loss elsewhere, so the other packets of a lost message travel on.
    """

    def __init__(self, number: int, wiring: Wiring, ledger: Ledger, first_hops: list[RouteStep]) -> None:
        super().__init__(number, wiring, ledger)
        self._place, self._first_hops = wiring.packet_bytes, first_hops

    def footprint(self, size: int) -> int:
        return -(-size // self._place) * self._place

    def enqueue_own(self, message: Message, queue: NeighbourQueue) -> None:
        queue.waiting.append(QueuedPackets(message, message.size, self._first_hops[message.flow], own=True, last=True))

    def send(self, send: Send[NeighbourQueue], slot: int) -> None:
        queue, link = send.queue, send.link
        is_repeat = queue.unacknowledged is not None
        if not (queue.waiting or is_repeat) and queue.saturated and not (self.counts_all and self.room() < self._place):
            self.offer(next_saturated(queue.saturated, slot, self._place), queue)
        if not (queue.waiting or is_repeat) or (link is not None and link.is_down(slot)):
            return
        if self.hold and not is_repeat and queue.waiting[0].hop.onward is not None:
            send.receiver.accept_arrivals(slot)
            if send.receiver.room() < self._place:
                return
        self.transmissions += 1
        arrives = link is None or not link.fails(slot, send.channel_offset)
        is_acknowledged = arrives and (link is None or not link.loses_acknowledgement(slot, send.channel_offset))
        is_last_try = is_acknowledged or queue.failures >= self.retries
        send.receiver.receptions += arrives
        if is_repeat:
            send.receiver.duplicates += arrives
        elif arrives:
            packet = self._take_first(queue)
            send.receiver.inbox = packet, self.number
            self.hops += packet.last
        elif is_last_try:
            self.dropped_retries_bytes += self.ledger.lose(self._take_first(queue).message)
        queue.failures = 0 if is_last_try else queue.failures + 1
        if is_last_try:
            own = self._place if queue.unacknowledged else 0
            queue.unacknowledged = None
            kind = SEND if arrives or is_repeat else DROP
            self.change_memory(own - self._place, -own, slot, kind, send.receiver.number, queue.flow_in_hand)

    def receive(self, inbox: tuple[QueuedPackets, int], slot: int) -> None:
        packet, sender = inbox
        if (hop := packet.hop.onward) is None:
            self.ledger.deliver(packet.message, packet.size, slot)
        elif self.room() < self._place:
            self.dropped_full_bytes += self.ledger.lose(packet.message)
        else:
            packet.hop, packet.own = hop, False
            hop.queue.waiting.append(packet)
            self.change_memory(self._place, 0, slot, RECEIVE, sender, packet.message.flow)

    def _take_first(self, queue: NeighbourQueue) -> QueuedPackets:
        """Take the first packet out of the line. It keeps its place in the pool."""
        first = queue.waiting[0]
        queue.unacknowledged = first.own
        queue.flow_in_hand = first.message.flow
        if first.size <= self._place:
            return queue.waiting.popleft()
        first.size -= self._place
        return QueuedPackets(first.message, self._place, first.hop, own=True, last=False)
