"""K7 connectivity traces: a line of JSON, then rows that give a link's delivery on a channel from some time on.

The format is described at https://github.com/keomabrun/k7.
"""

from __future__ import annotations

import io
import json
import re
from array import array
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import chain
from typing import NamedTuple

import numpy as np

from simulator.errors import InputError, located
from simulator.limits import MAX_CHANNELS, MAX_MEASUREMENTS, MAX_NODES, check_limit, quoted
from simulator.readers.text.cells import split_line
from simulator.readers.text.columns import SOURCE, TARGET, Column
from simulator.readers.text.decoding import stream_lines
from simulator.readers.text.doubts import Groups, ask, unknown_columns
from simulator.readers.text.matrix import is_zero
from simulator.readers.text.roles import StatedColumns
from simulator.readers.text.tables import Table
from simulator.readers.topology.builder import TopologyBuilder
from simulator.readers.topology.census import Census
from simulator.readers.topology.k7_bursts import missed_bursts, silences
from simulator.readers.topology.model import Radios
from simulator.readers.traces.connectivity import Connectivity, Steps

_COLUMNS = (("datetime", "timestamp", "time"), SOURCE, TARGET, ("channel", "channels"), ("pdr", "delivery"))
_SENT = ("txcount", "sent")
_HEADER_KEY = re.compile(r'"(?:start_date|stop_date|node_count|channels)"')
_GRAPH_KEY = re.compile(r'"(?:nodes|links|edges)"\s*+:')
_HEADER_LINE = re.compile(r'[^\w{#]*+\{.*\}[",;\s]*+')
_MOST_TITLES = 3
_ALL_CHANNELS = -1
_CUT_OFF = "the trace is cut off; copy or download it again"
# Rows that came this often, and then stop for this many of their longest pauses, have lost their end.
_STEADY_TIMES = 20
_SILENT_PAUSES = 10


class _Header(NamedTuple):
    channels: tuple[int, ...]
    start: datetime | None
    stop: datetime | None
    node_count: int | None


class _Rows:
    """The rows so far, packed: for each direction and channel, their times and deliveries in turn."""

    def __init__(self) -> None:
        self.series: dict[tuple[str, str], dict[int, array[float]]] = {}
        self.names: dict[str, None] = {}
        self.origin: datetime | None = None
        self.name_channels = True  # whether each names its channel
        self.are_bursts = True  # whether each also has a tx_count, and none has a pdr of 0

    def _packed(self) -> Iterator[array[float]]:
        return (values for channels in self.series.values() for values in channels.values())

    def times_s(self) -> np.ndarray:
        """The distinct times, rising, in seconds from ``origin``."""
        return np.unique(np.concatenate([np.frombuffer(values)[::2] for values in self._packed()]))

    def often_repeat(self) -> bool:
        """Whether over a tenth of the rows only repeat the delivery of the row before, on their link and channel."""
        changes = np.concatenate([np.diff(np.frombuffer(values)[1::2]) for values in self._packed()])
        return 10 * int(np.count_nonzero(changes == 0)) > len(changes)

    def usual_pause_s(self) -> float:
        """The median time from one row of a link and channel to the next, or 0 if none has two."""
        pauses_s = np.concatenate([np.diff(np.unique(np.frombuffer(values)[::2])) for values in self._packed()])
        return float(np.median(pauses_s)) if len(pauses_s) else 0.0


def is_k7(start: bytes) -> bool:
    """Whether a file's first bytes are a JSON object on one line, with K7's keys or above K7's columns."""
    text = start.replace(b"\0", b"").decode("ascii", errors="ignore")
    lines = [line for line in text.splitlines() if line.strip(",; \t")]
    header = next((index for index, line in enumerate(lines[: _MOST_TITLES + 1]) if "{" in line), None)
    if header is None or not _HEADER_LINE.fullmatch(lines[header]) or _GRAPH_KEY.search(lines[header]):
        return False
    below = "".join(lines[header + 1 : header + 2]).lower()
    return ("pdr" in below and "{" not in below) or (header == 0 and bool(_HEADER_KEY.search(lines[0])))


