"""Order a sequence by a named policy, and say how far the result can be from the optimum."""

import warnings
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from .approx import approx_order
from .bounds import cover_bound
from .costs import Costs, Integers, SequenceError, Values, checked, scalar
from .insertion import repeated_insertion
from .paired import paired, paired_order
from .peaks import peak_of
from .scaling import scale
from .search import BEST_BUDGET, EXACT_BUDGET, QUICK_INSERTION, SequenceSearch

POLICIES = ("identity", "random", "approx", "iss", "best", "exact", "paired")
_SEARCHES = ("best", "exact")
_MOST_STEPS = 2**60


class BudgetWarning(UserWarning):
    """``order(costs, "exact")`` ran out of steps before it could prove its order optimal.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     _ = order([5] * 6 + [-3] * 10, "exact", cyclic=True, budget=0)
    >>> caught[0].category is BudgetWarning
    True
    """


@dataclass(frozen=True, eq=False)
class Solution:
    """What `solve` found.

    Attributes
    ----------
    order : numpy.ndarray of int
        The positions 0 to n - 1 in their new order.
    peak : int or float
        The buffer that this order needs.
    lower_bound : int or float
        A peak that no order can beat.

    Examples
    --------
    >>> solution = solve([2, 2, -2, -2])
    >>> solution.order.tolist(), solution.peak, solution.optimal
    ([0, 2, 1, 3], 2, True)
    """

    order: Integers
    peak: float
    lower_bound: float

    @property
    def optimal(self) -> bool:
        """Whether the order is proved optimal. An order may be optimal without proof."""
        return self.peak == self.lower_bound


def order(
    costs: Costs, policy: str = "approx", cyclic: bool = False, *, seed: int = 0, budget: int | None = None
) -> Integers:
    """An order of the costs that needs little buffer. Use `solve` to get its peak and a lower bound too.

    Parameters
    ----------
    costs : iterable of numbers
        Receives above 0 and sends below: a list, an array or a Series.
    policy : {"identity", "random", "approx", "paired", "iss", "best", "exact"}, default "approx"
        The method; `solve` describes each.
    cyclic : bool, default False
        Whether the sequence repeats for ever. The costs must then sum to at most 0.
    seed : int, default 0
        Fixes ``random`` and the searches.
    budget : int, optional
        The steps of search for ``best`` and ``exact``, of roughly 10 ns each. By default 120 and 1,000 million.

    Returns
    -------
    numpy.ndarray of int
        The positions 0 to n - 1 in their new order, like the result of ``numpy.argsort``.

    Raises
    ------
    SequenceError
        If a cost is not a finite number or the sums could overflow, if a cycle sums to more than 0, or if ``policy``,
        ``seed`` or ``budget`` is not allowed.

    Warns
    -----
    BudgetWarning
        If ``exact`` runs out of steps. The best order found is still returned.

    Examples
    --------
    >>> costs = [3, 3, 2, 2, -5, -5]
    >>> [costs[i] for i in order(costs)]
    [3, 3, -5, 2, 2, -5]
    """
    _check_options(policy, seed, budget)
    if policy not in _SEARCHES:
        return _construct(checked(costs, cyclic), policy, bool(cyclic), seed)
    solution = solve(costs, policy, cyclic, seed=seed, budget=budget)
    if policy == "exact" and not solution.optimal:
        warnings.warn(
            f"exact ran out of steps with a peak of {solution.peak} and a lower bound of {solution.lower_bound}; "
            "raise budget, or call solve to get both without a warning",
            BudgetWarning,
            stacklevel=2,
        )
    return solution.order


