"""Close the gap between the best order found and the best bound proved."""

import random

import numpy as np

from .annealing import anneal
from .approx import approx_order
from .bounds import cover_bound, crowding_bound
from .branching import descend
from .costs import Integers
from .grid import Grid
from .insertion import repeated_insertion
from .peaks import peak_of

BEST_BUDGET = 300_000_000
EXACT_BUDGET = 3_000_000_000
# Enough to settle most sequences of a dozen costs, and little enough to interpret.
_GLANCE = 20_000


class Search:
    """The best ``order`` so far, its ``peak`` and the best ``bound``, all on the grid. Each method narrows the gap."""

    def __init__(self, grid: Grid, cyclic: bool, seed: int) -> None:
        self.values, self.tolerance, self.cyclic = grid.values, grid.tolerance, cyclic
        self.random = random.Random(seed)
        self.bound = max(int(cover_bound(self.values, cyclic)), crowding_bound(self.values, cyclic))
        self.order = np.arange(len(self.values))
        self.peak = int(peak_of(self.values, cyclic))
        self.steps = 0

    @property
    def closed(self) -> bool:
        """Whether the order is proved optimal."""
        return self.peak <= self.bound + self.tolerance

    def offer(self, order: Integers) -> None:
        """Keep ``order`` if it is the best so far."""
        peak = int(peak_of(self.values[order], self.cyclic))
        if peak < self.peak:
            self.order, self.peak = order, peak

    def improve(self, budget: int) -> None:
        """The policy ``best``: the constructions, then annealing between short runs of branch and bound."""
        self.offer(approx_order(self.values, self.cyclic))
        if not self.closed:
            self.offer(repeated_insertion(self.values, self.cyclic))
        self._branch(self.peak - 1, min(_GLANCE, budget // 2))
        self._anneal((budget - self.steps) * 7 // 10)
        self._branch(self.bound + self.tolerance, (budget - self.steps) // 2)
        self._branch(self.peak - 1, budget - self.steps)

    def prove(self, budget: int) -> None:
        """The policy ``exact``: `improve`, then branch and bound, and failing that raise the bound by bisection."""
        self.improve(min(BEST_BUDGET, budget // 2))
        self._branch(self.peak - 1, (budget - self.steps) * 3 // 4)

    def _branch(self, threshold: int, budget: int) -> None:
        if self.closed or budget <= 0:
            return
        threshold = min(threshold, self.peak - 1 - self.tolerance)
        order, bound, steps = descend(self.values, self.cyclic, threshold, self.bound, self.tolerance, budget)
        self.steps += steps
        self.bound = max(self.bound, bound)
        if order is not None:
            self.offer(order)

    def _anneal(self, budget: int) -> None:
        stop = self.steps + budget
        low = self.bound
        order = self.order
        while not self.closed and self.steps < stop:
            target = (low + self.peak) // 2
            order, steps = anneal(
                self.values,
                order,
                self.cyclic,
                target,
                0.05 * (self.peak - target),
                self.random.getrandbits(31),
                budget // 20,
            )
            self.steps += steps
            self.offer(order)
            if self.peak > target:
                low = target + 1
            if low >= self.peak:
                low = self.bound
