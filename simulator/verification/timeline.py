"""Putting a log's lines in the order in which they were printed, whatever their order in the file.

Each line has the network's time and the count of the packets that its mote has printed. Those give the order, unless
the coordinator has started again, and the network's time with it. Only then does the order in the file matter.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Ints, Records
from simulator.errors import InputError
from simulator.readers.mote_log import NOBODY

EPOCH = 2**32
"""The slots after which a line's times wrap. Where the coordinator has started again, so many are added."""

DISORDER_SLOTS = 1000
"""A line's times may lie up to so many slots after its printing, since the clocks of two motes differ a little."""

WRAP = 2**16
"""The count of printed lines wraps here, as most of a mote's counters do."""

_JITTER_LINES = 8  # a clock that is set back can put a line before so many that were printed earlier
_MOST_RUNS = 200  # a file in which the time falls back more often has been sorted or shuffled
_FEWEST_LINES = 10  # fewer lines between two falls of the time are out of place, or too few to measure anything


@dataclass(frozen=True)
class Timeline:
    """Each line of a log once, mote by mote in the order of printing.

    ``places`` are the lines' places among the ``records``, which are not copied. ``printed`` is the time of each, and
    ``missing`` counts the lines of packets up to it that were printed and are not in the log. ``blind`` has the first
    and the last slot of each gap that is too long to count its lines.
    """

    records: Records
    places: Ints
    printed: Ints
    missing: Ints
    blind: list[tuple[int, int]]

    def __getitem__(self, field: str) -> Ints:
        """Return a field of every line, in the few bytes that the log has for it."""
        values: Ints = self.records[field][self.places]
        return values

    def time(self, field: str) -> Ints:
        """Return a field that holds a slot, on the scale of ``printed``, where times only grow."""
        age = (self.printed - self[field] + DISORDER_SLOTS) % EPOCH - DISORDER_SLOTS
        times: Ints = self.printed - age
        return times


def timeline(records: Records) -> Timeline:
    """Order the lines of a log. Raise `InputError` if that needs their order in the file, and it has been changed."""
    places = []
    printed = []
    missing = []
    blind = []
    for printer in np.unique(records["printer"]):
        for number, epoch in enumerate(_epochs(records, np.flatnonzero(records["printer"] == printer))):
            times = records["printed"][epoch].astype(np.int64) + number * EPOCH
            gaps, uncounted = _gaps(records, epoch)
            places.append(epoch)
            printed.append(times)
            missing.append(gaps)
            blind += [(int(times[line - 1]), int(times[line])) for line in uncounted]
    return Timeline(records, np.concatenate(places), np.concatenate(printed), np.concatenate(missing).cumsum(), blind)


def _epochs(records: Records, in_file: Ints) -> list[Ints]:
    """Return the places of one mote's lines, in the order of printing, for each start of the coordinator."""
    whole = _in_order(records, in_file)
    if _is_one_epoch(records, whole):
        return [whole]
    steps = np.diff(records["printed"][in_file].astype(np.int64))
    is_reversed = np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0)
    if is_reversed:
        in_file = in_file[::-1]
        steps = -steps[::-1]
    sessions = records["printer_session"][in_file]
    has_rebooted = sessions[1:] != sessions[:-1]
    # A coordinator's session may be the same at each boot, so a long step back in time counts too.
    falls = np.flatnonzero((has_rebooted & (steps < 0)) | (steps < -DISORDER_SLOTS)) + 1
    if len(falls) > _MOST_RUNS:
        raise _order_is_lost()
    epochs: list[Ints] = []
    for run in np.split(in_file, falls):
        if len(run) < _FEWEST_LINES:
            continue
        if epochs and _is_one_epoch(records, joined := _in_order(records, np.concatenate([epochs[-1], run]))):
            epochs[-1] = joined  # the time fell back only because some lines are out of place
        else:
            epochs.append(_in_order(records, run))
    if not epochs or not all(_is_one_epoch(records, epoch) for epoch in epochs):
        raise _order_is_lost()
    return epochs


