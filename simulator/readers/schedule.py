"""Schedules: one transfer a row, as `bufsim run` writes them."""

import json
import re
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from simulator.errors import InputError, located
from simulator.frames.model import Transfer
from simulator.limits import MAX_SLOTS, MAX_TRANSFERS, check_limit, quoted
from simulator.readers.schedule_doubts import UnknownCellColumns, other_receivers
from simulator.readers.text.columns import SOURCE, TARGET, Column, header_key, is_number
from simulator.readers.text.decoding import FilePath, read_text, table_lines
from simulator.readers.text.doubts import ask, could_both_be, differs, rivals, unit_columns
from simulator.readers.text.roles import stated_columns
from simulator.readers.text.tables import Table

COLUMNS = ("slot", "sender", "receiver", "destination", "bytes")

_SLOT = ("slot", "timeslot", "slotoffset")
_SENDER = ("sender", "from", "tx", "transmitter")
_RECEIVER = ("receiver", "to", "rx")
_DESTINATION = ("destination", "dest", "dst")
_BYTES = ("bytes", "size")
# "src" and "dst" are the ends of a route beside a sender and a receiver, and the ends of the link without those.
_CELL_LAYOUT = (_SLOT, (*_SENDER, *SOURCE), (*_RECEIVER, *TARGET))
_CHANNEL = ("channel", "channeloffset", "offset", "choff", "choffset", "chanoffset", "channeloff", "chan", "ch")
_SLOTFRAME = re.compile(r"(?:\w*frame|sf)(?:id|number|handle|length|period)?|(?:slotframe|sf)size|handle|length")
_ROW = re.compile(r"^(?![ \t]*[#%])[^\n\d]*+\d", re.MULTILINE)  # a line that has a number, and is no comment
_MOST_TITLES = 50
_REMEDY = f'start the file with the header "{",".join(COLUMNS)}"'


class ScheduleRow(NamedTuple):
    """A transfer, its slot and the line that gave it.

    ``channel`` is None in a file without channels. ``destinations`` are all that a cell's row names, perhaps none.
    """

    line: int
    slot: int
    transfer: Transfer
    channel: int | None = None
    destinations: tuple[str, ...] = ()


class _Columns(NamedTuple):
    """The columns that are read. ``listed`` has several destinations, and each of ``slotframes`` must not vary."""

    slot: Column
    sender: Column
    receiver: Column
    destination: Column | None
    size: Column | None
    channel: Column | None
    listed: Column | None
    slotframes: list[Column]


def read_schedule(
    path: FilePath,
    packet_bytes: int | None = None,
    *,
    with_channels: bool = True,
    notes: list[str] | None = None,
    columns: Mapping[str, str] | None = None,
) -> list[ScheduleRow]:
    """The rows of a schedule in file order, at least one. Conflicts between them are not looked for.

    With ``packet_bytes`` each row is a cell for one packet, which needs neither a size nor a destination.
    ``notes`` gains what was passed over, and ``columns`` gives roles to the table's headers.
    """
    table = Table(_lines(path), str(path), _CELL_LAYOUT, stated=stated_columns("schedule", columns))
    read = _columns(table, with_channels)
    unknown = UnknownCellColumns(table)
    slotframes: dict[Column, str] = {}
    rows: list[ScheduleRow] = []
    for row in table:
        cells = row.cells
        with located(table.at(row)):
            if not table.header and (len(cells) != len(COLUMNS) or not is_number(cells[0])):
                raise InputError(
                    f"{quoted(','.join(cells))} is neither a transfer nor the full header; {_REMEDY}, or say which "
                    "columns are the slot, the sender and the receiver under columns.schedule"
                )
            for column in read.slotframes:
                _check_one_slotframe(column, cells, slotframes)
            transfer, destinations = _transfer(read, cells, packet_bytes)
            offset = read.channel.whole(cells) if read.channel and with_channels else None
            slot = read.slot.whole(cells)
            check_limit(slot + 1, MAX_SLOTS, "slots")
            rows.append(ScheduleRow(row.line, slot, transfer, offset, destinations))
            check_limit(len(rows), MAX_TRANSFERS, "transfers")
        unknown.see(row, slot, transfer[:2])
    if not rows:
        raise InputError(f"there are no transfers; {_REMEDY} and add a row for each", place=str(path))
    ask(table, unknown.doubts())
    if notes is not None:
        notes += [f"{Path(path).name}: {note}" for note in table.notes()]
    return rows


