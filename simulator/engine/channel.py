"""What can go wrong on one direction of a link: outages and failed transfers."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable

import numpy as np

from simulator.engine.queues import Message, Piece
from simulator.network.model import Outage


class Channel:
    """A transfer fails as a whole. Each message in it gets ``retries`` more tries in a row on this link."""

    def __init__(self, delivery: float, retries: int, outages: Iterable[Outage], rng: np.random.Generator) -> None:
        self._delivery = delivery
        self._retries = retries
        self._rng = rng
        self._failures: dict[Message, int] = {}
        self._switches: list[float] = []  # the slots at which the link goes down, up, down and so on
        for start, end in sorted((outage.start, outage.end) for outage in outages):
            if self._switches and start <= self._switches[-1]:
                self._switches[-1] = max(self._switches[-1], end)
            else:
                self._switches += (start, end)

    def is_down(self, slot: int) -> bool:
        return bisect_right(self._switches, slot) % 2 == 1

    def fails(self) -> bool:
        return self._rng.random() >= self._delivery

    def carried(self, cargo: list[Piece]) -> None:
        if self._failures:
            for piece in cargo:
                self._failures.pop(piece.message, None)

    def failed(self, cargo: list[Piece]) -> list[Piece]:
        """Count a failure against each message, and return a piece of each that has no try left."""
        failures = self._failures = {message: n for message, n in self._failures.items() if not message.lost}
        pieces = {piece.message: piece for piece in cargo}
        for message in pieces:
            failures[message] = failures.get(message, 0) + 1
        return [piece for message, piece in pieces.items() if failures[message] > self._retries]
