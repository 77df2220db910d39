"""A design of the byte model beside the frame before it: each node's memory, and each link's spare room."""

from __future__ import annotations

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from simulator.plots.design import DESIGNED
from simulator.plots.style import GREY, log_ticks, plain, say_empty, with_unit
from simulator.results.design import DesignTables
from simulator.results.frame_design import before_row, frame_label

BEFORE = "#D55E00"
MOST_NAMED_NODES = 60


def draw_node_memory(ax: Axes, design: DesignTables) -> None:
    """Each node's mean peak before and after, from the node that was fullest before."""
    nodes = design.nodes[(design.nodes["memory_before_bytes"] > 0) | (design.nodes["memory_peak_bytes"] > 0)]
    nodes = nodes.sort_values("memory_before_bytes", ascending=False, kind="stable")
    places = pd.Series(range(len(nodes)))
    is_named = len(nodes) <= MOST_NAMED_NODES
    _before_and_after(
        ax, design, places, nodes["memory_before_bytes"], nodes["memory_peak_bytes"], 5 if is_named else 2
    )
    if is_named:
        ax.set_xticks(places, [plain(node, 14) for node in nodes["node"]], rotation=90, fontsize="small")
    ax.set(
        xlabel="nodes, from the fullest before the design",
        ylabel="mean peak of the node's memory",
        ylim=(0, 1.08 * max(1, ax.dataLim.y1)),
    )
    with_unit(ax.yaxis, "B")


def draw_spare_room(ax: Axes, design: DesignTables) -> None:
    """Each link's room as a multiple of its load, before and after, against that load."""
    links = design.links[(design.links["load_bytes"] > 0) & (design.links["room_before_bytes"] > 0)]
    if links.empty:
        say_empty(ax, "Every source is saturated, so no room is spare")
        return
    load = links["load_bytes"]
    _before_and_after(ax, design, load, links["room_before_bytes"] / load, links["room_bytes"] / load, 4)
    ax.axhline(1, color=GREY, linewidth=1, linestyle="--")
    ax.set(xscale="log", yscale="log")
    ax.set(xlabel="a link's load in one frame (log scale)", ylabel="its room over its load (log scale)")
    log_ticks(ax.xaxis, *ax.get_xlim())
    log_ticks(ax.yaxis, *ax.get_ylim())
    with_unit(ax.xaxis, "B")
    ax.yaxis.set_major_formatter(FuncFormatter(lambda times, _: f"{times:,.10g}×"))


def _before_and_after(
    ax: Axes, design: DesignTables, x: pd.Series, before: pd.Series, after: pd.Series, size: float
) -> None:
    ax.vlines(x, before, after, color="#d0d0d0", linewidth=size / 4, zorder=1)
    ax.plot(x, before, "s", color=BEFORE, markersize=size, label=f"before: {frame_label(before_row(design))}")
    ax.plot(x, after, "o", color=DESIGNED, markersize=size, label="after: the saved frame")
    ax.grid(axis="y", alpha=0.3)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, borderaxespad=0.2)
