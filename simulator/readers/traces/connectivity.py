"""Link quality as measured over time, on each radio channel."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from simulator.errors import listing
from simulator.units import format_percent, format_span

if TYPE_CHECKING:
    from datetime import datetime

    from numpy.typing import NDArray

MUCH_MISSED = 0.5
"""A link whose mean delivery falls by more than this for want of rows gets a warning."""

MUCH_HELD = 0.1
"""So does a link that owes more than this to values that are held for want of rows. That errs on the unsafe side."""


class Steps(NamedTuple):
    """``delivery[i]`` holds from ``start_s[i]`` until the next start. Starts rise, and the first is 0."""

    start_s: NDArray[np.float64]
    delivery: NDArray[np.float64]

    def mean(self, span_s: float) -> float:
        """The mean delivery over the first ``span_s`` seconds, which hold every start."""
        last = self.delivery[-1] * (span_s - self.start_s[-1])
        return float(self.delivery[:-1] @ (self.start_s[1:] - self.start_s[:-1]) + last) / span_s

    def delivered(self, edges_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """The integral of the delivery between each two of these rising times. The last lies past every start."""
        times = np.append(self.start_s, edges_s[-1])
        until: NDArray[np.float64] = np.interp(edges_s, times, np.append(0, (self.delivery * np.diff(times)).cumsum()))
        return np.diff(until)


class Silence(NamedTuple):
    """From ``since_s`` to the end, the trace has no row in which the node is ``doing`` this: hearing or sending."""

    node: str
    doing: str
    since_s: float


@dataclass(frozen=True, eq=False)
class Connectivity:
    """A trace of ``span_s`` seconds. ``steps`` goes by sender, receiver and channel; what it lacks delivers nothing.

    ``missed`` has what each link's mean has lost to the bursts that it has no row for. Unless ``gaps_are_zero``,
    the link keeps its last value in those, and ``missed`` has what it would lose otherwise.
    """

    channels: tuple[int, ...]
    span_s: float
    steps: Mapping[tuple[str, str, int], Steps]
    start: datetime | None = None
    silences: tuple[Silence, ...] = ()
    missed: Mapping[tuple[str, str], float] = field(default_factory=dict)
    gaps_are_zero: bool = True

    def mean(self, sender: str, receiver: str) -> float:
        """A direction's delivery over the whole time and all channels."""
        found = (self.steps.get((sender, receiver, channel)) for channel in self.channels)
        return min(1.0, sum(steps.mean(self.span_s) for steps in found if steps) / len(self.channels))

    def round_trip(self, a: str, b: str) -> float:
        """The mean chance of a packet and its acknowledgement. Both ways often fail at once, so it is no product."""
        total = 0.0
        for channel in self.channels:
            if (there := self.steps.get((a, b, channel))) and (back := self.steps.get((b, a, channel))):
                total += float(there.delivery @ back.delivered(np.append(there.start_s, self.span_s)))
        return round(total / self.span_s / len(self.channels), 12)

    def warnings(self) -> list[str]:
        """Of nodes that fall silent, and of other links that missing rows make much worse."""
        warnings, silent = [], dict.fromkeys(silence.node for silence in self.silences)
        if silent:
            each = (f'"{node}" stops {doing} after {format_span(since_s)}' for node, doing, since_s in self.silences)
            warnings.append(
                f"Of the trace's {format_span(self.span_s)}, {listing(each, most=50)}. Such a mote cannot stay "
                f"synchronised. To plan without {'them' if len(silent) > 1 else 'it'}, {without_line(silent)}."
            )
        falls = {link: fall for link, fall in self.missed.items() if silent.keys().isdisjoint(link)}
        much = MUCH_MISSED if self.gaps_are_zero else MUCH_HELD
        worse = sorted((link for link in falls if falls[link] > much), key=falls.__getitem__, reverse=True)
        if worse and not self.gaps_are_zero:
            each = (f'"{a}" to "{b}" {format_percent(max(0, self.mean(a, b) - falls[a, b]))}' for a, b in worse)
            warnings.append(
                "Some links have no row for bursts that other nodes heard, and keep their last value in those. If "
                f"they were dead then, they deliver far less than the results assume: {listing(each, most=4)}. Set "
                "topology.gaps to zero if a missing row means that nothing arrived, or else to hold."
            )
        elif worse:
            each = (f'"{a}" to "{b}" {format_percent(self.mean(a, b))}' for a, b in worse)
            warnings.append(
                "Some links have no row for most bursts that other nodes heard, and count as dead in those. So they "
                f"deliver little: {listing(each, most=4)}. If the logger was at fault, set topology.gaps: hold."
            )
        return warnings


def without_line(nodes: Iterable[str]) -> str:
    """The advice to leave these nodes out, which can be pasted."""
    names = (node if node.isalnum() else json.dumps(node, ensure_ascii=False) for node in nodes)
    return f"add without: [{', '.join(names)}] under topology"
