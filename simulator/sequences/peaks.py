"""Kadane's algorithm: the peak, the subsequence that reaches it, and the partition into intervals."""

from typing import Any, NamedTuple

import numpy as np

from simulator.compiling import runnable

from .costs import Costs, Integers, Values, checked, scalar


class Subsequence(NamedTuple):
    """The contiguous costs ``costs[start:stop]``, and their sum.

    Attributes
    ----------
    start : int
        The index of the first.
    stop : int
        The index after the last. In a cycle it may pass the end: take indices modulo the length.
    score : int or float
        Their sum.

    Examples
    --------
    >>> max_subsequence([3, -9, 2, 2], cyclic=True)
    Subsequence(start=2, stop=5, score=7)
    """

    start: int
    stop: int
    score: float


def peak(costs: Costs, cyclic: bool = False) -> float:
    """The largest sum of contiguous costs, at least 0: the buffer that ``level = max(0, level + cost)`` needs.

    O(n) time, by Kadane's algorithm.

    Parameters
    ----------
    costs : iterable of numbers
        Receives above 0 and sends below: a list, an array or a Series.
    cyclic : bool, default False
        Whether the sequence repeats for ever. The costs must then sum to at most 0.

    Returns
    -------
    int or float
        The peak, an integer if all the costs are.

    Raises
    ------
    SequenceError
        If a cost is not a finite number or the sums could overflow, or if a cycle sums to more than 0.

    Examples
    --------
    >>> peak([3, -9, 2, 2])
    4
    >>> peak([3, -9, 2, 2], cyclic=True)
    7
    """
    return peak_of(checked(costs, cyclic), cyclic)


def max_subsequence(costs: Costs, cyclic: bool = False) -> Subsequence:
    """The first subsequence to reach the peak, with no prefix or suffix that it could do without.

    It is empty if no cost is positive. O(n) time, by Kadane's algorithm.

    Parameters
    ----------
    costs : iterable of numbers
        Receives above 0 and sends below: a list, an array or a Series.
    cyclic : bool, default False
        Whether the sequence repeats for ever. The costs must then sum to at most 0.

    Returns
    -------
    Subsequence
        Its ``score`` is the peak.

    Raises
    ------
    SequenceError
        If a cost is not a finite number or the sums could overflow, or if a cycle sums to more than 0.

    Examples
    --------
    >>> max_subsequence([1, -1, 2, -1, 3, 0, -9])
    Subsequence(start=2, stop=5, score=4)
    """
    return subsequence_of(checked(costs, cyclic), cyclic)


def intervals(costs: Costs, cyclic: bool = False) -> list[Subsequence]:
    """The partition into intervals of Corrêa, Farias and de Souza: each ends where its sum first falls below 0.

    Only the last may have a sum of 0 or more. A cycle is cut where its buffer is empty. O(n) time.

    Parameters
    ----------
    costs : iterable of numbers
        Receives above 0 and sends below: a list, an array or a Series.
    cyclic : bool, default False
        Whether the sequence repeats for ever. The costs must then sum to at most 0.

    Returns
    -------
    list of Subsequence
        The intervals in order. Together they hold every cost once.

    Raises
    ------
    SequenceError
        If a cost is not a finite number or the sums could overflow, or if a cycle sums to more than 0.

    Examples
    --------
    >>> [tuple(interval) for interval in intervals([2, -3, -1, 4, -4, 1])]
    [(0, 2, -1), (2, 3, -1), (3, 6, 1)]
    """
    values = checked(costs, cyclic)
    stops, scores = _partition(values)
    offset = 0
    if cyclic and len(stops) > 1 and scores[-1] >= 0:
        offset = stops[-2]
        stops, scores = _partition(np.roll(values, -offset))
    size = len(values)
    starts = [(offset + start) % size for start in [0, *stops][:-1]]
    lengths = np.diff(stops, prepend=0).tolist()
    return [Subsequence(at, at + length, score) for at, length, score in zip(starts, lengths, scores, strict=True)]


def peak_of(values: Values, cyclic: bool) -> float:
    """`peak` of costs that are already checked."""
    return subsequence_of(values, cyclic).score


def subsequence_of(values: Values, cyclic: bool) -> Subsequence:
    """`max_subsequence` of costs that are already checked."""
    start, stop, score = runnable(_kadane, len(values), allocates=True)(values, bool(cyclic))
    return Subsequence(start, stop, scalar(score, values))


def _partition(values: Values) -> tuple[list[int], list[float]]:
    stops, scores = np.empty(len(values), np.int64), np.empty(len(values), values.dtype)
    count = runnable(_cut, len(values), allocates=True)(values, stops, scores)
    return stops[:count].tolist(), scores[:count].tolist()


def _kadane(values: Values, cyclic: bool) -> tuple[int, int, Any]:
    size = len(values)
    level = best = start = best_start = best_stop = 0
    for index in range(size):
        level += values[index]
        if level > best:
            best, best_start, best_stop = level, start, index + 1
        start = index + 1 if level <= 0 else start
        level = max(level, 0)
    # A second lap differs from the first only until the buffer empties, and a whole lap adds nothing.
    for index in range(start if cyclic else 0):
        level += values[index]
        if level <= 0:
            break
        if level > best:
            best, best_start, best_stop = level, start, size + index + 1
    return best_start, best_stop, best


def _cut(values: Values, stops: Integers, scores: Values) -> int:
    count = level = 0
    for index in range(len(values)):
        level += values[index]
        if level < 0 or index == len(values) - 1:
            stops[count], scores[count] = index + 1, level
            count += 1
            level = 0
    return count
