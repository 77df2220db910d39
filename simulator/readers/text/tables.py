"""The one table reader: it finds the delimiter and the header, and hands out rows and columns."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

from simulator.errors import InputError, listing
from simulator.limits import MAX_LINE_CHARACTERS, quoted
from simulator.readers.text.cells import (
    BLANKS,
    Row,
    escape_cell,
    is_comment,
    split_line,
    split_rows,
    unescape_cell,
    without_comment,
)
from simulator.readers.text.columns import Column, Names, decimal_mark, is_number
from simulator.readers.text.header import RequiredColumns, fits, label, matches
from simulator.readers.text.roles import IGNORE, StatedColumns

__all__ = ["Table", "escape_cell", "unescape_cell"]

_DELIMITERS = ("\t", ";", ",", "|")
_HEAD_LINES = 50
_SAMPLE_ROWS = 500
_LINES_NOTED = 8
_TOTALS = ("total", "totals", "grand total", "sum")
_PROSE = {"and", "are", "for", "is", "of", "the", "with"}
_ASIDE = re.compile(r" \{|\s# (?=[^\W\d])")
_EXCEL_HINT = re.compile(r'"?sep=."?[\s,;]*')
# The line under the header of a Markdown table, and those that a database's shell draws around its rows.
_RULE = re.compile(r"(?=.*--)(?=.*[|+])[\s|+:-]++")
_NOTHING_STATED = StatedColumns("")


class Table:
    """A table that is read once, row by row, in constant memory.

    The header is the first line that has the columns of one of ``layouts``, and what stands above it is a title.
    Without such a line, ``header`` is empty and only lines of a single cell at the top are titles.
    ``trailing_comments`` is for tables that people type: in one that a program wrote, ``a # b`` may be a name.
    What the user has ``stated`` about a column wins over its title. ``roles`` says how each column is read.

    >>> table = Table(["My links", "From; To", "a; b"], "links.csv", [("from",), ("to",)])
    >>> table.header, list(table)
    (['From', 'To'], [Row(line=3, cells=['a', 'b'])])
    """

    def __init__(
        self,
        lines: Iterable[str],
        place: str,
        *layouts: RequiredColumns,
        trailing_comments: bool = False,
        stated: StatedColumns = _NOTHING_STATED,
    ) -> None:
        self.place = place
        self._comments: list[int] = []
        self.stated = stated
        self.roles: dict[int, str] = {}
        self._headed_columns: dict[int, Column] = {}
        numbered = _filled_lines(lines, place)
        head = _head(numbered)
        if any(_RULE.fullmatch(line) for _, line in head):
            head = list(_without_borders(head))
            numbered = _without_borders(numbered)
        texts = [line for _, line in head]
        found = _find_header(texts, layouts, stated)
        start, self.delimiter, self.header = found or (-1, _guess_delimiter(texts), [])
        self._header_line = head[start][0] if found else 0
        self._titles = [number for number, line in head[: max(start, 0)] if not is_comment(line)]
        self._commented: list[int] = []
        self.lone_titles: list[str] = []
        body: Iterable[tuple[int, str]] = chain(head[start + 1 :], numbered)
        if trailing_comments:
            body = self._without_comments(body)
        self._rows = split_rows(body, self.delimiter, place, self._comments)
        self.sample = list(islice(self._rows, _SAMPLE_ROWS))
        self.is_all_sampled = len(self.sample) < _SAMPLE_ROWS
        self._decimal_mark = decimal_mark(cell for row in self.sample[:_HEAD_LINES] for cell in row.cells[:50])
        while not found and len(self.sample) > 1 and len(self.sample[0].cells) == 1:
            self.skip_title()

    def _without_comments(self, lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, str]]:
        for number, line in lines:
            if ("#" in line or "//" in line) and not is_comment(line):
                whole, line = line, without_comment(line, self.delimiter, len(self.header))
                if line != whole and len(self._commented) <= _LINES_NOTED:
                    self._commented.append(number)
            yield number, line

    def __iter__(self) -> Iterator[Row]:
        width = len(self.header)
        row = None
        for row in chain(self.sample, self._rows):
            if width and len(row.cells) > width:
                raise InputError(
                    f"{len(row.cells)} cells stand under {width} headers, the last being "
                    f"{quoted(row.cells[-1])}; quote cells that hold the delimiter, and head every column",
                    place=self.at(row),
                )
            # Files joined end to end repeat their header.
            if row.cells != self.header:
                yield row
        if row and row.cells[0].lower() in _TOTALS and sum(row.cells[0] in cells for _, cells in self.sample) <= 1:
            raise InputError(
                "this looks like a row of totals; remove it, or move it up if it is not", place=self.at(row)
            )

    def at(self, row: Row) -> str:
        """The place of a row, for messages."""
        return f"{self.place}:{row.line}"

    def skip_title(self) -> None:
        """Set the first row aside as a title. If it is a single cell, ``lone_titles`` keeps its text."""
        line, cells = self.sample.pop(0)
        self._titles.append(line)
        self.lone_titles += cells if len(cells) == 1 else []

    def has(self, layout: RequiredColumns) -> bool:
        """Whether the header has these columns."""
        return fits(self.header, layout, self.stated)

    def column(self, names: Names) -> Column | None:
        """The column that the user gave the role of ``names``, or else the one under the best of them."""
        found = matches(self.header, names, self.stated)
        role = self.stated.role_among(names)
        if len(found) > 1:
            titles = " and ".join(quoted(self.header[index]) for index in found[:2])
            raise InputError(
                f"{titles} head the same thing, the {role}; remove or rename one, or give one the role {IGNORE} "
                f"under columns.{self.stated.kind}",
                place=f"{self.place}:{self._header_line}",
            )
        return self.take(self._headed(found[0]), role) if found else None

    def columns(self, layout: RequiredColumns) -> list[Column]:
        """The columns of ``layout``: by their headers, or in order if there are none."""
        return [self.column(names) or self.column_at(index, names[0]) for index, names in enumerate(layout)]

    def column_at(self, index: int, title: str) -> Column:
        """The column at a position, under a title of the caller's choice."""
        return self.take(self._column(index, title), title)

    def take(self, column: Column, role: str) -> Column:
        """Record that a column is read in this role, and return it."""
        self.roles[column.index] = role
        return column

    def is_stated(self, column: Column) -> bool:
        """Whether the user has said what this column is."""
        return self.stated.of(column.title) is not None

    def states(self, role: str) -> bool:
        """Whether the user has given this role to one of the table's columns."""
        return bool(self._stated_places(role))

    def stated_as(self, role: str) -> list[Column]:
        """The columns that the user has given this role. They are recorded as read."""
        return [self.take(self._headed(index), role) for index in self._stated_places(role)]

    def _stated_places(self, role: str) -> list[int]:
        stated = (self.stated.of(label(self.header, index)) for index in range(len(self.header)))
        return [index for index, each in enumerate(stated) if each is not None and each.role == role]

    def open_columns(self) -> list[Column]:
        """The columns that have no role yet, from the reader or from the user."""
        columns = (self._headed(index) for index in range(len(self.header)) if index not in self.roles)
        return [column for column in columns if not self.is_stated(column)]

    def _headed(self, index: int) -> Column:
        if index not in self._headed_columns:
            column = self._column(index, label(self.header, index))
            if (stated := self.stated.of(column.title)) and stated.unit:
                column.unit = stated.unit
            self._headed_columns[index] = column
        return self._headed_columns[index]

    def _column(self, index: int, title: str) -> Column:
        sample = (row.cells[index] for row in self.sample if index < len(row.cells))
        return Column(index, title, sample, self.delimiter, self._decimal_mark)

    def notes(self) -> list[str]:
        """What was passed over. Ask after the rows are read."""
        skipped = {
            "lines skipped as a title": [str(line) for line in self._titles],
            "lines skipped as comments": _first_lines(self._comments),
            "lines whose comment at the end is ignored": _first_lines(self._commented),
            "columns ignored": [quoted(title) for index, title in enumerate(self.header) if index not in self.roles],
            f"columns.{self.stated.kind} names headers that the table lacks": list(map(quoted, self._lacking())),
        }
        return [f"{what}: {listing(items, most=9)}" for what, items in skipped.items() if items]

    def _lacking(self) -> list[str]:
        """The headers that the user gave a role and that no column has. They may be meant for another file."""
        found = {self.stated.of(label(self.header, index)) for index in range(len(self.header))}
        return [stated.header for stated in self.stated.roles if stated not in found]


