"""The figures that are saved with a result.

Each kind of result has a module here, named after its `presentation`, whose ``figures(outcome)`` yields `Drawn`
figures. The first is the main one, which the report shows before its long tables.
"""

from __future__ import annotations

import io
import warnings
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib.figure import Figure

from simulator.plots.style import plain
from simulator.results.model import Outcome, PlotFormat, presentation

WIDTH_IN = 10
DOTS_AN_INCH = 120
MEDIA_TYPES = {"png": "image/png", "svg": "image/svg+xml"}

Drawn = tuple[str, Figure, str]
"""A file's stem, the figure and its caption."""


class Picture(NamedTuple):
    """A saved figure, with the ``content`` that a web page can show of it."""

    path: Path
    caption: str
    media_type: str
    content: bytes


def save_figures(outcome: Outcome, folder: Path, plots: PlotFormat, node: str | None = None) -> list[Picture]:
    """Write the outcome's figures. Only those of a run or a design can be asked for a ``node``."""
    figures = import_module(f"{__name__}.{presentation(outcome)}").figures
    pictures = []
    with mpl.rc_context({"axes.titley": 1.0}):  # searching for each title's place would take a sixth of the time
        for stem, figure, caption in figures(outcome) if node is None else figures(outcome, node):
            path = folder / f"{stem}.{plots}"
            content = _rendered(figure, plots)
            path.write_bytes(content)
            shown = "png" if plots == "pdf" else plots  # a page cannot show a PDF as an image
            content = content if shown == plots else _rendered(figure, shown)
            pictures.append(Picture(path, caption, MEDIA_TYPES[shown], content))
    return pictures


def save_figure(figure: Figure, path: Path) -> None:
    """Write a figure in the format that the file's name ends in."""
    path.write_bytes(_rendered(figure, path.suffix.lower().removeprefix(".")))


def _rendered(figure: Figure, file_format: str) -> bytes:
    # A fixed salt and no date make a file the same from run to run. Publishers refuse the default fonts of type 3.
    settings: dict[Any, Any] = {"svg.hashsalt": "bufsim", "pdf.fonttype": 42}
    without_date = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    with warnings.catch_warnings(), mpl.rc_context(settings):
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # the name stands in full in the tables
        if engine := figure.get_layout_engine():  # laid out here, the figure is drawn once instead of twice
            figure.set_dpi(DOTS_AN_INCH)
            engine.execute(figure)
            figure.set_layout_engine(None)
        file = io.BytesIO()
        figure.savefig(file, format=file_format, dpi=DOTS_AN_INCH, metadata=without_date.get(file_format))
    return file.getvalue()


def new_figure(outcome: Outcome, title: str, height_in: float) -> Figure:
    figure = Figure((WIDTH_IN, height_in), layout="constrained")
    figure.suptitle(f"{plain(outcome.scenario['name'], 44)}: {title}", x=0.01, ha="left", fontweight="bold")
    return figure
