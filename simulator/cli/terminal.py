"""Tables, messages and progress on the terminal. Users' text is never read as markup or control codes."""

from __future__ import annotations

import codecs
import logging
import shutil
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from simulator.limits import escaped

if TYPE_CHECKING:
    from simulator.output.report.text import TextTable
    from simulator.results.model import Outcome

LOG_EVERY_S = 15
LEAST_SHARE_TO_ESTIMATE = 0.05  # before that, the time goes mostly on starting up and says little of the rest
REDRAW_EVERY_S = 0.1
SPELT_OUT = "bufsim-spelt-out"
PLAIN_SPELLINGS = {"−": "-", "–": "-", "±": "+/-", "×": "x", "µ": "u", "≤": "<=", "≥": ">=", "→": "->", "…": "..."}

ROUTINE_NOTES = (
    "delivery is ",
    "link lengths are computed",
    "links heard in one direction only",
    "links listed in both directions",
    "links with a different delivery each way",
    "the planned ",
)
"""How the notes begin that say only what bufsim always does."""


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    chars = error.object[error.start : error.end]
    return "".join(PLAIN_SPELLINGS.get(char) or ascii(char)[1:-1] for char in chars), error.end


codecs.register_error(SPELT_OUT, _spell_out)


def spell_for_the_console() -> None:
    """Where the encoding lacks one of our signs, as cp1252 does the minus, write it in ASCII; escape anything else."""
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors=SPELT_OUT)


class _ToStderr(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # Looked up each time: a progress bar puts its own stream there, which writes above the bar.
        print(printable(record.getMessage()), file=sys.stderr, flush=True)


@contextmanager
def messages_shown() -> Iterator[None]:
    """Show what the package tells a waiting user, such as that it is compiling."""
    logger, handler = logging.getLogger("simulator"), _ToStderr()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def printable(text: str) -> str:
    return escaped(text, keep="\n")


def say(text: str) -> None:
    print(printable(text))


def say_all(kind: str, texts: Iterable[str]) -> None:
    for text in texts:
        say(f"{kind}: {text}")


def show_notes(notes: Iterable[str]) -> None:
    """Those that may call for action. The report and ``inspect`` have all."""
    say_all("note", (note for note in notes if not note.startswith(ROUTINE_NOTES)))


def show_table(table: TextTable) -> None:
    """Columns that do not fit the window go on below, beside the labels again: squeezing would cut figures short."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    header = ["\n".join(heading.rsplit(" ", 1)) for heading in table.header]
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"  # spelt out first, so that the columns line up
    rows = [
        [Text(printable(cell).encode(encoding, SPELT_OUT).decode(encoding)) for cell in row]
        for row in (header, *table.rows)
    ]
    widths = [2 + max(line.cell_len for cell in column for line in cell.split()) for column in zip(*rows, strict=True)]
    window = shutil.get_terminal_size().columns if sys.stdout.isatty() else sum(widths)
    labels = list(range(table.labels))
    parts = [list(labels)]
    for column in range(table.labels, len(widths)):
        if parts[-1] != labels and sum(widths[shown] for shown in (*parts[-1], column)) > window:
            parts.append(list(labels))
        parts[-1].append(column)
    for part in parts:
        shown = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
        for column in part:
            shown.add_column(rows[0][column], justify="left" if column in labels else "right", no_wrap=True)
        for row in rows[1:]:
            shown.add_row(*(row[column] for column in part))
        Console(width=10_000).print(shown)
        print()


def show_outcome(outcome: Outcome, folder: Path) -> None:
    from simulator.output.report import answer, main_table
    from simulator.output.report.verdict import missing_baseline

    show_notes(outcome.notes)
    say(f"\n{outcome.scenario['name']}\n")
    show_table(main_table(outcome))
    headline, *details = answer(outcome).split("\n")
    say(headline)
    for line in details:
        say(f"  {line}")
    if advice := missing_baseline(outcome):
        say(advice)
    if causes := getattr(outcome, "peak_causes", {}):
        say("\nWhy each peak happened:")
        for policy, cause in causes.items():
            say(f"  {policy}: {cause}")
        say("")
    say_all("warning", outcome.warnings)
    say(f"Results are in {folder}; start with report.html.")


@contextmanager
def resumable() -> Iterator[None]:
    """Say at Ctrl-C that the finished part of a study is kept."""
    try:
        yield
    except KeyboardInterrupt:
        print("Interrupted. Finished runs are saved, and the same command resumes from them.", file=sys.stderr)
        sys.exit(130)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """A bar with the time left on a terminal, and a line now and then in a log."""
    if not sys.stderr.isatty():
        yield _progress_log()
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress, TaskID

    from simulator.compiling import working_clock

    # Refreshing by itself would take a thread, beside which worker processes cannot be forked.
    with Progress(
        console=Console(stderr=True),
        auto_refresh=False,
        transient=True,
        speed_estimate_period=300,
        get_time=working_clock,
    ) as bar:
        tasks: list[TaskID] = []
        drawn_at, drawn_words = 0.0, ""

        def update(doing: str, share: float) -> None:
            nonlocal drawn_at, drawn_words
            words = "".join(filter(str.isalpha, doing))  # a new count can wait, but a new stage may last long
            if words == drawn_words and time.monotonic() - drawn_at < REDRAW_EVERY_S:
                return
            drawn_at, drawn_words = time.monotonic(), words
            if not tasks:  # begun at its first share, or the runs of an earlier sitting would count as speed
                tasks.append(bar.add_task("", total=1000, completed=int(share * 1000)))
            bar.update(tasks[0], description=escape(printable(doing)), completed=share * 1000, refresh=True)

        yield update


def _progress_log() -> Callable[[str, float], None]:
    from simulator.compiling import working_clock

    started_at = working_clock()
    said_at = time.monotonic()
    first_share = None

    def update(doing: str, share: float) -> None:
        nonlocal said_at, first_share
        first_share = share if first_share is None else first_share
        if time.monotonic() - said_at < LOG_EVERY_S or not first_share < share < 1:
            return
        said_at = time.monotonic()
        line = f"{doing}: {share:.0%} done"
        if share - first_share >= LEAST_SHARE_TO_ESTIMATE:
            line += f", about {(working_clock() - started_at) * (1 - share) / (share - first_share):.0f} s left"
        print(printable(line), file=sys.stderr, flush=True)

    return update
