"""Meeting one goal: the cheapest schedule that seems to, and the verdict of fresh seeds on it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from simulator.arrays import Floats
from simulator.estimation.confirmation import Confirmation
from simulator.network.links import Link
from simulator.synthesis.baseline import Baseline, try_baselines
from simulator.synthesis.daisy_chains import try_daisy_chains
from simulator.synthesis.evaluation import Evaluator
from simulator.synthesis.goal import Goal
from simulator.synthesis.plan import Candidate, Schedule
from simulator.synthesis.proposals import Proposer
from simulator.synthesis.steps import Steps
from simulator.synthesis.trials import Trials


@dataclass(frozen=True)
class Found:
    """A ``schedule`` that is confirmed for the ``goal``, or that met it on the search's seeds at least."""

    goal: Goal
    schedule: Schedule
    verdict: Confirmation
    baseline: Baseline | None = None


@dataclass(frozen=True)
class Missed:
    """No schedule met the ``goal``. The ``closest`` missed the search's ``aims`` by least."""

    goal: Goal
    closest: Candidate
    aims: Floats
    crowded_link: Link | None  # the last for which interference left no room

    @property
    def violations(self) -> Floats:
        """The factor by which the closest schedule misses each aim."""
        return self.closest.violations(self.goal, self.aims)


def meet(
    evaluator: Evaluator, goal: Goal, steps: Steps, attempts: Iterator[int], start: Schedule | None = None
) -> Found | Missed:
    """Put schedules from every source on trial, and confirm the best. If fresh seeds refute it, aim lower and go on.

    ``attempts`` numbers the confirmations, which share one risk. ``start`` is a schedule that may already do. Raise
    `FitError` if no schedule fits the slotframe.
    """
    trials = Trials(evaluator, goal)
    proposer = Proposer(trials, steps)
    if start is not None:
        proposer.learn(trials.simulate(start))

    attempts_left = evaluator.settings.attempts
    while True:
        proposer.propose()
        steps.begin("trying simple patterns")
        try_daisy_chains(trials, proposer.calibration)
        baseline = try_baselines(trials)
        best = trials.best()
        if best is None:
            raise proposer.nothing_fits()
        # A candidate that misses only the aims may still be confirmed.
        if (best.figures > goal.limits).any():
            return Missed(goal, best, trials.aims, proposer.crowded_link)

        # Half the attempts are kept for candidates that pass.
        can_afford_a_long_shot = 2 * attempts_left > evaluator.settings.attempts + 1
        long_shot = trials.long_shot() if can_afford_a_long_shot else None
        schedule = (long_shot or best).schedule
        steps.begin("confirming on fresh seeds")
        seen, verdict = evaluator.confirm(schedule, goal, next(attempts))
        attempts_left -= 1
        if verdict.confirmed:
            return Found(goal, schedule, verdict, baseline)
        seen = proposer.learn(seen)
        if long_shot is not None:
            continue
        seemed_enough = trials.passes(best) or trials.passes(seen)
        if not seemed_enough:
            return Missed(goal, seen, trials.aims, proposer.crowded_link)
        is_worth_another_attempt = verdict.more_room_may_help and attempts_left > 0
        if not is_worth_another_attempt:
            return Found(goal, schedule, verdict, baseline)
        trials.aim_lower(seen)
