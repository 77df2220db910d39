"""A design in words."""

from __future__ import annotations

import re
from collections.abc import Callable

import pandas as pd

from simulator.output.report.repairs import has_repairs, repair_lines, repair_tables
from simulator.output.report.text import (
    NOTHING,
    Row,
    ShownColumn,
    TextTable,
    cell,
    change,
    first_death,
    flow_targets,
    flows_met,
    joined,
    power_columns,
    text_table,
)
from simulator.results.design import (
    IMPOSSIBLE,
    NONE_FOUND,
    DesignTables,
    busiest_first,
    chosen_row,
    closest_to_overflowing,
    of_chosen_length,
    weakest_relays,
)
from simulator.results.sizing import CONFIRMED
from simulator.units import format_current, format_percent, format_time

MOST_ROWS = 200

_SENTENCE = re.compile(r'(?=\S)(?:"[^"]*"|.)+?(?:\.(?= [A-Z])|$)')
"""A sentence ends with a full stop before a capital, unless that is in the quoted name of a node."""


def answer(result: DesignTables) -> str:
    """Return the answer in one sentence, and below it a short line for each thing that goes with it."""
    row = chosen_row(result)
    lines = _verdict(result, row)
    if len(result.schedule):
        if len(result.flows) and row["status"] == CONFIRMED:
            lines.append(flows_met(result.flows))
        lines += [
            *_sentences(result.measurement),
            first_death(result.nodes) or _busiest_radio(result),
            _bound(result, row),
            _fullest_node(result),
            *(repair_lines(result) if has_repairs(result) else [_weakest_relays(result)]),
        ]
    for other in result.design.drop(index=result.chosen).to_dict("records"):
        if other["status"] != CONFIRMED:
            lines.append(" ".join(filter(None, _verdict(result, other))))
    if len(result.design) > 1 and len(result.schedule):
        saved = [_packets(row["capacity_packets"])] if len(of_chosen_length(result)) > 1 else []
        saved += [f"{row['slots']:,} slots"] if _has_lengths(result) else []
        lines.append(f"The saved schedule is that for {joined(saved)}; for another, ask for it alone.")
    return "\n".join(filter(None, lines))


def _verdict(result: DesignTables, row: Row) -> list[str]:
    """Return the lines on one design. The first is a single sentence with its outcome."""
    memory = _memory(result, row)
    if _has_lengths(result):
        memory += f" and {row['slots']:,} slots"
    has_flow_targets = len(result.flows) > 0 or bool(_nearest_for_flows(row))
    goal = _goal(result.target or 0, result.latency_s) + (" and the flows' own targets" if has_flow_targets else "")

    reasons = _sentences(row["message"])
    if row["status"] in (IMPOSSIBLE, NONE_FOUND):
        outcome = "no schedule can meet" if row["status"] == IMPOSSIBLE else "the search found no schedule that meets"
        return [f"With {memory}, {outcome} {goal}.", *reasons, _nearest_sentence(result, row)]
    if row["status"] != CONFIRMED:
        return [f"With {memory}, {_cells(row['cells'])} seemed enough for {goal}.", *reasons]

    takes = f"With {memory}, {goal} {'take' if has_flow_targets else 'takes'} {_cells(row['cells'])}"
    if result.minimised == "current":
        takes += " for the longest battery life found"
    elif result.target:
        takes += _gain(row)
    if not result.target:
        return [f"{takes}.", "The loss of 0 is proved, whatever the sources' phases."]
    bound = f"the loss at {format_percent(row['loss_upper_ratio'])}"
    if result.latency_s:
        bound += f" and the latency at {format_time(row['latency_p99_upper_s'])}"
    return [f"{takes}.", f"It is confirmed: fresh seeds bound {bound}."]


def _sentences(text: object) -> list[str]:
    """Return the sentences of a ``text``. An empty message is read from a saved table as NaN.

    >>> _sentences('It is full at "St. Anne", with 0.5% lost. Raise frame.slots.')
    ['It is full at "St. Anne", with 0.5% lost.', 'Raise frame.slots.']
    """
    return _SENTENCE.findall(text) if isinstance(text, str) else []


def _nearest_sentence(result: DesignTables, row: Row) -> str:
    if pd.isna(row["nearest_loss_ratio"]):
        return "No nearer target was confirmed."
    nearest = _goal(row["nearest_loss_ratio"], row["nearest_latency_s"])
    if of_flows := _nearest_for_flows(row):
        nearest += f" in all, and for a single flow {joined(of_flows)}"
    saved = ", and that is the schedule saved" if len(result.design) == 1 else ""
    return f"The nearest target that the search met is {nearest}. It takes {_cells(row['cells'])}{saved}."


