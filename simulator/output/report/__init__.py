"""Results in words: the answer in a sentence and short tables, for the terminal and for report.html.

Each kind of result has a module here, named after its `presentation`, with the three functions below.
"""

from importlib import import_module
from types import ModuleType

from simulator.output.report.text import TextTable
from simulator.results.model import Outcome, presentation


def answer(outcome: Outcome) -> str:
    """The result in a sentence or two."""
    return str(_wording(outcome).answer(outcome))


def main_table(outcome: Outcome) -> TextTable:
    """The table that the terminal shows, and that opens the report."""
    table: TextTable = _wording(outcome).main_table(outcome)
    return table


def detail_tables(outcome: Outcome) -> list[TextTable]:
    """The tables that only the report shows."""
    return list(_wording(outcome).detail_tables(outcome))


def _wording(outcome: Outcome) -> ModuleType:
    return import_module(f"{__name__}.{presentation(outcome)}")
