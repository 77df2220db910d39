"""Quick beacons while the network forms, and how long motes then take to join."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from simulator.arrays import Floats
from simulator.frames.links import directed_delivery
from simulator.frames.model import Frame
from simulator.frames.repairs import RepairPlan
from simulator.network.analysis.control import beacon_period_s

BEACONS_A_SECOND, MOST_BEACON_CELLS = 4, 16
QUICK_FOR_S = 600
"""A mote beacons quickly for so long after the last of its followers must have begun to look for it. Then its beacon
cells go, and it beacons slowly in the shared cell."""

SLOTS_TO_TRY = 32
DRAWS = 200


class Joining(NamedTuple):
    """``cells`` has the slot and the offset of each mote's beacon cells, and ``period_s`` is that of the slow beacons.

    ``times_s`` has random draws of when each mote joins, if all are switched on together. ``listening_s`` has the part
    of that time in which the mote, and those before it, listened to a time source that was beaconing.
    """

    cells: dict[str, list[tuple[int, int]]]
    period_s: int
    times_s: dict[str, Floats]
    listening_s: dict[str, Floats]

    def last_s(self, share: float) -> float:
        """By when all have joined, in that share of the draws."""
        return float(np.quantile(np.max(list(self.times_s.values()), axis=0), share))


def plan_joining(
    frame: Frame,
    frame_s: float,
    shared_slots: tuple[int, ...],
    channels: int,
    sources: Mapping[str, str | None],
    plans: Sequence[RepairPlan],
) -> Joining:
    """``sources`` has each mote's time source, which comes before it."""
    followers: dict[str, set[str]] = defaultdict(set)
    for mote, source in sources.items():
        if source is not None:
            followers[source].add(mote)
    period_s = beacon_period_s(frame, frame_s, len(shared_slots), followers)
    # An orphan may hear nobody but its new next hop, so that mote beacons quickly too after it has joined.
    for cell in (cell for plan in plans for cell in plan.cells):
        followers[cell.receiver].add(cell.sender)
    count = min(MOST_BEACON_CELLS, math.ceil(BEACONS_A_SECOND * frame_s))
    # The plans together may take every offset of the schedule in every slot, so beacons may then use any other.
    offsets = range(channels if plans else max(frame.channel_of) + 1)
    cells = _beacon_cells(frame, plans, shared_slots, offsets, followers, count)

    rng = np.random.default_rng(0)
    times_s: dict[str, Floats] = {}
    listening_s: dict[str, Floats] = {}
    for mote, source in sources.items():
        if source is None:
            times_s[mote] = np.zeros(DRAWS)
            listening_s[mote] = np.zeros(DRAWS)
            continue
        # A mote scans one channel at a time, and waits for up to a slow period before its own first beacon.
        tries = rng.exponential(channels / max(directed_delivery(frame.graph, source, mote), 1e-3), DRAWS)
        rate = max(len(cells[source]) / frame_s, 1 / period_s)
        quick = np.minimum(tries, rate * QUICK_FOR_S)
        first = rng.uniform(0, period_s if sources[source] else 0, DRAWS)
        own_s = quick / rate + (tries - quick) * period_s
        times_s[mote] = times_s[source] + first + own_s
        listening_s[mote] = listening_s[source] + own_s
    return Joining(cells, period_s, times_s, listening_s)


def _beacon_cells(
    frame: Frame,
    plans: Sequence[RepairPlan],
    shared_slots: tuple[int, ...],
    offsets: range,
    followers: Mapping[str, set[str]],
    count: int,
) -> dict[str, list[tuple[int, int]]]:
    """Up to so many for each mote that has followers, evenly spread, and if possible where no link has a cell.

    No end of a link hears a beacon in its cell, and no follower hears two at once. That holds for the links of all
    ``plans`` too. A mote may beacon in a slot that a plan needs it for, and stops while that plan is awake.
    """
    graph = frame.graph
    ends: dict[tuple[int, int], set[str]] = defaultdict(set)
    beaconing: dict[tuple[int, int], list[str]] = defaultdict(list)
    for slot, offset, transfer in zip(frame.slot_of, frame.channel_of, frame.transfers, strict=True):
        ends[slot, offset].update(transfer[:2])
    repair_ends: dict[tuple[int, int], set[str]] = defaultdict(set)
    for cell in (cell for plan in plans for cell in plan.cells):
        repair_ends[cell.slot, cell.channel].update((cell.sender, cell.receiver))

    def is_free(mote: str, slot: int, offset: int) -> bool:
        return (
            slot not in shared_slots
            and not any(mote in ends[slot, each] for each in offsets)
            and not any(end in graph[mote] for end in ends[slot, offset] | repair_ends[slot, offset])
            and not any(
                follower in graph[heard]
                for other in beaconing[slot, offset]
                for heard, source in ((mote, other), (other, mote))
                for follower in followers[source]
            )
        )

    cells: dict[str, list[tuple[int, int]]] = {mote: [] for mote in followers}
    for mote in followers:
        for part in np.array_split(np.arange(frame.slots), count):
            places = ((slot, offset) for slot in part[:SLOTS_TO_TRY].tolist() for offset in offsets)
            by_use = sorted(places, key=lambda place: len(ends[place]))
            if place := next((place for place in by_use if is_free(mote, *place)), None):
                cells[mote].append(place)
                beaconing[place].append(mote)
    return cells