def _filled_lines(lines: Iterable[str], place: str) -> Iterator[tuple[int, str]]:
    """The lines that hold a cell, with their numbers."""
    for number, line in enumerate(lines, 1):
        if len(line) > MAX_LINE_CHARACTERS:
            raise InputError(
                f"this line is over the limit of {MAX_LINE_CHARACTERS:,} characters; put each row on a line of its own",
                place=f"{place}:{number}",
            )
        if line.strip(" \t,;"):
            yield number, line


def _without_borders(lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """The lines of a table that is drawn as in Markdown, without its rules and its outer bars."""
    for number, line in lines:
        if not _RULE.fullmatch(line):
            yield number, line.strip().removeprefix("|").removesuffix("|")


def _first_lines(numbers: list[int]) -> list[str]:
    return [str(number) for number in numbers[:_LINES_NOTED]] + ["..."] * (len(numbers) > _LINES_NOTED)


def _head(numbered: Iterator[tuple[int, str]]) -> list[tuple[int, str]]:
    """The first lines. Comments do not count, so that a long preamble cannot hide the header."""
    head: list[tuple[int, str]] = []
    content = 0
    for number, line in numbered:
        if head or not _EXCEL_HINT.fullmatch(line):
            head.append((number, line))
            content += not is_comment(line)
        if content == _HEAD_LINES or len(head) == 100 * _HEAD_LINES:
            break
    return head


def _find_header(
    lines: list[str], layouts: Sequence[RequiredColumns], stated: StatedColumns
) -> tuple[int, str, list[str]] | None:
    """The header's index in ``lines``, the delimiter and the header's cells."""
    content = [index for index, line in enumerate(lines) if not is_comment(line)]
    # Scientific tools write the header as the last comment above the data.
    commented = [content[0] - 1] if content and content[0] else []
    for candidates in (content, commented):
        for delimiter in (*_DELIMITERS, BLANKS):
            for index in candidates:
                line = lines[index].lstrip("#% ")
                cells = split_line(line, delimiter)
                if _is_padding(delimiter, line) or not any(fits(cells, layout, stated) for layout in layouts):
                    continue
                if delimiter == BLANKS and _is_prose(cells):
                    continue
                # A title or a comment may have the right words too, but hardly the width of the rows as well.
                rows = [lines[below] for below in content if below > index]
                widths = [len(split_line(row, delimiter)) for row in rows]
                if set(widths) == {1} and len(cells) > 1:
                    # A header typed above a program's rows may have another delimiter than they do.
                    other = _guess_delimiter(rows)
                    if {len(split_line(row, other)) for row in rows} == {len(cells)}:
                        return index, other, cells
                named = sum(any(matches([cell], names, stated) for names in chain(*layouts)) for cell in cells[:2]) == 2
                certain = candidates is content and (delimiter != BLANKS or named)
                if certain or len(cells) in widths:
                    return index, delimiter, cells
    return None


def _is_prose(cells: list[str]) -> bool:
    """Whether words are a phrase such as "links from A to B" or "x and y"."""
    words = [cell.lower() for cell in cells]
    apart = "from" in words and "to" in words and abs(words.index("to") - words.index("from")) > 1
    return apart or not _PROSE.isdisjoint(words)


def _is_padding(delimiter: str, line: str) -> bool:
    """Whether tabs only line up cells that something else separates."""
    return delimiter == "\t" and not re.search(r"(?<![,;|\t])\t", line)


def _guess_delimiter(lines: list[str]) -> str:
    """The delimiter of a table without a header: the one that cuts most lines."""
    lines = [_ASIDE.split(line, maxsplit=1)[0] for line in lines if not is_comment(line)]

    def lines_cut(delimiter: str) -> int:
        return sum(len(split_line(line, delimiter)) > 1 and not _is_padding(delimiter, line) for line in lines)

    best = max(_DELIMITERS, key=lines_cut)
    if 2 * lines_cut(best) < len(lines):
        return BLANKS
    words = [split_line(line, BLANKS) for line in lines]
    if len({len(row) for row in words}) == 1 and len(words[0]) > 1:
        decimal_commas = best == "," and all(is_number(word) for row in words for word in row if "," in word)
        uneven_tabs = best == "\t" and len({len(split_line(line, best)) for line in lines}) > 1
        if decimal_commas or uneven_tabs:
            return BLANKS
    return best
