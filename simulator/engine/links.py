"""What can go wrong on each direction of a link: outages, and tries that fail."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from simulator.arrays import UNLIMITED
from simulator.engine.streams import stream
from simulator.frames.links import transfer_delivery
from simulator.frames.model import Frame
from simulator.network.model import Network, Outage
from simulator.readers.traces.connectivity import Connectivity, Steps

NEVER_HEARD = Steps(np.zeros(1), np.zeros(1))


@dataclass(frozen=True, eq=False)
class LossyLink:
    """A try succeeds if the next number of ``rng`` is below the delivery. Without ``rng`` every try does."""

    delivery: float
    switches: list[int]  # the slots at which the link goes down, up, down and so on
    replay: list[Steps]  # the delivery over time on each channel of the hopping sequence, if it follows a trace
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
    trace, lossy = network.faults.replay, {}
    for number, (sender, receiver) in enumerate(ends):
        delivery, replay = transfer_delivery(frame, sender, receiver), _steps(trace, sender, receiver)
        parts = ({sender}, {receiver}, {sender, receiver}) if outages else ()
        switches = _switches(outage for part in parts for outage in outages.get(frozenset(part), ()))
        rng = stream(seed, "link", sender, receiver) if delivery < 1 or replay else None
        if rng or switches:
            lossy[number] = LossyLink(delivery, switches, replay, rng)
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
