"""What can go wrong on each direction of a link: outages, and tries that fail."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simulator.arrays import UNLIMITED
from simulator.engine.streams import stream
from simulator.frames.model import Frame
from simulator.network.model import Network, Outage
from simulator.readers.traces.connectivity import Connectivity, Steps

NEVER_HEARD = Steps(np.zeros(1), np.zeros(1))


class Way(NamedTuple):
    """What one direction delivers, and over time on each channel of the hopping sequence if it follows a trace."""

    delivery: float
    replay: list[Steps]

    @property
    def is_perfect(self) -> bool:
        return self.delivery == 1 and not self.replay


@dataclass(frozen=True, eq=False)
class LossyLink:
    """A try arrives if the next number of ``rng`` is below the delivery ``there``. Without ``rng`` every try does.

    Unless the way ``back`` is perfect, the number after that then decides its acknowledgement.
    """

    there: Way
    back: Way
    switches: list[int]  # the slots at which the link goes down, up, down and so on
    rng: np.random.Generator | None


@dataclass(frozen=True, eq=False)
class Links:
    """``lossy`` leaves out the links on which nothing goes wrong. A run starts at ``start_s`` in a replayed trace."""

    count: int
    lossy: dict[int, LossyLink]
    slot_s: float
    start_s: float
    span_s: float  # after which the trace starts again


def describe_links(network: Network, frame: Frame, ends: list[tuple[str, str]], seed: int) -> Links:
    """The links from each sender to each receiver in ``ends``, with their random streams for ``seed``."""
    outages: dict[frozenset[str], list[Outage]] = defaultdict(list)
    for outage in network.faults.outages:
        outages[outage.nodes].append(outage)
    trace, model, lossy = network.faults.replay, network.faults.links(frame), {}
    for number, (sender, receiver) in enumerate(ends):
        quality = model[sender, receiver]
        there = Way(quality.delivery, _steps(trace, sender, receiver))
        back = Way(quality.acknowledged, _steps(trace, receiver, sender) if model.lossy_acks else [])
        parts = ({sender}, {receiver}, {sender, receiver}) if outages else ()
        switches = _switches(outage for part in parts for outage in outages.get(frozenset(part), ()))
        rng = None if there.is_perfect and back.is_perfect else stream(seed, "link", sender, receiver)
        if rng or switches:
            lossy[number] = LossyLink(there, back, switches, rng)
    span_s = trace.span_s if trace and trace.span_s else 1.0  # any span suits a trace of one instant
    return Links(len(ends), lossy, float(network.slot_s), stream(seed, "replay").random() * span_s, span_s)


def _steps(trace: Connectivity | None, sender: str, receiver: str) -> list[Steps]:
    if trace is None:
        return []
    found = [trace.steps.get((sender, receiver, channel)) for channel in trace.channels]
    return [steps or NEVER_HEARD for steps in found] if any(found) else []


def _switches(outages: Iterable[Outage]) -> list[int]:
    switches: list[int] = []
    for start, end in sorted((min(outage.start, UNLIMITED), int(min(outage.end, UNLIMITED))) for outage in outages):
        if switches and start <= switches[-1]:
            switches[-1] = max(switches[-1], end)
        else:
            switches += (start, end)
    return switches
