"""A limit on the latency of all traffic together."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

from simulator.estimation.constraints.base import Constraint, Obstacle, Shortfall
from simulator.results.sizing import DEADLINE_MISSED
from simulator.units import format_time

if TYPE_CHECKING:
    from simulator.estimation.bounds import Estimate
    from simulator.estimation.run_length import Pacing, RunLength
    from simulator.estimation.sampling import Sample

LATE = 0.01
"""The share of the delivered messages that may take longer than a limit on latency."""


@dataclass(frozen=True)
class Latency(Constraint):
    """The 99th percentile of the latency of all delivered messages may be at most ``limit`` seconds."""

    highest_limit = math.inf
    needs_latencies = True

    def without_time_limit(self) -> Self:
        return replace(self, limit=math.inf)

    def estimate(self, sample: Sample, risk: float) -> Estimate:
        return sample.latency_s(LATE, risk)

    def least_runs(self, pacing: Pacing, length: RunLength) -> float:
        # One message in a hundred may be late, so this takes few runs beside those for a limit on loss.
        return 0.0

    def obstacle(self, sample: Sample, found: Estimate) -> Obstacle:
        if math.isinf(found.upper):
            return Obstacle("too few messages were delivered to bound their latency. Raise --budget.")
        reason = f"the 99th percentile of latency may be {format_time(found.upper)}. Allow more, or add cells."
        return Obstacle(reason, more_room_may_help=True)

    def shortfall(self, unlimited: Sample) -> Shortfall:
        return Shortfall(DEADLINE_MISSED, f"Over 1% of the messages take longer than {format_time(self.limit)}.")
