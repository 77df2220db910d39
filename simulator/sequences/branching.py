"""Branch and bound over the costs still to place.

Under a fixed threshold, a prefix matters only through the costs that it leaves and the level that it reaches, and a
lower level is never worse. So the search remembers, for each remainder, the highest level not yet known to fail. A
cycle has a point at which its buffer is empty, so it is searched as a sequence that starts and ends empty.
"""

import math
from typing import NamedTuple

import numpy as np

from simulator.compiling import runnable

from .costs import Integers

# With more remainders than this the keys are hashes. A collision could hide an order, so failure then proves nothing.
MOST_REMAINDERS = _KEY_MASK = 2**62 - 1
# 128 MB at most, and enough to give each remainder of 23 distinct costs its own row.
_MOST_ROWS = 2**23


class Descent(NamedTuple):
    """The best order found, if any; a peak that no order can beat, 0 if none was proved; and the steps taken."""

    order: Integers | None
    bound: int
    steps: int


def remainders(values: Integers, threshold: int) -> int:
    """How many different remainders a search under ``threshold`` could meet; counting stops past `MOST_REMAINDERS`."""
    counts = np.unique(np.maximum(values, -threshold), return_counts=True)[1]
    return math.prod(count + 1 for count in counts[:63].tolist())


def descend(values: Integers, cyclic: bool, threshold: int, floor: int, tolerance: int, budget: int) -> Descent:
    """Find orders that peak within ``threshold``, each lower than the last, until none is left or one is at ``floor``.

    ``values`` holds no 0. An order must be lower by more than ``tolerance``. One step tries one cost at one position.
    """
    # Sends that empty any allowed buffer are interchangeable. Large receives go first, then large sends.
    clipped = np.maximum(values, -threshold)
    by_kind = np.lexsort((-np.abs(clipped), clipped < 0))
    firsts = np.flatnonzero(np.diff(clipped[by_kind], prepend=0))
    kinds, counts = clipped[by_kind][firsts], np.diff(firsts, append=len(values))

    states = remainders(values, threshold)
    unique_keys = states <= MOST_REMAINDERS
    if unique_keys:
        strides = np.cumprod(np.concatenate(([1], counts[:-1] + 1)))
    else:
        strides = np.random.default_rng(0).integers(_KEY_MASK, size=len(kinds))
    most_rows = min(_MOST_ROWS, max(16, budget // 4))
    hashed_rows = (most_rows - 3) | 1  # odd, and no neighbour of a power of two, so that strides spread over the rows
    memory = np.zeros((states if states <= most_rows else hashed_rows, 2), np.int64)
    path = np.full(len(values), -1)
    search = runnable(_search, 2 * min(budget, states * len(kinds)), allocates=True)
    refuted, steps = search(kinds, counts, strides, memory, cyclic, threshold, floor, tolerance, budget, path)

    order = None
    if path[0] >= 0:
        order = np.empty(len(values), np.int64)
        order[np.argsort(path, kind="stable")] = by_kind
    return Descent(order, int(refuted) + 1 if unique_keys else 0, int(steps))


def _search(
    kinds: Integers,
    counts: Integers,
    strides: Integers,
    memory: Integers,
    cyclic: bool,
    threshold: int,
    floor: int,
    tolerance: int,
    budget: int,
    best_path: Integers,
) -> tuple[int, int]:
    """Return the threshold that no order meets, or -1, and the steps taken. A row of ``memory`` is (key, limit)."""
    size, rows = len(best_path), len(memory)
    path = np.zeros(size + 1, np.int64)
    levels = np.zeros(size + 1, np.int64)
    limits = np.zeros(size + 1, np.int64)  # The highest level at which the costs tried here might still succeed.
    smallest = np.zeros(size + 1, np.int64)  # The smallest receive that remains, or 0.
    steps = 0
    # A failure under one threshold holds under all lower ones, so the memory outlives each round.
    while True:
        left = counts.copy()
        # The highest level from which the remaining sends, and a linear sequence's leftover, can cover the receives.
        room = 0 if cyclic else threshold
        for kind in range(len(kinds)):
            room -= left[kind] * max(kinds[kind], -threshold)
        packing = kinds[-1] <= -threshold
        depth = kind = key = 0
        limits[0], smallest[0] = -1, 0
        while depth < size:
            steps += 1
            if steps > budget:
                return -1, steps
            if kind == len(kinds):
                if depth == 0:
                    return threshold, steps
                limit, row = limits[depth], key if key < rows else key % rows
                memory[row, 0], memory[row, 1] = key + 1, limit
                depth -= 1
                kind = path[depth]
                cost = max(kinds[kind], -threshold)
                left[kind] += 1
                key, room = (key - strides[kind]) & _KEY_MASK, room - cost
            else:
                cost, level = max(kinds[kind], -threshold), levels[depth]
                # A send can wait if the buffer is empty, or if it would also swallow a further receive whole.
                if left[kind] == 0 or (cost < 0 < smallest[depth] and (level == 0 or level + smallest[depth] <= -cost)):
                    kind += 1
                    continue
                if cost > 0:
                    smallest[depth] = cost
                after, limit = max(0, level + cost), min(threshold, room + cost)
                child = (key + strides[kind]) & _KEY_MASK
                if after <= limit:
                    steps += 4  # Reading the memory misses the processor's cache.
                    row = child if child < rows else child % rows
                    if memory[row, 0] == child + 1:
                        limit = min(limit, memory[row, 1])
                if after <= limit:
                    left[kind] -= 1
                    path[depth], key, room, kind = kind, child, room + cost, 0
                    depth += 1
                    levels[depth], limits[depth], smallest[depth] = after, -1, 0
                    continue
            if limit >= 0:
                limits[depth] = max(limits[depth], limit - cost)
            # If each send empties any buffer, the runs of receives commute: one with this receive may as well be next.
            kind = len(kinds) if packing and cost > 0 and levels[depth] == 0 else kind + 1
        reached = 0
        for depth in range(size):
            best_path[depth] = path[depth]
            reached = max(reached, levels[depth + 1])
        threshold = reached - 1 - tolerance
        if threshold < floor:
            return -1, steps
