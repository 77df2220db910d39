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
"""The cost of each cell for which a radio has no slot."""

MOST_OVER_HIGHEST = 1e3
MOST_CELLS = 1e12
"""These two only keep a power and an integer finite."""


@helper
def begin_move(state: ModelState) -> None:
    """Start a new list of the links and nodes that change."""
    settings = state.settings[0]
    settings.move += 1
    settings.noted_links = 0
    settings.noted_nodes = 0


@helper
def noted_link(state: ModelState, index: int) -> Record:
    """Return a link that is about to change, after noting how it was before this move."""
    settings = state.settings[0]
    link = state.links[index]
    if link.noted != settings.move:
        state.noted_link[settings.noted_links] = index
        state.link_before[settings.noted_links] = link
        settings.noted_links += 1
        link.noted = settings.move
    return link


@helper
def _noted_node(state: ModelState, index: int) -> Record:
    """Return a node that is about to change, after noting how it was before this move."""
    settings = state.settings[0]
    node = state.nodes[index]
    if node.noted != settings.move:
        state.noted_node[settings.noted_nodes] = index
        state.node_before[settings.noted_nodes] = node
        settings.noted_nodes += 1
        node.noted = settings.move
    return node


@helper
def undo_move(state: ModelState) -> None:
    """Put back every link and node that the move has noted."""
    for i in range(state.settings[0].noted_links):
        state.links[state.noted_link[i]] = state.link_before[i]
    for i in range(state.settings[0].noted_nodes):
        state.nodes[state.noted_node[i]] = state.node_before[i]


@helper
def move_cost(state: ModelState) -> float:
    """Return what the move has added to the objective, with the penalties for loss and delay."""
    change = 0.0
    for i in range(state.settings[0].noted_links):
        change += _link_cost(state.links[state.noted_link[i]]) - _link_cost(state.link_before[i])
    for i in range(state.settings[0].noted_nodes):
        change += _node_cost(state, state.nodes[state.noted_node[i]]) - _node_cost(state, state.node_before[i])
    return change


@helper
def _link_cost(link: Record) -> float:
    """Return a link's penalties. Delays count squared, because a limit on time is about the slowest packets."""
    if not link.flows:
        return 0.0
    return float(link.loss_penalty * link.lost / link.load + link.delay_penalty * link.sojourn**2)


@helper
def _node_cost(state: ModelState, node: Record) -> float:
    return float(_usage_cost(state, node) + node.penalty + CROWDING_PENALTY * node.crowding)


@helper
def _usage_cost(state: ModelState, node: Record) -> float:
    """Return a node's part of the objective. A high power of its usage stands in for its part in a maximum."""
    settings = state.settings[0]
    cost = node.in_total * node.usage
    if node.in_maximum:
        highest = settings.highest_usage
        share_of_highest = min(MOST_OVER_HIGHEST, max(0.0, node.usage) / highest)
        cost += highest / settings.sharpness * share_of_highest**settings.sharpness
    return float(cost)


@helper
def _take_load(state: ModelState, link: Record) -> None:
    """Work out what follows from a noted link's load, whatever its cells."""
    describe_arrivals(state, link)
    link.fewest = max(1, link.sync_cells, math.ceil(min(link.load * link.least_cells, MOST_CELLS)))
    link.lost = link_loss(state, link)


@helper
def _with_cells(state: ModelState, index: int, cells: int) -> float:
    """Give a noted link that many cells. Return the cost of it and of its two ends."""
    link = state.links[index]
    sender = _noted_node(state, link.sender)
    receiver = _noted_node(state, link.receiver)
    sender.queues += int(cells > 0) - int(link.cells > 0)
    for node in (sender, receiver):
        node.busy += cells - link.cells
        node.crowding = max(0, node.busy - state.settings[0].usable_slots)
    settings = state.settings[0]
    quiet = math.exp(-settings.quieting * link.load) if link.quiet_send else 0.0
    sent = link.per_send * link.load + link.quiet_send * quiet if cells else 0.0
    received = link.per_receive * link.load + link.per_cell * cells + link.quiet_receive * quiet if cells else 0.0
    was_relay = receiver.feeders > 0
    receiver.feeders += int(cells > 0) - int(link.receiver_usage != 0)
    receiver.usage += settings.per_relay * (int(receiver.feeders > 0) - int(was_relay))
    sender.usage += sent - link.sender_usage
    receiver.usage += received - link.receiver_usage
    link.cells = cells
    link.sender_usage = sent
    link.receiver_usage = received
    if cells:
        solve_queue(link)
        link.smoothing = smoothing(state, link)
    solve_overflow(state, index)
    return _link_cost(link) + _node_cost(state, sender) + _node_cost(state, receiver)


@helper
def set_cells(state: ModelState, index: int, cells: int) -> None:
    """Give a link that is in use so many cells, or the fewest with which it keeps up."""
    link = noted_link(state, index)
    _take_load(state, link)
    _with_cells(state, index, max(cells, link.fewest))


@helper
def fit_cells(state: ModelState, index: int) -> None:
    """Give a link the cells that cost least with the penalties, walking from those that it has."""
    link = noted_link(state, index)
    if not link.flows:
        _with_cells(state, index, 0)
        return
    _take_load(state, link)
    start = max(link.fewest, link.cells)
    best = start
    least = _with_cells(state, index, start)
    for step in (-1, 1):
        while best + step >= link.fewest:
            cost = _with_cells(state, index, best + step)
            if cost >= least:
                break
            best += step
            least = cost
        if best != start:  # fewer cells were better, so more are not
            break
    if link.cells != best:
        _with_cells(state, index, best)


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
        link = state.links[indices[i]]
        sender = state.nodes[link.sender]
        receiver = state.nodes[link.receiver]
        full_before = sender.full
        overflow_before = sender.overflow
        cost_before = _usage_cost(state, receiver)
        set_cells(state, indices[i], link.cells + step)
        row = after[i]
        row.full = sender.full - full_before
        row.overflow = sender.overflow - overflow_before
        row.price = abs(_usage_cost(state, receiver) - cost_before)
        row.sojourn = link.sojourn
        row.tail = link.tail
        undo_move(state)