def solve(
    costs: Costs, policy: str = "best", cyclic: bool = False, *, seed: int = 0, budget: int | None = None
) -> Solution:
    """Order the costs by ``policy``, and return the order with its peak and the best lower bound proved.

    - ``identity`` keeps the order and ``random`` shuffles it.
    - ``approx`` is `approx_sorting`: within twice the optimum, in O(n log n) time.
    - ``paired`` pairs large receives with large sends: within 3/2 of the optimum, in little more than a sort's time.
    - ``iss`` inserts each cost at its best position, largest magnitude first: a heuristic, in O(n²) time.
    - ``best`` searches on from those, and is never worse than ``identity``, ``approx``, ``paired`` or ``iss``.
    - ``exact`` goes on with branch and bound until the order is proved optimal or the steps run out.

    The last two also run ``iss``, whose time is outside their budget. The same arguments give the same result.

    Parameters
    ----------
    costs : iterable of numbers
        Receives above 0 and sends below: a list, an array or a Series.
    policy : {"identity", "random", "approx", "paired", "iss", "best", "exact"}, default "best"
        The method, as above.
    cyclic : bool, default False
        Whether the sequence repeats for ever. The costs must then sum to at most 0.
    seed : int, default 0
        Fixes ``random`` and the searches.
    budget : int, optional
        The steps of search for ``best`` and ``exact``, of roughly 10 ns each. By default 120 and 1,000 million.

    Returns
    -------
    Solution
        The order, its peak and the bound, and whether they prove it optimal.

    Raises
    ------
    SequenceError
        If a cost is not a finite number or the sums could overflow, if a cycle sums to more than 0, or if ``policy``,
        ``seed`` or ``budget`` is not allowed.

    Examples
    --------
    >>> solution = solve([4, 4, 4, -2, -9], "exact")
    >>> solution.peak, solution.lower_bound, solution.optimal
    (6, 6, True)
    """
    _check_options(policy, seed, budget)
    values, cyclic = checked(costs, cyclic), bool(cyclic)
    scaled = scale(values, cyclic)
    if policy not in _SEARCHES:
        bound = scalar((paired(scaled.values, cyclic).bound - scaled.tolerance) * scaled.unit, values)
        return _solution(
            values, _construct(values, policy, cyclic, seed), cyclic, max(bound, cover_bound(values, cyclic))
        )

    search = SequenceSearch(scaled, cyclic, int(seed))
    run, default = (search.improve, BEST_BUDGET) if policy == "best" else (search.prove, EXACT_BUDGET)
    run(default if budget is None else min(int(budget), _MOST_STEPS))
    bound = np.inf if search.closed else scalar((search.bound - scaled.tolerance) * scaled.unit, values)
    found = [scaled.restore(search.order)]
    if not search.closed and values.dtype.kind != "f":
        found.append(paired_order(values, cyclic))  # its guess can differ with the unit
    if values.dtype.kind == "f":
        # Orders that tie once scaled can differ in the last bit of a float.
        rivals = ("identity", "approx", "paired", "iss")[: None if len(values) <= QUICK_INSERTION else -1]
        found += [_construct(values, rival, cyclic, seed) for rival in rivals]
    lowest = min(found, key=lambda permutation: peak_of(values[permutation], cyclic))
    return _solution(values, lowest, cyclic, max(bound, cover_bound(values, cyclic)))


def _construct(values: Values, policy: str, cyclic: bool, seed: int) -> Integers:
    if policy == "identity":
        return np.arange(len(values))
    if policy == "random":
        return np.random.default_rng(seed).permutation(len(values))
    if policy == "approx":
        return approx_order(values, cyclic)
    if policy == "paired":
        return paired_order(values, cyclic)
    scaled = scale(values, cyclic)
    return scaled.restore(repeated_insertion(scaled.values, cyclic))


def _solution(values: Values, permutation: Integers, cyclic: bool, bound: float) -> Solution:
    peak = peak_of(values[permutation], cyclic)
    return Solution(permutation, peak, min(bound, peak))


def _check_options(policy: str, seed: int, budget: int | None) -> None:
    if policy not in POLICIES:
        raise SequenceError(f"policy: {policy!r} is unknown; choose from {', '.join(POLICIES)}")
    for name, value in ("seed", seed), ("budget", 0 if budget is None else budget):
        if not isinstance(value, Integral) or value < 0:
            raise SequenceError(f"{name}: {value!r} is not allowed; give an integer of 0 or more")
