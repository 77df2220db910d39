"""Every relay's exact steady-state levels, kept up to date as transfers move.

A move is first *drafted*: the node's events are replayed from the first that changes until the levels rejoin the old
ones, which is usually a few events later. The draft is then either kept or forgotten.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from simulator.arrays import NONE, Ints, Records, full
from simulator.compiling import helper, runnable
from simulator.policies.kernels.ends import (
    transfer_of,
)
from simulator.policies.kernels.problem import Placement, Problem
from simulator.policies.kernels.slot_table import SlotTable

Record = Any

QUEUE_A, QUEUE_B = 1, 2
"""Flags for the two queues that a move can change."""

EVENT = np.dtype(
    [
        ("end", np.int64),
        ("queue", np.int64),
        ("cost", np.int64),
        ("change", np.int64),  # the cost, less what a send finds missing from its queue
        ("level", np.int64),  # of the queue, after the event
        ("held", np.int64),  # by the node, after the event
    ]
)
NODE = np.dtype(
    [
        ("start", np.int64),  # its events are events[start:stop], in cyclic order from any of them
        ("stop", np.int64),
        ("target", np.int64),  # see penalty
        ("ceiling", np.int64),
        ("weight", np.float64),
        ("alarm", np.int64),  # a receive that leaves more is listed as hot
        ("draft_start", np.int64),
        ("draft_length", np.int64),
        ("drafted_at", np.int64),  # the step count of the move that last drafted it
    ]
)


class Timeline(NamedTuple):
    """The receives and sends of every queue, node by node."""

    events: Records
    draft: Records  # the events as a move would leave them, at the same positions
    nodes: Records
    position: Ints  # of each end in events, or NONE
    hot: Ints  # hot[:hot_count[0]] includes every position that keep_draft left above its node's alarm
    hot_count: Ints
    is_hot: Ints


def new_timeline(problem: Problem, placement: Placement) -> Timeline:
    """The timeline of a complete placement. Every target and ceiling starts at 0."""
    ends = np.flatnonzero(problem.queue != NONE)
    ends = ends[np.lexsort((placement.slot_of[transfer_of(ends)], problem.node[ends]))]
    events = np.zeros(len(ends), dtype=EVENT)
    events["end"], events["queue"], events["cost"] = ends, problem.queue[ends], problem.cost[ends]
    nodes = np.zeros(problem.nodes, dtype=NODE)
    edges = np.searchsorted(problem.node[ends], np.arange(problem.nodes + 1))
    nodes["start"], nodes["stop"], nodes["weight"], nodes["drafted_at"] = edges[:-1], edges[1:], 1.0, NONE
    position = full(len(problem.node), NONE)
    position[ends] = np.arange(len(ends))
    runnable(_settle, 3 * len(ends))(events, nodes, full(len(problem.threshold)))
    return Timeline(events, events.copy(), nodes, position, full(len(ends)), full(1), full(len(ends)))


def node_peaks(timeline: Timeline) -> Ints:
    """The planned peak of each node."""
    relays = timeline.nodes["start"] < timeline.nodes["stop"]
    peaks = full(len(relays))
    peaks[relays] = np.maximum.reduceat(timeline.events["held"], timeline.nodes["start"][relays])
    return peaks


def score(peaks: Ints) -> tuple[int, int]:
    """What the policies minimise: the largest peak, then the sum."""
    return int(peaks.max()), int(peaks.sum())


def lowest(problem: Problem, placements: Sequence[Placement]) -> Placement:
    """The first of the placements with the least `score`."""
    if len(placements) == 1:
        return placements[0]
    return min(placements, key=lambda placement: score(node_peaks(new_timeline(problem, placement))))


def _settle(events: Records, nodes: Records, level: Ints) -> None:
    """Fill in the events' steady-state levels, which the second lap from empty reaches."""
    for node in nodes:
        held = 0
        for _lap in range(2):
            for position in range(node.start, node.stop):
                event = events[position]
                event.change = max(event.cost, -level[event.queue])
                level[event.queue] += event.change
                held += event.change
                event.level, event.held = level[event.queue], held


@helper
def penalty(node: Record, event: Record) -> float:
    """What a search pays for an event: the bytes that a receive leaves above the node's target and its ceiling.

    Unlike the peak itself, the sum of these falls when one of several equal peaks is lowered.
    """
    if event.cost < 0:
        return 0.0
    return float(max(0, event.held - node.target) + node.weight * max(0, event.held - node.ceiling))


@helper
def step(node: Record, position: int, direction: int) -> int:
    """The position of the node's next (+1) or previous (-1) event."""
    position += direction
    if position == node.stop:
        return int(node.start)
    return int(node.stop - 1) if position < node.start else position


