"""Fitting reservations in a frame, and finding what would fit when they do not."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from simulator.errors import FitError
from simulator.frames.channels import assign_channels
from simulator.frames.first_fit import first_fit
from simulator.frames.model import Frame
from simulator.limits import MAX_SLOTS, MAX_TRANSFERS, check_limit
from simulator.network.planning.reservations import Reservations
from simulator.units import format_rate

MOST_PLACED_FOR_A_REMEDY = 50_000
"""A remedy is tried out if it has at most this many transfers. A larger one goes by the bottleneck, and says so."""

CHANNELS_TO_OFFER = (2, 3, 4, 6, 8, 12, 16)
LONGER_FRAMES_TO_TRY = 12


def placed(frame: Frame) -> Frame | None:
    """The frame with each transfer, in order, in the first free slot and channel, or None if they do not fit."""
    slot_of = _first_fit(frame, frame.slots)
    if len(slot_of) < len(frame.transfers):
        return None
    frame = replace(frame, slot_of=tuple(slot_of))
    return assign_channels(frame) if frame.channels > 1 else frame


def busiest_node(senders: Sequence[str], receivers: Sequence[str], counts: Sequence[float]) -> tuple[str, int]:
    """The node that is busy in most slots if each link takes its count of them, and in how many."""
    return _Ends(senders, receivers).busiest(counts)


class Fitter:
    """Places ``reservations`` in ``blank``, a frame without transfers whose slots last ``slot_s``."""

    def __init__(self, reservations: Reservations, blank: Frame, slot_s: Fraction) -> None:
        self._reservations, self._blank, self._slot_s = reservations, blank, slot_s
        self._ends = _Ends(reservations.senders, reservations.receivers)
        self._frame_s = blank.slots * slot_s
        self._free = blank.slots - len(blank.reserved)
        self._most_placed = math.inf
        self._estimated = False

    def frame(self) -> Frame:
        """The order as given. Traffic that does not fit raises a `FitError` that says what would."""
        counts = self._reservations.counts(self._frame_s)
        node, busy = self._ends.busiest(counts)
        if busy <= self._free and (frame := placed(self._unplaced(self._frame_s, counts))) is not None:
            return frame
        self._most_placed = MOST_PLACED_FOR_A_REMEDY
        raise FitError(self._misfit(node, busy))

    def largest_scale(self, share: Fraction) -> Fraction:
        """The factor on every rate, within a few thousandths, at which the flows fill ``share`` of the free slots."""
        slots = math.floor(share * self._free)
        if (scale := self._largest_scale(slots)) is None:
            self._most_placed = MOST_PLACED_FOR_A_REMEDY
            node, _ = self._ends.busiest(self._reservations.counts(self._least_span()))
            needed = self.fewest_slots()
            enough = math.ceil(needed / share) + len(self._blank.reserved)
            raise FitError(
                f"{float(share):.0%} of the frame is {slots:,} slots, but at any rate these flows need "
                f'{"at least " * self._estimated}{needed:,}, most of all at "{node}"; '
                f"set frame.slots to {enough:,} or more"
            )
        return scale

    def fewest_slots(self) -> int:
        """The free slots that the flows need at any rate, however small."""
        return self._slots_needed(self._least_span())

    def _least_span(self) -> Fraction:
        return self._frame_s * self._reservations.least_scale(self._frame_s)

    def _unplaced(self, span_s: Fraction, counts: Sequence[int]) -> Frame:
        check_limit(sum(counts), MAX_TRANSFERS, self._reservations.unit)
        return self._reservations.unplaced(self._blank, span_s)

    def _too_many_to_place(self, counts: Sequence[int]) -> bool:
        too_many = sum(counts) > self._most_placed
        self._estimated |= too_many
        return too_many

    def _fits(self, span_s: Fraction, slots: int, channels: int | None = None) -> bool:
        """Whether the traffic of ``span_s`` fits in that many free slots."""
        counts = self._reservations.counts(span_s)
        if self._ends.busiest(counts)[1] > slots:
            return False
        if self._blank.interference == "node" and self._ends.most_in_conflict(counts) <= slots:
            return True
        if self._too_many_to_place(counts):
            return True
        frame = replace(self._unplaced(span_s, counts), reserved=(), channels=channels or self._blank.channels)
        return len(_first_fit(frame, slots)) == len(frame.transfers)

    def _slots_needed(self, span_s: Fraction) -> int:
        counts = self._reservations.counts(span_s)
        if self._too_many_to_place(counts):
            return self._ends.busiest(counts)[1]
        return max(_first_fit(replace(self._unplaced(span_s, counts), reserved=()), None)) + 1

    def _largest_scale(self, slots: int) -> Fraction | None:
        def fits(scale: float) -> bool:
            return self._fits(self._frame_s * _rounded(scale), slots)

        least = self._reservations.least_scale(self._frame_s)
        if not self._fits(self._frame_s * least, slots):
            return None
        low, high = float(least), max(1.0, 2 * float(least))
        while fits(high):
            low, high = high, high * 4
        return _rounded(_boundary(fits, low, high))

    def _misfit(self, node: str, busy: int) -> str:
        unit, reserved = self._reservations.unit, len(self._blank.reserved)
        remedies = []
        if busy > self._free:
            problem = f'"{node}" is the bottleneck, with {busy:,} {unit} a frame'
        else:
            needed = self._slots_needed(self._frame_s)
            need = f"{needed:,}" if needed > self._free else "more"
            problem = f'its {unit} need {need}, and "{node}" is the bottleneck, with {busy:,}'
            if channels := self._channels_that_fit():
                remedies.append(f"set frame.channels to {channels}{' or more' * self._estimated}")
        if slots := self._slots_that_fit():
            remedies.append(f"set frame.slots to {slots:,}{' or more' * self._estimated}")
        if scale := self._largest_scale(self._free):
            first, *others = (flow.rate_bps for flow in self._reservations.flows)
            alike = all(rate is first or rate == first for rate in others)
            rate = f", {format_rate(_rounded(float(first * scale)))} a flow" if alike else ""
            remedies.append(
                f"lower the traffic to {'below ' * self._estimated}{float(scale) * 100:.3g}% of its rate{rate}"
            )
        elif not slots:
            fewest = self.fewest_slots() + reserved
            remedies.append(f"set frame.slots to {fewest:,} or more and lower the traffic's rate")
        longer = "" if slots else " (a longer frame has more traffic to carry, so more slots alone do not help)"
        room = f"the {self._free:,} slots that are not reserved" if reserved else f"{self._free:,} slots"
        return f"the traffic does not fit in {room}: {problem}; {', or '.join(remedies)}{longer}"

    def _channels_that_fit(self) -> int | None:
        """More channels help only against interference, and not where a node has too much to do."""
        more = [count for count in CHANNELS_TO_OFFER if count > self._blank.channels]
        if self._blank.interference == "node":
            return None
        return next((count for count in more if self._fits(self._frame_s, self._free, count)), None)

    def _slots_that_fit(self) -> int | None:
        """A longer frame wastes less on part-filled slots, so it helps unless the links are overloaded."""
        slots, reserved = self._blank.slots, len(self._blank.reserved)
        for _ in range(LONGER_FRAMES_TO_TRY):
            shares = self._reservations.shares(slots * self._slot_s)
            if slots > MAX_SLOTS or self._ends.busiest(shares)[1] > slots or sum(shares) + len(shares) > MAX_TRANSFERS:
                return None
            needed = self._slots_needed(slots * self._slot_s) + reserved
            if needed <= slots and slots > self._blank.slots:
                return slots
            slots = max(needed, math.ceil(slots * 1.1))
        return None


class _Ends:
    """The two nodes of each reservation, as numbers."""

    def __init__(self, senders: Sequence[str], receivers: Sequence[str]) -> None:
        self._nodes = list(dict.fromkeys(chain.from_iterable(zip(receivers, senders, strict=True))))
        number = {node: i for i, node in enumerate(self._nodes)}
        self._senders, self._receivers = (np.fromiter(map(number.get, ends), np.intp) for ends in (senders, receivers))

    def busiest(self, counts: Sequence[float]) -> tuple[str, int]:
        busy = self._busy(np.array(counts, float))
        return self._nodes[busy.argmax()], math.ceil(busy.max())

    def most_in_conflict(self, counts: Sequence[int]) -> float:
        """The most transfers at the two ends of any one, itself included. First fit needs no more slots than that."""
        slots = np.array(counts, float)
        busy = self._busy(slots)
        return float((busy[self._senders] + busy[self._receivers] - slots).max())

    def _busy(self, slots: NDArray[np.float64]) -> NDArray[np.float64]:
        busy = np.zeros(len(self._nodes))
        for ends in (self._senders, self._receivers):
            busy += np.bincount(ends, slots, len(busy))
        return busy


def _first_fit(frame: Frame, most_slots: int | None) -> list[int]:
    return first_fit(
        frame.graph, frame.transfers, frame.interference, frame.channels, frame.reserved, most_slots=most_slots
    )


def _rounded(scale: float) -> Fraction:
    """Round down to three digits, which a message can quote."""
    step = Fraction(10) ** (math.floor(math.log10(scale)) - 2)
    return math.floor(Fraction(str(scale)) / step) * step


def _boundary(fits: Callable[[float], bool], low: float, high: float) -> float:
    while high > low * 1.002:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if fits(middle) else (low, middle)
    return low
