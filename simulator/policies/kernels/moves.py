"""The one move of the searches: a transfer goes to another slot, and its Kempe chain makes room."""

import math

from simulator.arrays import NONE
from simulator.compiling import helper
from simulator.policies.kernels.conflicts import find_chain, swap_chain
from simulator.policies.kernels.ends import (
    end_of,
    side_of,
    transfer_of,
)
from simulator.policies.kernels.problem import Problem
from simulator.policies.kernels.slot_table import SlotTable
from simulator.policies.kernels.timeline import Timeline, draft_move, keep_draft


@helper
def draft_chain(
    problem: Problem, table: SlotTable, timeline: Timeline, end: int, slot: int, pinned: int, allowed: float
) -> tuple[float, int]:
    """Draft every node that moving the transfer of ``end`` to ``slot`` affects, starting with that end's.

    Return the change in penalty and the length of the chain. The change is infinite if the move is impossible, or once
    the nodes seen so far lose more than ``allowed``: a move that pays off only further along its chain will also be
    proposed from there.
    """
    length = find_chain(problem, table, transfer_of(end), slot, pinned)
    if length == 0:
        return math.inf, 0
    both, now = table.slot_of[transfer_of(end)] + slot, table.steps[0]
    change = 0.0
    for i in range(2 * length):  # both ends of each member, the one on the side of ``end`` first
        member = table.found[i // 2]
        moved = end_of(member, (side_of(end) + i) % 2)
        node = timeline.nodes[problem.node[moved]]
        if timeline.position[moved] != NONE and node.drafted_at != now:
            node.drafted_at = now
            change += draft_move(problem, table, timeline, moved, both - table.slot_of[member], allowed - change)
            if change > allowed:
                return math.inf, length
    return change, length


@helper
def keep_chain(problem: Problem, table: SlotTable, timeline: Timeline, length: int, slot: int) -> None:
    """Make the move that `draft_chain` has just found possible."""
    for i in range(2 * length):
        moved = end_of(table.found[i // 2], i % 2)
        if timeline.position[moved] != NONE:
            keep_draft(timeline, timeline.nodes[problem.node[moved]])
    swap_chain(problem, table, length, slot)
