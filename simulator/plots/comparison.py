"""Plots of comparisons."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from simulator.errors import InputError, suggest
from simulator.plots.style import GREY, PERCENTS, log_ticks, looks, plain, prepared, say_empty, with_unit
from simulator.results.model import ComparisonTables
from simulator.units import parse_number, parse_rate, parse_share, parse_size, parse_time

METRIC_LABELS = {
    "memory_peak_bytes": "peak node memory",
    "memory_peak_packets": "peak node memory in packets",
    "peak_bytes": "peak relay buffer",
    "latency_mean_s": "mean latency",
    "loss_ratio": "bytes lost",
    "duty_cycle_ratio": "busiest radio's time on",
}
UNITS = {"bytes": "B", "s": "s", "bps": "bit/s"}
MOST_TICK_LABELS = 9
LABEL_WIDTH = 14
MOST_LABEL_CHARACTERS = 70
CHARACTERS_AN_INCH = 12
UNSOUND = "unsound-interval"


def plot_comparison(
    comparison: ComparisonTables,
    metric: str = "peak_bytes",
    *,
    key: str | None = None,
    at: Mapping[str, str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a metric's means over seeds, with their 95% confidence intervals, against a varied key.

    With no key varied, the policies stand side by side. An interval that would reach below 0 is not sound, and is drawn
    dotted. For a loss that is so rare, or was never seen, the dots end at ``loss_upper_ratio``.

    Parameters
    ----------
    comparison : Comparison
        What `compare` or `load_result` returned.
    metric : str, default "peak_bytes"
        A column of ``comparison.comparison`` without its ``_mean``, such as ``"memory_peak_bytes"`` or
        ``"loss_ratio"``.
    key : str, optional
        The varied key along the x axis, by default the first.
    at : mapping of str to str, optional
        The values of the other varied keys, by default their first.
    ax : matplotlib.axes.Axes, optional
        Where to draw, by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If the comparison lacks the metric, a key or a value.

    Examples
    --------
    >>> import simulator
    >>> from matplotlib.figure import Figure
    >>> study = simulator.compare({
    ...     "topology": {"links": [["a", "relay"], ["relay", "b"]], "rate": "8 Mbit/s"},
    ...     "frame": {"slots": 8, "slot": "1 ms"},
    ...     "traffic": [{"from": "a", "to": "b", "rate": "1 Mbit/s"}],
    ... }, seeds=3, vary={"frame.slots": [8, 16]}, policies=["identity"])
    >>> plot_comparison(study, "memory_peak_bytes", ax=Figure().subplots()).get_xlabel()
    'frame.slots'
    """
    ax = prepared(ax)
    table, varied = comparison.comparison, comparison.varied
    metrics = [column.removesuffix("_mean") for column in table.columns if column.endswith("_mean")]
    for name, known in ((metric, metrics), *((other, varied) for other in (*(at or ()), *filter(None, [key])))):
        if name not in known:
            raise InputError(f'"{name}" is not in this comparison; {suggest(name, known)}')
    key = key or next(iter(varied), None)
    for other, values in varied.items():
        if other != key:
            if (value := str((at or {}).get(other, values[0]))) not in values:
                raise InputError(f'"{value}" is no value of {other}; {suggest(value, values)}', place="at")
            table = table[table[other] == value]
    means = table[f"{metric}_mean"]
    if means.isna().all():
        return say_empty(ax, "No run has this figure")

    labels = varied[key] if key else list(table["policy"])
    places = dict(zip(labels, _places(labels), strict=True))
    pad = 0.07 * (np.ptp(list(places.values())) or 1) if key else 0.5
    styles = looks(table["policy"])
    for index, (policy, style) in enumerate(styles.items()):
        rows = table[table["policy"] == policy]
        rows = rows.assign(x=rows[key or "policy"].map(places)).sort_values("x")
        rows["x"] += (
            (index - (len(styles) - 1) / 2) * pad / len(styles) * bool(key)
        )  # so that no interval hides another
        _draw_means(ax, rows, metric, label=plain(policy), **style)
    for label in table.loc[table["runs"] == 0, key or "policy"].unique():
        ax.text(
            places[label], 0.5, "no run fits", transform=ax.get_xaxis_transform(), rotation=90, color=GREY, ha="center"
        )
    ticks = sorted(labels, key=places.__getitem__)[:: -(-len(labels) // MOST_TICK_LABELS)]
    _label_ticks(ax, {label: places[label] for label in ticks})
    ax.set(xlabel=plain(key or "policy", 50), xlim=(min(places.values()) - pad, max(places.values()) + pad))
    _metric_axis(ax, comparison.comparison, metric)
    if key:
        ax.legend(fontsize="small")
    return ax


def _label_ticks(ax: Axes, places: Mapping[str, float]) -> None:
    """A long value goes on several lines, since values may differ anywhere. Labels lean if they would still touch."""
    lines = [textwrap.wrap(plain(label, MOST_LABEL_CHARACTERS), LABEL_WIDTH) or [""] for label in places]
    widest = max(len(line) for label in lines for line in label)
    room = CHARACTERS_AN_INCH * ax.bbox.width / ax.figure.dpi
    is_crowded = (widest + 1) * len(places) > room
    leaning: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    ax.set_xticks(list(places.values()), ["\n".join(label) for label in lines], **leaning)


def _draw_means(ax: Axes, rows: pd.DataFrame, metric: str, **style: Any) -> None:
    means = rows[f"{metric}_mean"]
    margins = rows[f"{metric}_ci95"].fillna(0)
    unsound = _is_unsound(rows, metric)
    tops = _interval_tops(rows, metric)
    ax.errorbar(rows["x"], means, margins.mask(unsound), capsize=3, markersize=5, **style)
    if unsound.any():
        ax.vlines(rows["x"][unsound], 0, tops[unsound], color=style["color"], linestyle=":", linewidth=1.2, gid=UNSOUND)


def _is_unsound(rows: pd.DataFrame, metric: str) -> pd.Series[bool]:
    means = rows[f"{metric}_mean"]
    was_never_seen = (means == 0) & (metric == "loss_ratio" and "loss_upper_ratio" in rows)
    return (rows[f"{metric}_ci95"] > means) | was_never_seen


def _interval_tops(rows: pd.DataFrame, metric: str) -> pd.Series[float]:
    tops = rows[f"{metric}_mean"] + rows[f"{metric}_ci95"].fillna(0)
    if metric == "loss_ratio" and "loss_upper_ratio" in rows:
        return tops.mask(_is_unsound(rows, metric), rows["loss_upper_ratio"])
    return tops


def _places(labels: list[str]) -> list[float]:
    """Quantities of one kind go to scale unless that would crowd them; anything else is spaced evenly."""
    for parse in (parse_number, parse_rate, parse_size, parse_time, parse_share):
        try:
            values = np.array([float(parse(label)) for label in labels])
        except InputError:
            continue
        crowded = len(values) > 1 and np.diff(np.sort(values)).min() < np.ptp(values) / (2 * len(values))
        return list(values.argsort().argsort() if crowded else values)
    return list(range(len(labels)))


def _metric_axis(ax: Axes, table: pd.DataFrame, metric: str) -> None:
    """The scale suits every point of the comparison, so that all plots of one metric can be read against each other."""
    name, _, unit = metric.rpartition("_")
    label = METRIC_LABELS.get(metric, name.replace("_", " ") or metric)
    means = table[f"{metric}_mean"]
    margins = table[f"{metric}_ci95"].fillna(0)
    lowest = (means - margins).min()
    highest = _interval_tops(table, metric).max()
    if lowest > 0 and means.max() > 8 * means.min():
        ax.set(yscale="log", ylabel=f"{label} (log scale)", ylim=(lowest / 1.2, highest * 1.2))
        log_ticks(ax.yaxis, *ax.get_ylim())
    else:
        ax.set(ylabel=label, ylim=(0, min(1.1 * highest or 1, 1.05 if unit == "ratio" else np.inf)))
    if unit in UNITS:
        with_unit(ax.yaxis, UNITS[unit])
    elif unit in ("ratio", "gap"):
        ax.yaxis.set_major_formatter(PERCENTS)
    else:
        ax.yaxis.set_major_formatter("{x:,.10g}")
    ax.grid(axis="y", alpha=0.3)
