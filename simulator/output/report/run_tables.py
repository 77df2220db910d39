"""A run's tables, with what each column means."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import pandas as pd

from simulator.output.report.text import (
    ShownColumn,
    TextTable,
    cell,
    gain_columns,
    gap_text,
    power_columns,
    shows_loss,
    text_table,
)
from simulator.policies.registry import BUILT_IN
from simulator.results.gauges import (
    BUFFER,
    MEMORY,
    format_level,
    fullest_nodes,
    has_fixed_frame,
    leading_gauge,
    packet_bytes,
)
from simulator.results.model import RunTables
from simulator.units import format_percent, format_rate, format_size, format_time

MOST_DETAIL_ROWS = 10
LOSS = "Dropped bytes as a share of those dropped or delivered, after the warm-up."
LATENCY = "From a message's creation to its delivery, the wait at its source included."


def main_table(result: RunTables) -> TextTable:
    summary, level = result.summary, _level(result)
    buffer = {"relay buffer": cell(BUFFER.peak, level, "The most that any node held of others' messages alone.")}
    buffer_gain = gain_columns(summary, BUFFER.peak, [], of="Relay buffer")
    columns = {"policy": cell("policy")}
    if leading_gauge(summary) is MEMORY:
        columns["node memory"] = cell(MEMORY.peak, level, "The most that any node held at once, relayed and its own.")
        columns |= memory_gains(result)
        columns |= _planned_memory(summary, level)
        buffer_gain = {f"buffer {name}": column for name, column in buffer_gain.items()}
    columns |= buffer
    if packet_bytes(result):
        columns["cells"] = cell("cells", "{:,}".format, "The cells of the whole slotframe.")
        columns["radio on"] = cell("duty_cycle_ratio", format_percent, f"At the busiest node: {_RADIO_ON}")
    elif summary[BUFFER.planned].notna().any():
        columns |= buffer_gain
        columns["planned peak"] = cell(
            BUFFER.planned, level, "The most relay buffer that any traffic can fill without faults."
        )
        columns["gap"] = cell("gap", gap_text, "How far the planned peak is above a lower bound for every order.")
    if shows_loss(result, summary["dropped_bytes"]):
        columns["loss"] = cell("loss_ratio", format_percent, LOSS)
    columns["mean latency"] = cell("latency_mean_s", format_time, LATENCY)
    if "late_messages" in summary:
        columns["late messages"] = cell("late_messages", "{:,}".format, "Delivered, but past their flow's deadline.")
    return text_table("Policies", summary, columns | power_columns(summary, "the worst mote on a battery"))


def memory_gains(result: RunTables) -> dict[str, ShownColumn]:
    """The gain over the strongest baseline. Where no frame was planned, the gain over ``identity`` comes before it."""
    gains = gain_columns(result.summary, MEMORY.peak, [], most=len(BUILT_IN), of="Node memory")
    shown = [] if has_fixed_frame(result) else ["vs identity"]
    return {name: gains[name] for name in (*shown, *list(gains)[:1]) if name in gains}


def detail_tables(result: RunTables) -> list[TextTable]:
    gauge = leading_gauge(result.summary)
    order = ["loss_ratio"] * bool(result.summary["dropped_full_bytes"].any()) + [gauge.peak, "total_peak_bytes"]
    policy = result.summary.sort_values(order, kind="stable")["policy"].iloc[0]
    return [_more_on_policies(result), _counters(result), _nodes(result, policy), _flows(result, policy)]


_RADIO_ON = "the share of slots in which it listens or sends, reserved ones included."


def _level(result: RunTables) -> Callable[[float], str]:
    return partial(format_level, packet=packet_bytes(result))


def _planned_memory(table: pd.DataFrame, level: Callable[[float], str]) -> dict[str, ShownColumn]:
    if MEMORY.planned not in table or table[MEMORY.planned].isna().all():
        return {}
    return {
        "planned memory": cell(
            MEMORY.planned, level, "Node memory is guaranteed to stay within this, whatever the sources' phases."
        )
    }


def _more_on_policies(result: RunTables) -> TextTable:
    summary, level, gauge = result.summary, _level(result), leading_gauge(result.summary)
    columns = {
        "policy": cell("policy"),
        **gain_columns(summary, gauge.peak, [], most=len(BUILT_IN), of=gauge.name.capitalize()),
        "source backlog": cell(
            "source_backlog_peak_bytes", level, "The most that any node held of its own messages alone."
        ),
    }
    if summary["lower_bound_bytes"].notna().any():
        columns["lower bound"] = cell(
            "lower_bound_bytes", level, "No order of these transfers has a lower planned peak."
        )
    columns["throughput"] = cell("throughput_bps", format_rate, "Delivered over all flows, after the warm-up.")
    columns["latency p99"] = cell("latency_p99_s", format_time, "99% of the delivered messages took no longer.")
    if "duplicate_packets" in summary and summary["duplicate_packets"].any():
        columns["duplicates"] = cell(
            "duplicate_packets", "{:,}".format, "Copies that came for want of an acknowledgement."
        )
    return text_table("More on the policies", summary, columns)


def _counters(result: RunTables) -> TextTable:
    columns = {
        "policy": cell("policy"),
        "offered": cell("offered_bytes", format_size, "Made by the sources; the sum of the other columns."),
        "delivered": cell("delivered_bytes", format_size, "Arrived at their destination."),
        "dropped: buffer full": cell("dropped_full_bytes", format_size, "Messages that found no room at a node."),
        "dropped: out of retries": cell(
            "dropped_retries_bytes", format_size, "Messages that a link failed to carry in all its tries."
        ),
        "pending": cell("pending_bytes", format_size, "Still on their way when the run ended."),
    }
    return text_table("Bytes over the whole run", result.summary, columns)


def _nodes(result: RunTables, policy: str) -> TextTable:
    gauge, level = leading_gauge(result.nodes), _level(result)
    nodes = fullest_nodes(result, policy, gauge, MOST_DETAIL_ROWS)
    columns = {"node": cell("node")}
    if gauge is MEMORY:
        columns["node memory"] = cell(MEMORY.peak, level, "The most that it held at once, relayed and its own.")
        columns |= _planned_memory(nodes, level)
    columns |= {
        "source backlog": cell("source_backlog_peak_bytes", level, "The most that it held of its own messages."),
        "relay buffer": cell(BUFFER.peak, level, "The most that it held of others'."),
        "buffer p99": cell("p99_bytes", level, "The relay buffer was no fuller for 99% of the time."),
        "buffer mean": cell("mean_bytes", level, "Its mean over time."),
    }
    if packet_bytes(result):
        columns["cells"] = cell("cells", "{:,}".format, "The cells in which it sends or receives.")
        columns["radio on"] = cell("duty_cycle_ratio", format_percent, _RADIO_ON.capitalize())
    if result.summary["dropped_full_bytes"].any():
        columns["dropped: buffer full"] = cell("dropped_full_bytes", format_size, "Messages that found no room here.")
    return text_table(
        f"Fullest nodes under {policy}", nodes[nodes[gauge.peak] > 0], columns | power_columns(nodes, "the node")
    )


def _flows(result: RunTables, policy: str) -> TextTable:
    flows = result.flows[result.flows["policy"] == policy]
    flows = flows.sort_values(["delivery_ratio", "latency_p99_s"], ascending=[True, False]).head(MOST_DETAIL_ROWS)
    columns = {
        "source": cell("source"),
        "destination": cell("destination"),
        "delivered": cell("delivery_ratio", format_percent, "Of the flow's messages that were delivered or lost."),
        "latency p50": cell("latency_p50_s", format_time, "Half of its delivered messages took no longer."),
        "latency p99": cell("latency_p99_s", format_time, "99% of them took no longer."),
    }
    if "late_messages" in result.summary:
        columns["late"] = cell("late_messages", "{:,}".format, "Its messages that were delivered past its deadline.")
    return text_table(f"Worst flows under {policy}", flows, columns, labels=2)
