"""Which column of an edge list is which: the two ends of a link, and its rate, delivery and length."""

import re
from collections.abc import Callable
from typing import NamedTuple

from simulator.errors import located
from simulator.limits import quoted
from simulator.readers.text.columns import SOURCE, TARGET, Column, Names, is_count, is_fraction
from simulator.readers.text.doubts import ask, could_both_be, first_values
from simulator.readers.text.tables import Table
from simulator.readers.topology.builder import TopologyBuilder
from simulator.readers.topology.deliveries import (
    ACKNOWLEDGED,
    DELIVERIES,
    LOST,
    RECEIVED,
    SENT,
    check_etx_scale,
    from_counts,
    from_etx,
)
from simulator.units import is_rate_unit, split_quantity

SOURCES = (*SOURCE, "node1", "nodea", "start", "startnode", "child", "transmitter", "srcid", "srcnode", "txnode")
TARGETS = ("receiver", *TARGET, "node2", "nodeb", "end", "endnode", "parent", "dstid", "dstnode", "rxnode")
ENDS = ((*SOURCES, "tx"), (*TARGETS, "rx"))
"""``tx`` and ``rx`` come last, since they are as often counters as they are the ends of a link."""

PARENTS = ("parent", "preferredparent", "nexthop")
NEIGHBOURS = (("node", "mote", "nodeid", "source"), ("neighbour", "neighbor", "nbr", "peer", *PARENTS, "target"))
"""The columns of a table that each node reports for itself."""

RATE = ("rate", "linkrate", "bitrate", "datarate", "capacity", "bandwidth", "bw", "speed", "linkspeed")
DELIVERY = (*DELIVERIES, "deliveryratio", "deliveryrate")
LENGTH = ("length", "distance", "dist")
_TIME = ("time", "timestamp", "datetime", "date", "ts", "t", "sample", "run", "trial", "round", "epoch", "asn")
_CHANNEL = ("channel", "chan", "ch")
# Other headers with these words count only if their values bear them out.
RATE_WORDS = re.compile(r"(?!.*(?:traffic|load|demand|used)).*(?:rate|capacity|bandwidth|bw|speed|throughput)")
DELIVERY_WORDS = re.compile(
    r"(?!.*(?:loss|err|fail|drop|std|var)).*(?:pdr|prr|deliver|recept|succe|reliab|prob|quality)"
)
LOSS_WORDS = re.compile(r"(?:link|packet|mean|avg)*(?:loss|lost|per|plr|packeterror)(?:rate|ratio|prob|probability)?$")
# Without a count of what arrived beside them, these headers could as well mean a transmit power or any sum.
_VAGUE_COUNTS = ("tx", "total")


class Measure(NamedTuple):
    """The ``column`` that tells how well a link delivers, and its ``role``: delivery, loss, etx, received or lost.

    ``sent`` counts the packets behind each row, if the table has that.
    """

    column: Column
    role: str
    sent: Column | None = None

    def delivery(self, cells: list[str]) -> float | None:
        """The share of the packets that arrived, or None if the row does not say."""
        if not self.column.has_value(cells):
            return None
        if self.role == "delivery":
            return float(self.column.share(cells))
        if self.role == "loss":
            return float(1 - self.column.share(cells))
        if self.role == "etx":
            return from_etx(self.column.text(cells), self.column.decimal_mark)
        assert self.sent is not None
        return from_counts(self.sent.count(cells), self.column.count(cells), are_lost=self.role == "lost")

    def packets(self, cells: list[str]) -> int | None:
        """The number of packets that the row's delivery was measured on, or None if the row does not say."""
        return self.sent.count(cells) if self.sent and self.sent.has_value(cells) else None


class LinkColumns(NamedTuple):
    """The columns that are read. ``times`` tell the samples of a link apart, and ``back`` is the way back's delivery.

    In a table ``by_node``, each row is what one node reports of a neighbour.
    """

    source: Column
    target: Column
    by_node: bool
    times: list[Column]
    channel: Column | None
    rate: Column | None
    measure: Measure | None
    back: Column | None
    length: Column | None


def link_columns(table: Table, builder: TopologyBuilder) -> LinkColumns:
    """Give the columns of a table with a header their roles, and note on ``builder`` those that are not plain."""
    by_node = table.has(NEIGHBOURS) and not table.has((SOURCES, TARGETS))
    source, target = table.columns(NEIGHBOURS if by_node else ENDS)
    times = [table.take(column, "time") for column in table.open_columns() if column.key in _TIME]
    times += table.stated_as("time")
    channel = _of_whole_numbers(table, _CHANNEL)
    if channel:
        table.take(channel, "channel")
    rate = None
    with builder.reading_rate():
        rate = table.column(RATE) or _by_its_words(table, RATE_WORDS, holds_rates, "rate", builder)
    measure = None if "delivery" in builder.ignore else _measure(table, by_node, builder)
    back = table.column(("deliveryback", "deliverybackratio")) if measure else None
    return LinkColumns(source, target, by_node, times, channel, rate, measure, back, table.column(LENGTH))


