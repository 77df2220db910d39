"""How long a run must be for its queues to settle, and how much it can lose in one burst.

Each queue is taken as a reflected Brownian motion that drifts towards empty by the spare room of its link, as in Whitt,
"Planning queueing simulations", Management Science 35, 1989. That is crude, but these figures only pace the
measurement and guard it against what it has not seen; the losses come from simulation.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np

from simulator.frames.supply import lag_frames, transfers_a_frame
from simulator.network.analysis.capacity import LinkLoad, link_loads
from simulator.network.inputs.sizes import Sizes
from simulator.network.model import Chance, Network
from simulator.network.planning.imported import own_bytes
from simulator.scenario.schema import RunSpec

FEWEST_RUNS = 32
WARMUP_IN_RELAXATIONS = 5
MEASURED_IN_WARMUPS = 4
FEWEST_MEASURED_FRAMES = 100
BURSTS_A_SAMPLE, BURSTS_A_REPEATABLE_RUN = 20, 4
"""If they can, the fewest runs carry so much that the target allows this many bursts."""

START_EVENTS, START_EVENTS_A_PART = 40_000, 1_000
"""Starting a run takes as long as this many events, and as many more for each node and flow."""

STARTS_A_RUN, STARTS_A_LONG_RUN = 2, 8
"""A run takes at least so many times as long as starting it does."""

MOST_EVENTS_A_RUN = 4_000_000  # unless it takes more to settle: a sample grows by whole runs
SHORT_RUNS_A_BUDGET = 2_000  # runs that cannot settle anyway are cut to this share of the budget
NEGLIGIBLE = 0.1
"""The largest messages are not waited for if together they carry less than this share of the loss target."""

PHASE_LOSS = 0.1
"""On perfect links, some phases of periodic sources that no run drew are taken to lose up to this share."""

TRACE_PASSES = 6
"""Runs start at random times in a replayed trace, so they miss a given moment of it with a chance of exp(-6)."""

_TAIL = np.geomspace(1, 1e-12, 2_000)  # the share of the messages that are larger


class RunLength(NamedTuple):
    """The runs that measure one set of capacities."""

    frames: int  # with the warm-up
    warmup: int
    events: float  # what one run takes of the budget
    carried_bytes: float  # about so many are delivered or dropped after its warm-up
    burst_bytes: float  # so many may be lost at once
    fewest_runs: int
    needed_budget: float  # at which the fewest runs are long enough to settle
    slowest: LinkLoad | None  # the link whose queue takes longest to settle


class _Queue(NamedTuple):
    """In bytes and frames."""

    link: LinkLoad
    drift: float
    variance: float
    largest: float  # of what arrives at once
    limited: bool  # whether a capacity at its node limits all of it


class Pacing:
    """What the traffic and links of a network ask of its runs, for a loss ``target`` above 0.

    Attributes
    ----------
    timed : bool
        Whether outages or traffic traces tie the runs to the scenario's length.
    repeatable : bool
        Whether nothing is random, so that seeds change nothing.
    has_phases : bool
        Whether some source is periodic, and so keeps its phase for a whole run.
    """

    def __init__(self, network: Network, stated: RunSpec, target: float, long_runs: bool = False) -> None:
        frame, flows, faults = network.frame, network.flows, network.faults
        self._stated, self._target = stated, target
        frame_s, links, quality = float(network.frame_s), link_loads(network), network.links
        perfect = not network.is_lossy
        self.timed = bool(faults.outages) or any(flow.replay for flow in flows)
        self.repeatable = network.chance is Chance.NONE

        # A saturated source that states no rate offers what an imported schedule of bytes has room for.
        spare = {} if all(flow.rate_bps for flow in flows) else own_bytes(frame)
        rates = [float(f.rate_bps) * frame_s / 8 or max(1, spare[f.source, f.destination]) for f in flows]
        messages = [rate / flow.sizes.mean_bytes for rate, flow in zip(rates, flows, strict=True) if flow.sizes]
        self._bytes_a_frame, self._rates, self._flows = sum(rates), rates, flows
        self._unit = frame.packet_bytes or 1
        hops = sum(link.needed for link in links) * (1 if frame.packet_bytes else sum(messages) / sum(rates))
        self.events_a_frame = transfers_a_frame(frame) + sum(messages) + hops
        self._start_events = START_EVENTS + START_EVENTS_A_PART * (len(links) + len(flows))

        periodic = [rate for rate, flow in zip(rates, flows, strict=True) if flow.arrivals == "periodic" and flow.sizes]
        self.has_phases = bool(periodic)
        self._phase_bytes = min(max(periodic, default=0), PHASE_LOSS * sum(rates)) if perfect else 0
        self._trace_frames = faults.replay.span_s / frame_s if faults.replay else 0
        # A longer run draws no new phases, and covering a trace takes many frames anyway.
        is_long = self._trace_frames or (long_runs and not self.has_phases)
        self._least_events = (
            0 if self.repeatable else self._start_events * (STARTS_A_LONG_RUN if is_long else STARTS_A_RUN)
        )

        batches, self._depth = _batches_on_links(network, target)
        self._depth += math.ceil(lag_frames(frame))
        transfer_bytes: dict[tuple[str, str], int] = defaultdict(int)
        for transfer in frame.transfers:
            transfer_bytes[transfer[:2]] = max(transfer_bytes[transfer[:2]], transfer.size_bytes)
        sources, unit = {flow.source for flow in flows}, frame.packet_bytes or 1
        self._queues = []
        for link in links:
            typical, largest = batches.get(link[:3], (0, 0))
            per_try = unit / quality[link[:2]].tries
            scatter = 0 if link.steady else typical + transfer_bytes[link[:2]] * (1 - quality[link[:2]].success)
            drift, variance = max(0, link.reserved - link.needed) * per_try, link.needed * per_try * scatter
            self._queues.append(_Queue(link, drift, variance, largest, faults.counts_all or link.sender not in sources))
        self._least_burst = 1 if self.repeatable else max(transfer_bytes.values()) * (not all(f.sizes for f in flows))

    def run_length(self, capacities: Mapping[str, int], budget: float) -> RunLength:
        """The runs for these capacities in bytes, where a node without one has no limit."""
        settling, burst, slowest = 0.0, float(self._least_burst), None
        for queue in self._queues:
            room = capacities.get(queue.link.sender, math.inf) if queue.limited else math.inf
            frames, overflow = _settling_and_overflow(queue, room)
            burst = max(burst, queue.largest + overflow)
            if frames > settling:
                settling, slowest = frames, queue.link
        if self.timed:
            warmup, measured, needed_budget = self._stated.warmup, self._stated.frames - self._stated.warmup, 0.0
        else:
            warmup, measured, needed_budget = self._untimed(settling, burst, budget)
        carried = measured * self._bytes_a_frame
        fewest = max(FEWEST_RUNS * (4 if self.has_phases else 1), TRACE_PASSES * self._trace_frames / measured)
        events = self._start_events + (warmup + measured) * self.events_a_frame
        fewest = 1 if self.repeatable else math.ceil(fewest)
        needed_budget = max(needed_budget, fewest * events)
        burst = max(min(burst, carried), self._phase_bytes * measured)
        return RunLength(warmup + measured, warmup, events, carried, burst, fewest, needed_budget, slowest)

    def share(self, flows: Sequence[int] | None) -> float:
        """That of the flows at these places, or of all, in all bytes."""
        return 1.0 if flows is None else sum(self._rates[flow] for flow in flows) / self._bytes_a_frame

    def burst_bytes(self, length: RunLength, flows: Sequence[int] | None) -> float:
        """What these flows may lose at once. One that is rarer than the average has a smaller part in an overflow."""
        if flows is None:
            return length.burst_bytes
        own = (self._flows[flow] for flow in flows)
        batch = max((2 * f.burst - 1) * max(self._unit, f.sizes.mean_bytes if f.sizes else 0) for f in own)
        return max(min(batch, length.burst_bytes), length.burst_bytes * min(1, self.share(flows) * len(self._rates)))

    def _untimed(self, settling: float, burst: float, budget: float) -> tuple[int, int, float]:
        """The frames to warm up and to measure, and the budget that settling takes."""
        warmup = max(self._stated.warmup, 2 * self._depth + settling)
        measured = max(FEWEST_MEASURED_FRAMES, MEASURED_IN_WARMUPS * warmup)
        runs = 1 if self.repeatable else FEWEST_RUNS
        needed_budget = runs * (self._start_events + (warmup + measured) * self.events_a_frame)
        if needed_budget > budget:
            frames = max(FEWEST_MEASURED_FRAMES, budget / SHORT_RUNS_A_BUDGET / self.events_a_frame)
            return math.ceil(frames / 5), math.ceil(frames * 4 / 5), needed_budget
        bursts = BURSTS_A_REPEATABLE_RUN if self.repeatable else BURSTS_A_SAMPLE
        wanted = bursts * burst / self._target / self._bytes_a_frame / runs
        events = max(wanted * self.events_a_frame, self._least_events)
        most = self._start_events / 4 if self._phase_bytes else MOST_EVENTS_A_RUN / (4 if self.has_phases else 1)
        events = min(events, most, budget / (8 * runs))
        return math.ceil(warmup), math.ceil(max(measured, events / self.events_a_frame)), needed_budget


def _settling_and_overflow(queue: _Queue, room: float) -> tuple[float, float]:
    """The frames that a queue takes to forget its start, and the bytes that it loses each time that it overflows."""
    if not queue.variance:
        return 0.0, 0.0
    forgetting = queue.drift**2 / (2 * queue.variance) + math.pi**2 * queue.variance / (2 * max(1, room) ** 2)
    if not forgetting:
        return math.inf, math.inf
    draining = min(queue.largest, room) / max(queue.drift, queue.variance / max(1, room))
    overflow = min(room, queue.variance / queue.drift if queue.drift else math.inf)
    return WARMUP_IN_RELAXATIONS / forgetting + draining, overflow


def _batches_on_links(network: Network, target: float) -> tuple[dict[tuple[str, ...], tuple[float, float]], int]:
    """For each link's queue, the typical and the largest batch of the burstiest flow in it; and the longest route."""
    frame = network.frame
    routes = nx.DiGraph([((sender, end), (receiver, end)) for sender, receiver, end in frame.routes])
    batches: dict[tuple[str, ...], tuple[float, float]] = defaultdict(lambda: (0.0, 0.0))

    def include(key: tuple[str, ...], batch: tuple[float, float]) -> None:
        batches[key] = max(batches[key][0], batch[0]), max(batches[key][1], batch[1])

    tails: dict[int, tuple[float, float]] = {}
    for flow in network.flows:
        if (sizes := flow.sizes) is not None:
            typical, largest = tails.get(id(sizes)) or tails.setdefault(id(sizes), _typical_and_largest(sizes, target))
            # A byte of a geometric burst finds itself among twice the mean number of other messages.
            others = 2 * (flow.burst - 1) * max(sizes.mean_bytes, frame.packet_bytes or 0)
            typical = max(typical, frame.packet_bytes or 0)
            include((flow.source, flow.destination), (typical + others, largest + others))
    layers = list(nx.topological_generations(routes))
    for sender, end in (queue for layer in layers for queue in layer):
        for receiver, _ in routes[sender, end]:
            include((receiver, end), batches[sender, end])
            include((sender, receiver, "" if frame.packet_bytes else end), batches[sender, end])
    return batches, len(layers)


def _typical_and_largest(sizes: Sizes, target: float) -> tuple[float, float]:
    """The size of the message that a byte finds itself in, on average, and the largest that bears on the target."""
    size = sizes.quantile(1 - _TAIL[1:]).astype(float)
    share = size * -np.diff(_TAIL)
    share /= share.sum()
    matters = share[::-1].cumsum()[::-1] >= NEGLIGIBLE * target
    return float(size[matters] @ share[matters]), float(size[matters].max())
