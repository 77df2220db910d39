"""The slotframe as a chart of channel offsets by slots."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from simulator.errors import InputError, suggest
from simulator.plots.frame import MOST_COLUMNS, boxes
from simulator.plots.style import looks, node_label, plain, prepared, scheduled
from simulator.results.model import RunTables

MOST_LABELLED_SLOTS = 24
SHADES = {"1 link": "#bdbdbd", "2 links": "#8a8a8a", "3 or more": "#525252"}
MOST_WIDE_SLOTS = 150  # beyond them a cell is so narrow that only an outline keeps it in sight
MOST_LINK_ROWS = 100
RESERVED = "#f6e3b4"


def plot_slotframe(result: RunTables, policy: str, *, node: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw the cells that a policy uses, as slots by channel offsets, and mark those of one node.

    A darker cell is used by more links, which are too far apart to interfere. Past 1,000 slots, a column stands for
    several slots and shows the fullest. A schedule without channels has one row.

    Parameters
    ----------
    result : Result
        What `run` or `load_result` returned.
    policy : str
        The policy whose schedule is drawn.
    node : str, optional
        The node whose receive and send cells are marked, by default the one that sends most.
    ax : matplotlib.axes.Axes, optional
        Where to draw, by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If the result lacks the policy or the node, or has no frame.

    Examples
    --------
    >>> import simulator
    >>> from matplotlib.figure import Figure
    >>> result = simulator.run({
    ...     "topology": {"generator": {"kind": "line", "nodes": 4}},
    ...     "frame": {"slots": 11, "slot": "10 ms", "packet": "100 B", "channels": 4, "reserved": [0]},
    ...     "traffic": [{"from": "all", "to": 0, "every": "1 s", "size": 100}],
    ... }, policies=["identity"])
    >>> ax = plot_slotframe(result, "identity", node="1", ax=Figure().subplots())
    >>> ax.get_xlabel(), ax.get_ylabel()
    ('slot', 'channel offset')
    """
    schedule, frame = result.schedules[scheduled(result, policy)], result.scenario["frame"]
    node = busiest_sender(schedule) if node is None else str(node)
    if node is not None and not (result.nodes["node"] == node).any():
        raise InputError(f'node "{node}" is not in this result; {suggest(node, result.nodes["node"].unique())}')
    draw_slotframe(ax := prepared(ax), schedule, frame, node, looks(result.summary["policy"])[policy]["color"])
    ax.set_title(plain(policy, 20), loc="left", fontsize="medium")
    return ax


def draw_slotframe(ax: Axes, schedule: pd.DataFrame, frame: Mapping[str, Any], node: str | None, colour: str) -> None:
    """A schedule of the scenario's ``frame``, with the cells of ``node`` in that colour."""
    slots, rows = frame["slots"], shown_channels(schedule, frame)
    width = math.ceil(slots / MOST_COLUMNS)
    cells = schedule.assign(channel=schedule.get("channel", 0))

    links = cells.groupby(["slot", "channel"]).size().clip(upper=len(SHADES)).rename("links").reset_index()
    links = links.assign(slot=links["slot"] // width * width).groupby(["slot", "channel"])["links"].max().reset_index()
    is_narrow = slots > MOST_WIDE_SLOTS
    gap = 0 if is_narrow else 0.06
    outline = 1.2 if is_narrow else 0
    key: list[Any] = []
    for count, (label, shade) in enumerate(SHADES.items(), 1):
        if len(used := links[links["links"] == count]):
            left, top = used["slot"].to_numpy() - 0.5 + gap, used["channel"].to_numpy() - 0.44
            ax.add_collection(
                PolyCollection(boxes(left, width - 2 * gap, top, top + 0.88), color=shade, linewidth=outline)
            )
            key.append(Patch(color=shade, label=label))
    if len(reserved := np.unique(np.array(frame.get("reserved", ()), int) // width * width)):
        bands = boxes(reserved - 0.5, width, np.full(len(reserved), -0.5), np.full(len(reserved), rows - 0.5))
        ax.add_collection(PolyCollection(bands, color=RESERVED, linewidth=outline, zorder=0))
        key.append(Patch(color=RESERVED, label="reserved"))

    labelled = slots <= MOST_LABELLED_SLOTS
    if labelled:
        _name_links(ax, cells)
    for end, marker, fill, verb in (("receiver", "^", "white", "receives"), ("sender", "v", colour, "sends")):
        if len(own := cells[cells[end] == node]):
            own = own.assign(slot=own["slot"] // width * width).drop_duplicates(["slot", "channel"])
            style: dict[str, Any] = {"color": colour, "markerfacecolor": fill, "markersize": 5.5}
            label = f"{node_label(str(node), 18)} {verb}"
            key += ax.plot(own["slot"], own["channel"] + 0.22 * labelled, marker, label=label, **style)

    ax.set(xlim=(-0.5, slots - 0.5), ylim=(rows - 0.5, -0.5), xlabel="slot", ylabel="channel offset")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.yaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0, "columnspacing": 1}
    ax.legend(handles=key, ncols=6, frameon=False, fontsize="small", handlelength=1, handletextpad=0.4, **place)


def shown_links(schedule: pd.DataFrame, node: str | None) -> list[tuple[str, str]]:
    """The links that get a row of their own: those of ``node`` first, and then those with most cells."""
    cells = schedule.groupby(["sender", "receiver"], sort=False).size().sort_values(ascending=False, kind="stable")
    return sorted(cells.index, key=lambda link: node not in link)[:MOST_LINK_ROWS]


def draw_link_rows(ax: Axes, schedule: pd.DataFrame, links: list[tuple[str, str]], colour: str) -> None:
    """A row for each link, with a mark in every slot in which it has a cell. Marks keep their size in a long frame."""
    row_of = {link: row for row, link in enumerate(links)}
    ends = zip(schedule["sender"], schedule["receiver"], strict=True)
    cells = [(slot, row_of[link]) for slot, link in zip(schedule["slot"], ends, strict=True) if link in row_of]
    ax.plot(*zip(*cells, strict=True), "s", color=colour, markersize=4)
    for row in range(0, len(links), 2):
        ax.axhspan(row - 0.5, row + 0.5, color="#f0f0f0", linewidth=0, zorder=0)
    names = [f"{plain(sender, 16)} → {plain(receiver, 16)}" for sender, receiver in links]
    ax.set_yticks(range(len(links)), names, fontsize="x-small")
    ax.set(ylim=(len(links) - 0.5, -0.5), xlabel="slot", ylabel="link")
    ax.grid(axis="x", alpha=0.3)


def shown_channels(schedule: pd.DataFrame, frame: Mapping[str, Any]) -> int:
    """How many channel offsets get a row: those in use, and one more if there is one."""
    used = max(schedule.get("channel", ()), default=0)
    return int(min(frame.get("channels", 1), used + 2))


def busiest_sender(schedule: pd.DataFrame) -> str | None:
    """It is the same under every policy, and unlike a sink it shows how sends follow receives."""
    counts = schedule["sender"].value_counts()
    return min(counts.index[counts == counts.max()], default=None)


def _name_links(ax: Axes, cells: pd.DataFrame) -> None:
    alone = cells.drop_duplicates(["slot", "channel"], keep=False)
    for slot, channel, sender, receiver in alone[["slot", "channel", "sender", "receiver"]].to_numpy().tolist():
        if len(sender) + len(receiver) <= 4:
            ax.text(slot, channel - 0.14, plain(f"{sender}→{receiver}"), ha="center", va="center", fontsize="x-small")
