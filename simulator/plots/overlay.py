"""All policies of a run on one axis."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from simulator.plots.levels import thinned
from simulator.plots.style import in_unit, level_axis, looks, plain, shade_warmup, with_unit
from simulator.policies.registry import baselines
from simulator.results.gauges import MEMORY, packet_bytes
from simulator.results.model import RunTables
from simulator.units import format_size

HEADROOM = 1.14  # above the highest level, for the label of its bar


def draw_fullest_node(ax: Axes, result: RunTables) -> None:
    """For each policy, the most that any node held in each window of the run."""
    highest = result.memory.groupby(["policy", "start_s", "end_s"], sort=False)["peak_bytes"].max().reset_index()
    for policy, style in _line_styles(result).items():
        windows = highest[highest["policy"] == policy]
        middles = (windows["start_s"] + windows["end_s"]) / 2
        ax.plot(middles, in_unit(windows["peak_bytes"], result), marker="o" if len(windows) == 1 else "", **style)
    shade_warmup(ax, result)
    ax.set(xlabel="time in the run", xlim=(0, highest["end_s"].max()), ylabel="memory of the fullest node")
    with_unit(ax.xaxis, "s")
    _level_scale(ax, result)


def draw_cost_list(ax: Axes, result: RunTables, node: str) -> None:
    """For each policy, the level of one node after each of its costs."""
    log = result.memory_levels[result.memory_levels["node"] == node]
    for policy, style in _line_styles(result).items():
        levels = log.loc[log["policy"] == policy, "bytes"].to_numpy(float)
        ax.stairs(*thinned(levels, np.arange(len(levels) + 1) - 0.5), baseline=None, **style)
    ax.set(xlabel="costs taken", xlim=(-0.5, log["time_s"].max() + 0.5), ylabel=f"memory of {plain(node)}")
    ax.locator_params(axis="x", integer=True)
    _level_scale(ax, result)


def draw_peak_bars(ax: Axes, result: RunTables, peaks_bytes: Any) -> None:
    """A labelled bar for each policy's peak, on axes that share the scale of the lines beside them."""
    styles = _line_styles(result)
    bars = ax.bar(range(len(styles)), in_unit(peaks_bytes, result), color=[style["color"] for style in styles.values()])
    ax.bar_label(bars, [_short_level(peak, result) for peak in peaks_bytes], padding=2, fontsize="small")
    ax.set_xticks(range(len(styles)), [plain(policy, 16) for policy in styles], rotation=30, ha="right")
    ax.set_title("peak", fontsize="medium")
    ax.tick_params(axis="y", left=False, labelleft=False)
    ax.spines["left"].set_visible(False)
    ax.grid(axis="y", alpha=0.3)


def _short_level(size_bytes: float, result: RunTables) -> str:
    """Three digits, with the unit on a line of its own, fit above a narrow bar. Packets need no unit."""
    if packet := packet_bytes(result):
        return f"{size_bytes / packet:,.0f}"
    return format_size(float(f"{size_bytes:.3g}")).replace(" ", "\n")


def _line_styles(result: RunTables) -> dict[str, dict[str, Any]]:
    """The baselines other than ``identity`` are thin and dashed, so that the eye goes to the policies under study.

    A line is wider for each later one that has the same peak, which might otherwise cover it whole.
    """
    peaks = result.summary.set_index("policy")[MEMORY.peak]
    in_background = set(baselines(peaks)) - {"identity"}
    in_front = peaks.drop(list(in_background))
    later_ties = in_front.groupby(in_front).cumcount(ascending=False).clip(upper=2)
    styles = {}
    for policy, look in looks(peaks.index).items():
        styles[policy] = {"color": look["color"], "label": plain(policy), "linewidth": 1.1, "linestyle": "--"}
        if policy not in in_background:
            styles[policy] |= {"linewidth": 1.7 + 1.4 * later_ties[policy], "linestyle": "-"}
    return styles


def _level_scale(ax: Axes, result: RunTables) -> None:
    ax.set_ylim(0, HEADROOM * ax.dataLim.y1 or 1)
    level_axis(ax.yaxis, result, labelled=True)
    ax.grid(axis="y", alpha=0.3)
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=7,
        frameon=False,
        borderaxespad=0.2,
        columnspacing=0.8,
        handlelength=1.5,
        handletextpad=0.5,
    )
