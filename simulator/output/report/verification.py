"""A verification in words."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import pandas as pd

from simulator.errors import listing
from simulator.output.report.text import NOTHING, Row, ShownColumn, TextTable, cell, span_text, text_table
from simulator.results.verification import (
    AGREES,
    BETTER,
    LINKS_FILE,
    SILENT,
    TOO_FEW,
    WORSE,
    VerificationTables,
)
from simulator.units import format_current, format_percent, format_span, format_time

MOST_ROWS = 200
FIGURES: dict[str, tuple[str, Callable[[float], str]]] = {
    "loss_ratio": ("loss", format_percent),
    "latency_mean_s": ("mean latency", format_time),
    "peak_packets": ("packets in the fullest pool", "{:.0f}".format),
    "current_a": ("current of the worst mote", format_current),
    "joined_s": ("last join", lambda seconds: format_span(round(seconds))),
}
RANGE = "Where a run of this length falls if the scenario is true."


def answer(result: VerificationTables) -> str:
    log = f"{result.flows['messages'].sum():,} messages in {format_span(round(result.measured_s))} after the last join"
    if result.verdict == AGREES:
        return f"Verdict: agrees. Over {log}, the loss, each flow, the latency and each link are as predicted."
    if result.verdict == TOO_FEW:
        return f"Verdict: too few packets. Nothing differs over {log}, but that is too little to tell. Log for longer."
    sentences = [f"Verdict: differs, over {log}."]
    for row in result.summary[result.summary["status"].isin([WORSE, BETTER])].to_dict("records"):
        name, show = FIGURES[row["figure"]]
        sentences.append(f"The {name} is {row['status']}: {show(row['measured'])} against {show(row['predicted'])}.")
    links = _by_shortfall(result.links)
    for status, words in (
        (SILENT, "Nothing comes over {} any more, or its sender is down"),
        (WORSE, "Links that are worse than planned, by the share of their tries that are acknowledged: {}"),
        (BETTER, "Links that are better than planned: {}"),
    ):
        if rows := links[links["status"] == status].to_dict("records"):
            sentences.append(words.format(listing(map(_link, rows), most=5)) + ".")
    if len(flows := result.flows[result.flows["status"].isin([WORSE, SILENT])]):
        names = (f'"{row["source"]}" to "{row["destination"]}"' for row in flows.to_dict("records"))
        sentences.append(f"Flows that lose more than predicted: {listing(names, most=3)}.")
    if (links["status"] == AGREES).all():
        return " ".join([*sentences, "Every link is as planned, so look at the traffic, the pools and any notes."])
    return " ".join([*sentences, f"Design again with {LINKS_FILE} as the topology."])


def _link(row: Row) -> str:
    name = f'"{row["sender"]}" to "{row["receiver"]}"'
    if row["status"] == SILENT:
        return name
    measured, planned = (format_percent(row[f"{which}_success_ratio"]) for which in ("measured", "predicted"))
    return f"{name} ({measured} against {planned})"


def _by_shortfall(links: pd.DataFrame) -> pd.DataFrame:
    share = (links["measured_success_ratio"] / links["predicted_success_ratio"]).fillna(0)
    return links.loc[share.sort_values(kind="stable").index]


def _beside(suffix: str, show: Callable[[Row, float], str]) -> dict[str, ShownColumn]:
    def shown(row: Row, which: str) -> str:
        return NOTHING if pd.isna(value := row[which + suffix]) else show(row, value)

    def span(row: Row) -> str:
        if pd.isna(row["low" + suffix]):
            return NOTHING
        return span_text(row["low" + suffix], row["high" + suffix], partial(show, row))

    return {
        "measured": ShownColumn(lambda row: shown(row, "measured")),
        "predicted": ShownColumn(lambda row: shown(row, "predicted")),
        "range": ShownColumn(span, RANGE),
    }


def main_table(result: VerificationTables) -> TextTable:
    columns = {
        "figure": cell("figure", lambda figure: FIGURES[figure][0]),
        "status": cell("status", str, "Figures without one are shown and not judged."),
    } | _beside("", lambda row, value: FIGURES[row["figure"]][1](value))
    return text_table("Motes beside the prediction", result.summary, columns, labels=2)


def detail_tables(result: VerificationTables) -> list[TextTable]:
    whole = "{:,.0f}".format
    links = {name: cell(name) for name in ("sender", "receiver", "status")} | {"tries": cell("tries", whole)}
    links |= _beside("_success_ratio", lambda _, value: format_percent(value))
    links["there"] = cell("delivery_ratio", format_percent, "The measured delivery of packets.")
    links["back"] = cell("delivery_back_ratio", format_percent, "That of acknowledgements.")
    flows = {name: cell(name) for name in ("source", "destination", "status")} | {"messages": cell("messages", whole)}
    flows |= _beside("_loss_ratio", lambda _, value: format_percent(value))
    nodes = {
        "node": cell("node"),
        "joined": cell("joined_s", FIGURES["joined_s"][1], "After the coordinator started."),
        "peak": cell("peak_packets", whole, "The most packets in its pool since it joined."),
        "predicted peak": cell("predicted_peak_packets", whole),
        "pool full": cell("dropped_full_packets", whole, "Packets that it had no room for."),
        "given up": cell("given_up_packets", whole, "Packets that were never acknowledged. Most have arrived."),
        "current": cell("current_a", format_current, "From the tries and the receptions that it counted."),
        "predicted current": cell("predicted_current_a", format_current),
        "radio on": cell("radio_on_ratio", format_percent, "By Energest, with beacons and keep-alives."),
    }
    return [
        text_table("Links", _by_shortfall(result.links)[:MOST_ROWS], links, 3, "The tries that are acknowledged."),
        text_table("Flows", result.flows.nlargest(MOST_ROWS, "measured_loss_ratio"), flows, 3, "The messages lost."),
        text_table("Motes", result.nodes.nlargest(MOST_ROWS, "predicted_current_a"), nodes, 1, "The busiest first."),
    ]
