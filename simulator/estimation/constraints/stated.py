"""From the targets that a user states to constraints."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from simulator.errors import InputError
from simulator.estimation.constraints.base import Constraint
from simulator.estimation.constraints.flow_loss import FlowLoss
from simulator.estimation.constraints.latency import Latency
from simulator.estimation.constraints.total_loss import TotalLoss
from simulator.network.model import Flow
from simulator.scenario.fields import Probability, parse_as
from simulator.units import format_percent

SUSPICIOUS_FRACTION = 0.1
"""A loss of this or more that is typed without a percent sign was probably meant to have one."""


def constraints_on(
    flows: Sequence[Flow], loss: float, each_flow: bool, latency_s: float | None = None
) -> tuple[Constraint, ...]:
    """Return the constraints on the ``loss`` of all traffic, on each flow that has a target, and on the latency.

    A flow's limit is its own ``max_loss``, or else ``loss`` if it has a deadline or ``each_flow`` is set.
    """
    constraints: list[Constraint] = [TotalLoss(loss)]
    holds_every_flow = each_flow and loss > 0  # if nothing at all is lost, no flow loses anything
    for index, flow in enumerate(flows):
        if not (flow.has_target or holds_every_flow):
            continue
        limit = loss if flow.max_loss is None else flow.max_loss
        if not limit:
            raise InputError(
                'no sample can confirm that no message is late; give the flow a max_loss, like "0.01%"', place="loss"
            )
        constraints.append(FlowLoss(limit, index, flow.deadline_s))
    if latency_s:
        constraints.append(Latency(latency_s))
    return tuple(constraints)


class LossTarget(NamedTuple):
    """The share that may be lost, and what to tell a user who may have meant another."""

    share: float
    warnings: tuple[str, ...] = ()


def parse_loss(loss: str | float, place: str = "loss") -> LossTarget:
    """Read a loss like ``"0.1%"`` or ``0.001``. A bare 1 is 100%, as it is for any share, but gets a warning.

    >>> parse_loss("0.1%"), parse_loss(0.25).warnings
    (LossTarget(share=0.001, warnings=()), ())
    >>> print(*parse_loss(1).warnings)
    A loss of 1 has no percent sign, so it is read as 100%. If you meant 1%, write 1%.
    """
    share = float(parse_as(Probability, loss, place))
    typed = str(loss).strip()
    suspicious = SUSPICIOUS_FRACTION if isinstance(loss, str) else 1  # a program that passes 0.25 means it
    if "%" in typed or share < suspicious:
        return LossTarget(share)
    read = f"A loss of {typed} has no percent sign, so it is read as {format_percent(share)}."
    return LossTarget(share, (f"{read} If you meant {share:g}%, write {share:g}%.",))
