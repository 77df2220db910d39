"""The search for routes: simulated annealing on the queue model (Kirkpatrick, Gelatt and Vecchi, Science 220, 1983).

The constraints enter its cost as penalties, each of which rises while its constraint is violated and falls otherwise.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from simulator.arrays import NONE, Floats, Ints
from simulator.compiling import runnable
from simulator.engine.streams import stream
from simulator.progress import Progress, no_progress
from simulator.synthesis.allocation import allocate
from simulator.synthesis.kernels.annealing import anneal
from simulator.synthesis.model import STEPS_A_LINK, Model
from simulator.synthesis.prediction import Prediction
from simulator.synthesis.settings import DesignSettings
from simulator.synthesis.site import Routes

LINKS_A_MOVE = 10  # that are solved, about


class _Plan(NamedTuple):
    rank: tuple[float, ...]  # lower is better
    routes: Routes
    cells: Ints


def search_routes(
    model: Model, limits: Floats, settings: DesignSettings, restart: int = 0, progress: Progress = no_progress
) -> None:
    """Leave the model with the best routes and cells among those that it has and those of one run's last stages.

    A ``restart`` takes other random numbers, and is shorter and colder: it adapts good routes to a corrected model.
    """
    site, rng = model.site, stream(model.site.routed.scenario.spec.seed, "routes", restart)
    best = _plan(model, limits)
    choices = (site.links["is_candidate"].sum() - len(model.used)) * len(site.flow_branch)
    is_rugged = model.nodes["in_maximum"].any() or any(each.flows for each in model.goal.constraints)
    effort = settings.rugged_effort if is_rugged or site.routed.trace else 1
    moves = min(settings.most_moves, settings.moves_a_choice * choices * effort)
    moves = int(moves * (settings.restart_effort if restart else 1)) // settings.stages
    stages = range(settings.restart_stage if restart else 0, settings.stages) if moves > 0 else ()
    kernel = runnable(anneal, len(stages) * moves * LINKS_A_MOVE * STEPS_A_LINK)
    objective, penalties = model.goal.objective, _Penalties(model, limits, settings)
    temperatures = np.geomspace(objective.heat * settings.hottest, settings.coldest, settings.stages)
    sharpest = min(settings.sharpest, settings.sharpness_a_cell * float(model.settings["highest_usage"][0]))

    for stage in stages:
        progress("searching for routes", stage / settings.stages)
        model.settings["sharpness"] = sharpest * settings.bluntest ** (1 - stage / (settings.stages - 1))
        penalties.apply()
        model.fit_cells()
        branches = model.state.branches
        movers = rng.choice(np.flatnonzero((branches["link"] != NONE) & (branches["flows"] > 0)), moves)
        kernel(model.state, movers, rng.random(moves), temperatures[stage] * rng.exponential(size=moves))
        model.fit_cells()
        penalties.adapt()
        if settings.stages - stage <= (settings.last_stages if is_rugged else 1):
            best = min(best, _plan(model, limits), key=lambda plan: plan.rank)
    model.set_routes(best.routes)
    model.set_cells(best.cells)


class _Penalties:
    """What using up the limit of each constraint costs, in cells."""

    def __init__(self, model: Model, limits: Floats, settings: DesignSettings) -> None:
        self._model, self._limits, self._range = model, limits, settings.penalty_range
        constraints, flows = model.goal.constraints, model.site.routed.flows
        self._own = np.array([each.flows is not None for each in constraints])
        self._flow = np.array([each.flows[0] for each in constraints if each.flows], np.int64)
        self._deadline_s = np.array([float(flows[flow].deadline_s or np.inf) for flow in self._flow])
        self._is_latency = np.array([each.figure == "latency" for each in constraints])
        self._first = settings.first_penalty * np.where(self._own, 1, len(model.used))
        self._cells = self._first

    def apply(self) -> None:
        site, each = self._model.site, self._cells / self._limits
        shares, frame_s = site.packets / self._model.packets, float(site.routed.frame_s)
        # The mean square of the time in a queue is about a tenth of the square of the 99th percentile of latency.
        loss, delay = each[0] * shares, 10 * (each * frame_s**2 / self._limits)[self._is_latency].sum() * shares
        loss[self._flow] += each[self._own]
        delay[self._flow] += 100 * self._cells[self._own] * (frame_s / self._deadline_s) ** 2
        self._model.set_penalties(loss, delay)

    def adapt(self) -> None:
        """Loss falls about in proportion to its penalty, and latency with the cube root. Shorter steps swing less."""
        violations = Prediction(self._model).figures() / self._limits
        steps = (violations ** np.where(self._is_latency, 3, 1)).clip(0.4, 2.5) ** np.where(self._own, 0.3, 0.6)
        self._cells = (self._cells * steps).clip(self._first / self._range, self._first * self._range)


def _plan(model: Model, limits: Floats) -> _Plan:
    violation = math.inf if model.crowding() else allocate(model, limits)
    rank = model.crowding(), max(1, violation), model.value(), violation
    return _Plan(rank, model.routes, model.cells)
