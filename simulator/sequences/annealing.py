"""Simulated annealing towards an order that fits a buffer of a given capacity.

The peak is a poor guide, because most moves leave it unchanged. The search lowers the *overflow* instead: all that a
buffer of that capacity would lose. A full or empty buffer forgets its past, so a move is scored by following its
effect only until the levels agree with the old ones again.
"""

import math

import numpy as np

from simulator.compiling import helper, runnable

from .costs import Integers

# The order is a ring of linked nodes, one for each cost and one that marks the end. These are a node's fields.
_COST, _NEXT, _PREVIOUS, _LEVEL, _LISTED = range(5)
# Park and Miller's random numbers: each state is the last times the multiplier, modulo this prime.
_MULTIPLIER, _MODULUS = 48271, 2**31 - 1
_STEPS_PER_MOVE = 16  # what a move is charged, beside a step for each level that it alters
_HOPELESS = 20  # a move that adds this many times the heat would pass once in 500 million, so it is not tried
# One move in eight is of each of these kinds, and the rest swap two single costs.
_SHIFT, _SHIFT_PAIR, _SWAP_PAIR, _MOVES = 0, 1, 2, 8
# How far before an overflow a move may start; each entry is equally likely.
_STEPS_BACK = (0, 0, 1, 1, 2, 2, 3, 3, 4, 5, 6, 8)


def anneal(
    values: Integers, order: Integers, cyclic: bool, capacity: int, heat: float, seed: int, budget: int
) -> tuple[Integers, int]:
    """Rearrange ``order`` until nothing overflows or the ``budget`` is spent; return the new order and the steps taken.

    A move that adds ``heat`` to the overflow passes with probability 1/e at first, and ever less often later.
    """
    # Nodes are numbered by cost, so that near numbers are similar costs.
    by_cost = np.argsort(values, kind="stable")
    end = len(values)
    ring = np.append(np.argsort(by_cost)[order], end)
    nodes = np.zeros((end + 1, 5), np.int64)
    nodes[:end, _COST] = values[by_cost]
    nodes[ring, _NEXT], nodes[ring, _PREVIOUS] = np.roll(ring, -1), np.roll(ring, 1)
    # What a cycle still holds at the end is lost too: a full buffer's worth arrives there and pushes it out.
    nodes[end, _COST] = capacity if cyclic else 0
    steps = runnable(_anneal, budget + end, allocates=True)(
        nodes, capacity, heat, 1 + seed % (_MODULUS - 1), budget, ring
    )
    return by_cost[ring[:-1]], int(steps)


def _anneal(nodes: Integers, capacity: int, heat: float, state: int, budget: int, ring: Integers) -> int:
    """Anneal the nodes, leave their new order in ``ring`` and return the steps taken."""
    end = len(nodes) - 1
    octaves = math.frexp(end)[1] - 1
    spills = np.empty(len(nodes), np.int64)  # Every node that overflows, and some that no longer do.
    links = np.empty((4, 3), np.int64)  # The links that a move makes: from, to, and where "from" led before.
    undo = np.empty((5 * len(nodes), 2), np.int64)  # Each link alters a lap at most, and the end restarts one of them.
    overflow = level = listed = 0
    for node in ring:
        nodes[node, _LEVEL] = level
        overflow += max(0, _excess(nodes, node, capacity))
        listed = _note_spill(nodes, node, capacity, spills, listed)
        level = min(max(level + nodes[node, _COST], 0), capacity)

    steps = end
    while overflow > 0 and steps < budget:
        steps += _STEPS_PER_MOVE
        state, first, listed = _pick_first(nodes, capacity, spills, listed, state)
        state, count = _propose(nodes, first, octaves, links, state)
        if count == 0:
            continue
        for link in range(count):
            links[link, 2] = nodes[links[link, 0], _NEXT]
            nodes[links[link, 0], _NEXT] = links[link, 1]
        change, altered = _follow(nodes, capacity, links, count, undo)
        steps += altered

        state, luck = _draw(state, _MODULUS)
        warmth = heat * (budget - steps) / budget
        if change <= 0 or (change < _HOPELESS * warmth and change < -warmth * math.log((luck + 1) / _MODULUS)):
            overflow += change
            for link in range(count):
                nodes[links[link, 1], _PREVIOUS] = links[link, 0]
            for at in range(altered):
                listed = _note_spill(nodes, undo[at, 0], capacity, spills, listed)
        else:
            for link in range(count):
                nodes[links[link, 0], _NEXT] = links[link, 2]
            for at in range(altered - 1, -1, -1):
                nodes[undo[at, 0], _LEVEL] = undo[at, 1]

    node = end
    for at in range(end):
        ring[at] = node = nodes[node, _NEXT]
    return steps


