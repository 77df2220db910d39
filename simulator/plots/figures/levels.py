"""The figures with a row for each policy, in which one node's level is followed over time. All rows share a scale."""

from __future__ import annotations

from itertools import pairwise

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simulator.plots.figures import Drawn, new_figure
from simulator.plots.levels import NO_RELAY, draw_level
from simulator.plots.peak_detail import detail_key, draw_peak_detail, events_of_peak
from simulator.plots.style import level_axis, looks, node_label, plain, prepared, say_empty, shade_warmup, with_unit
from simulator.results.gauges import BUFFER, MEMORY, Gauge, format_level, fullest_nodes, logged_nodes, packet_bytes
from simulator.results.model import RunTables

ROW_HEIGHT_IN = 1.45
HEADROOM = 1.15


def memory_figure(result: RunTables, node: str | None) -> Drawn:
    """Whole-node memory at ``node``, or at each policy's fullest node, with the events that made its peak."""
    title = "node memory at each policy's fullest node" if node is None else f"node memory at {node_label(node)}"
    if node is not None and node not in logged_nodes(result, MEMORY):
        return _empty(result, "memory", title, f"The memory of {node_label(node)} over time was not kept")
    figure, rows = _rows(result, title)
    details = []
    for policy, (whole_run, detail) in rows.items():
        colour = looks(rows)[policy]["color"]
        events = events_of_peak(result, policy, node)
        shown = _shown_node(result, policy, node, events)
        _draw_whole_run(whole_run, result, MEMORY, policy, shown, colour)
        if events is None:
            draw_level(detail, result, BUFFER, True, policy, shown, color=colour, fill=True, alpha=0.3, linewidth=0)
            draw_level(detail, result, MEMORY, True, policy, shown, color=colour)
            detail.set_xlabel("time in the last frames (shaded: the relayed part)")
        else:
            details.append(events)
            _draw_detail(detail, result, events, colour)
    if details:
        figure.legend(handles=detail_key(details), loc="outside lower center", ncols=5, frameon=False)
    _finish(figure, rows, result, MEMORY)
    closer = "every event round the peak" if len(details) == len(rows) else "every change, round the peak or at the end"
    return (
        "memory",
        figure,
        f"All that the node holds. Left: the highest level in each window of the run. Right: {closer}.",
    )


def buffer_figure(result: RunTables, node: str | None) -> Drawn:
    """The relay buffer at ``node``, or at the relay that any policy fills most."""
    if result.occupancy.empty:
        return _empty(result, "buffer", "relay buffer", NO_RELAY)
    relays = result.nodes[result.nodes["node"].isin(logged_nodes(result, BUFFER))]
    node = str(relays.set_index("node")[BUFFER.peak].idxmax()) if node is None else node
    title = f"relay buffer at {node_label(node)}"
    if node not in logged_nodes(result, BUFFER):
        return _empty(result, "buffer", title, f"{node_label(node)} relays nothing")
    figure, rows = _rows(result, title)
    for policy, (whole_run, detail) in rows.items():
        colour = looks(rows)[policy]["color"]
        _draw_whole_run(whole_run, result, BUFFER, policy, node, colour)
        draw_level(detail, result, BUFFER, True, policy, node, color=colour)
        fullest = fullest_nodes(result, policy, BUFFER).iloc[0]
        if fullest[BUFFER.peak] > _peak(result, BUFFER, policy, node):
            level = format_level(fullest[BUFFER.peak], packet_bytes(result))
            detail.set_title(f"fuller: {level} at {node_label(fullest['node'])}", loc="right", fontsize="small", pad=3)
    _finish(figure, rows, result, BUFFER)
    caption = "Only what one node relays. Left: the highest level in each window of the run. Right: its last frames."
    return "buffer", figure, caption


def _empty(result: RunTables, stem: str, title: str, reason: str) -> Drawn:
    figure = new_figure(result, title, 2)
    say_empty(prepared(figure.add_subplot()), reason)
    return stem, figure, f"{reason}."


def _rows(result: RunTables, title: str) -> tuple[Figure, dict[str, tuple[Axes, Axes]]]:
    policies = list(result.summary["policy"])
    figure = new_figure(result, title, 1.2 + ROW_HEIGHT_IN * max(1.5, len(policies)))
    grid = figure.subplots(len(policies), 2, sharey=True, squeeze=False, width_ratios=(2, 3))
    return figure, {
        policy: (prepared(left), prepared(right)) for policy, (left, right) in zip(policies, grid, strict=True)
    }


def _shown_node(result: RunTables, policy: str, node: str | None, events: pd.DataFrame | None) -> str:
    if events is not None:
        return str(events["node"].iloc[0])
    return str(fullest_nodes(result, policy, MEMORY)["node"].iloc[0]) if node is None else node


def _peak(result: RunTables, gauge: Gauge, policy: str, node: str) -> float:
    nodes = result.nodes
    return float(nodes.loc[(nodes["policy"] == policy) & (nodes["node"] == node), gauge.peak].item())


def _draw_whole_run(ax: Axes, result: RunTables, gauge: Gauge, policy: str, node: str, colour: str) -> None:
    draw_level(ax, result, gauge, False, policy, node, color=colour)
    shade_warmup(ax, result)
    level = format_level(_peak(result, gauge, policy, node), packet_bytes(result))
    ax.set_title(f"{plain(policy)}: peak {level} at {node_label(node)}", loc="left", fontsize="medium", pad=3)
    if "queues" in result.scenario:
        ax.xaxis.set_major_formatter("{x:,.10g}")
        ax.set_xlabel("costs taken")


def _draw_detail(ax: Axes, result: RunTables, events: pd.DataFrame, colour: str) -> None:
    if "queues" in result.scenario:
        draw_peak_detail(ax, result, events, colour, origin_s=0)
        ax.locator_params(axis="x", integer=True, min_n_ticks=1)
        ax.set_xlabel("costs taken")
    else:
        draw_peak_detail(ax, result, events, colour, origin_s=events.loc[events["makes_peak"], "time_s"].iloc[-1])
        ax.locator_params(axis="x", nbins=6)
        with_unit(ax.xaxis, "s")
        ax.set_xlabel("time from the peak")


def _finish(figure: Figure, rows: dict[str, tuple[Axes, Axes]], result: RunTables, gauge: Gauge) -> None:
    """Give all rows one scale, and label a column's time axis only where it changes."""
    for column in zip(*rows.values(), strict=True):
        for ax, below in pairwise(column):
            if ax.get_xlabel() == below.get_xlabel():
                ax.set_xlabel("")
    for whole_run, _ in list(rows.values())[:-1]:
        whole_run.tick_params(labelbottom=False)
    first = figure.axes[0]
    first.set_ylim(0, HEADROOM * max(1, *(ax.dataLim.y1 for ax in figure.axes)))
    level_axis(first.yaxis, result)
    first.locator_params(axis="y", nbins=5)
    figure.supylabel(gauge.name + " in packets" * bool(packet_bytes(result)), fontsize="medium")
