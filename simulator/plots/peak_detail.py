"""The events that made a peak."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from simulator.plots.levels import thinned
from simulator.plots.style import GREY, in_unit, plain
from simulator.results.events import with_peak_marked
from simulator.results.gauges import run_span
from simulator.results.model import RunTables

MARKS = {"create": ("o", "own message"), "receive": ("^", "receive"), "send": ("v", "send"), "drop": ("x", "drop")}
MOST_MARKED_EVENTS = 70
MOST_NAMED_PEERS = 8
NAME_WIDTH = 0.03  # of the view: peers that are closer than this would have their names on top of each other
SHADE = 0.16
MARGIN = 0.3
"""The view reaches past the rise by this share of its length on either side."""


def events_of_peak(result: RunTables, policy: str, node: str | None) -> pd.DataFrame | None:
    """The events round the peak of ``node``, or of the policy's fullest node, if the result has them."""
    if not result.peak_events.empty:
        kept = result.peak_events[result.peak_events["policy"] == policy]
        if kept["makes_peak"].any() and node in (None, kept["node"].iloc[0]):
            return kept
    if result.events.empty or node is None:
        return None
    rows = result.events[(result.events["policy"] == policy) & (result.events["node"] == node)]
    marked = with_peak_marked(rows, run_span(result)[0])
    return marked if marked["makes_peak"].any() else None


def draw_peak_detail(ax: Axes, result: RunTables, events: pd.DataFrame, colour: str, origin_s: float) -> None:
    """Draw one node's level round its peak, against the time since ``origin_s``, and shade the costs that made it."""
    times = events["time_s"].to_numpy() - origin_s
    levels = in_unit(events["memory_bytes"].to_numpy(float), result)
    rise = times[events["makes_peak"].to_numpy()]
    margin = MARGIN * (rise[-1] - rise[0] or _gap_to_neighbours(times, rise[0]))
    # Nothing is known before the first event that a node remembered, unless it was empty then, or after the last.
    level_before = levels[0] - in_unit(events["cost_bytes"].iloc[0], result)
    left = max(rise[0] - margin, times[0]) if level_before else rise[0] - margin
    right = rise[-1] + margin

    shown = (times >= left) & (times <= right)
    earlier = np.append(level_before, levels[times < left])[-1]
    edges = np.concatenate(([left], times[shown], [min(right, times[-1])]))
    steps, edges = thinned(np.append(earlier, levels[shown]), edges)
    ax.step(edges, np.append(steps, steps[-1]), where="post", color=colour, linewidth=1.3)
    ax.axvspan(rise[0], rise[-1], color=colour, alpha=SHADE, linewidth=0 if rise[-1] > rise[0] else 8)
    if shown.sum() <= MOST_MARKED_EVENTS:
        _mark_events(ax, events[shown].assign(x=times[shown], y=levels[shown]), colour)
    ax.set_xlim(left, right)
    ax.grid(axis="y", alpha=0.3)


def detail_key(tables: list[pd.DataFrame]) -> list[Artist]:
    """The legend for details of these events."""
    present = {event for events in tables for event in events["event"].unique()}
    marks = [
        Line2D([], [], linestyle="", marker=marker, color=GREY, label=label)
        for event, (marker, label) in MARKS.items()
        if event in present
    ]
    return [Patch(color=GREY, alpha=2 * SHADE, label="the costs that made the peak"), *marks]


def _gap_to_neighbours(times: Any, instant: float) -> float:
    """A rise that takes no time is shown with the events next to it."""
    gaps = np.abs(times[times != instant] - instant)
    return float(gaps.min()) * 2 / MARGIN if len(gaps) else 1.0


def _mark_events(ax: Axes, events: pd.DataFrame, colour: str) -> None:
    for event, (marker, _) in MARKS.items():
        rows = events[events["event"] == event]
        ax.plot(rows["x"], rows["y"], marker, color=colour, markersize=4, clip_on=False, in_layout=False)
    receives = events[events["makes_peak"] & (events["event"] == "receive") & (events["peer"] != "")]
    receives = receives[receives["peer"] != receives["peer"].shift()]  # a row of receives from one peer is named once
    has_room = ~(receives["x"].diff() < NAME_WIDTH * np.ptp(events["x"]))
    if len(receives) <= MOST_NAMED_PEERS and has_room.all():
        for peer, x, y in receives[["peer", "x", "y"]].itertuples(index=False):
            ax.annotate(
                plain(peer, 14),
                (x, y),
                (-3, 2),
                textcoords="offset points",
                ha="right",
                fontsize="x-small",
                in_layout=False,
            )
