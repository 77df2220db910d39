"""The figures of a run."""

from __future__ import annotations

from collections.abc import Iterator

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simulator.plots.figures import Drawn, new_figure
from simulator.plots.figures.lifetime import lifetime_figure
from simulator.plots.frame import busiest_nodes, draw_frame
from simulator.plots.levels import NO_RELAY, draw_level
from simulator.plots.node_positions import positions
from simulator.plots.overlay import draw_fullest_node, draw_peak_bars
from simulator.plots.peaks import plot_peaks
from simulator.plots.slotframe import plot_slotframe, shown_channels
from simulator.plots.style import GREY, in_unit, level_axis, looks, node_label, plain, prepared, say_empty
from simulator.plots.topology import NetworkMap
from simulator.results.gauges import (
    BUFFER,
    MEMORY,
    Gauge,
    format_level,
    fullest_nodes,
    has_batteries,
    leading_gauge,
    longest_lived,
    packet_bytes,
)
from simulator.results.model import RunTables

FRAME_NODES = 8
MOST_SHARED_RATIO = 3  # between the highest and the lowest peak of rows that share their scale


def figures(result: RunTables) -> Iterator[Drawn]:
    if leading_gauge(result.nodes) is MEMORY and not result.memory.empty:
        yield _policies(result)
        yield level_figure(result, MEMORY)
    yield level_figure(result, BUFFER)
    yield _peaks(result)
    yield _topology(result)
    if has_batteries(result.summary):
        nodes = result.nodes[result.nodes["policy"] == (policy := longest_lived(result))]
        places = positions(result.topology)
        yield lifetime_figure(result, f" under {plain(policy)}", nodes, result.schedules[policy], places)
    if not result.schedules:
        return
    if packet_bytes(result) or result.scenario["frame"].get("channels", 1) > 1:
        yield _slotframe(result)
    yield _frame(result)


def lines_beside_peaks(result: RunTables, title: str) -> tuple[Figure, Axes, Axes]:
    """A figure with wide axes for a line of each policy, and narrow ones on the same scale for their peaks."""
    figure = new_figure(result, title, 4.6)
    lines, bars = figure.subplots(1, 2, sharey=True, width_ratios=(7, 3))
    return figure, prepared(lines), prepared(bars)


def _policies(result: RunTables) -> Drawn:
    figure, lines, bars = lines_beside_peaks(result, "the memory that each policy needs")
    draw_fullest_node(lines, result)
    draw_peak_bars(bars, result, result.summary[MEMORY.peak].to_numpy())
    caption = "The most that any node held in each window of the run. The bars are the peaks after the warm-up."
    return "policies", figure, caption


def level_figure(result: RunTables, gauge: Gauge) -> Drawn:
    """A row for each policy, with the level of its fullest node over time."""
    stem, policies, packet = (
        "memory" if gauge is MEMORY else "buffer",
        list(result.summary["policy"]),
        packet_bytes(result),
    )
    title = f"{gauge.name} at each policy's fullest {gauge.holder}"
    if getattr(result, gauge.windows).empty:
        figure = new_figure(result, title, 2)
        say_empty(prepared(figure.add_subplot()), NO_RELAY)
        return stem, figure, f"{NO_RELAY}."
    figure = new_figure(result, title, 1.2 + 1.05 * max(2, len(policies)))
    ratios = (3, 2, 0.9) if len(policies) > 1 else (3, 2)
    grid = figure.subplots(
        len(policies), len(ratios), sharex="col", squeeze=False, width_ratios=ratios, gridspec_kw={"wspace": 0.07}
    )
    peaks = in_unit(result.summary[gauge.peak].to_numpy(float), result)
    for policy, peak, (left, right, *beside) in zip(policies, peaks, grid, strict=True):
        worst, colour = fullest_nodes(result, policy, gauge).iloc[0], looks(policies)[policy]["color"]
        for ax, last_frames in ((left, True), (right, False)):
            if gauge is MEMORY and last_frames:
                draw_level(
                    ax, result, BUFFER, True, policy, worst["node"], color=colour, fill=True, alpha=0.3, linewidth=0
                )
            draw_level(prepared(ax), result, gauge, last_frames, policy, worst["node"], color=colour)
        title = f"{plain(policy)}: peak {format_level(worst[gauge.peak], packet)} at {node_label(worst['node'])}"
        left.set_title(title, loc="left", fontsize="medium", pad=3)
        for ax in beside:
            _peak_bar(ax, peak / max(1, peaks.max()), colour)
    tops = [max(1, left.dataLim.y1, right.dataLim.y1) for left, right, *_ in grid]
    shared = max(tops) <= MOST_SHARED_RATIO * min(tops)
    for top, (left, right, *_) in zip(tops, grid, strict=True):
        for ax in (left, right):
            ax.set_ylim(0, 1.08 * (max(tops) if shared else top))
            level_axis(ax.yaxis, result)
            ax.locator_params(axis="y", nbins=4)
            ax.locator_params(axis="x", nbins=6 if ax is left else 4)
            ax.label_outer()
    for ax, title in zip(grid[0, 1:], ("highest level, window by window", "peaks to scale"), strict=False):
        ax.set_title(title, loc="left", fontsize="medium", pad=3)
    grid[-1, 0].set_xlabel("time in the last frames" + " (shaded: the relayed part)" * (gauge is MEMORY))
    label = gauge.name + " in packets" * bool(packet) + "\n(each row has its own scale)" * (not shared)
    figure.supylabel(label, fontsize="medium", multialignment="center")
    what = (
        "All that the node holds. Left: every change in the last frames; the shaded part is relayed, the rest its own."
        if gauge is MEMORY
        else "Only what the node relays. Left: every change in the last frames."
    )
    return stem, figure, f"{what} Beside it: the whole run, with the warm-up, which the peak leaves out."


