"""The baseline: shortest routes, and the least headroom that meets the goal if every link gets the same."""

from __future__ import annotations

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from simulator.synthesis.calibration import Calibration
from simulator.synthesis.model import Model
from simulator.synthesis.plan import Plan, Schedule
from simulator.synthesis.site import Routes
from simulator.synthesis.slotframes import EvenLayout
from simulator.synthesis.targets import Prediction
from simulator.synthesis.trials import Trials

HEADROOMS = np.append(np.arange(300) / 100, np.geomspace(3, 1000, 300).round(2))
"""In steps of 1% up to 300%, and then ever wider up to the most that a scenario may state."""


class Baseline(NamedTuple):
    """The ``plan`` that gives every link this ``headroom``, and its ``cost`` under the objective."""

    headroom: float
    plan: Plan
    cost: float


def try_baselines(trials: Trials) -> Baseline | None:
    """Put baselines on the ``trials``, by the scenario's routing and by squared ETX, in the same order as a design.

    Return the cheapest that passes. Return None if no headroom that fits does, or if the objective reports no baseline.
    """
    site = trials.site
    shortest = [site.shortest_routes("etx2"), site.shortest_routes(site.routed.scenario.spec.routing)]
    distinct = {routes.tobytes(): routes for routes in shortest}
    found = [_least_headroom(trials, routes) for routes in distinct.values()]
    if not trials.goal.objective.reports_baseline:
        return None
    return min(filter(None, found), key=lambda baseline: baseline.cost, default=None)


def _least_headroom(trials: Trials, routes: Routes) -> Baseline | None:
    """Close in on the least headroom from both sides. A calibrated model says which to simulate, and when to stop."""
    model = Model(trials.site, trials.goal, routes)
    levels = _levels(model)
    if not trials.goal.objective.reports_baseline:  # so a level matters only if it could win
        cost_to_beat = trials.cost_to_beat()
        levels = [level for level in levels if level.cost < cost_to_beat]
    layout = EvenLayout(trials.settings)
    calibration = Calibration(trials.site, trials.goal, trials.settings)
    prediction = Prediction(model)

    def seems_enough(level: Baseline) -> bool:
        model.set_cells(level.plan.cells)
        return bool((prediction.figures() <= calibration.limits(trials.aims)).all())

    # The levels below `low` are too small. Those from `high` up are enough, or too large to fit.
    low = 0
    high = len(levels)
    found = None
    while low < high:
        index = bisect_left(levels, True, low, high, key=seems_enough)
        if index == high and found:
            break
        index = min(index, high - 1)
        level = levels[index]
        network = layout.network(trials.site, level.plan)
        if network is None:
            high = index
            continue
        # A schedule that was on trial before keeps its verdict, so that no baseline passes where the design failed.
        known = trials.find(level.plan, layout)
        learnt = calibration.learn(trials.simulate(Schedule(level.plan, layout, network, level.cost)))
        trials.keep(candidate := known or learnt)
        model.set_corrections(calibration.corrections)
        if trials.passes(candidate):
            high = index
            found = level
        else:
            low = index + 1
    return found


def _levels(model: Model) -> list[Baseline]:
    """Return the headrooms at which every link keeps up and no radio is full, each with more cells than the last."""
    used = model.used
    fewest = model.fewest_cells()
    loads = model.links["load"][used].tolist()
    links = [model.site.quality[link] for link in used]
    levels: list[Baseline] = []
    for headroom in HEADROOMS.tolist():
        cells = np.zeros_like(fewest)
        cells[used] = [link.cells_needed(load * (1 + headroom)) for link, load in zip(links, loads, strict=True)]
        keeps_up = (cells >= fewest).all()
        is_new = not levels or cells.sum() > levels[-1].plan.cells.sum()
        if keeps_up and is_new:
            model.set_cells(cells)
            if model.crowding():
                break
            levels.append(Baseline(headroom, model.plan, model.cost()))
    return levels
