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
from simulator.network.model import Chance, Flow, Network
from simulator.network.planning.imported import own_bytes
from simulator.scenario.schema import RunSpec

FEWEST_RUNS = 32
"""A bound takes the spread between runs, and so many tell it well enough."""

MORE_RUNS_FOR_PHASES = 4
"""The factor on that number for periodic sources, since a run shows only one set of their phases."""

WARMUP_IN_RELAXATIONS = 5
"""After so many relaxation times, less than 1% is left of a queue's empty start."""

MEASURED_IN_WARMUPS = 4
FEWEST_MEASURED_FRAMES = 100
"""A run measures for at least so many warm-ups and so many frames, so that most of its time counts."""

BURSTS_A_SAMPLE = 20
BURSTS_A_REPEATABLE_RUN = 4
"""If they can, the fewest runs carry so much that the target allows this many bursts."""

START_EVENTS = 40_000
START_EVENTS_A_PART = 1_000
"""Starting a run takes as long as the first number of events, and the second more for each link and each flow."""

STARTS_A_RUN = 2
STARTS_A_LONG_RUN = 8
"""A run takes at least so many times as long as starting it does."""

STARTS_A_RUN_OF_PHASES = 1 / 4
"""On perfect links only the phases of periodic sources vary, so a run needs at most this share of a start's time."""

MOST_EVENTS_A_RUN = 4_000_000
"""A run is no longer unless it takes more to settle, because a sample grows by whole runs."""

SAMPLES_A_BUDGET = 8
"""The budget holds the fewest runs at least so many times, so that a confirmation can double them for more looks."""

SHORT_RUNS_A_BUDGET = 2_000
"""Runs that cannot settle anyway are cut so short that the budget holds this many."""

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
    """The queue in front of a ``link``. In a frame, its level in bytes falls by ``drift``, with this ``variance``."""

    link: LinkLoad
    drift: float
    variance: float
    largest_batch_bytes: float
    is_limited: bool  # whether a capacity at its node limits all of it


class _BatchSizes(NamedTuple):
    """Of what arrives at once: the mean size of the batch that a byte is in, and the largest that bears on the loss."""

    typical_bytes: float = 0.0
    largest_bytes: float = 0.0

    def joined(self, other: _BatchSizes) -> _BatchSizes:
        """Return the sizes for a queue that gets both these batches and the ``other`` ones."""
        return _BatchSizes(max(self.typical_bytes, other.typical_bytes), max(self.largest_bytes, other.largest_bytes))


_Batches = dict[tuple[str, ...], _BatchSizes]
"""The batches of each queue, by its node and destination, or by its link and destination."""


