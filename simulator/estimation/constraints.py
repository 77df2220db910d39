"""What a schedule has to meet: a list of constraints, each a limit on one figure of some flows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from simulator.errors import InputError
from simulator.network.model import Flow
from simulator.scenario.fields import Probability, parse_as
from simulator.units import format_percent

LATE = 0.01
"""The share of the messages that may take longer than a limit on latency."""

SUSPICIOUS_FRACTION = 0.1


@dataclass(frozen=True)
class Constraint:
    """The ``figure`` may be at most ``limit``. A list of them starts with the loss of all traffic.

    ``loss`` is the share of all bytes that are dropped. For the ``flows`` at these places in the network, it is the
    share of theirs that are dropped or late.
    ``latency`` is the 99th percentile of all delivered messages, in seconds.
    """

    figure: Literal["loss", "latency"]
    limit: float
    flows: tuple[int, ...] | None = None


def constraints_on(
    flows: Sequence[Flow], loss: float, each_flow: bool, latency_s: float | None = None
) -> tuple[Constraint, ...]:
    """The ``loss`` of all traffic, then that of each flow that is held to one, and then the latency.

    A flow's limit is its own ``max_loss``, or else ``loss`` if it has a deadline or ``each_flow`` is set.
    """
    own = [
        Constraint("loss", loss if flow.max_loss is None else flow.max_loss, (index,))
        for index, flow in enumerate(flows)
        if flow.has_target or (each_flow and loss)  # if nothing at all is lost, no flow loses anything
    ]
    if not all(constraint.limit for constraint in own):
        raise InputError(
            'no sample can confirm that no message is late; give the flow a max_loss, like "0.01%"', place="loss"
        )
    return Constraint("loss", loss), *own, *([Constraint("latency", latency_s)] if latency_s else [])


class Estimate(NamedTuple):
    """A figure of a sample, between its confidence bounds."""

    lower: float
    value: float
    upper: float


class LossTarget(NamedTuple):
    """The share that may be lost, and what to tell a user who may have meant another."""

    share: float
    warnings: tuple[str, ...] = ()


def parse_loss(loss: str | float, place: str = "loss") -> LossTarget:
    """Read ``"0.1%"`` or ``0.001``. A bare 1 is 100%, as it is for any share, but gets a warning.

    >>> parse_loss("0.1%"), parse_loss(0.25).warnings
    (LossTarget(share=0.001, warnings=()), ())
    >>> print(*parse_loss(1).warnings)
    A loss of 1 has no percent sign, so it is read as 100%. If you meant 1%, write 1%.
    """
    share = float(parse_as(Probability, loss, place))
    typed = str(loss).strip()
    if "%" in typed or share < (SUSPICIOUS_FRACTION if isinstance(loss, str) else 1):
        return LossTarget(share)
    read = f"A loss of {typed} has no percent sign, so it is read as {format_percent(share)}."
    return LossTarget(share, (f"{read} If you meant {share:g}%, write {share:g}%.",))