def _lines(path: FilePath) -> Iterator[str]:
    """The lines of a schedule. One with far too many transfers is refused before any of them is kept."""
    text = read_text(path)
    lines = table_lines(text, str(path))
    if (
        text.count("\n") > MAX_TRANSFERS
        and (rows := sum(1 for _ in _ROW.finditer(text))) > MAX_TRANSFERS + _MOST_TITLES
    ):
        with located(str(path)):
            check_limit(rows, MAX_TRANSFERS, "transfers")
    return lines


def _columns(table: Table, with_channels: bool) -> _Columns:
    """Give the columns their roles, and ask about those that compete for one."""
    slot, sender, receiver = table.columns(_CELL_LAYOUT)
    if not table.header:
        destination, size = table.column_at(3, "destination"), table.column_at(4, "bytes")
        return _Columns(slot, sender, receiver, destination, size, None, None, [])
    names_the_link = receiver.key in _RECEIVER or table.is_stated(receiver)
    read = _Columns(
        slot,
        sender,
        receiver,
        table.column(_DESTINATION) if names_the_link or table.states("destination") else None,
        table.column(_BYTES),
        table.column(_CHANNEL),
        table.column(("destinations",)),
        table.stated_as("slotframe"),
    )
    for column in table.open_columns():
        if _SLOTFRAME.fullmatch(header_key(column.title)):
            read.slotframes.append(table.take(column, "slotframe"))
    doubts = rivals(table, slot, _SLOT) | unit_columns(table)
    if not names_the_link:
        doubts |= other_receivers(table, sender, receiver)
    if read.channel and with_channels and not table.is_stated(read.channel):
        # Even the header "channel" settles nothing here: beside an offset, it is the radio's channel.
        others = [column for column in table.open_columns() if column.key in _CHANNEL]
        for column in (other for other in others if differs(table, read.channel, other)):
            doubts[column.index] = could_both_be(read.channel, column, "channel")
    ask(table, doubts)
    return read


def _check_one_slotframe(column: Column, cells: list[str], first_values: dict[Column, str]) -> None:
    """Refuse a row whose slotframe is not that of the rows above, which ``first_values`` keeps for each column."""
    if (text := column.text(cells)) and (first := first_values.setdefault(column, text)) != text:
        raise InputError(
            f"{quoted(column.title)} is both {quoted(first)} and {quoted(text)}, and a schedule has one slotframe; "
            'keep the rows of one, or if the column means something else, give it the role "ignore" under '
            "columns.schedule"
        )


def _transfer(read: _Columns, cells: list[str], packet_bytes: int | None) -> tuple[Transfer, tuple[str, ...]]:
    """A row's transfer, and in the packet model all the destinations that the row names."""
    # Many rows name the same few nodes, and would otherwise each keep their own copies of the names.
    ends = sys.intern(read.sender.name(cells)), sys.intern(read.receiver.name(cells))
    if packet_bytes is not None:
        _check_packet_size(read.size, cells, packet_bytes)
        names = _destinations(read.destination, read.listed, cells)
        return Transfer(*ends, names[0] if len(names) == 1 else "", packet_bytes), names
    if read.destination is None or read.size is None or (read.listed and not read.destination.text(cells)):
        raise InputError(
            f"a transfer needs one destination and its bytes; {_REMEDY}, "
            'or if the rows are cells for whole packets, set frame.packet, like "100 B"'
        )
    return Transfer(*ends, sys.intern(read.destination.name(cells)), read.size.size_bytes(cells)), ()


def _check_packet_size(column: Column | None, cells: list[str], packet_bytes: int) -> None:
    if column and column.text(cells) and (size := column.size_bytes(cells)) != packet_bytes:
        raise InputError(
            f"the cell has {size:,} bytes, but a packet has {packet_bytes:,}; "
            f"change frame.packet, or remove the column {quoted(column.title)} to make each row one packet"
        )


def _destinations(single: Column | None, listed: Column | None, cells: list[str]) -> tuple[str, ...]:
    names = [single.name(cells)] if single and single.text(cells) else []
    if listed and (text := listed.text(cells)):
        try:
            several = json.loads(text, parse_int=str, parse_float=str)
        except (ValueError, RecursionError):
            several = None
        if not isinstance(several, list) or not all(isinstance(name, str) for name in several):
            raise InputError(f'the destinations {quoted(text)} are not a JSON list of names; write ["a", "b"]')
        names += several
    return tuple(dict.fromkeys(names))
