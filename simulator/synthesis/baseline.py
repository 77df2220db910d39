"""The baseline: shortest routes, and the least headroom that meets the goal if every link gets the same."""

from __future__ import annotations

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.scenario.schema import Routing
from simulator.synthesis.calibration import Calibration
from simulator.synthesis.evaluation import Candidate, Evaluator
from simulator.synthesis.goal import Goal
from simulator.synthesis.model import Model
from simulator.synthesis.prediction import Prediction
from simulator.synthesis.slotframes import NoRoom, slotframe

HEADROOMS = np.append(np.arange(300) / 100, np.geomspace(3, 1000, 300).round(2))
"""In steps of 1% up to 300%, and then ever wider up to the most that a scenario may state."""


class Baseline(NamedTuple):
    headroom: float
    candidate: Candidate


def best_baseline(evaluator: Evaluator, goal: Goal, aims: Floats) -> Baseline | None:
    """The better of the scenario's routing and squared ETX, held to the same ``aims`` and order as a design.

    None if no headroom that fits meets the goal.
    """
    site, found = evaluator.site, []
    routings: tuple[Routing, ...] = ("etx2", site.routed.scenario.spec.routing)
    for routes in {(routes := site.shortest_routes(routing)).tobytes(): routes for routing in routings}.values():
        model = Model(site, goal)
        model.set_routes(routes)
        found.append(_least_headroom(evaluator, model, aims))
    return min(filter(None, found), key=lambda baseline: baseline.candidate.cost, default=None)


def _least_headroom(evaluator: Evaluator, model: Model, aims: Floats) -> Baseline | None:
    """Close in on it from both sides. The calibrated model says which headroom to simulate next, and when to stop."""
    levels, calibration, prediction = _levels(model), Calibration(model, evaluator.settings), Prediction(model)
    limits, low, high, found = calibration.first_limits(aims), 0, len(levels), None

    def seems_enough(level: int) -> bool:
        model.set_cells(levels[level][1])
        return bool((prediction.figures() <= limits).all())

    while low < high:  # those below are too small, and those from there up enough or too large to fit
        level = bisect_left(range(high), True, lo=low, key=seems_enough)
        if level == high and found:
            break
        headroom, cells = levels[level := min(level, high - 1)]
        model.set_cells(cells)
        if isinstance(network := slotframe(model, evaluator.settings), NoRoom):
            high = level
            continue
        candidate, limits = calibration.learn(evaluator.evaluate(model, network, aims), aims)
        if candidate.violations(model.goal, aims).max() <= 1:
            high, found = level, Baseline(headroom, candidate)
        else:
            low = level + 1
    return found


def _levels(model: Model) -> list[tuple[float, Ints]]:
    """The headrooms at which every link keeps up and no radio is full, each with more cells than the one before."""
    site, used, fewest = model.site, model.used, model.fewest_cells()
    links = list(
        zip((site.routed.links[site.ends[link]] for link in used), model.links["load"][used].tolist(), strict=True)
    )
    levels: dict[int, tuple[float, Ints]] = {}
    for headroom in HEADROOMS.tolist():
        cells = np.zeros_like(fewest)
        cells[used] = [link.cells_needed(load * (1 + headroom)) for link, load in links]
        if (cells >= fewest).all() and cells.sum() not in levels:
            model.set_cells(cells)
            if model.crowding():
                break
            levels[int(cells.sum())] = headroom, cells
    return list(levels.values())
