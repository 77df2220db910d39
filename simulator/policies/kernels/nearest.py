"""Put each transfer as near as it fits to a slot that it would like, whatever that does to the queues."""

import numpy as np

from simulator.arrays import Ints, full
from simulator.policies.kernels.insertion import Pending, insert_pending
from simulator.policies.kernels.problem import Placement, Problem
from simulator.policies.kernels.slot_table import new_table

EVICTION_STEPS_PER_TRANSFER = 2000


def place_nearest(
    problem: Problem, order: Ints, wanted: Ints, leeway: Ints, rng: np.random.Generator
) -> Placement | None:
    """Give the transfers, in ``order``, the free slots nearest those ``wanted``; None if they cannot all be placed.

    One that finds no free slot evicts others, and goes the further for a cheap eviction the more ``leeway`` it has.
    The problem must have been made without queues.
    """
    table = new_table(problem)
    pending = Pending(order[::-1].copy(), wanted.copy(), leeway, full(len(order)))
    fits = insert_pending(problem, table, pending, 0, EVICTION_STEPS_PER_TRANSFER * len(order), rng)
    return table.placement() if fits else None
