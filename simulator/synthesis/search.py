"""The search for one goal: a confirmed design, or what is in the way and the nearest goal that is met."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Floats
from simulator.estimation.confirmation import Confirmation
from simulator.progress import Progress, part
from simulator.results.design import IMPOSSIBLE, NONE_FOUND
from simulator.results.sizing import CONFIRMED, UNCONFIRMED
from simulator.synthesis import obstacles
from simulator.synthesis.allocation import allocate
from simulator.synthesis.baseline import Baseline, best_baseline
from simulator.synthesis.calibration import Calibration
from simulator.synthesis.diagnosis import nothing_fits, what_stands_in_the_way
from simulator.synthesis.evaluation import Candidate, Evaluator
from simulator.synthesis.goal import Goal
from simulator.synthesis.model import Model
from simulator.synthesis.objectives import FewestCells
from simulator.synthesis.routes import search_routes
from simulator.synthesis.slotframes import NoRoom, fitted_slotframe


@dataclass(frozen=True)
class Answer:
    """``candidate`` is for the goal ``reached``, which is not the one ``asked`` if the status says so."""

    asked: Goal
    reached: Goal
    status: str
    message: str = ""
    candidate: Candidate | None = None
    confirmation: Confirmation | None = None
    baseline: Baseline | None = None


def find_design(evaluator: Evaluator, asked: Goal, progress: Progress) -> Answer:
    """Simulate proposals until none is left. Then confirm the best, or relax the goal and go on."""
    settings = evaluator.settings
    obstacles.check_radios(evaluator.site, asked)
    floors = obstacles.floors(evaluator.site, asked)
    ruled_out = {n: floor for n, floor in enumerate(floors) if floor.value > asked.constraints[n].limit}
    goal = asked.relaxed({n: settings.relaxation**2 * floor.value for n, floor in ruled_out.items()})
    status, message = IMPOSSIBLE if ruled_out else "", obstacles.summed_up(asked, ruled_out)
    search = _Search(evaluator, goal, np.array([floor.value for floor in floors]), progress)
    attempt = relaxations = 0

    while relaxations <= settings.relaxations and not goal.loss >= 1 > asked.loss:
        if search.try_next():
            continue
        best, attempt = search.best(), attempt + 1
        seemed_enough = search.violation(best) <= 1
        if (best.figures <= goal.limits).all():  # even if it misses the aims, it may be confirmed
            search.tell("confirming on fresh seeds")
            seen, verdict = evaluator.confirm(best, goal, attempt)
            if seemed_enough and verdict.more_room_may_help and attempt < settings.attempts:
                search.reject(best, seen)
                continue
            if verdict.confirmed and all(np.array([each.upper for each in verdict.estimates]) <= asked.limits):
                search.model.goal, goal, status, message = asked, asked, "", ""  # whatever was thought of it before
            if verdict.confirmed or seemed_enough:
                progress("trying one headroom on every link", 0.91)
                is_fair = isinstance(goal.objective, FewestCells)
                baseline = best_baseline(evaluator, goal, search.first_aims()) if is_fair else None
                message += "" if verdict.confirmed else f" It is not confirmed: {verdict.obstacle}"
                status = status or (CONFIRMED if verdict.confirmed else UNCONFIRMED)
                return Answer(asked, goal, status, message.strip(), best, verdict, baseline)
        if not status:
            status, message = NONE_FOUND, what_stands_in_the_way(search.model, best, search.aims, search.no_room)
        relaxations, attempt = relaxations + 1, 0
        goal = search.relax(best, settings.relaxation**relaxations)
    return Answer(asked, asked, status, message)


class _Search:
    """Looks for a schedule within ``aims``, which lie so far below the goal's limits that it can be confirmed.

    ``floors`` are the figures below which no schedule comes. ``no_room`` tells of the last cells that did not fit.
    """

    def __init__(self, evaluator: Evaluator, goal: Goal, floors: Floats, progress: Progress) -> None:
        self._evaluator, self._settings, self._floors, self._progress = evaluator, evaluator.settings, floors, progress
        self.model = Model(evaluator.site, goal)
        self.model.set_routes(evaluator.site.shortest_routes("etx2"))
        self._calibration = Calibration(self.model, self._settings)
        self._candidates: list[Candidate] = []
        self.aims, self._proposals, self._annealings, self._left = self.first_aims(), 0, 0, 1.0
        self._limits = self._calibration.first_limits(self.aims)
        self.no_room: NoRoom | None = None

    def first_aims(self) -> Floats:
        goal, settings = self.model.goal, self._settings
        shares = [settings.loss_aim if each.figure == "loss" else settings.latency_aim for each in goal.constraints]
        aims: Floats = np.maximum(shares * goal.limits, (self._floors + goal.limits) / 2)
        return aims

    def try_next(self) -> bool:
        """Simulate what the model now proposes, unless that is no better than a schedule that has passed."""
        model, settings = self.model, self._settings
        to_beat = min((each.cost for each in self._candidates if self.violation(each) <= 1), default=np.inf)
        limits = self._limits
        if self._annealings <= settings.restarts:
            search_routes(model, limits, settings, self._annealings, self.tell("searching for routes"))
            self._annealings += 1
        while self._proposals < settings.most_proposals:
            violation = np.inf if model.crowding() else allocate(model, limits)
            if model.value() >= to_beat:
                break
            if not any(np.array_equal(model.cells, each.cells) for each in self._candidates):
                self._proposals += 1
                return self._simulate()
            if violation > 1:
                break
            limits = limits * settings.tightening
        return False

    def violation(self, candidate: Candidate) -> float:
        return float(candidate.violations(self.model.goal, self.aims).max())

    def best(self) -> Candidate:
        """The cheapest that seems to meet the goal, or else the one that misses it by least."""
        if not self._candidates:
            raise nothing_fits(self.model, self.no_room)
        return min(self._candidates, key=lambda each: (max(1, self.violation(each)), each.cost, self.violation(each)))

    def reject(self, candidate: Candidate, seen: Candidate) -> None:
        """Go by what fresh seeds have ``seen`` of a candidate, and aim lower: the search's own seeds were lucky."""
        place, (judged, _) = self._candidates.index(candidate), self._calibration.learn(seen, self.aims)
        violations = judged.violations(self.model.goal, self.aims)
        missed = violations >= min(1, violations.max())
        lower = np.minimum(self.aims, np.where(judged.figures > self._floors, judged.figures, np.inf))
        self.aims[missed] = (self._floors + self._settings.retreat * (lower - self._floors))[missed]
        self._candidates[place], self._limits = self._calibration.learn(seen, self.aims)
        self._proposals = 0

    def relax(self, closest: Candidate, factor: float) -> Goal:
        """Raise each limit that ``closest`` misses to that factor beyond the lowest that it would meet."""
        goal, violations = self.model.goal, closest.violations(self.model.goal, self.aims)
        self.model.goal = goal.relaxed(dict(enumerate(factor * goal.limits * violations * (violations > 1))))
        self.aims = self.first_aims()
        (_, self._limits), self._proposals = self._calibration.learn(closest, self.aims), 0
        return self.model.goal

    def tell(self, doing: str) -> Progress:
        """Begin a step, and return its progress. Their number is not known, so each takes a part of what is left."""
        start, self._left = 0.9 * (1 - self._left), 0.8 * self._left
        self._progress(doing, round(start, 6))
        return part(self._progress, start, 0.9 * (1 - self._left))

    def _simulate(self) -> bool:
        """Simulate the model's cells or, if they do not fit, the nearest that do. Return whether any did."""
        self.tell("simulating a schedule")
        network, no_room = fitted_slotframe(self.model, self._limits, self._settings)
        self.no_room = no_room or self.no_room
        if network is not None:
            found = self._evaluator.evaluate(self.model, network, self.aims)
            candidate, self._limits = self._calibration.learn(found, self.aims)
            self._candidates.append(candidate)
        return network is not None
