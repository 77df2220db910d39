"""A sizing in words. One from the first release lacks the bound and the columns after it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from simulator.output.report.text import (
    NOTHING,
    ShownColumn,
    TextTable,
    cell,
    flow_targets,
    flows_met,
    gain_columns,
    least_and_gains,
    text_table,
)
from simulator.results.gauges import format_level, packet_bytes
from simulator.results.sizing import (
    CONFIRMED,
    EXACT,
    OVERLOADED,
    PROVED,
    SAMPLED,
    SizingTables,
    capacity_text,
    counts_all,
)
from simulator.units import format_percent, format_size

MOST_NODE_ROWS = 60


def answer(result: SizingTables) -> str:
    sizes, target = result.sizes.set_index("policy"), format_percent(result.target)
    if (sizes["status"] == OVERLOADED).all():
        return _overloaded(result, sizes)
    if sizes["capacity_bytes"].isna().all():
        if len(messages := sizes.get("message", pd.Series()).replace("", None).dropna()):
            return f"No buffer is enough. {messages.iloc[0]}"
        return (
            f"No buffer is enough: link losses alone are {format_percent(sizes['link_loss_ratio'].min())} or more, "
            f"above the target of {target}. Raise faults.retries or use better links."
        )
    confirmed = sizes[sizes["status"] == CONFIRMED]
    candidates = (confirmed if len(confirmed) else sizes).dropna(subset="capacity_bytes")
    capacities = candidates["capacity_bytes"].astype(float)
    subject, gains = least_and_gains(capacities, "memory" if counts_all(result) else "buffer")
    size = f"{capacity_text(capacities.min(), packet_bytes(result))} at each {_holder(result)}"
    needed = f"For a loss of at most {target}, {subject} {size}{gains}"
    if "loss_upper_ratio" not in sizes:
        return f"{needed}, {'on two fresh seeds' if len(confirmed) else 'but fresh seeds lost more'}; run it again."

    tied = candidates[capacities == capacities.min()]
    policy = str(tied["loss_upper_ratio"].idxmin())
    best, under = tied.loc[policy], f" under {policy}" * (len(tied) > 1)
    if not len(confirmed):
        return f"{needed}, but that is not confirmed. {best['message']} {_beside(result, policy, best)}".strip()
    others = sizes[sizes["status"] != CONFIRMED]
    sentences = [
        f"{needed}.",
        _evidence(result, best, under),
        flows_met(result.flows[result.flows["policy"] == policy]) if len(result.flows) else "",
        _beside(result, policy, best),
        _for_each_node(result, policy, best),
        *(f"Not confirmed under {name}: {_lowered(text)}" for name, text in others["message"].items() if text),
    ]
    return " ".join(filter(None, sentences))


def _overloaded(result: SizingTables, sizes: pd.DataFrame) -> str:
    text = f"The network is overloaded, so no memory is enough. {sizes['message'].iloc[0]}"
    if len(capacities := sizes["capacity_bytes"].dropna().astype(float)):
        size = capacity_text(capacities.min(), packet_bytes(result))
        text += f" Only the sources' backlogs grow: under {capacities.idxmin()}, no relay ever holds more than {size}."
    return text


def _evidence(result: SizingTables, best: Any, under: str) -> str:
    if best["basis"] == PROVED:
        return f"That is proved{under}: the plan loses nothing with it, whatever the seed."
    if best["basis"] == EXACT:
        text = f"It loses {format_percent(best['fresh_loss_ratio'])}{under}, and seeds change nothing."
    else:
        text = (
            f"That is confirmed{under}: {best['fresh_seeds']:,.0f} fresh seeds lost "
            f"{format_percent(best['fresh_loss_ratio'])}, and the loss is at most "
            f"{format_percent(best['loss_upper_ratio'])} with 95% confidence."
        )
    if best["worst_flow_loss_ratio"] > best["fresh_loss_ratio"]:
        text += f" The worst flow, {best['worst_flow']}, lost {format_percent(best['worst_flow_loss_ratio'])}."
    if best["basis"] == SAMPLED and result.scenario["faults"]["outages"] and best["fresh_seeds_over_target"]:
        text += f" The target is for the mean: {best['fresh_seeds_over_target']:,.0f} of those runs lost more."
    return text


def _beside(result: SizingTables, policy: str, best: Any) -> str:
    """The memory that a capacity for relayed bytes leaves out."""
    if counts_all(result) or best["memory_peak_bytes"] <= best["capacity_bytes"]:
        return ""
    nodes = _nodes(result, policy)
    fullest = nodes.set_index("node")["memory_peak_bytes"].idxmax()
    held = capacity_text(best["memory_peak_bytes"], packet_bytes(result))
    return (
        f'The capacity is for relayed traffic only: with its own messages, node "{fullest}" held up to {held}. '
        "To size a node's whole memory, set buffer.counts: all."
    )


def _for_each_node(result: SizingTables, policy: str, best: Any) -> str:
    alike = best["capacity_bytes"] * (_nodes(result, policy)["capacity_bytes"] > 0).sum()
    if best["per_node_total_bytes"] >= alike:
        return ""
    show = partial(capacity_text, packet_bytes=packet_bytes(result))
    return (
        f"A capacity for each {_holder(result)}, {'proved' if best['basis'] == PROVED else 'confirmed'} too, takes "
        f"{show(best['per_node_total_bytes'])} in all instead of {show(alike)}; see capacities.csv."
    )


def main_table(result: SizingTables) -> TextTable:
    sizes, packet, holder = result.sizes, packet_bytes(result), _holder(result)
    held = "all that a node holds" if counts_all(result) else "relayed traffic only"
    known: dict[str, tuple[str, Callable[[Any], str], str]] = {
        "fresh_loss_ratio": ("loss on fresh seeds", format_percent, "The loss on seeds that the search never saw."),
        "loss_upper_ratio": ("95% bound", format_percent, "The most that the loss can be, with 95% confidence."),
        "worst_flow_loss_ratio": ("worst flow", format_percent, "The loss of the flow that lost most on those seeds."),
        "link_loss_ratio": (
            "link loss alone",
            format_percent,
            "The loss with unlimited buffers: retries that ran out.",
        ),
        "memory_peak_bytes": (
            "node memory",
            partial(format_level, packet=packet),
            "The most that a node held on those seeds, its own messages included.",
        ),
        "planned_peak_bytes": (
            "planned peak",
            format_size,
            "The most that a relay can hold for others without faults.",
        ),
    }
    columns = {
        "policy": cell("policy"),
        "status": ShownColumn(
            lambda row: row["status"] + f" ({row.get('basis')})" * (row.get("basis") in (PROVED, EXACT)),
            "Rely only on a confirmed capacity. Proved: the plan loses nothing. Exact: nothing is random.",
        ),
        "capacity": cell(
            "capacity_bytes", partial(capacity_text, packet_bytes=packet), f"At each {holder}, for {held}."
        ),
        **gain_columns(sizes, "capacity_bytes", [], of="The capacity"),
        **{
            header: cell(name, show, meaning)
            for name, (header, show, meaning) in known.items()
            if name in sizes and sizes[name].notna().any()
        },
    }
    caption = f"The smallest capacity, alike at every {holder}, that loses at most {format_percent(result.target)}."
    return text_table("Buffer sizes", sizes, columns, labels=2, caption=caption)


def detail_tables(result: SizingTables) -> list[TextTable]:
    return [*_capacities(result), *flow_targets(result.flows)]


def _capacities(result: SizingTables) -> list[TextTable]:
    if result.capacities.empty:
        return []
    by_policy = {
        policy: rows.set_index("node")["capacity_bytes"] for policy, rows in result.capacities.groupby("policy")
    }
    table = pd.DataFrame({policy: by_policy[policy] for policy in result.sizes["policy"] if policy in by_policy})
    table = table.loc[table.max(axis=1).loc[lambda most: most > 0].nlargest(MOST_NODE_ROWS).index]
    rows = [
        [str(node), *(NOTHING if pd.isna(size) else capacity_text(size, packet_bytes(result)) for size in sizes)]
        for node, sizes in table.iterrows()
    ]
    caption = (
        "The largest capacities, if nodes may differ; capacities.csv has them all. A policy's column is confirmed as a "
        "whole if its status is."
    )
    meanings = {str(policy): f"The node's capacity under {policy}." for policy in table}
    return [TextTable("A capacity for each node", ["node", *meanings], rows, 1, caption, meanings)] if rows else []


def _nodes(result: SizingTables, policy: str) -> pd.DataFrame:
    return result.capacities[result.capacities["policy"] == policy]


def _holder(result: SizingTables) -> str:
    return "node" if counts_all(result) else "relay"


def _lowered(sentence: object) -> str:
    return str(sentence)[:1].lower() + str(sentence)[1:]
