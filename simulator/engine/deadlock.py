"""Finding the buffers that block each other for good."""

from collections import defaultdict

import numpy as np

from simulator.arrays import NONE, Ints
from simulator.engine.interface import QueueState
from simulator.engine.wiring import Wiring


def deadlocked(wiring: Wiring, levels: Ints, queues: QueueState) -> Ints:
    """Under ``hold``: the full relays all of whose bytes wait for other such relays, so that none ever moves."""
    used = levels.sum(axis=1) if wiring.counts_all else levels[:, 0]
    full = used + max(1, wiring.packet_bytes) > wiring.capacity
    stuck = set(wiring.relays[full[wiring.relays]].tolist())
    needs_room = ~queues.last_hop[wiring.send_queue] if wiring.packet_bytes else wiring.receive_queue != NONE
    waits = queues.counted[wiring.send_queue]
    waiting_for: dict[int, list[int]] = defaultdict(list)
    for node, ahead in np.array([wiring.sender, np.where(needs_room, wiring.receiver, NONE)]).T[waits].tolist():
        waiting_for[ahead].append(node)
    free = [ahead for ahead in waiting_for if ahead not in stuck]
    while free:
        for node in waiting_for.pop(free.pop(), ()):
            if node in stuck:
                stuck.remove(node)
                free.append(node)
    return wiring.relays[np.isin(wiring.relays, list(stuck))]
