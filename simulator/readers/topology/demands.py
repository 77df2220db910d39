"""Demand matrices: from SNDlib and TopoHub files, and from tables in long or square form."""

from collections.abc import Mapping

from simulator.errors import InputError, located
from simulator.limits import quoted
from simulator.readers.text.columns import SOURCE, TARGET, Column, is_missing, is_number, split_header
from simulator.readers.text.decoding import FilePath, read_text, table_lines
from simulator.readers.text.doubts import Groups, ask, numbers_the_rows, rivals, unit_columns, unknown_columns
from simulator.readers.text.matrix import Matrix, bare_matrix, is_zero, named_matrix
from simulator.readers.text.notes import Notes
from simulator.readers.text.roles import stated_columns
from simulator.readers.text.tables import Table
from simulator.readers.topology.builder import DemandList, TopologyBuilder
from simulator.readers.topology.graph_files import read_graph_file
from simulator.readers.topology.model import Demand
from simulator.units import is_rate_unit, parse_float, split_quantity

__all__ = ["Demand", "read_demands"]

_VALUE = (
    "demand",
    "demandvalue",
    "rate",
    "traffic",
    "value",
    "volume",
    "load",
    "bandwidth",
    "amount",
    "weight",
    "bw",
    "throughput",
)
_CORNERS = ("fromto", "srcdst", "srcdest", "sourcetarget", "sourcedestination")
_FORMS = 'head the columns "source,destination,demand", or name the nodes above and beside a square matrix'


def read_demands(path: FilePath, columns: Mapping[str, str] | None = None) -> tuple[list[Demand], list[str]]:
    """The demands of a file, at least one, and notes on what was merged or ignored.

    Every demand is above 0 and joins two different nodes, and no ordered pair comes twice. ``columns`` gives
    roles to a table's headers.
    """
    text, place = read_text(path), str(path)
    builder = TopologyBuilder(place, ignore=("rate", "delivery"))
    demands, notes = builder.demands, builder.notes
    if not read_graph_file(text, place, builder):
        stated = stated_columns("matrix", columns)
        table = Table(table_lines(text, place), place, (SOURCE, TARGET), trailing_comments=True, stated=stated)
        _read_table(table, demands, notes)
    if found := demands.finish():
        return found, notes.lines()
    raise InputError("there are no demands above 0; use a file that has some, such as an SNDlib network", place=place)


def _read_table(table: Table, demands: DemandList, notes: Notes) -> None:
    if table.header:
        _read_long(table, demands)
    elif matrix := named_matrix(table, _is_corner) or bare_matrix(table, smallest=1):
        if not matrix.rows_named and matrix.names[0] == "0":
            notes.say("the matrix names no nodes, so they are numbered from 0")
        _read_matrix(matrix, demands)
    else:
        _read_unheaded(table, demands)
    notes.say(*table.notes())


def _is_corner(cell: str) -> bool:
    """Whether a first cell shows a matrix even if its rows name other nodes than its columns."""
    key, unit = split_header(cell)
    return not cell or is_rate_unit(unit) or key in _CORNERS


def _read_unheaded(table: Table, demands: DemandList) -> None:
    source, target, value = table.columns((SOURCE, TARGET, _VALUE))
    for row in table:
        with located(table.at(row)):
            if len(row.cells) != 3 or not split_quantity(row.cells[2])[0]:
                raise InputError(f"{quoted(','.join(row.cells))} is not a demand; {_FORMS}")
            _add(demands, source.name(row.cells), target.name(row.cells), value, row.cells)


def _read_long(table: Table, demands: DemandList) -> None:
    source, target = table.columns((SOURCE, TARGET))
    value = table.column(_VALUE)
    others = [column for column in table.open_columns() if table.header[column.index]]
    if value is None and len(others) == 1 and others[0].index > max(source.index, target.index):
        value = table.take(others[0], "demand")
    if value is None:
        raise InputError(
            f"no column of {quoted(','.join(table.header))} holds the demands; {_FORMS}, or give a column the role "
            '"demand" under columns.matrix',
            place=table.place,
        )
    wanted = [name for name in _VALUE if name != "throughput"]  # beside a demand, that is what came of it
    ask(table, rivals(table, value, wanted) | unit_columns(table))
    # The rows of a pair add up. That is right for several flows, and wrong for one flow at several times.
    unknown = unknown_columns(table, harmless=("id", "name", "flow"))
    pairs = {(source.text(cells), target.text(cells)) for _, cells in table.sample}
    same_pair = Groups([column for column in unknown if len(pairs) == 1 or not numbers_the_rows(table, column)])
    for row in table:
        with located(table.at(row)):
            pair = source.name(row.cells), target.name(row.cells)
            _add(demands, *pair, value, row.cells)
        same_pair.see(row, pair, "pair of nodes, whose demands would be added up")
    ask(table, same_pair.doubts)


def _read_matrix(matrix: Matrix, demands: DemandList) -> None:
    for row, source, cells in matrix.rows():
        with located(matrix.table.at(row)):
            for destination, cell in zip(matrix.names, cells, strict=False):
                if not is_missing(cell) and not (destination == source and is_zero(cell)):
                    _add(demands, source, destination, matrix.values, [cell])


def _add(demands: DemandList, source: str, destination: str, column: Column, cells: list[str]) -> None:
    """Where units are given, the value is the rate itself, so that values in different units compare."""
    text = column.required(cells)
    if is_number(text) and not is_rate_unit(column.unit):
        demands.add(source, destination, parse_float(text, column.decimal_mark))
    elif split_quantity(text)[0]:
        rate_bps = column.rate_bps(cells)
        demands.add(source, destination, rate_bps, rate_bps)
    else:
        raise InputError(f'the demand {quoted(text)} is not a number; write one such as 2.5 or "2.5 Mbit/s"')
