"""One direction of a link on which something can go wrong."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable

from simulator.engine.links import Links, LossyLink, Way
from simulator.engine.processes.queues import Message, Piece


class UnreliableLink:
    """Says whether a try fails, and remembers how often each message has failed here in a row."""

    def __init__(self, lossy: LossyLink, links: Links) -> None:
        self._lossy, self._links = lossy, links
        self._failures: dict[Message, int] = {}

    def is_down(self, slot: int) -> bool:
        return bisect_right(self._lossy.switches, slot) % 2 == 1

    def fails(self, slot: int, channel_offset: int) -> bool:
        rng = self._lossy.rng
        return rng is not None and rng.random() >= self._delivery(self._lossy.there, slot, channel_offset)

    def loses_acknowledgement(self, slot: int, channel_offset: int) -> bool:
        rng, back = self._lossy.rng, self._lossy.back
        return rng is not None and not back.is_perfect and rng.random() >= self._delivery(back, slot, channel_offset)

    def carried(self, payload: Iterable[Piece]) -> None:
        if self._failures:
            for piece in payload:
                self._failures.pop(piece.message, None)

    def out_of_tries(self, payload: list[Piece], retries: int) -> list[Piece]:
        """Count a failure against each message, and return a piece of each that has no try left."""
        failures = self._failures = {message: n for message, n in self._failures.items() if not message.lost}
        pieces = {piece.message: piece for piece in payload}
        for message in pieces:
            failures[message] = failures.get(message, 0) + 1
        return [piece for message, piece in pieces.items() if failures[message] > retries]

    def _delivery(self, way: Way, slot: int, channel_offset: int) -> float:
        links, channels = self._links, way.replay
        if not channels:
            return way.delivery
        steps = channels[(slot + channel_offset) % len(channels)]
        time_s = (links.start_s + slot * links.slot_s) % links.span_s
        return float(steps.delivery[steps.start_s.searchsorted(time_s, "right") - 1])
