"""Even out the gaps between each link's transfers, by local moves.

A link's *unevenness* is the sum of its squared gaps times its number of transfers. It is least when the gaps are equal,
and is then the same for every link.
"""

import math
from typing import NamedTuple

import numpy as np

from simulator.arrays import NONE, Floats, Ints
from simulator.compiling import helper, runnable
from simulator.policies.kernels.conflicts import find_chain, swap_chain
from simulator.policies.kernels.problem import Placement, Problem
from simulator.policies.kernels.slot_table import SlotTable, new_table

SLOTS_PER_TRANSFER = 32  # in a frame with more, spacing uses an even sample of the slots
MOST_PASSES = 10
MOST_STEPS = 50_000_000  # of all passes together
STEPS_PER_TRANSFER = 100  # about what one pass takes
REACH = 2  # a transfer is tried this many slots either side of the middle of its gap, and of where it is
MOST_PASSED = 4  # a move may take a transfer past this many others of its link


class Gaps(NamedTuple):
    """Each link's transfers as a ring, in the order of their slots."""

    following: Ints
    preceding: Ints
    on_link: Ints  # for each transfer, how many its link has
    time: Ints  # of each of the problem's slots, in slots of the frame
    period: int  # the length of the frame


def links_of(problem: Problem) -> Ints:
    """The number of each transfer's link."""
    return np.unique(problem.node[::2] * problem.nodes + problem.node[1::2], return_inverse=True)[1]


def ranks(group: Ints, key: Ints | Floats | None = None) -> Ints:
    """Each item's place in its group, from 0, by ``key`` or else by index."""
    order = np.argsort(group, kind="stable") if key is None else np.lexsort((key, group))
    place: Ints = np.argsort(order) - np.searchsorted(group[order], group)
    return place


def new_gaps(problem: Problem, placement: Placement, time: Ints, period: int) -> Gaps:
    """The rings of a complete placement."""
    link = links_of(problem)
    count, order = np.bincount(link)[link], np.lexsort((placement.slot_of, link))
    first = np.searchsorted(link[order], link)
    following = order[first + (ranks(link, placement.slot_of) + 1) % count]
    return Gaps(following, np.argsort(following), count, time, int(period))


def respace(problem: Problem, start: Placement, time: Ints, period: int) -> Placement:
    """Move transfers, with their Kempe chains, for as long as that lowers the sum of the links' unevenness."""
    table, gaps = new_table(problem, start), new_gaps(problem, start, time, period)
    for _ in range(MOST_PASSES):
        if not runnable(_sweep, STEPS_PER_TRANSFER * len(problem.stream))(problem, table, gaps, MOST_STEPS):
            break
    return table.placement()


def _sweep(problem: Problem, table: SlotTable, gaps: Gaps, stop: int) -> int:
    """Try each transfer nearer the middle of its gap. Return how many moved."""
    moved = 0
    for transfer in range(len(gaps.on_link)):
        for attempt in range(2 * (2 * REACH + 1) if table.steps[0] < stop else 0):
            slot = _nearer_middle(problem, table, gaps, transfer, attempt)
            if slot != NONE:
                length = find_chain(problem, table, transfer, slot, 0)
                if length and unevenness_change(table, gaps, length, slot) < 0:
                    relink(table, gaps, length, slot)
                    swap_chain(problem, table, length, slot)
                    moved += 1
                    break
    return moved


@helper
def _nearer_middle(problem: Problem, table: SlotTable, gaps: Gaps, transfer: int, attempt: int) -> int:
    """One of the slots around the middle of the transfer's gap or around its own, if nearer that middle; else NONE."""
    if gaps.on_link[transfer] == 1:
        return NONE
    now = table.slot_of[transfer]
    behind = _gap(table, gaps, gaps.preceding[transfer], transfer)
    ahead = _gap(table, gaps, transfer, gaps.following[transfer])
    to_middle = (ahead - behind) * problem.slots / gaps.period / 2  # in the problem's slots
    around_own, visit = divmod(attempt, 2 * REACH + 1)
    shift = (visit + 1) // 2 if visit % 2 else -visit // 2
    if not around_own:
        shift += math.floor(to_middle)
    elif abs(shift - math.floor(to_middle)) <= REACH:
        return NONE  # tried already
    if shift * to_middle <= 0 or abs(shift) > 2 * abs(to_middle) + 1:
        return NONE
    slot = int((now + shift) % problem.slots)
    return NONE if slot == now else slot


@helper
def _gap(table: SlotTable, gaps: Gaps, first: int, second: int) -> int:
    """The time from one transfer to the next time of another; a whole frame if they are the same."""
    return int((gaps.time[table.slot_of[second]] - gaps.time[table.slot_of[first]] - 1) % gaps.period + 1)


@helper
def _new_neighbours(table: SlotTable, gaps: Gaps, transfer: int, slot: int) -> tuple[int, int, int]:
    """The two others of its link between which a transfer would be in ``slot``, and the time since the first.

    The time is NONE if that is too far, or if the link has a transfer there already.
    """
    before, after = gaps.preceding[transfer], gaps.following[transfer]
    forwards = 2 * ((gaps.time[slot] - gaps.time[table.slot_of[transfer]]) % gaps.period) < gaps.period
    for _ in range(MOST_PASSED + 1):
        since = (gaps.time[slot] - gaps.time[table.slot_of[before]]) % gaps.period
        if 0 < since < _gap(table, gaps, before, after):
            return before, after, since
        if forwards:
            before, after = after, gaps.following[after]
        else:
            before, after = gaps.preceding[before], before
        if transfer in (before, after):
            break
    return before, after, NONE


@helper
def unevenness_change(table: SlotTable, gaps: Gaps, length: int, slot: int) -> float:
    """Half of what the chain last found would add to the unevenness, with its first transfer in ``slot``."""
    both, change = table.slot_of[table.found[0]] + slot, 0.0
    for i in range(length):
        member = table.found[i]
        if gaps.on_link[member] > 1:
            before, after, since = _new_neighbours(table, gaps, member, both - table.slot_of[member])
            if since == NONE:
                return math.inf
            # Joining gaps a and b adds 2ab to the sum of squares, and splitting one takes that away.
            behind, ahead = (
                _gap(table, gaps, gaps.preceding[member], member),
                _gap(table, gaps, member, gaps.following[member]),
            )
            split = float(since) * (_gap(table, gaps, before, after) - since)
            change += gaps.on_link[member] * (float(behind) * ahead - split)
    return change


@helper
def relink(table: SlotTable, gaps: Gaps, length: int, slot: int) -> None:
    """Bring the rings up to date for that chain, just before it is swapped."""
    both = table.slot_of[table.found[0]] + slot
    for i in range(length):
        member = table.found[i]
        if gaps.on_link[member] > 1:
            before, after, _ = _new_neighbours(table, gaps, member, both - table.slot_of[member])
            gaps.following[gaps.preceding[member]] = gaps.following[member]
            gaps.preceding[gaps.following[member]] = gaps.preceding[member]
            gaps.following[before] = gaps.preceding[after] = member
            gaps.preceding[member], gaps.following[member] = before, after
