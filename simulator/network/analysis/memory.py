"""The memory that a node is guaranteed not to exceed, its own messages included.

`backlog` bounds one queue. This module takes the queues from the sources to the destinations, telling each what can
reach it. Here a queue is all that a node holds for one destination, or in the packet model for one next hop.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from simulator.errors import listing
from simulator.frames.model import Frame
from simulator.frames.queues import sending_queue
from simulator.frames.supply import guaranteed_peaks, has_schedule
from simulator.network.analysis.backlog import Backlog, Envelope, Feed, Source, envelope_of, together
from simulator.network.model import Network

Link = tuple[str, str]

MOST_SHARED_ENDS = 128
"""Up to this many sends a frame, each queue of a node is bounded before each of them; beyond, only before its own."""

# Why a node has no guarantee; the braces take the nodes.
NOT_PERIODIC = "the sources at {} are not periodic"
LOSSY = "a link from {} is lossy"
OUTAGE = "an outage stops a link from {}"
HELD = "a full buffer can hold back {}"
OUTPACED = "at {}, messages of the largest size can arrive faster than they are sent"
UNBOUNDED_UPSTREAM = "at {}, what can come from nodes without a guarantee is more than the schedule sends on"
CIRCLE = "the queues at {} are on routes that feed each other in a circle"


class PlannedMemory(NamedTuple):
    """``by_node`` has bytes for every node, or None where nothing can be guaranteed; ``reason`` then says why."""

    by_node: dict[str, int | None]
    reason: str = ""


def planned_memory(network: Network, frame: Frame) -> PlannedMemory:
    """The most that each node can hold when ``network`` runs ``frame``, from an empty start and at any phases.

    A node has a guarantee if its own sources are periodic, its sends always get through, and they keep up with the
    most that can reach it. Capacities that drop only lower what it holds, and are left out. The bound is safe, but is
    not always reached: it takes each queue and each link into it to be at their worst together. The time is about
    linear in the transfers and hops.
    """
    if not has_schedule(frame):
        return PlannedMemory(dict.fromkeys(frame.graph))
    failing = _failing_links(network, frame)
    bounds = _Bounds(network, frame, failing)
    if network.faults.hold and bounds.can_fill_a_buffer():
        limited = network.faults.capacity_bytes
        held = {(a, b): HELD for a, b, destination, _ in frame.transfers if b in limited and b != destination}
        bounds = _Bounds(network, frame, held | failing)
    nodes_by_cause = defaultdict(list)
    for node in frame.graph:
        if node in bounds.causes:
            nodes_by_cause[bounds.causes[node]].append(f'"{node}"')
    reason = "; ".join(cause.format(listing(nodes, most=3)) for cause, nodes in nodes_by_cause.items())
    return PlannedMemory(bounds.by_node, reason)


def _failing_links(network: Network, frame: Frame) -> dict[Link, str]:
    down = {outage.nodes for outage in network.faults.outages}
    failing = {}
    for link, quality in network.faults.links(frame).in_use().items():
        if quality.success < 1:
            failing[link] = LOSSY
        elif down and any(frozenset(part) in down for part in (link, link[:1], link[1:])):
            failing[link] = OUTAGE
    return failing


@dataclass(eq=False, slots=True)
class _Queue:
    node: str
    slots: Sequence[int]  # of its sends, ascending
    sizes: Sequence[int]
    receivers: Sequence[str]
    destinations: int = 0  # how many it serves
    periodic: bool = True  # whether all its own sources are
    bounded: bool | None = None  # None until its turn
    sources: list[tuple[str, Source]] = field(default_factory=list)  # with their destinations
    onward: dict[_Queue, list[str]] = field(default_factory=dict)  # the next queues, and the destinations they take
    upstream: dict[_Queue, Feed | None] = field(default_factory=dict)  # None until that queue is bounded
    streams: dict[tuple[_Queue, str], Envelope] = field(default_factory=dict)  # by upstream queue and destination


class _Bounds:
    """``by_node`` and the ``causes`` of its gaps, when sends on the ``failing`` links cannot be relied on."""

    def __init__(self, network: Network, frame: Frame, failing: dict[Link, str]) -> None:
        self.network, self.frame, self.failing = network, frame, failing
        self.causes: dict[str, str] = {}
        self._sends: dict[str, list[int]] = defaultdict(list)
        self._queues = self._connect()
        self._add_sources()
        for (sender, _), cause in sorted(failing.items()):
            self.causes.setdefault(sender, cause)

        self._levels: dict[str, list[tuple[_Queue, Sequence[int], list[int]]]] = defaultdict(list)
        for queue in _upstream_first(list(self._queues.values())):
            self._bound(queue)
        unit = frame.packet_bytes or 1
        self.by_node = {node: None if node in self.causes else self._total(node) * unit for node in frame.graph}

    def can_fill_a_buffer(self) -> bool:
        """If not, no transfer is ever the first to be held, so none is."""
        faults, frame = self.network.faults, self.frame
        relayed = {} if faults.counts_all else guaranteed_peaks(frame)
        delayed = {sender for sender, _ in self.failing}
        for node in {queue.node for queue in self._queues.values() if queue.upstream} & faults.capacity_bytes.keys():
            bounds = [self.by_node[node], None if node in delayed else relayed.get(node)]
            if all(bound is None or bound > faults.capacity_bytes[node] for bound in bounds):
                return True
        return False

    def _connect(self) -> dict[tuple[str, str], _Queue]:
        """The queue of each node and destination."""
        frame, packets = self.frame, self.frame.packet_bytes is not None
        queues: dict[tuple[str, str], _Queue] = {}
        sends = defaultdict(list)
        for slot, transfer in zip(frame.slot_of, frame.transfers, strict=True):
            sends[sending_queue(frame, transfer)].append((slot, 1 if packets else transfer[3], transfer[1]))
        for key, rows in sends.items():
            slots, sizes, receivers = zip(*sorted(rows), strict=True)
            queues[key] = _Queue(key[0], slots, sizes, receivers)
            self._sends[key[0]] += slots
        for ends in self._sends.values():
            ends.sort()
        if packets:
            queues = {(hop.sender, hop.destination): queues[hop.sender, hop.receiver] for hop in frame.routes}
        for (_, destination), queue in queues.items():
            queue.destinations += 1
            for receiver in dict.fromkeys(queue.receivers[:1] if packets else queue.receivers):
                if receiver != destination:
                    queue.onward.setdefault(queues[receiver, destination], []).append(destination)
                    queues[receiver, destination].upstream[queue] = None
        return queues

    def _add_sources(self) -> None:
        network, frame = self.network, self.frame

        @cache  # most flows are alike, and fractions are slow, even to hash
        def source(rate_bps: tuple[int, int], mean_bytes: float, max_bytes: int) -> Source:
            size = -(-max_bytes // (frame.packet_bytes or 1))
            period = Fraction(mean_bytes) * 8 / Fraction(*rate_bps) / network.slot_s
            return Source(size, period, float(size * frame.slots / period))

        for flow in network.flows:
            queue = self._queues[flow.source, flow.destination]
            if flow.arrivals == "periodic" and flow.sizes is not None and flow.replay is None:
                messages = source(flow.rate_bps.as_integer_ratio(), flow.sizes.mean_bytes, flow.sizes.max_bytes)
                queue.sources.append((flow.destination, messages))
            else:
                queue.periodic = False
                self.causes[flow.source] = NOT_PERIODIC

    def _bound(self, queue: _Queue) -> None:
        """Bound the queue's level, and tell the next queues what it can bring them."""
        queue.bounded = False
        if not queue.periodic or (self.failing and any((queue.node, b) in self.failing for b in queue.receivers)):
            self._pass_on(queue, queue.sizes, None, {})
            return
        # Where queues feed each other in a circle, one goes first and knows only the cells of the one before.
        feeds = [feed or _feed(other, other.sizes, queue.node) for other, feed in queue.upstream.items()]
        backlog = Backlog(self.frame.slots, queue.slots, queue.sizes, _merged(queue.sources), feeds)
        ends = self._sends[queue.node]
        if len(ends) > MOST_SHARED_ENDS:
            ends = sorted({*queue.slots, *(slot for feed in feeds for slot in feed.slots[:MOST_SHARED_ENDS])})
        levels = backlog.levels(ends)
        if levels is None:
            upstream = {other.bounded for other in queue.upstream}
            cause = CIRCLE if None in upstream else UNBOUNDED_UPSTREAM if False in upstream else OUTPACED
            self.causes.setdefault(queue.node, cause)
            self._pass_on(queue, queue.sizes, None, {})
        else:
            queue.bounded = True
            self._levels[queue.node].append((queue, ends, levels))
            at_sends = (
                levels if len(ends) == len(queue.slots) else [levels[bisect_left(ends, slot)] for slot in queue.slots]
            )
            carried = list(map(min, queue.sizes, at_sends))
            sometimes_idle = queue.onward and backlog.rate < sum(carried)
            streams = self._streams(queue, feeds, _longest_wait(queue, levels)) if queue.destinations > 1 else {}
            self._pass_on(queue, carried, backlog.arrivals() if sometimes_idle else None, streams)
        queue.upstream.update(dict.fromkeys(queue.upstream))  # envelopes are large, and needed no more
        queue.streams.clear()

    def _streams(self, queue: _Queue, feeds: list[Feed], wait_frames: int) -> dict[str, Envelope]:
        """What leaves a shared FIFO for each destination. The other destinations' packets can delay it unevenly."""
        parts = defaultdict(list)
        for destination, source in queue.sources:
            parts[destination].append(envelope_of(source, self.frame.slots))
        for other, feed in zip(queue.upstream, feeds, strict=True):
            for destination in other.onward[queue]:
                parts[destination].append(queue.streams.get((other, destination)) or feed.passing())
        return {destination: together(envelopes).delayed(wait_frames) for destination, envelopes in parts.items()}

    def _pass_on(
        self, queue: _Queue, sizes: Sequence[int], whole: Envelope | None, streams: dict[str, Envelope]
    ) -> None:
        links: dict[str, Feed] = {}
        for onward, destinations in queue.onward.items():
            envelope = whole
            if known := {(queue, name): streams[name] for name in destinations if name in streams}:
                onward.streams |= known
            if len(known) == len(destinations) < queue.destinations:
                part = together(list(known.values()))
                envelope = part.and_also(whole) if whole else part
            feed = links.get(onward.node) or links.setdefault(onward.node, _feed(queue, sizes, onward.node))
            onward.upstream[queue] = feed._replace(envelope=envelope.limited(feed.room)) if envelope else feed

    def _total(self, node: str) -> int:
        """The most that the node's queues hold together."""
        queues = self._levels.get(node, [])
        if len(queues) < 2:
            return max(queues[0][2]) if queues else 0
        # A queue's bound at one end also holds since the end before, as no send of its own lies between them.
        steps: dict[int, int] = defaultdict(int)
        for _, ends, levels in queues:
            for end, level, following in zip(ends, levels, levels[1:] + levels[:1], strict=True):
                steps[end] += following - level
        held = most = sum(levels[0] for _, _, levels in queues)
        for end in sorted(steps):
            held += steps[end]
            most = max(most, held)
        if self.frame.packet_bytes is None:
            return most
        # That sum counts a receive cell in every queue that it can feed. But all that is held arrived lately.
        frames = max(_longest_wait(queue, levels) for queue, _, levels in queues)
        receives = sum(len(other.slots) for other in {other for queue, _, _ in queues for other in queue.upstream})
        sources = _merged([source for queue, _, _ in queues for source in queue.sources])
        own = sum(source.size * math.ceil(frames * self.frame.slots / source.period) for source in sources)
        return min(most, frames * receives + own)


