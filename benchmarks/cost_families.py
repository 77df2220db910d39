"""Seeded families of cost sequences. Each takes a size, a generator and whether the sequence is a cycle."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Costs = NDArray[np.int64]


def three_partition(size: int, rng: np.random.Generator, cyclic: bool, total: int = 1000) -> Costs:
    """Triples that each sum to ``total``, with sends of ``total`` to part them. The optimum is ``total``."""
    triples = (size + (not cyclic)) // 4
    receives: list[int] = []
    while len(receives) < 3 * triples:
        first, second = rng.integers(total // 4 + 1, (total + 1) // 2, 2).tolist()
        if total < 4 * (total - first - second) < 2 * total:
            receives += [first, second, total - first - second]
    return rng.permutation(receives + [-total] * (triples - (not cyclic)))


def planted_walk(size: int, rng: np.random.Generator, cyclic: bool, top: int = 1000) -> Costs:
    """The shuffled steps of a closed walk between random levels from 0 to ``top``. The optimum is ``top``."""
    levels = np.concatenate(([0, top], rng.integers(0, top + 1, size - 2), [0]))
    return rng.permutation(np.diff(levels))


def uniform(size: int, rng: np.random.Generator, cyclic: bool, top: int = 1000) -> Costs:
    """Costs from ``-top`` to ``top``; all signs are flipped if a cycle would otherwise grow."""
    costs = rng.integers(-top, top + 1, size)
    return -costs if cyclic and costs.sum() > 0 else costs


def relay(size: int, rng: np.random.Generator, cyclic: bool) -> Costs:
    """Messages of 64 to 1,500 bytes, sent on in a third as many transfers of near equal size."""
    sends = max(1, size // 4)
    receives = rng.integers(64, 1501, size - sends)
    cuts = np.linspace(0, receives.sum(), sends + 1).astype(np.int64)
    return rng.permutation(np.concatenate((receives, -np.diff(cuts))))


def few_sends(size: int, rng: np.random.Generator, cyclic: bool, top: int = 10**6) -> Costs:
    """One cost in five is a send that empties any buffer: multiprocessor scheduling."""
    sends = max(1, size // 5)
    receives = rng.integers(1, top + 1, size - sends)
    return rng.permutation(np.concatenate((receives, np.full(sends, -receives.sum()))))


def large_items(size: int, rng: np.random.Generator, cyclic: bool, top: int = 10**6) -> Costs:
    """Two receives near ``top`` for every three sends that just cover them. The optimum is far above the bound."""
    receives = rng.integers(top * 8 // 10, top + 1, size * 2 // 5)
    weights = rng.uniform(5, 7, size - len(receives))
    sends = np.ceil(weights / weights.sum() * receives.sum()).astype(np.int64)
    return rng.permutation(np.concatenate((receives, -sends)))


FAMILIES: dict[str, Callable[[int, np.random.Generator, bool], Costs]] = {
    "3-partition": three_partition,
    "planted walk": planted_walk,
    "uniform": uniform,
    "relay": relay,
    "few sends": few_sends,
    "large items": large_items,
}
