"""ISS insertion: each transfer into the free slot where it raises its receiving queue's cyclic peak least."""

from typing import NamedTuple

import numpy as np

from simulator.arrays import NONE, Ints, full, grouped
from simulator.compiling import helper, runnable
from simulator.policies.kernels.conflicts import add_conflicts, is_free
from simulator.policies.kernels.ends import (
    ends_of,
    receiver_end,
)
from simulator.policies.kernels.problem import Problem, per_queue
from simulator.policies.kernels.random_state import RandomState, new_random_state, uniform
from simulator.policies.kernels.slot_table import MOST_FOUND, SlotTable, lift, place

WINDOW = 256
"""A longer queue is judged by this many events around the transfer's evenly spaced slot, so that cost stays linear."""

LONGEST_WAIT = 32
"""Waits are followed for this many events."""

DISTANCE_PER_EVICTION = 8
"""An eviction is worth straying from the ideal slot by this many leeways, counting both directions."""

NEVER = 2**62  # above any peak, distance or wait
EVICTION_STEPS = 20_000_000  # the budget for evictions in a frame of about a thousand transfers
STEPS_PER_CALL = 5_000_000  # between returns to Python, which is where Ctrl-C takes effect
STEPS_PER_TRANSFER = 50  # about what it takes to place one without evictions


class Queues(NamedTuple):
    """The placed events of queue ``q``, by slot: ``placed[q]`` of them, from ``start[q]``."""

    start: Ints
    placed: Ints
    slot: Ints
    cost: Ints
    before: Ints  # scratch, for each event of the window: the best sum that ends just before it,
    after: Ints  # and the best sum that starts with it


class Pending(NamedTuple):
    """The transfers still to place, and where they would like to be."""

    stack: Ints
    ideal: Ints  # the slot of each transfer if its stream were evenly spaced
    leeway: Ints  # half that spacing
    evictions: Ints


def insert_all(problem: Problem, table: SlotTable, pinned: int, rng: np.random.Generator) -> bool:
    """Place every transfer but the first ``pinned``, which are in the table already and stay where they are.

    Transfers go nearest their destination first, so that a queue's sends precede its receives, and then largest first.
    One that finds no free slot evicts others, which are inserted again. Return whether all had a slot before the
    budget for evictions ran out.
    """
    sizes = problem.cost[1::2]
    stack = np.lexsort((rng.random(len(sizes)), sizes, -hops_left(problem)))
    pending = Pending(stack[stack >= pinned], *_even_spacing(problem, pinned, rng), full(len(sizes)))
    budget = min(EVICTION_STEPS + 2000 * len(sizes), 20_000 * len(sizes))
    return insert_pending(problem, table, pending, pinned, budget, rng)


def insert_pending(
    problem: Problem, table: SlotTable, pending: Pending, pinned: int, budget: int, rng: np.random.Generator
) -> bool:
    """Place the stack from its end, with ``budget`` steps for evictions. Return whether all have a slot."""
    queues, random = _placed_events(problem, table.slot_of), new_random_state(rng)
    left = len(pending.stack)
    steps = min(STEPS_PER_CALL, STEPS_PER_TRANSFER * len(problem.stream))
    while left and budget > 0:
        insert = runnable(_insert_some, steps)
        left, budget = insert(problem, table, queues, pending, left, pinned, budget, steps, random)
    return left == 0


def hops_left(problem: Problem) -> Ints:
    """The longest way from each transfer's receiver to its destination.

    The packet model's queues serve many destinations and can form cycles, which are cut where the search meets them.
    """
    onward: list[list[int]] = [[] for _ in problem.threshold]
    for sending, receiving in dict.fromkeys(
        zip(problem.queue[::2].tolist(), problem.queue[1::2].tolist(), strict=True)
    ):
        if sending != NONE:
            onward[sending].append(receiving)
    hops = [0] * (len(onward) + 1)  # the last one, hops[NONE], is the destination's
    seen, path = {NONE}, list(range(len(onward)))
    while path:
        queue = path[-1]
        if queue not in seen:
            seen.add(queue)
            path += [following for following in onward[queue] if following not in seen]
        elif hops[path.pop()] == 0:
            hops[queue] = 1 + max(hops[following] for following in onward[queue])
    return np.array(hops, dtype=np.int64)[problem.queue[1::2]]


