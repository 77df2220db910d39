"""When a run pauses to be looked at."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from simulator.arrays import Ints

SAMPLES = 32
MOST_WINDOW_ROWS = 100_000
FEWEST_TAIL_SLOTS = 60

EVENTS_A_STRETCH = 16_384
"""Transfers and arrivals between two readings of the logs: enough to spread numpy's overhead, and yet little memory."""


@dataclass(frozen=True)
class Timetable:
    """A run of ``frames`` frames of ``slots`` slots. Results are in slots since its start."""

    slots: int
    frames: int
    warmup: int
    most_samples: int = SAMPLES

    @property
    def end(self) -> int:
        return self.frames * self.slots

    @property
    def warmup_end(self) -> int:
        return self.warmup * self.slots

    @property
    def tail_start(self) -> int:
        """From here on, every change of level is kept."""
        return max(0, self.frames - max(2, -(-FEWEST_TAIL_SLOTS // self.slots))) * self.slots

    def samples(self) -> range:
        """The ends of some frames, so that every sample is taken at the same point of the cycle."""
        step = -(-self.frames // self.most_samples) * self.slots
        return range(step, self.end + 1, step)

    def window_edges(self, most: int, nodes: int) -> Ints:
        """At most ``most`` windows of whole frames, and fewer where there are many nodes."""
        windows = max(1, min(self.frames, most, MOST_WINDOW_ROWS // max(1, nodes)))
        return np.append(np.arange(0, self.end, -(-self.frames // windows) * self.slots), self.end)

    def stretches(self, events_a_slot: float, parts: int, most_events: int) -> Iterator[tuple[int, int]]:
        """Cut the run into stretches that lie on one side of the warm-up's end.

        Each is long enough to repay a look at all ``parts`` nodes and flows. Before the tail, several are joined, up
        to ``most_events``. In the tail, where levels are restated at each cut, the cuts are the same for any engine.
        """
        events = max(EVENTS_A_STRETCH, 8 * parts)
        length, start = max(1, int(events / events_a_slot)), 0
        while start < self.end:
            joined = max(1, min(most_events // events, (self.tail_start - start) // length))
            end = min(start + joined * length, self.warmup_end if start < self.warmup_end else self.end)
            yield start, end
            start = end
