"""Chaining cells along a route, so that a packet that has crossed one link finds a cell on the next at once."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

from simulator.frames.conflicts import hearing
from simulator.frames.model import Frame
from simulator.network.links import Link


def chained(frame: Frame, paths: Iterable[Sequence[Link]]) -> Frame:
    """From each path's end backwards, move every cell as close before the next link's following cell as there is room.

    A packet then leaves later and arrives no later. Other cells stay, as do those of a link that an earlier path took.
    """
    slot_of = list(frame.slot_of)
    channel_of = list(frame.channel_of)
    hears = hearing(frame.graph, frame.interference)
    cells: dict[Link, list[int]] = defaultdict(list)
    in_slot: dict[int, set[int]] = defaultdict(set)
    for index, transfer in enumerate(frame.transfers):
        cells[transfer[:2]].append(index)
        in_slot[slot_of[index]].add(index)

    def free_offset(link: Link, slot: int) -> int | None:
        """Return the lowest channel offset on which a link could have a cell in that slot, if there is any."""
        others = [(*frame.transfers[index][:2], channel_of[index]) for index in in_slot[slot]]
        has_busy_end = any(node in link for a, b, _ in others for node in (a, b))
        if has_busy_end or slot in frame.reserved:
            return None
        taken = {offset for a, b, offset in others if a in hears.get(link[1], ()) or link[0] in hears.get(b, ())}
        return next((offset for offset in range(frame.channels) if offset not in taken), None)

    placed: set[Link] = set()
    for path in paths:
        for onward, link in pairwise(reversed(path)):
            if link in placed:
                continue
            placed |= {link, onward}
            waits = {i: min((slot_of[j] - slot_of[i]) % frame.slots for j in cells[onward]) for i in cells[link]}
            for index in sorted(waits, key=waits.__getitem__):
                for slot in ((slot_of[index] + later) % frame.slots for later in range(waits[index] - 1, 0, -1)):
                    if (offset := free_offset(link, slot)) is not None:
                        in_slot[slot_of[index]].remove(index)
                        in_slot[slot].add(index)
                        slot_of[index] = slot
                        channel_of[index] = offset
                        break
    return replace(frame, slot_of=tuple(slot_of), channel_of=tuple(channel_of))
