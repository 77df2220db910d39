"""The policy ``chain``: a daisy chain, as in the Low Latency Scheduling Function of Chang et al. (2016).

From the deepest source first, each packet gets a transfer on every link of its route, in slots that follow one another.
docs/policies.md says how that is adapted to spare room, to unequal transfers and to tight frames.
"""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Iterator

import numpy as np

from simulator.arrays import NONE, Ints, full
from simulator.frames.conflicts import Occupancy, heard_above
from simulator.frames.model import Frame, Hop
from simulator.policies.even import GOLDEN_RATIO
from simulator.policies.kernels.nearest import place_nearest
from simulator.policies.kernels.problem import (
    Placement,
    placed_frame,
    planning_slots,
    problem_of,
    slots_by_mean,
)
from simulator.policies.kernels.spacing import SLOTS_PER_TRANSFER

Chain = tuple[list[int], int]
"""Transfers in the order of a route, and the transfer of an earlier chain that takes its packet on, or NONE."""


def place(frame: Frame, rng: np.random.Generator) -> Frame:
    """It looks at no queue, and fits whenever the given frame does. A heuristic."""
    if not frame.transfers:
        return frame
    slots = planning_slots(frame, SLOTS_PER_TRANSFER)
    placed = _Placed(frame, len(slots))
    for chain, onward in _chains(frame):
        placed.add(chain, onward)
    if placed.all_fit:
        return placed_frame(frame, slots, Placement(placed.slot_of, placed.channel_of))
    problem, wanted = problem_of(frame, len(slots), queues=False), placed.slot_of
    placement = place_nearest(problem, np.array(placed.order), wanted, full(len(wanted), 1), rng)
    return placed_frame(frame, slots, placement or slots_by_mean(frame, wanted))


def _chains(frame: Frame) -> Iterator[Chain]:
    """Each transfer once. A link's cells serve its destinations in proportion to their loads."""
    hops: dict[tuple[str, str], list[Hop]] = defaultdict(list)
    for hop in frame.routes:
        hops[hop[:2]].append(hop)
    own: dict[Hop, deque[int]] = defaultdict(deque)
    for index, transfer in enumerate(frame.transfers):
        if frame.packet_bytes is None:
            own[Hop(*transfer[:3])].append(index)
        else:
            own[max(hops[transfer[:2]], key=lambda hop: frame.loads[hop] / (len(own[hop]) + 0.5))].append(index)
    leaving: dict[tuple[str, str], list[Hop]] = defaultdict(list)
    for hop in frame.routes:
        leaving[hop.sender, hop.destination].append(hop)
    depth: dict[Hop, int] = {}
    for hop in frame.routes:
        way = [hop]
        while way[-1] not in depth and way[-1].receiver != hop.destination:
            way.append(leaving[way[-1].receiver, hop.destination][0])
        depth |= {each: number for number, each in enumerate(reversed(way), depth.get(way[-1], 0))}

    used: dict[tuple[str, str], deque[int]] = defaultdict(deque)  # by link
    for first in sorted(frame.routes, key=depth.__getitem__, reverse=True):
        while own[first]:
            chain, hop, onward = [], first, NONE
            while own[hop]:
                chain.append(own[hop].popleft())
                used[hop[:2]].append(chain[-1])
                if hop.receiver == hop.destination:
                    break
                hop = max(leaving[hop.receiver, hop.destination], key=lambda each: len(own[each]))
            else:  # the next link has no transfer left, so its packets take turns to share one
                if taken := used[hop[:2]]:
                    onward = taken[0]
                    taken.rotate(-1)
            yield chain, onward


class _Placed:
    """A transfer that found no room keeps the slot that it wanted."""

    def __init__(self, frame: Frame, slots: int) -> None:
        self._links, self._slots = [transfer[:2] for transfer in frame.transfers], slots
        above = heard_above(
            frame.graph, frame.interference, dict.fromkeys(node for link in self._links for node in link)
        )
        self._air = Occupancy(above, frame.channels, (1 << slots) - 1)
        self.slot_of: Ints = full(len(self._links), NONE)
        self.channel_of: Ints = full(len(self._links))
        self.order: list[int] = []
        self.all_fit, self._chains = True, 0

    def add(self, chain: list[int], onward: int) -> None:
        """It ends just before the ``onward`` transfer, or else at a slot that spreads the chains over the frame."""
        self._chains += 1
        if onward != NONE and self.slot_of[onward] != NONE:
            end = int(self.slot_of[onward]) - 1
        else:
            end = math.floor(self._chains * GOLDEN_RATIO % 1 * self._slots)
            whole = (1 << self._slots) - 1
            for back, transfer in enumerate(reversed(chain)):
                mask, turn = sum(self._air.open_slots(*self._links[transfer])), back % self._slots
                whole &= mask << turn | mask >> self._slots - turn
            end = self._latest(whole, end)
        for transfer in reversed(chain):
            masks = self._air.open_slots(*self._links[transfer])
            slot = self.slot_of[transfer] = self._latest(sum(masks), end % self._slots)
            if any(masks):
                channel = self.channel_of[transfer] = next(n for n, mask in enumerate(masks) if mask >> slot & 1)
                self._air.take(*self._links[transfer], 1 << slot, channel)
            self.all_fit, end = self.all_fit and any(masks), slot - 1
            self.order.append(transfer)

    @staticmethod
    def _latest(mask: int, slot: int) -> int:
        """The mask's last slot up to this one, round the frame; or this one if it has none."""
        return ((mask & (2 << slot) - 1) or mask or 1 << slot).bit_length() - 1
