"""A limit on the loss of all traffic together."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from simulator.estimation.bounds import Estimate, runs_to_bound
from simulator.estimation.constraints.base import Constraint, Obstacle, Shortfall
from simulator.results.sizing import LINK_LOSSES
from simulator.units import format_percent

if TYPE_CHECKING:
    from simulator.estimation.run_length import Pacing, RunLength
    from simulator.estimation.sampling import Sample


@dataclass(frozen=True)
class TotalLoss(Constraint):
    """At most the share ``limit`` of all bytes may be dropped. Every list of constraints has exactly one of these."""

    def estimate(self, sample: Sample, risk: float) -> Estimate:
        return sample.missed_share((), risk)

    def least_runs(self, pacing: Pacing, length: RunLength) -> float:
        return runs_to_bound(self.limit * length.carried_bytes, length.burst_bytes)

    def obstacle(self, sample: Sample, found: Estimate) -> Obstacle:
        seen = f"fresh seeds lost {format_percent(found.value)}, which bounds the loss at {format_percent(found.upper)}"
        advice = raise_advice(remedy_for_loss(sample), found, self.limit)
        return Obstacle(f"{seen}. {advice}", more_room_may_help=sample.has_overflow)

    def shortfall(self, unlimited: Sample) -> Shortfall:
        return Shortfall(LINK_LOSSES)


def total_loss(constraints: Iterable[Constraint]) -> TotalLoss:
    """Return the one of the ``constraints`` that limits the loss of all traffic."""
    (constraint,) = TotalLoss.among(constraints)
    return constraint


def remedy_for_loss(sample: Sample) -> str:
    """Return what to raise against the larger of the two causes of loss that a ``sample`` counted."""
    overflowed = sum(sample.by_node("dropped_full_bytes").values())
    given_up = sum(sample.by_node("dropped_retries_bytes").values())
    if given_up > overflowed:
        return "faults.retries"
    return "the capacity or headroom" if overflowed else "the target"


def raise_advice(remedy: str, found: Estimate, limit: float) -> str:
    """Return a sentence that advises the ``remedy``, and more runs too if only the bound is above the ``limit``."""
    return f"Raise {remedy}, or --budget." if found.value < limit else f"Raise {remedy}."
