"""The tables of a design in the byte model. They are those of a `DesignTables`, with other columns.

docs/frame-design.md describes every column.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from simulator.results.design import DesignTables

# The rows of the table ``design``, by where their frames come from.
BEST_POLICY = "best policy"
LARGEST_HEADROOM = "largest headroom"
SEARCHED = "search"

FRAME_COLUMNS = {
    "frame": "object",
    "policy": "object",
    "headroom_ratio": "float",
    "transfers": "int",
    "memory_peak_bytes": "float",
    "memory_peak_ci95_bytes": "float",
    "above_saved_bytes": "float",
    "above_saved_ci95_bytes": "float",
    "fresh_seeds": "int",
    "planned_memory_bytes": "Int64",
    "lower_bound_bytes": "float",
    "latency_mean_s": "float",
    "loss_ratio": "float",
    "is_overloaded": "bool",
}
CAPACITY_COLUMNS = {"capacity_bytes": "Int64", "status": "object", "loss_upper_ratio": "float", "message": "object"}
"""With a loss target, the row of the saved frame has these too."""

FRAME_NODE_COLUMNS = {
    "node": "object",
    "memory_before_bytes": "float",
    "memory_peak_bytes": "float",
    "planned_memory_bytes": "Int64",
    "transfers_before": "int",
    "transfers": "int",
}
FRAME_LINK_COLUMNS = {
    "sender": "object",
    "receiver": "object",
    "destination": "object",
    "load_bytes": "float",
    "room_before_bytes": "int",
    "room_bytes": "int",
    "transfers_before": "int",
    "transfers": "int",
}


def before_row(result: DesignTables) -> dict[Any, Any]:
    """The row of the frame that the columns named ``before`` describe: the best policy's, if the scenario's fits."""
    return result.design.to_dict("records")[0]


def frame_label(row: Mapping[Any, Any]) -> str:
    """A few words that name the frame of a row."""
    if row["frame"] == SEARCHED:
        return "the search"
    if row["frame"] == BEST_POLICY:
        return f"policy {row['policy']}"
    return f"policy {row['policy']} with {row['headroom_ratio']:,.0%} headroom"
