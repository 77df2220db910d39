"""The policy ``tasa``: the Traffic Aware Scheduling Algorithm of Palattella, Accettura, Dohler, Grieco and Boggia.

TASA fills one slot after another with a greedy matching. From the sink outwards, each free node receives from the child
that has a packet to send and the most still to come from its subtree. The matched links then get channel offsets, the
most loaded first, and one that finds none waits.
"""

from __future__ import annotations

import heapq
from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from simulator.arrays import Ints, full
from simulator.frames.conflicts import Occupancy, heard_above
from simulator.frames.model import Frame
from simulator.frames.queues import NO_QUEUE, queue_table
from simulator.policies.kernels.insertion import hops_left
from simulator.policies.kernels.nearest import place_nearest
from simulator.policies.kernels.problem import Placement, placed_frame, problem_of, slots_by_mean


def place(frame: Frame, rng: np.random.Generator) -> Frame:
    """TASA's schedule from the start of the frame. If it is too long, the nearest that fits, in the same order."""
    if not frame.transfers:
        return frame
    usable = frame.usable_slots()
    problem = problem_of(frame, len(usable))
    slot_of, channel_of = full(len(frame.transfers)), full(len(frame.transfers))
    for slot, cells in enumerate(_Traffic(frame, hops_left(problem)).slots()):
        for transfer, channel in cells:
            slot_of[transfer], channel_of[transfer] = slot, channel
    length = int(slot_of.max()) + 1
    if length <= len(usable):
        return placed_frame(frame, np.array(usable[:length]), Placement(slot_of, channel_of))

    wanted = slot_of * len(usable) // length
    blind = problem._replace(queue=full(len(problem.queue), NO_QUEUE))
    placement = place_nearest(blind, np.argsort(slot_of, kind="stable"), wanted, full(len(wanted), 1), rng)
    return placed_frame(frame, np.array(usable), placement or slots_by_mean(frame, wanted))


@dataclass(eq=False)
class _Stream:
    """The transfers that remain on one link for one destination."""

    sender: str
    receiver: str
    number: int
    depth: int  # hops from the receiver to the destination
    queue: int  # that it sends from
    transfers: deque[int] = field(default_factory=deque)
    to_send: int = 0  # TASA's global queue level: all that the sender's subtree has yet to get across this link

    def rank(self) -> Rank:
        return self.depth, -self.to_send, self.number


Rank = tuple[int, int, int]
"""A stream's place in the matching, lowest first, which ends in its number."""


class _Traffic:
    """One frame's traffic, all of it at its sources when the frame starts."""

    def __init__(self, frame: Frame, depths: Ints) -> None:
        self.frame, table = frame, queue_table(frame)
        self.sent, self.received, self.joins = [-cost for cost in table.cost[::2]], table.cost[1::2], table.queue[1::2]
        self.held = [0] * len(table.names)  # TASA's local queue level; what is sent but not received is the node's own
        self.to_come = [0] * len(table.names)
        for queue, cost in zip(table.queue, table.cost, strict=True):
            if queue != NO_QUEUE:
                self.held[queue] -= cost
                self.to_come[queue] += max(0, cost)
        streams: dict[tuple[str, ...], _Stream] = {}
        for i, (transfer, depth) in enumerate(zip(frame.transfers, depths.tolist(), strict=True)):
            if (stream := streams.get(transfer[:3])) is None:
                stream = streams[transfer[:3]] = _Stream(*transfer[:2], len(streams), depth, table.queue[2 * i])
            stream.transfers.append(i)
            stream.to_send += self.sent[i]
        self.streams = list(streams.values())
        # Streams are kept in a heap at their end that has more of them, so a busy hub rules them all out at once.
        degree = Counter(node for stream in self.streams for node in (stream.sender, stream.receiver))
        self.hub = [
            (s.sender, True) if degree[s.sender] > degree[s.receiver] else (s.receiver, False) for s in self.streams
        ]
        self.above = heard_above(frame.graph, frame.interference, degree)
        self.ready: dict[tuple[str, bool], list[Rank]] = defaultdict(list)  # by hub, and whether it sends
        self.waiting: dict[int, list[_Stream]] = defaultdict(list)  # by the queue that they wait for

    def slots(self) -> Iterator[list[tuple[int, int]]]:
        """Each slot's transfers and their channel offsets, until all have been sent."""
        for stream in self.streams:
            self._offer(stream)
        while self.ready or self.waiting:
            if not self.ready:  # queues in a cycle wait for each other, so one starts on the previous frame's packets
                _, stalled = self.waiting.popitem()
                for stream in stalled:
                    self._make_ready(stream)
            matched = self._matching()
            cells = [(stream.transfers.popleft(), channel) for stream, channel in matched]
            for (stream, _), (transfer, _) in zip(matched, cells, strict=True):
                self._carry(stream, transfer)
            yield cells

    def _offer(self, stream: _Stream) -> None:
        """Let a stream compete once its sender holds enough to fill its next transfer, or all that it will get."""
        if stream.transfers:
            queue = stream.queue
            if queue == NO_QUEUE or self.held[queue] >= self.sent[stream.transfers[0]] or not self.to_come[queue]:
                self._make_ready(stream)
            else:
                self.waiting[queue].append(stream)

    def _make_ready(self, stream: _Stream) -> None:
        heapq.heappush(self.ready[self.hub[stream.number]], stream.rank())

    def _matching(self) -> list[tuple[_Stream, int]]:
        """Take the ready streams by rank, each on the lowest channel offset open to it, if there is one."""
        slot = Occupancy(self.above, self.frame.channels, usable=1)
        busy: set[str] = set()
        matched, passed_over = [], []
        fronts = [(ranks[0], hub) for hub, ranks in self.ready.items()]
        heapq.heapify(fronts)
        while fronts:
            (*_, number), hub = heapq.heappop(fronts)
            node, sending = hub
            if node in busy:
                continue
            stream, ranks = self.streams[number], self.ready[hub]
            is_open = slot.open_slots(stream.sender, stream.receiver)
            if any(is_open):
                slot.take(stream.sender, stream.receiver, 1, is_open.index(1))
                busy.update((stream.sender, stream.receiver))
                matched.append((stream, is_open.index(1)))
            elif slot.has_room(node, sending=sending):
                passed_over.append(stream)
            else:
                continue
            heapq.heappop(ranks)
            if ranks:
                heapq.heappush(fronts, (ranks[0], hub))
            else:
                del self.ready[hub]
        for stream in passed_over:
            self._make_ready(stream)
        return matched

    def _carry(self, stream: _Stream, transfer: int) -> None:
        stream.to_send -= self.sent[transfer]
        if stream.queue != NO_QUEUE:
            self.held[stream.queue] -= self.sent[transfer]
        self._offer(stream)
        if (queue := self.joins[transfer]) != NO_QUEUE:
            self.held[queue] += self.received[transfer]
            self.to_come[queue] -= self.received[transfer]
            for waiting in self.waiting.pop(queue, ()):
                self._offer(waiting)
