"""Simulated annealing of the routes. A move hangs one node, with its subtree, under another neighbour."""

from simulator.arrays import NONE, Floats, Ints, Record
from simulator.compiling import helper
from simulator.synthesis.kernels.links import begin_move, fit_cells, move_cost, noted_link, undo_move
from simulator.synthesis.kernels.state import ModelState


def load_trees(state: ModelState) -> None:
    """Send every branch's own traffic along its tree. The links, and the subtrees' sums, must be empty."""
    begin_move(state)
    for index in range(len(state.branches)):
        if state.own[index].flows:
            _add(state.branches[index], state.own[index], 1)
            _carry(state, index, state.own[index], 1)


def anneal(
    state: ModelState, movers: Ints, picks: Floats, allowances: Floats, last_costs: Floats, fading: float
) -> None:
    """Try one move for each of the branches ``movers``.

    ``picks``, from 0 to 1, choose among its node's links. A move stays if it costs at most its allowance.

    Most moves fail again and again, so ``last_costs`` keeps what each cost when it last failed, by tree and link. A
    move is passed over while that exceeds its allowance. Each time, the cost is multiplied by ``fading``, since other
    moves may have made it cheaper.
    """
    for i in range(len(movers)):
        index = movers[i]
        node = state.nodes[index % len(state.nodes)]
        old = state.branches[index].link
        new = node.first_link + int(picks[i] * (node.last_link - node.first_link))
        if new == old or not _is_worth_trying(state, index, new):
            continue
        move = index // len(state.nodes) * len(state.links) + new
        if last_costs[move] > allowances[i]:
            last_costs[move] *= fading
            continue
        begin_move(state)
        if not _leads_to_root(state, index, new):
            continue
        _rehang(state, index, new)
        # Above the node where the two ways meet, the new way's turn is enough.
        _fit_path(state, index, old, True)
        _fit_path(state, index, new, False)
        last_costs[move] = 0.0
        cost = move_cost(state)
        if cost > allowances[i]:
            last_costs[move] = cost
            _rehang(state, index, old)
            undo_move(state)


@helper
def _used(state: ModelState, index: int, upward: int) -> int:
    """Return the direction in which the packets of a branch's tree cross a link that points to the root."""
    return int(state.links[upward].back if state.outward[index // len(state.nodes)] else upward)


@helper
def _above(state: ModelState, index: int, upward: int) -> int:
    """Return the branch of the same tree at which a link ends."""
    return int(index - index % len(state.nodes) + state.links[upward].receiver)


@helper
def _is_worth_trying(state: ModelState, index: int, new: int) -> bool:
    """Return whether a branch has traffic to move, and its ``new`` link is not ruled out by its retries alone."""
    branch = state.branches[index]
    link = state.links[_used(state, index, new)]
    old = state.links[_used(state, index, branch.link)]
    retries = branch.loss_penalty * (link.given_up - old.given_up)
    return bool(branch.flows and link.is_candidate and retries < state.settings[0].hopeless)


@helper
def _leads_to_root(state: ModelState, index: int, upward: int) -> bool:
    """Return whether a link leads to the root without passing the branch itself. Mark the branches on the way."""
    above = index
    while upward != NONE:
        above = _above(state, index, upward)
        if above == index:
            return False
        state.branches[above].seen = state.settings[0].move
        upward = state.branches[above].link
    return bool(state.branches[above].is_root)


@helper
def _rehang(state: ModelState, index: int, upward: int) -> None:
    """Move a branch, with the traffic of its subtree, to the link ``upward``."""
    branch = state.branches[index]
    _carry(state, index, branch, -1)
    branch.link = upward
    _carry(state, index, branch, 1)


@helper
def _carry(state: ModelState, index: int, traffic: Record, sign: int) -> None:
    """Add traffic that includes a branch's own to the way between it and its root, or take it off."""
    start = state.branches[index]
    outward = state.outward[index // len(state.nodes)]
    upward: int = start.link
    while upward != NONE:
        link = noted_link(state, _used(state, index, upward))
        above = state.branches[_above(state, index, upward)]
        _add(link, traffic, sign)
        _add(above, traffic, sign)
        sender_made_all = outward and above.is_root
        if not sender_made_all:
            sender_made_some = not outward and upward == start.link
            link.relayed += sign * (traffic.load - sender_made_some * state.own[index].load)
            link.relayed_variance += sign * (traffic.variance - sender_made_some * state.own[index].variance)
        upward = above.link


@helper
def _add(record: Record, traffic: Record, sign: int) -> None:
    record.flows += sign * traffic.flows
    record.load += sign * traffic.load
    record.variance += sign * traffic.variance
    record.loss_penalty += sign * traffic.loss_penalty
    record.delay_penalty += sign * traffic.delay_penalty


@helper
def _fit_path(state: ModelState, index: int, upward: int, stop_at_mark: bool) -> None:
    """Fit the cells of a link and those above it, to the root or to the first branch that is marked."""
    while upward != NONE:
        fit_cells(state, _used(state, index, upward))
        above = state.branches[_above(state, index, upward)]
        upward = NONE if stop_at_mark and above.seen == state.settings[0].move else above.link
