"""The search for one design: meet the goal, or else say what is in the way and meet the nearest goal."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

from simulator.progress import Progress
from simulator.results.design import IMPOSSIBLE, NONE_FOUND
from simulator.results.sizing import CONFIRMED, UNCONFIRMED
from simulator.synthesis.evaluation import Evaluator
from simulator.synthesis.goal import Goal
from simulator.synthesis.meeting import Found, meet
from simulator.synthesis.plan import Schedule
from simulator.synthesis.refusals import check_deadlines, check_radios
from simulator.synthesis.relaxing import relaxed, ruled_out, what_stands_in_the_way
from simulator.synthesis.steps import Steps


@dataclass(frozen=True)
class Answer:
    """The ``status`` of the goal that was ``asked``. What was ``found`` is for a nearer goal if the status says so."""

    asked: Goal
    status: str
    message: str = ""
    found: Found | None = None


def find_design(evaluator: Evaluator, asked: Goal, progress: Progress) -> Answer:
    """Return a confirmed design for the goal that is ``asked``, or else the reason and a design for the nearest goal.

    Raise `InputError` for a deadline that is shorter than any route, and `FitError` if no schedule keeps up.
    """
    site = evaluator.site
    settings = evaluator.settings
    check_radios(site, asked)
    check_deadlines(site)
    steps = Steps(progress)
    attempts = count(1)

    if (impossible := ruled_out(site, asked, settings)) is not None:
        nearest = _nearest(evaluator, asked, impossible.nearest, steps, attempts)
        return _with_nearest(Answer(asked, IMPOSSIBLE, impossible.reason), nearest)

    outcome = meet(evaluator, asked, steps, attempts)
    if isinstance(outcome, Found):
        status = CONFIRMED if outcome.verdict.confirmed else UNCONFIRMED
        return Answer(asked, status, _why_unconfirmed(outcome), outcome)

    goal = relaxed(site, outcome, settings.relaxation, settings)
    nearest = _nearest(evaluator, asked, goal, steps, attempts, start=outcome.closest.schedule)
    return _with_nearest(Answer(asked, NONE_FOUND, what_stands_in_the_way(site, outcome)), nearest)


def _nearest(
    evaluator: Evaluator, asked: Goal, goal: Goal, steps: Steps, attempts: Iterator[int], start: Schedule | None = None
) -> Found | None:
    """Meet a ``goal`` near the one ``asked``, or relax it by ever larger steps. Return None if none of use is met."""
    settings = evaluator.settings
    for relaxation in range(1, settings.relaxations + 1):
        has_given_up_all_traffic = goal.loss >= 1 > asked.loss
        if has_given_up_all_traffic:
            break
        outcome = meet(evaluator, goal, steps, attempts, start)
        if isinstance(outcome, Found):
            return outcome
        start = outcome.closest.schedule
        goal = relaxed(evaluator.site, outcome, settings.relaxation ** (relaxation + 1), settings)
    return None


def _with_nearest(answer: Answer, nearest: Found | None) -> Answer:
    """Add the design for the ``nearest`` goal to an ``answer``. If that meets the goal asked after all, say so."""
    if nearest is None:
        return answer
    if _confirms(nearest, answer.asked):
        estimates = dict(zip(answer.asked.constraints, nearest.verdict.estimates.values(), strict=True))
        # The baseline was held to the nearer goal, so it says nothing of this one.
        found = Found(answer.asked, nearest.schedule, replace(nearest.verdict, estimates=estimates))
        return Answer(answer.asked, CONFIRMED, found=found)
    return replace(answer, message=f"{answer.message} {_why_unconfirmed(nearest)}".strip(), found=nearest)


def _confirms(found: Found, goal: Goal) -> bool:
    """Return whether the fresh seeds measured the very figures that another ``goal`` limits, and met its limits."""
    pairs = zip(found.verdict.estimates.items(), goal.constraints, strict=True)
    return found.verdict.confirmed and all(
        replace(measured, limit=wanted.limit) == wanted and estimate.upper <= wanted.limit
        for (measured, estimate), wanted in pairs
    )


def _why_unconfirmed(found: Found) -> str:
    return "" if found.verdict.confirmed else f"It is not confirmed: {found.verdict.obstacle}"
