"""A limit on what one flow loses or delivers late."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Self

from simulator.estimation import causes
from simulator.estimation.bounds import Estimate, runs_to_bound
from simulator.estimation.constraints.base import Constraint, Obstacle, Shortfall
from simulator.estimation.constraints.total_loss import raise_advice, remedy_for_loss
from simulator.results.sizing import DEADLINE_MISSED, LINK_LOSSES
from simulator.units import format_percent

if TYPE_CHECKING:
    from simulator.estimation.run_length import Pacing, RunLength
    from simulator.estimation.sampling import Sample
    from simulator.network.model import Network


@dataclass(frozen=True)
class FlowLoss(Constraint):
    """One flow may *miss* at most the share ``limit`` of its bytes: lose them, or deliver them after ``deadline_s``.

    ``flow`` is its place in the network's flows.
    """

    flow: int
    deadline_s: Fraction | None = None

    @property
    def flows(self) -> tuple[int, ...]:
        return (self.flow,)

    @property
    def deadlines_s(self) -> dict[int, Fraction]:
        return {self.flow: self.deadline_s} if self.deadline_s else {}

    def without_time_limit(self) -> Self:
        return replace(self, deadline_s=None)

    def estimate(self, sample: Sample, risk: float) -> Estimate:
        return sample.missed_share(self.flows, risk)

    def least_runs(self, pacing: Pacing, length: RunLength) -> float:
        allowed_bytes = self.limit * length.carried_bytes * pacing.share(self.flows)
        return runs_to_bound(allowed_bytes, pacing.burst_bytes(length, self.flows))

    def obstacle(self, sample: Sample, found: Estimate) -> Obstacle:
        misses = sample.misses(self.flow)
        missed = "lost or delivered late" if self.deadline_s else "lost"
        seen = (
            f"fresh seeds {missed} {format_percent(found.value)} of the flow from "
            f"{sample.network.flows[self.flow].name}, which bounds the loss at {format_percent(found.upper)}"
        )
        remedy = "the deadline or headroom" if misses.is_mostly_late else remedy_for_loss(sample)
        advice = raise_advice(remedy, found, self.limit)
        return Obstacle(f"{seen}. {advice}", more_room_may_help=sample.has_overflow or misses.late > 0)

    def shortfall(self, unlimited: Sample) -> Shortfall:
        network = unlimited.network
        misses = unlimited.misses(self.flow)
        missed = f"Even with unlimited buffers, the flow from {network.flows[self.flow].name}"
        allowed = f"and may miss {format_percent(self.limit)}"

        # If the links alone lose too much, no deadline would help.
        if misses.lost > self.limit:
            sender, receiver = link = causes.given_up(unlimited, self.flow).link
            return Shortfall(
                LINK_LOSSES,
                f'{missed} loses {format_percent(misses.lost)}, {allowed}. The link from "{sender}" to "{receiver}" '
                f"gives up most: it delivers {format_percent(network.links[link].delivery)}. Raise faults.retries, or "
                "improve that link.",
            )
        sender, receiver = causes.tightest_link(network, self.flow)
        return Shortfall(
            DEADLINE_MISSED,
            f"{missed} delivers {format_percent(misses.late)} late and loses {format_percent(misses.lost)}, {allowed}. "
            f'The link from "{sender}" to "{receiver}" has least room to spare. Raise headroom, or the deadline.',
        )

    def flow_rows(self, network: Network, found: Estimate) -> list[dict[str, Any]]:
        """The deadline is that by which the ``network`` was measured."""
        flow = network.flows[self.flow]
        row = {
            "source": flow.source,
            "destination": flow.destination,
            "max_loss_ratio": self.limit,
            "deadline_s": float(flow.deadline_s) if flow.deadline_s else None,
            "loss_ratio": found.value,
            "loss_upper_ratio": found.upper,
        }
        return [row]
