"""Lists of costs in words."""

from __future__ import annotations

from simulator.output.report.run_tables import MOST_DETAIL_ROWS, memory_gains
from simulator.output.report.text import TextTable, cell, gap_text, joined, text_table
from simulator.output.report.verdict import reordering_verdict
from simulator.results.gauges import MEMORY, busiest_list
from simulator.results.model import RunTables
from simulator.units import format_size

MOST_COSTS_SHOWN = 24


def answer(result: RunTables) -> str:
    summary = result.summary.set_index("policy")
    peaks = summary[MEMORY.peak]
    if not peaks.any():
        return "No list has a receive, so no node holds anything."
    headline = reordering_verdict(peaks, "memory", "at the fullest node", format_size)
    bound = summary["lower_bound_bytes"].max()
    if optimal := list(peaks.index[peaks <= bound]):
        return f"{headline}. No order needs less than {joined(optimal)} {'does' if len(optimal) == 1 else 'do'}."
    return f"{headline}. No order needs less than {format_size(bound)}; the policy exact searches for the best."


def main_table(result: RunTables) -> TextTable:
    # A search can prove a higher bound than the other policies know of, and that bound holds for them too.
    bound = result.summary["lower_bound_bytes"].max()
    summary = result.summary.assign(gap=(result.summary[MEMORY.peak] / bound - 1).clip(0) if bound else 0.0)
    columns = {
        "policy": cell("policy"),
        "node memory": cell(MEMORY.peak, format_size, "The highest level that any node reached."),
        **memory_gains(result),
        "gap": cell("gap", gap_text, f"How far that is above {format_size(bound)}, which no order can beat."),
    }
    return text_table("Policies", summary, columns)


def detail_tables(result: RunTables) -> list[TextTable]:
    return [_orders(result), _nodes(result)]


def _orders(result: RunTables) -> TextTable:
    node = busiest_list(result)
    rows = []
    for policy, order in result.orders[result.orders["node"] == node].groupby("policy", sort=False):
        costs = [f"{cost:+.15g}".replace("-", "−") for cost in order["cost_bytes"].head(MOST_COSTS_SHOWN)]
        rows.append([str(policy), " ".join(costs) + " …" * (len(order) > MOST_COSTS_SHOWN)])
    meanings = {"costs": "In bytes: a receive is above 0 and a send below. orders.csv has every node's whole order."}
    return TextTable(f"The order at {node}", ["policy", "costs"], rows, labels=2, meanings=meanings)


def _nodes(result: RunTables) -> TextTable:
    peaks = result.nodes.pivot(index="node", columns="policy", values=MEMORY.peak)[result.summary["policy"]]
    fullest = peaks.loc[peaks.max(axis=1).nlargest(MOST_DETAIL_ROWS).index]
    rows = [[str(node), *map(format_size, of_node)] for node, of_node in fullest.iterrows()]
    meanings = {str(policy): f"The node's peak under {policy}." for policy in peaks}
    return TextTable("Fullest nodes", ["node", *meanings], rows, meanings=meanings)
