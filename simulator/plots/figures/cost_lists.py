"""The figures of lists of costs."""

from __future__ import annotations

from collections.abc import Iterator

from simulator.plots.figures import Drawn, new_figure
from simulator.plots.figures.levels import memory_figure
from simulator.plots.figures.run import lines_beside_peaks
from simulator.plots.overlay import draw_cost_list, draw_peak_bars
from simulator.plots.peaks import plot_peaks
from simulator.results.gauges import MEMORY, busiest_list
from simulator.results.model import RunTables


def figures(result: RunTables, node: str | None = None) -> Iterator[Drawn]:
    overlaid = busiest_list(result) if node is None else node
    figure, lines, bars = lines_beside_peaks(result, "the same costs in each policy's order")
    draw_cost_list(lines, result, overlaid)
    draw_peak_bars(bars, result, result.nodes.loc[result.nodes["node"] == overlaid, MEMORY.peak].to_numpy())
    yield "policies", figure, "The level of one node after each of its costs, under each policy."
    yield memory_figure(result, node)

    figure = new_figure(result, "the peak at every node", 5)
    plot_peaks(result, ax=figure.add_subplot())
    yield "peaks", figure, "Each node's peak, beside the lower bound that no order can beat."
