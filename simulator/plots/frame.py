"""The frame as a chart of nodes by slots."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import MaxNLocator

from simulator.errors import InputError
from simulator.plots.style import looks, plain, prepared, scheduled
from simulator.results.gauges import packet_bytes
from simulator.results.model import RunTables
from simulator.units import format_size

MOST_COLUMNS = 1000  # about a plot's width in pixels
SEND = "#9a9a9a"


def plot_frame(result: RunTables, policy: str, *, most_nodes: int = 10, ax: Axes | None = None) -> Axes:
    """Draw the receives (up) and sends (down) of the busiest nodes in each slot, as bars of a height for their bytes.

    Past 1,000 slots, a bar stands for several slots and shows the largest transfer among them.

    Parameters
    ----------
    result : Result
        What `run` or `load_result` returned.
    policy : str
        The policy whose frame is drawn.
    most_nodes : int, default 10
        How many nodes get a row: those with most transfers.
    ax : matplotlib.axes.Axes, optional
        Where to draw, by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If the result lacks the policy or has no frame, or ``most_nodes`` is below 1.

    Examples
    --------
    >>> import simulator
    >>> from matplotlib.figure import Figure
    >>> result = simulator.run({
    ...     "topology": {"links": [["a", "relay"], ["relay", "b"]], "rate": "8 Mbit/s"},
    ...     "frame": {"slots": 8, "slot": "1 ms"},
    ...     "traffic": [{"from": "a", "to": "b", "rate": "4 Mbit/s", "arrivals": "saturated"}],
    ... }, policies=["identity"])
    >>> ax = plot_frame(result, "identity", most_nodes=1, ax=Figure().subplots())
    >>> [label.get_text() for label in ax.get_yticklabels()]
    ['relay']
    """
    if most_nodes < 1:
        raise InputError(f"{most_nodes} is too few; give 1 or more", place="most_nodes")
    policy = scheduled(result, policy)
    return draw_frame(prepared(ax), result, policy, busiest_nodes(result, most_nodes))


def busiest_nodes(result: RunTables, most: int) -> list[str]:
    """The nodes with most transfers, which are the same under every policy. Ties go by name."""
    schedule = next(iter(result.schedules.values()))
    counts = pd.concat([schedule["sender"], schedule["receiver"]]).value_counts().nlargest(most, keep="all")
    return [name for _, name in sorted(zip((-counts).tolist(), counts.index.tolist(), strict=True))[:most]]


def draw_frame(ax: Axes, result: RunTables, policy: str, nodes: list[str]) -> Axes:
    schedule, slots = result.schedules[policy], result.scenario["frame"]["slots"]
    row_of = {node: -row for row, node in enumerate(nodes)}
    largest, width = schedule["bytes"].max(), math.ceil(slots / MOST_COLUMNS)
    colour = looks(result.summary["policy"])[policy]["color"]
    for end, label, sign, fill in (("receiver", "receive", 1, colour), ("sender", "send", -1, SEND)):
        shown = schedule[schedule[end].isin(nodes)]
        shown = shown.groupby([shown[end], shown["slot"] // width * width])["bytes"].max().reset_index()
        base = shown[end].map(row_of).to_numpy(float)
        tip = base + sign * (0.06 + 0.38 * shown["bytes"].to_numpy() / largest)
        bars = boxes(shown["slot"].to_numpy() - 0.45, width - 0.1, base, tip)
        # Where slots are about as narrow as a pixel, an outline keeps each bar in sight and leaves no false gaps.
        outline = 0.3 if slots > 150 else 0
        ax.add_collection(PolyCollection(bars, color=fill, linewidth=outline, label=label, rasterized=len(bars) > 5000))
    ax.set_yticks(list(row_of.values()), [plain(node, 20) for node in nodes], fontsize="small")
    ax.set(xlim=(-0.5, slots - 0.5), ylim=(0.5 - len(nodes), 0.5), xlabel="slot")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    for row in range(0, len(nodes), 2):
        ax.axhspan(-row - 0.5, -row + 0.5, color="#f0f0f0", linewidth=0, zorder=0)
    size = "a bar is a cell" if packet_bytes(result) else f"tallest bar: {format_size(int(largest))}"
    ax.set_title(f"{plain(policy)} ({size})", loc="left", fontsize="medium")
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0, fontsize="small")
    return ax


def boxes(left: Any, width: float, start: Any, end: Any) -> Any:
    """The corners of rectangles that reach from ``start`` to ``end`` in y, for a `PolyCollection`."""
    return np.array([(left, start), (left, end), (left + width, end), (left + width, start)]).transpose(2, 0, 1)
