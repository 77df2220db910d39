"""Repeated daisy chains as candidates, where the goal limits time.

The queue model takes a packet to wait for a cell at every hop. In a chain it waits only once, so the model cannot
propose one. It only gives the cells that the loss needs, and simulation finds the fewest repeats that are quick enough.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import replace
from functools import cache

import numpy as np

from simulator.network.links import LinkQuality
from simulator.synthesis.allocation import allocate
from simulator.synthesis.calibration import Calibration
from simulator.synthesis.chain_layout import ChainLayout
from simulator.synthesis.model import Model
from simulator.synthesis.plan import Schedule
from simulator.synthesis.site import Routes
from simulator.synthesis.targets import Targets
from simulator.synthesis.targets.base import TimeLimit
from simulator.synthesis.trials import Trials


def try_daisy_chains(trials: Trials, calibration: Calibration) -> None:
    """Put chains on the ``trials``: on the routes of the best candidate so far, and on the shortest."""
    site = trials.site
    time_limits = [each for target in Targets(site, trials.goal) for each in target.time_limits()]
    if not (time_limits and trials.settings.daisy_chains):
        return
    choices = [site.shortest_routes("etx2"), site.shortest_routes("hops")]
    if (best := trials.best()) is not None:
        choices.insert(0, best.schedule.plan.routes)
    distinct = {repr(list(site.paths(routes))): routes for routes in choices}
    for routes in distinct.values():
        model = _with_cells_for_loss(trials, calibration, routes)
        for pattern in _patterns(trials, routes, time_limits):
            _try_repeats(trials, model, pattern)


def _with_cells_for_loss(trials: Trials, calibration: Calibration, routes: Routes) -> Model:
    """Return a model of the ``routes`` with the cells that would meet the goal if messages could take any time."""
    goal = trials.goal
    untimed = replace(goal, constraints=tuple(each.without_time_limit() for each in goal.constraints))
    model = Model(trials.site, untimed, routes)
    model.set_corrections(calibration.corrections._replace(late=np.zeros(len(trials.site.packets))))
    limits = trials.settings.chain_loss_margin * calibration.limits(trials.aims)
    allocate(model, np.where(np.isinf(untimed.limits), math.inf, limits))
    return model


def _patterns(trials: Trials, routes: Routes, time_limits: list[TimeLimit]) -> list[ChainLayout]:
    """Return the layouts of one repeat: with one cell on each link, and with cells for retries too if they differ."""
    site = trials.site
    paths = [tuple(path) for path in site.paths(routes)]
    slot_s = float(site.routed.scenario.spec.frame.slot)
    by_slack = sorted(time_limits, key=lambda each: each.seconds - slot_s * len(paths[each.flow]))
    chains = tuple(dict.fromkeys(paths[each.flow] for each in by_slack))

    tries: dict[int, int] = {}
    for each in time_limits:
        # Half of what may be late is shared out among the hops, and half is left for packets that queue.
        may_fail = each.late / 2 / len(paths[each.flow])
        for link in paths[each.flow]:
            tries[link] = max(tries.get(link, 1), _tries_needed(site.quality[link], may_fail))
    patterns = [ChainLayout(chains, tuple((link, 1) for link in tries), repeats=1)]
    if trials.settings.chain_retries:
        patterns.append(ChainLayout(chains, tuple(tries.items()), repeats=1))
    return list(dict.fromkeys(patterns))


def _tries_needed(link: LinkQuality, may_fail: float) -> int:
    """Return the tries in which a packet crosses a ``link``, but for the share that ``may_fail``."""
    if link.delivery >= 1:
        return 1
    return min(link.retries + 1, math.ceil(math.log(may_fail) / math.log1p(-link.delivery)))


def _try_repeats(trials: Trials, model: Model, pattern: ChainLayout) -> None:
    """Bisect for the fewest repeats of a ``pattern`` that pass. The ``model`` has the cells that the loss needs."""
    for_loss = model.plan
    links, tries = np.array(pattern.tries).T
    cost_to_beat = trials.cost_to_beat()

    @cache
    def schedule(repeats: int) -> Schedule | None:
        """Return the schedule with so many ``repeats``, or None if it does not fit or could not win."""
        cells = for_loss.cells.copy()
        cells[links] = np.maximum(cells[links], repeats * tries)
        model.set_cells(cells)
        if model.crowding() or model.cost() >= cost_to_beat:
            return None
        layout = replace(pattern, repeats=repeats)
        network = layout.network(trials.site, model.plan)
        return None if network is None else Schedule(model.plan, layout, network, model.cost())

    def passes(repeats: int) -> bool:
        found = schedule(repeats)
        return found is not None and trials.passes(trials.simulate(found))

    most = bisect_left(range(1, trials.site.usable_slots + 1), True, key=lambda repeats: schedule(repeats) is None)
    # If even the most repeats are too slow, one simulation settles it. The trials keep all that the bisection tries.
    if most and passes(most):
        bisect_left(range(1, most), True, key=passes)
    model.set_plan(for_loss)
