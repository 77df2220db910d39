"""Slots for repeated daisy chains: a packet that has crossed one link finds a cell on the next link at once."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import reduce
from operator import or_

import numpy as np

from simulator.frames.channels import own_offsets
from simulator.frames.conflicts import Occupancy, heard_above
from simulator.network.model import Network
from simulator.network.planning.cells import cell_transfers
from simulator.synthesis.plan import Plan
from simulator.synthesis.site import Site

FORWARDS = 1
BACKWARDS = -1


@dataclass(frozen=True)
class ChainLayout:
    """Chains the links of the ``paths``, the most urgent first, and ``repeats`` that pattern evenly over the slotframe.

    ``tries`` pairs each link of the paths with the cells in a row that it has in each repeat. A plan has at least those
    cells, and all its others are spread evenly over the slots that are left. Repeats may overlap in time, so that a
    long route has several packets on their way at once.
    """

    paths: tuple[tuple[int, ...], ...]
    tries: tuple[tuple[int, int], ...]
    repeats: int
    is_modelled = False

    def network(self, site: Site, plan: Plan) -> Network | None:
        blank = site.routed.blank
        slotframe = _Slotframe(site, plan)
        starts = [blank.usable_slots()[0] + repeat * blank.slots // self.repeats for repeat in range(self.repeats)]
        tries = dict(self.tries)
        try:
            for path in self.paths:
                slotframe.chain(path, tries, starts)
            for link in sorted(np.flatnonzero(plan.cells).tolist(), key=lambda link: -plan.cells[link]):
                slotframe.spread(link, int(plan.cells[link]))
        except _Full:
            return None

        flows, loads = site.traffic(plan.routes)
        links, slot_of, channel_of = zip(*slotframe.cells, strict=True)
        transfers = cell_transfers((site.ends[link] for link in links), loads, site.packet_bytes)
        frame = replace(blank, transfers=transfers, loads=loads, slot_of=slot_of, channel_of=channel_of)
        return replace(site.routed, flows=flows).network(own_offsets(frame))


class _Full(Exception):
    """A link has no open slot left."""


class _Slotframe:
    """A slotframe that is being filled. ``cells`` has the link, the slot and the channel offset of each so far."""

    def __init__(self, site: Site, plan: Plan) -> None:
        blank = site.routed.blank
        nodes = dict.fromkeys(node for link in np.flatnonzero(plan.cells) for node in site.ends[link])
        usable = sum(1 << slot for slot in blank.usable_slots())
        self._site = site
        self._slots = blank.slots
        self._occupancy = Occupancy(heard_above(blank.graph, blank.interference, nodes), blank.channels, usable)
        self._chained: dict[int, list[list[int]]] = {}  # by link and repeat, its slots from the first to the last
        self.cells: list[tuple[int, int, int]] = []

    def chain(self, path: tuple[int, ...], tries: Mapping[int, int], starts: list[int]) -> None:
        """Give slots to the links of a ``path`` that have none, as close as can be to those that have.

        A path that meets no earlier one begins at the ``starts``.
        """
        anchor = next((hop for hop, link in enumerate(path) if link in self._chained), 0)
        for hop in reversed(range(anchor)):
            just_before = [row[0] - 1 for row in self._chained[path[hop + 1]]]
            self._place_rows(path[hop], tries[path[hop]], just_before, BACKWARDS)
        for hop in range(anchor, len(path)):
            if path[hop] not in self._chained:
                just_after = [row[-1] + 1 for row in self._chained[path[hop - 1]]] if hop else starts
                self._place_rows(path[hop], tries[path[hop]], just_after, FORWARDS)

    def spread(self, link: int, cells: int) -> None:
        """Bring a ``link`` up to so many ``cells``, with even gaps between the new ones."""
        chained = [slot for row in self._chained.get(link, []) for slot in row]
        missing = cells - len(chained)
        start = chained[0] if chained else 0
        for number in range(missing):
            self._take(link, start + int((number + 0.5) * self._slots / missing), FORWARDS)

    def _place_rows(self, link: int, tries: int, wanted: list[int], direction: int) -> None:
        """Give a ``link`` a row of so many ``tries`` from each ``wanted`` slot on, in that ``direction``."""
        self._chained[link] = []
        for slot in wanted:
            row = [self._take(link, slot, direction)]
            while len(row) < tries:
                row.append(self._take(link, row[-1] + direction, direction))
            self._chained[link].append(row[::direction])

    def _take(self, link: int, wanted: int, direction: int) -> int:
        """Give a ``link`` the first open slot from the ``wanted`` one on, round the slotframe, and return that slot."""
        sender, receiver = self._site.ends[link]
        by_offset = self._occupancy.open_slots(sender, receiver)
        is_open = reduce(or_, by_offset, 0)
        if not is_open:
            raise _Full
        slot = wanted % self._slots
        while not is_open >> slot & 1:
            slot = (slot + direction) % self._slots
        offset = next(offset for offset, mask in enumerate(by_offset) if mask >> slot & 1)
        self._occupancy.take(sender, receiver, 1 << slot, offset)
        self.cells.append((link, slot, offset))
        return slot
