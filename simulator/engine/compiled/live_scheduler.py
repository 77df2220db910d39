"""The scheduler of a live run. `processes.scheduler` has the same steps in plain Python."""

import math

from simulator.arrays import NONE, Record
from simulator.compiling import helper
from simulator.engine.compiled.byte_model import own_fifo, receive, relayed_fifo, saturate, send
from simulator.engine.compiled.links import is_down
from simulator.engine.compiled.live_policies import order_sends
from simulator.engine.compiled.live_sorting import sort_by_key
from simulator.engine.compiled.live_state import LiveState
from simulator.engine.compiled.nodes import accept_arrivals, room
from simulator.engine.compiled.pools import has_room
from simulator.engine.compiled.state import DONE, NEEDS_ROOM, RunState


def run_live(state: RunState, live: LiveState, end: int) -> int:
    """Decide and perform the slots before ``end``. A slot that returns early has done only what it may do twice."""
    scheduler = live.scheduler[0]
    while scheduler.slot < end:
        slot = scheduler.slot
        if not live.is_reserved[slot % len(live.is_reserved)]:
            status = _hear_of_messages(state, live, slot)
            if status != DONE:
                return status
            waiting = _offer_sends(state, live, slot)
            wanted = order_sends(state, live, waiting)
            _perform(state, live, _grant(state, live, wanted, slot), slot)
        scheduler.slot = _next_busy_slot(live, slot, end)
    return DONE


@helper
def _hear_of_messages(state: RunState, live: LiveState, slot: int) -> int:
    scheduler = live.scheduler[0]
    if not has_room(state):
        return NEEDS_ROOM
    while scheduler.created < len(live.message_time) and live.message_time[scheduler.created] <= slot:
        flow = state.flows[live.message_flow[scheduler.created]]
        accept_arrivals(state, state.nodes[flow.node], slot)
        _count_unheard(state, live, scheduler.created, 1)
        scheduler.created += 1
    while scheduler.heard < scheduler.created and live.message_time[scheduler.heard] + scheduler.lag <= slot:
        _activate(live, _count_unheard(state, live, scheduler.heard, -1))
        scheduler.heard += 1
    while scheduler.topped_up < len(live.saturated):
        queue = live.saturated[scheduler.topped_up]
        status = saturate(state, state.actions[queue], live.views[queue].link_bytes, slot)
        if status != DONE:
            return status
        scheduler.topped_up += 1
    if not has_room(state):
        return NEEDS_ROOM
    scheduler.topped_up = 0
    return DONE


@helper
def _count_unheard(state: RunState, live: LiveState, message: int, sign: int) -> int:
    """Add a message to the unheard bytes of its queue and node, or take it away. Return its queue."""
    flow = state.flows[live.message_flow[message]]
    queue: int = flow.fifo // 2
    if not state.queues[queue].saturated:
        live.views[queue].unheard += sign * live.message_size[message]
        live.stations[flow.node].unheard += sign * live.message_size[message]
    return queue


@helper
def _activate(live: LiveState, queue: int) -> None:
    scheduler = live.scheduler[0]
    if not live.views[queue].is_active:
        live.views[queue].is_active = 1
        live.active[scheduler.active] = queue
        scheduler.active += 1


@helper
def _known_in_queue(state: RunState, live: LiveState, queue: int) -> int:
    return int(state.fifos[relayed_fifo(queue)].level + state.fifos[own_fifo(queue)].level - live.views[queue].unheard)


@helper
def _known_at_node(state: RunState, live: LiveState, node: int) -> int:
    return int(state.nodes[node].buffer + state.nodes[node].backlog - live.stations[node].unheard)


@helper
def _front_created(state: RunState, fifo: int, unheard: int) -> float:
    if state.fifos[fifo].level == unheard:
        return math.inf
    return float(state.messages[state.pieces[state.fifos[fifo].first].message].created)


