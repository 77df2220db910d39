"""The extra cells of one repair plan."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from itertools import count

from simulator.frames.conflicts import Occupancy, heard_above, slots_in
from simulator.frames.model import Frame
from simulator.frames.repairs import RepairCell, cells_of
from simulator.network.links import Link


class FreeCells:
    """The places that the schedule ``frame`` leaves for one plan, which moves the motes of ``moved``.

    Every cell of the schedule stays taken, since its sender may not have heard of the plan, and the relay may come
    back. Only a moved mote itself may reuse the slots in which it used to send.
    """

    def __init__(self, frame: Frame, moved: Collection[str]) -> None:
        self._frame = frame
        self.added: list[RepairCell] = []
        self.slots_of: dict[Link, list[int]] = defaultdict(list)
        self._offsets_in: dict[int, set[int]] = defaultdict(set)
        above = heard_above(frame.graph, "two_hop", list(frame.graph))
        usable = sum(1 << slot for slot in frame.usable_slots())
        # The view of each moved mote, and under None that of all others.
        self._views = {sender: Occupancy(above, frame.channels, usable) for sender in (None, *moved)}
        for cell in cells_of(frame):
            self._take(cell, hidden_from=cell.sender)

    def add(self, link: Link) -> bool:
        """Give a link one more cell, as far from its others as can be. Return whether there was a place."""
        sender, _ = link
        masks = self._views.get(sender, self._views[None]).open_slots(*link)
        open_offset = {slot: offset for offset, mask in enumerate(masks) for slot in slots_in(mask)}
        if not open_offset:
            return False
        slot = max(sorted(open_offset), key=lambda slot: self._distance(slot, self.slots_of[link]))
        # On an offset of its own, a cell cannot collide even if motes hear each other more than was known.
        own_offset = next(offset for offset in count() if offset not in self._offsets_in[slot])
        cell = RepairCell(slot, *link, own_offset if own_offset < self._frame.channels else open_offset[slot])
        self._take(cell)
        self.added.append(cell)
        return True

    def _take(self, cell: RepairCell, hidden_from: str | None = None) -> None:
        for sender, view in self._views.items():
            if sender is None or sender != hidden_from:
                view.take(cell.sender, cell.receiver, 1 << cell.slot, cell.channel)
        self.slots_of[cell.sender, cell.receiver].append(cell.slot)
        self._offsets_in[cell.slot].add(cell.channel)

    def _distance(self, slot: int, others: list[int]) -> int:
        slots = self._frame.slots
        return min((min((slot - other) % slots, (other - slot) % slots) for other in others), default=0)


def add_cells(
    free: FreeCells, fewest: Mapping[Link, int], overflow: Callable[[Link, int], float], negligible: float
) -> dict[Link, float]:
    """Add cells to the links of ``fewest``, always to the one whose sender would drop most. Return what each drops.

    ``overflow`` gives the packets that a link's sender drops with so many cells. A link gets its ``fewest`` cells, and
    then more until it drops no more than is ``negligible``, or no place is left for it.
    """

    def need(link: Link) -> tuple[bool, bool, float]:
        cells = len(free.slots_of[link])
        return cells == 0, cells < fewest[link], overflow(link, cells)

    growing = list(fewest)
    while growing:
        link = max(growing, key=need)
        _, has_too_few, dropped = need(link)
        if not (has_too_few or dropped > negligible) or not free.add(link):
            growing.remove(link)
    return {link: overflow(link, len(free.slots_of[link])) for link in fewest}