@helper
def _draw(state: int, count: int) -> tuple[int, int]:
    """The next state and a number below ``count``. Park and Miller's generator stays within 64 bits in any Python."""
    state = state * _MULTIPLIER % _MODULUS
    return state, state * count // 2**31


@helper
def _excess(nodes: Integers, node: int, capacity: int) -> int:
    return int(nodes[node, _LEVEL] + nodes[node, _COST] - capacity)


@helper
def _note_spill(nodes: Integers, node: int, capacity: int, spills: Integers, listed: int) -> int:
    if nodes[node, _LISTED] or _excess(nodes, node, capacity) <= 0:
        return listed
    spills[listed], nodes[node, _LISTED] = node, 1
    return listed + 1


@helper
def _pick_first(nodes: Integers, capacity: int, spills: Integers, listed: int, state: int) -> tuple[int, int, int]:
    """Any node, or as often one at or shortly before a large overflow; with the new state and number of spills."""
    state, back = _draw(state, 2 * len(_STEPS_BACK))
    if back >= len(_STEPS_BACK):
        state, node = _draw(state, len(nodes) - 1)
        return state, node, listed
    node = -1
    for _ in range(2):
        state, at = _draw(state, listed)
        while _excess(nodes, spills[at], capacity) <= 0:
            listed -= 1
            nodes[spills[at], _LISTED] = 0
            spills[at] = spills[listed]
            state, at = _draw(state, listed)
        if node < 0 or _excess(nodes, spills[at], capacity) > _excess(nodes, node, capacity):
            node = spills[at]
    for _ in range(_STEPS_BACK[back]):
        node = nodes[node, _PREVIOUS]
    return state, node, listed


@helper
def _propose(nodes: Integers, first: int, octaves: int, links: Integers, state: int) -> tuple[int, int]:
    """Take ``first``, perhaps with its successor, and move it behind a second node or swap the two.

    Return the new state and how many ``links`` that makes: 0 if the move drawn is impossible or changes nothing.
    """
    end = len(nodes) - 1
    state, move = _draw(state, _MOVES)
    last = nodes[first, _NEXT] if move in (_SWAP_PAIR, _SHIFT_PAIR) else first
    if end in (first, last):
        return state, 0
    if move in (_SHIFT, _SHIFT_PAIR):
        state, second = _draw(state, len(nodes))
    else:
        # Swap with a similar cost, where "similar" takes every scale from the next in rank to any at all.
        alike = first if last == first else _rank(nodes, nodes[first, _COST] + nodes[last, _COST])
        state, octave = _draw(state, octaves)
        reach = 2 << octave  # 2, 4, 8, ...
        state, offset = _draw(state, 2 * reach + 1)
        second = alike + offset - reach
    before, after = nodes[first, _PREVIOUS], nodes[last, _NEXT]
    if second < 0 or second > end or second in (before, first, last):
        return state, 0
    if move in (_SHIFT, _SHIFT_PAIR):
        links[0, 0], links[0, 1] = before, after
        links[1, 0], links[1, 1] = second, first
        links[2, 0], links[2, 1] = last, nodes[second, _NEXT]
        return state, 3
    if second in (end, after) or (last == first and nodes[first, _COST] == nodes[second, _COST]):
        return state, 0
    links[0, 0], links[0, 1] = before, second
    links[1, 0], links[1, 1] = second, after
    links[2, 0], links[2, 1] = nodes[second, _PREVIOUS], first
    links[3, 0], links[3, 1] = last, nodes[second, _NEXT]
    return state, 4


@helper
def _rank(nodes: Integers, cost: int) -> int:
    """The last node whose cost is at most ``cost``, or else the first."""
    low, span = 0, len(nodes) - 1
    while span > 1:
        half = span // 2
        low += half * int(nodes[low + half, _COST] <= cost)
        span -= half
    return low


@helper
def _follow(nodes: Integers, capacity: int, links: Integers, count: int, undo: Integers) -> tuple[int, int]:
    """Mend the levels after each new link. Return the change in overflow and how many old levels are in ``undo``."""
    change = altered = 0
    for link in range(count):
        node = links[link, 0]
        while True:
            level = 0 if node == len(nodes) - 1 else min(max(nodes[node, _LEVEL] + nodes[node, _COST], 0), capacity)
            node = nodes[node, _NEXT]
            old = nodes[node, _LEVEL]
            if level == old:
                break
            fits = capacity - nodes[node, _COST]
            change += max(level, fits) - max(old, fits)
            undo[altered, 0], undo[altered, 1], nodes[node, _LEVEL] = node, old, level
            altered += 1
    return change, altered
