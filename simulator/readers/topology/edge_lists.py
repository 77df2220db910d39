"""Tables with a link in each row."""

import ast
import re
from collections.abc import Callable, Iterable

from simulator.errors import InputError, located
from simulator.limits import MAX_LINKS, check_limit, quoted
from simulator.readers.text.cells import Row
from simulator.readers.text.columns import Column, is_fraction, is_missing, is_number
from simulator.readers.text.doubts import ask, question
from simulator.readers.text.tables import Table
from simulator.readers.topology.builder import TopologyBuilder
from simulator.readers.topology.evidence import ADD_HEADER, check_links
from simulator.readers.topology.link_columns import ENDS, PARENTS, LinkColumns, link_columns
from simulator.readers.topology.link_doubts import RepeatedRows, competing_columns, possible_deliveries
from simulator.readers.topology.records import add_link, flatten
from simulator.units import is_unit, parse_float, split_quantity

# What programs write for the parent of a root: a negative number, the largest short address, or an empty address.
_NO_PARENT = re.compile(
    r"-\d+(?:\.0)?|65535(?:\.0)?|(?:0x)?f{4}|ff(?:[:.-]?ff)+|::|0x0000|00+(?:[:.-]00+)+", re.IGNORECASE
)


def read_edge_list(
    table: Table, all_rows: Callable[[], Iterable[Row]], line_count: int, builder: TopologyBuilder
) -> None:
    """Add the link of each row. ``all_rows`` reads the table, which has so many lines, again from its start."""
    builder.format, builder.repeats = "edge list", "parallel if rated"
    if table.header:
        columns = link_columns(table, builder)
        if line_count > MAX_LINKS:
            _count_links(table, all_rows(), columns.source, columns.target)
        _read_headed(table, columns, builder)
    else:
        check_links(table, all_rows)
        if line_count > MAX_LINKS:
            _count_links(table, all_rows(), *table.columns(ENDS))
        _read_unheaded(table, _delivery_column(table, all_rows, builder), builder)


def _count_links(table: Table, rows: Iterable[Row], source: Column, target: Column) -> None:
    """Refuse a table with too many links before they are kept, which would take ten times the memory of counting."""
    links = set()
    for line, cells in rows:
        ends = frozenset((source.text(cells), target.text(cells)))
        if line >= table.sample[0].line and len(ends) == 2 and "" not in ends:
            links.add(hash(ends))
        if len(links) > MAX_LINKS:
            break
    with located(table.place):
        check_limit(len(links), MAX_LINKS, "links")


def _read_headed(table: Table, columns: LinkColumns, builder: TopologyBuilder) -> None:
    if columns.times or columns.rate is None:
        builder.repeats = "samples"
    ask(table, competing_columns(table, columns))
    if columns.measure is None and "delivery" not in builder.ignore and (doubts := possible_deliveries(table)):
        builder.question = f"{table.place}: {question(table, doubts)}"
    repeated = RepeatedRows(table, columns)
    unread = table.open_columns()
    own_rows = {columns.source.text(row.cells) for row in table.sample} - {""}
    for row in table:
        for column in unread:
            builder.note_unread(table.header[column.index], column.text(row.cells))
        with located(table.at(row)):
            if _is_a_root(columns, row.cells, own_rows):
                builder.notes.count(
                    "nodes without a parent or neighbour", builder.add_node(columns.source.name(row.cells))
                )
            else:
                _add_row(builder, columns, row, repeated)
    ask(table, repeated.doubts())


def _is_a_root(columns: LinkColumns, cells: list[str], own_rows: set[str]) -> bool:
    """Whether a row names a node and no other end. A name that has one of its ``own_rows`` is always a node."""
    if not columns.by_node and columns.target.key not in PARENTS:
        return False
    other = columns.target.text(cells)
    is_a_placeholder = is_missing(other) or _NO_PARENT.fullmatch(other) is not None
    return is_a_placeholder and other not in own_rows


