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
    """Leave the model with the routes and cells at which one run ends, unless those that it has are better.

    A ``restart`` takes other random numbers, and is shorter and colder: it adapts good routes to a corrected model.
    """
    site, rng = model.site, stream(model.site.routed.scenario.spec.seed, "routes", restart)
    best = _plan(model, limits)
    choices = (site.links["is_candidate"].sum() - len(model.used)) * len(site.flow_branch)
    moves = int(
        min(settings.most_moves, settings.moves_a_choice * choices) * (settings.restart_effort if restart else 1)
    )
    stages = (
        range(settings.restart_stage if restart else 0, settings.stages)
        if (moves := moves // settings.stages) > 0
        else ()
    )
    kernel = runnable(anneal, len(stages) * moves * LINKS_A_MOVE * STEPS_A_LINK)
    first = settings.first_penalty * len(model.used)
    penalties, is_latency = (
        np.full(len(limits), first),
        np.array([c.figure == "latency" for c in model.goal.constraints]),
    )
    temperatures = np.geomspace(settings.hottest, settings.coldest, settings.stages)

    for stage in stages:
        progress("searching for routes", stage / settings.stages)
        # The mean square of the time in a queue is about a tenth of the square of the 99th percentile of latency.
        delay = 10 * (penalties * (float(site.routed.frame_s) / limits) ** 2)[is_latency].sum()
        model.fit_cells(penalties[0] / limits[0], delay)
        branches = model.state.branches
        movers = rng.choice(np.flatnonzero((branches["link"] != NONE) & (branches["flows"] > 0)), moves)
        kernel(model.state, movers, rng.random(moves), temperatures[stage] * rng.exponential(size=moves))
        model.fit_cells(penalties[0] / limits[0], delay)
        # Loss falls about in proportion to its penalty, and latency with the cube root. A shorter step than that
        # keeps the penalty from swinging.
        steps = ((Prediction(model).figures() / limits) ** np.where(is_latency, 3, 1)).clip(0.4, 2.5) ** 0.6
        penalties = (penalties * steps).clip(first / settings.penalty_range, first * settings.penalty_range)
    best = min(best, _plan(model, limits), key=lambda plan: plan.rank)
    model.set_routes(best.routes)
    model.set_cells(best.cells)


def _plan(model: Model, limits: Floats) -> _Plan:
    violation = math.inf if model.crowding() else allocate(model, limits)
    rank = model.crowding(), max(1, violation), model.goal.objective.value(model), violation
    return _Plan(rank, model.routes, model.cells)
