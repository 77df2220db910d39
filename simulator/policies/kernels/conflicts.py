"""Which placed transfers stand in another's way: the rule of `simulator.frames.conflicts`, on arrays."""

from simulator.arrays import NONE, Ints
from simulator.compiling import helper
from simulator.policies.kernels.ends import end_of, ends_of, other_end, side_of, transfer_of
from simulator.policies.kernels.problem import Problem
from simulator.policies.kernels.slot_table import MOST_FOUND, SlotTable, end_at, lift, place

FEW_NEIGHBOURS = 8  # this many are always looked up one by one
STEPS_PER_SEARCH = 4  # of a node's sorted neighbours, against 1 for a look in the hash table


@helper
def _note(found: Ints, count: int, transfer: int) -> int:
    """Append ``transfer`` to ``found[:count]`` unless it is there or there is no room. Return the new count."""
    for i in range(count):
        if found[i] == transfer:
            return count
    if count == len(found):
        return count
    found[count] = transfer
    return count + 1


@helper
def _is_neighbour(problem: Problem, node: int, other: int) -> bool:
    low, high = problem.first_neighbour[node], problem.first_neighbour[node + 1]
    while high - low > 1:
        middle = (low + high) // 2
        if problem.neighbours[middle] <= other:
            low = middle
        else:
            high = middle
    return bool(problem.neighbours[low] == other)


@helper
def add_conflicts(problem: Problem, table: SlotTable, transfer: int, slot: int, count: int, enough: int) -> int:
    """Extend ``table.found[:count]`` with the transfers in ``slot`` that conflict with ``transfer``.

    Return the new count. The search may stop early once that reaches ``enough``. If another channel offset avoids the
    interference, and is clear in the transfer's present slot too, the transfer changes to it.
    """
    for end in ends_of(transfer):
        other = end_at(problem, table, problem.node[end], slot)
        if other != NONE:
            count = _note(table.found, count, transfer_of(other))
    table.steps[0] += 3
    if len(problem.neighbours) == 0 or count >= enough:
        return count
    own = table.channel_of[transfer]
    with_own = _add_interferers(problem, table, transfer, slot, own, count, enough)
    if with_own > count:
        for shift in range(1, problem.channels):
            channel = (own + shift) % problem.channels
            if _is_clear(problem, table, transfer, slot, channel):
                now = table.slot_of[transfer]
                if now == NONE or _is_clear(problem, table, transfer, now, channel):
                    table.channel_of[transfer] = channel
                    return count
    return with_own


@helper
def _is_clear(problem: Problem, table: SlotTable, transfer: int, slot: int, channel: int) -> bool:
    """Whether nothing on this channel offset would interfere with the transfer in ``slot``."""
    return _add_interferers(problem, table, transfer, slot, channel, NONE, 0) == NONE


@helper
def _add_interferers(
    problem: Problem, table: SlotTable, transfer: int, slot: int, channel: int, count: int, enough: int
) -> int:
    """Like `add_conflicts`, for the receivers that hear its sender and the senders that its receiver hears.

    A ``count`` of NONE asks only whether there are any. It comes back as 0 if so, and ``found`` is left alone.
    """
    for end in ends_of(transfer):
        if count >= enough:
            break
        node, opposite = problem.node[end], side_of(other_end(end))
        first, stop = problem.first_neighbour[node], problem.first_neighbour[node + 1]
        # With several channels few of a slot's transfers need a search, so going through the slot is cheap.
        walk = STEPS_PER_SEARCH * table.crowd[slot] if problem.channels == 1 else table.crowd[slot] // 2
        if stop - first <= walk + (FEW_NEIGHBOURS if problem.channels == 1 else 0):
            table.steps[0] += stop - first
            for i in range(first, stop):
                other = end_at(problem, table, problem.neighbours[i], slot)
                if other != NONE and side_of(other) == opposite and table.channel_of[transfer_of(other)] == channel:
                    if count == NONE:
                        return 0
                    count = _note(table.found, count, transfer_of(other))
        else:  # at a hub it is quicker to go through the slot
            table.steps[0] += walk
            rival = table.first_in_slot[slot]
            while rival != NONE:
                tuned_alike = table.channel_of[rival] == channel and rival != transfer
                if tuned_alike and _is_neighbour(problem, node, problem.node[end_of(rival, opposite)]):
                    if count == NONE:
                        return 0
                    count = _note(table.found, count, rival)
                rival = table.next_in_slot[rival]
    return count


@helper
def is_free(problem: Problem, table: SlotTable, transfer: int, slot: int) -> bool:
    """Whether an unplaced transfer can go in ``slot``."""
    return add_conflicts(problem, table, transfer, slot, 0, 1) == 0


@helper
def find_chain(problem: Problem, table: SlotTable, transfer: int, slot: int, pinned: int) -> int:
    """Fill ``table.found`` with the Kempe chain that takes ``transfer`` to another slot, and return its length.

    The chain is the transfer, those in its way, those in their way back, and so on. Exchanging its members between
    the two slots keeps the frame valid. Return 0 if it is too long or includes one of the first ``pinned`` transfers.
    """
    both = table.slot_of[transfer] + slot
    table.found[0] = transfer
    done, count = 0, 1
    while done < count:
        member = table.found[done]
        if member < pinned or count == MOST_FOUND:
            return 0
        count = add_conflicts(problem, table, member, both - table.slot_of[member], count, MOST_FOUND)
        done += 1
    return count


@helper
def swap_chain(problem: Problem, table: SlotTable, length: int, slot: int) -> None:
    """Exchange the chain last found between its two slots; its first transfer goes to ``slot``."""
    both = table.slot_of[table.found[0]] + slot
    for i in range(length):
        member = table.found[i]
        target = both - table.slot_of[member]
        lift(problem, table, member)
        place(problem, table, member, target)
    table.steps[0] += 6 * length
