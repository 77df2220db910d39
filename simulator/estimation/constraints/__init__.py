"""What a schedule has to meet. Each kind of constraint has a module, and `base` says what a kind must provide."""

from typing import Literal

from simulator.estimation.constraints.stated import constraints_on, parse_loss
from simulator.estimation.constraints.total_loss import TotalLoss

__all__ = ["Constraint", "constraints_on", "parse_loss"]


def Constraint(figure: Literal["loss"], limit: float) -> TotalLoss:
    """Return the constraint that all traffic together loses at most the share ``limit``."""
    return TotalLoss(limit)