def _measure(table: Table, by_node: bool, builder: TopologyBuilder) -> Measure | None:
    """The role that the user stated comes first. Then come a delivery, counts, a loss and an ETX, in that order."""
    stated = next((role for role in ("delivery", "received", "lost", "loss", "etx") if table.states(role)), None)
    sent = _of_whole_numbers(table, SENT)
    counted = _counted(table, by_node, stated)
    prefers_counts = stated in ("received", "lost") or (stated is None and not table.has([DELIVERY]))
    if sent and counted and prefers_counts:
        titles = f"{quoted(sent.title)} and {quoted(counted.column.title)}"
        builder.notes.say(f"each link's delivery is read from its counts {titles}")
        return Measure(table.take(counted.column, counted.role), counted.role, table.take(sent, "sent"))
    if stated in ("received", "lost") and counted:
        table.take(counted.column, counted.role)
        ask(table, {counted.column.index: f'{quoted(counted.column.title)} needs a column with the role "sent" too'})
    ratio = _ratio(table, stated, builder)
    if ratio and sent and (counted or sent.key not in _VAGUE_COUNTS or table.is_stated(sent)):
        return ratio._replace(sent=table.take(sent, "sent"))
    return ratio


def _counted(table: Table, by_node: bool, stated: str | None) -> Measure | None:
    """The column that counts the packets which arrived, or else those which did not."""
    if stated in ("received", "lost"):
        return Measure(table.stated_as(stated)[0], stated)
    # A node learns of its own packets by their acknowledgements. What it received are the neighbour's packets.
    arrived = (*ACKNOWLEDGED, *RECEIVED) if by_node else (*RECEIVED, *ACKNOWLEDGED)
    for role, names in (("received", arrived), ("lost", LOST)):
        if column := _of_whole_numbers(table, names):
            return Measure(column, role)
    return None


def _ratio(table: Table, stated: str | None, builder: TopologyBuilder) -> Measure | None:
    """The column that gives a delivery, a loss or an ETX."""
    if stated == "loss":
        return Measure(table.stated_as("loss")[0], "loss")
    if stated != "etx":
        if share := table.column(DELIVERY) or _by_its_words(table, DELIVERY_WORDS, holds_shares, "delivery", builder):
            return Measure(share, "delivery")
        if loss := _by_its_words(table, LOSS_WORDS, holds_shares, "loss", builder):
            return Measure(loss, "loss")
    if etx := table.column(["etx"]):
        with located(table.place):
            check_etx_scale(first_values(table, etx))
        builder.notes.say("delivery is 1 / ETX")
        return Measure(etx, "etx")
    return None


def _of_whole_numbers(table: Table, names: Names) -> Column | None:
    """The column that the user gave the role of ``names``, or else the best named of those that hold whole numbers."""
    if stated := table.stated_as(table.stated.role_among(names)):
        return stated[0]
    named = [column for column in table.open_columns() if column.key in names]
    whole = [column for column in named if all(map(is_count, first_values(table, column)))]
    return min(whole, key=lambda column: names.index(column.key), default=None)


def _by_its_words(
    table: Table, words: re.Pattern[str], fits: Callable[[Table, Column], bool], role: str, builder: TopologyBuilder
) -> Column | None:
    """The one column under a header such as ``avg_pdr`` whose unit and first values fit."""
    found = [column for column in table.open_columns() if words.match(column.key) and fits(table, column)]
    if len(found) > 1:
        ask(table, dict.fromkeys((column.index for column in found), could_both_be(found[0], found[1], role)))
    if not found:
        return None
    builder.notes.say(f"the column {quoted(found[0].title)} is read as the {role}")
    return table.take(found[0], role)


def holds_rates(table: Table, column: Column) -> bool:
    """Whether a column has values, and a unit of rate in its header or its first cell."""
    values = first_values(table, column)
    return bool(values) and (is_rate_unit(column.unit) or is_rate_unit(split_quantity(values[0])[1]))


def holds_shares(table: Table, column: Column) -> bool:
    """Whether a column has values, and the first of them are all percentages or numbers from 0 to 1."""
    values = first_values(table, column)
    is_in_percent = column.unit.lower() in ("%", "percent", "pct")
    return bool(values) and (is_in_percent or all(cell.endswith("%") or is_fraction(cell) for cell in values))