def _even_spacing(problem: Problem, pinned: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Each transfer's slot if the free ones of its stream were evenly spaced from a random start, and half the gap."""
    streams = int(problem.stream.max()) + 2
    stream = np.where(np.arange(len(problem.stream)) < pinned, streams - 1, problem.stream)
    start, members = grouped(stream, streams)
    rank = np.argsort(members) - start[stream]
    gap = problem.slots / np.diff(start)[stream]
    ideal = ((rank + rng.random(streams)[stream]) * gap).astype(np.int64) % problem.slots
    return ideal, np.ceil(gap / 2).astype(np.int64)


def _placed_events(problem: Problem, slot_of: Ints) -> Queues:
    slot = np.repeat(slot_of, 2)
    ends = np.flatnonzero(problem.queue != NONE)
    ends = ends[np.lexsort((slot[ends], slot[ends] == NONE, problem.queue[ends]))]
    start = np.searchsorted(problem.queue[ends], np.arange(len(problem.threshold)))
    count = per_queue(problem, (slot != NONE).astype(np.int64))
    return Queues(start, count, slot[ends], problem.cost[ends], full(WINDOW), full(WINDOW))


def _insert_some(
    problem: Problem,
    table: SlotTable,
    queues: Queues,
    pending: Pending,
    left: int,
    pinned: int,
    budget: int,
    steps: int,
    random: RandomState,
) -> tuple[int, int]:
    """Work on the first ``left`` of the stack for about ``steps``. Return how many are left, and the budget."""
    pause = table.steps[0] + steps
    while left and budget > 0 and table.steps[0] < pause:
        transfer, steps_before = pending.stack[left - 1], table.steps[0]
        slot = _best_slot(problem, table, queues, transfer, pending.ideal[transfer], pending.leeway[transfer])
        blocked = slot == NONE
        if blocked:
            slot = _cheapest_eviction(problem, table, pending, transfer, pinned, random)
            if slot == NONE:
                return left, 0
        left -= 1
        for i in range(add_conflicts(problem, table, transfer, slot, 0, MOST_FOUND)):
            evicted = table.found[i]
            _forget(problem, queues, evicted, slot)
            lift(problem, table, evicted)
            pending.evictions[evicted] += 1
            pending.ideal[evicted] = slot  # its sender's queue was built around it
            pending.stack[left] = evicted
            left += 1
        place(problem, table, transfer, slot)
        _record(problem, queues, transfer, slot)
        if blocked:
            budget -= table.steps[0] - steps_before
    return left, budget


@helper
def _best_slot(problem: Problem, table: SlotTable, queues: Queues, transfer: int, ideal: int, leeway: int) -> int:
    """The free slot with the lowest peak, then the most even spacing, then the shortest wait; or NONE."""
    queue, size, slots = problem.queue[receiver_end(transfer)], problem.cost[receiver_end(transfer)], problem.slots
    if queue == NONE or queues.placed[queue] == 0:
        return _nearest_free(problem, table, transfer, ideal, ideal - slots // 2, ideal + (slots - 1) // 2)
    start, count = queues.start[queue], queues.placed[queue]
    width = min(count, WINDOW)
    first = (_rank(queues, queue, ideal) - width // 2) % count
    # No order gets below the threshold, so peaks up to it are all equally good.
    peak = max(_scan(queues, queue, first, width), problem.threshold[queue])
    table.steps[0] += 2 * width

    best_slot, best = NONE, (NEVER, NEVER, NEVER)
    for visit in range(width):  # outwards from the ideal slot, so that an early find rules out most other gaps
        gap = width // 2 + _outwards(visit)
        new_peak = max(peak, queues.before[gap] + size + queues.after[gap])
        if new_peak > best[0]:
            continue
        event = (first + gap) % count
        high = queues.slot[start + event] - 1
        low = queues.slot[start + event - 1] + 1 if event else queues.slot[start + count - 1] + 1 - slots
        centre = ideal + slots * (((low + high) // 2 - ideal + slots // 2) // slots)  # the ideal slot's nearest repeat
        wanted = max(low, min(high, centre + leeway))
        if (new_peak, max(0, abs(wanted - centre) - leeway)) > (best[0], best[1]):
            continue
        slot = _nearest_free(problem, table, transfer, wanted, low, high)
        if slot != NONE:
            offset = abs(slot - ideal)
            unevenness = max(0, min(offset, slots - offset) - leeway)
            wait = (_absorbed_at(queues, queue, event, queues.before[gap], size) - slot) % slots
            if (new_peak, unevenness, wait) < best:
                best_slot, best = slot, (new_peak, unevenness, wait)
    if best_slot == NONE and width < count:
        return _nearest_free(problem, table, transfer, ideal, ideal - slots // 2, ideal + (slots - 1) // 2)
    return best_slot


@helper
def _scan(queues: Queues, queue: int, first: int, width: int) -> int:
    """Fill ``before`` and ``after`` for ``width`` events from ``first``, and return their peak.

    A receive x put just before event i makes the peak ``max(peak, before[i] + x + after[i])``.
    """
    start, count = queues.start[queue], queues.placed[queue]
    level = ahead = peak = 0
    for _lap in range(2 if width == count else 1):
        for i in range(width):
            queues.before[i] = level
            level = max(0, level + queues.cost[start + _wrapped(first + i, count)])
            peak = max(peak, level)
            ahead = max(0, ahead + queues.cost[start + _wrapped(first + width - 1 - i, count)])
            queues.after[width - 1 - i] = ahead
    return peak


@helper
def _outwards(visit: int) -> int:
    """0, -1, 1, -2, 2, ..."""
    return visit // 2 if visit % 2 == 0 else -(visit + 1) // 2


@helper
def _wrapped(index: int, count: int) -> int:
    return index - count if index >= count else index


@helper
def _absorbed_at(queues: Queues, queue: int, event: int, level: int, size: int) -> int:
    """The slot by which sends with room to spare have taken ``size`` more bytes, received just before ``event``."""
    start, count = queues.start[queue], queues.placed[queue]
    for _ in range(min(count, LONGEST_WAIT) - 1):
        level += queues.cost[start + event]
        if level < 0:
            size, level = size + level, 0
            if size <= 0:
                break
        event = _wrapped(event + 1, count)
    return int(queues.slot[start + event])


@helper
def _nearest_free(problem: Problem, table: SlotTable, transfer: int, wanted: int, low: int, high: int) -> int:
    """The free slot in ``low..high``, which may run over the frame's edge, that is nearest ``wanted``; or NONE."""
    for distance in range(max(wanted - low, high - wanted) + 1):
        for slot in range(wanted - distance, wanted + distance + 1, max(1, 2 * distance)):
            if low <= slot <= high and is_free(problem, table, transfer, slot % problem.slots):
                return slot % problem.slots
    return NONE


@helper
def _cheapest_eviction(
    problem: Problem, table: SlotTable, pending: Pending, transfer: int, pinned: int, random: RandomState
) -> int:
    """A slot near the ideal whose conflicting transfers are few and seldom evicted, which breaks cycles; or NONE."""
    best_slot, best_price = NONE, np.inf
    for visit in range(problem.slots):
        distance_price = visit / (DISTANCE_PER_EVICTION * pending.leeway[transfer])
        if distance_price >= best_price:
            break
        slot = (pending.ideal[transfer] + _outwards(visit)) % problem.slots
        count = add_conflicts(problem, table, transfer, slot, 0, MOST_FOUND)
        price = distance_price + uniform(random) if count < MOST_FOUND else np.inf
        for i in range(count):
            price += 1 + pending.evictions[table.found[i]] if table.found[i] >= pinned else np.inf
        if price < best_price:
            best_slot, best_price = slot, price
    return best_slot


@helper
def _rank(queues: Queues, queue: int, slot: int) -> int:
    """How many of the queue's events come before ``slot``."""
    low, high = 0, int(queues.placed[queue])
    while low < high:
        middle = (low + high) // 2
        if queues.slot[queues.start[queue] + middle] < slot:
            low = middle + 1
        else:
            high = middle
    return low


@helper
def _record(problem: Problem, queues: Queues, transfer: int, slot: int) -> None:
    for end in ends_of(transfer):
        queue = problem.queue[end]
        if queue != NONE:
            at = queues.start[queue] + _rank(queues, queue, slot)
            for i in range(queues.start[queue] + queues.placed[queue], at, -1):
                queues.slot[i], queues.cost[i] = queues.slot[i - 1], queues.cost[i - 1]
            queues.slot[at], queues.cost[at] = slot, problem.cost[end]
            queues.placed[queue] += 1


@helper
def _forget(problem: Problem, queues: Queues, transfer: int, slot: int) -> None:
    for end in ends_of(transfer):
        queue = problem.queue[end]
        if queue != NONE:
            at = queues.start[queue] + _rank(queues, queue, slot)
            queues.placed[queue] -= 1
            for i in range(at, queues.start[queue] + queues.placed[queue]):
                queues.slot[i], queues.cost[i] = queues.slot[i + 1], queues.cost[i + 1]
