"""The two levels that a run measures at each node, and the one ranking of nodes that tables and plots share."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simulator.results.model import Outcome, RunTables
from simulator.units import format_size


class Gauge(NamedTuple):
    """A level: its words, its columns in ``nodes`` and ``summary``, and its two tables over time."""

    name: str
    holder: str
    peak: str
    planned: str
    windows: str
    changes: str


BUFFER = Gauge("relay buffer", "relay", "peak_bytes", "planned_peak_bytes", "occupancy", "levels")
MEMORY = Gauge("node memory", "node", "memory_peak_bytes", "planned_memory_bytes", "memory", "memory_levels")


def leading_gauge(table: pd.DataFrame) -> Gauge:
    """Memory, unless the table of runs or nodes is from a version that did not measure it."""
    return MEMORY if MEMORY.peak in table else BUFFER


def packet_bytes(outcome: Outcome) -> int | None:
    """The size of a packet, or None in the byte model."""
    packet: int | None = outcome.scenario.get("frame", {}).get("packet")
    return packet


def has_fixed_frame(outcome: Outcome) -> bool:
    """Whether its policies planned a frame, and did not order live sends or lists of costs."""
    return "frame" in outcome.scenario and outcome.scenario["frame"].get("order") != "live"


def run_span(result: RunTables) -> tuple[float, float]:
    """The seconds at which the warm-up and the run end. Lists of costs have no warm-up."""
    windows = result.occupancy if result.memory.empty else result.memory
    end_s = float(windows["end_s"].max())
    run = result.scenario.get("run")
    return end_s * run["warmup"] / run["frames"] if run else 0.0, end_s


def logged_nodes(result: RunTables, gauge: Gauge, policy: str | None = None) -> Any:
    """The nodes whose level over time was kept: all relays for the buffer, and the fullest nodes for memory."""
    log = getattr(result, gauge.windows)
    if log.empty:
        return []
    return (log if policy is None else log[log["policy"] == policy])["node"].unique()


def fullest_nodes(result: RunTables, policy: str, gauge: Gauge, most: int = 1) -> pd.DataFrame:
    """The policy's rows of ``result.nodes``, the highest peak first.

    Of tied nodes, the one comes first that other policies fill most, so that the policies are seen at the same node.
    """
    nodes = result.nodes
    own: pd.DataFrame = nodes[nodes["policy"] == policy]
    own = own[own[gauge.peak] >= own[gauge.peak].nlargest(most).min()]
    rivals = nodes[nodes["node"].isin(own["node"])]
    worst = own["node"].map(rivals.groupby("node", sort=False)[gauge.peak].max())
    logged = own["node"].isin(logged_nodes(result, gauge, policy))
    order = np.lexsort([-column.to_numpy(float) for column in (worst, logged, own[gauge.peak])])
    ranked: pd.DataFrame = own.take(order[:most])
    return ranked


def busiest_list(result: RunTables) -> str:
    """The node with the highest peak under any policy, at which all policies are shown side by side."""
    return str(result.nodes.set_index("node")[MEMORY.peak].idxmax())


def format_level(size_bytes: float, packet: int | None) -> str:
    """A level in the model's own unit.

    >>> format_level(1500, None), format_level(100, 100), format_level(250, 100)
    ('1.5 kB', '1 packet', '2.5 packets')
    """
    if packet is None:
        return format_size(float(size_bytes))
    count = f"{size_bytes / packet:,.2f}".rstrip("0").rstrip(".")
    return f"{count} packet{'s' * (count != '1')}"


def has_batteries(table: pd.DataFrame) -> bool:
    """Whether any row has a lifetime. None has without ``power``, or on mains."""
    return "lifetime_s" in table and bool(table["lifetime_s"].notna().any())


def longest_lived(result: RunTables) -> str:
    """The policy under which the first battery lasts longest, if the result `has_batteries`."""
    return str(result.summary.set_index("policy")["lifetime_s"].idxmax())


def deciding_means(runs: pd.DataFrame) -> tuple[str, pd.Series[float]]:
    """The column that ranks a comparison's policies, and its means. Where buffers fill, it is the loss."""
    metric = "loss_ratio" if runs["dropped_full_bytes"].any() else leading_gauge(runs).peak
    return metric, runs.groupby("policy", sort=False)[metric].mean().astype(float).fillna(1)
