"""The one rule for columns that no reader understands: if such a column could change the answer, ask what it is.

A header in unknown words says nothing, so the signs here go by what a column holds. The words that are listed only
excuse a column. A word that is missing from them costs the user a question, and never gives a wrong answer.
"""

import re
import shlex
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

from simulator.errors import InputError
from simulator.limits import quoted
from simulator.readers.text.cells import Row
from simulator.readers.text.columns import Column, Names, header_key, is_missing
from simulator.readers.text.header import label, title_keys
from simulator.readers.text.roles import IGNORE, ROLES
from simulator.readers.text.tables import Table
from simulator.units import is_unit

Doubts = dict[int, str]
"""For the place of each doubtful column, a clause that names the column and says why it could change the answer."""

_REMARKS = r"comments?|notes?|remarks?|description|label|colou?r|weight|cost|metric"
_RADIO_READINGS = r"rssi?|snr|sinr|lqi|noise|signal|delay|latency|rtt|jitter|utili[sz]ation|util|usage"
_SURROUNDINGS = r"battery|voltage|temp|temperature|humidity"
_STATISTICS = r"std|stdev|stddev|sd|var|variance|ci|min|max|median"
_DESCRIBES = re.compile(f"{_REMARKS}|{_RADIO_READINGS}|{_SURROUNDINGS}|{_STATISTICS}")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\d_A-Z]*")
_MOST_COLUMNS_SHOWN = 30
_MOST_REASONS_SHOWN = 3
# A column that tells rows apart shows that long before so many groups, and their first rows would fill the memory.
_MOST_GROUPS = 200_000


def words(title: str) -> list[str]:
    """The words of a header, in lower case.

    >>> words("meanRSSI_dBm"), words("PDR back")
    (['mean', 'rssi', 'd', 'bm'], ['pdr', 'back'])
    """
    return [word.lower() for word in _WORD.findall(title)]


def unknown_columns(table: Table, harmless: Iterable[str] = ()) -> list[Column]:
    """The columns that nothing explains: not the reader, the user, or a header that marks a remark or a reading.

    ``harmless`` are more words that excuse a column in this kind of table. Ask after all roles are given out.
    """
    excused = set(harmless)
    return [
        column
        for column in table.open_columns()
        if not any(word in excused or _DESCRIBES.fullmatch(word) for word in words(column.title))
    ]


def first_values(table: Table, column: Column) -> list[str]:
    """The cells of a column in the table's first rows, without those that are empty or ``NA``."""
    cells = (column.text(row.cells) for row in table.sample if row.cells != table.header)
    return [cell for cell in cells if not is_missing(cell)]


def numbers_the_rows(table: Table, column: Column) -> bool:
    """Whether a column counts up by one from row to row, as the index does that pandas or a spreadsheet adds."""
    values = first_values(table, column)
    if len(values) < 2 or not all(value.isdecimal() and len(value) < 20 for value in values):
        return False
    return all(int(after) == int(before) + 1 for before, after in pairwise(values))


def rivals(table: Table, chosen: Column | None, names: Names) -> Doubts:
    """The unread columns whose headers are also among ``names``, and whose values differ from the ``chosen`` one's.

    A column has no rival if its header is the very name of its role, or if the user gave it the role.
    """
    role = table.stated.role_among(names)
    if chosen is None or chosen.key == header_key(role) or table.is_stated(chosen):
        return {}
    return {
        column.index: could_both_be(chosen, column, role)
        for column in table.open_columns()
        if not set(title_keys(column.title)).isdisjoint(names) and differs(table, chosen, column)
    }


def could_both_be(first: Column, second: Column, role: str) -> str:
    """The clause for two columns that compete for one role."""
    return (
        f'{quoted(first.title)} and {quoted(second.title)} could both be the {role}, and only one is read as "{role}"'
    )


def differs(table: Table, chosen: Column, other: Column) -> bool:
    """Whether the ``other`` column has a value, in one of the first rows, that is not the ``chosen`` column's."""
    return any(other.has_value(cells) and other.text(cells) != chosen.text(cells) for _, cells in table.sample)


def unit_columns(table: Table) -> Doubts:
    """The unread columns that give the rows different units, without which their numbers do not compare."""
    doubts = {}
    for column in table.open_columns():
        values = set(first_values(table, column))
        # Single letters such as A and B are likelier to be labels.
        if len(values) > 1 and all(map(is_unit, values)) and max(map(len, values)) > 1:
            doubts[column.index] = f"{quoted(column.title)} holds units, which are read only beside their numbers"
    return doubts


class Groups:
    """Watches the rows of a table for unknown columns that vary between the rows of one link, cell or pair."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self.columns = columns
        self.doubts: Doubts = {}
        self._first: dict[Hashable, tuple[int, Hashable, list[str]]] = {}

    def see(self, row: Row, group: Hashable, what: str, figures: Hashable = None) -> None:
        """Compare a row with the first of its ``group``, which messages call ``what``.

        Two rows that have the same ``figures`` give the same answer whichever of them counts, so they raise no doubt.
        Leave the figures out where rows add up.
        """
        if not self.columns:
            return
        values = [column.text(row.cells) for column in self.columns]
        if group not in self._first:
            if len(self._first) < _MOST_GROUPS:
                self._first[group] = row.line, figures, values
            return
        first_line, first_figures, first_cells = self._first[group]
        if figures is not None and figures == first_figures:
            return
        for column, before, now in zip(self.columns, first_cells, values, strict=True):
            if before != now and column.index not in self.doubts:
                self.doubts[column.index] = (
                    f"{quoted(column.title)} is {quoted(before)} on line {first_line} and {quoted(now)} on line "
                    f"{row.line}, though both rows are of the same {what}"
                )


def ask(table: Table, doubts: Mapping[int, str]) -> None:
    """Stop with the `question` if there is any doubt."""
    if doubts:
        raise InputError(question(table, doubts), place=table.place)


def question(table: Table, doubts: Mapping[int, str]) -> str:
    """The doubts, how each column would be read, and how the user says what the doubtful columns are."""
    kind = table.stated.kind
    names = [_key_for(table, index) for index in sorted(doubts)]
    flags = " ".join("--set " + shlex.quote(f"columns.{kind}.{name}=ROLE") for name in names)
    entries = ", ".join(f"{name}: ROLE" for name in names)
    reasons = list(dict.fromkeys(doubts.values()))[:_MOST_REASONS_SHOWN]
    lines = [
        f"bufsim will not guess at a column that could change the answer: {'; '.join(reasons)}.",
        "It would read the columns like this:",
        *_readings(table, doubts),
        'Say what each column with a "?" is, in the scenario or on the command line:',
        f"  columns: {{{kind}: {{{entries}}}}}",
        f"  {flags}",
        f"ROLE is one of {', '.join(ROLES[kind])}; or {IGNORE}, to read the table as if it lacked the column.",
    ]
    return "\n".join(lines)


def _readings(table: Table, doubts: Mapping[int, str]) -> Iterator[str]:
    shown = [index for index in range(len(table.header)) if index < _MOST_COLUMNS_SHOWN or index in doubts]
    titles = [quoted(label(table.header, index)) for index in shown]
    width = max(map(len, titles))
    for index, title in zip(shown, titles, strict=True):
        mark = "?" if index in doubts else " "
        yield f"  {mark} {title:<{width}}  {table.roles.get(index, 'not read')}"


def _key_for(table: Table, index: int) -> str:
    """A spelling of a column's header that needs no quotes in YAML, and that the key ``columns`` matches."""
    title = label(table.header, index)
    return re.sub(r"\W+", "_", title).strip("_") if header_key(title) else quoted(title)