@helper
def draft_move(problem: Problem, table: SlotTable, timeline: Timeline, end: int, slot: int, allowed: float) -> float:
    """Draft the node of ``end`` with that end in ``slot``, and the node's event in ``slot``, if any, in its place.

    Return the change in the node's penalty, or infinity as soon as that is seen to exceed ``allowed``.
    """
    events, draft, node = timeline.events, timeline.draft, timeline.nodes[problem.node[end]]
    origin = table.slot_of[transfer_of(end)]
    distance, direction = abs(slot - origin), 1 if slot > origin else -1
    if 2 * distance > problem.slots:  # the other way round the frame is shorter
        distance, direction = problem.slots - distance, -direction

    here = there = timeline.position[end]
    width, gap = 1, 0
    while width < node.stop - node.start:
        ahead = step(node, there, direction)
        gap_ahead = (table.slot_of[transfer_of(events[ahead].end)] - origin) * direction
        if gap_ahead < 0:
            gap_ahead += problem.slots
        if gap_ahead > distance:
            break
        there, width, gap = ahead, width + 1, gap_ahead
    node.draft_length = 0
    if width == 1:
        return 0.0

    swapped = gap == distance
    position = here
    for _ in range(width - 1):
        ahead = step(node, position, direction)
        draft[position] = events[position if swapped else ahead]
        position = ahead
    draft[there] = events[here]
    queue_a, queue_b = events[here].queue, NONE
    if swapped:
        draft[here] = events[there]
        if events[there].queue != queue_a:
            queue_b = events[there].queue
    node.draft_start = here if direction > 0 else there
    table.steps[0] += 4 + width

    # If the levels never rejoin the old ones, the steady state itself has shifted and a second replay starts from it.
    rise_a = rise_b = 0
    for second in range(2):
        change, rejoined = _replay(timeline, node, width, queue_a, rise_a, queue_b, rise_b, allowed)
        table.steps[0] += node.draft_length
        if rejoined or second:
            break
        width = node.draft_length
        rise_a = _drafted_start(timeline, node, queue_a) - _level_at_start(timeline, node, queue_a)
        rise_b = _drafted_start(timeline, node, queue_b) - _level_at_start(timeline, node, queue_b)
        table.steps[0] += width
    return change


@helper
def _level_at_start(timeline: Timeline, node: Record, queue: int) -> int:
    """The queue's present level just before the drafted events."""
    if queue == NONE:
        return 0
    position = node.draft_start
    while timeline.events[position].queue != queue:
        position = step(node, position, 1)
    return int(timeline.events[position].level - timeline.events[position].change)


@helper
def _drafted_start(timeline: Timeline, node: Record, queue: int) -> int:
    """The queue's steady-state level before a draft of all the node's events: where one lap from empty ends."""
    level, position = 0, node.draft_start
    if queue != NONE:
        for _ in range(node.draft_length):
            if timeline.draft[position].queue == queue:
                level = max(0, level + timeline.draft[position].cost)
            position = step(node, position, 1)
    return level


@helper
def _replay(
    timeline: Timeline, node: Record, width: int, queue_a: int, rise_a: int, queue_b: int, rise_b: int, allowed: float
) -> tuple[float, bool]:
    """Work out the levels of ``width`` reordered events and those after them, as far as they differ.

    Only two queues can change. They start ``rise_a`` and ``rise_b`` above their present levels. Return the change in
    penalty, and whether that is final.
    """
    events, draft, position = timeline.events, timeline.draft, node.draft_start
    old_a, old_b = _level_at_start(timeline, node, queue_a), _level_at_start(timeline, node, queue_b)
    new_a, new_b = old_a + rise_a, old_b + rise_b
    held = events[step(node, position, -1)].held + rise_a + rise_b
    # Levels that repeat are the steady state only if they touch 0, so a queue that did must do so again.
    old_emptied = new_emptied = 0
    change = 0.0
    for count in range(1, node.stop - node.start + 1):
        if count > width:
            draft[position] = events[position]
        old, new = events[position], draft[position]
        if old.queue == queue_a:
            old_a = old.level
            old_emptied |= QUEUE_A * (old_a == 0)
        elif old.queue == queue_b:
            old_b = old.level
            old_emptied |= QUEUE_B * (old_b == 0)
        if new.queue == queue_a:
            new.change = max(new.cost, -new_a)
            new.level = new_a = new_a + new.change
            new_emptied |= QUEUE_A * (new_a == 0)
        elif new.queue == queue_b:
            new.change = max(new.cost, -new_b)
            new.level = new_b = new_b + new.change
            new_emptied |= QUEUE_B * (new_b == 0)
        new.held = held = held + new.change
        change += penalty(node, new) - penalty(node, old)
        if count >= width and old_emptied & new_emptied == old_emptied:
            node.draft_length = count
            if new_a == old_a and new_b == old_b:
                return change, True
            if change > allowed and new_a >= old_a and new_b >= old_b:
                return math.inf, True
        position = step(node, position, 1)
    node.draft_length = node.stop - node.start
    return change, False


@helper
def is_alarming(node: Record, event: Record) -> bool:
    """Whether the event is a receive that leaves more than the node's alarm level."""
    return bool(event.held > node.alarm and event.cost > 0)


@helper
def note_if_hot(timeline: Timeline, node: Record, position: int) -> None:
    """List the position if it is alarming. Whoever finds that it no longer is may strike it off."""
    if is_alarming(node, timeline.events[position]) and not timeline.is_hot[position]:
        timeline.is_hot[position] = 1
        timeline.hot[timeline.hot_count[0]] = position
        timeline.hot_count[0] += 1


@helper
def keep_draft(timeline: Timeline, node: Record) -> None:
    """Make the node's draft its present state."""
    position = node.draft_start
    for _ in range(node.draft_length):
        timeline.events[position] = timeline.draft[position]
        timeline.position[timeline.events[position].end] = position
        note_if_hot(timeline, node, position)
        position = step(node, position, 1)
    node.draft_length = 0
