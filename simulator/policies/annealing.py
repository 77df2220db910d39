"""Simulated annealing at one temperature, with most moves made near the events that are too high."""

import math

from simulator.policies.grid import Grid
from simulator.policies.kernel import NONE, Dice, below, helper, kernel, uniform
from simulator.policies.layout import Layout
from simulator.policies.moves import draft_chain, keep_chain
from simulator.policies.timeline import Timeline, is_alarming, note_if_hot, step

WALK = 0.7
HOP = 0.65
"""From a hot event, the odds of going on to the node's next event, and of crossing a transfer to another node."""

STEPS_PER_MOVE = 12


@kernel
def anneal(
    layout: Layout, grid: Grid, timeline: Timeline, dice: Dice, temperature: float, focus: float, stop: int
) -> None:
    """Propose moves until the step counter reaches ``stop`` or no event is above its node's alarm level.

    The share ``focus`` of the moves start near a hot event. The rest keep the whole frame fluid.
    """
    for node in timeline.nodes:
        for position in range(node.start, node.stop):
            note_if_hot(timeline, node, position)
    while grid.steps[0] < stop and timeline.hot_count[0]:
        grid.steps[0] += STEPS_PER_MOVE
        position = _near_hot(layout, timeline, dice) if uniform(dice) < focus else below(dice, len(timeline.events))
        if position == NONE:
            continue
        end = int(timeline.events[position].end)
        slot = _nearby_slot(layout, grid, timeline, position, dice)
        if slot == grid.slot_of[end >> 1]:
            continue
        # Drawing the Metropolis limit first lets a bad move be dropped half evaluated.
        allowed = -temperature * math.log(1.0 - uniform(dice))
        change, length = draft_chain(layout, grid, timeline, end, slot, 0, allowed)
        if change <= allowed:
            keep_chain(layout, grid, timeline, length, slot)


@helper
def _near_hot(layout: Layout, timeline: Timeline, dice: Dice) -> int:
    """The end of a short random walk from a hot event, or NONE if the one drawn has cooled."""
    events, drawn = timeline.events, below(dice, timeline.hot_count[0])
    position: int = timeline.hot[drawn]
    if not is_alarming(timeline.nodes[layout.node[events[position].end]], events[position]):
        timeline.hot_count[0] -= 1
        timeline.hot[drawn] = timeline.hot[timeline.hot_count[0]]
        timeline.is_hot[position] = 0
        return NONE
    while True:
        node, direction = timeline.nodes[layout.node[events[position].end]], 2 * below(dice, 2) - 1
        while uniform(dice) < WALK:
            position = step(node, position, direction)
        across = timeline.position[events[position].end ^ 1]
        if across == NONE or uniform(dice) > HOP:
            return position
        position = across


@helper
def _nearby_slot(layout: Layout, grid: Grid, timeline: Timeline, position: int, dice: Dice) -> int:
    """A slot for the event, usually a few of its node's events away and now and then far."""
    node = timeline.nodes[layout.node[timeline.events[position].end]]
    events, direction, draw = node.stop - node.start, 2 * below(dice, 2) - 1, uniform(dice)
    places = 3.0 * draw / (1.06 - draw)
    if uniform(dice) < 0.5:
        distance = 1 + int(places * layout.slots / events)
    else:  # at or just beyond another event, which finds swaps and narrow gaps in a frame with much slack
        position = node.start + (position - node.start + direction * (1 + int(places))) % events
        distance = below(dice, 2)
    return int((grid.slot_of[timeline.events[position].end >> 1] + direction * distance) % layout.slots)
