"""Who does what in each slot.

Memory is linear in transfers plus slots: a hash table stands in for the node-by-slot array.
"""

from typing import NamedTuple

import numpy as np

from simulator.arrays import NONE, Ints, full
from simulator.compiling import helper, runnable
from simulator.policies.kernels.ends import (
    ends_of,
    transfer_of,
)
from simulator.policies.kernels.problem import Placement, Problem

MOST_FOUND = 48
"""Conflicts and chains are followed up to this many transfers."""

NODE_STRIDE = 0x9E3779B1
"""2**32 over the golden ratio, which scatters the nodes' runs of slots evenly over the hash table."""

BUCKETS_PER_TRANSFER = 8  # at least; each transfer has two entries


class SlotTable(NamedTuple):
    """A placement without conflicts of some or all transfers."""

    slot_of: Ints  # of each transfer, or NONE
    channel_of: Ints  # of each transfer; for one without a slot, the offset last found free
    bucket: Ints  # the first end whose node and slot hash here
    next_in_bucket: Ints  # of each end
    first_in_slot: Ints  # a doubly linked list of each slot's transfers
    next_in_slot: Ints
    previous_in_slot: Ints
    crowd: Ints  # how many transfers each slot has
    found: Ints  # where add_conflicts and find_chain leave their answers
    latest: Ints  # for each node, the last slot in which it has ever had a transfer: no later one needs a look
    steps: Ints  # one counter of the work done, against which searches are budgeted

    def placement(self) -> Placement:
        """A copy of the slots and channel offsets."""
        return Placement(self.slot_of.copy(), self.channel_of.copy())


def new_table(problem: Problem, given: Placement | None = None) -> SlotTable:
    """A table that is empty, or holds the transfers that have a slot in ``given``."""
    transfers = len(problem.stream)
    table = SlotTable(
        slot_of=full(transfers, NONE),
        channel_of=np.arange(transfers) % problem.channels if given is None else given.channel_of.copy(),
        bucket=full(2 ** (BUCKETS_PER_TRANSFER * transfers).bit_length(), NONE),
        next_in_bucket=full(2 * transfers, NONE),
        first_in_slot=full(problem.slots, NONE),
        next_in_slot=full(transfers, NONE),
        previous_in_slot=full(transfers, NONE),
        crowd=full(problem.slots),
        found=full(MOST_FOUND),
        latest=full(problem.nodes, NONE),
        steps=full(1),
    )
    if given is not None:
        runnable(_place_all, 2 * transfers)(problem, table, given.slot_of)
    return table


def _place_all(problem: Problem, table: SlotTable, slot_of: Ints) -> None:
    for transfer in range(len(slot_of)):
        if slot_of[transfer] != NONE:
            place(problem, table, transfer, slot_of[transfer])


@helper
def _hash(table: SlotTable, node: int, slot: int) -> int:
    return (slot + node * NODE_STRIDE) & (len(table.bucket) - 1)  # the length is a power of two


@helper
def end_at(problem: Problem, table: SlotTable, node: int, slot: int) -> int:
    """The end that ``node`` serves in ``slot``, or NONE."""
    if slot > table.latest[node]:
        return NONE
    end: int = table.bucket[_hash(table, node, slot)]
    while end != NONE and (problem.node[end] != node or table.slot_of[transfer_of(end)] != slot):
        end = table.next_in_bucket[end]
    return end


@helper
def place(problem: Problem, table: SlotTable, transfer: int, slot: int) -> None:
    """Put an unplaced transfer in a slot that is free for it."""
    table.slot_of[transfer] = slot
    for end in ends_of(transfer):
        bucket = _hash(table, problem.node[end], slot)
        table.next_in_bucket[end] = table.bucket[bucket]
        table.bucket[bucket] = end
        table.latest[problem.node[end]] = max(table.latest[problem.node[end]], slot)
    following = table.first_in_slot[slot]
    table.first_in_slot[slot] = transfer
    table.previous_in_slot[transfer] = NONE
    table.next_in_slot[transfer] = following
    if following != NONE:
        table.previous_in_slot[following] = transfer
    table.crowd[slot] += 1


@helper
def lift(problem: Problem, table: SlotTable, transfer: int) -> None:
    """Take a transfer out of its slot."""
    slot = table.slot_of[transfer]
    table.slot_of[transfer] = NONE
    for end in ends_of(transfer):
        bucket = _hash(table, problem.node[end], slot)
        before = table.bucket[bucket]
        if before == end:
            table.bucket[bucket] = table.next_in_bucket[end]
        else:
            while table.next_in_bucket[before] != end:
                before = table.next_in_bucket[before]
            table.next_in_bucket[before] = table.next_in_bucket[end]
    previous, following = table.previous_in_slot[transfer], table.next_in_slot[transfer]
    if previous == NONE:
        table.first_in_slot[slot] = following
    else:
        table.next_in_slot[previous] = following
    if following != NONE:
        table.previous_in_slot[following] = previous
    table.crowd[slot] -= 1
