"""The tables of a sizing. docs/sizing.md describes every column."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from simulator.results.model import Outcome

# The status of a capacity.
CONFIRMED = "confirmed"
UNCONFIRMED = "not confirmed"
OVERLOADED = "overloaded"
LINK_LOSSES = "link losses exceed the target"
DEADLINE_MISSED = "deadline missed"

# The basis on which it is confirmed.
PROVED = "proved"
EXACT = "exact"
SAMPLED = "sampled"

SIZES_COLUMNS = {
    "policy": "object",
    "capacity_bytes": "Int64",
    "status": "object",
    "loss_ratio": "float",
    "fresh_loss_ratio": "float",
    "link_loss_ratio": "float",
    "unlimited_peak_bytes": "Int64",
    "planned_peak_bytes": "Int64",
    "seeds": "int",
    "capacity_packets": "Int64",
    "loss_upper_ratio": "float",
    "worst_flow_loss_ratio": "float",
    "memory_peak_bytes": "Int64",
    "basis": "object",
    "worst_flow": "object",
    "per_node_total_bytes": "Int64",
    "per_node_loss_upper_ratio": "float",
    "fresh_seeds": "Int64",
    "fresh_seeds_over_target": "Int64",
    "frames": "Int64",
    "warmup": "Int64",
    "message": "object",
    "phases_over_target_ratio": "float",
}
LOSSES_COLUMNS = {"policy": "object", "capacity_bytes": "int", "loss_ratio": "float", "seeds": "int"}
FLOW_COLUMNS = {
    "source": "object",
    "destination": "object",
    "max_loss_ratio": "float",
    "deadline_s": "float",
    "loss_ratio": "float",
    "loss_upper_ratio": "float",
}
CAPACITIES_COLUMNS = {
    "policy": "object",
    "node": "object",
    "capacity_bytes": "int",
    "capacity_packets": "Int64",
    "memory_peak_bytes": "int",
    "overflow_ratio": "float",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class SizingTables(Outcome):
    """The smallest capacity for each policy, one for each node, and every capacity that the search tried."""

    kind = "sizing"

    sizes: pd.DataFrame
    losses: pd.DataFrame = field(repr=False)
    schedules: Mapping[str, pd.DataFrame] = field(repr=False)
    target: float
    capacities: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)
    flows: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)


def counts_all(sizing: SizingTables) -> bool:
    """Whether the capacities hold the nodes' own messages too."""
    return bool(sizing.scenario["buffer"].get("counts") == "all")


def capacity_text(size_bytes: float, packet_bytes: int | None) -> str:
    """A capacity with all its digits, since it is to be copied.

    >>> capacity_text(12_345, None), capacity_text(700, 100)
    ('12,345 B', '7 packets')
    """
    if not packet_bytes:
        return f"{size_bytes:,.0f} B"
    return f"{size_bytes / packet_bytes:,.0f} packet{'' if size_bytes == packet_bytes else 's'}"
