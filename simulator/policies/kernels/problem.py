"""A frame's transfers as arrays for the kernels, and the way back from their placements to a frame."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from functools import cache
from itertools import chain, pairwise
from operator import itemgetter
from typing import NamedTuple, TypeVar

import numpy as np

from simulator.arrays import NONE, Ints, full, grouped
from simulator.errors import InputError
from simulator.frames.conflicts import hearing
from simulator.frames.model import Frame
from simulator.frames.queues import queue_table, threshold

Key = TypeVar("Key", bound=Hashable)

MOST_BYTES = 2**61
"""Levels are 64-bit integers, and a few of them are added together."""


class Problem(NamedTuple):
    """Transfers to be placed in ``slots`` slots, none of them reserved. Each has two ends; see `ends`.

    Nodes and queues are numbered from 0. Only nodes that take part in a transfer count.
    """

    slots: int
    channels: int  # 1 where nothing interferes
    nodes: int
    node: Ints  # of each end
    queue: Ints  # of each end; NONE for a delivery, and for a sender that relays nothing of what it sends
    cost: Ints  # of each end: negative at the sender, positive at the receiver
    stream: Ints  # of each transfer; a stream is the transfers on one link for one destination
    threshold: Ints  # L of each queue
    neighbours: Ints  # those that node v hears, sorted, are neighbours[first_neighbour[v]:first_neighbour[v + 1]]
    first_neighbour: Ints


class Placement(NamedTuple):
    """The slot, or NONE, and the channel offset of each transfer."""

    slot_of: Ints
    channel_of: Ints


def problem_of(frame: Frame, slots: int, *, queues: bool = True) -> Problem:
    """Number the nodes, streams and queues of a frame whose transfers are valid.

    Without ``queues`` nothing has a queue or a cost, which is all that a policy blind to buffers needs.
    """
    nodes, node = _numbered(_end_nodes(frame))
    _, stream = _numbered(map(itemgetter(0, 1, 2), frame.transfers))
    queue, cost, thresholds = _queues(frame) if queues else (full(len(node), NONE), full(len(node)), full(0))
    heard: list[list[int]] = [[]] * len(nodes)
    if hears := hearing(frame.graph, frame.interference):
        heard = [sorted([nodes[other] for other in hears[name] if other in nodes]) for name in nodes]
    neighbours = np.fromiter(chain.from_iterable(heard), dtype=np.int64)
    first_neighbour = np.cumsum([0, *map(len, heard)], dtype=np.int64)
    channels = int(frame.channels) if hears else 1
    return Problem(int(slots), channels, len(nodes), node, queue, cost, stream, thresholds, neighbours, first_neighbour)


def _end_nodes(frame: Frame) -> Iterable[str]:
    return chain.from_iterable(map(itemgetter(0, 1), frame.transfers))


def _numbered(keys: Iterable[Key]) -> tuple[dict[Key, int], Ints]:
    """A number for each distinct key, in order of appearance, and the keys as those numbers."""
    numbers: dict[Key, int] = {}
    return numbers, np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.int64)


def _queues(frame: Frame) -> tuple[Ints, Ints, Ints]:
    table = queue_table(frame)
    if (total := -sum(table.cost[::2])) > MOST_BYTES:
        raise InputError(f"{total:,} bytes of transfers overflow the planner; stay below {MOST_BYTES:,}", place="frame")
    queue, cost = np.array(table.queue, dtype=np.int64), np.array(table.cost, dtype=np.int64)
    start, members = grouped(queue, len(table.names))
    costs, threshold_of = cost[members].tolist(), cache(threshold)
    thresholds = [threshold_of(tuple(sorted(costs[first:stop]))) for first, stop in pairwise(start.tolist())]
    return queue, cost, np.array(thresholds, dtype=np.int64)


def planning_slots(frame: Frame, per_transfer: int) -> Ints:
    """The frame's slots that a plan may use: all that are not reserved, or an even sample if they are far too many."""
    usable = frame.usable_slots()
    count = min(len(usable), per_transfer * len(frame.transfers))
    if len(usable) * count >= MOST_BYTES:  # the products below would overflow
        return np.array([usable[i * len(usable) // count] for i in range(count)], dtype=np.int64)
    picks = np.arange(count) * len(usable) // count
    return np.array(usable, dtype=np.int64)[picks] if len(frame.reserved) else picks


def given_placement(frame: Frame) -> Placement:
    """The frame's own placement, with its empty slots left out."""
    _, rank = np.unique(np.array(frame.slot_of, dtype=np.int64), return_inverse=True)
    return Placement(rank, np.array(frame.channel_of, dtype=np.int64) if len(frame.channel_of) else full(len(rank)))


def slots_by_mean(frame: Frame, wanted: Ints) -> Placement:
    """The frame's own slots, which always fit, each where its transfers would like to be on average."""
    given = given_placement(frame)
    mean = np.bincount(given.slot_of, wanted) / np.bincount(given.slot_of)
    return given._replace(slot_of=np.argsort(np.argsort(mean, kind="stable"))[given.slot_of])


def placed_frame(frame: Frame, slots: Ints, placement: Placement) -> Frame:
    """The frame with a complete placement in its `planning_slots`."""
    channel_of = tuple(placement.channel_of.tolist()) if frame.channels > 1 or frame.packet_bytes else ()
    return replace(frame, slot_of=tuple(slots[placement.slot_of].tolist()), channel_of=channel_of)


def per_node(frame: Frame, values: Mapping[str, int]) -> Ints:
    """A value for each node's name, in the numbering of `problem_of`."""
    return np.array([values[name] for name in dict.fromkeys(_end_nodes(frame))], dtype=np.int64)


def per_queue(problem: Problem, values: Ints) -> Ints:
    """Sum a value of each end over each queue."""
    result = full(len(problem.threshold))
    queued = problem.queue != NONE
    np.add.at(result, problem.queue[queued], values[queued])
    return result
