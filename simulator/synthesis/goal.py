"""What a design has to meet, and what it minimises."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Protocol

import numpy as np

from simulator.estimation.constraints import Constraint

if TYPE_CHECKING:
    from simulator.arrays import Floats
    from simulator.synthesis.model import Model
    from simulator.synthesis.site import Site


class Objective(Protocol):
    """What the search minimises among the schedules that meet the constraints."""

    def prices(self, site: Site) -> Floats:
        """By link, what one cell adds to it, on a scale on which a typical cell costs 1."""

    def value(self, model: Model) -> float:
        """That of the model's routes and cells."""


class FewestCells:
    """The `Objective` that counts all cells of the slotframe."""

    def prices(self, site: Site) -> Floats:
        return np.ones(len(site.ends))

    def value(self, model: Model) -> float:
        return float(model.cells.sum())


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
