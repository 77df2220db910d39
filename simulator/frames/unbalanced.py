"""Frames of bytes in which a relay has more room to receive than to send.

Such a frame works if each link has more room than its load. Full transfers would make the relay's queue grow without
end, so the frame has no planned peak.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, fields
from graphlib import TopologicalSorter
from typing import Any

from simulator.frames.model import Frame, Transfer

Queue = tuple[str, str]
"""A node and a destination."""


@dataclass(frozen=True, eq=False)
class UnbalancedFrame(Frame):
    """A frame that is valid but for its `overfed_queues`."""


def overfed_queues(transfers: Iterable[Transfer]) -> list[Queue]:
    """The queues that have more room to receive than to send, but that do send."""
    sent: Counter[Queue] = Counter()
    received: Counter[Queue] = Counter()
    for sender, receiver, destination, size_bytes in transfers:
        sent[sender, destination] += size_bytes
        received[receiver, destination] += size_bytes
    return [queue for queue, size_bytes in sent.items() if received[queue] > size_bytes]


def with_transfers(
    frame: Frame, transfers: Iterable[Transfer], slot_of: Iterable[int], channel_of: Iterable[int]
) -> Frame:
    """A frame of bytes with other transfers. It is an `UnbalancedFrame` if any of their queues is overfed."""
    settings: dict[str, Any] = {field.name: getattr(frame, field.name) for field in fields(Frame)}
    settings |= {"transfers": tuple(transfers), "slot_of": tuple(slot_of), "channel_of": tuple(channel_of)}
    kind = UnbalancedFrame if overfed_queues(settings["transfers"]) else Frame
    return kind(**settings)


def balanced(frame: Frame) -> Frame:
    """A stand-in that a policy can order: each overfed queue's sends are enlarged until they cover its receives.

    The enlarged transfers need not fit their links.

    >>> import networkx as nx
    >>> hops = [Transfer("a", "b", "d", 9), Transfer("b", "c", "d", 2), Transfer("b", "c", "d", 4)]
    >>> frame = Frame(nx.path_graph("abcd"), (*hops, Transfer("c", "d", "d", 7)), (0, 1, 2, 3), 4)
    >>> [transfer.size_bytes for transfer in balanced(frame).transfers]
    [9, 3, 6, 9]
    """
    sends: dict[Queue, list[int]] = defaultdict(list)
    upstream_first: TopologicalSorter[Queue] = TopologicalSorter()
    for index, (sender, receiver, destination, _) in enumerate(frame.transfers):
        sends[sender, destination].append(index)
        upstream_first.add((receiver, destination), (sender, destination))

    transfers = list(frame.transfers)
    received: Counter[Queue] = Counter()
    for queue in upstream_first.static_order():
        sent = sum(transfers[index].size_bytes for index in sends[queue])
        for index in sends[queue]:
            transfer = transfers[index]
            size_bytes = max(transfer.size_bytes, -(-transfer.size_bytes * received[queue] // sent))
            transfers[index] = transfer._replace(size_bytes=size_bytes)
            received[transfer.receiver, transfer.destination] += size_bytes
    return with_transfers(frame, transfers, frame.slot_of, frame.channel_of)
