"""Messages, their pieces, and the queues of the byte model. Every waiting byte is in exactly one queue."""

from __future__ import annotations

from collections import deque
from typing import Protocol


class Message:
    """``created`` is in slots since the start of the run. ``pieces`` is kept only while a split one could be lost."""

    __slots__ = ("created", "delivered", "flow", "lost", "pieces", "size")

    def __init__(self, flow: int, created: float, size: int) -> None:
        self.flow = flow
        self.created = created
        self.size = size
        self.delivered = 0
        self.lost = False
        self.pieces: list[Piece] | None = None


class Piece:
    """Consecutive bytes of a message. ``last`` marks the piece that ends it; ``queue`` is None while on a link."""

    __slots__ = ("last", "message", "queue", "size")

    def __init__(self, message: Message, size: int, last: bool) -> None:
        self.message = message
        self.size = size
        self.last = last
        self.queue: ByteQueue | None = None


class Owner(Protocol):
    def release(self, queue: ByteQueue, piece: Piece, slot: int) -> None:
        """Learn that ``piece``, which is of a lost message, left ``queue``."""


class ByteQueue:
    """First in, first out, by the byte. ``level`` is the bytes held and ``ends`` the messages that end here."""

    __slots__ = ("ends", "level", "lossy", "owner", "pieces", "relayed")

    def __init__(self, owner: Owner, relayed: bool, lossy: bool) -> None:
        self.owner = owner
        self.relayed = relayed
        self.lossy = lossy  # a lost message must find its pieces, which a perfect network need not pay for
        self.pieces: deque[Piece] = deque()
        self.level = 0
        self.ends = 0

    def add(self, message: Message) -> None:
        piece = Piece(message, message.size, True)
        piece.queue = self
        self.pieces.append(piece)
        self.level += message.size
        self.ends += 1

    def put(self, payload: deque[Piece], size: int, ends: int) -> None:
        """Take over what one transfer brought. Rejoining a split message keeps the pieces few on long routes."""
        pieces = self.pieces
        if pieces and pieces[-1].message is payload[0].message:
            rest = payload.popleft()
            pieces[-1].size += rest.size
            pieces[-1].last |= rest.last
        if self.lossy:
            for piece in payload:
                piece.queue = self
        if pieces:
            pieces.extend(payload)
        else:
            self.pieces = payload
        self.level += size
        self.ends += ends

    def take(self, room: int) -> tuple[deque[Piece], int, int]:
        """Remove up to ``room`` bytes, splitting a message to fit: the pieces, their bytes and their ends."""
        pieces = self.pieces
        if self.level <= room:
            # Most sends empty their queue. Handing the pieces over as they are spares copying them at every hop.
            payload = pieces
            self.pieces = deque()
            room = self.level
            ends = self.ends
        else:
            payload = deque()
            left = room
            ends = 0
            while left:
                piece = pieces[0]
                if piece.size > left:
                    payload.append(self._split(piece, left))
                    break
                payload.append(pieces.popleft())
                left -= piece.size
                ends += piece.last
        if self.lossy:
            for piece in payload:
                piece.queue = None
        self.level -= room
        self.ends -= ends
        return payload, room, ends

    def front(self, room: int) -> list[Piece]:
        """The pieces that `take` would touch."""
        touched = []
        for piece in self.pieces:
            if room <= 0:
                break
            touched.append(piece)
            room -= piece.size
        return touched

    def discard(self, piece: Piece, slot: int) -> None:
        self.pieces.remove(piece)
        self.level -= piece.size
        self.ends -= piece.last
        self.owner.release(self, piece, slot)

    def _split(self, piece: Piece, size: int) -> Piece:
        message = piece.message
        head = Piece(message, size, False)
        piece.size -= size
        if self.lossy:
            if message.pieces is None:
                message.pieces = [piece]
            message.pieces.append(head)
        return head
