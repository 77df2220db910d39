"""The two linear-time insertions of Corrêa, Farias and de Souza, one for each sign of the inserted cost.

`best_insertion` reaches the same peak for either sign and in cycles too. These are the published algorithms.
"""

from typing import SupportsFloat

import numpy as np

from simulator.compiling import runnable

from .costs import Costs, Integers, SequenceError, Values, checked_with
from .peaks import subsequence_of


def insertion_of_negative(costs: Costs, x: SupportsFloat) -> int:
    """An optimal index for ``x`` < 0: the one that splits a maximum scoring subsequence most evenly.

    InsertionOfNegative of Corrêa, Farias and de Souza. O(n) time and space.

    Parameters
    ----------
    costs : iterable of numbers
        Receives above 0 and sends below: a list, an array or a Series.
    x : number
        The send to insert, below 0.

    Returns
    -------
    int
        An index from 0 to n, as for ``list.insert``.

    Raises
    ------
    SequenceError
        If a cost is not a finite number or the sums could overflow, or if ``x`` is not negative.

    Examples
    --------
    >>> insertion_of_negative([-1, 2, 2, 1, 3], -9)
    3
    """
    values, cost = checked_with(costs, x)
    if cost >= 0:
        raise SequenceError(f"x: {cost} is not negative; use best_insertion, which takes either sign")
    start, stop, _ = subsequence_of(values, False)
    if stop - start < 2:
        return start
    # Each prefix and suffix of this subsequence has a positive sum, so the peak of a part is a running maximum.
    inside = values[start:stop]
    left = np.maximum.accumulate(np.cumsum(inside[:-1]))
    right = np.maximum.accumulate(np.cumsum(inside[:0:-1]))[::-1]
    return start + 1 + int(np.maximum(left, right).argmin())


def insertion_of_positive(costs: Costs, x: SupportsFloat) -> int:
    """An optimal index for ``x`` > 0: just before the last cost of the best interval, or at the very end.

    The two-phase algorithm of Corrêa, Farias and de Souza. O(n) time and space.

    Parameters
    ----------
    costs : iterable of numbers
        Receives above 0 and sends below: a list, an array or a Series.
    x : number
        The receive to insert, above 0.

    Returns
    -------
    int
        An index from 0 to n, as for ``list.insert``.

    Raises
    ------
    SequenceError
        If a cost is not a finite number or the sums could overflow, or if ``x`` is not positive.

    Examples
    --------
    >>> insertion_of_positive([5, -6, 1, -7, 4], 3)
    3
    """
    values, cost = checked_with(costs, x)
    if cost <= 0:
        raise SequenceError(f"x: {cost} is not positive; use best_insertion, which takes either sign")
    # The final 0 makes the end of the sequence the position before the last cost of an interval.
    padded = np.append(values, 0)
    positions = np.empty(len(padded), np.int64)
    scores, peaks, with_x = (np.empty_like(padded) for _ in range(3))
    count = runnable(_first_phase, len(padded), allocates=True)(padded, cost, positions, scores, peaks, with_x)
    # A score below -x keeps x out of all later intervals; cutting it there stops a huge float swallowing the rest.
    suffix_sums = np.cumsum(np.maximum(scores[:count], -2 * cost)[::-1])[::-1].copy()
    extended = np.maximum(peaks[:count], with_x[:count])
    return int(positions[runnable(_second_phase, count, allocates=True)(cost, suffix_sums, peaks, extended)])


def _first_phase(values: Values, x: float, positions: Integers, scores: Values, peaks: Values, with_x: Values) -> int:
    """For each interval: its last position, its score (N), its peak (INTSCR) and the level just after x (XSCR)."""
    count = level = best = 0
    for index in range(len(values)):
        before = level
        level += values[index]
        best = max(best, level)
        if level < 0 or index == len(values) - 1:
            positions[count], scores[count], peaks[count], with_x[count] = index, level, best, before + x
            count += 1
            level = best = 0
    return count


def _second_phase(x: float, suffix_sums: Values, peaks: Values, extended: Values) -> int:
    """The interval whose extension by x peaks lowest. In the paper the arrays are SN, INTSCR and EXTSCR."""
    queue = [0]
    for interval in range(1, len(extended)):
        distance = x + suffix_sums[queue[-1]] - suffix_sums[interval]
        while distance >= 0 and distance + peaks[interval] > extended[queue[-1]]:
            extended[queue[-1]] = distance + peaks[interval]
            if len(queue) > 1 and extended[queue[-1]] >= extended[queue[-2]]:
                queue.pop()
                distance = x + suffix_sums[queue[-1]] - suffix_sums[interval]
        if extended[interval] < extended[queue[-1]]:
            queue.append(interval)
    return queue[-1]
