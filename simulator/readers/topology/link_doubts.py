"""The signs that a column of an edge list, which is not read, could change the links."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable

from simulator.errors import InputError
from simulator.limits import quoted
from simulator.readers.text.cells import Row
from simulator.readers.text.columns import Column, is_count, is_number
from simulator.readers.text.doubts import (
    Doubts,
    Groups,
    could_both_be,
    differs,
    first_values,
    numbers_the_rows,
    rivals,
    unit_columns,
    unknown_columns,
    words,
)
from simulator.readers.text.tables import Table
from simulator.readers.topology.deliveries import ACKNOWLEDGED, INTERFACE_COUNTERS, LOST, RECEIVED, SENT
from simulator.readers.topology.link_columns import (
    DELIVERY,
    DELIVERY_WORDS,
    LENGTH,
    LOSS_WORDS,
    PARENTS,
    RATE,
    RATE_WORDS,
    SOURCES,
    TARGETS,
    LinkColumns,
    Measure,
    holds_rates,
    holds_shares,
)
from simulator.units import parse_float

_COUNTERS = (*SENT, *RECEIVED, *ACKNOWLEDGED, *LOST)
_UNDERSTOOD = {*_COUNTERS, *DELIVERY, *RATE, *LENGTH, "etx"}
# Words that number the samples of a link, or name its parallel links.
_HARMLESS = ("seq", "seqno", "sequence", "iteration", "repetition", "seed", "key", "name", "interface", "iface", "port")
# Words for numbers that may lie from 0 to 1, or be named after the delivery, and are no deliveries.
_PLACES = ("x", "y", "z", "lat", "lon", "latitude", "longitude", "km", *LENGTH)
_HARMLESS_SHARES = (*_PLACES, "load", "samples", "bytes")
_MOMENT = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}(?:[ T].*)?|\d\d?:\d\d.*|1\d{9}(?:\d{3})*(?:[.,]\d+)?")
_ROUNDING = 0.0101  # of a share that is printed with two decimals, rounded or cut
_MOST_SETTINGS = 16  # as many as IEEE 802.15.4 has channels


def competing_columns(table: Table, columns: LinkColumns) -> Doubts:
    """The columns that compete for a role which another column has, as far as the first rows show."""
    doubts = _counters_as_ends(table, columns) | _other_ends(table, columns) | unit_columns(table)
    if columns.rate and not table.is_stated(columns.rate):
        for column in unknown_columns(table, harmless=["throughput"]):  # that is what a rate results in
            if RATE_WORDS.match(column.key) and holds_rates(table, column) and differs(table, columns.rate, column):
                doubts[column.index] = could_both_be(columns.rate, column, "rate")
    if columns.measure:
        doubts |= _unclear_counters(table, columns.measure, columns.by_node)
    if columns.measure and columns.back is None:  # with both directions given, no role is left for a third share
        doubts |= _other_measures(table, columns.measure)
    return doubts


def possible_deliveries(table: Table) -> Doubts:
    """In a table from which no delivery is read, the columns that could give one."""
    doubts = {
        column.index: f"{quoted(column.title)} holds shares, which could be deliveries or losses"
        for column in unknown_columns(table, _HARMLESS_SHARES)
        if _holds_only_shares(table, column)
    }
    counts = [column for column in unknown_columns(table, _HARMLESS) if _holds_counts(table, column)]
    if len(counts) > 1 and any(column.key in _COUNTERS for column in counts):
        doubts |= {column.index: f"{quoted(column.title)} could count packets" for column in counts}
    return doubts


def _holds_counts(table: Table, column: Column) -> bool:
    values = first_values(table, column)
    return bool(values) and all(map(is_count, values)) and not numbers_the_rows(table, column)


def _holds_only_shares(table: Table, column: Column) -> bool:
    """Whether a column holds shares, and could not as well hold flags of 0 and 1, or a quantity with another unit."""
    if column.unit:
        return column.unit.lower() in ("%", "percent", "pct") and holds_shares(table, column)
    return holds_shares(table, column) and not all(map(is_count, first_values(table, column)))


def _counters_as_ends(table: Table, columns: LinkColumns) -> Doubts:
    """Numbers under ``tx`` or ``rx`` may count packets, if columns to their left could name the nodes."""
    ends = [end for end in (columns.source, columns.target) if end.key in ("tx", "rx") and not table.is_stated(end)]
    numeric = [end for end in ends if all(map(is_count, first_values(table, end)))]
    if not numeric:
        return {}
    before = [
        column
        for column in unknown_columns(table, _HARMLESS)
        if column.index < numeric[0].index and column.key not in _UNDERSTOOD
    ]
    if len(before) < len(numeric):
        return {}
    titles = " and ".join(quoted(end.title) for end in numeric)
    reason = f"the numbers under {titles} could name nodes or count packets"
    return dict.fromkeys((column.index for column in (*before, *numeric)), reason)


def _other_ends(table: Table, columns: LinkColumns) -> Doubts:
    """A second column for one end, unless it only gives the same nodes other names."""
    # A sender and a receiver are the ends of one hop, whichever other nodes a row names.
    if columns.by_node or (columns.source.key, columns.target.key) == ("sender", "receiver"):
        return {}
    doubts = {}
    for end, names in ((columns.source, SOURCES), (columns.target, (*TARGETS, *PARENTS))):
        # Beside other ends, "start" and "end" are times.
        for index, reason in rivals(table, end, [name for name in names if name not in ("start", "end")]).items():
            pairs = {(end.text(cells), cells[index]) for _, cells in table.sample if index < len(cells)}
            is_one_to_one = len(pairs) == len(dict(pairs)) == len({other for _, other in pairs})
            if not is_one_to_one:
                doubts[index] = reason
    return doubts


def _other_measures(table: Table, measure: Measure) -> Doubts:
    """Columns that look like a second delivery, such as that of the way back, and do not repeat the first."""
    doubts = {}
    read = [set(words(column.title)) for column in (measure.column, measure.sent) if column]
    # A second header for the delivery competes with the first, unless the user has chosen between them.
    settled = _UNDERSTOOD if table.is_stated(measure.column) else _UNDERSTOOD - set(DELIVERY)
    for column in unknown_columns(table, _HARMLESS_SHARES):
        is_other_figure = column.key in settled or LOSS_WORDS.match(column.key)
        if is_other_figure or not any(is_number(value.rstrip("% ")) for value in first_values(table, column)):
            continue
        # "etx_back" beside "etx" is a sign whatever its values are. "tx_power" beside the counter "tx" is none.
        extends_a_title = any(title < set(words(column.title)) for title in read if title - {"tx", "rx"})
        is_named_alike = extends_a_title or (DELIVERY_WORDS.match(column.key) and holds_shares(table, column))
        if (is_named_alike or _holds_only_shares(table, column)) and not _repeats(table, measure, column):
            doubts[column.index] = (
                f"{quoted(column.title)} could be a delivery too, such as that of the way back, and it does not "
                f"agree with {quoted(measure.column.title)}"
            )
    return doubts


def _repeats(table: Table, measure: Measure, column: Column) -> bool:
    """Whether a column says what ``measure`` says: the same cells, or the delivery or the loss that those give."""
    if not differs(table, measure.column, column):
        return True
    rows = [cells for _, cells in table.sample if cells != table.header and column.has_value(cells)]
    try:
        shares = [parse_float(column.text(cells).rstrip("% "), column.decimal_mark) for cells in rows]
        deliveries = [measure.delivery(cells) for cells in rows]
    except InputError:
        return True  # reading the rows will name the broken cell, which helps more than a question
    pairs = [(share, delivery) for share, delivery in zip(shares, deliveries, strict=True) if delivery is not None]
    return any(
        all(abs(share / whole - (1 - delivery if is_loss else delivery)) < _ROUNDING for share, delivery in pairs)
        for whole in (1, 100)
        for is_loss in (False, True)
    )


def _unclear_counters(table: Table, measure: Measure, by_node: bool) -> Doubts:
    """Counts that give the delivery, where a second column counts what was sent or the direction is not clear."""
    if measure.sent is None or measure.role not in ("received", "lost"):
        return {}
    doubts = {}
    for column in table.open_columns():
        counts_sent = column.key in SENT and column.key != "total" and column.unit == measure.sent.unit
        if (
            counts_sent
            and _holds_counts(table, column)
            and differs(table, measure.sent, column)
            and not table.is_stated(measure.sent)
        ):
            doubts[column.index] = could_both_be(measure.sent, column, "sent")
    if by_node and measure.column.key in INTERFACE_COUNTERS and not table.is_stated(measure.column):
        doubts[measure.column.index] = (
            f"{quoted(measure.column.title)} could count the node's packets that arrived, or the packets that the "
            "node received from its neighbour"
        )
    return doubts


class RepeatedRows:
    """Watches for an unknown column that tells the rows of one link apart, as a band or a transmit power would.

    Merging such rows would mix what was measured under different conditions.
    """

    def __init__(self, table: Table, columns: LinkColumns) -> None:
        self._columns = columns
        self._are_added = columns.rate is not None and not columns.times
        unknown = [column for column in unknown_columns(table, _HARMLESS) if not self._is_explained(table, column)]
        self._groups = Groups(unknown)
        self._figures: dict[Hashable, Hashable] = {}
        self._figures_vary = False
        # For each unknown column that has few values: the rows of each link that have each value.
        self._settings = {column.index: defaultdict[Hashable, Counter[str]](Counter) for column in unknown}

    def _is_explained(self, table: Table, column: Column) -> bool:
        """Whether a column is a figure that bufsim knows and does not need, or only says when a row was taken."""
        if column.key in _UNDERSTOOD or LOSS_WORDS.match(column.key) or DELIVERY_WORDS.match(column.key):
            return True
        if holds_rates(table, column) or _holds_only_shares(table, column):
            return True  # `competing_columns` judges these
        values = first_values(table, column)
        # Rows with rates add up as parallel links, which is wrong if a date shows that they are samples.
        holds_moments = bool(values) and all(map(_MOMENT.fullmatch, values)) and not self._are_added
        links = {(self._columns.source.text(cells), self._columns.target.text(cells)) for _, cells in table.sample}
        is_an_id = "id" in words(column.title) and len(set(values)) == len(values)
        names_the_rows = is_an_id or numbers_the_rows(table, column)
        return holds_moments or (names_the_rows and len(links) > 1)

    def see(self, row: Row, link: tuple[str, str], rate_bps: float | None, delivery: float | None) -> None:
        """Take in a row, with the sender and the receiver and the figures that were read from it."""
        if not self._groups.columns:
            return
        columns = self._columns
        occasion = [column.text(row.cells) for column in (*columns.times, columns.channel) if column]
        is_added = self._are_added and rate_bps is not None
        self._groups.see(row, (link, *occasion), "link", None if is_added else (rate_bps, delivery))
        if columns.times and self._settings:
            self._figures_vary |= self._figures.setdefault(link, (rate_bps, delivery)) != (rate_bps, delivery)
            self._count_settings(row, link)

    def _count_settings(self, row: Row, link: tuple[str, str]) -> None:
        for column in self._groups.columns:
            if (by_link := self._settings.get(column.index)) is not None:
                by_link[link][column.text(row.cells)] += 1
                if len(by_link[link]) > _MOST_SETTINGS:
                    del self._settings[column.index]

    def doubts(self) -> Doubts:
        """The doubtful columns, once every row has been seen."""
        doubts = dict(self._groups.doubts)
        for column in self._groups.columns if self._figures_vary else ():
            if _is_swept(list(self._settings.get(column.index, {}).values())):
                reason = f"{quoted(column.title)} takes the same few values on each link, as a setting of a survey does"
                doubts.setdefault(column.index, reason)
        return doubts


def _is_swept(by_link: list[Counter[str]]) -> bool:
    """Whether every link goes through the same values. A reading, such as a temperature, has its own on each link."""
    repeated = [rows for rows in by_link if rows.total() > 1]
    values = {frozenset(rows) for rows in repeated}
    if len(values) != 1 or len(repeated[0]) < 2:
        return False
    return len(repeated) > 1 or min(repeated[0].values()) > 1
