"""The results of a run, a comparison and a sizing. docs/outputs.md describes every column."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    import pandas as pd

PlotFormat = Literal["png", "svg"]

# The status of a comparison's run, and of a sizing.
OK, DOES_NOT_FIT, NO_ROUTE = "ok", "does not fit", "no route"
CONFIRMED, UNCONFIRMED, LINK_LOSSES = "confirmed", "not confirmed", "link losses exceed the target"


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """``scenario`` is resolved. ``notes`` tell how the inputs were read, and ``warnings`` what to distrust."""

    scenario: dict[str, Any] = field(repr=False)
    notes: list[str] = field(repr=False)
    warnings: list[str]
    _inputs: tuple[Path, ...] = field(default=(), repr=False)  # never overwritten or removed when saving

    def save(self, folder: str | os.PathLike[str], *, plots: PlotFormat | None = "png") -> None:
        """Write the tables, the plots and ``report.html``. If this fails, the folder stays as it was."""
        from simulator.results.store import save_result

        save_result(self, Path(folder), plots)


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(Outcome):
    """One scenario under each policy."""

    summary: pd.DataFrame
    nodes: pd.DataFrame = field(repr=False)
    flows: pd.DataFrame = field(repr=False)
    occupancy: pd.DataFrame = field(repr=False)
    levels: pd.DataFrame = field(repr=False)
    schedules: Mapping[str, pd.DataFrame] = field(repr=False)
    topology: dict[str, Any] = field(repr=False)  # node-link data
    timings_s: dict[str, float] = field(repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class Comparison(Outcome):
    """Seeds × varied keys × policies: every run, and the means over seeds."""

    runs: pd.DataFrame = field(repr=False)
    comparison: pd.DataFrame
    varied: dict[str, list[str]]
    baseline: str


@dataclass(frozen=True, eq=False, kw_only=True)
class Sizing(Outcome):
    """The smallest capacity for each policy, and every capacity that the search tried."""

    sizes: pd.DataFrame
    losses: pd.DataFrame = field(repr=False)
    schedules: Mapping[str, pd.DataFrame] = field(repr=False)
    target: float
