"""The time column of a trace: seconds, another unit, dates or times of day."""

import re
from datetime import UTC, datetime
from decimal import Decimal

from simulator.errors import InputError
from simulator.limits import quoted
from simulator.readers.text.columns import Column
from simulator.readers.text.notes import Notes
from simulator.readers.traces.captures import PICOSECONDS
from simulator.units import parse_float, parse_time, plain_number

_DAY = 86_400 * PICOSECONDS
_STAMP = re.compile(
    r"(?:(\d{4}[-/]\d\d[-/]\d\d)[T ])?(\d\d?)(:\d\d:\d\d)(?:[.,](\d{1,12}))? ?(Z|[+-]\d\d:?\d\d)?", re.ASCII
)
_MINUTES = re.compile(r"\d\d:\d\d[.,]\d+", re.ASCII)  # Cooja's first hour
_PLAIN = re.compile(r"\d{1,19}(?:[.,]\d+)?(?:[eE]\+?\d\d?)?", re.ASCII)
_SINCE_1970 = {"ms": 1e12, "us": 1e15, "ns": 1e18}  # in 2001; ten times as much is centuries away
_SERIAL_DATES = 36_526, 73_051  # a spreadsheet's days from 2000 to 2099


def _unit_by_size(column: Column, sample: list[str]) -> str:
    """That of a column whose header gives none. Seconds, unless the first times can only be a clock's."""
    times = [parse_float(text.replace(",", ".")) for text in sample if _PLAIN.fullmatch(text)]
    if not times or len(times) < len(sample):
        return "s"
    if (
        _SERIAL_DATES[0] <= min(times)
        and max(times) < min(_SERIAL_DATES[1], min(times) + 31)
        and any(t % 1 for t in times)
    ):
        raise InputError(
            f"{quoted(sample[0])} could be seconds or a spreadsheet's date, which counts days; "
            f'head the column "{column.title} (s)" or "{column.title} (days)"'
        )
    return next((unit for unit, least in _SINCE_1970.items() if 0.5 * least <= times[0] < 10 * least), "s")


class Clock:
    """Reads times as whole picoseconds, so that large ones lose no digits before the first is taken from them."""

    def __init__(self, column: Column, sample: list[str], notes: Notes) -> None:
        self._column, unit = column, column.unit or _unit_by_size(column, sample)
        if not column.unit and unit != "s":
            notes.say(f"the times are read as {unit} since 1970")
        self._unit_ps = _DAY if unit in ("d", "day", "days") else int(parse_time(f"1 {unit}") * PICOSECONDS)
        self._time_of_day: int | None = None

    def picoseconds(self, cells: list[str]) -> int:
        """The time in a row. Rows must be given in file order, because a time of day may pass midnight."""
        text, mark = self._column.required(cells), self._column.decimal_mark
        if ":" in text:
            return self._stamp(text)
        if text == "*REF*":
            raise InputError('the time "*REF*" restarts the clock; unset time references in Wireshark and export again')
        if text[-1].isalpha():
            return round(parse_time(text, mark) * PICOSECONDS)
        plain = plain_number(text, mark)
        # The float check keeps huge exponents, large or small, away from Decimal.
        return round(Decimal(plain) * self._unit_ps) if parse_float(plain) else 0

    def _stamp(self, text: str) -> int:
        problem = InputError(f'{quoted(text)} is not a time; write seconds, or a date such as "2024-05-13 10:17:07.25"')
        if not (stamp := _STAMP.fullmatch(f"0:{text}" if _MINUTES.fullmatch(text) else text)):
            raise problem
        date, hour, rest, fraction, zone = stamp.groups()
        day = (date or "1970-01-01").replace("/", "-")
        try:
            moment = datetime.fromisoformat(f"{day}T{hour:0>2}{rest}{zone or ''}")
        except ValueError:
            raise problem from None
        seconds = int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())
        time = seconds * PICOSECONDS + int((fraction or "").ljust(12, "0"))
        if date is None:
            if self._time_of_day is not None:
                time += (self._time_of_day - time + _DAY // 2) // _DAY * _DAY
            self._time_of_day = time
        return time
