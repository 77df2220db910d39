"""Simulated annealing at one temperature, with most moves made near the events that are too high."""

import math

from simulator.arrays import NONE
from simulator.compiling import helper
from simulator.policies.kernels.ends import (
    other_end,
    transfer_of,
)
from simulator.policies.kernels.moves import draft_chain, keep_chain
from simulator.policies.kernels.problem import Problem
from simulator.policies.kernels.random_state import RandomState, below, uniform
from simulator.policies.kernels.slot_table import SlotTable
from simulator.policies.kernels.timeline import Record, Timeline, is_alarming, note_if_hot, step

HOP = 0.5
"""The odds that the walk from a hot event goes on across a transfer to another node."""

PAIRING = 0.35
"""The share of moves that bring a receive up to its queue's next send, or a send back to the receive before it."""

FURTHEST_PARTNER = 200  # in events of the node
STEPS_PER_MOVE = 12  # what proposing a move costs, before it is drafted


def anneal(
    problem: Problem,
    table: SlotTable,
    timeline: Timeline,
    random: RandomState,
    temperature: float,
    focus: float,
    stop: int,
) -> None:
    """Propose moves until the step counter reaches ``stop`` or no event is above its node's alarm level.

    The share ``focus`` of the moves start near a hot event. The rest keep the whole frame fluid.
    """
    for node in timeline.nodes:
        for position in range(node.start, node.stop):
            note_if_hot(timeline, node, position)
    while table.steps[0] < stop and timeline.hot_count[0]:
        table.steps[0] += STEPS_PER_MOVE
        position = (
            _near_hot(problem, timeline, random) if uniform(random) < focus else below(random, len(timeline.events))
        )
        if position == NONE:
            continue
        end = int(timeline.events[position].end)
        slot = _nearby_slot(problem, table, timeline, position, random)
        if slot == table.slot_of[transfer_of(end)]:
            continue
        # Drawing the Metropolis limit first lets a bad move be dropped half evaluated.
        allowed = -temperature * math.log(1.0 - uniform(random))
        change, length = draft_chain(problem, table, timeline, end, slot, 0, allowed)
        if change <= allowed:
            keep_chain(problem, table, timeline, length, slot)


@helper
def _near_hot(problem: Problem, timeline: Timeline, random: RandomState) -> int:
    """The end of a short random walk from a hot event, or NONE if the one drawn has cooled."""
    events, drawn = timeline.events, below(random, timeline.hot_count[0])
    position: int = timeline.hot[drawn]
    if not is_alarming(timeline.nodes[problem.node[events[position].end]], events[position]):
        timeline.hot_count[0] -= 1
        timeline.hot[drawn] = timeline.hot[timeline.hot_count[0]]
        timeline.is_hot[position] = 0
        return NONE
    while True:
        node = timeline.nodes[problem.node[events[position].end]]
        position = _offset(node, position, (2 * below(random, 2) - 1) * int(mostly_near(random, 3.0)))
        across = timeline.position[other_end(events[position].end)]
        if across == NONE or uniform(random) > HOP:
            return position
        position = across


@helper
def _nearby_slot(problem: Problem, table: SlotTable, timeline: Timeline, position: int, random: RandomState) -> int:
    """A slot for the event at ``position``, at a distance measured in its node's events."""
    events = timeline.events
    node = timeline.nodes[problem.node[events[position].end]]
    spacing, places = problem.slots / (node.stop - node.start), mostly_near(random, 2.0)
    direction = 2 * below(random, 2) - 1
    if uniform(random) < PAIRING:
        direction = -1 if events[position].cost > 0 else 1
        position, distance = _partner(table, timeline, node, position), int(2 * uniform(random) + places * spacing / 2)
    elif uniform(random) < 0.5:
        distance = 1 + int(places * spacing)
    else:  # at or just beyond another event, which finds swaps and narrow gaps in a frame with much slack
        position, distance = _offset(node, position, direction * (1 + int(places))), below(random, 2)
    return int((table.slot_of[transfer_of(events[position].end)] + direction * distance) % problem.slots)


@helper
def _partner(table: SlotTable, timeline: Timeline, node: Record, position: int) -> int:
    """The next send of a receive's queue, or the last receive of a send's, unless that is very far."""
    event = timeline.events[position]
    direction = 1 if event.cost > 0 else -1
    for _ in range(FURTHEST_PARTNER):
        position = step(node, position, direction)
        if timeline.events[position].queue == event.queue and timeline.events[position].cost * direction < 0:
            break
    table.steps[0] += 4
    return position


@helper
def _offset(node: Record, position: int, places: int) -> int:
    return int(node.start + (position - node.start + places) % (node.stop - node.start))


@helper
def mostly_near(random: RandomState, median: float) -> float:
    """A distance of about ``median``, and now and then up to 15 times that."""
    draw = uniform(random)
    return median * draw / (1.07 - draw)  # 1 / 0.07 is about 15