def _nearest_for_flows(row: Row) -> list[str]:
    """Return the loosest of the flows' own targets that had to be relaxed. An earlier release has no such columns."""
    relaxed = []
    if pd.notna(share := row.get("nearest_flow_loss_ratio")):
        relaxed.append(f"a loss of {format_percent(share)}")
    if pd.notna(deadline_s := row.get("nearest_deadline_s")):
        relaxed.append(f"a deadline of {format_time(deadline_s)}")
    return relaxed


def _has_lengths(result: DesignTables) -> bool:
    return len(of_chosen_length(result)) < len(result.design)


def _bound(result: DesignTables, row: Row) -> str:
    if pd.isna(least := row.get("current_bound_a")):
        return ""
    nearest_loss: float = row["nearest_loss_ratio"]
    loss = result.target if pd.isna(nearest_loss) else nearest_loss
    schedules = f"no schedule of this length with {_goal(loss or 0, None)}"
    return f"It is proved that {schedules} keeps every mote below {format_current(least)}."


def _goal(loss: float, latency_s: float | None) -> str:
    in_time = "" if latency_s is None or pd.isna(latency_s) else f" and 99% of messages within {format_time(latency_s)}"
    return (f"a loss of at most {format_percent(loss)}" if loss else "a loss of 0") + in_time


def _memory(result: DesignTables, row: Row) -> str:
    if pd.isna(row["capacity_packets"]):
        return "the capacities given"
    named = len(result.scenario["buffer"]["capacity"]) - 1
    others = f" (but for {named:,} with {'its' if named == 1 else 'their'} own)" if named else ""
    relayed = " relayed" if result.scenario["buffer"]["counts"] == "relay" else ""
    return f"{_packets(row['capacity_packets'], relayed)} a node{others}"


def _gain(row: Row) -> str:
    if pd.isna(row["uniform_cells"]):
        return ", where no headroom that is the same on every link was enough"
    if row["uniform_cells"] == row["cells"]:
        return ", as many as one headroom on every link"
    than = "fewer" if row["cells"] < row["uniform_cells"] else "more"
    return f", {change(row['cells'], row['uniform_cells']).lstrip('+−')} {than} than one headroom on every link"


def _busiest_radio(result: DesignTables) -> str:
    """A sink often has mains power, so the busiest of the others is named too."""
    nodes = busiest_first(result).to_dict("records")
    first = nodes[0]
    slots = result.scenario["frame"]["slots"]
    text = f'The busiest radio is "{first["node"]}", with a cell in {first["cells"]:,} of {slots:,} slots'
    sender = next((node for node in nodes if node["send_cells"]), first)
    return text + (
        "." if sender is first else f'; of those that send, it is "{sender["node"]}", with {sender["cells"]:,}.'
    )


def _fullest_node(result: DesignTables) -> str:
    if (node := closest_to_overflowing(result)) is None:
        return ""
    if node["overflow_ratio"]:
        did = f"its full queue drops {format_percent(node['overflow_ratio'])} of all traffic"
    else:
        did = f"it held up to {node['memory_peak_packets']:,} of its {_packets(node['capacity_packets'])}"
    return f'The node closest to overflowing is "{node["node"]}": {did}.'


def _weakest_relays(result: DesignTables) -> str:
    relays = [
        f'{relay["relayed_flows"]:,} for "{relay["node"]}"' for relay in weakest_relays(result).to_dict("records")
    ]
    return f"Without --repairs, a relay that fails cuts off the flows behind it: {joined(relays)}." if relays else ""


def _packets(count: float, kind: str = "") -> str:
    return f"{count:,.0f}{kind} packet{'' if count == 1 else 's'}"


def _cells(count: float) -> str:
    return f"{count:,.0f} cell{'' if count == 1 else 's'}"


def _whole(count: float) -> str:
    return f"{count:,.0f}"


def _uniform(row: Row) -> str:
    if pd.isna(row["uniform_cells"]):
        return NOTHING
    return f"{row['uniform_cells']:,.0f} at {row['uniform_headroom_ratio']:,.0%}"


