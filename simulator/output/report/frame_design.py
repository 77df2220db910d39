"""A design of the byte model in words."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from simulator.output.report.text import (
    NOTHING,
    Row,
    ShownColumn,
    TextTable,
    cell,
    change,
    flow_targets,
    flows_met,
    joined,
    text_table,
    with_margin,
)
from simulator.results.design import DesignTables, chosen_row
from simulator.results.frame_design import SEARCHED, before_row, frame_label
from simulator.results.sizing import CONFIRMED, capacity_text
from simulator.units import format_percent, format_size, format_time

MOST_ROWS = 30
NOTABLY_LATER = 1.1


def answer(result: DesignTables) -> str:
    """The answer in one sentence, and below it a short line for each thing that goes with it."""
    saved = chosen_row(result)
    others = result.design.drop(index=result.chosen).to_dict("records")
    lines = [
        _headline(saved, others),
        _evidence(result, saved),
        *map(_doubt, others),
        _bound(saved),
        _planned(saved),
        _latency(saved, before_row(result)),
        *_capacity(result, saved),
    ]
    return "\n".join(filter(None, lines))


def _headline(saved: Row, others: Sequence[Row]) -> str:
    if saved["frame"] != SEARCHED:
        return f"The search found nothing better than {frame_label(saved)}, which needs {_peak(saved)} and is saved."
    against = [f"{_less_or_more(saved, other)} {frame_label(other)}" for other in others]
    return f"The design needs {_peak(saved)} at the fullest node: {joined(against)}."


def _less_or_more(saved: Row, other: Row) -> str:
    share = change(saved["memory_peak_bytes"], other["memory_peak_bytes"]).lstrip("+−")
    return f"{share} less than" if other["above_saved_bytes"] > 0 else f"{share} more than"


def _peak(row: Row) -> str:
    mean = row["memory_peak_bytes"]
    margin = row["memory_peak_ci95_bytes"]
    return with_margin(mean, margin, format_size) if margin > 0 else format_size(mean)


def _evidence(result: DesignTables, saved: Row) -> str:
    run = result.scenario["run"]
    frames = f"{run['frames'] - run['warmup']:,} frames"
    if saved["fresh_seeds"] == 1:
        return f"That is the peak in {frames}. Nothing in this scenario is random, so seeds change nothing."
    return f"That is the mean peak in {frames}, over {saved['fresh_seeds']:,} seeds that the search never saw."


def _doubt(other: Row) -> str:
    if other["is_overloaded"]:
        return f"Under {frame_label(other)} a link is overloaded, so that peak grows with the run."
    is_unclear = 0 < other["above_saved_bytes"] <= other["above_saved_ci95_bytes"]
    return f"The gain over {frame_label(other)} could be chance." if is_unclear else ""


def _bound(saved: Row) -> str:
    if pd.isna(saved["lower_bound_bytes"]):
        return ""
    return f"No frame of this length can do with less than {format_size(saved['lower_bound_bytes'])} on these routes."


def _planned(saved: Row) -> str:
    if pd.isna(saved["planned_memory_bytes"]):
        return ""
    return f"Whenever the sources start, no node ever holds more than {format_size(saved['planned_memory_bytes'])}."


def _latency(saved: Row, before: Row) -> str:
    if not saved["latency_mean_s"] > NOTABLY_LATER * before["latency_mean_s"]:
        return ""
    return (
        f"Messages take longer: {format_time(saved['latency_mean_s'])} on average, against "
        f"{format_time(before['latency_mean_s'])} under {frame_label(before)}."
    )


def _capacity(result: DesignTables, saved: Row) -> list[str]:
    if result.target is None:
        has_guarantee = bool(_planned(saved)) or saved["fresh_seeds"] == 1
        return (
            [] if has_guarantee else ["A longer run has a higher peak. To buy memory, give a loss target with --loss."]
        )
    target = format_percent(result.target)
    if saved["status"] != CONFIRMED:
        return [f"No capacity is confirmed for a loss of at most {target} ({saved['status']}).", saved["message"]]
    holds = "each node" if result.scenario["buffer"].get("counts") == "all" else "each relay, without its own messages,"
    capacity = capacity_text(saved["capacity_bytes"], None)
    return [
        f"For a loss of at most {target}, {holds} needs {capacity}. That is confirmed, and is in the saved scenario.",
        flows_met(result.flows) if len(result.flows) else "",
    ]


def main_table(result: DesignTables) -> TextTable:
    rows = result.design
    saved = chosen_row(result)
    columns = {
        "frame": ShownColumn(lambda row: frame_label(row) + " (saved)" * (row["frame"] == saved["frame"])),
        "node memory": ShownColumn(_peak, "The mean peak of the fullest node, with its 95% confidence interval."),
        "vs saved": ShownColumn(
            lambda row: change(row["memory_peak_bytes"], saved["memory_peak_bytes"]),
            "How much more (+) memory than under the saved frame, on the same seeds.",
        ),
    }
    if rows["planned_memory_bytes"].notna().any():
        columns["planned memory"] = cell("planned_memory_bytes", format_size, "No start times of the sources pass it.")
    columns["transfers"] = cell("transfers", "{:,}".format)
    columns["mean latency"] = cell("latency_mean_s", format_time)
    if rows["loss_ratio"].any():
        columns["loss"] = cell("loss_ratio", format_percent, "What the links lose, with no limit on memory.")
    return text_table("Frames", rows, columns)


def detail_tables(result: DesignTables) -> list[TextTable]:
    before = f"Before means under {frame_label(before_row(result))}."
    return [_nodes(result, before), _links(result, before), *flow_targets(result.flows)]


def _nodes(result: DesignTables, before: str) -> TextTable:
    highest = result.nodes[["memory_before_bytes", "memory_peak_bytes"]].max(axis=1)
    columns = {
        "node": cell("node"),
        "memory before": cell("memory_before_bytes", format_size, "The node's own mean peak."),
        "memory after": cell("memory_peak_bytes", format_size),
        "change": ShownColumn(lambda row: change(row["memory_peak_bytes"], row["memory_before_bytes"])),
        "transfers before": cell("transfers_before", "{:,}".format, "The slots in which it sends or receives."),
        "transfers after": cell("transfers", "{:,}".format),
    }
    caption = f"{before} nodes.csv has all {len(result.nodes):,} nodes."
    return text_table("Fullest nodes", result.nodes.loc[highest.nlargest(MOST_ROWS).index], columns, caption=caption)


def _links(result: DesignTables, before: str) -> TextTable:
    links = result.links
    gained = links["room_bytes"] - links["room_before_bytes"]

    def spare(row: Row, column: str) -> str:
        return change(row[column], row["load_bytes"]) if row["load_bytes"] else NOTHING

    columns = {
        **{name: cell(name) for name in ("sender", "receiver", "destination")},
        "load": cell("load_bytes", format_size, "The room that the traffic takes in a frame, retries included."),
        "spare before": ShownColumn(lambda row: spare(row, "room_before_bytes"), "The room beyond that load."),
        "spare after": ShownColumn(lambda row: spare(row, "room_bytes")),
        "transfers before": cell("transfers_before", "{:,}".format),
        "transfers after": cell("transfers", "{:,}".format),
    }
    caption = f"The links that gained most room. {before} links.csv has all {len(links):,}."
    most = links.loc[gained.nlargest(MOST_ROWS).index]
    return text_table("Where the spare room went", most, columns, labels=3, caption=caption)
