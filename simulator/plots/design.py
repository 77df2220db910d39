"""Cells against memory, and each node's cells and losses, for a design."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from simulator.errors import InputError
from simulator.plots.style import GREY, PERCENTS, plain, prepared, say_empty
from simulator.results.design import DesignTables, busiest_first, closest_to_overflowing, of_chosen_length
from simulator.results.sizing import CONFIRMED, UNCONFIRMED
from simulator.units import format_percent

DESIGNED, LIGHT, LOST = "#0072B2", "#9ecae9", "#D55E00"
ROUND_STEPS = (1, 2, 5, 10)
MOST_LABELS = 16
MOST_NODES = 50


def plot_cells(design: DesignTables, *, ax: Axes | None = None) -> Axes:
    """Draw the cells that each capacity needs, beside those that one headroom on every link needs.

    Parameters
    ----------
    design : Design
        What `design` or `load_result` returned, best for several capacities. Of several slotframe lengths, the
        saved one is drawn.
    ax : matplotlib.axes.Axes, optional
        Where to draw, by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import simulator
    >>> from matplotlib.figure import Figure
    >>> result = simulator.design({
    ...     "topology": {"links": [["mote", "sink"]], "delivery": "80%"},
    ...     "frame": {"slots": 11, "slot": "10 ms", "packet": "100 B"},
    ...     "traffic": [{"from": "mote", "to": "sink", "every": "0.1 s"}],
    ... }, "2%", capacity=["4 packets", "8 packets"])
    >>> plot_cells(result, ax=Figure().subplots()).get_ylabel()
    'cells in the slotframe'
    """
    if "cells" not in design.design:
        raise InputError("this design is of the byte model and has no cells; its save method draws its own plots")
    ax, rows = prepared(ax), of_chosen_length(design).dropna(subset="capacity_packets")
    if rows.empty:
        return say_empty(ax, "Each node has its own capacity")
    is_met = rows["status"].isin([CONFIRMED, UNCONFIRMED])
    met, uniform = rows[is_met], rows[is_met].dropna(subset="uniform_cells")
    labelled = len(rows) <= MOST_LABELS
    for shown, column, label, colour, marker, offset in (
        (uniform, "uniform_cells", "one headroom on every link", GREY, "s", (4, 5)),
        (met, "cells", "designed", DESIGNED, "o", (-4, -13)),
    ):
        x, y = shown["capacity_packets"].to_numpy(float), shown[column].to_numpy(float)
        ax.plot(x, y, color=colour, marker=marker, markersize=5, label=label if len(x) else None)
        for point in zip(x.tolist(), y.tolist(), strict=True) if labelled else ():
            side = "left" if offset[0] > 0 else "right"
            ax.annotate(f"{point[1]:,.0f}", point, offset, textcoords="offset points", ha=side, color=colour)
    if len(unsure := met[met["status"] == UNCONFIRMED]):
        x, y = unsure["capacity_packets"].to_numpy(float), unsure["cells"].to_numpy(float)
        ax.plot(x, y, "o", color=DESIGNED, markerfacecolor="white", markersize=7, label="not confirmed")
    for number, row in enumerate(rows[~is_met].to_dict("records")):
        ax.axvline(row["capacity_packets"], color=LOST, linestyle=":", label=None if number else "target not met")
        if labelled and pd.notna(nearest := row["nearest_loss_ratio"]) and nearest > design.target:
            text, place = f"nearest: {format_percent(nearest)}", (row["capacity_packets"], 0.03)
            ax.annotate(text, place, (4, 0), ax.get_xaxis_transform(), "offset points", rotation=90, color=LOST)

    highest = np.nanmax([1, *met["cells"].astype(float), *uniform["uniform_cells"].astype(float)])
    ax.set(xlabel="memory of each node (packets)", ylabel="cells in the slotframe", ylim=(0, 1.12 * highest))
    if labelled:
        ax.set_xticks(rows["capacity_packets"].to_numpy(int))
    ax.yaxis.set_major_locator(MaxNLocator(integer=True, steps=ROUND_STEPS))
    ax.grid(axis="y", alpha=0.3)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, borderaxespad=0)
    return ax


def draw_nodes(design: DesignTables, radios: Axes, losses: Axes) -> None:
    """The cells of the busiest nodes, over what each of them loses. The node closest to overflowing is among them."""
    nodes, fullest = busiest_first(design), closest_to_overflowing(design)
    nodes = nodes[(np.arange(len(nodes)) < MOST_NODES) | (nodes["node"] == (fullest or {}).get("node"))]
    x = np.arange(len(nodes))
    for ax, lower, upper, labels, colours in (
        (radios, nodes["send_cells"], nodes["cells"] - nodes["send_cells"], ("send", "receive"), (DESIGNED, LIGHT)),
        (losses, nodes["overflow_ratio"], nodes["retry_loss_ratio"], ("queue full", "retries used up"), (LOST, GREY)),
    ):
        prepared(ax).bar(x, lower, color=colours[0], label=labels[0])
        ax.bar(x, upper, bottom=lower, color=colours[1], label=labels[1])
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0, fontsize="small")
        ax.set_ylim(0, 1.05 * (lower + upper).max() or design.target or 0.001)
        ax.grid(axis="y", alpha=0.3)
    radios.set(ylabel="cells", xlim=(-0.8, len(nodes) - 0.2))
    radios.yaxis.set_major_locator(MaxNLocator(integer=True, steps=ROUND_STEPS))
    names = [plain(name, 14) for name in nodes["node"]]
    losses.set_xticks(x, names, fontsize="small", rotation=90 if len(names) * max(map(len, names)) > 105 else 0)
    losses.set(ylabel="share of all traffic lost", xlabel="node" + " (the busiest)" * (len(nodes) < len(design.nodes)))
    losses.yaxis.set_major_formatter(PERCENTS)
