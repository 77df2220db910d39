"""The signs that a column of a schedule, which is not read, could change its cells.

The usual such column tells several slotframes apart, by their handles or their lengths. Merged into one slotframe,
their cells would come round at the wrong rate.
"""

from collections import Counter

from simulator.limits import quoted
from simulator.readers.text.cells import Row
from simulator.readers.text.columns import Column, is_count
from simulator.readers.text.doubts import Doubts, Groups, first_values, numbers_the_rows, unknown_columns
from simulator.readers.text.tables import Table
from simulator.units import parse_float

# Schedulers often say why they placed a cell, which does not change what the cell does.
_HARMLESS = ("flow", "hop", "hops", "depth", "rank", "priority", "load", "name", "try", "retry", "attempt")
_MOST_SLOTFRAMES = 8  # Orchestra has up to four, and Contiki-NG makes room for five


class UnknownCellColumns:
    """Watches the unknown columns of a schedule, row by row."""

    def __init__(self, table: Table) -> None:
        unknown = [column for column in unknown_columns(table, _HARMLESS) if not numbers_the_rows(table, column)]
        self._by_cell = Groups(unknown)
        self._by_link = Groups(unknown)
        self._few_values = {column: Counter[str]() for column in unknown if not column.unit}
        self._above_its_slots = set(self._few_values)

    def see(self, row: Row, slot: int, link: tuple[str, str]) -> None:
        """Take in a row, with the slot and the sender and the receiver that were read from it."""
        self._by_cell.see(row, (slot, frozenset(link)), "cell")
        self._by_link.see(row, link, "link")
        for column, rows_by_value in list(self._few_values.items()):
            if not column.has_value(row.cells):
                continue
            text = column.text(row.cells)
            rows_by_value[text] += 1
            if not is_count(text) or parse_float(text, column.decimal_mark or ".") <= slot:
                self._above_its_slots.discard(column)
            if len(rows_by_value) > _MOST_SLOTFRAMES:
                del self._few_values[column]

    def doubts(self) -> Doubts:
        """The doubtful columns, once every row has been seen."""
        doubts = dict(self._by_cell.doubts)
        for column, rows_by_value in self._few_values.items():
            if len(rows_by_value) > 1 and (reason := self._reason(column, rows_by_value)):
                doubts.setdefault(column.index, reason)
        return doubts

    def _reason(self, column: Column, rows_by_value: Counter[str]) -> str | None:
        """Why a column with a few different values is doubtful, if it is."""
        has_values = f"{quoted(column.title)} is both {' and '.join(map(quoted, list(rows_by_value)[:2]))}"
        if column in self._above_its_slots:
            return f"{has_values}, which could be the lengths of different slotframes"
        if max(rows_by_value.values()) == 1:
            return None  # a value that no two rows share names a row, and no group of rows
        if all(map(is_count, rows_by_value)):
            return f"{has_values}, which could number different slotframes or channel offsets"
        return self._by_link.doubts.get(column.index)


def other_receivers(table: Table, sender: Column, receiver: Column) -> Doubts:
    """Unknown columns that name nodes. Beside one, a column such as ``dst`` may be where the packet ends up."""
    nodes = {*first_values(table, sender), *first_values(table, receiver)}
    return {
        column.index: f"{quoted(column.title)} names nodes, so it and {quoted(receiver.title)} could be the receiver"
        for column in unknown_columns(table)
        if (values := first_values(table, column)) and nodes.issuperset(values) and not numbers_the_rows(table, column)
    }
