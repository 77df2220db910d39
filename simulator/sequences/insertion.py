"""The peak after inserting one cost, for all positions at once, and the order that repeats the best insertion."""

from typing import SupportsFloat

import numpy as np

from simulator.compiling import helper, runnable

from .costs import Costs, Integers, Values, checked_with

# Compiled code does not see Ctrl-C, so a long run of insertions returns to Python after about this many steps.
_STEPS_PER_CALL = 50_000_000


def insertion_peaks(costs: Costs, x: SupportsFloat, cyclic: bool = False) -> Values:
    """An array of n + 1 peaks: entry p is the peak of ``costs[:p] + [x] + costs[p:]``.

    A subsequence lies left of p, lies right of p or passes through ``x``, so three passes give every
    entry: O(n) time and space.

    Parameters
    ----------
    costs : iterable of numbers
        Receives above 0 and sends below: a list, an array or a Series.
    x : number
        The cost to insert.
    cyclic : bool, default False
        Whether the sequence repeats for ever. The costs and ``x`` must then sum to at most 0.

    Returns
    -------
    numpy.ndarray
        The n + 1 peaks, as integers if the costs and ``x`` all are.

    Raises
    ------
    SequenceError
        If a cost is not a finite number or the sums could overflow, or if a cycle sums to more than 0.

    Examples
    --------
    >>> insertion_peaks([4, 3, -5, 1], -6).tolist()
    [7, 4, 7, 7, 7]
    """
    values, cost = checked_with(costs, x, cyclic)
    peaks = np.empty(len(values) + 1, values.dtype)
    ends = np.empty(len(peaks) if cyclic else 0, values.dtype)
    runnable(_scan, 4 * len(peaks), allocates=True)(values, cost, bool(cyclic), peaks, ends)
    return peaks


def best_insertion(costs: Costs, x: SupportsFloat, cyclic: bool = False) -> int:
    """The first index, from 0 to n, at which inserting ``x`` gives the lowest peak. O(n) time and space.

    Parameters
    ----------
    costs : iterable of numbers
        Receives above 0 and sends below: a list, an array or a Series.
    x : number
        The cost to insert.
    cyclic : bool, default False
        Whether the sequence repeats for ever. The costs and ``x`` must then sum to at most 0.

    Returns
    -------
    int
        An index from 0 to n, as for ``list.insert``.

    Raises
    ------
    SequenceError
        If a cost is not a finite number or the sums could overflow, or if a cycle sums to more than 0.

    Examples
    --------
    >>> best_insertion([4, 3, -5, 1], -6)
    1
    """
    return int(insertion_peaks(costs, x, cyclic).argmin())


def repeated_insertion(values: Integers, cyclic: bool) -> Integers:
    """Insert the costs one by one, largest magnitude first, each at its best position. A heuristic; O(n²) time."""
    size = len(values)
    turns = np.argsort(-np.abs(values), kind="stable")
    if cyclic:
        turns = _covered(values, turns)
    placed, order = np.empty(size, np.int64), np.empty(size, np.int64)
    peaks, ends = np.empty(size + 1, np.int64), np.empty(size + 1, np.int64)
    insert = runnable(_insert_each, 2 * size * size, allocates=True)
    batch = 1 + _STEPS_PER_CALL // (size + 1)
    for done in range(0, size, batch):
        insert(values, turns[done : done + batch], done, cyclic, placed, order, peaks, ends)
    return order


def _covered(values: Integers, turns: Integers) -> Integers:
    """Hold each receive back until the sends before it cover it: a cycle with a positive sum has no peak."""
    costs = values[turns]
    sends, receives = np.flatnonzero(costs < 0), np.flatnonzero(costs > 0)
    covering = sends[np.searchsorted(np.cumsum(-costs[sends]), np.cumsum(costs[receives]))]
    when = 2 * np.arange(len(turns))
    when[receives] = np.maximum(when[receives], 2 * covering + 1)
    return turns[np.argsort(when, kind="stable")]


@helper
def _scan(values: Values, x: float, cyclic: bool, peaks: Values, ends: Values) -> None:
    """Fill ``peaks``. Each pass keeps the best prefix, suffix and subsequence, and the sum, of the costs behind it.

    Only a cycle uses ``ends``, for the subsequences that wrap round from the last cost to the first.
    """
    size = len(values)
    prefix = suffix = total = 0
    for at in range(size + 1):
        peaks[at] = suffix
        if cyclic:
            ends[at] = prefix
        if at < size:
            suffix = max(0, suffix + values[at])
            total += values[at]
            prefix = max(prefix, total)

    best = prefix = suffix = total = 0
    for at in range(size, -1, -1):
        arriving = peaks[at] + x
        peaks[at] = max(best, arriving + prefix)
        if cyclic:
            # Wrapping without x, and wrapping after it.
            peaks[at] = max(peaks[at], max(suffix, arriving + total) + ends[at])
            ends[at] = suffix + prefix
        if at > 0:
            prefix = max(0, prefix + values[at - 1])
            best = max(best, prefix)
            total += values[at - 1]
            suffix = max(suffix, total)

    best = suffix = total = 0
    for at in range(size + 1):
        peaks[at] = max(peaks[at], best)
        if cyclic:
            # Wrapping before x.
            peaks[at] = max(peaks[at], total + x + ends[at])
        if at < size:
            suffix = max(0, suffix + values[at])
            best = max(best, suffix)
            total += values[at]


def _insert_each(
    values: Integers,
    turns: Integers,
    size: int,
    cyclic: bool,
    placed: Integers,
    order: Integers,
    peaks: Integers,
    ends: Integers,
) -> None:
    for index in turns:
        x = values[index]
        _scan(placed[:size], x, cyclic, peaks, ends)
        chosen = int(peaks[: size + 1].argmin())
        for at in range(size, chosen, -1):
            placed[at], order[at] = placed[at - 1], order[at - 1]
        placed[chosen], order[chosen] = x, index
        size += 1
