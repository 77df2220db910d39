"""The figures of a design."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from simulator.plots.design import DESIGNED, draw_nodes, plot_cells
from simulator.plots.figures import Drawn, new_figure
from simulator.plots.figures.lifetime import lifetime_figure
from simulator.plots.lifetime import draw_trade
from simulator.plots.routes import design_positions, draw_routes
from simulator.plots.slotframe import busiest_sender, draw_link_rows, draw_slotframe, shown_channels, shown_links
from simulator.plots.style import prepared
from simulator.results.design import DesignTables, chosen_row, of_chosen_length, optional_figures
from simulator.results.gauges import has_batteries
from simulator.units import format_percent, format_time


def figures(design: DesignTables, node: str | None = None) -> Iterator[Drawn]:
    rows = design.design
    in_time = f" within {format_time(design.latency_s)}" if design.latency_s else ""
    goal = f"to lose {format_percent(design.target or 0)}{in_time}"
    capacities = len(of_chosen_length(design))
    drawn = optional_figures("lifetime_s" in rows, len(rows) // capacities, capacities)
    for against in ("latency", "memory"):
        if f"lifetime-{against}" in drawn:
            figure = new_figure(design, f"lifetime against {against}, {goal}", 5)
            draw_trade(figure.add_subplot(), rows, against == "latency")
            yield f"lifetime-{against}", figure, "A design that misses a target is left out."
    if "cells" in drawn:
        figure = new_figure(design, f"cells against memory, {goal}", 5)
        plot_cells(design, ax=figure.add_subplot())
        yield "cells", figure, "The cells that each capacity needs."
    if len(design.nodes):
        capacity = chosen_row(design)["capacity_packets"]
        at = "" if pd.isna(capacity) else f", with {capacity:,.0f} packets"
        figure, places = new_figure(design, f"routes{at}", 7.5), design_positions(design)
        draw_routes(design, figure.add_subplot(), places)
        yield "routes", figure, "The saved schedule's routes. A bold number gives the cells of a link that has several."
        if has_batteries(design.nodes):
            yield lifetime_figure(design, at, design.nodes, design.schedule, places)
        yield slotframe_figure(design, at, node)
        figure = new_figure(design, f"cells and losses by node{at}", 5.5)
        draw_nodes(design, *figure.subplots(2, sharex=True))
        yield "nodes", figure, "Each node's cells in the saved schedule, and what it lost on the fresh seeds."


def slotframe_figure(design: DesignTables, at: str, node: str | None) -> Drawn:
    frame = design.scenario["frame"]
    marked = busiest_sender(design.schedule) if node is None else node
    links = shown_links(design.schedule, marked)
    rows_in = 0.3 + 0.14 * len(links)
    if "channel" in design.schedule:
        channels_in = min(3, 0.5 + 0.2 * shown_channels(design.schedule, frame))
        figure = new_figure(design, f"slotframe{at}", 1.2 + channels_in + rows_in)
        by_channel, by_link = figure.subplots(2, sharex=True, height_ratios=(channels_in, rows_in))
        draw_slotframe(prepared(by_channel), design.schedule, frame, marked, DESIGNED)
        by_channel.set_xlabel("")
        by_channel.tick_params(labelbottom=True)
        caption = "Above: the cells by slot and channel offset, with those of one node. Below: the slots of each link."
    else:
        figure = new_figure(design, "the slots of each link", 1.2 + rows_in)
        by_link = figure.add_subplot(xlim=(-0.5, frame["slots"] - 0.5))
        caption = "Each mark is one transfer."
    draw_link_rows(prepared(by_link), design.schedule, links, DESIGNED)
    is_cut = len(links) < len(design.schedule.drop_duplicates(["sender", "receiver"]))
    return "slotframe", figure, caption + " The links with fewest cells are only in schedule.csv." * is_cut
