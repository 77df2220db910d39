"""A goal's constraints as the search sees them. Each kind has a module, and `base` says what a kind must provide."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from simulator.arrays import Floats, Ints, Records
from simulator.estimation.constraints.base import Constraint
from simulator.estimation.constraints.flow_loss import FlowLoss
from simulator.estimation.constraints.latency import Latency
from simulator.estimation.constraints.total_loss import TotalLoss
from simulator.synthesis.goal import Goal
from simulator.synthesis.model import Model
from simulator.synthesis.site import Site
from simulator.synthesis.targets.base import Target
from simulator.synthesis.targets.flow_loss import FlowLossTarget
from simulator.synthesis.targets.latency import LatencyTarget
from simulator.synthesis.targets.total_loss import TotalLossTarget

KINDS: dict[type[Constraint], type[Target[Any]]] = {
    TotalLoss: TotalLossTarget,
    FlowLoss: FlowLossTarget,
    Latency: LatencyTarget,
}


class Targets:
    """One target for each kind of constraint that the ``goal`` has.

    Arrays of the search go by the goal's constraints. A target's ``places`` pick its part of one, and `joined` puts
    such parts together again.
    """

    def __init__(self, site: Site, goal: Goal) -> None:
        places: dict[type[Constraint], list[int]] = {}
        for place, constraint in enumerate(goal.constraints):
            places.setdefault(type(constraint), []).append(place)
        self._targets = [KINDS[kind](site, goal, np.array(of_kind)) for kind, of_kind in places.items()]
        self._goal_order = np.concatenate(list(places.values())).argsort()

    def __iter__(self) -> Iterator[Target[Any]]:
        return iter(self._targets)

    def joined(self, parts: Sequence[Floats]) -> Floats:
        """Return one array whose last axis goes by the goal's constraints, from the ``parts`` of each target."""
        return np.concatenate(parts, axis=-1)[..., self._goal_order]


class Prediction:
    """The figures that a goal limits, for the routes that the ``model`` has now and whichever cells it is given."""

    def __init__(self, model: Model) -> None:
        self._targets = Targets(model.site, model.goal)
        self._predictors = [target.predictor(model) for target in self._targets]

    def figures(self) -> Floats:
        """Return the figure of each constraint."""
        return self._targets.joined([predictor.figures() for predictor in self._predictors])

    def after_step(self, links: Ints, after: Records) -> Floats:
        """Return a row of figures for each of the ``links``, if it alone were as it is ``after`` a step."""
        return self._targets.joined([predictor.after_step(links, after) for predictor in self._predictors]).clip(0)
