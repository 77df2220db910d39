"""The figures of a run."""

from __future__ import annotations

from collections.abc import Iterator

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simulator.plots.figures import Drawn, new_figure
from simulator.plots.figures.levels import buffer_figure, memory_figure
from simulator.plots.figures.lifetime import lifetime_figure
from simulator.plots.frame import busiest_nodes, draw_frame
from simulator.plots.node_positions import positions
from simulator.plots.overlay import draw_fullest_node, draw_peak_bars
from simulator.plots.peaks import plot_peaks
from simulator.plots.slotframe import plot_slotframe, shown_channels
from simulator.plots.style import node_label, plain, prepared
from simulator.plots.topology import NetworkMap
from simulator.results.gauges import (
    MEMORY,
    has_batteries,
    leading_gauge,
    longest_lived,
    packet_bytes,
)
from simulator.results.model import RunTables

FRAME_NODES = 8


def figures(result: RunTables, node: str | None = None) -> Iterator[Drawn]:
    if leading_gauge(result.nodes) is MEMORY and not result.memory.empty:
        yield _policies(result)
        yield memory_figure(result, node)
    yield buffer_figure(result, node)
    yield _peaks(result)
    yield _topology(result)
    if has_batteries(result.summary):
        nodes = result.nodes[result.nodes["policy"] == (policy := longest_lived(result))]
        places = positions(result.topology)
        yield lifetime_figure(result, f" under {plain(policy)}", nodes, result.schedules[policy], places)
    if not result.schedules:
        return
    if packet_bytes(result) or result.scenario["frame"].get("channels", 1) > 1:
        yield _slotframe(result, node)
    yield _frame(result, node)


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


def _slotframe(result: RunTables, node: str | None) -> Drawn:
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
        plot_slotframe(result, policy, node=node, ax=ax).label_outer()
    caption = "Cells in use, and those of one node. Links share a cell if they are too far apart to interfere."
    return "slotframe", figure, caption + " Channel offsets that are not shown are empty." * (min(rows) < channels)


def _frame(result: RunTables, node: str | None) -> Drawn:
    policies = list(result.schedules)
    nodes = busiest_nodes(result, FRAME_NODES)
    title = f"the frame at the {len(nodes)} busiest of {len(result.topology['nodes']):,} nodes"
    if node is not None and node not in nodes:
        nodes.insert(0, node)
        title += f", and at {node_label(node)}"
    figure = new_figure(result, title, 0.9 + len(policies) * (0.45 + 0.21 * max(len(nodes), 5)))
    for policy, ax in zip(policies, figure.subplots(len(policies), sharex=True, squeeze=False).flat, strict=True):
        draw_frame(prepared(ax), result, policy, nodes).label_outer()
    return "frame", figure, "Receives point up and sends down. A buffer stays small where the two alternate."
