"""Messages and their pieces: taking them from their pools, queueing them, and giving them back."""

from simulator.arrays import NONE
from simulator.compiling import helper
from simulator.engine.compiled.state import RunState


@helper
def has_room(state: RunState) -> bool:
    """Whether the pools and logs can take whatever comes before the next check.

    It may accept every arrival that is left, fail each waiting message once, and queue and then discard each piece.
    """
    run = state.run[0]
    new = run.arrivals_left + run.spare
    pieces = run.pieces_used + new
    return bool(
        (pieces <= len(state.pieces))
        & (run.messages_used + new <= len(state.messages))
        & (run.failures_used + pieces * run.counts_failures <= len(state.failures))
        & (run.buffer_rows + 2 * pieces <= len(state.buffer_log.node))
        & (run.memory_rows + 3 * pieces <= len(state.memory_log))
        & (run.latency_rows + pieces <= len(state.latency_log.flow))
    )


@helper
def new_message(state: RunState, flow: int, created: float, size: int) -> int:
    run = state.run[0]
    index: int = run.free_message
    if index == NONE:
        index, run.messages_made = run.messages_made, run.messages_made + 1
    else:
        run.free_message = state.messages[index].next
    run.messages_used += 1
    message = state.messages[index]
    message.flow, message.created, message.size = flow, created, size
    message.delivered = message.lost = message.packets = message.attempt = 0
    message.first_piece = message.last_piece = message.first_failure = NONE
    return index


@helper
def _take_piece(state: RunState) -> int:
    run = state.run[0]
    index: int = run.free_piece
    if index == NONE:
        index, run.pieces_made = run.pieces_made, run.pieces_made + 1
    else:
        run.free_piece = state.pieces[index].next
    run.pieces_used += 1
    return index


@helper
def new_piece(state: RunState, of_message: int, size: int, last: int) -> int:
    """The youngest piece of a message, in no FIFO."""
    index = _take_piece(state)
    piece, message = state.pieces[index], state.messages[of_message]
    piece.flow, piece.message, piece.size, piece.last = message.flow, of_message, size, last
    piece.fifo = piece.next = piece.younger = NONE
    piece.older = message.last_piece
    if message.last_piece == NONE:
        message.first_piece = index
    else:
        state.pieces[message.last_piece].younger = index
    message.last_piece = index
    return index


@helper
def free_piece(state: RunState, index: int) -> None:
    """Give back a piece that is in no FIFO, and its message if that has no other."""
    run, piece = state.run[0], state.pieces[index]
    message = state.messages[piece.message]
    if piece.older == NONE:
        message.first_piece = piece.younger
    else:
        state.pieces[piece.older].younger = piece.younger
    if piece.younger == NONE:
        message.last_piece = piece.older
    else:
        state.pieces[piece.younger].older = piece.older
    piece.next, run.free_piece = run.free_piece, index
    run.pieces_used -= 1
    if message.first_piece == NONE:
        while message.first_failure != NONE:
            failure = state.failures[message.first_failure]
            following = failure.next
            failure.next, run.free_failure = run.free_failure, message.first_failure
            message.first_failure = following
            run.failures_used -= 1
        message.next, run.free_message = run.free_message, piece.message
        run.messages_used -= 1


@helper
def new_packet(state: RunState, flow: int, of_message: int, created: float, size: int) -> int:
    """A piece of the packet model, as its source makes it, in no FIFO."""
    index = _take_piece(state)
    packet = state.pieces[index]
    packet.flow, packet.message, packet.created, packet.size = flow, of_message, created, size
    packet.hop, packet.own, packet.last, packet.fifo = state.flows[flow].hop, 1, 1, NONE
    if of_message != NONE:
        state.messages[of_message].packets += 1
    return index


@helper
def free_packet(state: RunState, index: int) -> None:
    """Give back a packet that is in no FIFO, and its message if that has no other."""
    run, packet = state.run[0], state.pieces[index]
    packet.next, run.free_piece = run.free_piece, index
    run.pieces_used -= 1
    if packet.message != NONE:
        message = state.messages[packet.message]
        message.packets -= 1
        if message.packets == 0:
            message.next, run.free_message = run.free_message, packet.message
            run.messages_used -= 1


@helper
def push(state: RunState, to_fifo: int, index: int) -> None:
    """`append` for packets, which leave only from the front and so need no links backwards."""
    fifo, packet = state.fifos[to_fifo], state.pieces[index]
    empty = fifo.first == NONE
    state.pieces[index if empty else fifo.last].next = index  # without a branch, which the processor could not predict
    packet.fifo, packet.next = to_fifo, NONE
    fifo.first, fifo.last = index if empty else fifo.first, index


@helper
def failure_of(state: RunState, of_message: int, link: int, create: bool) -> int:
    """The record of a message's failures on a link. If it has none: a new one, or NONE."""
    run, message = state.run[0], state.messages[of_message]
    index: int = message.first_failure
    while index != NONE and state.failures[index].link != link:
        index = state.failures[index].next
    if index == NONE and create:
        index = run.free_failure
        if index == NONE:
            index, run.failures_made = run.failures_made, run.failures_made + 1
        else:
            run.free_failure = state.failures[index].next
        run.failures_used += 1
        failure = state.failures[index]
        failure.link, failure.count, failure.next = link, 0, message.first_failure
        message.first_failure = index
    return index


@helper
def append(state: RunState, to_fifo: int, index: int) -> None:
    fifo, piece = state.fifos[to_fifo], state.pieces[index]
    piece.fifo, piece.previous, piece.next = to_fifo, fifo.last, NONE
    if fifo.last == NONE:
        fifo.first = index
    else:
        state.pieces[fifo.last].next = index
    fifo.last = index
    fifo.level += piece.size


@helper
def remove(state: RunState, index: int) -> None:
    """Take a piece out of its FIFO."""
    piece = state.pieces[index]
    fifo = state.fifos[piece.fifo]
    if piece.previous == NONE:
        fifo.first = piece.next
    else:
        state.pieces[piece.previous].next = piece.next
    if piece.next == NONE:
        fifo.last = piece.previous
    else:
        state.pieces[piece.next].previous = piece.previous
    fifo.level -= piece.size
    piece.fifo = piece.next = NONE


@helper
def take_first(state: RunState, of_fifo: int, most: int) -> int:
    """Take out the first piece of a FIFO, or split ``most`` bytes off it."""
    fifo = state.fifos[of_fifo]
    index: int = fifo.first
    piece = state.pieces[index]
    if piece.size <= most:
        remove(state, index)
        return index
    piece.size -= most
    fifo.level -= most
    return new_piece(state, piece.message, most, 0)
