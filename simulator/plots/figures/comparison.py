"""The figures of a comparison."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice, product

from matplotlib.artist import Artist

from simulator.plots.comparison import UNSOUND, plot_comparison
from simulator.plots.figures import Drawn, new_figure
from simulator.plots.style import plain
from simulator.results.gauges import packet_bytes
from simulator.results.model import ComparisonTables

MOST_COMPARISON_ROWS = 6


def figures(comparison: ComparisonTables) -> Iterator[Drawn]:
    return (_comparison(comparison, key, index) for index, key in enumerate([*comparison.varied] or [None]))


def _metrics(comparison: ComparisonTables) -> list[str]:
    table = comparison.comparison
    levels = ["memory_peak_packets"] if packet_bytes(comparison) else ["memory_peak_bytes", "peak_bytes"]
    metrics = [*levels, "latency_mean_s"] + ["loss_ratio"] * bool(table["loss_ratio_mean"].any())
    return [
        metric
        for metric in metrics
        if f"{metric}_mean" in table and (metric in levels or "frame" in comparison.scenario)
    ]


def _comparison(comparison: ComparisonTables, key: str | None, index: int) -> Drawn:
    metrics = _metrics(comparison)
    others = {other: values for other, values in comparison.varied.items() if other != key}
    points = [dict(zip(others, at, strict=True)) for at in islice(product(*others.values()), MOST_COMPARISON_ROWS + 1)]
    left_out = " The other points are in comparison.csv." if points[MOST_COMPARISON_ROWS:] else ""
    points = points[:MOST_COMPARISON_ROWS]
    figure = new_figure(comparison, "means with 95% confidence intervals", 1.2 + 3.1 * len(points))
    key_entries: dict[str, Artist] = {}
    for at, axes in zip(points, figure.subplots(len(points), len(metrics), squeeze=False), strict=True):
        for metric, ax in zip(metrics, axes, strict=True):
            if legend := plot_comparison(comparison, metric, key=key, at=at, ax=ax).get_legend():
                key_entries |= {label: handle for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)}
                legend.remove()
        axes[0].set_title(plain(", ".join(f"{k} = {v}" for k, v in at.items()), 70), loc="left", fontsize="medium")
    if key_entries:
        figure.legend(list(key_entries.values()), list(key_entries), loc="outside lower center", ncols=7, frameon=False)
    caption = f"The policies against {key}.{left_out}" if key else "The policies side by side."
    if any(lines.get_gid() == UNSOUND for ax in figure.axes for lines in ax.collections):
        caption += " A dotted interval reaches down to 0 and is not to be relied on; more seeds would settle it."
    return f"comparison-{index + 1}" if index else "comparison", figure, caption
