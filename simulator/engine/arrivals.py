"""When messages arrive and how large they are. Nothing here depends on the policy or on the engine."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from simulator.arrays import Flags, Floats, Ints
from simulator.engine.streams import RandomStreams, stream
from simulator.network.inputs.sizes import Sizes
from simulator.network.model import Flow, Replay
from simulator.readers.traces.packets import read_trace

TRACE_ROWS_A_BATCH = 4096
SMALL_PACKET_BYTES = 64
LOOKAHEAD = 4
"""Messages drawn beyond those expected, so that a slow flow need not draw in every stretch."""


class Batch(NamedTuple):
    """Messages: when each is created, in slots since the start, its bytes and its flow."""

    time: Floats
    size: Ints
    flow: Ints

    def part(self, chosen: Flags | Ints | slice) -> Batch:
        return Batch(self.time[chosen], self.size[chosen], self.flow[chosen])


EMPTY = Batch(np.empty(0), np.empty(0, np.int64), np.empty(0, np.int64))


class SizeDraws(NamedTuple):
    """The sizes of a saturated flow's messages, which it makes whenever a transfer has room."""

    sizes: Sizes
    rng: np.random.Generator

    def take(self, count: int) -> Ints:
        return self.sizes.quantile(self.rng.random(count))


class Arrivals:
    """All flows' messages, a stretch of time at a time, so that a long run holds few of them."""

    def __init__(self, flows: Sequence[Flow], slot_s: float, seed: int) -> None:
        self.saturated: dict[int, SizeDraws | None] = {}  # None: each message fills what a transfer has left
        self.messages_a_slot = 0.0  # an estimate, for pacing
        cohorts: dict[tuple[object, ...], _Cohort] = {}
        replays: dict[Path, dict[Replay, list[int]]] = defaultdict(lambda: defaultdict(list))
        twins: Counter[tuple[str, str]] = Counter()
        for index, flow in enumerate(flows):
            ends = flow.source, flow.destination
            twins[ends] += 1
            mean_bytes = flow.sizes.mean_bytes if flow.sizes else SMALL_PACKET_BYTES if flow.replay else math.inf
            messages_a_slot = float(flow.rate_bps) * slot_s / 8 / mean_bytes
            self.messages_a_slot += messages_a_slot
            if flow.replay is not None:
                replays[flow.replay.path][flow.replay].append(index)
            elif flow.sizes is None:
                self.saturated[index] = None
            elif flow.arrivals == "saturated":
                self.saturated[index] = SizeDraws(flow.sizes, stream(seed, "flow", *ends, twins[ends]))
            else:
                kind = flow.arrivals, flow.burst, id(flow.sizes), math.frexp(messages_a_slot)[1]
                if kind not in cohorts:
                    cohorts[kind] = _Cohort(flow.arrivals == "periodic", flow.burst, flow.sizes)
                cohorts[kind].members.append((index, 1 / messages_a_slot))
                cohorts[kind].streams.add(seed, "flow", *ends, twins[ends])
        self._sources: list[_Cohort | _Trace] = [cohort.ready() for cohort in cohorts.values()]
        self._sources += [_Trace(_replayed(path, takers, slot_s)) for path, takers in replays.items()]
        self._held = EMPTY

        # Messages of one instant go in the order of their flows, and then in that of the traces' rows.
        self._rank = np.arange(len(flows))
        for number, takers in enumerate(replays.values()):
            self._rank[[index for indices in takers.values() for index in indices]] = len(flows) + number
        self._shared_sources = len({flow.source for flow in flows}) < len(flows)

    def before(self, end: int) -> Batch:
        """The messages created before slot ``end`` that were not handed out yet. Each node's are in order."""
        drawn = joined_batches([self._held, *(batch for source in self._sources for batch in source.past(end))])
        due = drawn.time < end
        batch, self._held = drawn.part(due), drawn.part(np.flatnonzero(~due))
        return batch.part(np.lexsort((self._rank[batch.flow], batch.time))) if self._shared_sources else batch


class _Cohort:
    """Flows of one kind and about one rate, which draw their messages together as the rows of a matrix.

    Each message takes three numbers of its flow's stream, so how many are drawn at a time changes nothing.
    """

    def __init__(self, periodic: bool, burst: float, sizes: Sizes) -> None:
        self._periodic, self._burst, self._sizes = periodic, burst, sizes
        self.members: list[tuple[int, float]] = []  # flow, and mean gap in slots
        self.streams = RandomStreams()

    def ready(self) -> _Cohort:
        self._flow, self._gap = map(np.array, zip(*self.members, strict=True))
        self.members = []
        self._now = np.zeros(len(self._flow))  # the time of each flow's last message, in mean gaps
        self._started = False
        return self

    def past(self, end: int) -> Iterator[Batch]:
        """Draw until every flow has a message at or after ``end``."""
        spare = LOOKAHEAD
        while len(rows := np.flatnonzero(self._now * self._gap < end)):
            expected = float((end / self._gap[rows] - self._now[rows]).max())
            scatter = 0 if self._periodic else min(expected, 2 * math.sqrt(expected * self._burst))
            yield self._draw(rows, int(expected + scatter) + spare)
            spare *= 2  # a long burst takes no time

    def _draw(self, rows: Ints, count: int) -> Batch:
        phases = int(self._periodic and not self._started)  # a periodic flow first draws its phase
        draws = np.empty((len(rows), phases + 3 * count))
        for row, out in zip(rows.tolist(), draws, strict=True):
            self.streams.fill(row, out)
        if phases:
            self._now = -draws[:, 0]
        for_size, for_gap, for_burst = (draws[:, phases + turn :: 3] for turn in range(3))
        gaps = np.ones(for_gap.shape) if self._periodic else -np.log1p(-for_gap)
        if self._burst > 1:
            # A burst ends after each message with chance 1 / burst. The first message waits for its burst too.
            for_burst[:, 0] *= self._started
            gaps *= self._burst * (for_burst * self._burst < 1)
        gaps[:, 0] += self._now[rows]
        times = gaps.cumsum(axis=1, out=gaps)
        self._now[rows], self._started = times[:, -1], True
        times *= self._gap[rows, None]
        return Batch(times.ravel(), self._sizes.quantile(for_size.ravel()), self._flow[rows].repeat(count))


class _Trace:
    """Batches whose times never fall."""

    def __init__(self, batches: Iterator[Batch]) -> None:
        self._batches, self._now = batches, -math.inf

    def past(self, end: int) -> Iterator[Batch]:
        while self._now < end and (batch := next(self._batches, None)):
            self._now = batch.time[-1]
            yield batch


def joined_batches(batches: Iterable[Batch]) -> Batch:
    return Batch(*map(np.concatenate, zip(*batches, strict=True)))


def _replayed(path: Path, takers: dict[Replay, list[int]], slot_s: float) -> Iterator[Batch]:
    columns = next(iter(takers)).columns
    rows = (
        (packet.time_s, packet.size_bytes, flow)
        for packet in read_trace(path, columns=dict(columns))
        for flow in takers.get(Replay(path, packet.source, packet.destination, columns), ())
    )
    while batch := list(islice(rows, TRACE_ROWS_A_BATCH)):
        times, sizes, flows = zip(*batch, strict=True)
        # Rounding keeps a packet stamped at the very start of a slot from missing it by a float's error.
        yield Batch(np.round(np.array(times) / slot_s, 6), np.array(sizes, np.int64), np.array(flows, np.int64))