def _order_is_lost() -> InputError:
    return InputError(
        "the network's time starts more than once in this log, as when the coordinator reboots or several runs are "
        "joined, and the lines are not in the order of their printing, so the runs cannot be told apart; "
        "give the log as it was recorded, or only the lines of one run"
    )


def _in_order(records: Records, places: Ints) -> Ints:
    """Return the ``places`` by time and, within a slot, by the count of lines. A line that is repeated comes once."""
    places = places[np.lexsort((records["crc"][places], records["printed"][places]))]
    times = records["printed"][places]
    counts = records["lines"][places]
    # The count may wrap within a slot, so it is compared by its signed distance from that of the slot's first line.
    later = (counts - counts[np.searchsorted(times, times)]).astype(np.int16)
    is_status = records["flow"][places] == NOBODY  # it has the count of the packet before it
    places = places[np.lexsort((is_status, later, times))]
    is_new = np.zeros(len(places) - 1, bool)
    for field in ("printed", "lines", "flow", "crc"):
        values = records[field][places]
        is_new |= values[1:] != values[:-1]
    ordered: Ints = places[np.append(True, is_new)]
    return ordered


def _is_one_epoch(records: Records, places: Ints) -> bool:
    """Return whether lines, which are in order of time, can all stem from one start of the coordinator."""
    sessions = records["printer_session"][places]
    is_same_session = sessions[1:] == sessions[:-1]
    # A mote receives at most one packet a slot, so between such lines its count cannot have come round again.
    is_close = np.diff(records["printed"][places]) < WRAP // 2
    gains = np.diff(records["lines"][places]).astype(np.int16)
    is_packet = records["flow"][places] != NOBODY
    counts_twice = (gains == 0) & is_packet[1:] & is_packet[:-1]
    if np.any(is_same_session & is_close & (counts_twice | (gains < -_JITTER_LINES))):
        return False
    return not _sessions_overlap(records, places)


def _sessions_overlap(records: Records, places: Ints) -> bool:
    """Return whether some mote still reports in one session well after it has joined for another."""
    # A packet that has waited in a queue while the coordinator rebooted still has the old time, and shows nothing.
    places = places[records["reported"][places] <= records["printed"][places].astype(np.int64) + DISORDER_SLOTS]
    keys = records["node"][places].astype(np.int64) * EPOCH + records["joined"][places]
    sessions = np.unique(keys)
    last_reports = np.zeros(len(sessions), records["reported"].dtype)
    np.maximum.at(last_reports, np.searchsorted(sessions, keys), records["reported"][places])
    nodes, joins = np.divmod(sessions, EPOCH)
    return bool(np.any((nodes[1:] == nodes[:-1]) & (last_reports[:-1] > joins[1:] + DISORDER_SLOTS)))


def _gaps(records: Records, places: Ints) -> tuple[Ints, Ints]:
    """Return how many lines of packets are missing before each line, and the lines before which nobody can tell."""
    sessions = records["printer_session"][places]
    is_same_session = sessions[1:] == sessions[:-1]
    pauses = np.diff(records["printed"][places])
    gains = forward(np.diff(records["lines"][places]))
    is_close = is_same_session & (pauses < WRAP // 2)
    lines_a_slot = gains[is_close].sum() / max(1, pauses[is_close].sum())
    # At the usual rate, the count may have wrapped in such a pause.
    is_blind = is_same_session & ~is_close & (pauses * lines_a_slot > WRAP // 4)
    gains -= records["flow"][places[1:]] != NOBODY
    gains[~is_same_session | is_blind] = 0
    return np.append(0, gains), np.flatnonzero(is_blind) + 1


def forward(differences: Ints) -> Ints:
    """Return what a counter gained, given differences that have wrapped in the counter's own unsigned type.

    A gain just short of a whole wrap is a small step back, between two values that were taken in the same slot.

    >>> forward(np.diff(np.array([65_530, 4, 2], np.uint16))).tolist()
    [10, -2]
    """
    wrap = 256**differences.itemsize
    gains = differences.astype(np.int64)
    gains[gains > wrap - 256] -= wrap
    return gains
