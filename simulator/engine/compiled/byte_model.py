"""The sends and receives of the byte model. `processes.byte_node` has the same steps in plain Python."""

from simulator.arrays import NONE, Record
from simulator.compiling import helper
from simulator.engine.compiled.links import fails, is_down
from simulator.engine.compiled.nodes import (
    accept_arrivals,
    change_memory,
    deliver,
    lose,
    next_saturated,
    offer,
    room,
)
from simulator.engine.compiled.pools import append, failure_of, free_piece, has_room, remove, take_first
from simulator.engine.compiled.state import DONE, NEEDS_ROOM, NEEDS_SIZES, RunState
from simulator.engine.record import DROP, RECEIVE, SEND


def run_bytes(state: RunState, end: int) -> int:
    """Perform the actions before slot ``end``. An action that returns early has done only what it may do twice."""
    run, a_frame = state.run[0], len(state.actions) // 2
    while True:
        action = state.actions[run.action]
        node, slot = state.nodes[action.node], run.frame_start + action.slot
        if slot >= end:
            return DONE
        if not action.is_receive or node.inbox != NONE:
            if not has_room(state):
                return NEEDS_ROOM
            accept_arrivals(state, node, slot)
            if action.is_receive:
                receive(state, action.node, action.onward, slot)
            else:
                most = _room_to_send(state, action, slot)
                status = saturate(state, action, most, slot)
                if status != DONE:
                    return status
                send(state, action, most, slot)
        run.action += 1
        if run.action == a_frame or run.action == 2 * a_frame:
            run.action, run.frame_start = a_frame, run.frame_start + run.slots


@helper
def relayed_fifo(queue: int) -> int:
    return 2 * queue


@helper
def own_fifo(queue: int) -> int:
    return 2 * queue + 1


@helper
def _room_to_send(state: RunState, action: Record, slot: int) -> int:
    """The size of a transfer, or under ``hold`` as much of it as the receiver has room for."""
    if not state.run[0].hold or action.onward == NONE:
        return int(action.size)
    receiver = state.nodes[action.receiver]
    accept_arrivals(state, receiver, slot)
    return int(min(action.size, room(state, receiver)))


@helper
def _queued_bytes(state: RunState, queue: int) -> int:
    return int(state.fifos[relayed_fifo(queue)].level + state.fifos[own_fifo(queue)].level)


@helper
def saturate(state: RunState, action: Record, most: int, slot: int) -> int:
    """If the sender's queue has saturated sources, make messages until it holds ``most`` bytes, or memory is full."""
    queue = state.queues[action.queue]
    while queue.saturated and _queued_bytes(state, action.queue) < most:
        missing = most - _queued_bytes(state, action.queue)
        if not has_room(state):
            return NEEDS_ROOM
        filling = min(missing, room(state, state.nodes[action.node])) if state.run[0].counts_all else missing
        flow, size = next_saturated(state, queue, filling)
        if size == NONE:
            return NEEDS_SIZES
        if not (size and offer(state, flow, float(slot), size)):
            break
    return DONE


@helper
def send(state: RunState, action: Record, most: int, slot: int) -> None:
    """Use a transfer of up to ``most`` bytes, and put what gets through in the receiver's inbox."""
    node = state.nodes[action.node]
    most = min(most, _queued_bytes(state, action.queue))
    if most == 0 or (action.link != NONE and is_down(state, state.links[action.link], slot)):
        return
    node.transmissions += 1
    if action.link != NONE and fails(state, state.links[action.link], slot, action.channel_offset):
        _fail(state, action, most, slot)
    else:
        _carry(state, action, most, slot)


@helper
def _carry(state: RunState, action: Record, size: int, slot: int) -> None:
    """Move ``size`` bytes to the receiver's inbox, the relayed ones first."""
    node, receiver = state.nodes[action.node], state.nodes[action.receiver]
    relayed = state.fifos[relayed_fifo(action.queue)]
    relayed_size = min(size, relayed.level)
    left, previous = size, NONE
    while left:
        index = take_first(state, relayed_fifo(action.queue) if relayed.level else own_fifo(action.queue), left)
        piece = state.pieces[index]
        if previous == NONE:
            receiver.inbox = index
        else:
            state.pieces[previous].next = index
        left, previous = left - piece.size, index
        node.hops += piece.last
        failure = failure_of(state, piece.message, action.link, False)
        if failure != NONE:
            state.failures[failure].count = 0
    receiver.inbox_size = size
    receiver.inbox_sender = action.node
    cause = SEND, action.receiver, state.pieces[receiver.inbox].flow
    change_memory(state, action.node, -relayed_size, relayed_size - size, float(slot), cause)


