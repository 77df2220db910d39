"""Insertion in a sequence of scores (ISS), at every node of a running network."""

from __future__ import annotations

import math
from bisect import bisect_left
from itertools import accumulate
from typing import TYPE_CHECKING

from simulator.frames.live import WaitingSend
from simulator.policies.live.urgency import crowds_its_receiver, fullest_first, fullest_node_bytes

if TYPE_CHECKING:
    from numpy.random import Generator

Place = tuple[float, ...]
"""A label by which the sends sort into their order. There is room for a new label just before any other."""

END: Place = (math.inf,)


def iss(sends: list[WaitingSend], rng: Generator) -> list[WaitingSend]:
    """The sends are taken fullest sender first, and each is inserted into the order where it does least harm.

    The order so far gives each node a sequence of costs, which starts from its memory. A send goes to the last place
    at which neither of its ends rises above the network's fullest node, or else to the last place at which the higher
    of their two peaks is least. This is the insertion problem of Corrêa, Farias and de Souza for two sequences at
    once, and a heuristic for the network. One insertion takes time linear in the costs at its two ends.

    Here "a" is fuller than the relay, but its 1,000 bytes would make the relay the fullest node. So the relay sends
    first.

    >>> inward = WaitingSend("a", "relay", "sink", 1000, 1000, 0, 1100, 1100, 200, 200, 200, 1000)
    >>> onward = WaitingSend("relay", "sink", "sink", 200, 1000, 0, 200, 200, 0, 0, 0, 0)
    >>> [send.sender for send in iss([onward, inward], None)]
    ['relay', 'a']
    """
    ceiling = fullest_node_bytes(sends)
    nodes: dict[str, NodeCosts] = {}
    order: dict[Place, WaitingSend] = {}
    for turn, send in enumerate(fullest_first(sends, lambda send: crowds_its_receiver(send, ceiling))):
        sender = nodes.setdefault(send.sender, NodeCosts(send.sender_memory_bytes))
        # Bytes that reach their destination leave at once, so they are a cost in no node's sequence.
        receiver = nodes.setdefault(send.receiver, NodeCosts(send.receiver_memory_bytes)) if send.is_relayed else None
        follower = _best_follower(sender, receiver, send.size_bytes, ceiling)
        place = (*follower[:-1], turn, math.inf)
        order[place] = send
        sender.insert(place, -send.size_bytes)
        if receiver is not None:
            receiver.insert(place, send.size_bytes)
    return [order[place] for place in sorted(order)]


def _best_follower(sender: NodeCosts, receiver: NodeCosts | None, size: int, ceiling: int) -> Place:
    """The place before which a send of ``size`` bytes goes.

    A later place never harms the receiver. It harms the sender only by passing one of the sender's costs, so the
    places just before those costs, and the end, are the only ones to try.
    """
    if sender.peak <= ceiling:
        return END
    followers = [*sender.places, END]
    peaks = sender.peaks_with(-size, followers)
    if receiver is not None:
        peaks = list(map(max, peaks, receiver.peaks_with(size, followers)))
    good_enough = max(ceiling, min(peaks))
    return max(follower for follower, peak in zip(followers, peaks, strict=True) if peak <= good_enough)


class NodeCosts:
    """One node's sequence of costs. ``levels`` has its memory, and then the level after the cost at each place."""

    def __init__(self, memory_bytes: int) -> None:
        self.places: list[Place] = []
        self.levels = [memory_bytes]
        self.peak = memory_bytes

    def insert(self, place: Place, cost: int) -> None:
        """Add a cost, which moves every later level by as much."""
        index = bisect_left(self.places, place)
        is_last = index == len(self.places)
        self.places.insert(index, place)
        self.levels[index + 1 :] = [level + cost for level in self.levels[index:]]
        self.peak = max(self.peak, self.levels[-1]) if is_last else max(self.levels)

    def peaks_with(self, cost: int, followers: list[Place]) -> list[int]:
        """The peak if ``cost`` went just before each of the ``followers``.

        Like `simulator.sequences.insertion_peaks`, this joins the highest level before a place with the highest after.
        """
        highest_before = list(accumulate(self.levels, max))
        highest_after = list(accumulate(reversed(self.levels), max))[::-1]
        indices = (bisect_left(self.places, follower) for follower in followers)
        return [max(highest_before[index], highest_after[index] + cost) for index in indices]
