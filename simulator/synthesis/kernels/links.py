"""Bringing links up to date after a change, choosing their cells, and pricing or undoing what changed."""

import math

from simulator.arrays import Ints, Record, Records
from simulator.compiling import helper
from simulator.synthesis.kernels.queues import (
    describe_arrivals,
    link_loss,
    smoothing,
    solve_overflow,
    solve_queue,
)
from simulator.synthesis.kernels.state import ModelState

CROWDING_PENALTY = 1000.0
"""Of each cell for which a radio has no slot."""


@helper
def begin_move(state: ModelState) -> None:
    settings = state.settings[0]
    settings.move += 1
    settings.noted_links = settings.noted_nodes = 0


@helper
def noted_link(state: ModelState, index: int) -> Record:
    """A link that is about to change."""
    settings, link = state.settings[0], state.links[index]
    if link.noted != settings.move:
        state.noted_link[settings.noted_links] = index
        state.link_before[settings.noted_links] = link
        settings.noted_links += 1
        link.noted = settings.move
    return link


@helper
def _noted_node(state: ModelState, index: int) -> Record:
    settings, node = state.settings[0], state.nodes[index]
    if node.noted != settings.move:
        state.noted_node[settings.noted_nodes] = index
        state.node_before[settings.noted_nodes] = node
        settings.noted_nodes += 1
        node.noted = settings.move
    return node


@helper
def undo_move(state: ModelState) -> None:
    for i in range(state.settings[0].noted_links):
        state.links[state.noted_link[i]] = state.link_before[i]
    for i in range(state.settings[0].noted_nodes):
        state.nodes[state.noted_node[i]] = state.node_before[i]


@helper
def move_cost(state: ModelState) -> float:
    """What the move has added to the objective, with the penalties for loss and delay."""
    change = 0.0
    for i in range(state.settings[0].noted_links):
        change += _link_cost(state.links[state.noted_link[i]]) - _link_cost(state.link_before[i])
    for i in range(state.settings[0].noted_nodes):
        change += _node_cost(state, state.nodes[state.noted_node[i]]) - _node_cost(state, state.node_before[i])
    return change


@helper
def _link_cost(link: Record) -> float:
    """Delays count squared, because it is the slowest packets that a bound on latency is about."""
    if not link.flows:
        return 0.0
    return float(link.loss_penalty * link.lost / link.load + link.delay_penalty * link.sojourn**2)


@helper
def _node_cost(state: ModelState, node: Record) -> float:
    return float(_usage_cost(state, node) + node.penalty + CROWDING_PENALTY * node.crowding)


@helper
def _usage_cost(state: ModelState, node: Record) -> float:
    """A node's part of the objective."""
    settings, cost = state.settings[0], node.in_total * node.usage
    if node.in_maximum:
        highest = settings.highest_usage
        cost += highest / settings.sharpness * min(1e3, max(0.0, node.usage) / highest) ** settings.sharpness
    return float(cost)


@helper
def _take_load(state: ModelState, link: Record) -> None:
    """Work out what follows from a noted link's load, whatever its cells."""
    describe_arrivals(state, link)
    link.fewest = max(1, link.sync_cells, math.ceil(min(link.load * link.least_cells, 1e12)))
    link.lost = link_loss(state, link)


@helper
def _with_cells(state: ModelState, link: Record, cells: int) -> float:
    """Give a noted link that many cells. Return the cost of it and of its two ends."""
    sender, receiver = _noted_node(state, link.sender), _noted_node(state, link.receiver)
    for node in (sender, receiver):
        node.busy += cells - link.cells
        node.crowding = max(0, node.busy - state.settings[0].usable_slots)
    sent, received = (
        (link.per_send * link.load, link.per_receive * link.load + link.per_cell * cells) if cells else (0.0, 0.0)
    )
    sender.usage += sent - link.sender_usage
    receiver.usage += received - link.receiver_usage
    link.cells, link.sender_usage, link.receiver_usage = cells, sent, received
    if cells:
        solve_queue(link)
        link.smoothing = smoothing(state, link)
    solve_overflow(state, sender)
    return _link_cost(link) + _node_cost(state, sender) + _node_cost(state, receiver)


@helper
def set_cells(state: ModelState, index: int, cells: int) -> None:
    """Give a link that is in use so many cells, or the fewest with which it keeps up."""
    link = noted_link(state, index)
    _take_load(state, link)
    _with_cells(state, link, max(cells, link.fewest))


@helper
def fit_cells(state: ModelState, index: int) -> None:
    """Give a link the cells that cost least with the penalties, walking from those that it has."""
    link = noted_link(state, index)
    if not link.flows:
        _with_cells(state, link, 0)
        return
    _take_load(state, link)
    start = best = max(link.fewest, link.cells)
    least = _with_cells(state, link, start)
    for step in (-1, 1):
        while best + step >= link.fewest and (step < 0 or best >= start):
            cost = _with_cells(state, link, best + step)
            if cost >= least:
                break
            best, least = best + step, cost
    if link.cells != best:
        _with_cells(state, link, best)


def update_links(state: ModelState, order: Ints, fit: bool) -> None:
    """Solve these links in turn: with the cells that they have, or with those that ``fit`` the penalties."""
    begin_move(state)
    for index in order:
        if fit:
            fit_cells(state, index)
        else:
            set_cells(state, index, state.links[index].cells)


def try_steps(state: ModelState, indices: Ints, step: int, after: Records) -> None:
    """For each of these links alone with ``step`` more cells, fill in a record of `AFTER_STEP`."""
    for i in range(len(indices)):
        begin_move(state)
        link, row = state.links[indices[i]], after[i]
        sender, receiver = state.nodes[link.sender], state.nodes[link.receiver]
        overflow, cost = sender.overflow, _usage_cost(state, receiver)
        set_cells(state, indices[i], link.cells + step)
        row.overflow, row.price = sender.overflow - overflow, abs(_usage_cost(state, receiver) - cost)
        row.sojourn, row.tail = link.sojourn, link.tail
        undo_move(state)
