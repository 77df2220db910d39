"""The tables of a design. docs/design.md describes every column."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from simulator.results.model import Outcome

# The statuses beside those of a sizing. The first is shown to be so; the second is only what the search saw.
IMPOSSIBLE = "impossible"
NONE_FOUND = "none found"

SCHEDULE_FILE = "schedule.csv"
REPAIRS_FILE = "repairs.csv"
SCENARIO_FILE = "scenario.yaml"
TOPOLOGY_FILE = "topology.json"

DESIGN_COLUMNS = {
    "capacity_packets": "Int64",
    "cells": "Int64",
    "loss_ratio": "float",
    "loss_upper_ratio": "float",
    "status": "object",
    "worst_flow_loss_ratio": "float",
    "latency_p99_upper_s": "float",
    "fresh_seeds": "Int64",
    "uniform_cells": "Int64",
    "uniform_headroom_ratio": "float",
    "nearest_loss_ratio": "float",
    "nearest_latency_s": "float",
    "message": "object",
    "phases_over_target_ratio": "float",
    "nearest_flow_loss_ratio": "float",
    "slots": "int",
    "latency_p99_s": "float",
}
POWER_COLUMNS = {"current_a": "float", "lifetime_s": "float", "current_bound_a": "float"}
LAST_COLUMNS = {"nearest_deadline_s": "float"}  # after those of power, which released programs may read by position
NODE_COLUMNS = {
    "node": "object",
    "cells": "int",
    "send_cells": "int",
    "capacity_packets": "Int64",
    "memory_peak_packets": "int",
    "overflow_ratio": "float",
    "retry_loss_ratio": "float",
    "relayed_flows": "int",
}
RELAY_COLUMNS = {
    "repair_cells": "Int64",
    "loss_without_plan_ratio": "float",
    "loss_with_plan_ratio": "float",
    "reachable_loss_ratio": "float",
    "cut_off_flows": "Int64",
    "repair_advice": "object",
}
"""With repair plans, the relays among the nodes have these too."""

REPAIR_COLUMNS = {"failed": "object", "slot": "int", "sender": "object", "receiver": "object", "channel": "int"}
LINK_COLUMNS = {
    "sender": "object",
    "receiver": "object",
    "cells": "int",
    "load_packets": "float",
    "delivery_ratio": "float",
    "utilisation_ratio": "float",
}


@dataclass(frozen=True)
class DesignRow:
    """One row of the table ``design``. A figure is None where it does not apply, as all are without a schedule."""

    status: str
    message: str
    slots: int
    capacity_packets: int | None
    cells: int | None = None
    loss_ratio: float | None = None
    loss_upper_ratio: float | None = None
    worst_flow_loss_ratio: float | None = None
    phases_over_target_ratio: float | None = None
    fresh_seeds: int | None = None
    latency_p99_s: float | None = None
    latency_p99_upper_s: float | None = None
    uniform_cells: int | None = None
    uniform_headroom_ratio: float | None = None
    nearest_loss_ratio: float | None = None
    nearest_latency_s: float | None = None
    nearest_flow_loss_ratio: float | None = None
    nearest_deadline_s: float | None = None
    current_a: float | None = None
    lifetime_s: float | None = None
    current_bound_a: float | None = None


def design_columns(has_power: bool) -> dict[str, str]:
    """Return the columns of the table ``design`` in their order, each with its type."""
    return DESIGN_COLUMNS | (POWER_COLUMNS if has_power else {}) | LAST_COLUMNS


@dataclass(frozen=True, eq=False, kw_only=True)
class DesignTables(Outcome):
    """A row of ``design`` for each capacity. The other tables are of the row ``chosen``."""

    kind = "design"

    design: pd.DataFrame
    schedule: pd.DataFrame = field(repr=False)
    nodes: pd.DataFrame = field(repr=False)
    links: pd.DataFrame = field(repr=False)
    target: float | None
    latency_s: float | None
    chosen: int = field(repr=False)
    scenario_yaml: str | None = field(default=None, repr=False)
    topology_json: str | None = field(default=None, repr=False)
    flows: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    repairs: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    inputs: dict[str, bytes] = field(default_factory=dict, repr=False)
    minimised: str = field(default="cells", repr=False)
    measurement: str = field(default="", repr=False)
    positions: dict[str, list[float]] = field(default_factory=dict, repr=False)
    geographic: bool = field(default=False, repr=False)


def optional_figures(has_power: bool, lengths: int, capacities: int) -> list[str]:
    """Return the names of the plots that a design for so many slotframe lengths and capacities has in addition."""
    is_drawn = {
        "cells": capacities > 1,
        "lifetime": has_power,
        "lifetime-latency": has_power and lengths > 1,
        "lifetime-memory": has_power and capacities > 1,
    }
    return [name for name in is_drawn if is_drawn[name]]


def chosen_row(result: DesignTables) -> dict[Any, Any]:
    return result.design.to_dict("records")[result.chosen]


def of_chosen_length(result: DesignTables) -> pd.DataFrame:
    """Return the rows whose slotframe is as long as the saved one. A folder of an earlier release has no others."""
    rows = result.design
    return rows[rows["slots"] == chosen_row(result)["slots"]] if "slots" in rows else rows


def busiest_first(result: DesignTables) -> pd.DataFrame:
    """Return the nodes, by the cells in which their radio may be on."""
    return result.nodes.sort_values("cells", ascending=False, kind="stable")


def weakest_relays(result: DesignTables) -> pd.DataFrame:
    """Return the three nodes whose failure would cut off most flows. A folder of an earlier release does not say."""
    if "relayed_flows" not in result.nodes:
        return result.nodes[:0]
    return result.nodes[result.nodes["relayed_flows"] > 0].nlargest(3, "relayed_flows")


def closest_to_overflowing(result: DesignTables) -> dict[Any, Any] | None:
    """Return the node that dropped most or else the one with least room left, or None if no node has a limit."""
    nodes = result.nodes[result.nodes["capacity_packets"].notna() & (result.nodes["send_cells"] > 0)].to_dict("records")
    return max(
        nodes,
        key=lambda node: (node["overflow_ratio"], node["memory_peak_packets"] - node["capacity_packets"]),
        default=None,
    )