class _Timing(NamedTuple):
    """The frames for which a run warms up and measures, and the budget at which its queues can settle."""

    warmup: int
    measured: int
    needed_budget: float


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
        frame = network.frame
        flows = network.flows
        faults = network.faults
        links = link_loads(network)
        self._stated = stated
        self._target = target
        self._flows = flows
        self.timed = bool(faults.outages) or any(flow.replay for flow in flows)
        self.repeatable = network.chance is Chance.NONE

        # Each flow's bytes and messages in a frame.
        rates = _offered_bytes(network)
        messages = [rate / flow.sizes.mean_bytes for rate, flow in zip(rates, flows, strict=True) if flow.sizes]
        self._rates = rates
        self._bytes_a_frame = sum(rates)
        self._unit = frame.packet_bytes or 1
        hops = sum(link.needed for link in links) * (1 if frame.packet_bytes else sum(messages) / sum(rates))
        self.events_a_frame = transfers_a_frame(frame) + sum(messages) + hops
        self._start_events = START_EVENTS + START_EVENTS_A_PART * (len(links) + len(flows))

        periodic = [rate for rate, flow in zip(rates, flows, strict=True) if flow.arrivals == "periodic" and flow.sizes]
        self.has_phases = bool(periodic)
        # What an unlucky set of phases may lose in each frame. On lossy links, chance hides that.
        self._phase_bytes = 0 if network.is_lossy else min(max(periodic, default=0), PHASE_LOSS * sum(rates))
        self._trace_frames = faults.replay.span_s / float(network.frame_s) if faults.replay else 0
        # A longer run draws no new phases, and covering a trace takes many frames anyway.
        is_long = self._trace_frames > 0 or (long_runs and not self.has_phases)
        starts_a_run = STARTS_A_LONG_RUN if is_long else STARTS_A_RUN
        self._least_events = 0 if self.repeatable else starts_a_run * self._start_events

        batches, self._depth = _batches_on_links(network, target)
        self._depth += math.ceil(lag_frames(frame))
        transfer_bytes: dict[tuple[str, str], int] = defaultdict(int)
        for transfer in frame.transfers:
            transfer_bytes[transfer[:2]] = max(transfer_bytes[transfer[:2]], transfer.size_bytes)
        self._queues = _queues(network, links, batches, transfer_bytes)
        # A source without sizes makes messages as large as its transfers, and may lose one of those at once.
        fills_transfers = not all(flow.sizes for flow in flows)
        largest_message_bytes = max(transfer_bytes.values()) if fills_transfers else 0
        self._least_burst = 1 if self.repeatable else largest_message_bytes

    def run_length(self, capacities: Mapping[str, int], budget: float) -> RunLength:
        """Return the length of the runs for these ``capacities`` in bytes, where a node without one has no limit."""
        settling_frames = 0.0
        slowest = None
        burst_bytes = float(self._least_burst)
        for queue in self._queues:
            room = capacities.get(queue.link.sender, math.inf) if queue.is_limited else math.inf
            frames, overflow_bytes = _settling_and_overflow(queue, room)
            burst_bytes = max(burst_bytes, queue.largest_batch_bytes + overflow_bytes)
            if frames > settling_frames:
                settling_frames = frames
                slowest = queue.link

        if self.timed:
            timing = _Timing(self._stated.warmup, self._stated.frames - self._stated.warmup, needed_budget=0.0)
        else:
            timing = self._untimed(settling_frames, burst_bytes, budget)
        frames = timing.warmup + timing.measured
        events = self._start_events + frames * self.events_a_frame
        carried_bytes = timing.measured * self._bytes_a_frame
        fewest_runs = self._fewest_runs(timing.measured)
        return RunLength(
            frames=frames,
            warmup=timing.warmup,
            events=events,
            carried_bytes=carried_bytes,
            burst_bytes=max(min(burst_bytes, carried_bytes), self._phase_bytes * timing.measured),
            fewest_runs=fewest_runs,
            needed_budget=max(timing.needed_budget, fewest_runs * events),
            slowest=slowest,
        )

    def share(self, flows: Sequence[int] | None) -> float:
        """Return the share of all bytes that the ``flows`` at these places offer. None stands for all flows."""
        return 1.0 if flows is None else sum(self._rates[flow] for flow in flows) / self._bytes_a_frame

    def burst_bytes(self, length: RunLength, flows: Sequence[int] | None) -> float:
        """Return the bytes that the ``flows`` at these places may lose at once. None stands for all flows."""
        if flows is None:
            return length.burst_bytes
        # A flow may lose a whole batch of its own. One that is rarer than most has a smaller part in an overflow.
        own_batch_bytes = max(self._batch_bytes(self._flows[flow]) for flow in flows)
        part_in_overflow = min(1, self.share(flows) * len(self._rates))
        return max(min(own_batch_bytes, length.burst_bytes), part_in_overflow * length.burst_bytes)

    def _batch_bytes(self, flow: Flow) -> float:
        """Return the mean size of the burst in which a byte of a ``flow`` finds itself."""
        message_bytes = max(self._unit, flow.sizes.mean_bytes if flow.sizes else 0)
        return (2 * flow.burst - 1) * message_bytes

    def _fewest_runs(self, measured_frames: int) -> int:
        """Return the fewest runs from which a bound may be taken."""
        if self.repeatable:
            return 1
        for_spread = FEWEST_RUNS * (MORE_RUNS_FOR_PHASES if self.has_phases else 1)
        for_trace = TRACE_PASSES * self._trace_frames / measured_frames
        return math.ceil(max(for_spread, for_trace))

    def _untimed(self, settling_frames: float, burst_bytes: float, budget: float) -> _Timing:
        """Return the timing of runs that may have any length, if the slowest queue settles in so many frames."""
        # The first bytes may take a frame for each hop, and the queues behind them fill only then.
        warmup = max(self._stated.warmup, 2 * self._depth + settling_frames)
        measured = max(FEWEST_MEASURED_FRAMES, MEASURED_IN_WARMUPS * warmup)
        runs = 1 if self.repeatable else FEWEST_RUNS
        needed_budget = runs * (self._start_events + (warmup + measured) * self.events_a_frame)
        if needed_budget > budget:
            frames = max(FEWEST_MEASURED_FRAMES, budget / SHORT_RUNS_A_BUDGET / self.events_a_frame)
            parts = 1 + MEASURED_IN_WARMUPS
            return _Timing(math.ceil(frames / parts), math.ceil(frames * MEASURED_IN_WARMUPS / parts), needed_budget)

        bursts = BURSTS_A_REPEATABLE_RUN if self.repeatable else BURSTS_A_SAMPLE
        wanted_frames = bursts * burst_bytes / self._target / self._bytes_a_frame / runs
        wanted_events = max(wanted_frames * self.events_a_frame, self._least_events)
        events = min(wanted_events, self._most_events(), budget / (SAMPLES_A_BUDGET * runs))
        return _Timing(math.ceil(warmup), math.ceil(max(measured, events / self.events_a_frame)), needed_budget)

    def _most_events(self) -> float:
        """Return the events beyond which more runs tell more than longer ones do."""
        if self._phase_bytes:
            return STARTS_A_RUN_OF_PHASES * self._start_events
        return MOST_EVENTS_A_RUN / (MORE_RUNS_FOR_PHASES if self.has_phases else 1)


