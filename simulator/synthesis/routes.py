"""The search for routes: simulated annealing on the queue model (Kirkpatrick, Gelatt and Vecchi, Science 220, 1983).

The constraints enter its cost as penalties, each of which rises while its constraint is violated and falls otherwise.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from simulator.arrays import NONE, Floats
from simulator.compiling import runnable
from simulator.engine.streams import stream
from simulator.progress import Progress, no_progress
from simulator.synthesis.allocation import allocate
from simulator.synthesis.kernels.annealing import anneal
from simulator.synthesis.model import STEPS_A_LINK, Model
from simulator.synthesis.plan import Plan
from simulator.synthesis.settings import DesignSettings
from simulator.synthesis.targets import Prediction, Targets

LINKS_A_MOVE = 10  # about so many are solved, by which `runnable` decides whether to compile


class _Rank(NamedTuple):
    """Orders plans, the best first: one that fits the radios, then one within the limits, then the cheaper."""

    crowding: int
    excess: float
    cost: float
    violation: float


def search_routes(
    model: Model, limits: Floats, settings: DesignSettings, restart: int = 0, progress: Progress = no_progress
) -> None:
    """Leave the ``model`` with the best plan within ``limits``, among its own and those of one run's last stages.

    A ``restart`` takes other random numbers, and is shorter and colder: it adapts good routes to a corrected model.
    """
    best_rank, best_plan = _allocated(model, limits)
    moves = _moves_a_stage(model, settings, restart)
    first_stage = settings.restart_stage if restart else 0
    stages = range(first_stage, settings.stages) if moves else range(0)
    kernel = runnable(anneal, len(stages) * moves * LINKS_A_MOVE * STEPS_A_LINK)
    rng = stream(model.site.routed.scenario.spec.seed, "routes", restart)

    objective = model.goal.objective
    targets = Targets(model.site, model.goal)
    penalties = _Penalties(model, targets, limits, settings)
    temperatures = np.geomspace(objective.heat * settings.hottest, settings.coldest, settings.stages)
    sharpest = min(settings.sharpest, settings.sharpness_a_cell * float(model.settings["highest_usage"][0]))
    sharpnesses = np.geomspace(settings.bluntest * sharpest, sharpest, settings.stages)
    first_kept_stage = settings.stages - settings.last_stages
    last_costs = np.zeros(len(model.site.trees) * len(model.links))

    for stage in stages:
        progress("searching for routes", stage / settings.stages)
        model.settings["sharpness"] = sharpnesses[stage]
        penalties.apply()
        model.fit_cells()
        branches = model.state.branches
        can_move = (branches["link"] != NONE) & (branches["flows"] > 0)
        movers = rng.choice(np.flatnonzero(can_move), moves)
        picks = rng.random(moves)
        allowances = temperatures[stage] * rng.exponential(size=moves)  # which is the Metropolis rule
        kernel(model.state, movers, picks, allowances, last_costs, settings.fading)
        model.fit_cells()
        penalties.adapt()
        if stage >= first_kept_stage:
            rank, plan = _allocated(model, limits)
            if rank < best_rank:
                best_rank = rank
                best_plan = plan
    model.set_plan(best_plan)


def _moves_a_stage(model: Model, settings: DesignSettings, restart: int) -> int:
    spare_links = max(0, int(model.site.links["is_candidate"].sum()) - len(model.used))
    choices = spare_links * len(model.site.packets)
    moves = min(settings.most_moves, settings.moves_a_choice * choices)
    effort = settings.restart_effort if restart else 1
    return int(effort * moves) // settings.stages


def _allocated(model: Model, limits: Floats) -> tuple[_Rank, Plan]:
    """Give the model's routes their cheapest cells within ``limits``, and return that plan with its rank."""
    violation = allocate(model, limits)
    return _Rank(model.crowding(), max(1, violation), model.cost(), violation), model.plan


class _Penalties:
    """What using up the limit of each constraint costs the annealing, in cells."""

    def __init__(self, model: Model, targets: Targets, limits: Floats, settings: DesignSettings) -> None:
        self._model = model
        self._targets = targets
        self._limits = limits
        self._settings = settings
        self._first = targets.joined([target.first_penalties(len(model.used), settings) for target in targets])
        self._cells = self._first

    def apply(self) -> None:
        """Put the penalties on the model's flows."""
        by_target = [
            target.penalties(self._cells[target.places], self._limits[target.places], self._settings)
            for target in self._targets
        ]
        loss, delay = np.sum(by_target, axis=0)
        self._model.set_penalties(loss, delay)

    def adapt(self) -> None:
        """Raise the penalties of the constraints that the model's plan violates, and lower the others."""
        violations = Prediction(self._model).figures() / self._limits
        steps = [target.penalty_steps(violations[target.places], self._settings) for target in self._targets]
        cells = self._cells * self._targets.joined(steps)
        self._cells = cells.clip(self._first / self._settings.penalty_range, self._first * self._settings.penalty_range)
