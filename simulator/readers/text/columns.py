"""The columns of a table: what a header means, and how its cells become names and numbers."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from fractions import Fraction

from simulator.errors import InputError
from simulator.limits import MAX_MESSAGE_BYTES, check_limit, quoted
from simulator.readers.text.cells import unescape_cell
from simulator.units import (
    has_two_readings,
    is_unit,
    parse_float,
    parse_number,
    parse_rate,
    parse_share,
    parse_size,
    plain_number,
    split_quantity,
)

Names = Sequence[str]
"""The headers that mean one column, best first, in lower case and without punctuation."""

SOURCE: Names = ("source", "src", "from", "sourcenode", "sourceid", "fromnode", "fromnodeid", "origin", "sender")
TARGET: Names = ("target", "destination", "dst", "dest", "to", "targetnode", "targetid", "tonode", "tonodeid")

_BRACKETED = re.compile(r"(.*)[(\[{<\u3010\u3014](?:in )?(.*)[)\]}>\u3011\u3015]")
_SEPARATOR = re.compile(r" in |[ _/.-]")
_OTHER_UNITS = ("mm", "cm", "m", "km", "ft", "deg", "percent", "pct")
_MISSING = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none"}
# pandas writes whole numbers with a point in a column that has empty cells, and spreadsheets group thousands.
_COUNT = re.compile(r"[0-9]{1,18}(?:[.,]0{1,2})?|[1-9][0-9]{0,2}(?:[.,' \u00a0\u202f][0-9]{3}){1,5}")


def header_key(title: str) -> str:
    """A header without case, spacing and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", title).casefold()))


def split_header(title: str) -> tuple[str, str]:
    """The key of a header and the unit that it gives.

    >>> split_header("Link rate (Mbit/s)"), split_header("time_ms"), split_header("node_id")
    (('linkrate', 'Mbit/s'), ('time', 'ms'), ('nodeid', ''))
    """
    if len(title) > 80:
        return "", ""
    # Keyboards for East Asian scripts give full-width brackets and letters.
    title = unicodedata.normalize("NFKC", title)
    if bracketed := _BRACKETED.fullmatch(title):
        return header_key(bracketed[1]), bracketed[2].strip()
    if (len(title) > 1 or title == "%") and is_unit(title):
        return header_key(title), title
    for separator in _SEPARATOR.finditer(title):
        unit = title[separator.end() :].strip()
        if is_unit(unit) or unit.lower() in _OTHER_UNITS:
            return header_key(title[: separator.start()]), unit
    return header_key(title), ""


def is_missing(text: str) -> bool:
    """Whether a cell is empty, ``NA`` or the like."""
    return text.lower() in _MISSING


def is_number(text: str) -> bool:
    """Whether ``text`` is a number in any accepted spelling."""
    try:
        plain_number(text, ".")
    except InputError:
        return False
    return True


def is_count(text: str) -> bool:
    """Whether ``text`` can be a whole number of 0 or more, such as ``12``, ``12.0`` or ``1.200``."""
    return _COUNT.fullmatch(text) is not None


def is_fraction(text: str) -> bool:
    """Whether ``text`` is a number from 0 to 1, with a decimal point or comma."""
    try:
        return 0 <= float(plain_number(text.replace(",", "."), ".")) <= 1
    except InputError:
        return False


