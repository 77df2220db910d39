"""Close the gap between the best order found and the best bound proved."""

import random
from itertools import cycle

import numpy as np

from .annealing import anneal
from .approx import approx_order
from .bounds import crowding_bound
from .branching import MOST_REMAINDERS, descend, remainders
from .costs import Integers
from .insertion import repeated_insertion
from .paired import paired
from .peaks import peak_of
from .scaling import ScaledCosts

BEST_BUDGET = 120_000_000
EXACT_BUDGET = 1_000_000_000
# Up to this many costs, repeated insertion takes less time than the search.
QUICK_INSERTION = 12_000

# Enough steps to settle most sequences of ten costs, and few enough to interpret.
_GLANCE = 20_000
# Fewer steps than this do more good in branch and bound than in annealing.
_LEAST_ANNEALING = 500_000
_ROUND_STEPS_PER_COST = 5_000
# The heats that rounds of annealing take in turn, as shares of the gain that they aim at.
_HEATS = (0.3, 0.1, 1.0, 0.05)
# That gain counts up to this share of the bound: more heat would melt the order.
_HOTTEST = 0.005


class SequenceSearch:
    """The best ``order`` so far, its ``peak`` and the best ``bound``, in scaled costs. Each method narrows the gap."""

    def __init__(self, scaled: ScaledCosts, cyclic: bool, seed: int) -> None:
        self.values, self.tolerance, self.cyclic = scaled.values, scaled.tolerance, cyclic
        self.random = random.Random(seed)
        self._paired = paired(self.values, cyclic)
        self.bound = max(self._paired.bound, crowding_bound(self.values, cyclic))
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
        self.offer(self._paired.order)
        # Repeated insertion is a good start, but when it costs more than the search it is kept as a last resort.
        insert_first = len(self.values) <= QUICK_INSERTION
        if insert_first and not self.closed:
            self.offer(repeated_insertion(self.values, self.cyclic))
        self._branch(self.peak, min(_GLANCE, budget // 2))
        # At the bound there is little room to waste, so the tree is narrow.
        self._branch(self.bound + self.tolerance, budget // 20)
        self._branch(self.peak, budget // 20)
        if not self.closed:
            # Where branch and bound can finish, annealing only has to give it a good start.
            self._anneal(min((budget - self.steps) * 9 // 10, remainders(self.values, self.peak)))
        self._branch(self.peak, budget - self.steps)
        if not insert_first and not self.closed:
            self.offer(repeated_insertion(self.values, self.cyclic))

    def prove(self, budget: int) -> None:
        """The policy ``exact``: `improve`, then branch and bound, and failing that raise the bound by bisection."""
        self.improve(min(BEST_BUDGET, budget // 2))
        if not self.closed and remainders(self.values, self.peak) > MOST_REMAINDERS:
            self._anneal((budget - self.steps) // 2)
            return
        self._branch(self.peak, (budget - self.steps) * 3 // 4)
        too_hard = self.peak - self.tolerance - 1
        while self.bound < too_hard and not self.closed and budget - self.steps > len(self.values):
            threshold = (self.bound + too_hard) // 2
            self._branch(threshold, (budget - self.steps + 2) // 3)
            too_hard = min(too_hard if self.bound > threshold else threshold, self.peak - self.tolerance - 1)

    def _branch(self, threshold: int, budget: int) -> None:
        """Look for orders that are within ``threshold`` and better than the best, or prove that there are none."""
        if self.closed or budget < len(self.values):
            return
        threshold = min(threshold, self.peak - 1 - self.tolerance)
        order, bound, steps = descend(self.values, self.cyclic, threshold, self.bound, self.tolerance, budget)
        self.steps += steps
        self.bound = max(self.bound, bound)
        if order is not None:
            self.offer(order)

    def _anneal(self, budget: int) -> None:
        """Aim at the bound, which evens out the whole order, then at ever smaller gains, and then start over."""
        stop = self.steps + budget
        length = min(budget // 3, _ROUND_STEPS_PER_COST * len(self.values))
        if budget < _LEAST_ANNEALING or length <= len(self.values):
            return
        order, gain = self.order, 0
        for heat in cycle(_HEATS):
            if self.closed or self.steps + length > stop:
                return
            gap = self.peak - self.bound - self.tolerance
            if not gap // 100 < gain <= gap:
                gain = gap
            capacity, warmth = self.peak - gain, heat * min(gain, self.bound * _HOTTEST)
            seed = self.random.getrandbits(31)
            order, steps = anneal(self.values, order, self.cyclic, capacity, warmth, seed, length)
            self.steps += steps
            self.offer(order)
            if self.peak > capacity:
                gain = (self.peak - capacity) // 2
