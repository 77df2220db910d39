"""The order of the events in a slot, which both engines follow.

All sends come before all receives. Among the sends, and again among the receives, the node that has been idle longest
goes first: the one whose last send or receive, used or not, came earliest. Nodes that have had none yet go first, in
the order of their numbers. This decides only what becomes of a message that is on several links when it is lost.
"""

from itertools import pairwise

import numpy as np

from simulator.arrays import Ints
from simulator.engine.wiring import Wiring


def action_order(wiring: Wiring) -> Ints:
    """The actions of the first frame in their order, and then those of the second, which all later ones repeat.

    Of ``n`` transfers, action ``t`` is the send of transfer ``t``, and action ``n + t`` its receive.
    """
    tick = np.concatenate((2 * wiring.slot, 2 * wiring.slot + 1))
    order = np.tile(tick.argsort(kind="stable"), 2)
    edges = np.flatnonzero(np.diff(tick[order], prepend=-1, append=-1))
    if wiring.is_perfect or len(edges) > len(order):  # nothing is lost, or no slot is shared: any order is as good
        return order
    actions, node_of = order.tolist(), [*wiring.sender.tolist(), *wiring.receiver.tolist()]
    idle_since = list(range(-len(wiring.nodes), 0))
    for start, stop in pairwise(edges.tolist()):
        actions[start:stop] = sorted(actions[start:stop], key=lambda action: idle_since[node_of[action]])
        for turn in range(start, stop):
            idle_since[node_of[actions[turn]]] = turn
    return np.array(actions)
