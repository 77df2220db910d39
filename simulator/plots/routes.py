"""The routes of a design on the map."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from simulator.plots.node_positions import Positions, as_map, positions
from simulator.plots.style import plain
from simulator.results.design import DesignTables, weakest_relays

MOST_LABELLED = 90
THINNEST, THICKEST = 0.7, 6
MARK = "#D55E00"
HALO = [withStroke(linewidth=2.2, foreground="white")]


def design_positions(design: DesignTables) -> tuple[Positions, bool]:
    """Where coordinates are missing, the routes decide."""
    known, links = design.positions, design.links[["sender", "receiver"]].to_numpy()
    return positions(
        {
            "graph": {"geographic": design.geographic},
            "nodes": [{"id": name} | ({"pos": known[name]} if name in known else {}) for name in design.nodes["node"]],
            "edges": [{"source": a, "target": b} for a, b in links],
        }
    )


def draw_routes(design: DesignTables, ax: Axes, places: tuple[Positions, bool]) -> None:
    """Each link in use, as wide as its load and coloured by its cells. Of two directions, the sums."""
    ends = design.links[["sender", "receiver"]]
    pairs = design.links.groupby([ends.min(axis=1), ends.max(axis=1)])[["cells", "load_packets"]].sum()
    names, (place, geographic) = design.nodes["node"].tolist(), places
    points, segments = np.array(list(place.values())), np.array([[place[a], place[b]] for a, b in pairs.index])
    cells, load = pairs["cells"].to_numpy(), pairs["load_packets"].to_numpy()
    widths = THINNEST + (THICKEST - THINNEST) * load / load.max()
    lines = LineCollection(list(segments), linewidths=widths, array=cells, cmap="viridis_r", capstyle="round")
    lines.set_norm(Normalize(0, max(2, cells.max())))
    ax.add_collection(lines)
    bar = ax.figure.colorbar(lines, ax=ax, label="cells on the link", shrink=0.7, aspect=30)
    bar.ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]

    is_labelled = len(names) <= MOST_LABELLED
    ax.scatter(points[:, 0], points[:, 1], s=14 if is_labelled else 4, color="#444444", zorder=2)
    sinks = set(design.schedule["destination"]) - {""}
    marks: dict[str, tuple[list[str], dict[str, Any]]] = {
        "destination": (sorted(sinks) if len(sinks) < len(names) / 2 else [], {"marker": "*", "ms": 15}),
        "relays most flows": (weakest_relays(design)["node"].tolist(), {"marker": "o", "fillstyle": "none", "ms": 12}),
    }
    key = [Line2D([], [], color="#8c8c8c", linewidth=THICKEST, label=f"{load.max():.3g} packets a slotframe")]
    for label, (nodes, style) in marks.items():
        if nodes:
            key += ax.plot(*np.array([place[node] for node in nodes]).T, color=MARK, linestyle="", label=label, **style)
    text: dict[str, Any] = {"fontsize": "x-small", "path_effects": HALO}
    for name in names if is_labelled else [node for nodes, _ in marks.values() for node in nodes]:
        ax.annotate(plain(name, 14), place[name], (4, 4), textcoords="offset points", **text)
    for (x, y), count in zip(segments.mean(axis=1), cells, strict=True) if is_labelled else ():
        if count > 1:
            ax.text(x, y, str(count), ha="center", va="center", color="#0072B2", fontweight="bold", **text)
    ax.legend(handles=key, loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, fontsize="small")
    as_map(ax, points, geographic)