def main_table(result: DesignTables) -> TextTable:
    rows = result.design
    columns: dict[str, Callable[[Row], str]] = {
        "capacity": cell("capacity_packets", _packets, "The memory of each node that has none of its own stated."),
    }
    if _has_lengths(result):
        columns["slots"] = cell("slots", _whole, "The length of the slotframe.")
    columns["status"] = cell(
        "status", str, "Confirmed if the bounds from seeds that the search never saw meet the targets."
    )
    if rows["nearest_loss_ratio"].notna().any():
        meaning = "Where the target is not met, the nearest that is. The rest of the row is then for that."
        columns["nearest target"] = ShownColumn(_nearest, meaning)
    columns["cells"] = cell("cells", _whole, "All cells of the slotframe.")
    if result.minimised == "cells":
        meaning = "The cells that shortest routes need with the same headroom on every link."
        columns["one headroom"] = ShownColumn(_uniform, meaning)
    columns |= {
        "loss": cell("loss_ratio", format_percent, "The share of all bytes that the fresh seeds lost."),
        "loss bound": cell("loss_upper_ratio", format_percent, "An upper 95% confidence bound on that share."),
        "worst flow": cell("worst_flow_loss_ratio", format_percent, "The loss of the flow that lost most."),
    }
    if result.latency_s:
        columns["latency bound"] = cell("latency_p99_upper_s", format_time, "Such a bound on its 99th percentile.")
    elif _has_lengths(result):
        columns["latency p99"] = cell("latency_p99_s", format_time, "99% of the delivered messages took no longer.")
    columns |= power_columns(rows, "the worst mote on a battery")
    least = "fewest cells" if result.minimised == "cells" else "lowest current"
    caption = f"The {least} found for {_goal(result.target or 0, result.latency_s)}."
    return text_table("Design", rows, columns, labels=2 + _has_lengths(result), caption=caption)


def _nearest(row: Row) -> str:
    if pd.isna(row["nearest_loss_ratio"]):
        return NOTHING
    parts = [format_percent(row["nearest_loss_ratio"])]
    if pd.notna(row["nearest_latency_s"]):
        parts.append(format_time(row["nearest_latency_s"]))
    if pd.notna(share := row.get("nearest_flow_loss_ratio")):
        parts.append(f"a flow {format_percent(share)}")
    if pd.notna(deadline_s := row.get("nearest_deadline_s")):
        parts.append(f"a deadline {format_time(deadline_s)}")
    return ", ".join(parts)


def detail_tables(result: DesignTables) -> list[TextTable]:
    if not len(result.schedule):
        return []
    nodes = {
        "node": cell("node"),
        "cells": cell("cells", _whole, "The slots in which it sends or receives."),
        "send cells": cell("send_cells", _whole, "Those in which it sends. Its radio stays off if it has no packet."),
        "capacity": cell("capacity_packets", _whole, "In packets."),
        "peak": cell("memory_peak_packets", _whole, "The most packets that it held on any fresh seed."),
        "overflow": cell("overflow_ratio", format_percent, "What its full queue dropped, as a share of all traffic."),
        "given up": cell("retry_loss_ratio", format_percent, "What it gave up after its retries, as such a share."),
    }
    if "relayed_flows" in result.nodes:
        nodes["relays"] = cell("relayed_flows", _whole, "The flows of others that its failure would cut off.")
    nodes |= power_columns(result.nodes, "the node")
    links = {
        "sender": cell("sender"),
        "receiver": cell("receiver"),
        "cells": cell("cells", _whole, "The link's cells in each slotframe."),
        "load": cell("load_packets", "{:,.2f}".format, "The mean packets in each slotframe, without retries."),
        "delivery": cell("delivery_ratio", format_percent, "The chance that one try gets through."),
        "in use": cell("utilisation_ratio", "{:.0%}".format, "The share of its cells that the load and retries take."),
    }
    by_cells = result.links.sort_values("cells", ascending=False, kind="stable")
    return [
        text_table("Nodes", busiest_first(result)[:MOST_ROWS], nodes, caption=_first(result.nodes, "nodes")),
        text_table("Routes", by_cells[:MOST_ROWS], links, labels=2, caption=_first(result.links, "links")),
        *flow_targets(result.flows),
        *repair_tables(result),
    ]


def _first(table: pd.DataFrame, name: str) -> str:
    if len(table) > MOST_ROWS:
        return f"The {MOST_ROWS} {name} of the saved schedule that have most cells; {name}.csv has all {len(table):,}."
    return f"The {name} of the saved schedule, those with most cells first."
