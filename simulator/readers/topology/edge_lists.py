"""Tables with a link in each row."""

import ast
import re
from collections.abc import Callable, Iterable

from simulator.errors import InputError, located
from simulator.limits import quoted
from simulator.readers.text.cells import Row
from simulator.readers.text.columns import SOURCE, TARGET, Column, is_fraction, is_missing, is_number, split_header
from simulator.readers.text.tables import Table
from simulator.readers.topology.builder import TopologyBuilder
from simulator.readers.topology.evidence import ADD_HEADER, check_links
from simulator.readers.topology.records import (
    DELIVERIES,
    LOST,
    RECEIVED,
    SENT,
    add_link,
    check_etx_scale,
    flatten,
    from_counts,
    from_etx,
)
from simulator.units import is_rate_unit, is_unit, parse_float, split_quantity

ENDS = (
    (*SOURCE, "node1", "nodea", "start", "startnode", "child", "tx", "transmitter", "srcid", "srcnode", "txnode"),
    ("receiver", *TARGET, "node2", "nodeb", "end", "endnode", "parent", "rx", "dstid", "dstnode", "rxnode"),
)
NEIGHBOURS = (
    ("node", "mote", "nodeid"),
    ("neighbour", "neighbor", "nbr", "peer", "parent", "preferredparent", "nexthop"),
)
_RATE = ("rate", "linkrate", "bitrate", "datarate", "capacity", "bandwidth", "bw", "speed", "linkspeed")
_DELIVERY = (*DELIVERIES, "deliveryratio", "deliveryrate")
_LENGTH = ("length", "distance", "dist")
_SAMPLE = ("time", "timestamp", "datetime", "date", "ts", "t", "sample", "run", "trial", "round", "epoch", "asn")
# Other headers with these words count only if their values bear them out.
_RATE_WORDS = re.compile(r"(?!.*(?:traffic|load|demand|used)).*(?:rate|capacity|bandwidth|bw|speed|throughput)")
_DELIVERY_WORDS = re.compile(
    r"(?!.*(?:loss|err|fail|drop|std|var)).*(?:pdr|prr|deliver|recept|succe|reliab|prob|quality)"
)
_LOSS_WORDS = re.compile(r"(?:link|packet|mean|avg)*(?:loss|lost|per|plr|packeterror)(?:rate|ratio|prob|probability)?$")

_Reader = Callable[[list[str]], float]


def read_edge_list(table: Table, all_rows: Callable[[], Iterable[Row]], builder: TopologyBuilder) -> None:
    """Add the link of each row. ``all_rows`` reads the table again from its start."""
    builder.format, builder.repeats = "edge list", "parallel if rated"
    if table.header:
        _read_headed(table, builder)
    else:
        check_links(table, all_rows)
        _read_unheaded(table, _delivery_column(table, all_rows, builder), builder)


def _read_headed(table: Table, builder: TopologyBuilder) -> None:
    by_node = not table.has(ENDS)
    source, target = table.columns(NEIGHBOURS if by_node else ENDS)
    if table.has([_SAMPLE]):
        builder.repeats = "samples"
    rate = delivery = None
    with builder.reading_rate():
        rate = table.column(_RATE) or _by_its_words(table, _RATE_WORDS, _holds_rates, "rate", builder)
    if "delivery" not in builder.ignore:
        delivery = _deliveries(table, builder)
    length = table.column(_LENGTH)
    unused = {table.header.index(title): title for title in table.unused()}
    for row in table:
        cells = row.cells
        for index, title in unused.items():
            builder.note_unread(title, cells[index] if index < len(cells) else "")
        with located(table.at(row)):
            if by_node and not target.has_value(cells):  # a root has no parent
                builder.add_node(source.name(cells))
                continue
            if source.text(cells) == target.text(cells) == "-":
                raise InputError('this row names no nodes; remove it, and give units in the header, as in "pdr (%)"')
            rate_bps = None
            if rate and rate.has_value(cells):
                with builder.reading_rate():
                    rate_bps = rate.rate_bps(cells)
            builder.add_link(
                source.name(cells),
                target.name(cells),
                rate_bps,
                delivery[1](cells) if delivery and delivery[0].has_value(cells) else None,
                _length(builder, length, cells),
            )


def _deliveries(table: Table, builder: TopologyBuilder) -> tuple[Column, _Reader] | None:
    """The column that gives the delivery, and how: as it stands, by counts, as a loss or as an ETX."""
    if not table.has([_DELIVERY]) and (counts := _counts(table)):
        sent, other = counts
        builder.notes.say(
            f"each link's delivery is read from its counts {quoted(sent.title)} and {quoted(other.title)}"
        )
        return other, lambda cells: from_counts(sent.whole(cells), other.whole(cells), other.key in LOST)
    if share := table.column(_DELIVERY) or _by_its_words(table, _DELIVERY_WORDS, _holds_shares, "delivery", builder):
        return share, lambda cells: float(share.share(cells))
    if loss := _by_its_words(table, _LOSS_WORDS, _holds_shares, "loss", builder):
        return loss, lambda cells: float(1 - loss.share(cells))
    if etx := table.column(["etx"]):
        with located(table.place):
            check_etx_scale(etx.text(row.cells) for row in table.sample)
        builder.notes.say("delivery is 1 / ETX")
        return etx, lambda cells: from_etx(etx.text(cells), etx.decimal_mark)
    return None


def _counts(table: Table) -> tuple[Column, Column] | None:
    """The packets sent, and those received or else lost. "tx" and "rx" count only if they are not the link's ends."""
    whole = {
        split_header(title)[0]: table.header.index(title)
        for title, cells in table.unused().items()
        if all(is_missing(cell) or cell.replace(",", "").removesuffix(".0").isdecimal() for cell in cells)
    }
    sent, other = (next((whole[name] for name in names if name in whole), None) for names in (SENT, RECEIVED + LOST))
    if sent is None or other is None:
        return None
    return table.column_at(sent, table.header[sent]), table.column_at(other, table.header[other])


def _by_its_words(
    table: Table, words: re.Pattern[str], fits: Callable[[str, list[str]], bool], meaning: str, builder: TopologyBuilder
) -> Column | None:
    """The one column under a header such as ``avg_pdr`` whose unit and first values fit."""
    found = []
    for index, title in enumerate(table.header):
        key, unit = split_header(title)
        if words.match(key):
            cells = [row.cells[index] for row in table.sample if index < len(row.cells)]
            if (values := [cell for cell in cells if not is_missing(cell)]) and fits(unit, values):
                found.append(index)
    titles = [quoted(table.header[index]) for index in found]
    if len(found) > 1:
        raise InputError(
            f'{titles[0]} and {titles[1]} could both be the {meaning}; keep one and head it "{meaning}", '
            "with a row for each direction if they differ",
            place=table.place,
        )
    if not found:
        return None
    builder.notes.say(f"the column {titles[0]} is read as the {meaning}")
    return table.column_at(found[0], table.header[found[0]])


def _holds_rates(unit: str, values: list[str]) -> bool:
    return is_rate_unit(unit) or is_rate_unit(split_quantity(values[0])[1])


def _holds_shares(unit: str, values: list[str]) -> bool:
    return unit.lower() in ("%", "percent", "pct") or all(cell.endswith("%") or is_fraction(cell) for cell in values)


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
