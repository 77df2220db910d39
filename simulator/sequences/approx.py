"""ParametrizedSorting and ApproxSorting, from Corrêa, Farias and de Souza."""

import math
from typing import SupportsFloat

import numpy as np

from simulator.compiling import runnable

from .bounds import cover_bound
from .costs import INTEGER_LIMIT, Costs, Integers, SequenceError, Values, checked, number


def parametrized_sorting(costs: Costs, threshold: SupportsFloat) -> Integers:
    """The order that receives while the level is below ``threshold`` and otherwise sends.

    Receives keep their order, and so do sends. ``threshold`` must be at least M, the largest cost or 0. The level stays
    within ``threshold`` + M for as long as sends remain, and to the end if ``threshold`` is at least `lower_bound`.
    ParametrizedSorting of Corrêa, Farias and de Souza. O(n) time.

    Parameters
    ----------
    costs : iterable of numbers
        Receives above 0 and sends below: a list, an array or a Series.
    threshold : number
        The level from which sends go first. At least M, the largest cost or 0.

    Returns
    -------
    numpy.ndarray of int
        The positions 0 to n - 1 in their new order, like the result of ``numpy.argsort``.

    Raises
    ------
    SequenceError
        If a cost is not a finite number or the sums could overflow, or if ``threshold`` is below the largest cost.

    Examples
    --------
    >>> parametrized_sorting([2, 2, 2, -3, -3], 4).tolist()
    [0, 1, 3, 2, 4]
    """
    values, limit = checked(costs), number(threshold, "threshold")
    largest = values.max(initial=0).item()
    if limit < largest:
        raise SequenceError(f"threshold: {limit} is below the largest receive; give at least {largest}")
    return _alternation(values, float(limit) if values.dtype.kind == "f" else min(math.ceil(limit), INTEGER_LIMIT))


def approx_sorting(costs: Costs, cyclic: bool = False) -> Integers:
    """An order whose peak is at most `lower_bound` plus the largest cost, and so at most twice the optimum.

    ApproxSorting of Corrêa, Farias and de Souza, with the threshold corrected as in `lower_bound`. It may be worse
    than the order given. O(n log n) time.

    Parameters
    ----------
    costs : iterable of numbers
        Receives above 0 and sends below: a list, an array or a Series.
    cyclic : bool, default False
        Whether the sequence repeats for ever. The costs must then sum to at most 0.

    Returns
    -------
    numpy.ndarray of int
        The positions 0 to n - 1 in their new order, like the result of ``numpy.argsort``.

    Raises
    ------
    SequenceError
        If a cost is not a finite number or the sums could overflow, or if a cycle sums to more than 0.

    Examples
    --------
    >>> approx_sorting([1, 1, 1, 1, -9]).tolist()
    [0, 1, 4, 2, 3]
    """
    return approx_order(checked(costs, cyclic), cyclic)


def approx_order(values: Values, cyclic: bool) -> Integers:
    """`approx_sorting` of costs that are already checked."""
    return _alternation(values, cover_bound(values, cyclic))


def _alternation(values: Values, threshold: float) -> Integers:
    order = np.empty(len(values), np.int64)
    receives, sends = np.flatnonzero(values >= 0), np.flatnonzero(values < 0)
    runnable(_alternate, len(values), allocates=True)(values, threshold, receives, sends, order)
    return order


def _alternate(values: Values, threshold: float, receives: Integers, sends: Integers, order: Integers) -> None:
    level = received = sent = 0
    for position in range(len(values)):
        if sent == len(sends) or (level < threshold and received < len(receives)):
            order[position] = receives[received]
            received += 1
        else:
            order[position] = sends[sent]
            sent += 1
        level = max(0, level + values[order[position]])