def read_k7(
    file: io.BufferedReader, place: str, builder: TopologyBuilder, gaps: str | None, stated: StatedColumns
) -> None:
    """Stream a trace into ``builder``: each link with its mean delivery, and the trace as its ``connectivity``.

    A burst that only others logged delivers nothing if ``gaps`` is zero, which it is by default in a trace of bursts.
    """
    builder.format = "K7"
    lines = stream_lines(file, place, keep_ends=True)
    number, first = next((number, line) for number, line in enumerate(lines, 1) if "{" in line)
    with located(f"{place}:{number}"):
        header = _header(first)
    table = Table(chain([""] * number, _whole_rows(lines, place, number + 1)), place, _COLUMNS, stated=stated)
    if not table.header:
        raise InputError(
            'there are no columns under the K7 header; put "datetime,src,dst,channel,mean_rssi,pdr,tx_count" here, '
            "or copy the trace again if it is cut off",
            place=f"{place}:{number + 1}",
        )
    rows = _read_rows(table, header, builder)
    with located(place):
        if not rows.series:
            raise InputError("no row measures a link on one of the header's channels; check that the trace is complete")
        channels = header.channels or _channels_seen(rows)
        span_s = _span_s(rows, header, builder)
        start_s = 0.0 if header.start else float(rows.times_s()[0])
        _add_links(rows, channels, start_s, span_s, gaps, builder)
    if header.node_count not in (None, builder.node_count):
        builder.notes.say(f"the header counts {header.node_count:,} nodes, but the rows name {builder.node_count:,}")


def _header(line: str) -> _Header:
    text = line.strip().rstrip(",;")
    values = None
    # A spreadsheet cuts the line at its commas, and saves the pieces as quoted cells.
    for spelling in (text, *(",".join(split_line(text, delimiter)) for delimiter in ",;\t")):
        with suppress(ValueError, RecursionError):
            values = values if isinstance(values, dict) else json.loads(spelling)
    if not isinstance(values, dict):
        raise InputError(f"the K7 header {quoted(text)} is not valid JSON; check its quotes and commas")
    channels, count = values.get("channels") or [], values.get("node_count")
    if not isinstance(channels, list) or not all(re.fullmatch("[0-9]{1,9}", str(channel)) for channel in channels):
        raise InputError(f'"channels" is {quoted(channels)}; give a list of channel numbers, such as [11, 12]')
    check_limit(len(channels), MAX_CHANNELS, "channels")
    start, stop = (_moment(str(values[key])) if values.get(key) else None for key in ("start_date", "stop_date"))
    if start and stop and stop < start:
        raise InputError(f'"stop_date" {quoted(values["stop_date"])} is before "start_date"; correct one of them')
    if stop == start:
        stop = None  # a logger writes its header before it knows when it will stop
    return _Header(tuple(dict.fromkeys(map(int, channels))), start, stop, count if isinstance(count, int) else None)