@helper
def _offer_sends(state: RunState, live: LiveState, slot: int) -> int:
    """List the queues that have a waiting send in ``live.order``, by their numbers. Return how many there are."""
    scheduler = live.scheduler[0]
    kept = 0
    for index in range(scheduler.active):
        queue = live.active[index]
        view = live.views[queue]
        view.queue_bytes = _known_in_queue(state, live, queue)
        view.is_active = view.queue_bytes > 0 or state.queues[queue].saturated > 0
        view.key = -queue
        live.active[kept] = queue
        kept += view.is_active
    scheduler.active = kept
    sort_by_key(live, live.active, kept)

    waiting = 0
    for index in range(kept):
        queue = live.active[index]
        action = state.actions[queue]
        view = live.views[queue]
        _describe_send(state, live, action, view, slot)
        if view.size and not (action.link != NONE and is_down(state, state.links[action.link], slot)):
            live.order[waiting] = queue
            waiting += 1
    return waiting


@helper
def _describe_send(state: RunState, live: LiveState, action: Record, view: Record, slot: int) -> None:
    relayed_created = _front_created(state, relayed_fifo(action.queue), 0)
    own_created = _front_created(state, own_fifo(action.queue), view.unheard)
    view.age = slot - min(relayed_created, own_created)
    view.size = min(view.queue_bytes, view.link_bytes)
    view.sender_memory = _known_at_node(state, live, action.node)
    if action.onward != NONE:
        view.receiver_queue = _known_in_queue(state, live, action.onward)
        view.receiver_relayed = state.fifos[relayed_fifo(action.onward)].level
        view.receiver_memory = _known_at_node(state, live, action.receiver)
        if state.run[0].hold:
            view.size = min(view.size, room(state, state.nodes[action.receiver]))


@helper
def _grant(state: RunState, live: LiveState, wanted: int, slot: int) -> int:
    """Keep those of the first ``wanted`` sends of the order that conflict with none before them. Return how many."""
    channels = live.scheduler[0].channels
    granted = 0
    for index in range(wanted):
        queue = live.order[index]
        action = state.actions[queue]
        sender = live.stations[action.node]
        receiver = live.stations[action.receiver]
        if sender.busy_in == slot or receiver.busy_in == slot:
            continue
        offset = _lowest_open_offset(live, action, slot)
        if offset == NONE:
            continue
        sender.busy_in = receiver.busy_in = slot
        for entry in range(sender.first_neighbour, sender.neighbour_stop):
            live.cannot_receive_in[live.neighbours[entry] * channels + offset] = slot
        for entry in range(receiver.first_neighbour, receiver.neighbour_stop):
            live.cannot_send_in[live.neighbours[entry] * channels + offset] = slot
        live.order[granted] = queue
        granted += 1
    return granted


@helper
def _lowest_open_offset(live: LiveState, action: Record, slot: int) -> int:
    channels = live.scheduler[0].channels
    for offset in range(channels):
        can_send = live.cannot_send_in[action.node * channels + offset] != slot
        can_receive = live.cannot_receive_in[action.receiver * channels + offset] != slot
        if can_send and can_receive:
            return offset
    return NONE


@helper
def _perform(state: RunState, live: LiveState, granted: int, slot: int) -> None:
    """All sends come before all receives. The pools have room for a whole slot."""
    for index in range(granted):
        queue = live.order[index]
        send(state, state.actions[queue], min(live.views[queue].size, _known_in_queue(state, live, queue)), slot)
    for index in range(granted):
        action = state.actions[live.order[index]]
        if state.nodes[action.receiver].inbox != NONE:
            receive(state, action.receiver, action.onward, slot)
        if action.onward != NONE:
            _activate(live, action.onward)


@helper
def _next_busy_slot(live: LiveState, slot: int, end: int) -> int:
    scheduler = live.scheduler[0]
    if scheduler.active:
        return slot + 1
    has_news = scheduler.heard < len(live.message_time)
    heard_at = live.message_time[scheduler.heard] + scheduler.lag if has_news else math.inf
    return max(slot + 1, math.ceil(min(heard_at, float(end))))
