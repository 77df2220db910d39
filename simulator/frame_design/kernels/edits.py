"""Changing a frame on trial: a move is a few edits, which are then kept or taken back together."""

from simulator.arrays import NONE
from simulator.compiling import helper
from simulator.frame_design.kernels.levels import drain_queue, node_penalty
from simulator.frame_design.kernels.state import EndLists, Layout, Traffic
from simulator.policies.kernels.ends import ends_of, side_of, transfer_of
from simulator.policies.kernels.problem import Problem
from simulator.policies.kernels.slot_table import SlotTable, lift, place


@helper
def begin_move(layout: Layout) -> None:
    search = layout.search[0]
    search.move += 1
    search.edits = 0
    search.touched = 0


@helper
def edit(problem: Problem, table: SlotTable, layout: Layout, transfer: int, slot: int, size: int) -> None:
    """Call `set_transfer` on trial: note how to undo it, and which streams it changes."""
    search = layout.search[0]
    before = layout.edits[search.edits]
    before.transfer = transfer
    before.slot = table.slot_of[transfer]
    before.size = layout.size[transfer]
    search.edits += 1
    set_transfer(problem, table, layout, transfer, slot, size)
    touch_route(layout, problem.stream[transfer])


@helper
def set_transfer(problem: Problem, table: SlotTable, layout: Layout, transfer: int, slot: int, size: int) -> None:
    """Give a transfer another slot and size for good. A slot of NONE takes it out of the frame."""
    if table.slot_of[transfer] != NONE:
        lift(problem, table, transfer)
        _count(problem, table, layout, transfer, -1)
    layout.size[transfer] = size
    if slot != NONE:
        place(problem, table, transfer, slot)
        _count(problem, table, layout, transfer, 1)


@helper
def _count(problem: Problem, table: SlotTable, layout: Layout, transfer: int, sign: int) -> None:
    """Add a transfer to the lists and the sums of its stream and its nodes, or with a ``sign`` of -1 take it out."""
    stream = layout.streams[problem.stream[transfer]]
    stream.room_bytes += sign * layout.size[transfer]
    layout.search[0].placed += sign
    for end in ends_of(transfer):
        queue = stream.onward if side_of(end) else problem.stream[transfer]
        if queue != NONE:  # bytes that reach their destination change no level
            _relink(table, layout.by_stream, queue, end, sign > 0)
            _relink(table, layout.by_node, problem.node[end], end, sign > 0)
            layout.nodes[problem.node[end]].transfers += sign


@helper
def _relink(table: SlotTable, lists: EndLists, key: int, end: int, is_placing: bool) -> None:
    """Put an end into a list at the place of its slot, or else take it out."""
    slot = table.slot_of[transfer_of(end)]
    before = NONE
    after = lists.first[key]
    while after != end and after != NONE and (not is_placing or table.slot_of[transfer_of(after)] < slot):
        before = after
        after = lists.following[after]
        table.steps[0] += 4
    if is_placing:
        lists.following[end] = after
    successor = end if is_placing else lists.following[end]
    if before == NONE:
        lists.first[key] = successor
    else:
        lists.following[before] = successor


@helper
def touch_route(layout: Layout, number: int) -> None:
    """List a stream and those after it on its route as changed, each before the one that it feeds."""
    search = layout.search[0]
    while number != NONE and layout.streams[number].touched_in != search.move:
        stream = layout.streams[number]
        stream.touched_in = search.move
        index = search.touched
        while index and layout.streams[layout.touched[index - 1]].hops_left < stream.hops_left:
            layout.touched[index] = layout.touched[index - 1]
            index -= 1
        layout.touched[index] = number
        search.touched += 1
        number = stream.onward


@helper
def draft(problem: Problem, table: SlotTable, layout: Layout, traffic: Traffic) -> float:
    """Work out the touched streams and their nodes afresh, beside the results so far. Return the change in penalty."""
    search = layout.search[0]
    for index in range(search.touched):
        layout.streams[layout.touched[index]].side ^= 1
        drain_queue(problem, table, layout, traffic, layout.touched[index])
    change = 0.0
    for index in range(search.touched):
        number = layout.streams[layout.touched[index]].sender
        node = layout.nodes[number]
        if node.touched_in != search.move:
            node.touched_in = search.move
            node.drafted_penalty = node_penalty(problem, table, layout, traffic, number)
            change += node.drafted_penalty - node.penalty
    return change


@helper
def keep_move(table: SlotTable, layout: Layout) -> None:
    """Make the drafted move stand."""
    search = layout.search[0]
    for index in range(search.touched):
        node = layout.nodes[layout.streams[layout.touched[index]].sender]
        node.penalty = node.drafted_penalty
    # Penalties differ by many powers of ten, so a running total would soon consist of its rounding errors.
    search.penalty = 0.0
    for node in layout.nodes:
        search.penalty += node.penalty
    for index in range(search.edits):
        before = layout.edits[index]
        if before.slot == NONE:
            search.spare -= 1  # the move took the spare transfer on top of the stack, in its first edit
        elif table.slot_of[before.transfer] == NONE:
            layout.spare[search.spare] = before.transfer
            search.spare += 1


@helper
def take_back(problem: Problem, table: SlotTable, layout: Layout) -> None:
    """Undo the drafted move."""
    search = layout.search[0]
    for index in range(search.touched):
        layout.streams[layout.touched[index]].side ^= 1
    for index in range(search.edits):
        before = layout.edits[index]
        set_transfer(problem, table, layout, before.transfer, before.slot, before.size)
