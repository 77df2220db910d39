"""How long the batteries last: on the map, by mote, and against latency or memory."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.ticker import MaxNLocator

from simulator.plots.node_positions import Positions, as_map
from simulator.plots.routes import HALO, MOST_LABELLED
from simulator.plots.style import GREY, log_ticks, plain, prepared, say_empty, with_unit
from simulator.policies.registry import OWN_LOOKS
from simulator.results.sizing import CONFIRMED, UNCONFIRMED
from simulator.units import DAY_S, YEAR_DAYS, format_lifetime

MOST_MOTES = 15
PARTS = {
    "send": ("sending", "#0072B2"),
    "receive": ("receiving", "#9ecae9"),
    "listen": ("listening in vain", "#E69F00"),
    "control": ("keep-alives and beacons", "#CC79A7"),
    "sleep": ("asleep", GREY),
}
KEY: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "frameon": False, "fontsize": "small"}


def draw_lifetime_map(
    ax: Axes, nodes: pd.DataFrame, links: Iterable[tuple[str, str]], place: Positions, geographic: bool
) -> None:
    """The motes of ``nodes``, coloured by lifetime, on the links in use."""
    ax.add_collection(LineCollection([(place[a], place[b]) for a, b in links], color="#b0b0b0", lw=0.8, zorder=1))
    motes = nodes.dropna(subset="lifetime_s").sort_values("lifetime_s", ascending=False)
    unit, seconds = _unit(motes["lifetime_s"].min())
    points, lifetimes = np.array([place[name] for name in motes["node"]]), motes["lifetime_s"].to_numpy() / seconds
    area, scale = min(90, max(2, 2600 / len(points) ** 0.85)), LogNorm(lifetimes.min() / 1.05, lifetimes.max() * 1.05)
    dots = ax.scatter(points[:, 0], points[:, 1], s=area, c=lifetimes, cmap="viridis", norm=scale)
    bar = ax.figure.colorbar(dots, ax=ax, label=f"lifetime in {unit} (log scale)", shrink=0.7, location="left")
    log_ticks(bar.ax.yaxis, lifetimes.min(), lifetimes.max())
    bar.ax.yaxis.set_major_formatter("{x:,.10g}")
    ax.plot(*points[-1], "o", color="black", fillstyle="none", ms=area**0.5 + 7, label="first to die")
    if mains := [place[name] for name in nodes.loc[nodes["lifetime_s"].isna(), "node"]]:
        ax.plot(*np.array(mains).T, "*", color="#D55E00", ms=14, label="on mains")
    for name in nodes["node"] if len(nodes) <= MOST_LABELLED else motes["node"][-1:]:
        ax.annotate(plain(name, 14), place[name], (5, 5), textcoords="offset points", size=7, path_effects=HALO)
    ax.legend(ncols=2, **KEY)
    as_map(ax, points, geographic)


def draw_currents(ax: Axes, nodes: pd.DataFrame) -> None:
    """Where the charge goes at the motes that die first."""
    motes = nodes.dropna(subset="lifetime_s").nsmallest(MOST_MOTES, "lifetime_s")
    rows, left = np.arange(len(motes)), np.zeros(len(motes))
    for part, (label, colour) in PARTS.items():
        if f"{part}_current_a" not in motes:  # a result of an earlier release lacks the part for keep-alives
            continue
        bars = prepared(ax).barh(rows, amperes := motes[f"{part}_current_a"], left=left, color=colour, label=label)
        left = left + amperes.to_numpy()
    ax.bar_label(bars, list(map(format_lifetime, motes["lifetime_s"])), padding=3, fontsize="small")
    ax.set_yticks(rows, [plain(name, 14) for name in motes["node"]])
    ax.set(xlabel="mean current", ylabel="mote", xlim=(0, 1.35 * left.max()), ylim=(max(6, len(motes)) - 0.4, -0.6))
    ax.xaxis.set_major_locator(MaxNLocator(4))
    with_unit(ax.xaxis, "A")
    ax.legend(ncols=2, **KEY)


def draw_trade(ax: Axes, rows: pd.DataFrame, against_latency: bool) -> None:
    """The lifetime of the designs that meet their targets: by slotframe length against latency, or against memory."""
    met = rows[rows["status"].isin([CONFIRMED, UNCONFIRMED])].dropna(subset="lifetime_s")
    if met.empty:
        say_empty(prepared(ax), "No design meets the targets")
        return
    x, series = ("latency_p99_s", "capacity_packets") if against_latency else ("capacity_packets", "slots")
    unit, seconds = _unit(met["lifetime_s"].max())
    looks = [("#0072B2", "o"), ("#E69F00", "s"), ("#009E73", "^"), *OWN_LOOKS]
    for number, (value, line) in enumerate(met.groupby(series, dropna=False)):
        colour, marker = looks[number % len(looks)]
        label = "capacities as given" if pd.isna(value) else f"{value!s} {'packets' if against_latency else 'slots'}"
        ax.plot(line[x].to_numpy(float), line["lifetime_s"] / seconds, color=colour, marker=marker, label=label)
        for row in line.to_dict("records"):
            text = f"{row['slots']:,} slots" if against_latency else format_lifetime(row["lifetime_s"])
            text += "" if row["status"] == CONFIRMED else "\n(not confirmed)"
            point = row[x], row["lifetime_s"] / seconds
            ax.annotate(text, point, (0, 7), textcoords="offset points", ha="center", color=colour, path_effects=HALO)
    prepared(ax).set(ylabel=f"lifetime of the first mote to die ({unit})", ylim=(0, 1.15 * ax.dataLim.y1))
    if against_latency:
        ax.set(xlabel="latency, 99th percentile", xlim=(0, 1.1 * ax.dataLim.x1))
        with_unit(ax.xaxis, "s")
    else:
        ax.set(xlabel="memory of each node (packets)", xticks=rows[x].dropna().unique().astype(int), xmargin=0.08)
    ax.grid(alpha=0.3)
    ax.legend(ncols=5, **KEY)


def _unit(lifetime_s: float) -> tuple[str, float]:
    return ("years", DAY_S * YEAR_DAYS) if lifetime_s >= 2 * DAY_S * YEAR_DAYS else ("days", DAY_S)