class Column:
    """One column. Its first cells, the ``sample``, or else its table show whether ``1,500`` has decimals."""

    def __init__(self, index: int, title: str, sample: Iterable[str], delimiter: str, table_mark: str | None) -> None:
        self.index = index
        self.title = title
        self.key, self.unit = split_header(title)
        marks = _decimal_marks(sample)
        self._only_integers = marks == {""}
        self.decimal_mark = _agreed(marks) if marks - {""} else table_mark
        self._semicolons = delimiter == ";"

    def text(self, cells: list[str]) -> str:
        """The cell as it stands, or nothing if the row ends before it."""
        return cells[self.index] if self.index < len(cells) else ""

    def has_value(self, cells: list[str]) -> bool:
        """Whether an optional number is there: the cell is not empty, ``NA`` or the like."""
        return not is_missing(self.text(cells))

    def required(self, cells: list[str]) -> str:
        """The cell, which must not be empty."""
        if text := self.text(cells):
            return text
        raise InputError(f"the row {quoted(' '.join(cells))} has no {quoted(self.title)}; fill it in or remove the row")

    def name(self, cells: list[str]) -> str:
        """A node's name as it was before `escape_cell`."""
        return unescape_cell(self.required(cells))

    def number(self, cells: list[str]) -> float:
        """A finite number."""
        return parse_float(self.required(cells), self.decimal_mark)

    def whole(self, cells: list[str]) -> int:
        """A whole number of 0 or more."""
        text = self.required(cells)
        if len(text) < 16 and text.isascii() and text.isdigit():
            return int(text)
        if has_two_readings(text) and self.decimal_mark is None:
            # Among plain integers the mark groups thousands. A point does so only where commas are decimal marks.
            if not (self._only_integers and ("," in text or self._semicolons)):
                raise InputError(f"{self.title} {quoted(text)} is ambiguous; write it without a point or a comma")
            text = text.replace(",", "").replace(".", "")
        value = parse_number(text, self.decimal_mark)
        if value < 0 or value.denominator != 1:
            raise InputError(f"{self.title} {quoted(text)} is negative or has a fraction; write a whole number")
        return int(value)

    def count(self, cells: list[str]) -> int:
        """A number of packets. It has no decimals, so ``1.200`` is 1,200 unless the table shows its decimal mark."""
        text = self.required(cells)
        if has_two_readings(text) and self.decimal_mark is None and is_count(text):
            return int(text.replace(",", "").replace(".", ""))
        return self.whole(cells)

    def size_bytes(self, cells: list[str]) -> int:
        """At least one byte. The unit is the cell's, the header's or else bytes."""
        text = self.required(cells)
        in_bytes = self.unit.lower() in ("", "byte", "bytes") and not text[-1].isalpha()
        size = self.whole(cells) if in_bytes else parse_size(self.quantity(cells), self.decimal_mark)
        if size < 1:
            raise InputError(f"{self.title} {quoted(text)} is no data; give at least 1 byte or remove the row")
        check_limit(size, MAX_MESSAGE_BYTES, "bytes", "check the value and its unit")
        return size

    def quantity(self, cells: list[str]) -> str:
        """The cell, with the header's unit if it has none of its own."""
        text = self.required(cells)
        if not self.unit or split_quantity(text)[1]:
            return text
        if self.unit == "Bps":
            raise InputError(f'the column {quoted(self.title)} could be bits or bytes; write "bit/s" or "byte/s" in it')
        # In a header that is all capitals, the B of BPS is no sign of bytes.
        unit = self.unit.lower() if self.title.isupper() and self.unit.endswith("BPS") else self.unit
        return f"{text} {'%' if unit.lower() in ('percent', 'pct') else unit}"

    def rate_bps(self, cells: list[str]) -> float:
        """A rate whose unit is in the cell or the header."""
        text = self.quantity(cells)
        if not text[-1].isalpha() and is_number(text) and parse_float(text, "."):
            raise InputError(
                f'{self.title} {quoted(text)} has no unit; write "{text} Mbit/s", or head the column "rate (Mbit/s)"'
            )
        return float(parse_rate(text, self.decimal_mark))

    def share(self, cells: list[str]) -> Fraction:
        """A fraction, or a percentage marked in the cell or the header."""
        return parse_share(self.quantity(cells), self.decimal_mark)


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark on which all the numbers among ``cells`` that show one agree."""
    return _agreed(_decimal_marks(cells))


def _agreed(marks: set[str]) -> str | None:
    shown = marks - {""}
    return shown.pop() if len(shown) == 1 else None


def _decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that numbers with only one reading show. An integer shows an empty one."""
    marks = set()
    for cell in cells:
        number = split_quantity(cell)[0]
        if number and is_number(number) and not has_two_readings(number):
            last = max(number.rfind("."), number.rfind(","))
            mark = number[last] if last >= 0 else ""
            marks.add({".": ",", ",": "."}[mark] if mark and number.count(mark) > 1 else mark)
    return marks
