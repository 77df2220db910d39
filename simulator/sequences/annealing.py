"""Simulated annealing towards an order that fits a buffer of a given capacity.

The peak is a poor guide, because most moves leave it unchanged. The search lowers the *overflow* instead: all that a
buffer of that capacity would lose. A full or empty buffer forgets its past, so a move is scored by following its
effect only until the levels agree with the old ones again.
"""

import math

import numpy as np

from .compiling import fastest, helper
from .costs import Integers

# The order is a ring of linked nodes, one for each cost and one that marks the end. These are a node's fields.
_COST, _NEXT, _PREVIOUS, _LEVEL, _LISTED = range(5)
_MODULUS = 2**31 - 1
_STEPS_PER_MOVE = 16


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
    steps = fastest(_anneal, budget + end)(nodes, capacity, heat, 1 + seed % (_MODULUS - 1), budget, ring)
    return by_cost[ring[:-1]], int(steps)


@helper
def _draw(state: int) -> int:
    """The Park-Miller generator, whose products fit in 64 bits, so that compiled and interpreted runs agree."""
    return state * 48271 % _MODULUS


@helper
def _below(state: int, count: int) -> int:
    return state * count >> 31


def _anneal(nodes: Integers, capacity: int, heat: float, state: int, budget: int, ring: Integers) -> int:
    end = len(nodes) - 1
    octaves = int(math.log2(end)) + 1
    spills = np.empty(end + 1, np.int64)  # Every node that overflows, and some that no longer do.
    undo = np.empty((5 * len(nodes), 2), np.int64)
    links = np.empty((4, 3), np.int64)  # The links that a move makes: from, to, and where "from" led before.
    overflow = level = listed = 0
    for node in ring:
        nodes[node, _LEVEL] = level
        level += nodes[node, _COST]
        if level > capacity:
            overflow += level - capacity
            spills[listed], nodes[node, _LISTED] = node, 1
            listed += 1
        level = min(max(level, 0), capacity)

    steps = end
    while overflow > 0 and steps < budget:
        steps += _STEPS_PER_MOVE
        state = _draw(state)
        dice = state
        state = _draw(state)
        if dice & 1:
            first = _below(state, end)
        else:
            at = _below(state, listed)
            first = spills[at]
            if nodes[first, _LEVEL] + nodes[first, _COST] <= capacity:
                listed -= 1
                spills[at], nodes[first, _LISTED] = spills[listed], 0
                continue
            state = _draw(state)
            for _ in range(_below(state, 4 << (dice >> 1 & 1) * (dice >> 2 & 3))):
                first = nodes[first, _PREVIOUS]

        state = _draw(state)
        shape = dice >> 4 & 7
        if shape < 4:
            reach = 2 << _below((dice >> 8 & 1023) << 21, octaves)
            second = first - reach + _below(state, 2 * reach + 1)
        else:
            second = _below(state, end + 1)
        if second < 0 or second > end or first == end or second == first:
            continue
        last = nodes[first, _NEXT] if shape == 5 or (shape == 7 and dice >> 7 & 1) else first
        before, after = nodes[first, _PREVIOUS], nodes[last, _NEXT]
        if last == end or second in (last, before):
            continue
        beyond = nodes[second, _NEXT]
        if shape >= 6:
            count = 3
            links[0, 0], links[0, 1] = before, after
            links[1, 0], links[1, 1] = second, first
            links[2, 0], links[2, 1] = last, beyond
        else:
            if second in (end, after) or (last == first and nodes[first, _COST] == nodes[second, _COST]):
                continue
            count = 4
            links[0, 0], links[0, 1] = before, second
            links[1, 0], links[1, 1] = second, after
            links[2, 0], links[2, 1] = nodes[second, _PREVIOUS], first
            links[3, 0], links[3, 1] = last, beyond
        for link in range(count):
            links[link, 2] = nodes[links[link, 0], _NEXT]
            nodes[links[link, 0], _NEXT] = links[link, 1]

        change = changed = 0
        for link in range(count):
            node = links[link, 0]
            while True:
                level = 0 if node == end else min(max(nodes[node, _LEVEL] + nodes[node, _COST], 0), capacity)
                node = nodes[node, _NEXT]
                old = nodes[node, _LEVEL]
                if level == old:
                    break
                fits = capacity - nodes[node, _COST]
                change += max(level, fits) - max(old, fits)
                undo[changed, 0], undo[changed, 1], nodes[node, _LEVEL] = node, old, level
                changed += 1
        steps += changed

        state = _draw(state)
        warmth = heat * (1 - steps / budget)
        if change <= 0 or (change < 20 * warmth and change < -warmth * math.log(state / _MODULUS)):
            overflow += change
            for link in range(count):
                nodes[links[link, 1], _PREVIOUS] = links[link, 0]
            for at in range(changed):
                node = undo[at, 0]
                if nodes[node, _LEVEL] + nodes[node, _COST] > capacity and not nodes[node, _LISTED]:
                    spills[listed], nodes[node, _LISTED] = node, 1
                    listed += 1
        else:
            for link in range(count):
                nodes[links[link, 0], _NEXT] = links[link, 2]
            for at in range(changed - 1, -1, -1):
                nodes[undo[at, 0], _LEVEL] = undo[at, 1]

    node = end
    for at in range(end):
        ring[at] = node = nodes[node, _NEXT]
    return steps
