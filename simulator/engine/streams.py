"""Seeded random streams, one for each named thing, so that adding a flow or a link disturbs no other."""

import hashlib
from typing import Any

import numpy as np

from simulator.arrays import Floats


def stream(seed: int, *name: object) -> np.random.Generator:
    return np.random.Generator(_bits(seed, name))


class RandomStreams:
    """Many streams that take turns on one generator: a generator for each would take ten times the memory."""

    def __init__(self) -> None:
        self._states: list[tuple[int, int]] = []
        self._bits = np.random.PCG64(0)
        self._rng, self._state = np.random.Generator(self._bits), self._bits.state

    def add(self, seed: int, *name: object) -> None:
        """Append the stream that `stream` gives for these arguments."""
        state = _bits(seed, name).state["state"]
        self._states.append((state["state"], state["inc"]))

    def fill(self, number: int, out: Floats) -> None:
        """Write the next numbers of one stream to ``out``."""
        state: Any = self._state["state"]
        state["state"], state["inc"] = self._states[number]
        self._bits.state = self._state
        self._rng.random(out=out)
        self._states[number] = self._bits.state["state"]["state"], state["inc"]


def _bits(seed: int, name: tuple[object, ...]) -> np.random.PCG64:
    digest = hashlib.sha256(repr((seed, *name)).encode()).digest()
    return np.random.PCG64(int.from_bytes(digest[:16]))
