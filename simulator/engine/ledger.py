"""The books of a run: what became of every byte."""

from array import array
from collections import Counter

from simulator.engine.queues import Piece

BUFFER_FULL, RETRIES = "full", "retries"


class Ledger:
    """Counters by flow, over the whole run. Bytes count as delivered on arrival, until their message is lost."""

    __slots__ = (
        "completed",
        "delivered_bytes",
        "dropped_at",
        "dropped_bytes",
        "last_loss_slot",
        "lost",
        "offered_bytes",
    )

    def __init__(self, flows: int) -> None:
        self.offered_bytes = [0] * flows
        self.delivered_bytes = [0] * flows
        self.dropped_bytes = [0] * flows
        self.dropped_at: Counter[tuple[str, str]] = Counter()  # by node and cause
        self.lost = [0] * flows
        self.last_loss_slot = -1
        self.completed = array("d")  # flow and latency in slots of each whole message, until the recorder takes them

    def deliver(self, cargo: list[Piece], slot: int) -> None:
        for piece in cargo:
            message = piece.message
            if message.lost:
                continue
            self.delivered_bytes[message.flow] += piece.size
            message.delivered += piece.size
            if message.delivered == message.size:
                message.pieces = None
                self.completed.append(message.flow)
                self.completed.append(slot + 1 - message.created)

    def lose(self, piece: Piece, node: str, cause: str, slot: int) -> None:
        """Lose the whole message of ``piece``: count its bytes once and free them wherever they wait."""
        message = piece.message
        message.lost = True
        self.last_loss_slot = slot
        self.lost[message.flow] += 1
        self.dropped_bytes[message.flow] += message.size
        self.dropped_at[node, cause] += message.size
        self.delivered_bytes[message.flow] -= message.delivered
        for part in message.pieces or [piece]:
            if part.queue is not None:
                part.queue.discard(part, slot)
        message.pieces = None
