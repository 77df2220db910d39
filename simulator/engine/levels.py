"""From a log of changes to how long each relay held each level.

A level holds from the slot of the transfer that sets it until the relay's next change. A stretch of the run is *cut*
wherever a window or the tail begins.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.engine.record import Changes


class Relays(NamedTuple):
    """Each node's row among the relays; and by row, what `summarise` carries from stretch to stretch."""

    row_of: Ints
    level: Ints
    last_change: Ints


class Summary(NamedTuple):
    """By row and cut, the highest level and the integral of the level; and a list of levels with their durations."""

    highest: Ints
    byte_slots: Floats
    row: Ints
    level: Ints
    duration: Floats


Summariser = Callable[[Changes, Relays, Ints, int], Summary]


def summarise(log: Changes, relays: Relays, cuts: Ints, end: int) -> Summary:
    """The summary of the stretch from the first of ``cuts`` up to ``end``."""
    return summarise_in_order(log, relays, cuts, end)[0]


def summarise_in_order(log: Changes, relays: Relays, cuts: Ints, end: int) -> tuple[Summary, Floats]:
    """`summarise`, with every level listed by row and time, and the slot at which each began."""
    (row, slot, level), first = _restated(log, relays, cuts, end)
    duration = np.diff(slot, append=end)
    duration[first[1:, 0] - 1] += end - cuts[0]  # a relay's last level lasts to the end
    highest = np.maximum.reduceat(level, first.ravel()).reshape(first.shape)
    byte_slots = np.add.reduceat(level * duration, first.ravel()).reshape(first.shape)
    return Summary(highest, byte_slots, row, level, duration), slot


def _restated(log: Changes, relays: Relays, cuts: Ints, end: int) -> tuple[Changes, Ints]:
    """The log by row, with each level restated after the changes at each cut; and where each row's cuts begin."""
    rows = np.arange(len(relays.level))
    logged_row = relays.row_of[log.node].astype(np.min_scalar_type(len(rows)))  # short integers sort in linear time
    order, counts = logged_row.argsort(kind="stable"), np.bincount(logged_row, minlength=len(rows))
    slot, level, stops = log.time[order], log.level[order], counts.cumsum()

    span = end - cuts[0]
    keys = rows.repeat(counts) * span + (slot - cuts[0]).astype(np.int64)
    cut_keys = rows[:, None] * span + (cuts - cuts[0])
    before, after = keys.searchsorted(cut_keys), keys.searchsorted(cut_keys, "right")
    del keys, order  # in a large network, a stretch has millions of changes
    changed = after > (stops - counts)[:, None]
    restated = relays.level[:, None].repeat(len(cuts), axis=1)
    restated[changed] = level[after[changed] - 1]

    last = stops[counts > 0] - 1
    relays.level[counts > 0], relays.last_change[counts > 0] = level[last], slot[last]
    slot = np.insert(slot, after.ravel(), np.tile(cuts, len(rows)))
    level = np.insert(level, after.ravel(), restated.ravel())
    first = before + np.arange(before.size).reshape(before.shape)
    return Changes(rows.repeat(counts + len(cuts)), slot, level), first
