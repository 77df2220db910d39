"""Schedules: one transfer a row, as `bufsim run` writes them."""

import json
import re
from pathlib import Path
from typing import NamedTuple

from simulator.errors import InputError, located
from simulator.frames.model import Transfer
from simulator.limits import MAX_SLOTS, MAX_TRANSFERS, check_limit, quoted
from simulator.readers.text.columns import Column, header_key, is_number
from simulator.readers.text.decoding import FilePath, read_text
from simulator.readers.text.tables import Table

COLUMNS = ("slot", "sender", "receiver", "destination", "bytes")

_LAYOUT = (
    ("slot", "timeslot", "slotoffset"),
    ("sender", "from", "tx", "transmitter"),
    ("receiver", "to", "rx"),
    ("destination", "dest", "dst"),
    ("bytes", "size"),
)
_CELL_LAYOUT = _LAYOUT[:3]
_CHANNEL = ("channel", "channeloffset", "offset", "choff", "choffset", "chanoffset", "channeloff", "chan", "ch")
_SLOTFRAME = re.compile(r"(?:(?:slot)?frame|sf)(?:id|number|handle|length|period)?|(?:slotframe|sf)size|handle|length")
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


def read_schedule(
    path: FilePath, packet_bytes: int | None = None, *, with_channels: bool = True, notes: list[str] | None = None
) -> list[ScheduleRow]:
    """The rows of a schedule in file order, at least one. Conflicts between them are not looked for.

    With ``packet_bytes`` each row is a cell for one packet, which needs neither a size nor a destination.
    ``notes`` gains what was passed over.
    """
    table = Table(read_text(path).split("\n"), str(path), _CELL_LAYOUT)
    slot, sender, receiver = table.columns(_CELL_LAYOUT)
    destination, size = map(table.column, _LAYOUT[3:]) if table.header else table.columns(_LAYOUT)[3:]
    channel = table.column(_CHANNEL) if with_channels or table.has([("channel",)]) else None
    listed = table.column(("destinations",))
    rows: list[ScheduleRow] = []
    slotframes = {
        table.header.index(title): set[str]() for title in table.unused() if _SLOTFRAME.fullmatch(header_key(title))
    }
    for row in table:
        cells = row.cells
        with located(table.at(row)):
            if not table.header and (len(cells) != len(_LAYOUT) or not is_number(cells[0])):
                raise InputError(f"{quoted(','.join(cells))} is neither a transfer nor the full header; {_REMEDY}")
            for index, seen in slotframes.items():
                seen.update(filter(None, cells[index : index + 1]))
                if len(seen) > 1:
                    raise InputError(
                        f"{quoted(table.header[index])} is both {' and '.join(map(quoted, sorted(seen)))}, and "
                        "a schedule has one slotframe; keep the rows of one, or else remove that column"
                    )
            ends = sender.name(cells), receiver.name(cells)
            if packet_bytes is not None:
                _check_packet_size(size, cells, packet_bytes)
                names = _destinations(destination, listed, cells)
                transfer = Transfer(*ends, names[0] if len(names) == 1 else "", packet_bytes)
            elif destination is None or size is None or (listed and not destination.text(cells)):
                raise InputError(
                    f"a transfer needs one destination and its bytes; {_REMEDY}, "
                    'or if the rows are cells for whole packets, set frame.packet, like "100 B"'
                )
            else:
                names, transfer = (), Transfer(*ends, destination.name(cells), size.size_bytes(cells))
            offset = channel.whole(cells) if channel and with_channels else None
            rows.append(ScheduleRow(row.line, slot.whole(cells), transfer, offset, names))
            check_limit(rows[-1].slot + 1, MAX_SLOTS, "slots")
            check_limit(len(rows), MAX_TRANSFERS, "transfers")
    if not rows:
        raise InputError(f"there are no transfers; {_REMEDY} and add a row for each", place=str(path))
    if notes is not None:
        notes += [f"{Path(path).name}: {note}" for note in table.notes()]
    return rows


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
