"""The schedules that have been simulated for one goal, from whichever source, and the aims that they are held to."""

from __future__ import annotations

import math

import numpy as np

from simulator.arrays import Floats
from simulator.synthesis.evaluation import Evaluator
from simulator.synthesis.goal import Goal
from simulator.synthesis.plan import Candidate, Layout, Plan, Schedule
from simulator.synthesis.targets import Targets


class Trials:
    """Keeps the candidates, and says which is best.

    Attributes
    ----------
    aims : array
        For each constraint, the figure that a candidate must stay within. It lies so far below the limit that fresh
        seeds can confirm it, and at least half way up from the floor that no schedule gets below.
    """

    def __init__(self, evaluator: Evaluator, goal: Goal) -> None:
        self.site = evaluator.site
        self.settings = evaluator.settings
        self.goal = goal
        self._evaluator = evaluator
        self._candidates: dict[tuple[Layout, bytes], Candidate] = {}

        targets = Targets(self.site, goal)
        self._floors = targets.joined([np.array([floor.value for floor in each.floors()]) for each in targets])
        shares = targets.joined([np.full(len(each.places), each.aim_share(self.settings)) for each in targets])
        self.aims: Floats = np.maximum(shares * goal.limits, (self._floors + goal.limits) / 2)

    def simulate(self, schedule: Schedule) -> Candidate:
        """Return the candidate for a ``schedule``, which is simulated and kept unless it is known."""
        if (known := self.find(schedule.plan, schedule.layout)) is not None:
            return known
        can_win = schedule.cost < self.cost_to_beat()
        precision = self.settings.precision if can_win else self.settings.rough_precision
        candidate = self._evaluator.evaluate(schedule, self.goal, self.aims, precision)
        self.keep(candidate)
        return candidate

    def find(self, plan: Plan, layout: Layout) -> Candidate | None:
        return self._candidates.get((layout, plan.cells.tobytes()))

    def keep(self, candidate: Candidate) -> None:
        """Keep a ``candidate``, in place of anything that was known of its schedule."""
        schedule = candidate.schedule
        self._candidates[schedule.layout, schedule.plan.cells.tobytes()] = candidate

    def violation(self, candidate: Candidate) -> float:
        """Return the factor by which a ``candidate`` misses the aim that it misses most."""
        return float(candidate.violations(self.goal, self.aims).max())

    def passes(self, candidate: Candidate) -> bool:
        return self.violation(candidate) <= 1

    def cost_to_beat(self) -> float:
        """Return the cost of the cheapest candidate that passes, which is infinite if none does."""
        return min((each.schedule.cost for each in self._candidates.values() if self.passes(each)), default=math.inf)

    def best(self) -> Candidate | None:
        """Return the cheapest candidate that passes, or else the one that misses by least, if there is any."""

        def rank(candidate: Candidate) -> tuple[float, float, float]:
            violation = self.violation(candidate)
            return max(1, violation), candidate.schedule.cost, violation

        return min(self._candidates.values(), key=rank, default=None)

    def long_shot(self) -> Candidate | None:
        """Return a candidate that does not pass, but may well be confirmed and would save much over the best that does.

        Without this, proposals that all miss their aims by a hair would give way to a baseline of far more cells.
        """
        cost_to_beat = self.cost_to_beat()
        if math.isinf(cost_to_beat):  # so `best` is the one that misses by least
            return None
        highest_cost = (1 - self.settings.long_shot_saving) * cost_to_beat
        hopeful = [
            each
            for each in self._candidates.values()
            if each.schedule.cost < highest_cost and (each.figures <= self.aims).all() and not each.is_refuted
        ]
        return min(hopeful, key=self.violation, default=None)

    def aim_lower(self, refuted: Candidate) -> None:
        """Lower the aims that a candidate missed on fresh seeds, or else its tightest, so that it passes no more."""
        violations = refuted.violations(self.goal, self.aims)
        is_missed = violations >= min(1, violations.max())
        is_avoidable = refuted.figures > self._floors
        start = np.where(is_avoidable, np.minimum(self.aims, refuted.figures), self.aims)
        lowered = self._floors + self.settings.retreat * (start - self._floors)
        self.aims = np.where(is_missed, lowered, self.aims)