def _moment(text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(text.strip().replace("/", "-"))
    except ValueError:
        raise InputError(f'{quoted(text)} is not a date; write one such as "2024-05-13 10:17:07"') from None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def _whole_rows(lines: Iterator[str], place: str, first: int) -> Iterator[str]:
    """The lines without their ends. A last one that has no end, and fewer cells than the one above, is refused."""
    above = ""
    for number, line in enumerate(lines, first):
        if not line.endswith("\n") and line.strip() and line.count(",") < above.count(",") and line[0].isdigit():
            raise InputError(f"the last row {quoted(line)} is not whole, so {_CUT_OFF}", place=f"{place}:{number}")
        above = line
        yield line.rstrip("\n")


def _read_rows(table: Table, header: _Header, builder: TopologyBuilder) -> _Rows:
    when, source, target, channel, pdr = table.columns(_COLUMNS)
    rows, census, count = _Rows(), Census(), 0
    rows.origin, sent = header.start, table.column(_SENT)
    # Of rows at one time the last holds, which is wrong if an unknown column tells them apart.
    same_moment = Groups(unknown_columns(table, harmless=("id", "count")))
    # Neighbouring rows repeat their time, and few distinct texts stand for channels and deliveries.
    time_text, time_s = "", 0.0
    channels_of: dict[str, list[int]] = {}
    delivery_of: dict[str, float] = {}
    for row in table:
        cells = row.cells
        try:
            if (text := when.required(cells)) != time_text:
                moment = _moment(text)
                rows.origin = rows.origin or moment
                time_text, time_s = text, (moment - rows.origin).total_seconds()
            if not (source.text(cells) and target.text(cells)):
                builder.notes.count("rows ignored that do not name both ends of a link", f"line {row.line}")
                continue
            if (delivery := delivery_of.get(text := pdr.text(cells))) is None:
                if not pdr.has_value(cells):
                    builder.notes.count("rows ignored that have no pdr", f"line {row.line}")
                    continue
                delivery = _delivery(pdr, cells)
                if len(delivery_of) < 10_000:
                    delivery_of[text] = delivery
            if (channels := channels_of.get(text := channel.text(cells))) is None:
                channels = channels_of[text] = _channels(channel, cells)
                check_limit(len(channels_of), MAX_CHANNELS, "channels")
            if not delivery and sent and is_zero(sent.text(cells)):
                builder.notes.count("rows ignored in which no packet was sent", f"line {row.line}")
                continue
            ends = _node(source, cells), _node(target, cells)
            if same_moment.columns:
                same_moment.see(row, (time_s, ends, *channels), "link, channel and time", delivery)
            rows.name_channels &= channels[-1] != _ALL_CHANNELS
            if rows.are_bursts:
                rows.are_bursts = bool(delivery and sent and sent.has_value(cells)) and rows.name_channels
            for number in channels:
                if header.channels and number != _ALL_CHANNELS and number not in header.channels:
                    builder.notes.count("rows ignored on channels that the header does not list", str(number))
                    continue
                if ends not in rows.series:
                    census.link(*ends)
                    rows.names |= dict.fromkeys(ends)
                    check_limit(len(rows.names), MAX_NODES, "nodes")
                    rows.series[ends] = {}
                if number not in (series := rows.series[ends]):
                    series[number] = array("d")
                    count += len(header.channels[1:]) if number == _ALL_CHANNELS else 0
                series[number].extend((time_s, delivery))
                count += 1
            check_limit(count, MAX_MEASUREMENTS, "measurements", "keep a shorter stretch of the trace")
        except InputError:
            with located(table.at(row)):
                raise
    ask(table, same_moment.doubts)
    return rows


def _node(column: Column, cells: list[str]) -> str:
    """pandas writes whole numbers with a point in a column that has empty cells."""
    name = column.name(cells)
    return name[:-2] if name.endswith(".0") and name[:-2].isdigit() else name


def _delivery(column: Column, cells: list[str]) -> float:
    if (share := column.share(cells)) > 1:
        raise InputError(f"the pdr {quoted(column.text(cells))} is above 100%; give 0 to 1")
    return float(share)


def _channels(column: Column, cells: list[str]) -> list[int]:
    """A row's channels. Early traces list them in brackets."""
    numbers = re.findall(r"[^\s;,]+", column.text(cells).strip("[]")) if column.has_value(cells) else []
    whole = Column(0, column.title, [], ",", ".").whole
    return [whole([number]) for number in numbers] or [_ALL_CHANNELS]


def _channels_seen(rows: _Rows) -> tuple[int, ...]:
    if seen := set().union(*rows.series.values()) - {_ALL_CHANNELS}:
        return tuple(sorted(seen))
    raise InputError('neither the header nor a row names a channel; add a list such as "channels": [11, 12] to line 1')


def _span_s(rows: _Rows, header: _Header, builder: TopologyBuilder) -> float:
    """The header's span, or the rows' where it has no dates. A trace of one instant counts as a second long."""
    times_s = rows.times_s()
    start_s = 0.0 if header.start else times_s[0]
    if header.stop and rows.origin:
        stop_s = (header.stop - rows.origin).total_seconds()
    else:
        stop_s = times_s[-1] + rows.usual_pause_s()  # or the last round of measurements would count for nothing
    if times_s[0] > stop_s or times_s[-1] < start_s:
        raise InputError('no row lies between "start_date" and "stop_date"; correct them in line 1')
    if times_s[0] < start_s or times_s[-1] > stop_s:
        builder.notes.say('some rows lie outside "start_date" and "stop_date"; only the time between these counts')
    span_s, silence_s = float(stop_s - start_s), stop_s - times_s[-1]
    if len(times_s) >= _STEADY_TIMES and silence_s > max(span_s / 10, _SILENT_PAUSES * np.diff(times_s).max()):
        builder.warnings.append(
            f'The rows of the trace stop {1 - silence_s / span_s:.0%} of the way to its "stop_date", so it may be cut '
            "off. Only the time up to the last row counts."
        )
        span_s -= silence_s - np.diff(times_s).max()
    return float(span_s) or 1.0


def _steps(packed: list[array[float]], start_s: float, span_s: float) -> Steps:
    """Rows as steps within the span. Of rows at one time the last holds, and the first row holds from the start."""
    times_s, delivery = np.concatenate([np.frombuffer(values) for values in packed]).reshape(-1, 2).T
    order = np.argsort(times_s, kind="stable")
    times_s, delivery = np.maximum(times_s[order] - start_s, 0), delivery[order]
    last_at_its_time = np.append(times_s[1:] > times_s[:-1], True)
    times_s, delivery = times_s[last_at_its_time], delivery[last_at_its_time]
    times_s[0] = 0
    return Steps(times_s[times_s < span_s], delivery[times_s < span_s])


def _add_links(
    rows: _Rows, channels: tuple[int, ...], start_s: float, span_s: float, gaps: str | None, builder: TopologyBuilder
) -> None:
    names = rows.names
    numbered = all(name.isdecimal() for name in names)
    ordered = sorted(names, key=lambda name: (len(name), name)) if numbered else names
    node = {name: builder.add_node(name) for name in ordered}
    traced: dict[tuple[str, str], dict[int, Steps]] = {}
    gaps_are_zero = rows.are_bursts if gaps is None else gaps == "zero"
    # Where the trace does not show what a missing row means, find out what difference that makes.
    gaps_are_unclear = gaps is None and not gaps_are_zero and rows.name_channels
    missed = missed_bursts(rows.series) if gaps_are_zero or gaps_are_unclear else {}
    # A logger that writes only changes is silent on a steady link. One that repeats its values is not.
    logs_every_burst = rows.are_bursts or gaps_are_zero or (gaps_are_unclear and rows.often_repeat())
    silent = silences(rows.series, start_s, span_s) if logs_every_burst else []
    falls: dict[tuple[str, str], float] = defaultdict(float)
    for (a, b), series in rows.series.items():
        # Channels without rows of their own share the steps of the rows that name no channel.
        common = [series.pop(_ALL_CHANNELS)] if _ALL_CHANNELS in series else []
        shared = dict.fromkeys(channels, _steps(common, start_s, span_s)) if common else {}
        own = {channel: _steps([*common, values], start_s, span_s) for channel, values in series.items()}
        for channel in [channel for channel in series if (a, b, channel) in missed]:
            with_zeros = _steps([missed[a, b, channel], *common, series[channel]], start_s, span_s)
            falls[node[a], node[b]] += (own[channel].mean(span_s) - with_zeros.mean(span_s)) / len(channels)
            if gaps_are_zero:
                own[channel] = with_zeros
        traced[node[a], node[b]] = shared | own
    heard = {ends for ends, steps in traced.items() if any(each.delivery.any() for each in steps.values())}
    rank = {name: index for index, name in enumerate(node.values())}
    pairs = sorted({(a, b) if rank[a] < rank[b] else (b, a) for a, b in heard}, key=lambda p: (rank[p[0]], rank[p[1]]))
    one_way = [(a, b) for a, b in pairs if (a, b) not in traced or (b, a) not in traced]
    for a, b in one_way if 2 * len(one_way) > len(pairs) else ():
        builder.notes.count("links listed in one direction only, taken as the same both ways", f"{a} - {b}")
        traced[a, b] = traced[b, a] = traced.get((a, b)) or traced[b, a]
    for a, b in traced:
        if (a, b) not in heard and (b, a) not in heard:
            builder.notes.count("links ignored that never delivered a packet", f"{a} - {b}")
    both_ways = [ends for a, b in pairs for ends in ((a, b), (b, a))]
    steps = {(*ends, channel): each for ends in both_ways for channel, each in traced.get(ends, {}).items()}
    start = rows.origin and rows.origin + timedelta(seconds=start_s)
    named = sorted((each._replace(node=node[each.node]) for each in silent), key=lambda each: rank[each.node])
    trace = builder.connectivity = Connectivity(
        channels, span_s, steps, start, tuple(named), dict(falls), gaps_are_zero
    )
    builder.radio = Radios(channels, are_motes=True)
    builder.add_measured_links({ends: trace.mean(*ends) for ends in both_ways})
    builder.notes.say("delivery is the mean over the trace's time and channels")
    if missed and gaps_are_zero:
        builder.notes.say("delivery is 0 in a burst that others heard and a link has no row for; see topology.gaps")
