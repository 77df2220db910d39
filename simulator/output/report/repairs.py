"""A design's repair plans in words."""

from __future__ import annotations

import pandas as pd

from simulator.output.report.text import TextTable, cell, text_table
from simulator.results.design import DesignTables
from simulator.units import format_percent

MOST_NAMED = 5
MOST_ROWS = 200


def has_repairs(result: DesignTables) -> bool:
    """Whether the design was asked for repair plans."""
    return "loss_with_plan_ratio" in result.nodes


def _worst_first(result: DesignTables) -> pd.DataFrame:
    relays = result.nodes.dropna(subset="loss_with_plan_ratio")
    return relays.sort_values("loss_with_plan_ratio", ascending=False, kind="stable")


def repair_lines(result: DesignTables) -> list[str]:
    """What the plans achieve, and a line for each of the worst relays whose death misses the target."""
    relays = _worst_first(result)
    if relays.empty:
        return ["No mote relays for another, so there is nothing to repair."]
    missing = relays[relays["loss_with_plan_ratio"] > (result.target or 0)]
    lines = [
        f"With the repair plans, the loss stays within the target after the death of {len(relays) - len(missing):,} "
        f"of the {len(relays):,} relays. Without them, a death loses "
        f"{format_percent(relays['loss_without_plan_ratio'].mean())} of the traffic on average, and up to "
        f"{format_percent(relays['loss_without_plan_ratio'].max())}."
    ]
    for relay in missing.head(MOST_NAMED).to_dict("records"):
        loss = format_percent(relay["loss_with_plan_ratio"])
        lines.append(f'If "{relay["node"]}" dies, the loss is {loss}. {relay["repair_advice"]}')
    if len(others := missing[MOST_NAMED:]):
        most = format_percent(others["loss_with_plan_ratio"].max())
        lines.append(f"{len(others):,} more deaths miss the target, with a loss of up to {most}; see nodes.csv.")
    return lines


def repair_tables(result: DesignTables) -> list[TextTable]:
    """A table of the relays, if the design has repair plans."""
    if not has_repairs(result) or (relays := _worst_first(result)).empty:
        return []
    columns = {
        "relay": cell("node"),
        "remedy": cell("repair_advice", str, "Where its death misses the target: why, and what would help."),
        "without plan": cell("loss_without_plan_ratio", format_percent, "What the living motes lose after its death."),
        "with plan": cell("loss_with_plan_ratio", format_percent, "The same once its plan is awake, as simulated."),
        "of those that reach the sink": cell("reachable_loss_ratio", format_percent),
        "flows cut off": cell("cut_off_flows", "{:,.0f}".format, "The flows that the plan cannot save."),
        "plan cells": cell("repair_cells", "{:,.0f}".format),
    }
    caption = "The worst first. These losses are estimates from one sample each, and are not confirmed."
    return [text_table("When a relay dies", relays.head(MOST_ROWS), columns, labels=2, caption=caption)]
