"""A comparison in words."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import pandas as pd

from simulator.output.report.run_tables import LATENCY, LOSS
from simulator.output.report.text import (
    LEFT_OUT,
    NOTHING,
    Row,
    ShownColumn,
    TextTable,
    cell,
    change,
    gain_columns,
    gap_text,
    needs,
    shows_loss,
    text_table,
    with_margin,
)
from simulator.output.report.verdict import (
    NEGLIGIBLE,
    NOTHING_HELD,
    claims_gain,
    losers,
    loss_verdict,
    reordering_verdict,
    verdict,
)
from simulator.policies.registry import baselines
from simulator.results.gauges import (
    BUFFER,
    MEMORY,
    Gauge,
    deciding_means,
    format_level,
    has_fixed_frame,
    leading_gauge,
    packet_bytes,
)
from simulator.results.intervals import mean_and_margin
from simulator.results.model import OK, ORDER_KEY, ComparisonTables
from simulator.units import format_lifetime, format_percent, format_rate, format_time

UNSOUND = "± ?"
BURSTS = (
    "Where no loss was seen, its bound assumes that messages are lost one at a time; "
    "bursts of n would make it n times higher."
)


def answer(result: ComparisonTables) -> str:
    if ORDER_KEY not in result.varied:
        return _answer(result)
    return " ".join(
        f"With {ORDER_KEY} {order}: {_answer(_under_order(result, order))}" for order in result.varied[ORDER_KEY]
    )


def _under_order(result: ComparisonTables, order: str) -> ComparisonTables:
    """The part of a comparison that has one order of the frame. Means over both orders would compare nothing."""
    return replace(
        result,
        scenario=result.scenario | {"frame": result.scenario["frame"] | {"order": order.strip().lower()}},
        runs=result.runs[result.runs[ORDER_KEY] == order],
        comparison=result.comparison[result.comparison[ORDER_KEY] == order],
    )


def _answer(result: ComparisonTables) -> str:
    done = result.runs[result.runs["status"] == OK]
    if done.empty:
        return "No run fits its frame; see the warnings."
    gauge, points = leading_gauge(done), (result.comparison["runs"] > 0).sum() // done["policy"].nunique()
    metric, means = deciding_means(done)
    overflowed = metric == "loss_ratio"
    if metric == MEMORY.peak and not means.any():
        return NOTHING_HELD
    runs = len(done) // len(means)
    over = f" (mean of {runs:,} runs{f' at {points:,} points' * int(points > 1)})" * (runs > 1)
    show = partial(format_level, packet=_packet(result))
    if overflowed:
        sentences = [f"{loss_verdict(means)}{over}."]
        held = done.loc[done["policy"] == means.idxmin(), gauge.peak].mean()
        sentences.append(f"Under {means.idxmin()} the fullest {gauge.holder} holds {show(held)} on average.")
    else:
        what = "memory" if gauge is MEMORY else "buffer"
        judge = verdict if has_fixed_frame(result) else reordering_verdict
        sentences = [f"{judge(means, what, f'at the fullest {gauge.holder}', show)}{over}."]
    if overflowed or claims_gain(means):
        sentences += _doubt(result, metric, str(means.idxmin()))
    elif points > 1 and has_fixed_frame(result):
        sentences += _exceptions(result, metric)
    if not overflowed and not has_fixed_frame(result):
        sentences += _doubt_on_strongest(result, done, means)
    sentences += losers(means.drop(_not_clearly_worse(result, metric)))
    if done["unbounded_growth"].any():
        sentences.append("Queues were still growing in some runs; see the warnings.")
    if (
        _shows_loss(result)
        and (
            result.comparison.get("loss_upper_ratio", pd.Series()).notna() & (result.comparison["loss_ratio_mean"] == 0)
        ).any()
    ):
        sentences.append(BURSTS)
    return " ".join(sentences)


def _doubt(result: ComparisonTables, metric: str, winner: str) -> list[str]:
    """A sentence if the paired intervals do not bear the winner out everywhere."""
    rows = result.comparison[(result.comparison["policy"] == winner) & (result.comparison["runs"] > 0)]
    clear = int((rows[f"{metric}_diff"] + rows[f"{metric}_diff_ci95"] < 0).sum())
    if clear == len(rows) or not rows[f"{metric}_diff"].any():
        return []
    if clear:
        return [f"The gain over {result.baseline} is beyond chance at {clear:,} of the {len(rows):,} points."]
    return [f"The gain over {result.baseline} could be chance; run more seeds."]


def _doubt_on_strongest(result: ComparisonTables, done: pd.DataFrame, means: pd.Series[float]) -> list[str]:
    """A sentence if seed by seed the best reordering cannot be told from the strongest baseline.

    The table's intervals are against ``result.baseline``, which is usually the far weaker ``identity``.
    """
    known = baselines(means)
    reordering = means.drop(known)
    if not known or reordering.empty or known[0] == result.baseline:
        return []
    by_seed = done.groupby(["seed", "policy"])[MEMORY.peak].mean().unstack().astype(float)
    difference, margin = mean_and_margin((by_seed[reordering.idxmin()] - by_seed[known[0]]).to_numpy())
    is_clear = abs(difference) > margin or not difference
    return [] if is_clear else [f"The difference from {known[0]} could be chance; run more seeds."]


def _not_clearly_worse(result: ComparisonTables, metric: str) -> list[str]:
    """The policies of which no paired interval says that they do worse than the strongest baseline."""
    table = result.comparison
    if baselines(table.groupby("policy")[f"{metric}_mean"].mean())[:1] != [
        result.baseline
    ]:  # the intervals are against another one
        return []
    worse = table.loc[table[f"{metric}_diff"] > table[f"{metric}_diff_ci95"], "policy"]
    return sorted(set(table["policy"]) - {result.baseline, *worse})


def _exceptions(result: ComparisonTables, metric: str) -> list[str]:
    """A sentence on clear gains at single points, which the mean over all points hides."""
    mean, difference, margin = (result.comparison[f"{metric}_{end}"] for end in ("mean", "diff", "diff_ci95"))
    clear = result.comparison[(difference + margin < 0) & (-difference > NEGLIGIBLE * mean)]
    names = clear["policy"].unique()
    return [f"At some points, though, {needs(list(names))} clearly less than {result.baseline}."] if len(names) else []


def main_table(result: ComparisonTables) -> TextTable:
    data, gauge = result.comparison, leading_gauge(result.runs)
    columns = _labels(result) | {"runs": cell("runs", meaning="The seeds on which the traffic fits the frame.")}
    if gauge is MEMORY:
        columns["node memory"] = _levels(
            result, MEMORY.peak, "The most that any node held at once, relayed and its own."
        )
    buffer = {"relay buffer": _levels(result, BUFFER.peak, "The most that any node held of others' messages alone.")}
    columns |= buffer if gauge is BUFFER else {}
    if data["policy"].nunique() > 1:
        columns[f"vs {result.baseline}"] = _paired(result, gauge)
    columns |= buffer
    if _shows_loss(result):
        meaning = f"{LOSS} A loss too rare for an interval has an upper 95% confidence bound."
        columns["loss"] = ShownColumn(_loss, meaning)
    if data["latency_mean_s_mean"].notna().any() or not data["runs"].any():
        columns["mean latency"] = _mean("latency_mean_s", format_time, LATENCY)
    if "late_messages_mean" in data:
        columns["late messages"] = _mean(
            "late_messages", "{:,.3g}".format, "Delivered past their deadline, in one run."
        )
    if "lifetime_s_mean" in data:
        columns["lifetime"] = _mean("lifetime_s", format_lifetime, f"That of the first battery to be empty. {LEFT_OUT}")
    return _table("Policies", result, columns)


def detail_tables(result: ComparisonTables) -> list[TextTable]:
    data, gauge, columns = result.comparison, leading_gauge(result.runs), _labels(result)
    columns |= gain_columns(data, f"{gauge.peak}_mean", list(result.varied), most=4, of=f"Mean {gauge.name}")
    more = {
        MEMORY.planned: ("planned memory", _levels(result, MEMORY.planned, "The guarantee for node memory.")),
        BUFFER.planned: (
            "planned peak",
            _levels(result, BUFFER.planned, "The guarantee for the relay buffer without faults."),
        ),
        "gap": ("gap", cell("gap_mean", gap_text, "How far the planned peak is above a lower bound for every order.")),
        "cells": ("cells", _mean("cells", "{:,.0f}".format, "The cells of the whole slotframe.")),
        "duty_cycle_ratio": (
            "radio on",
            _mean("duty_cycle_ratio", format_percent, "The busiest radio's share of slots."),
        ),
        "throughput_bps": ("throughput", _mean("throughput_bps", format_rate, "Delivered over all flows.")),
    }
    columns |= dict(column for metric, column in more.items() if data.get(f"{metric}_mean", pd.Series()).notna().any())
    return [_table("More on the policies", result, columns)] if data["runs"].any() else []


def _labels(result: ComparisonTables) -> dict[str, ShownColumn]:
    return {key: cell(key) for key in (*result.varied, "policy")}


def _table(title: str, result: ComparisonTables, columns: dict[str, ShownColumn]) -> TextTable:
    table = text_table(title, result.comparison, columns, labels=len(result.varied) + 1)
    caption = "Means over seeds ± 95% confidence intervals."
    if any(text.endswith(UNSOUND) for row in table.rows for text in row):
        caption += f' "{UNSOUND}" stands for an interval that would reach below 0, and so is not sound; run more seeds.'
    return table._replace(caption=caption)


def _packet(result: ComparisonTables) -> int | None:
    """Levels are in packets only if those are the same in every run."""
    return None if {"frame", "frame.packet"} & set(result.varied) else packet_bytes(result)


def _mean(metric: str, show: Callable[[float], str], meaning: str = "") -> ShownColumn:
    def text(row: Row) -> str:
        mean, margin = row[f"{metric}_mean"], row[f"{metric}_ci95"]
        if pd.isna(mean):
            return NOTHING
        if margin > mean:
            return f"{show(mean)} {UNSOUND}"
        return with_margin(mean, margin, show) if margin > 0 else show(mean)

    return ShownColumn(text, meaning)


def _levels(result: ComparisonTables, metric: str, meaning: str) -> ShownColumn:
    if (packet := _packet(result)) is None:
        return _mean(metric, partial(format_level, packet=None), meaning)
    count = _mean(metric, lambda size: format_level(size, packet).split()[0])
    return ShownColumn(lambda row: text if (text := count(row)) == NOTHING else f"{text} packets", meaning)


def _paired(result: ComparisonTables, gauge: Gauge) -> ShownColumn:
    def text(row: Row) -> str:
        mean, difference, margin = (row[f"{gauge.peak}_{end}"] for end in ("mean", "diff", "diff_ci95"))
        base = mean - difference
        return change(mean, base) + (f" ± {change(base + margin, base).lstrip('+')}" if margin > 0 and base else "")

    return ShownColumn(
        text, f"{gauge.name.capitalize()}: how much less (−) or more (+) than under {result.baseline}, paired by seed."
    )


def _shows_loss(result: ComparisonTables) -> bool:
    """Wherever something could have been lost, for all that the tables tell."""
    done = result.runs[result.runs["status"] == OK]
    if done.empty:
        return False
    sized = any(key.split(".")[0] == "buffer" for key in result.varied)
    has_faults = not done["planned_peak_holds"].all()
    is_live = done[BUFFER.planned].isna().any() and packet_bytes(result) is None
    return sized or shows_loss(result, done["loss_ratio"]) or (has_faults and not is_live)


def _loss(row: Row) -> str:
    """A folder from before the counts and the bound were saved gets neither."""
    mean, margin, bound = row["loss_ratio_mean"], row["loss_ratio_ci95"], row.get("loss_upper_ratio")
    if pd.isna(mean):
        return NOTHING
    if bound is None or pd.isna(bound):
        return _mean("loss_ratio", format_percent)(row) if mean else "none seen"
    if not mean:
        return f"none in {row['delivered_messages']:,} messages (under {format_percent(bound)})"
    if margin >= mean * (1 - 1e-9):
        return f"{format_percent(mean)} (under {format_percent(bound)})"
    return _mean("loss_ratio", format_percent)(row)
