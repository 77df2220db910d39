"""The figures that are saved with a result.

Each kind of result has a module here, named after its `presentation`, whose ``figures(outcome)`` yields `Drawn`
figures. The first is the main one, which the report shows before its long tables.
"""

from __future__ import annotations

import warnings
from importlib import import_module
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

from simulator.plots.style import plain
from simulator.results.model import Outcome, PlotFormat, presentation

WIDTH_IN = 10
DOTS_AN_INCH = 120

Drawn = tuple[str, Figure, str]
"""A file's stem, the figure and its caption."""


def save_figures(outcome: Outcome, folder: Path, plots: PlotFormat) -> list[tuple[Path, str]]:
    """Write the outcome's figures; return each file with its caption."""
    saved = []
    with mpl.rc_context({"axes.titley": 1.0}):  # searching for each title's place would take a sixth of the time
        for stem, figure, caption in import_module(f"{__name__}.{presentation(outcome)}").figures(outcome):
            save_figure(figure, path := folder / f"{stem}.{plots}")
            saved.append((path, caption))
    return saved


def save_figure(figure: Figure, path: Path) -> None:
    # A fixed salt and no date make an SVG the same from run to run.
    with warnings.catch_warnings(), mpl.rc_context({"svg.hashsalt": "bufsim"}):
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # the name stands in full in the tables
        if engine := figure.get_layout_engine():  # laid out here, the figure is drawn once instead of twice
            figure.set_dpi(DOTS_AN_INCH)
            engine.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(path, dpi=DOTS_AN_INCH, metadata={"Date": None} if path.suffix == ".svg" else None)


def new_figure(outcome: Outcome, title: str, height_in: float) -> Figure:
    figure = Figure((WIDTH_IN, height_in), layout="constrained")
    figure.suptitle(f"{plain(outcome.scenario['name'], 44)}: {title}", x=0.01, ha="left", fontweight="bold")
    return figure
