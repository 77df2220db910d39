"""Packet traces from tables, Wireshark exports and captures, streamed in constant memory."""

import heapq
import io
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from simulator.errors import InputError, located
from simulator.limits import quoted
from simulator.readers.text.columns import SOURCE, TARGET
from simulator.readers.text.decoding import FilePath, opened, stream_lines
from simulator.readers.text.doubts import ask, rivals, unit_columns
from simulator.readers.text.notes import Notes
from simulator.readers.text.roles import StatedColumns, stated_columns
from simulator.readers.text.tables import Table
from simulator.readers.traces.captures import NO_DATA, PICOSECONDS, is_capture, read_capture
from simulator.readers.traces.clock import Clock
from simulator.units import split_quantity

REORDER_WINDOW = 4096

_LAYOUT = (
    ("time", "timestamp", "ts", "t", "arrival", "arrivaltime", "seconds", "frametimerelative", "frametimeepoch"),
    ("size", "bytes", "length", "len", "packetsize", "packetlength", "framelen"),
)
_PROTOCOL = ("protocol", "info")
_NO_DATA = re.compile(r"(?:Ack|Acknowledgement|(?:Enhanced )?Beacon(?: frame)?)(?:,|$)")
# No simulation idles for this long before its first message, so such a time was read from a clock.
_CLOCK_TIME = 10**6 * PICOSECONDS
_REMEDY = 'start the file with the header "time,size"'


class Packet(NamedTuple):
    """One message of a trace. Its ends are known only if a plain table names them."""

    time_s: float
    size_bytes: int
    source: str | None = None
    destination: str | None = None


class _Entry(NamedTuple):
    """Entries sort by time and then by ``number``, their line or packet, so that ties keep their order."""

    time_ps: int
    number: int
    size_bytes: int
    source: str | None = None
    destination: str | None = None


def read_trace(
    path: FilePath, notes: list[str] | None = None, columns: Mapping[str, str] | None = None
) -> Iterator[Packet]:
    """The packets of a file of any size, at least one, in order of time. Faults are raised as reading reaches them.

    Captures, Wireshark exports and clock times are shifted to start at 0; other tables keep their times. A packet
    may come up to `REORDER_WINDOW` places late. At the end, ``notes`` gains what was passed over or assumed.
    ``columns`` gives roles to a table's headers.
    """
    place, said = str(path), Notes()
    with opened(path) as file:
        if is_capture(file.peek(12)):
            entries = (
                _Entry(time, number, size) for number, (time, size) in enumerate(read_capture(file, place, said), 1)
            )
            yield from _packets(_sorted(entries, f"{place}: packet "), place, from_zero=True)
        else:
            yield from _table_packets(file, place, said, stated_columns("trace", columns))
    if notes is not None:
        notes += [f"{Path(path).name}: {note}" for note in said.lines()]


def _packets(entries: Iterable[_Entry], place: str, from_zero: bool) -> Iterator[Packet]:
    origin = None
    for time, _, size_bytes, source, destination in entries:
        if origin is None:
            origin = time if from_zero or not 0 <= time < _CLOCK_TIME else 0
        yield Packet((time - origin) / PICOSECONDS, size_bytes, source, destination)
    if origin is None:
        raise InputError(
            "there are no packets; use a capture, or a table with a time and a size in each row", place=place
        )


def _sorted(entries: Iterable[_Entry], place_prefix: str) -> Iterator[_Entry]:
    waiting: list[_Entry] = []
    released = None
    for entry in entries:
        if released is not None and entry < released:
            raise InputError(
                f"this packet is earlier than over {REORDER_WINDOW:,} before it; "
                'sort the file by time ("reordercap" sorts captures)',
                place=f"{place_prefix}{entry.number}",
            )
        if len(waiting) < REORDER_WINDOW:
            heapq.heappush(waiting, entry)
        else:
            released = heapq.heappushpop(waiting, entry)
            yield released
    yield from sorted(waiting)


def _table_packets(file: io.BufferedReader, place: str, notes: Notes, stated: StatedColumns) -> Iterator[Packet]:
    table = Table(stream_lines(file, place), place, _LAYOUT, stated=stated)
    time, size = table.columns(_LAYOUT)
    # Wireshark's Source and Destination are addresses, not nodes.
    wireshark = size.key == "framelen" or (size.key == "length" and (table.has([("no",)]) or table.has([_PROTOCOL])))
    source = table.column(SOURCE) if not wireshark or table.states("source") else None
    destination = table.column(TARGET) if not wireshark or table.states("destination") else None
    if not wireshark:
        ask(table, rivals(table, size, _LAYOUT[1]) | unit_columns(table))
    with located(f"{place}: the column {quoted(time.title)}"):
        clock = Clock(time, [time.text(row.cells) for row in table.sample], notes)
    info = table.column(("info", "wscolinfo")) if wireshark else None
    notes.say(*() if wireshark else table.notes())

    def entries() -> Iterator[_Entry]:
        for line, cells in table:
            try:
                if not table.header and (len(cells) != 2 or not split_quantity(cells[0])[0]):
                    raise InputError(f"{quoted(','.join(cells))} is not a time and a size; {_REMEDY}")
                if info and _NO_DATA.match(info.text(cells)):
                    notes.count(NO_DATA, f"line {line}")
                    continue
                ends = [end.name(cells) if end and end.text(cells) else None for end in (source, destination)]
                entry = _Entry(clock.picoseconds(cells), line, size.size_bytes(cells), *ends)
            except InputError:
                with located(f"{place}:{line}"):
                    raise
            yield entry

    from_zero = wireshark or any(":" in time.text(row.cells) for row in table.sample[:1])
    yield from _packets(_sorted(_refusing_gaps(entries(), place), f"{place}:"), place, from_zero)


def _refusing_gaps(entries: Iterable[_Entry], place: str) -> Iterator[_Entry]:
    """Stop at a column of gaps between packets, which sorting would quietly turn into one burst."""
    previous, falls = None, 0
    for steps, entry in enumerate(entries):
        falls += previous is not None and entry.time_ps < previous
        if falls >= 10 and 3 * falls > steps:
            raise InputError(
                f"the time has fallen in {falls} of {steps} steps, as gaps between packets do; "
                "give times since the start, and sort the rows by them",
                place=f"{place}:{entry.number}",
            )
        previous = entry.time_ps
        yield entry
