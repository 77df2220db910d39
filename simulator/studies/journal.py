"""Finished runs, saved as they end so that an interrupted study can resume."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from simulator.errors import InputError
from simulator.output.folder import disk_errors

JOURNAL = ".bufsim-runs.sqlite"


class Journal:
    """Records by key. SQLite commits each whole or not at all, whatever stops the process."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        database.execute("create table if not exists runs (key text primary key, record text not null)")

    def __contains__(self, key: str) -> bool:
        return self._database.execute("select 1 from runs where key = ?", (key,)).fetchone() is not None

    def __getitem__(self, key: str) -> Any:
        return json.loads(self._database.execute("select record from runs where key = ?", (key,)).fetchone()[0])

    def __setitem__(self, key: str, record: Any) -> None:
        self._database.execute("insert or replace into runs values (?, ?)", (key, json.dumps(record, default=_plain)))


def _plain(value: Any) -> Any:
    """A table as its columns with their types, which `as_table` reads back; or a number of numpy's."""
    if isinstance(value, pd.DataFrame):
        return {name: (str(column.dtype), column.tolist()) for name, column in value.items()}
    return None if value is pd.NA else value.item()


def as_table(record: dict[str, tuple[str, list[Any]]]) -> pd.DataFrame:
    return pd.DataFrame({name: pd.Series(values, dtype=kind) for name, (kind, values) in record.items()})


@contextmanager
def open_journal(folder: Path | None) -> Iterator[Journal]:
    """Without a folder, the journal is a temporary one."""
    if folder is not None:
        with disk_errors(folder):
            folder.mkdir(parents=True, exist_ok=True)
    path = "" if folder is None else folder / JOURNAL
    try:
        with closing(sqlite3.connect(path, isolation_level=None, timeout=60)) as database:
            yield Journal(database)
    except sqlite3.OperationalError as error:
        raise InputError(
            f"cannot save a finished run: {error}; {_remedy(error)}, then run the same command to resume",
            place=str(path) or None,
        ) from None
    except sqlite3.DatabaseError as error:
        raise InputError(
            f"the saved runs are damaged: {error}; remove this file to start afresh", place=str(path)
        ) from None


def _remedy(error: sqlite3.OperationalError) -> str:
    if error.sqlite_errorname.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
        return "close the program that has this file open"
    if error.sqlite_errorname.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN")):
        return "check that you may write to this file and its folder"
    return "free some space"
