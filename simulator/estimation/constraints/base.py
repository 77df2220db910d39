"""What every kind of constraint provides, so that sampling and confirming need not know the kinds."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

if TYPE_CHECKING:
    from simulator.estimation.bounds import Estimate
    from simulator.estimation.run_length import Pacing, RunLength
    from simulator.estimation.sampling import Sample
    from simulator.network.model import Network


class Obstacle(NamedTuple):
    """Why a constraint is not confirmed. ``reason`` is sentences with the remedy, the first without its capital."""

    reason: str
    more_room_may_help: bool = False


class Shortfall(NamedTuple):
    """Why a constraint is missed although no buffer is ever full: the ``status`` of a sizing, and its ``message``."""

    status: str
    message: str = ""


@dataclass(frozen=True)
class Constraint(ABC):
    """One figure of a schedule may be at most ``limit``."""

    limit: float

    highest_limit: ClassVar[float] = 1.0
    """A limit above this one would mean nothing."""

    needs_latencies: ClassVar[bool] = False
    """Whether the runs must record their messages' latencies, which slows them."""

    @classmethod
    def among(cls, constraints: Iterable[Constraint]) -> list[Self]:
        """Return those of the ``constraints`` that are of this kind."""
        return [constraint for constraint in constraints if isinstance(constraint, cls)]

    @property
    def flows(self) -> tuple[int, ...]:
        """The flows that the runs must count apart for this constraint, as places in the network's flows."""
        return ()

    @property
    def deadlines_s(self) -> dict[int, Fraction]:
        """The deadline by which the runs must count each of those flows' messages as late, if it has one."""
        return {}

    @property
    def is_met_without_loss(self) -> bool:
        """Whether a proof that nothing is lost also proves this constraint. It proves nothing about time."""
        return self.without_time_limit() == self

    def without_time_limit(self) -> Self:
        """Return this constraint as it would be if messages could take any time."""
        return self

    @abstractmethod
    def estimate(self, sample: Sample, risk: float) -> Estimate:
        """Return the figure in a ``sample``. Each bound is on the wrong side of the truth with at most ``risk``."""

    @abstractmethod
    def least_runs(self, pacing: Pacing, length: RunLength) -> float:
        """Return how many runs of this ``length`` confirm the constraint if they lose nothing."""

    @abstractmethod
    def obstacle(self, sample: Sample, found: Estimate) -> Obstacle:
        """Say why the fresh ``sample``, in which the figure was ``found``, does not confirm the constraint."""

    @abstractmethod
    def shortfall(self, unlimited: Sample) -> Shortfall:
        """Say why runs with ``unlimited`` buffers miss the constraint."""

    def flow_rows(self, network: Network, found: Estimate) -> list[dict[str, Any]]:
        """Return the constraint's rows of ``flows.csv``."""
        return []
