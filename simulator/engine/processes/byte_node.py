"""A node of the byte model, in which messages are split to fill the transfers."""

from __future__ import annotations

from collections import deque

from simulator.arrays import NONE
from simulator.engine.processes.link import UnreliableLink
from simulator.engine.processes.node import Node, SaturatedFlows, Send, next_saturated
from simulator.engine.processes.queues import ByteQueue, Message, Piece
from simulator.engine.record import DROP, RECEIVE, SEND


class DestinationQueue:
    """What one node holds for one destination. Relayed bytes go before its own."""

    __slots__ = ("own", "relayed", "saturated")

    def __init__(self, node: ByteNode, lossy: bool) -> None:
        self.relayed = ByteQueue(node, relayed=True, lossy=lossy)
        self.own = ByteQueue(node, relayed=False, lossy=lossy)
        self.saturated: SaturatedFlows = deque()


class ByteNode(Node[DestinationQueue]):
    footprint = staticmethod(int)

    def enqueue_own(self, message: Message, queue: DestinationQueue) -> None:
        queue.own.add(message)

    def send(self, send: Send[DestinationQueue], slot: int) -> None:
        queue, link, room = send.queue, send.link, send.size
        if self.hold and send.onward is not None:
            send.receiver.accept_arrivals(slot)
            room = min(room, send.receiver.room())
        if queue.saturated:
            self.saturate(queue, room, slot)
        relayed, own = queue.relayed, queue.own
        if not (room and (relayed.level or own.level)) or (link is not None and link.is_down(slot)):
            return
        self.transmissions += 1
        if link is not None and link.fails(slot, send.channel_offset):
            self._fail(link, queue, room, slot)
            return
        first = relayed if relayed.level else own
        payload, size, ends = first.take(room)
        relayed_size = size if first is relayed else 0
        if size < room and own.level:
            own_payload, own_size, own_ends = own.take(room - size)
            payload += own_payload
            size += own_size
            ends += own_ends
        flow = payload[0].message.flow
        self.change_memory(-relayed_size, relayed_size - size, slot, SEND, send.receiver.number, flow)
        if link is not None:
            link.carried(payload)
        self.hops += ends
        send.receiver.inbox = payload, size, ends, send.onward, self.number

    def receive(self, inbox: tuple[deque[Piece], int, int, DestinationQueue | None, int], slot: int) -> None:
        payload, size, ends, queue, sender = inbox
        if queue is None:
            for piece in payload:
                self.ledger.deliver(piece.message, piece.size, slot)
        elif queue.relayed.lossy and (size > self.room() or self.ledger.last_loss_slot == slot):
            self._receive_what_fits(payload, queue.relayed, slot, sender)
        else:
            self.change_memory(size, 0, slot, RECEIVE, sender, payload[0].message.flow)
            queue.relayed.put(payload, size, ends)

    def release(self, queue: ByteQueue, piece: Piece, slot: int) -> None:
        """Learn that ``piece``, which is of a lost message, left ``queue``."""
        self.accept_arrivals(slot)
        relayed = piece.size if queue.relayed else 0
        self.change_memory(-relayed, relayed - piece.size, slot, DROP, NONE, piece.message.flow)

    def saturate(self, queue: DestinationQueue, room: int, slot: int) -> None:
        """Make messages until the transfer is full, or memory is."""
        while (missing := room - queue.relayed.level - queue.own.level) > 0:
            message = next_saturated(queue.saturated, slot, min(missing, self.room()) if self.counts_all else missing)
            if not (message.size and self.offer(message, queue)):
                return

    def _fail(self, link: UnreliableLink, queue: DestinationQueue, room: int, slot: int) -> None:
        tried = queue.relayed.front(room) + queue.own.front(room - queue.relayed.level)
        for piece in link.out_of_tries(tried, self.retries):
            self.dropped_retries_bytes += self._lose(piece, slot)

    def _receive_what_fits(self, payload: deque[Piece], queue: ByteQueue, slot: int, sender: int) -> None:
        for piece in payload:
            if piece.message.lost:  # elsewhere in this slot, while this piece was on the link
                continue
            if piece.size > self.room():
                self.dropped_full_bytes += self._lose(piece, slot)
            else:
                queue.put(deque([piece]), piece.size, piece.last)
                self.change_memory(piece.size, 0, slot, RECEIVE, sender, piece.message.flow)

    def _lose(self, piece: Piece, slot: int) -> int:
        """Lose the whole message of ``piece``, and free its bytes wherever they wait. Return its size."""
        message = piece.message
        self.ledger.last_loss_slot = slot
        for part in message.pieces or [piece]:
            if part.queue is not None:
                part.queue.discard(part, slot)
        message.pieces = None
        return self.ledger.lose(message)
