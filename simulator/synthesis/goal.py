"""What a design has to meet, and what it minimises."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from simulator.arrays import Floats
from simulator.estimation.constraints import Constraint
from simulator.synthesis.objectives import FewestCells, Objective


@dataclass(frozen=True)
class Goal:
    """``capacities`` are in packets, and a node that has none holds any number."""

    capacities: Mapping[str, int]
    constraints: tuple[Constraint, ...]
    objective: Objective = FewestCells()  # noqa: RUF009 - it has no state

    @property
    def limits(self) -> Floats:
        return np.array([each.limit for each in self.constraints])

    @property
    def loss(self) -> float:
        """The limit for all traffic together."""
        return self.constraints[0].limit

    @property
    def latency_s(self) -> float | None:
        return next((each.limit for each in self.constraints if each.figure == "latency"), None)

    def relaxed(self, least: Mapping[int, float]) -> Goal:
        """With the constraints at these places raised to at least these limits, in two digits as a target is typed."""
        constraints = (
            replace(each, limit=_rounded_up(least[place])) if least.get(place, 0) > each.limit else each
            for place, each in enumerate(self.constraints)
        )
        return replace(self, constraints=tuple(constraints))


def _rounded_up(value: float) -> float:
    """
    >>> _rounded_up(0.00123), _rounded_up(0.25), _rounded_up(99.5)
    (0.0013, 0.25, 100.0)
    """
    exponent = math.floor(math.log10(value)) - 1
    return float(f"{math.ceil(value / 10**exponent - 1e-9)}e{exponent}")
