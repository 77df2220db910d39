"""Adding up what flows send along their routes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from simulator.network.model import Flow
from simulator.network.planning.routes import Tree, pruned, sources_by_destination

Amount = TypeVar("Amount", int, float)
ARRIVED = -1


class Hops:
    """The hops that flows take: destination by destination, and nearest the destination first.

    Hop ``i`` goes from ``senders[i]`` to ``receivers[i]`` on the way to ``destinations[i]``. They are plain lists
    because all-to-all traffic has a million hops, and a search for what fits adds them up many times.
    """

    def __init__(self, flows: Sequence[Flow], trees: Mapping[str, Tree]) -> None:
        self.senders: list[str] = []
        self.receivers: list[str] = []
        self.destinations: list[str] = []
        self._onward: list[int] = []
        sources = sources_by_destination(flows)
        firsts = {}
        for destination in filter(sources.__contains__, trees):
            tree = pruned(trees[destination], sources[destination])
            index = {node: i for i, node in enumerate(tree, len(self.senders))}
            firsts[destination] = [index[source] for source in reversed(sources[destination])]
            self._onward += [index.get(next_hop, ARRIVED) for next_hop in tree.values()]
            self.senders += tree
            self.receivers += tree.values()
            self.destinations += [destination] * len(tree)
        self._first = [firsts[flow.destination].pop() for flow in flows]

    def carried(self, amounts: Iterable[Amount]) -> list[Amount]:
        """What each hop carries if each flow, in their order, sends its amount."""
        totals: list[Amount] = [0] * (len(self.senders) + 1)  # the last takes what has ARRIVED
        for hop, amount in zip(self._first, amounts, strict=True):
            totals[hop] += amount
        for hop, onward in zip(reversed(range(len(self._onward))), reversed(self._onward), strict=True):
            totals[onward] += totals[hop]
        totals.pop()
        return totals
