"""The topology, coloured by peak."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.lines import Line2D

from simulator.plots.node_positions import as_map, link_ends, positions
from simulator.plots.peaks import MOST_LINEAR_PACKETS
from simulator.plots.style import in_unit, level_axis, measured, node_label, plain, prepared, selected
from simulator.results.gauges import BUFFER, MEMORY, Gauge, format_level, fullest_nodes, packet_bytes
from simulator.results.model import RunTables

MOST_MARKED_DESTINATIONS = 25
MOST_VECTOR_NODES = 5000
MOST_NODES_WITH_LINKS = 20_000  # more would hide the links anyway
MOST_IDLE_LINKS = 20_000
SHADES = 48
IDLE: dict[str, Any] = {"marker": "o", "color": "#c8c8c8"}
DESTINATION: dict[str, Any] = {"marker": "*", "color": "#D55E00"}


def plot_topology(result: RunTables, policy: str, *, memory: bool = False, ax: Axes | None = None) -> Axes:
    """Draw the nodes, coloured by their peak under a policy, on a scale that all policies of the result share.

    Nodes without coordinates are placed by their links. Past 20,000 nodes the links are left out.

    Parameters
    ----------
    result : Result
        What `run` or `load_result` returned.
    policy : str
        The policy whose peaks and links in use are drawn.
    memory : bool, default False
        Colour by whole-node memory instead of the relay buffer.
    ax : matplotlib.axes.Axes, optional
        Where to draw, by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    InputError
        If the result lacks the policy, or memory is asked of one that was saved without it.

    Examples
    --------
    >>> import simulator
    >>> from matplotlib.figure import Figure
    >>> result = simulator.run({
    ...     "topology": {"links": [["a", "relay"], ["relay", "b"]], "rate": "8 Mbit/s"},
    ...     "frame": {"slots": 8, "slot": "1 ms"},
    ...     "traffic": [{"from": "a", "to": "b", "rate": "4 Mbit/s", "arrivals": "saturated"}],
    ... }, policies=["identity"])
    >>> plot_topology(result, "identity", ax=Figure().subplots()).get_title()
    'identity: 4 kB at relay'
    """
    policy, network = selected(result.summary, policy)[0], NetworkMap(result, MEMORY if memory else BUFFER)
    network.draw(ax := prepared(ax), policy)
    network.add_scale([ax])
    return ax


class NetworkMap:
    """What the maps of all policies share: the nodes' places, the links and the colour scale."""

    def __init__(self, result: RunTables, gauge: Gauge) -> None:
        self._result, self._gauge = result, measured(result, gauge)
        places, self._geographic = positions(result.topology)
        self._names, self._points = pd.Index(list(places)), np.array(list(places.values()), float)
        self._links = link_ends(result.topology) if len(places) <= MOST_NODES_WITH_LINKS else np.empty((0, 2), int)
        self._scale = self._peak_scale()
        self._destinations = self._marked_destinations()

    def draw(self, ax: Axes, policy: str) -> None:
        result, gauge = self._result, self._gauge
        routes = result.topology["graph"].get("links_in_use", ())
        self._draw_links(ax, result.schedules.get(policy, pd.DataFrame(list(routes), columns=["sender", "receiver"])))
        nodes = result.nodes[result.nodes["policy"] == policy].sort_values(gauge.peak, kind="stable")
        points, peaks = self._points[self._rows(nodes["node"])], in_unit(nodes[gauge.peak].to_numpy(float), result)
        area, many = min(90, max(2, 2600 / len(points) ** 0.85)), len(points) > MOST_VECTOR_NODES
        _scatter(ax, points[peaks == 0], s=area / 2.5, linewidths=0, rasterized=many, **IDLE)
        points, peaks = points[peaks > 0], peaks[peaks > 0]
        if many:  # markers of one colour are stamped, which is many times faster
            shades = np.round(np.clip(np.asarray(self._scale.norm(peaks)), 0, 1) * SHADES) / SHADES
            for shade in np.unique(shades):
                style: dict[str, Any] = {"color": self._scale.cmap(shade), "ms": math.sqrt(area), "mew": 0}
                ax.plot(*points[shades == shade].T, "o", rasterized=True, zorder=1, **style)
        else:
            rim: dict[str, Any] = {"edgecolors": "#444444", "linewidths": 0.3 if area > 8 else 0}
            _scatter(ax, points, s=area, c=self._scale.to_rgba(peaks), **rim)
        _scatter(ax, self._points[self._rows(self._destinations)], s=max(area * 1.6, 60), **DESTINATION)

        worst, title = fullest_nodes(result, policy, gauge).iloc[0], plain(policy)
        if worst[gauge.peak]:
            ring: dict[str, Any] = {"facecolors": "none", "edgecolors": "black", "linewidths": 1}
            _scatter(ax, self._points[self._rows([worst["node"]])], s=area * 2 + 70, **ring)
            title += f": {format_level(worst[gauge.peak], packet_bytes(result))} at {node_label(worst['node'], 20)}"
        ax.set_title(title, fontsize="medium")
        as_map(ax, self._points, self._geographic)

    def add_scale(self, axes: list[Axes]) -> None:
        label = f"peak {self._gauge.name}" + " (log scale)" * isinstance(self._scale.norm, LogNorm)
        peaks = in_unit(self._result.nodes[self._gauge.peak], self._result)
        extend = "min" if peaks[peaks > 0].min() < self._scale.get_clim()[0] else "neither"
        bar = axes[0].figure.colorbar(self._scale, ax=axes, label=label, extend=extend, shrink=0.8, aspect=30)
        level_axis(bar.ax.yaxis, self._result, labelled=True)

    def key(self) -> list[Line2D]:
        marks: dict[str, Any] = {
            "relays nothing" if self._gauge is BUFFER else "holds nothing": IDLE,
            f"fullest {self._gauge.holder}": {"marker": "o", "color": "black", "fillstyle": "none", "ms": 10},
        }
        marks |= {"destination": DESTINATION | {"ms": 10}} if self._destinations else {}
        key = [Line2D([], [], linestyle="", label=label, **mark) for label, mark in marks.items()]
        return key + [Line2D([], [], color="#8c8c8c", label="link in use")] * bool(len(self._links))

    def _rows(self, names: Any) -> Any:
        rows = self._names.get_indexer(pd.Index(names))
        if (rows < 0).any():
            raise LookupError("a table names a node that the topology lacks")
        return rows

    def _draw_links(self, ax: Axes, schedule: pd.DataFrame) -> None:
        if not len(self._links):
            return
        count = len(self._names)
        used = np.sort([self._rows(schedule["sender"]), self._rows(schedule["receiver"])], axis=0).T
        in_use = np.isin(np.sort(self._links, axis=1).astype(np.int64) @ (count, 1), used @ (count, 1))
        idle = self._links[~in_use]
        idle = idle[:: math.ceil(len(idle) / MOST_IDLE_LINKS) or 1]  # so many are a grey wash either way
        for links, colour, width in ((idle, "#e4e4e4", 0.5), (self._links[in_use], "#8c8c8c", 0.8)):
            style: dict[str, Any] = {"color": colour, "linewidth": width, "rasterized": len(links) > MOST_VECTOR_NODES}
            ax.add_collection(LineCollection(list(self._points[links]), zorder=1, **style))

    def _marked_destinations(self) -> list[str]:
        """Only while they are few and hold nothing themselves, as a mark would hide the colour."""
        nodes, destinations = self._result.nodes, self._result.flows["destination"].unique()
        if len(destinations) > MOST_MARKED_DESTINATIONS:
            return []
        return [] if nodes.loc[nodes["node"].isin(destinations), self._gauge.peak].any() else sorted(destinations)

    def _peak_scale(self) -> ScalarMappable:
        peaks = in_unit(self._result.nodes[self._gauge.peak].to_numpy(float), self._result)
        high = peaks.max(initial=2)
        if packet_bytes(self._result) and high <= MOST_LINEAR_PACKETS:
            return ScalarMappable(Normalize(1, high), "viridis_r")
        return ScalarMappable(LogNorm(max(high / 1000, peaks[peaks > 0].min(initial=high / 2)), high), "viridis_r")


def _scatter(ax: Axes, points: Any, **style: Any) -> None:
    ax.scatter(points[:, 0], points[:, 1], **style)
