"""Peaks of node memory that no frame can beat."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from simulator.engine.arrivals import Arrivals
from simulator.network.analysis.capacity import link_loads
from simulator.network.links import Link
from simulator.network.model import Network
from simulator.network.planning.bottlenecks import bottlenecks
from simulator.network.planning.reservations import link_room
from simulator.scenario.schema import RunSpec

MESSAGES_A_STRETCH = 200_000
ROUNDING = 1e-9


def burst_bound(network: Network, run: RunSpec, seeds: Sequence[int]) -> float:
    """The mean over the ``seeds`` of the most that one node creates during one slot, after the warm-up.

    None of that can leave before the slot ends, under any frame or live policy.
    """
    slots = network.frame.slots
    node_of_flow = np.unique([flow.source for flow in network.flows], return_inverse=True)[1]
    largest = []
    for seed in seeds:
        arrivals = Arrivals(network.flows, float(network.slot_s), seed)
        stretch = max(1, int(MESSAGES_A_STRETCH / max(arrivals.messages_a_slot, ROUNDING)))
        most = 0.0
        for start in range(0, run.frames * slots, stretch):
            messages = arrivals.before(min(start + stretch, run.frames * slots))
            messages = messages.part(messages.time >= run.warmup * slots)
            cells = (np.ceil(messages.time).astype(np.int64) - start) * len(node_of_flow) + node_of_flow[messages.flow]
            most = max(most, np.bincount(np.unique(cells, return_inverse=True)[1], messages.size).max(initial=0))
        largest.append(most)
    return float(np.mean(largest))


def slot_bound(network: Network) -> int:
    """The least memory with which any frame of this length can carry the load in the long run, or 0 if none is known.

    A transfer carries no more than its sender holds. So with less memory each stream needs more transfers, until those
    of one node, or of links that all conflict, no longer fit the frame. Losses, outages and traces could lower the
    load, so they leave no bound.
    """
    if network.is_lossy or network.faults.outages or any(flow.replay for flow in network.flows):
        return 0
    frame = network.frame
    usable = len(frame.usable_slots())
    loads = [(load, link_room(frame.graph, load.sender, load.receiver, network.slot_s)) for load in link_loads(network)]

    def may_fit(memory_bytes: int) -> bool:
        shares: dict[Link, float] = defaultdict(float)
        for load, link_bytes in loads:
            transfers = math.ceil(load.needed / min(memory_bytes, link_bytes) * (1 - ROUNDING))
            shares[load.sender, load.receiver] += transfers / usable
        return all(group.utilisation <= 1 + ROUNDING for group in bottlenecks(frame, shares).values())

    # The groups are found greedily, so `may_fit` need not rise with the memory. Any level that fails is still a proof.
    largest_link_bytes = max(link_bytes for _, link_bytes in loads)
    return 1 + bisect_left(range(1, largest_link_bytes), True, key=may_fit)
