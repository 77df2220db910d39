"""Simulated annealing on the slots, the number and the sizes of a frame's transfers."""

import math

from simulator.arrays import NONE, Ints
from simulator.compiling import helper
from simulator.frame_design.kernels.edits import (
    begin_move,
    draft,
    edit,
    keep_move,
    set_transfer,
    take_back,
    touch_route,
)
from simulator.frame_design.kernels.state import Layout, Traffic
from simulator.policies.kernels.annealing import mostly_near
from simulator.policies.kernels.conflicts import add_conflicts, find_chain
from simulator.policies.kernels.ends import receiver_end, sender_end, transfer_of
from simulator.policies.kernels.problem import Problem
from simulator.policies.kernels.random_state import RandomState, below, uniform
from simulator.policies.kernels.slot_table import SlotTable

SHIFTS = 0.5
ADDITIONS = 0.25
REMOVALS = 0.1
"""The shares of the moves of each kind. The rest change a transfer's size."""

FOCUS = 0.7
"""The share of the moves that start at a node chosen by its penalty. The rest keep the whole frame fluid."""

USUAL_SHIFT = 2.0  # in transfers of the sender
MOST_RESIZING = 2.0  # the factor by which a size may grow or shrink in one move
MOST_EVICTED = 3  # a new transfer that pushes out more hardly ever pays
STEPS_A_PROPOSAL = 500


def place_all(problem: Problem, table: SlotTable, layout: Layout, slot_of: Ints) -> None:
    """Put the first transfers of the pool, whose sizes are set, in these slots."""
    for transfer in range(len(slot_of)):
        set_transfer(problem, table, layout, transfer, slot_of[transfer], layout.size[transfer])


def anneal(
    problem: Problem,
    table: SlotTable,
    layout: Layout,
    traffic: Traffic,
    random: RandomState,
    temperature: float,
    price: float,
    stop: int,
) -> None:
    """Work out all levels, and then make moves until the step counter reaches ``stop``.

    The cost of a move is the share by which it raises the soft peak, plus the ``price`` of each transfer that it adds.
    """
    search = layout.search[0]
    is_first = True  # the first move edits nothing and touches everything, which spares compiling the levels twice
    while is_first or table.steps[0] < stop:
        table.steps[0] += STEPS_A_PROPOSAL
        begin_move(layout)
        placed_before = search.placed
        if is_first:
            for number in range(len(layout.streams)):
                touch_route(layout, number)
        else:
            _propose(problem, table, layout, random)
            if not search.edits:
                continue
        penalty = search.penalty + draft(problem, table, layout, traffic)
        growth = max(penalty / search.penalty, 1e-9)  # a rounding error must not make it negative
        cost = math.log(growth) / search.power + price * (search.placed - placed_before)
        if is_first or cost <= -temperature * math.log(1.0 - uniform(random)):
            keep_move(table, layout)
        else:
            take_back(problem, table, layout)
        is_first = False


@helper
def _propose(problem: Problem, table: SlotTable, layout: Layout, random: RandomState) -> None:
    """Make the edits of one random move, or none if that move is impossible."""
    transfer = _some_transfer(layout, random)
    stream = layout.streams[problem.stream[transfer]]
    size = layout.size[transfer]
    kind = uniform(random)
    # The room of a saturated source is its throughput, so its transfers may only move.
    if kind < SHIFTS or stream.is_saturated:
        spacing = problem.slots / layout.nodes[stream.sender].transfers
        distance = 1 + int(mostly_near(random, USUAL_SHIFT) * spacing)
        direction = 2 * below(random, 2) - 1
        _shift(problem, table, layout, transfer, (table.slot_of[transfer] + direction * distance) % problem.slots)
    elif kind < SHIFTS + ADDITIONS:
        _add_another(problem, table, layout, transfer, below(random, problem.slots))
    elif kind < SHIFTS + ADDITIONS + REMOVALS:
        if _can_spare(problem, layout, transfer, size):
            edit(problem, table, layout, transfer, NONE, 0)
    else:
        new_size = min(stream.link_bytes, 1 + int(size * MOST_RESIZING ** (2 * uniform(random) - 1)))
        if new_size > size or (new_size < size and _can_spare(problem, layout, transfer, size - new_size)):
            edit(problem, table, layout, transfer, table.slot_of[transfer], new_size)


@helper
def _some_transfer(layout: Layout, random: RandomState) -> int:
    """A random send or receive of a node, which is usually one with a high penalty."""
    number = below(random, len(layout.nodes))
    if uniform(random) < FOCUS or not layout.nodes[number].transfers:
        left = uniform(random) * layout.search[0].penalty
        for candidate in range(len(layout.nodes)):
            if layout.nodes[candidate].transfers and left >= 0:
                number = candidate
                left -= layout.nodes[candidate].penalty
    end = layout.by_node.first[number]
    for _ in range(below(random, layout.nodes[number].transfers)):
        end = layout.by_node.following[end]
    return int(transfer_of(end))


@helper
def _can_spare(problem: Problem, layout: Layout, transfer: int, size_bytes: int) -> bool:
    """Whether the transfer's stream keeps up with its load if it loses so much room."""
    stream = layout.streams[problem.stream[transfer]]
    return not stream.is_saturated and stream.room_bytes - size_bytes >= stream.least_room_bytes


@helper
def _shift(problem: Problem, table: SlotTable, layout: Layout, transfer: int, slot: int) -> None:
    """Move a transfer to another slot, while its Kempe chain makes room, as the policy `best` does."""
    if slot == table.slot_of[transfer]:
        return
    both = table.slot_of[transfer] + slot
    for index in range(find_chain(problem, table, transfer, slot, 0)):
        member = table.found[index]
        edit(problem, table, layout, member, both - table.slot_of[member], layout.size[member])


@helper
def _add_another(problem: Problem, table: SlotTable, layout: Layout, model: int, slot: int) -> None:
    """Put a copy of the transfer ``model`` in a slot, and take out those in its way, if they can be spared."""
    search = layout.search[0]
    if not search.spare:
        return
    transfer = layout.spare[search.spare - 1]
    problem.stream[transfer] = problem.stream[model]
    problem.node[sender_end(transfer)] = problem.node[sender_end(model)]
    problem.node[receiver_end(transfer)] = problem.node[receiver_end(model)]
    in_the_way = add_conflicts(problem, table, transfer, slot, 0, MOST_EVICTED + 1)
    if in_the_way > MOST_EVICTED:
        return
    for index in range(in_the_way):
        rival = table.found[index]
        if problem.stream[rival] == problem.stream[model] or not _can_spare(problem, layout, rival, layout.size[rival]):
            return
    edit(problem, table, layout, transfer, slot, layout.size[model])
    for index in range(in_the_way):
        edit(problem, table, layout, table.found[index], NONE, 0)
