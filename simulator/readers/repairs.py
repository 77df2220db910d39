"""Repair plans: one cell a row, as `bufsim design --repairs` writes them."""

from typing import NamedTuple

from simulator.errors import InputError, located
from simulator.frames.repairs import RepairCell
from simulator.limits import MAX_TRANSFERS, check_limit
from simulator.readers.text.decoding import FilePath, read_text, table_lines
from simulator.readers.text.tables import Table

COLUMNS = ("failed", "slot", "sender", "receiver", "channel")
_LAYOUT = tuple((name,) for name in COLUMNS)


class RepairRow(NamedTuple):
    """A ``cell`` of the plan for the relay ``failed``, and the line that gave it."""

    line: int
    failed: str
    cell: RepairCell


def read_repairs(path: FilePath) -> list[RepairRow]:
    """The rows in file order. There are none if no relay of the schedule has a way round it."""
    table = Table(table_lines(read_text(path), str(path)), str(path), _LAYOUT)
    if not table.has(_LAYOUT):
        raise InputError(f'the header is missing; start the file with "{",".join(COLUMNS)}"', place=str(path))
    failed, slot, sender, receiver, channel = table.columns(_LAYOUT)
    rows: list[RepairRow] = []
    for row in table:
        cells = row.cells
        with located(table.at(row)):
            cell = RepairCell(slot.whole(cells), sender.name(cells), receiver.name(cells), channel.whole(cells))
            rows.append(RepairRow(row.line, failed.name(cells), cell))
            check_limit(len(rows), MAX_TRANSFERS, "cells")
    return rows
