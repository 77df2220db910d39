"""The figures of a design."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from simulator.plots.design import DESIGNED, draw_nodes, plot_cells
from simulator.plots.figures import Drawn, new_figure
from simulator.plots.routes import draw_routes
from simulator.plots.slotframe import busiest_sender, draw_slotframe, shown_channels
from simulator.plots.style import prepared
from simulator.results.design import DesignTables, chosen_row
from simulator.units import format_percent, format_time


def figures(design: DesignTables) -> Iterator[Drawn]:
    if len(design.design) > 1:
        in_time = f" within {format_time(design.latency_s)}" if design.latency_s else ""
        figure = new_figure(design, f"cells against memory, to lose {format_percent(design.target)}{in_time}", 5)
        plot_cells(design, ax=figure.add_subplot())
        yield "cells", figure, "The cells that each capacity needs. A cell wakes two radios, so it costs battery."
    if len(design.nodes):
        capacity = chosen_row(design)["capacity_packets"]
        at = "" if pd.isna(capacity) else f", with {capacity:,.0f} packets"
        figure = new_figure(design, f"routes{at}", 7.5)
        draw_routes(design, figure.add_subplot())
        yield (
            "routes",
            figure,
            "The routes of the saved schedule. A bold number gives the cells of a link that has several.",
        )
        frame = design.scenario["frame"]
        figure = new_figure(design, f"slotframe{at}", min(6, 1.6 + 0.25 * shown_channels(design.schedule, frame)))
        draw_slotframe(
            prepared(figure.add_subplot()), design.schedule, frame, busiest_sender(design.schedule), DESIGNED
        )
        yield "slotframe", figure, "Its cells by slot and channel offset, with those of the node that sends most."
        figure = new_figure(design, f"cells and losses by node{at}", 5.5)
        draw_nodes(design, *figure.subplots(2, sharex=True))
        yield "nodes", figure, "Each node's cells in the saved schedule, and what it lost on the fresh seeds."
