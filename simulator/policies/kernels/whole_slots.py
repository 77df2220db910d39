"""The threshold rule in a soft form that reorders whole slots, and so always fits."""

import numpy as np

from simulator.arrays import NONE, Floats, Ints, grouped
from simulator.compiling import runnable
from simulator.policies.kernels.ends import (
    transfer_of,
)
from simulator.policies.kernels.problem import Placement, Problem, per_queue

MOST_STEPS = 30_000_000
"""In a long frame each turn looks at only a sample of the slots, to stay within this."""


def order_slots(problem: Problem, given: Placement) -> Placement:
    """Reorder the slots of a valid placement, which should be in random order.

    The next slot is the one that does most to receive at queues that have sent more than their share, and to send at
    those that have received more. This is a heuristic. It does best where slots are many and hold few transfers.
    """
    received, sent = per_queue(problem, np.maximum(problem.cost, 0)), per_queue(problem, np.maximum(-problem.cost, 0))
    ends = np.flatnonzero(problem.queue != NONE)
    start, members = grouped(given.slot_of[transfer_of(ends)], problem.slots)
    queue, cost = problem.queue[ends[members]], problem.cost[ends[members]]
    # Sends are scaled down to what they carry on average, so that every queue's balance ends at 0.
    push = np.where(cost > 0, cost, cost * (received / sent)[queue])
    order = np.arange(problem.slots)
    size = len(ends) + problem.slots
    candidates = 1 + MOST_STEPS // size
    choose = runnable(_choose, min(candidates, problem.slots) * size // 6)
    choose(order, start, queue, push, np.zeros(len(sent)), candidates)
    return given._replace(slot_of=np.argsort(order)[given.slot_of])


def _choose(order: Ints, start: Ints, queue: Ints, push: Floats, balance: Floats, candidates: int) -> None:
    for turn in range(len(order)):
        chosen, least = turn, np.inf
        # Strides through the remaining slots, because those passed over pile up at the front.
        stride = 1 + (len(order) - turn - 1) // candidates
        for i in range(turn + turn % stride, len(order), stride):
            growth = 0.0
            for end in range(start[order[i]], start[order[i] + 1]):
                # Half of push² would be the exact growth of the squared balances; a quarter puts off large ones less.
                growth += push[end] * (balance[queue[end]] + push[end] / 4)
            if growth < least:
                chosen, least = i, growth
        order[turn], order[chosen] = order[chosen], order[turn]
        for end in range(start[order[turn]], start[order[turn] + 1]):
            balance[queue[end]] += push[end]
