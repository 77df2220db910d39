"""Why a goal is not met, and the nearest goal to try in its place."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from simulator.synthesis.diagnosis import Diagnosis
from simulator.synthesis.goal import Goal
from simulator.synthesis.meeting import Missed
from simulator.synthesis.settings import DesignSettings
from simulator.synthesis.site import Site
from simulator.synthesis.targets import Targets
from simulator.synthesis.targets.base import Miss


class RuledOut(NamedTuple):
    """The ``reason`` why no schedule can meet a goal, in sentences, and the ``nearest`` goal that one might."""

    reason: str
    nearest: Goal


def ruled_out(site: Site, goal: Goal, settings: DesignSettings) -> RuledOut | None:
    """Return why the ``goal`` is impossible, if the floor of some constraint lies above its limit."""
    # No schedule reaches a floor, so the nearest goal starts two steps beyond it.
    factor = settings.relaxation**2
    constraints = list(goal.constraints)
    reasons = []
    for target in Targets(site, goal):
        too_tight = []
        for place, constraint, floor in zip(target.places, target.constraints, target.floors(), strict=True):
            if floor.value > constraint.limit:
                too_tight.append((constraint, floor))
                constraints[place] = target.past_floor(constraint, floor, factor)
        if too_tight:
            reasons.append(target.why_impossible(too_tight))
    return RuledOut(" ".join(reasons), replace(goal, constraints=tuple(constraints))) if reasons else None


def what_stands_in_the_way(site: Site, missed: Missed) -> str:
    """Say in sentences what kept the closest schedule from the constraint that it missed most, and the remedy."""
    place = int(missed.violations.argmax())
    target = next(target for target in Targets(site, missed.goal) if place in target.places)
    diagnosis = Diagnosis(site, missed.closest.sample, missed.crowded_link)
    return target.why_missed(missed.goal.constraints[place], missed.aims[place], diagnosis)


def relaxed(site: Site, missed: Missed, factor: float, settings: DesignSettings) -> Goal:
    """Return the goal with each ``missed`` constraint at that ``factor`` beyond what the closest schedule meets."""
    constraints = list(missed.goal.constraints)
    violations = missed.violations
    for target in Targets(site, missed.goal):
        for place, constraint in zip(target.places, target.constraints, strict=True):
            if violations[place] > 1:
                miss = Miss(missed.closest.sample, float(missed.closest.figures[place]), float(violations[place]))
                constraints[place] = target.relaxed(constraint, miss, factor, settings)
    return replace(missed.goal, constraints=tuple(constraints))
