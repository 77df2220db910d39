"""Order a sequence by a named policy, and say how far the result can be from the optimum."""

import warnings
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from .approx import approx_order
from .bounds import cover_bound
from .costs import Costs, Integers, SequenceError, Values, checked, scalar
from .grid import on_grid
from .insertion import repeated_insertion
from .peaks import peak_of
from .search import BEST_BUDGET, EXACT_BUDGET, QUICK_INSERTION, Search

POLICIES = ("identity", "random", "approx", "iss", "best", "exact")
_SEARCHES = ("best", "exact")
_MOST_STEPS = 2**60


class BudgetWarning(UserWarning):
    """``order(costs, "exact")`` ran out of steps before it could prove its order optimal."""


@dataclass(frozen=True, eq=False)
class Solution:
    """An ``order`` (a permutation of the indices), its ``peak``, and a ``lower_bound`` that no order can beat."""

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
    """A permutation of the positions 0 to n - 1, as an array like that of ``numpy.argsort``.

    `solve` describes the policies, ``seed`` and ``budget``. If ``exact`` runs out of steps, this returns the best order
    found and issues a `BudgetWarning`.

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
    - ``iss`` inserts each cost at its best position, largest magnitude first: a heuristic, in O(n²) time.
    - ``best`` searches on from those, and is never worse than ``identity``, ``approx`` or ``iss``.
    - ``exact`` goes on with branch and bound until the order is proved optimal or the steps run out.

    ``budget`` limits the search of the last two, in steps of roughly 10 ns; the time of ``iss`` comes on top. The
    same arguments give the same result.

    >>> solution = solve([4, 4, 4, -2, -9], "exact")
    >>> solution.peak, solution.lower_bound, solution.optimal
    (6, 6, True)
    """
    _check_options(policy, seed, budget)
    values, cyclic = checked(costs, cyclic), bool(cyclic)
    if policy not in _SEARCHES:
        return _solution(values, _construct(values, policy, cyclic, seed), cyclic, cover_bound(values, cyclic))

    grid = on_grid(values, cyclic)
    search = Search(grid, cyclic, int(seed))
    run, default = (search.improve, BEST_BUDGET) if policy == "best" else (search.prove, EXACT_BUDGET)
    run(default if budget is None else min(int(budget), _MOST_STEPS))
    bound = np.inf if search.closed else scalar((search.bound - grid.tolerance) * grid.unit, values)
    found = [grid.restore(search.order)]
    if values.dtype.kind == "f":
        # Orders that tie on the grid can differ in the last bit of a float.
        rivals = ("identity", "approx", "iss") if len(values) <= QUICK_INSERTION else ("identity", "approx")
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
    grid = on_grid(values, cyclic)
    return grid.restore(repeated_insertion(grid.values, cyclic))


def _solution(values: Values, permutation: Integers, cyclic: bool, bound: float) -> Solution:
    peak = peak_of(values[permutation], cyclic)
    return Solution(permutation, peak, min(bound, peak))


def _check_options(policy: str, seed: int, budget: int | None) -> None:
    if policy not in POLICIES:
        raise SequenceError(f"policy: {policy!r} is unknown; choose from {', '.join(POLICIES)}")
    for name, value in ("seed", seed), ("budget", 0 if budget is None else budget):
        if not isinstance(value, Integral) or value < 0:
            raise SequenceError(f"{name}: {value!r} is not allowed; give an integer of 0 or more")
