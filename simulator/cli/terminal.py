"""Tables, messages and progress on the terminal. Users' text is never read as markup or control codes."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from simulator.report.tables import TextTable
    from simulator.results.model import Outcome

LOG_EVERY_S = 15


def printable(text: str) -> str:
    return "".join(char if char.isprintable() or char == "\n" else ascii(char)[1:-1] for char in text)


def say(text: str) -> None:
    print(printable(text))


def say_all(kind: str, texts: Iterable[str]) -> None:
    for text in texts:
        say(f"{kind}: {text}")


def show_table(table: TextTable) -> None:
    """As wide as its content: squeezing it into the window would cut figures short."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    shown = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for index, heading in enumerate(table.header):
        two_lines = "\n".join(printable(heading).rsplit(" ", 1))
        shown.add_column(Text(two_lines), justify="left" if index < table.labels else "right", no_wrap=True)
    for row in table.rows:
        shown.add_row(*(Text(printable(cell)) for cell in row))
    Console(width=10_000).print(shown)


def show_outcome(outcome: Outcome, folder: Path) -> None:
    from simulator.report.answer import answer
    from simulator.report.tables import main_table

    say_all("note", outcome.notes)
    say(f"\n{outcome.scenario['name']}\n")
    show_table(main_table(outcome))
    say(f"\n{answer(outcome)}")
    policies = outcome.scenario["policies"]
    if "identity" in policies and "random" not in policies and len(policies) > 1:
        say("Gains against identity alone can flatter a policy; add random, the fair baseline.")
    say_all("warning", outcome.warnings)
    say(f"Results are in {folder}; start with report.html.")


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """A bar with the time left on a terminal, and a line now and then in a log."""
    if not sys.stderr.isatty():
        yield _progress_log()
        return
    from rich.console import Console
    from rich.progress import Progress, TaskID

    with Progress(console=Console(stderr=True), transient=True, speed_estimate_period=300) as bar:
        tasks: list[TaskID] = []

        def update(doing: str, share: float) -> None:
            if not tasks:  # begun at its first share, or the runs of an earlier sitting would count as speed
                tasks.append(bar.add_task(doing, total=1000, completed=int(share * 1000)))
            bar.update(tasks[0], description=doing, completed=share * 1000)

        yield update


def _progress_log() -> Callable[[str, float], None]:
    start = last = time.monotonic()
    first_share = None

    def update(doing: str, share: float) -> None:
        nonlocal last, first_share
        first_share = share if first_share is None else first_share
        if (now := time.monotonic()) - last >= LOG_EVERY_S and first_share < share < 1:
            last, left = now, (now - start) * (1 - share) / (share - first_share)
            print(f"{doing}: {share:.0%} done, about {left:.0f} s left", file=sys.stderr, flush=True)

    return update
