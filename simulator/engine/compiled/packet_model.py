"""The cells of the packet model. `processes.packet_node` has the same steps in plain Python.

Nothing that happens in one cell changes a queue of another in the same slot, so a cell's send and receive are done in
one step. Only the blame for a lost message depends on the order, and `_drop` sees to that.
"""

from simulator.arrays import NONE, Record
from simulator.compiling import helper
from simulator.engine.compiled.links import fails, is_down, loses_acknowledgement
from simulator.engine.compiled.nodes import (
    accept_arrivals,
    change_memory,
    complete,
    deliver,
    lose,
    next_saturated,
    offer,
    room,
)
from simulator.engine.compiled.pools import free_packet, has_room, new_packet, push
from simulator.engine.compiled.state import DONE, NEEDS_ROOM, NEEDS_SIZES, RunState
from simulator.engine.record import DROP, RECEIVE, SEND

SENDING = -1
"""The turn of a loss at a sender, which comes before those of all receivers in its slot."""


def run_packets(state: RunState, end: int) -> int:
    """Use the cells before slot ``end``. A cell that returns early has done only what it may do twice."""
    run, a_frame = state.run[0], len(state.actions) // 2
    while has_room(state):  # for a whole frame
        start = run.frame_start
        for index in range(run.action, a_frame if run.action < a_frame else 2 * a_frame):
            cell = state.actions[index]
            status = DONE if start + cell.slot >= end else _use(state, cell, start + cell.slot)
            if status != DONE or start + cell.slot >= end:
                run.action = index
                return status
        run.action, run.frame_start = a_frame, start + run.slots
    return NEEDS_ROOM


@helper
def _use(state: RunState, cell: Record, slot: int) -> int:
    run, node, receiver = state.run[0], state.nodes[cell.node], state.nodes[cell.receiver]
    queue, fifo, place = state.queues[cell.queue], state.fifos[cell.queue], run.packet_bytes
    accept_arrivals(state, node, slot)
    is_repeat = queue.unacknowledged != NONE
    if queue.saturated and fifo.first == NONE and not is_repeat and not (run.counts_all and room(state, node) < place):
        flow, size = next_saturated(state, queue, place)
        if size == NONE:
            return NEEDS_SIZES
        offer(state, flow, float(slot), size)
    if (fifo.first == NONE and not is_repeat) or (cell.link != NONE and is_down(state, state.links[cell.link], slot)):
        return DONE
    accept_arrivals(state, receiver, slot)
    blocked = (
        not is_repeat and room(state, receiver) < place and state.hops[state.pieces[fifo.first].hop].onward != NONE
    )
    if blocked and run.hold:
        return DONE
    node.transmissions += 1
    arrives = is_last_try = True
    if cell.link != NONE:
        link = state.links[cell.link]
        arrives = not fails(state, link, slot, cell.channel_offset)
        is_acknowledged = arrives and not loses_acknowledgement(state, link, slot, cell.channel_offset)
        is_last_try = is_acknowledged or queue.failures >= run.retries
        queue.failures = 0 if is_last_try else queue.failures + 1
    receiver.receptions += arrives
    receiver.duplicates += arrives and is_repeat
    leaves = not is_repeat and (arrives or is_last_try)
    own = state.pieces[fifo.first].own if leaves else queue.unacknowledged
    queue.unacknowledged = NONE if is_last_try else own
    if leaves:
        queue.flow_in_hand = state.pieces[fifo.first].flow
    if is_last_try:
        cause = SEND if arrives or is_repeat else DROP, cell.receiver, queue.flow_in_hand
        change_memory(state, cell.node, (own - 1) * place, -own * place, float(slot), cause)
    if leaves:
        _hand_over(state, cell, slot, _dequeue(state, fifo, place), arrives, blocked)
    return DONE


@helper
def _hand_over(state: RunState, cell: Record, slot: int, index: int, arrives: bool, blocked: bool) -> None:
    """Queue, deliver or lose a packet that has left its sender's FIFO."""
    node, receiver, packet = state.nodes[cell.node], state.nodes[cell.receiver], state.pieces[index]
    onward = state.hops[packet.hop].onward
    if not arrives:
        node.dropped_retries_bytes += _drop(state, packet, cell.node, slot, SENDING)
    else:
        node.hops += packet.last
        if blocked:
            receiver.dropped_full_bytes += _drop(state, packet, cell.receiver, slot, cell.turn)
        elif onward != NONE:
            packet.hop, packet.own = onward, 0
            push(state, state.hops[onward].queue, index)
            change_memory(
                state, cell.receiver, state.run[0].packet_bytes, 0, float(slot), (RECEIVE, cell.node, packet.flow)
            )
            return
        elif packet.message == NONE:
            state.flows[packet.flow].delivered_bytes += packet.size
            complete(state, packet.flow, packet.size, slot + 1 - packet.created)
        else:
            deliver(state, packet, slot)
    free_packet(state, index)


@helper
def _dequeue(state: RunState, fifo: Record, place: int) -> int:
    """Take out the first packet, which at its source may have to be cut off a longer message."""
    index: int = fifo.first
    first = state.pieces[index]
    if first.size <= place:
        fifo.first, first.fifo = first.next, NONE
        return index
    first.size -= place
    index = new_packet(state, first.flow, first.message, first.created, place)
    state.pieces[index].last = 0
    return index


@helper
def _drop(state: RunState, packet: Record, node: int, slot: int, turn: int) -> int:
    """Lose a packet's message. Return the bytes that ``node`` is blamed for: all, if it is the first to lose it."""
    if packet.message == NONE:
        flow = state.flows[packet.flow]
        flow.lost_messages += 1
        flow.dropped_bytes += packet.size
        return int(packet.size)
    message = state.messages[packet.message]
    if message.lost:
        if (slot, turn) >= (message.lost_slot, message.lost_turn):
            return 0
        state.nodes[message.lost_at].dropped_full_bytes -= message.size  # that receiver's turn came later
    lose(state, message)
    message.lost_at, message.lost_slot, message.lost_turn = node, slot, turn
    return int(message.size)
