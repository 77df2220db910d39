"""The rows of ``flows.csv`` of a sizing or a design."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from simulator.estimation.confirmation import Confirmation
from simulator.estimation.constraints import Constraint
from simulator.network.model import Flow


def flow_rows(flows: Sequence[Flow], constraints: Sequence[Constraint], found: Confirmation) -> list[dict[str, Any]]:
    """One for each flow that has a target of its own."""
    return [
        {
            "source": flows[index].source,
            "destination": flows[index].destination,
            "max_loss_ratio": constraint.limit,
            "deadline_s": None if (deadline_s := flows[index].deadline_s) is None else float(deadline_s),
            "loss_ratio": estimate.value,
            "loss_upper_ratio": estimate.upper,
        }
        for constraint, estimate in zip(constraints, found.estimates, strict=True)
        for index in constraint.flows or ()
    ]
