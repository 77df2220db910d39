"""The buffer that a valid frame needs in its steady state, with every source saturated."""

from collections import Counter

from simulator.frames.model import Frame
from simulator.frames.queues import Queue, cyclic_peak, queue_costs, queue_events, threshold


def planned_peaks(frame: Frame) -> dict[str, int]:
    """The largest sum of each node's queue levels, in bytes, for every node of the graph.

    Sends cover receives, so a frame that starts empty ends at the steady-state levels and the second frame shows the
    peak. Exact, in O(n log n).

    >>> import networkx as nx
    >>> from simulator.frames.model import Transfer
    >>> hops = (Transfer("a", "b", "c", 3), Transfer("a", "b", "c", 4), Transfer("b", "c", "c", 7))
    >>> planned_peaks(Frame(nx.path_graph("abc"), hops, slot_of=(0, 2, 1), slots=3))
    {'a': 0, 'b': 7, 'c': 0}
    """
    level: Counter[Queue] = Counter()
    held = dict.fromkeys(frame.graph, 0)
    peaks = held.copy()
    for queue, cost in list(queue_events(frame)) * 2:
        node = queue[0]
        change = max(cost, -level[queue])
        level[queue] += change
        held[node] += change
        if held[node] > peaks[node]:
            peaks[node] = held[node]
    return peaks


def queues_over_guarantee(frame: Frame) -> list[Queue]:
    """The ``(node, destination)`` queues, sorted, whose cyclic peak exceeds their threshold plus their largest receive.

    That sum, L + M, is what ApproxSorting guarantees, and at most twice the queue's optimum.
    """
    queues = queue_costs(frame).items()
    return sorted(queue for queue, costs in queues if cyclic_peak(costs) > threshold(costs) + max(costs))