@helper
def _fail(state: RunState, action: Record, size: int, slot: int) -> None:
    """Count a failure against each message in the first ``size`` bytes, and then lose those with no try left."""
    run, node = state.run[0], state.nodes[action.node]
    run.attempts += 1
    first_lost = last_lost = NONE
    for fifo in range(relayed_fifo(action.queue), own_fifo(action.queue) + 1):
        index = state.fifos[fifo].first
        while size > 0 and index != NONE:
            piece = state.pieces[index]
            message = state.messages[piece.message]
            if message.attempt != run.attempts:
                message.attempt = run.attempts
                failure = state.failures[failure_of(state, piece.message, action.link, True)]
                failure.count += 1
                if failure.count > run.retries:
                    if last_lost == NONE:
                        first_lost = piece.message
                    else:
                        state.messages[last_lost].next = piece.message
                    last_lost, message.next = piece.message, NONE
            size, index = size - piece.size, piece.next
    while first_lost != NONE:
        message = state.messages[first_lost]
        first_lost = message.next
        node.dropped_retries_bytes += _lose(state, message, slot)


@helper
def receive(state: RunState, number: int, onward: int, slot: int) -> None:
    """Deliver, queue or drop what is in a node's inbox. ``onward`` is its queue for those bytes, or NONE."""
    node = state.nodes[number]
    following, node.inbox = node.inbox, NONE
    at_once = onward != NONE and node.inbox_size <= room(state, node) and state.run[0].last_loss_slot != slot
    may_rejoin = True
    first_flow = state.pieces[following].flow
    while following != NONE:
        index, piece = following, state.pieces[following]
        message, following = state.messages[piece.message], piece.next
        if onward == NONE:
            deliver(state, piece, slot)
        elif not message.lost and piece.size > room(state, node):
            node.dropped_full_bytes += _lose(state, message, slot)
        elif not message.lost:
            if not at_once:
                change_memory(state, number, piece.size, 0, float(slot), (RECEIVE, node.inbox_sender, piece.flow))
            queued = _put(state, relayed_fifo(onward), index, may_rejoin)
            may_rejoin = not at_once
            if queued:
                continue
        free_piece(state, index)
    if at_once:
        change_memory(state, number, node.inbox_size, 0, float(slot), (RECEIVE, node.inbox_sender, first_flow))


@helper
def _put(state: RunState, to_fifo: int, index: int, may_rejoin: bool) -> bool:
    """Queue a piece, or add its bytes to the piece before it. Return whether the piece itself was queued."""
    fifo, piece = state.fifos[to_fifo], state.pieces[index]
    if may_rejoin and fifo.last != NONE and state.pieces[fifo.last].message == piece.message:
        state.pieces[fifo.last].size += piece.size
        state.pieces[fifo.last].last |= piece.last
        fifo.level += piece.size
        return False
    append(state, to_fifo, index)
    return True


@helper
def _lose(state: RunState, message: Record, slot: int) -> int:
    """Lose a message and free its pieces, except those on a link, which their receivers free. Return its size."""
    state.run[0].last_loss_slot = slot
    size, younger = lose(state, message), message.first_piece
    while younger != NONE:
        index, piece = younger, state.pieces[younger]
        younger = piece.younger
        if piece.fifo != NONE:
            fifo = state.fifos[piece.fifo]
            remove(state, index)
            accept_arrivals(state, state.nodes[fifo.node], slot)
            relayed = piece.size * fifo.relayed
            change_memory(state, fifo.node, -relayed, relayed - piece.size, float(slot), (DROP, NONE, piece.flow))
            free_piece(state, index)
    return size
