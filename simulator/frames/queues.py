"""A frame seen from its queues: which queue each transfer leaves and joins, and at what cost.

In the byte model a relay has a queue for each destination, and a transfer costs its size.

In the packet model a cell costs what it carries on average: its link's load over the link's cells, less, at the
receiver, what ends there. One cell may bring packets for several next hops, so a queue is a connected group of a node's
incoming links and the outgoing links that they feed. Uplink and downlink thus stay apart. These queues serve planning
only; the engines keep one for each next hop.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from simulator.frames.model import Frame, Transfer
from simulator.sequences.bounds import cover_bound

Queue = tuple[str, str]
"""A node and a destination for which it relays; in the packet model, a node and one of the queue's next hops."""

NO_QUEUE = -1
COST_PER_PACKET = 100_000
"""Costs are integers, so the packet model counts in small parts of a packet."""

_LEAVES: Callable[[Transfer], Queue] = itemgetter(0, 2)  # the sender's queue for the destination
_JOINS: Callable[[Transfer], Queue] = itemgetter(1, 2)  # and the receiver's


class QueueTable(NamedTuple):
    """Transfer ``t`` has two *ends*: ``2t`` at its sender and ``2t + 1`` at its receiver."""

    names: list[Queue]
    queue: list[int]  # of each end, as an index of names; NO_QUEUE for a delivery, and for a sender that relays nothing
    cost: list[int]  # of each end: negative for a send, positive for a receive


def sending_queue(frame: Frame, transfer: Transfer) -> Queue:
    """The queue that a transfer is filled from as the network runs: by destination, or for packets by next hop."""
    return _LEAVES(transfer) if frame.packet_bytes is None else (transfer.sender, transfer.receiver)


def receiving_queue(frame: Frame, transfer: Transfer) -> Queue | None:
    """The queue that a transfer's bytes join. None at their destination, and for a cell, whose packet decides."""
    is_relayed = frame.packet_bytes is None and transfer.receiver != transfer.destination
    return _JOINS(transfer) if is_relayed else None


def queue_table(frame: Frame) -> QueueTable:
    """The queues of a frame whose transfers are valid. Sends cover receives in each. Do not change the result."""
    return _byte_table(tuple(frame.transfers)) if frame.packet_bytes is None else _packet_table(frame)


@lru_cache(maxsize=1)  # a run asks about the same transfers several times for each policy
def _byte_table(transfers: tuple[Transfer, ...]) -> QueueTable:
    numbers: dict[Queue, int] = {}
    queue, cost = [NO_QUEUE] * (2 * len(transfers)), [0] * (2 * len(transfers))
    queue[1::2] = [NO_QUEUE if t[1] == t[2] else numbers.setdefault(_JOINS(t), len(numbers)) for t in transfers]
    queue[::2] = [numbers.get(name, NO_QUEUE) for name in map(_LEAVES, transfers)]
    cost[1::2] = sizes = [transfer[3] for transfer in transfers]
    cost[::2] = [-size for size in sizes]
    return QueueTable(list(numbers), queue, cost)


def _packet_table(frame: Frame) -> QueueTable:
    from networkx.utils import UnionFind

    cells = Counter(transfer[:2] for transfer in frame.transfers)
    next_hop = {(sender, destination): receiver for sender, receiver, destination in frame.routes}
    carried: dict[tuple[str, str], float] = defaultdict(float)
    relayed: dict[tuple[str, str], float] = defaultdict(float)
    feeds: dict[tuple[str, str], tuple[str, str]] = {}  # one outgoing link for each incoming link
    groups: UnionFind[tuple[str, str]] = UnionFind()  # of outgoing links
    for (sender, receiver, destination), load in frame.loads.items():
        carried[sender, receiver] += load
        if receiver != destination:
            relayed[sender, receiver] += load
            onward = receiver, next_hop[receiver, destination]
            groups.union(feeds.setdefault((sender, receiver), onward), onward)

    numbers: dict[Queue, int] = {}
    leaves = {link: numbers.setdefault(groups[link], len(numbers)) for link in list(groups)}
    joins = {link: leaves[onward] for link, onward in feeds.items()}
    send = {link: max(1, math.ceil(COST_PER_PACKET * carried[link] / count)) for link, count in cells.items()}
    receive = {link: max(1, math.floor(COST_PER_PACKET * load / cells[link])) for link, load in relayed.items()}
    uncovered = [0] * len(numbers)
    for link, number in joins.items():
        uncovered[number] += receive[link] * cells[link]
    for link, number in leaves.items():
        uncovered[number] -= send[link] * cells[link]
    for link, number in numbers.items():  # only rounding leaves anything uncovered
        send[link] += max(0, math.ceil(uncovered[number] / cells[link]))

    table = QueueTable(list(numbers), [], [])
    for transfer in frame.transfers:
        link = transfer[:2]
        table.queue.extend((leaves.get(link, NO_QUEUE), joins.get(link, NO_QUEUE)))
        table.cost.extend((-send[link], receive.get(link, send[link])))
    return table


def in_bytes(frame: Frame, levels: Mapping[str, int]) -> dict[str, int]:
    """Each node's level, given in the unit of the costs, in whole bytes."""
    if frame.packet_bytes is None:
        return dict(levels)
    return {node: -(-level * frame.packet_bytes // COST_PER_PACKET) for node, level in levels.items()}


def queue_events(frame: Frame) -> tuple[list[Queue], list[int], list[int]]:
    """The queues' names, and the queue and the cost of every receive (+) and send (-), in frame order."""
    table = queue_table(frame)
    ends = np.argsort(np.repeat(frame.slot_of, 2), kind="stable")
    queue = np.array(table.queue, dtype=np.int64)[ends]
    queued = queue != NO_QUEUE
    return table.names, queue[queued].tolist(), np.array(table.cost, dtype=object)[ends[queued]].tolist()


def queue_costs(frame: Frame) -> dict[Queue, list[int]]:
    """The costs of each queue, in frame order."""
    names, queues, costs = queue_events(frame)
    grouped: dict[int, list[int]] = defaultdict(list)
    for queue, cost in zip(queues, costs, strict=True):
        grouped[queue].append(cost)
    return {names[queue]: each for queue, each in grouped.items()}


def cyclic_peak(costs: list[int]) -> int:
    """The steady-state peak of one queue, in plain Python: frames have many short queues, and no limit on bytes."""
    level = peak = 0
    for cost in costs * 2:
        level += cost
        if level > peak:
            peak = level
        elif level < 0:
            level = 0
    return peak


def threshold(costs: Sequence[int]) -> int:
    """L: the least level, no lower than the largest receive, at which sends counted up to it cover the receives.

    No order has a lower cyclic peak, because a send takes at most the peak out of the queue. The costs must sum to at
    most 0, and may be of any size.

    >>> threshold([1] * 9 + [-100] * 2)
    5
    """
    return int(cover_bound(np.array(costs, dtype=object), cyclic=True))
