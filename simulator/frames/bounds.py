"""Peaks that no placement of a frame's transfers can beat."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from functools import partial

from simulator.frames.model import Frame
from simulator.frames.queues import cyclic_peak, queue_costs, threshold
from simulator.sequences import solve

MOST_EXACT_COSTS = 24
STEPS_PER_QUEUE = 200_000
COMMON_SIZES = 2


def lower_bounds(frame: Frame, *, most_searches: int = 250) -> dict[str, int]:
    """For every node of a valid frame, bytes below which no choice of slots brings its planned peak.

    A node holds at least what one of its queues holds, so its bound is the largest of its queues' bounds: the proven
    optimum of a small queue, and otherwise `threshold` raised by `lump_bound`. At most ``most_searches`` different
    queues are searched, each within a budget of steps, starting with those that could raise the network's bound most.

    Several destinations add nothing to this, and cannot. Every cyclic order of a queue has a point at which the queue
    is empty, so a node can run its queues one after another, each in its best order. Its events are in different
    slots, so moving whole slots gives it that order in a valid frame. The largest optimum of its queues is therefore
    the node's own optimum. Any gap that remains comes from nodes that cannot all have their best order at once.

    >>> import networkx as nx
    >>> from simulator.frames.model import Transfer
    >>> hops = (Transfer("a", "b", "c", 2),) * 3 + (Transfer("b", "c", "c", 3),) * 2
    >>> lower_bounds(Frame(nx.path_graph("abc"), hops, slot_of=(0, 1, 2, 3, 4), slots=5))
    {'a': 0, 'b': 4, 'c': 0}
    """
    bounds = dict.fromkeys(frame.graph, 0)
    queues = [(node, sorted(costs)) for (node, _), costs in queue_costs(frame).items()]
    for node, costs in queues:
        bounds[node] = max(bounds[node], threshold(costs))

    small = []
    for node, costs in queues:
        reached = _greedy_peak(costs, bounds[node])
        if reached > bounds[node]:
            bounds[node] = max(bounds[node], lump_bound(costs))
            if len(costs) <= MOST_EXACT_COSTS:
                small.append((reached, node, costs))

    optima: dict[tuple[int, ...], int] = {}
    for reached, node, costs in sorted(small, reverse=True):
        if reached > bounds[node]:
            key = tuple(costs)
            if key not in optima and len(optima) < most_searches:
                optima[key] = _searched_bound(costs)
            bounds[node] = max(bounds[node], optima.get(key, 0))
    return bounds


def lump_bound(costs: Sequence[int]) -> int:
    """A bound on the cyclic peak that sees transfers as indivisible, for queues too long to search.

    Draw marks on the buffer every ``unit`` bytes. Over a frame the level passes as many marks going down as going up.
    If the fewest that the receives must pass within a given capacity outnumber the most that the sends can pass, that
    capacity is too small. The marks tried are spaced by the commonest sizes. The result is at least `threshold`.

    Below 2,000 bytes, each of these sends can make room for only one receive:

    >>> costs = [1000] * 300 + [-1500] * 200
    >>> threshold(costs), lump_bound(costs)
    (1500, 2000)
    """
    receives = Counter(cost for cost in costs if cost > 0)
    sends = Counter(-cost for cost in costs if cost < 0)
    common_receives = [size for size, _ in receives.most_common(COMMON_SIZES)]
    common_sends = [size for size, _ in sends.most_common(COMMON_SIZES)]
    bound = threshold(costs)
    for unit in {*common_receives, *common_sends}:
        for offset in {0, *(-size % unit for size in common_receives)}:
            balances = partial(_marks_balance, receives, sends, unit, offset)
            if not balances(bound):
                bound += bisect_left(range(bound, bound + max(receives)), True, key=balances)
    return bound


def _marks_balance(receives: Counter[int], sends: Counter[int], unit: int, offset: int, capacity: int) -> bool:
    """Whether sends can undo the marks that receives pass. Level ``x`` is past ``(x + offset) // unit`` marks."""
    up = 0
    for size, count in receives.items():
        # A receive starts between 0 and capacity - size. If that is all below the first mark, 0 is its best start.
        always_below_first = capacity - size + offset < unit
        up += count * ((size + offset) // unit if always_below_first else size // unit)
    marks = (capacity + offset) // unit
    return up <= sum(count * min(marks, -(-size // unit)) for size, count in sends.items())


def _greedy_peak(ascending: list[int], capacity: int) -> int:
    """The peak of one order, which takes the largest receive that fits and otherwise the send that wastes least.

    Where that stays within ``capacity``, as it mostly does, there is no better bound to look for.
    """
    first_receive = bisect_left(ascending, 0)
    sends, receives = [-cost for cost in reversed(ascending[:first_receive])], ascending[first_receive:]
    level = 0
    order = []
    while receives:
        fitting = bisect_left(receives, capacity - level + 1)
        if fitting or not sends:
            order.append(receives.pop(fitting - 1))
        else:
            order.append(-sends.pop(max(0, bisect_left(sends, level + 1) - 1)))
        level = max(0, level + order[-1])
    return cyclic_peak(order + [-size for size in sends])


def _searched_bound(costs: list[int]) -> int:
    return int(solve(costs, "exact", cyclic=True, budget=STEPS_PER_QUEUE).lower_bound)