def _add_row(builder: TopologyBuilder, columns: LinkColumns, row: Row, repeated: RepeatedRows) -> None:
    cells = row.cells
    if columns.source.text(cells) == columns.target.text(cells) == "-":
        raise InputError('this row names no nodes; remove it, and give units in the header, as in "pdr (%)"')
    link = columns.source.name(cells), columns.target.name(cells)
    rate_bps = None
    if columns.rate and columns.rate.has_value(cells):
        with builder.reading_rate():
            rate_bps = columns.rate.rate_bps(cells)
    delivery = columns.measure.delivery(cells) if columns.measure else None
    builder.add_link(
        *link,
        rate_bps,
        delivery,
        _length(builder, columns.length, cells),
        delivery_back=float(columns.back.share(cells)) if columns.back and columns.back.has_value(cells) else None,
        packets=columns.measure.packets(cells) if columns.measure else None,
        channel=columns.channel.whole(cells) if columns.channel and columns.channel.has_value(cells) else None,
    )
    repeated.see(row, link, rate_bps, delivery)


def _length(builder: TopologyBuilder, column: Column | None, cells: list[str]) -> float | None:
    if column is None or not column.has_value(cells):
        return None
    if is_number(column.text(cells)):
        return column.number(cells)
    builder.notes.count("lengths ignored that are not plain numbers", column.text(cells))
    return None


def _delivery_column(table: Table, all_rows: Callable[[], Iterable[Row]], builder: TopologyBuilder) -> int | None:
    """Without a header, the one column of bare numbers if all lie from 0 to 1 and some below 1."""
    first = table.sample[0]
    widest = max((row.cells for row in table.sample), key=len)
    bare = sorted({index for _, cells in table.sample for index, cell in enumerate(cells[2:12], 2) if is_number(cell)})

    def holds_shares(index: int) -> bool:
        lossy = False
        for line, cells in all_rows():
            if line >= first.line and index < len(cells) and not is_missing(cells[index]):
                if not is_fraction(cells[index]):
                    return False
                lossy = lossy or parse_float(cells[index].replace(",", ".")) < 1
        return lossy

    shares = [] if "delivery" in builder.ignore else [index for index in bare if holds_shares(index)]
    if shares and len(bare) > 1:
        raise InputError(
            f"column {shares[0] + 1} of {quoted(' '.join(widest))} could be a delivery; "
            'add a header that names every column, such as "source,target,rssi,delivery"',
            place=table.at(first),
        )
    if shares:
        builder.notes.say(f'column {shares[0] + 1} is read as the delivery; head it "weight" if it is something else')
    return shares[0] if shares else None


def _read_unheaded(table: Table, delivery: int | None, builder: TopologyBuilder) -> None:
    source, target = table.columns(ENDS)
    first = table.sample[0].cells
    builder.notes.say(f"there is no header, so {quoted(' '.join(first))} is the first link")
    for row in table:
        cells = row.cells
        with located(table.at(row)):
            if len(cells) < 2:
                raise InputError(f"{quoted(cells[0])} is not a link; write two nodes a line, or use another format")
            attributes = _unheaded_attributes(builder, cells, len(first), delivery)
            add_link(builder, source.name(cells), target.name(cells), attributes)


def _unheaded_attributes(
    builder: TopologyBuilder, cells: list[str], width: int, delivery: int | None
) -> dict[str, str]:
    """A unit says what a cell is. A bare number outside the column ``delivery`` could be a weight, rate or length."""
    attributes: dict[str, str] = {}
    for index, cell in enumerate(cells[2:], 2):
        unit = split_quantity(cell)[1]
        if is_missing(cell) and (index == delivery or not cell):
            continue
        if index == delivery:
            attributes["delivery"] = cell.replace(",", ".")
        elif cell.startswith("{"):
            attributes |= _literal(cell)
            builder.notes.say("of the attributes in braces, only those for the rate, delivery and length are read")
        elif unit == "%" or (is_number(cell) and "rate" in attributes and cell.startswith(("0.", "0,", "1"))):
            attributes["delivery"] = cell
        elif is_unit(unit):
            attributes["rate"] = cell
        elif is_number(cell) and len(cells) == width:
            builder.note_unread(f"column {index + 1}", cell)
            builder.notes.count('numbers ignored for want of a header such as "rate (Mbit/s)" or "delivery"', cell)
        else:
            raise InputError(f"{quoted(cell)} follows the two nodes; quote names that hold spaces, or {ADD_HEADER}")
    return attributes


def _literal(cell: str) -> dict[str, str]:
    """The attribute dict that networkx's ``write_edgelist`` puts after a link. It is parsed, never run."""
    try:
        values = ast.literal_eval(cell) if len(cell) < 10_000 else None
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        values = None
    if not isinstance(values, dict):
        raise InputError(f"{quoted(cell)} is not a dict of plain values; write the edge list with data=False")
    return flatten(values)