def _peak_bar(ax: Axes, share: float, colour: str) -> None:
    ax.barh([0], [share], height=0.45, color=colour)
    ax.axvline(0, color=GREY, linewidth=1.5)
    ax.set(xlim=(0, 1), ylim=(-0.5, 0.5), xticks=[], yticks=[])
    ax.set_axis_off()


def _peaks(result: RunTables) -> Drawn:
    panels = [True, False] if leading_gauge(result.nodes) is MEMORY else [False]
    figure = new_figure(result, "the peak at every node", 1.4 + 3.6 * len(panels))
    for memory, ax in zip(panels, figure.subplots(len(panels), squeeze=False).flat, strict=True):
        plot_peaks(result, memory=memory, ax=ax)
    caption = "Above: all that a node holds. Below: only what it relays." if panels[0] else "What each relay holds."
    bound = " Traffic that leaves reserved room unused can stay below the bound."
    return "peaks", figure, caption + bound * bool(result.nodes["lower_bound_bytes"].notna().any())


def _topology(result: RunTables) -> Drawn:
    policies, gauge = list(result.summary["policy"]), leading_gauge(result.nodes)
    columns = min(len(policies), 2 if len(policies) == 4 else 3)
    rows = -(-len(policies) // columns)
    figure = new_figure(result, f"where {gauge.name} fills", 0.8 + rows * (6, 4, 3.4)[columns - 1])
    axes = [figure.add_subplot(rows, columns, index + 1) for index in range(len(policies))]
    network = NetworkMap(result, gauge)
    for ax, policy in zip(axes, policies, strict=True):
        network.draw(ax, policy)
    network.add_scale(axes)
    figure.legend(handles=network.key(), loc="outside lower center", ncols=4, frameon=False)
    return "topology", figure, "Nodes coloured by peak. Where coordinates are missing, links decide the places."


def _slotframe(result: RunTables) -> Drawn:
    policies, frame = list(result.schedules), result.scenario["frame"]
    channels, rows = (
        frame.get("channels", 1),
        [shown_channels(result.schedules[policy], result.scenario["frame"]) for policy in policies],
    )
    heights = [min(2.4, max(1.0, 0.2 * count)) for count in rows]
    title = f"the slotframe, {frame['slots']:,} slots by {channels:,} channel offset{'s' * (channels > 1)}"
    figure = new_figure(result, title, 0.9 + sum(heights) + 0.4 * len(policies))
    axes = figure.subplots(len(policies), sharex=True, squeeze=False, height_ratios=heights)
    for policy, ax in zip(policies, axes.flat, strict=True):
        plot_slotframe(result, policy, ax=ax).label_outer()
    caption = (
        "Cells in use, and those of the busiest sender. Links share a cell if they are too far apart to interfere."
    )
    return "slotframe", figure, caption + " Channel offsets that are not shown are empty." * (min(rows) < channels)


def _frame(result: RunTables) -> Drawn:
    policies, nodes = list(result.schedules), busiest_nodes(result, FRAME_NODES)
    title = f"the frame at the {len(nodes)} busiest of {len(result.topology['nodes']):,} nodes"
    figure = new_figure(result, title, 0.9 + len(policies) * (0.45 + 0.21 * max(len(nodes), 5)))
    for policy, ax in zip(policies, figure.subplots(len(policies), sharex=True, squeeze=False).flat, strict=True):
        draw_frame(prepared(ax), result, policy, nodes).label_outer()
    return "frame", figure, "Receives point up and sends down. A buffer stays small where the two alternate."
