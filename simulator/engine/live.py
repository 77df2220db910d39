"""The rules of a live run with everything numbered, as both engines take them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from simulator.arrays import NONE, Ints
from simulator.engine.arrivals import Batch
from simulator.engine.streams import stream
from simulator.engine.wiring import Wiring
from simulator.frames.live import LiveFrame, Ordering


@dataclass(frozen=True, eq=False)
class LiveRules:
    """In the `Wiring` of a live frame, transfer ``q`` is the largest send of queue ``q``. Arrays here go by queue."""

    frame: LiveFrame
    ordering: Ordering
    rng: np.random.Generator  # for the policy
    threshold: Ints  # L of the queue that a send joins, or 0 if it reaches its destination


def describe_live(frame: LiveFrame, wiring: Wiring, seed: int) -> LiveRules:
    """The rules of ``frame``, which has its policy, with the policy's random stream for ``seed``."""
    assert frame.ordering is not None, "a live frame cannot run before a policy is in charge of it"
    is_relayed = wiring.receive_queue != NONE
    largest_transfer = wiring.size.copy()
    np.maximum.at(largest_transfer, wiring.receive_queue[is_relayed], wiring.size[is_relayed])
    threshold = np.where(is_relayed, largest_transfer[wiring.receive_queue], 0)
    return LiveRules(frame, frame.ordering, stream(seed, "policy"), threshold)


def in_time_order(batch: Batch) -> Batch:
    """The messages of all nodes by the time of their creation, which is how a scheduler hears of them."""
    return batch.part(batch.time.argsort(kind="stable"))
