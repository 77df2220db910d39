"""The policy ``iss``: insert every transfer, then take out those at the peaks and insert them again."""

import numpy as np

from simulator.arrays import NONE, Ints, full
from simulator.compiling import runnable
from simulator.policies.kernels.ends import (
    transfer_of,
)
from simulator.policies.kernels.insertion import insert_all
from simulator.policies.kernels.moves import draft_chain, keep_chain
from simulator.policies.kernels.problem import Placement, Problem, per_queue
from simulator.policies.kernels.slot_table import SlotTable, new_table
from simulator.policies.kernels.timeline import Timeline, lowest, new_timeline, node_peaks, score, step
from simulator.policies.kernels.whole_slots import order_slots

LONGEST_QUEUE = 60_000
"""Insertion keeps each queue's events in a sorted array, which beyond this many takes too long to shift."""

MOST_PASSES = 12
MOST_STEPS = 35_000_000  # of reinsertion in all; a pass may take a quarter of what is left
STEPS_PER_TRANSFER = 4000  # the same budget, for a smaller frame
STEPS_PER_END = 1000  # about what it takes to try one end in every slot within reach

TARGET, CEILING, CEILING_WEIGHT = 0.7, 0.8, 4.0
"""A pass pays 1 for a byte above TARGET of its node's peak, and more above CEILING of the largest peak."""

MOST_TRIES, TRANSFERS_TRIED = 32, 100_000
"""`insert_around` starts afresh up to MOST_TRIES times, while that handles no more than TRANSFERS_TRIED."""

REACH = (1, 2, 3, 5, 8, 13)
"""A transfer is tried at, and just beyond, the events this many places before and after it at its node."""


def place_by_insertion(problem: Problem, shuffled: Placement, rng: np.random.Generator) -> Placement:
    """Insert and reinsert. If insertion cannot fit, or evictions spoil it, reinsertion starts from whole slots."""
    table = new_table(problem)
    longest = per_queue(problem, full(len(problem.queue), 1)).max()
    starts = [table.placement()] if longest <= LONGEST_QUEUE and insert_all(problem, table, 0, rng) else []
    return reinsert(problem, lowest(problem, [*starts, order_slots(problem, shuffled)]), pinned=0)


def insert_around(problem: Problem, given: Placement, rng: np.random.Generator) -> Placement:
    """Insert and reinsert the transfers that have no slot in ``given``, which come last. Some keep NONE if they fail.

    A flow's last hop is placed knowing nothing of the relays before it, and the other hops follow it. So this tries
    several times, as often as the frame's size allows, and keeps the lowest.
    """
    pinned, transfers = int((given.slot_of != NONE).sum()), len(problem.stream)
    placements = []
    for _ in range(min(MOST_TRIES, 1 + TRANSFERS_TRIED // transfers)):
        table = new_table(problem, given)
        if not insert_all(problem, table, pinned, rng):
            break
        placements.append(reinsert(problem, table.placement(), pinned))
    return lowest(problem, placements) if placements else table.placement()


def reinsert(problem: Problem, start: Placement, pinned: int) -> Placement:
    """Improve a complete placement, leaving its first ``pinned`` transfers where they are. It never gets worse.

    Insertion saw one queue; reinsertion sees the whole buffer of every node that a move affects. A slot that is not
    free is freed by moving its transfers to the slot just left, so that this also works in a frame without slack.
    """
    table, timeline = new_table(problem, start), new_timeline(problem, start)
    floor = full(problem.nodes)
    np.maximum.at(floor, problem.node[timeline.events["end"]], problem.threshold[timeline.events["queue"]])
    peaks = node_peaks(timeline)
    best, best_score = start, score(peaks)
    budget = min(MOST_STEPS, STEPS_PER_TRANSFER * len(problem.stream))
    for _ in range(MOST_PASSES):
        timeline.nodes["target"] = np.maximum(floor, TARGET * peaks)
        timeline.nodes["ceiling"] = max(floor.max(), CEILING * peaks.max())
        timeline.nodes["weight"] = CEILING_WEIGHT
        ends, spent = _ends_at_peaks(problem, timeline, pinned), int(table.steps[0])
        steps = (budget - spent) // 4
        sweep = runnable(_sweep, min(steps, STEPS_PER_END * len(ends)))
        moved = sweep(problem, table, timeline, ends, pinned, spent + steps)
        peaks = node_peaks(timeline)
        if score(peaks) < best_score:
            best, best_score = table.placement(), score(peaks)
        if not moved:
            break
    return best


def _ends_at_peaks(problem: Problem, timeline: Timeline, pinned: int) -> Ints:
    """The movable ends that take their node above its target or bring it down from there, highest first."""
    events = timeline.events
    height = events["held"] - np.minimum(events["change"], 0)
    ends = events["end"]
    chosen = (height > timeline.nodes["target"][problem.node[ends]]) & (ends >= 2 * pinned)
    result: Ints = ends[chosen][np.argsort(-height[chosen], kind="stable")]
    return result


def _sweep(problem: Problem, table: SlotTable, timeline: Timeline, ends: Ints, pinned: int, stop: int) -> int:
    """Move each end's transfer to the nearby slot that lowers the penalty most, if any. Return how many moved."""
    moved = 0
    for end in ends:
        if table.steps[0] > stop:
            break
        node, origin = timeline.nodes[problem.node[end]], table.slot_of[transfer_of(end)]
        best_slot, best_change = NONE, -0.5  # a gain of less than half a byte is rounding
        for direction in range(-1, 2, 2):
            position = timeline.position[end]
            for places in range(1, min(REACH[-1] + 1, node.stop - node.start)):
                position = step(node, position, direction)
                for beyond in range(2 if places in REACH else 0):
                    slot = (
                        table.slot_of[transfer_of(timeline.events[position].end)] + beyond * direction
                    ) % problem.slots
                    if slot != origin:
                        change, _ = draft_chain(problem, table, timeline, end, slot, pinned, 0.0)
                        if change < best_change:
                            best_slot, best_change = slot, change
        if best_slot != NONE:
            change, length = draft_chain(problem, table, timeline, end, best_slot, pinned, 0.0)
            if change < 0:  # trying the other slots may have changed channel offsets, and with them the chain
                keep_chain(problem, table, timeline, length, best_slot)
                moved += 1
    return moved
