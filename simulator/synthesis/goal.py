"""What a design has to meet, and what it minimises."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from simulator.arrays import Floats
from simulator.estimation.constraints.base import Constraint
from simulator.estimation.constraints.total_loss import total_loss
from simulator.synthesis.objectives import FewestCells, Objective


@dataclass(frozen=True)
class Goal:
    """The ``capacities`` are in packets, and a node that has none holds any number."""

    capacities: Mapping[str, int]
    constraints: tuple[Constraint, ...]
    objective: Objective = FewestCells()  # noqa: RUF009 - it has no state

    @property
    def limits(self) -> Floats:
        """The limit of each constraint."""
        return np.array([constraint.limit for constraint in self.constraints])

    @property
    def loss(self) -> float:
        """The share of all bytes that may be lost."""
        return total_loss(self.constraints).limit
