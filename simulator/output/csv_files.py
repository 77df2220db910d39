"""Result tables as CSV: the same bytes for the same table, and text that stays text."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simulator.readers.text.cells import escape_cell, unescape_cell

TEXT_COLUMNS = {
    *("policy", "node", "source", "destination", "destinations", "sender", "receiver"),
    *("status", "message", "baseline", "event", "peer", "failed", "repair_advice"),
}
ROWS_A_CHUNK = 50_000

_PLAIN = re.compile(r"\w+")
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')


def csv_text(table: pd.DataFrame) -> str:
    """The table without its index. Fractions have ten digits, and a missing value is an empty cell.

    >>> print(csv_text(pd.DataFrame({"node": ["=1", "a,b"], "share": [1 / 3, None]})), end="")
    node,share
    '=1,0.3333333333
    "a,b",
    """
    return "".join(_chunks(table))


def write_csv(table: pd.DataFrame, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        file.writelines(_chunks(table))


def read_csv(path: Path, more_text_columns: Collection[str] = ()) -> pd.DataFrame:
    columns = pd.read_csv(path, nrows=0).columns
    text = [column for column in columns if column in TEXT_COLUMNS or column in more_text_columns]
    empty_is_nan = {column: [""] for column in columns if column not in text}
    table = pd.read_csv(path, dtype=dict.fromkeys(text, str), keep_default_na=False, na_values=empty_is_nan)
    for column in text:  # names repeat over many rows and few need changing, so look at each only once
        names = {name: unescape_cell(name) for name in table[column].unique().tolist() if isinstance(name, str)}
        if any(name != plain for name, plain in names.items()):
            table[column] = table[column].map(names)
    return table


def _chunks(table: pd.DataFrame) -> Iterator[str]:
    """`DataFrame.to_csv` formats every cell on its own. Here each distinct value of a column is formatted once."""
    yield ",".join(_quoted(str(name)) for name in table.columns) + "\n"
    columns = [_distinct_cells(column) for _, column in table.items()]
    for start in range(0, len(table), ROWS_A_CHUNK):
        cells = [texts[codes[start : start + ROWS_A_CHUNK]].tolist() for codes, texts in columns]
        yield "\n".join([",".join(row) or '""' for row in zip(*cells, strict=True)]) + "\n"


def _distinct_cells(column: pd.Series[Any]) -> tuple[Any, Any]:
    """Each row's index into the texts. That of a missing value is -1, so the last text is empty."""
    if pd.api.types.is_float_dtype(column):
        bits = column.to_numpy(np.float64, na_value=np.nan).view(np.int64)  # as numbers, -0 would pass for 0
        codes, distinct = pd.factorize(bits)
        texts = [f"{value:.10g}" if value == value else "" for value in distinct.view(np.float64).tolist()]
    elif pd.api.types.is_numeric_dtype(column):
        codes, numbers = pd.factorize(column)
        texts = list(map(str, numbers.tolist()))
    else:
        if pd.api.types.infer_dtype(column) != "string":  # as values, True would pass for 1
            column = column.map(str, na_action="ignore")
        codes, names = pd.factorize(np.asarray(column, dtype=object))
        texts = [name if _PLAIN.fullmatch(name) else _quoted(escape_cell(name)) for name in names.tolist()]
    return codes.astype(np.int32), np.array([*texts, ""], dtype=object)


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
