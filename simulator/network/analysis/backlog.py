"""The most that one queue can hold, whatever the phases of the periodic sources that feed it.

Times are in slots, and amounts in bytes or in packets. Two facts carry every bound.

Windows. A queue sends whenever it can. So just before slot ``t`` it holds what arrived, less what its sends had room
for, since the last send that left it empty. The largest such difference over all windows that end at ``t`` bounds it.
A source with period ``p`` makes at most ``ceil(w / p)`` messages in a window of ``w`` slots, open at its start.

Envelopes pass through. If at most ``a`` arrives in any ``m`` whole frames, at most ``a`` leaves in any ``m`` whole
frames. That is because the total sent by time ``t`` is the least, over ``u``, of the arrivals up to ``u`` plus the room
from ``u`` to ``t``, and moving both ``u`` and ``t`` on by whole frames leaves that room the same. So waiting adds no
burstiness to traffic that travels together, however long its route. (An envelope is network calculus's arrival curve.)
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import accumulate
from operator import neg
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

HORIZON = 128
"""Envelopes are exact for this many frames, and a straight line from there on."""
WINDOWS_A_SLOT = 4096
"""The terms that a queue may evaluate for each slot in which it acts, which keeps the total time linear."""
ROUNDING = 1e-10
"""Rates are floats: one that exceeds another by less than this share is equal to it."""

_FRAMES = np.arange(HORIZON + 1.0)


class Source(NamedTuple):
    """At most ``size`` at once, every ``period`` slots. In the long run that is ``rate`` a frame."""

    size: int
    period: Fraction
    rate: float

    def within(self, slots: Floats) -> Floats:
        return self.size * np.ceil(slots * float(self.period.denominator) / float(self.period.numerator))


@dataclass(frozen=True, eq=False, slots=True)
class Envelope:
    """In any ``m`` whole frames at most ``within[m]`` passes, and at most ``burst + rate * m``."""

    within: Floats
    burst: float
    rate: float

    def delayed(self, frames: int) -> Envelope:
        """The same traffic, when each part of it has waited for anything up to ``frames``."""
        burst = self.burst + self.rate * frames
        within = _whole(burst + self.rate * _FRAMES)
        exact = self.within[frames + 1 :]
        within[0], within[1 : len(exact) + 1] = 0, exact
        return Envelope(within, burst, self.rate)

    def and_also(self, other: Envelope) -> Envelope:
        """The envelope of traffic that keeps to both."""
        line = min(self, other, key=lambda envelope: (envelope.rate, envelope.burst))
        return Envelope(np.minimum(self.within, other.within), line.burst, line.rate)

    def limited(self, room: int) -> Envelope | None:
        """The part that crosses a link with ``room`` a frame. None if the room alone says as much."""
        if self.rate >= room:
            return None
        full = steady(room).within
        return Envelope(full + np.minimum.accumulate(self.within - full), self.burst, self.rate)


class Feed(NamedTuple):
    """What one link brings to a queue: at most ``sizes[i]`` in ``slots[i]``, ascending, and at most its envelope."""

    slots: Sequence[int]
    sizes: Sequence[int]
    room: int  # the sum of the sizes
    envelope: Envelope | None

    def passing(self) -> Envelope:
        return self.envelope or steady(self.room)


@lru_cache(maxsize=256)
def steady(room: int) -> Envelope:
    """The envelope of a link that is always full."""
    return Envelope(room * _FRAMES, 0, room)


@lru_cache(maxsize=256)
def envelope_of(source: Source, frame_slots: int) -> Envelope:
    return Envelope(source.within(_FRAMES * frame_slots), source.size, source.rate)


def together(parts: Sequence[Envelope]) -> Envelope:
    if len(parts) == 1:
        return parts[0]
    within = reduce(np.add, [part.within for part in parts])
    return Envelope(within, sum([part.burst for part in parts]), math.fsum([part.rate for part in parts]))


@dataclass(slots=True)
class Backlog:
    """A queue that can send ``sizes[i]`` in ``slots[i]``, ascending, of every frame, and all that arrives in it."""

    frame_slots: int
    slots: Sequence[int]
    sizes: Sequence[int]
    sources: Sequence[Source]
    feeds: Sequence[Feed]
    rate: float = field(init=False)  # the most that arrives a frame in the long run
    _arrivals: Envelope | None = field(init=False, default=None)

    def __post_init__(self) -> None:
        rates = [feed.envelope.rate if feed.envelope else feed.room for feed in self.feeds]
        self.rate = math.fsum(rates + [source.rate for source in self.sources])

    def arrivals(self) -> Envelope:
        if self._arrivals is None:
            own = [envelope_of(source, self.frame_slots) for source in self.sources]
            self._arrivals = together(own + [feed.passing() for feed in self.feeds] or [steady(0)])
        return self._arrivals

    def levels(self, ends: Sequence[int]) -> list[int] | None:
        """The most held just before each slot of ``ends``, which ascend and include the queue's own.

        None if arrivals can outpace the sends. O(n log n) for n sends, receives and ends.
        """
        room = sum(self.sizes)
        if self.rate > room * (1 + ROUNDING):
            return None
        if self._clears_every_frame(room):
            return self._levels_when_full(ends)

        # Once m whole frames have room for all that can arrive in them, no longer window is worse than a shorter one.
        cleared = self.arrivals().within[1:] <= steady(room).within[1:]
        needed = first + 1 if cleared[first := int(cleared.argmax())] else math.inf
        budget = WINDOWS_A_SLOT * (len(ends) + len(self.feeds) + len(self.sources))
        terms = len(self.slots) * len(ends) * (len(self.feeds) + len(self.sources) + 1)
        frames = int(min(needed, HORIZON, budget // terms))
        times = np.array(ends, float)
        levels = self._short_windows(times, frames) if frames else np.zeros(len(ends))
        if frames < needed:
            levels = np.maximum(levels, self._long_windows(times, frames))
        return [int(level) for level in levels.tolist()]

    def _clears_every_frame(self, room: int) -> bool:
        """Whether the worst is simply full transfers and one message of each source, which one frame has room for."""
        for feed in self.feeds:
            room -= feed.room
            if feed.envelope:
                return False
        for source in self.sources:
            room -= source.size
            if source.rate > source.size:
                return False
        return room >= 0

    def _levels_when_full(self, ends: Sequence[int]) -> list[int]:
        """The steady state of full transfers, in plain Python: large networks are made of such short queues."""
        costs = dict.fromkeys(ends, 0)
        costs.update(zip(self.slots, map(neg, self.sizes), strict=True))
        for feed in self.feeds:
            costs.update(zip(feed.slots, feed.sizes, strict=True))
        own = sum(source.size for source in self.sources)
        level, before = 0, {}
        for slot in sorted(costs) * 2:
            before[slot] = level
            level += costs[slot]
            if level < 0:
                level = 0
        return [own + before[slot] for slot in ends]

    def _short_windows(self, ends: Floats, frames: int) -> Floats:
        """Try each window of up to ``frames`` frames. The axes are its whole frames, the send before it and its end."""
        starts = np.array(self.slots, float)[:, None]
        wraps, after = ends <= starts, starts + 1
        whole = _FRAMES[:frames, None, None]

        def between(slots: Sequence[int], sizes: Sequence[int]) -> Floats:
            sums, place = _running_sums(sizes), np.array(slots, float).searchsorted
            rest: Floats = sums[place(ends)] - sums[place(after)] + wraps * sums[-1]
            return rest

        held = -between(self.slots, self.sizes) - whole * sum(self.sizes)
        for source in self.sources:
            held += source.within(ends - starts + (wraps + whole) * self.frame_slots)
        for feed in self.feeds:
            within = feed.passing().within[:, None, None]
            held += np.minimum(within[:frames] + between(feed.slots, feed.sizes), within[1 : frames + 1])
        levels: Floats = held.max(axis=(0, 1))
        return levels

    def _long_windows(self, ends: Floats, frames: int) -> Floats:
        """Bound all windows of over ``frames`` frames at once, with a straight line for each source and some feeds.

        A feed's line starts higher than its room and rises more slowly. Try lines for all feeds, and for as few as keep
        the queue stable, cheapest first.
        """
        lines = [(feed.envelope, feed.room, index) for index, feed in enumerate(self.feeds) if feed.envelope]
        lines.sort(key=lambda line: (line[0].burst + line[0].rate) / (line[1] - line[0].rate))
        excess = sum(feed.room for feed in self.feeds) + sum(source.rate for source in self.sources)
        excess -= sum(self.sizes) * (1 + ROUNDING)
        fewest = set()
        for envelope, room, index in lines:
            if excess <= 0:
                break
            fewest.add(index)
            excess -= room - envelope.rate
        every = {index for _, _, index in lines}
        return np.minimum(self._under_lines(ends, frames, fewest), self._under_lines(ends, frames, every))

    def _under_lines(self, ends: Floats, frames: int, as_lines: set[int]) -> Floats:
        lines = [feed.passing() for index, feed in enumerate(self.feeds) if index in as_lines]
        others = [feed for index, feed in enumerate(self.feeds) if index not in as_lines]
        # An envelope counts whole frames, so a window that ends part way through one takes one more.
        burst = sum(source.size for source in self.sources) + sum(line.burst + line.rate for line in lines)
        rate = math.fsum([source.rate for source in self.sources] + [line.rate for line in lines])
        slack = max(0.0, sum(self.sizes) - rate - sum(feed.room for feed in others))
        events = [(slot, -size) for slot, size in zip(self.slots, self.sizes, strict=True)]
        events += (event for feed in others for event in zip(feed.slots, feed.sizes, strict=True))
        slots, costs = zip(*sorted(events), strict=True)

        starts = np.array(self.slots, float)
        sums, place = _running_sums(costs), np.array(slots, float).searchsorted
        at_start = rate * starts / self.frame_slots + sums[place(starts + 1)]
        at_end = rate * ends / self.frame_slots + sums[place(ends)]
        lowest = np.minimum.accumulate([at_start.min() + slack, *at_start])  # in the frame before, or so far in this
        return _whole(burst + at_end - lowest[starts.searchsorted(ends)] - slack * frames)


def _running_sums(sizes: Sequence[int]) -> Floats:
    """Item ``i`` is the sum of the sizes before the ``i``th."""
    return np.array([*accumulate(sizes, initial=0)], float)


def _whole(amounts: Floats) -> Floats:
    """Round down, but not what is only a float's error short of a whole number."""
    return np.floor(amounts + 1e-3)
