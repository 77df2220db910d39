"""What the nodes of both models share: their own messages, their memory, and the counters."""

import math

from simulator.arrays import NONE, Record
from simulator.compiling import helper
from simulator.engine.compiled.history import Cause, remember
from simulator.engine.compiled.pools import append, has_room, new_message, new_packet, new_piece, push
from simulator.engine.compiled.state import DONE, NEEDS_ROOM, RunState
from simulator.engine.record import CREATE


@helper
def room(state: RunState, node: Record) -> int:
    """The bytes of capacity that are free."""
    return int(node.capacity - node.buffer - node.backlog * state.run[0].counts_all)


@helper
def change_memory(state: RunState, number: int, relayed: int, own: int, time: float, cause: Cause) -> None:
    run, node = state.run[0], state.nodes[number]
    node.buffer += relayed
    node.backlog += own
    node.backlog_peak = max(node.backlog_peak, node.backlog)
    node.memory_peak = max(node.memory_peak, node.buffer + node.backlog)
    if run.log_buffers:
        log = state.buffer_log
        log.node[run.buffer_rows], log.time[run.buffer_rows], log.level[run.buffer_rows] = number, time, node.buffer
        run.buffer_rows += relayed != 0  # the row is kept only if the buffer changed
    if run.remembered:
        remember(state, number, time, cause)


@helper
def offer(state: RunState, of_flow: int, created: float, size: int) -> bool:
    """Queue an own message whole, or lose it. Return whether it was queued."""
    run, flow = state.run[0], state.flows[of_flow]
    node, place = state.nodes[flow.node], run.packet_bytes
    footprint = size if place == 0 else place if size <= place else (size + place - 1) // place * place
    flow.offered_bytes += size
    if run.counts_all and footprint > room(state, node):
        flow.lost_messages += 1
        flow.dropped_bytes += size
        node.dropped_full_bytes += size
        node.dropped_source_bytes += size
        return False
    message = new_message(state, of_flow, created, size) if size > place else NONE
    if place:
        push(state, flow.fifo, new_packet(state, of_flow, message, created, size))
    else:
        append(state, flow.fifo, new_piece(state, message, size, 1))
    change_memory(state, flow.node, 0, footprint, created, (CREATE, NONE, of_flow))
    return True


@helper
def accept_arrivals(state: RunState, node: Record, time: float) -> None:
    """Take the messages that were created by ``time``."""
    while node.arrival_time <= time:
        if not offer(state, state.arrival_flow[node.arrival], node.arrival_time, state.arrival_size[node.arrival]):
            state.arrival_size[node.arrival] = 0  # so that a live scheduler waits for no byte of it
        state.run[0].arrivals_left -= 1
        node.arrival = state.arrival_next[node.arrival]
        node.arrival_time = math.inf if node.arrival == NONE else state.arrival_time[node.arrival]


@helper
def next_saturated(state: RunState, queue: Record, filling: int) -> tuple[int, int]:
    """The flow whose turn it is and the size of its next message, or NONE for that if its sizes are used up."""
    of_flow: int = state.saturated[queue.first_saturated + queue.turn]
    flow, size = state.flows[of_flow], filling
    if flow.next_size != NONE:
        if flow.next_size == flow.sizes_stop:
            return of_flow, NONE
        size = state.sizes[flow.next_size]
        flow.next_size += 1
    queue.turn = queue.turn + 1 if queue.turn + 1 < queue.saturated else 0
    return of_flow, size


@helper
def deliver(state: RunState, piece: Record, slot: int) -> None:
    message = state.messages[piece.message]
    if not message.lost:
        state.flows[message.flow].delivered_bytes += piece.size
        message.delivered += piece.size
        if message.delivered == message.size:
            complete(state, message.flow, message.size, slot + 1 - message.created)


@helper
def complete(state: RunState, flow: int, size: int, latency: float) -> None:
    run = state.run[0]
    state.flows[flow].delivered_messages += 1
    if latency > state.flows[flow].deadline:
        state.flows[flow].late_messages += 1
        state.flows[flow].late_bytes += size
    if run.log_latencies:
        state.latency_log.flow[run.latency_rows], state.latency_log.latency[run.latency_rows] = flow, latency
        run.latency_rows += 1


@helper
def lose(state: RunState, message: Record) -> int:
    """Count the whole message as lost, once. Return the bytes that this call counted."""
    if message.lost:
        return 0
    flow = state.flows[message.flow]
    message.lost = 1
    flow.lost_messages += 1
    flow.dropped_bytes += message.size
    flow.delivered_bytes -= message.delivered
    return int(message.size)


def list_arrivals(state: RunState) -> None:
    """Chain a new batch of arrivals by node."""
    for arrival in range(len(state.arrival_time) - 1, -1, -1):
        node = state.nodes[state.flows[state.arrival_flow[arrival]].node]
        state.arrival_next[arrival] = node.arrival
        node.arrival, node.arrival_time = arrival, state.arrival_time[arrival]


def accept_everywhere(state: RunState, time: float) -> int:
    """`accept_arrivals` at every node."""
    if not has_room(state):
        return NEEDS_ROOM
    for node in state.nodes:
        accept_arrivals(state, node, time)
    return DONE