def _offered_bytes(network: Network) -> list[float]:
    """Return the bytes that each flow offers in a frame."""
    flows = network.flows
    frame_s = float(network.frame_s)
    # A saturated source that states no rate offers what an imported schedule of bytes has room for.
    room = {} if all(flow.rate_bps for flow in flows) else own_bytes(network.frame)
    return [float(flow.rate_bps) * frame_s / 8 or max(1, room[flow.source, flow.destination]) for flow in flows]


def _queues(
    network: Network, links: Sequence[LinkLoad], batches: _Batches, transfer_bytes: Mapping[tuple[str, str], int]
) -> list[_Queue]:
    """Return the queue of each of the ``links``, from the ``batches`` that reach it and its largest transfer."""
    sources = {flow.source for flow in network.flows}
    unit_bytes = network.frame.packet_bytes or 1
    qualities = network.links
    queues = []
    for link in links:
        ends = link.sender, link.receiver
        quality = qualities[ends]
        batch = batches.get(link[:3], _BatchSizes())
        bytes_a_try = unit_bytes / quality.tries
        # The level varies with the batches that arrive, and with the transfers that fail.
        scatter_bytes = 0 if link.steady else batch.typical_bytes + transfer_bytes[ends] * (1 - quality.success)
        queue = _Queue(
            link,
            drift=max(0, link.reserved - link.needed) * bytes_a_try,
            variance=link.needed * bytes_a_try * scatter_bytes,
            largest_batch_bytes=batch.largest_bytes,
            is_limited=network.faults.counts_all or link.sender not in sources,
        )
        queues.append(queue)
    return queues


def _settling_and_overflow(queue: _Queue, room: float) -> tuple[float, float]:
    """Return the frames that a queue with ``room`` bytes takes to forget its start, and the bytes of one overflow."""
    if not queue.variance:
        return 0.0, 0.0
    # This is one over the relaxation time of a Brownian motion between two reflecting walls.
    forgetting = queue.drift**2 / (2 * queue.variance) + math.pi**2 * queue.variance / (2 * max(1, room) ** 2)
    if not forgetting:
        return math.inf, math.inf
    draining_frames = min(queue.largest_batch_bytes, room) / max(queue.drift, queue.variance / max(1, room))
    overflow_bytes = min(room, queue.variance / queue.drift if queue.drift else math.inf)
    return WARMUP_IN_RELAXATIONS / forgetting + draining_frames, overflow_bytes


def _batches_on_links(network: Network, target: float) -> tuple[_Batches, int]:
    """Return for each link's queue the batches of the burstiest flow in it, and the nodes on the longest route."""
    frame = network.frame
    at_nodes = _batches_at_sources(network, target)
    on_links: _Batches = defaultdict(_BatchSizes)
    routes = nx.DiGraph([((sender, end), (receiver, end)) for sender, receiver, end in frame.routes])
    layers = list(nx.topological_generations(routes))
    for sender, end in (queue for layer in layers for queue in layer):
        for receiver, _ in routes[sender, end]:
            # In the packet model, all destinations share a link's queue.
            queue = sender, receiver, "" if frame.packet_bytes else end
            at_nodes[receiver, end] = at_nodes[receiver, end].joined(at_nodes[sender, end])
            on_links[queue] = on_links[queue].joined(at_nodes[sender, end])
    return on_links, len(layers)


def _batches_at_sources(network: Network, target: float) -> _Batches:
    """Return the batches in which the flows make their messages, by source and destination."""
    packet_bytes = network.frame.packet_bytes or 0
    batches: _Batches = defaultdict(_BatchSizes)
    known: dict[int, _BatchSizes] = {}  # the flows of one entry share their sizes
    for flow in network.flows:
        if flow.sizes is None:
            continue
        if id(flow.sizes) not in known:
            known[id(flow.sizes)] = _message_sizes(flow.sizes, target)
        message = known[id(flow.sizes)]
        # A byte of a geometric burst finds itself among twice the mean number of other messages.
        others_bytes = 2 * (flow.burst - 1) * max(flow.sizes.mean_bytes, packet_bytes)
        own = _BatchSizes(max(message.typical_bytes, packet_bytes) + others_bytes, message.largest_bytes + others_bytes)
        ends = flow.source, flow.destination
        batches[ends] = batches[ends].joined(own)
    return batches


def _message_sizes(sizes: Sizes, target: float) -> _BatchSizes:
    """Return the sizes of single messages, without those that are too rare to bear on the loss ``target``."""
    size_bytes = sizes.quantile(1 - _TAIL[1:]).astype(float)
    share_of_bytes = size_bytes * -np.diff(_TAIL)
    share_of_bytes /= share_of_bytes.sum()
    share_in_larger = share_of_bytes[::-1].cumsum()[::-1]
    matters = share_in_larger >= NEGLIGIBLE * target
    return _BatchSizes(float(size_bytes[matters] @ share_of_bytes[matters]), float(size_bytes[matters].max()))
