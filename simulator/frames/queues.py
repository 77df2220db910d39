"""A frame seen from its queues: one sequence of costs for each relay and destination."""

from collections.abc import Iterator, Sequence

from simulator.frames.model import Frame

Queue = tuple[str, str]
"""A node and a destination for which it relays."""


def queue_events(frame: Frame) -> Iterator[tuple[Queue, int]]:
    """Every receive (+) and send (-) of a queue, in frame order. A node that only sends its own bytes has no queue."""
    queues = {(t.receiver, t.destination) for t in frame.transfers if t.receiver != t.destination}
    for i in sorted(range(len(frame.transfers)), key=frame.slot_of.__getitem__):
        sender, receiver, destination, size_bytes = frame.transfers[i]
        if (sender, destination) in queues:
            yield (sender, destination), -size_bytes
        if receiver != destination:
            yield (receiver, destination), size_bytes


def queue_costs(frame: Frame) -> dict[Queue, list[int]]:
    """The costs of each queue, in frame order."""
    costs: dict[Queue, list[int]] = {}
    for queue, cost in queue_events(frame):
        costs.setdefault(queue, []).append(cost)
    return costs


def cyclic_peak(costs: list[int]) -> int:
    """The steady-state peak of one queue, in plain Python: frames have many short queues, and no limit on bytes."""
    level = peak = 0
    for cost in costs * 2:
        level = max(0, level + cost)
        peak = max(peak, level)
    return peak


def threshold(costs: Sequence[int]) -> int:
    """L: the least level, no lower than the largest receive, at which sends counted up to it cover the receives.

    No order has a lower cyclic peak, because a send takes at most the peak out of the queue. The costs must include a
    receive and sum to at most 0. O(n log n).

    >>> threshold([1] * 9 + [-100] * 2)
    5
    """
    uncovered = sum(cost for cost in costs if cost > 0)
    sends = sorted((-cost for cost in costs if cost < 0), reverse=True)
    while sends[-1] * len(sends) < uncovered:
        uncovered -= sends.pop()
    return max(max(costs), -(-uncovered // len(sends)))
