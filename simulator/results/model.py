"""The results of a run and a comparison. docs/outputs.md describes every column."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Literal

import pandas as pd

PlotFormat = Literal["png", "svg", "pdf"]

# The status of a comparison's run.
OK, DOES_NOT_FIT, NO_ROUTE = "ok", "does not fit", "no route"

ORDER_KEY = "frame.order"
"""Where a comparison varies this key, its points have different policies, and one name can mean two algorithms."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """``scenario`` is resolved. ``notes`` tell how the inputs were read, and ``warnings`` what to distrust."""

    kind: ClassVar[str]

    scenario: dict[str, Any] = field(repr=False)
    notes: list[str] = field(repr=False)
    warnings: list[str]
    _inputs: tuple[Path, ...] = field(default=(), repr=False)  # never overwritten or removed when saving


def presentation(outcome: Outcome) -> str:
    """The name of the modules that put this outcome into words and figures."""
    if outcome.kind == "run" and "queues" in outcome.scenario:
        return "cost_lists"
    if outcome.kind == "design" and "packet" not in outcome.scenario["frame"]:
        return "frame_design"
    return outcome.kind


@dataclass(frozen=True, eq=False, kw_only=True)
class RunTables(Outcome):
    """One scenario under each policy."""

    kind = "run"

    summary: pd.DataFrame
    nodes: pd.DataFrame = field(repr=False)
    flows: pd.DataFrame = field(repr=False)
    occupancy: pd.DataFrame = field(repr=False)
    levels: pd.DataFrame = field(repr=False)
    memory: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)
    memory_levels: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)
    orders: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)  # of lists of costs
    events: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)
    peak_events: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)
    peak_causes: dict[str, str] = field(repr=False, default_factory=dict)
    schedules: Mapping[str, pd.DataFrame] = field(repr=False)
    topology: dict[str, Any] = field(repr=False)  # node-link data
    timings_s: dict[str, float] = field(repr=False)
    is_random: bool = field(default=True, repr=False)  # earlier releases did not record it


@dataclass(frozen=True, eq=False, kw_only=True)
class ComparisonTables(Outcome):
    """Seeds × varied keys × policies: every run, and the means over seeds."""

    kind = "comparison"

    runs: pd.DataFrame = field(repr=False)
    comparison: pd.DataFrame
    varied: dict[str, list[str]]
    baseline: str
