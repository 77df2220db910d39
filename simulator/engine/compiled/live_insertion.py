"""The insertions of the live `iss` in numba. `simulator.policies.live.iss` defines them.

The order is a ring of linked sends whose labels rise along it, and each node links its own costs in the same order.
"""

from simulator.arrays import NONE, UNLIMITED, Record
from simulator.compiling import helper
from simulator.engine.compiled.live_state import LiveState
from simulator.engine.compiled.state import RunState

SPACING = 2**32
"""The gap between fresh labels. It can be halved 32 times before the order has to be labelled again."""


@helper
def insert_each(state: RunState, live: LiveState, count: int) -> None:
    """Insert the first ``count`` sends of ``live.order`` one by one, and put the order that results in their place."""
    end = len(live.views) - 1
    live.views[end].earlier = live.views[end].later = end
    for index in range(count):
        queue = live.order[index]
        action = state.actions[queue]
        send = live.views[queue]
        is_relayed = action.onward != NONE
        sender = _with_sequence(live, action.node, send.sender_memory)
        # Bytes that reach their destination are a cost in no sequence, so the receiver is then not looked at.
        receiver = _with_sequence(live, action.receiver, send.receiver_memory) if is_relayed else sender
        follower = end
        if sender.peak > live.scheduler[0].ceiling:
            follower = _best_follower(live, sender, receiver, is_relayed, send.size)
        _link_before(live, queue, follower)
        for side in range(1 + is_relayed):
            _add_cost(live, receiver if side else sender, 2 * queue + side, send.size if side else -send.size)
    queue = end
    for index in range(count):
        queue = live.views[queue].later
        live.order[index] = queue


@helper
def _with_sequence(live: LiveState, node: int, memory: int) -> Record:
    """The node's record, with an empty sequence of costs if it has none from this slot yet."""
    station = live.stations[node]
    if station.costs_in != live.scheduler[0].slot:
        station.costs_in = live.scheduler[0].slot
        station.memory = station.level = station.peak = memory
        station.first_cost = station.last_cost = NONE
    return station


@helper
def _place(live: LiveState, cost: int) -> int:
    return UNLIMITED if cost == NONE else int(live.views[cost // 2].place)


@helper
def _best_follower(live: LiveState, sender: Record, receiver: Record, is_relayed: bool, size: int) -> int:
    """The send before which a new one goes: that of one of the sender's costs, or the end of the order."""
    _note_highest_levels(live, sender.first_cost)
    _note_highest_levels(live, receiver.first_cost)
    level = highest = sender.memory
    level_there = highest_there = receiver.memory
    cost = sender.first_cost
    cost_there = receiver.first_cost
    best_cost = NONE
    best_peak = UNLIMITED
    while True:
        peak = max(highest, level - size + _highest_from(live, cost), live.scheduler[0].ceiling)
        if is_relayed:
            while _place(live, cost_there) < _place(live, cost):
                level_there += live.costs[cost_there].size
                highest_there = max(highest_there, level_there)
                cost_there = live.costs[cost_there].next
            peak = max(peak, highest_there, level_there + size + _highest_from(live, cost_there))
        if peak <= best_peak:
            best_cost = cost
            best_peak = peak
        if cost == NONE:
            return len(live.views) - 1 if best_cost == NONE else best_cost // 2
        level += live.costs[cost].size
        highest = max(highest, level)
        cost = live.costs[cost].next


@helper
def _highest_from(live: LiveState, cost: int) -> int:
    return 0 if cost == NONE else int(live.costs[cost].highest_from)


@helper
def _note_highest_levels(live: LiveState, first_cost: int) -> None:
    """Fill in ``highest_from`` along a sequence, from its end."""
    count = 0
    cost = first_cost
    while cost != NONE:
        live.scratch[count] = cost
        count += 1
        cost = live.costs[cost].next
    highest = 0
    for index in range(count - 1, -1, -1):
        entry = live.costs[live.scratch[index]]
        highest = max(0, entry.size + highest)
        entry.highest_from = highest


@helper
def _link_before(live: LiveState, queue: int, follower: int) -> None:
    end = len(live.views) - 1
    send = live.views[queue]
    send.earlier = live.views[follower].earlier
    send.later = follower
    live.views[send.earlier].later = queue
    live.views[follower].earlier = queue
    low = live.views[send.earlier].place
    send.place = low + SPACING if follower == end else (low + live.views[follower].place) // 2
    if send.place == low:
        following = live.views[end].later
        while following != end:
            live.views[following].place = live.views[live.views[following].earlier].place + SPACING
            following = live.views[following].later


@helper
def _add_cost(live: LiveState, station: Record, cost: int, size: int) -> None:
    """Link a cost into a node's sequence at the place of its send, and bring the node's peak up to date."""
    live.costs[cost].size = size
    station.level += size
    is_last = station.last_cost == NONE or _place(live, station.last_cost) < _place(live, cost)
    before = station.last_cost if is_last else NONE
    after = NONE if is_last else station.first_cost
    while _place(live, after) < _place(live, cost):
        before = after
        after = live.costs[after].next
    live.costs[cost].next = after
    if before == NONE:
        station.first_cost = cost
    else:
        live.costs[before].next = cost
    if is_last:
        station.last_cost = cost
        station.peak = max(station.peak, station.level)
    else:
        _note_highest_levels(live, station.first_cost)
        station.peak = station.memory + _highest_from(live, station.first_cost)