def _longest_wait(queue: _Queue, levels: list[int]) -> int:
    """The whole frames within which every packet leaves a FIFO."""
    return -(-max(levels) // len(queue.slots))


def _merged(sources: list[tuple[str, Source]]) -> list[Source]:
    """One source for each period, as those that share one can all be in phase."""
    if len(sources) < 2:
        return [source for _, source in sources]
    by_period = defaultdict(list)
    for _, source in sources:
        by_period[source.period].append(source)
    return [
        Source(sum(source.size for source in alike), period, math.fsum(source.rate for source in alike))
        for period, alike in by_period.items()
    ]


def _feed(queue: _Queue, sizes: Sequence[int], receiver: str) -> Feed:
    slots = queue.slots
    if queue.receivers.count(receiver) < len(slots):  # an imported schedule may give a destination several next hops
        chosen = [index for index, name in enumerate(queue.receivers) if name == receiver]
        slots, sizes = [slots[index] for index in chosen], [sizes[index] for index in chosen]
    return Feed(slots, sizes, sum(sizes), None)


def _upstream_first(queues: list[_Queue]) -> Iterator[_Queue]:
    """Each queue once, after those that feed it, except where they form a circle."""
    seen: set[_Queue] = set()
    stack: list[tuple[_Queue | None, Iterator[_Queue]]] = [(None, iter(queues))]
    while stack:
        queue, upstream = stack[-1]
        if (other := next(upstream, None)) is None:
            stack.pop()
            if queue is not None:
                yield queue
        elif other not in seen:
            seen.add(other)
            stack.append((other, iter(list(other.upstream))))
