"""`levels.summarise` in one pass over the log, without sorting it."""

import numpy as np

from simulator.arrays import NONE, Floats, Ints
from simulator.compiling import compiled, helper
from simulator.engine.levels import Relays, Summary
from simulator.engine.record import Changes

MEMO_BITS = 5
"""Each relay remembers where it listed some of its levels, so that a level that recurs adds to the same entry."""

GOLDEN_RATIO, MEMO_SHIFT = np.uint64(0x9E3779B97F4A7C15), np.uint64(64 - MEMO_BITS)  # Fibonacci hashing


def summarise(log: Changes, relays: Relays, cuts: Ints, end: int) -> Summary:
    """The summary of a log that is in the order of time."""
    count = len(relays.level)
    most, shape = len(log.node) + count, (count, len(cuts))
    lists = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most)
    summary = Summary(np.zeros(shape, np.int64), np.zeros(shape), *lists)
    memo, entry, since = np.full((count, 2**MEMO_BITS), NONE), np.full(count, NONE), np.full(count, float(cuts[0]))
    entries = compiled(_summarise)(log, relays, np.append(cuts[1:], end), memo, entry, since, summary)
    return Summary(summary.highest, summary.byte_slots, *(column[:entries] for column in lists))  # type: ignore[arg-type]


def _summarise(
    log: Changes, relays: Relays, ends: Ints, memo: Ints, entry: Ints, since: Floats, summary: Summary
) -> int:
    """``entry`` lists each relay's present level, which it has held ``since`` then. Return the number of entries."""
    entries = change = 0
    for cut in range(len(ends)):
        while change < len(log.node) and log.time[change] < ends[cut]:
            row, level, time = relays.row_of[log.node[change]], log.level[change], log.time[change]
            entries = _hold(relays, entry, since, summary, entries, row, cut, time)
            place = (np.uint64(level) * GOLDEN_RATIO) >> MEMO_SHIFT
            if memo[row, place] == NONE or summary.level[memo[row, place]] != level:
                memo[row, place] = entries
                entries = _list(summary, entries, row, level)
            entry[row], relays.level[row], relays.last_change[row] = memo[row, place], level, time
            summary.highest[row, cut] = max(summary.highest[row, cut], level)
            change += 1
        for row in range(len(entry)):
            entries = _hold(relays, entry, since, summary, entries, row, cut, float(ends[cut]))
    return entries


@helper
def _hold(
    relays: Relays, entry: Ints, since: Floats, summary: Summary, entries: int, row: int, cut: int, time: float
) -> int:
    """Count a relay's present level up to ``time``."""
    duration, level = time - since[row], relays.level[row]
    if duration > 0:
        if entry[row] == NONE:
            entry[row] = entries
            entries = _list(summary, entries, row, level)
        summary.duration[entry[row]] += duration
        summary.byte_slots[row, cut] += level * duration
        summary.highest[row, cut] = max(summary.highest[row, cut], level)
        since[row] = time
    return entries


@helper
def _list(summary: Summary, entries: int, row: int, level: int) -> int:
    summary.row[entries], summary.level[entries], summary.duration[entries] = row, level, 0.0
    return entries + 1
