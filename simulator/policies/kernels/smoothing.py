"""The last step of a plan in the packet model: among orders with the same peaks, prefer the evenly spaced.

Average costs leave out a node's own packets, which arrive at any time, and the luck of each cell. So many orders tie,
and all orders do at a node that relays nothing. Both of those gain from short gaps between a node's sends.
"""

import math

from simulator.arrays import Ints
from simulator.compiling import runnable
from simulator.frames.queues import COST_PER_PACKET
from simulator.policies.kernels.ends import sender_end
from simulator.policies.kernels.moves import draft_chain, keep_chain
from simulator.policies.kernels.problem import Placement, Problem
from simulator.policies.kernels.slot_table import SlotTable, new_table
from simulator.policies.kernels.spacing import Gaps, new_gaps, relink, unevenness_change
from simulator.policies.kernels.timeline import Timeline, new_timeline, node_peaks

MOST_PASSES = 8
MOST_STEPS = 50_000_000  # of all passes together
STEPS_PER_TRANSFER = 600  # about what one pass takes
LEAST_GAIN = 0.5  # anything less is rounding
FORBIDDEN = 1e15  # the price of any level above a node's present peak

PRICE = 4.0
"""Unevenness, in squared frames, against packets held after a receive. Loss hardly differed from 1 to 1,000."""

SHIFTS = (1, -1, 2, -2, 3, -3, 5, -5, 8, -8, 13, -13)
FINEST_SHIFT = 128
"""A cell is tried SHIFTS away: in slots, or on a link with long gaps in about this many parts of a gap."""


def smooth(problem: Problem, start: Placement, time: Ints, period: int) -> Placement:
    """Lower the links' unevenness and the levels that receives leave, without raising any node's peak."""
    table, timeline = new_table(problem, start), new_timeline(problem, start)
    gaps = new_gaps(problem, start, time, period)
    timeline.nodes["ceiling"], timeline.nodes["weight"] = node_peaks(timeline), FORBIDDEN
    for _ in range(MOST_PASSES):
        sweep = runnable(_sweep, STEPS_PER_TRANSFER * len(problem.stream))
        if not sweep(problem, table, timeline, gaps, PRICE * COST_PER_PACKET / period**2, MOST_STEPS):
            break
    return table.placement()


def _sweep(problem: Problem, table: SlotTable, timeline: Timeline, gaps: Gaps, price: float, stop: int) -> int:
    """Make every move that pays, and return how many there were."""
    moved = 0
    for transfer in range(len(gaps.on_link)):
        stride = 1 + problem.slots // (FINEST_SHIFT * gaps.on_link[transfer])
        for shift in SHIFTS:
            slot = (table.slot_of[transfer] + shift * stride) % problem.slots
            if slot == table.slot_of[transfer] or table.steps[0] > stop:
                continue
            change, length = draft_chain(problem, table, timeline, sender_end(transfer), slot, 0, FORBIDDEN / 2)
            if change < math.inf and change + price * unevenness_change(table, gaps, length, slot) < -LEAST_GAIN:
                relink(table, gaps, length, slot)
                keep_chain(problem, table, timeline, length, slot)
                moved += 1
    return moved
