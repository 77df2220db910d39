"""Results as short tables of text."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from simulator.results.model import Comparison, Outcome, Result, Sizing
from simulator.units import format_rate, format_size, format_time

NOTHING = "–"
BASELINES = ("identity", "random")
MOST_DETAIL_ROWS = 10

Row = Mapping[Any, Any]


class TextTable(NamedTuple):
    """The first ``labels`` columns are names, and the rest figures."""

    title: str
    header: list[str]
    rows: list[list[str]]
    labels: int = 1
    caption: str = ""


def percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.9995 else f"{share * 100:.3g}%"


def change(value: float, baseline: float) -> str:
    """How much more (+) or less (−) ``value`` is.

    >>> change(25, 100), change(3, 2), change(1, 1000)
    ('−75%', '+50%', '−99.9%')
    """
    if pd.isna(value) or pd.isna(baseline) or not baseline:
        return NOTHING
    share = value / baseline - 1
    digits = 0 if 0.01 <= abs(share) <= 0.99 or share > 0.99 else 1
    return f"{share:+,.{digits}%}".replace("-", "−") if share else "0%"


def gap_text(gap: float) -> str:
    return "optimal" if gap == 0 else change(1 + gap, 1)


def main_table(outcome: Outcome) -> TextTable:
    if isinstance(outcome, Comparison):
        return _comparison_table(outcome)
    if isinstance(outcome, Sizing):
        return _sizing_table(outcome)
    assert isinstance(outcome, Result)
    return _summary_table(outcome)


def detail_tables(outcome: Outcome) -> list[TextTable]:
    if not isinstance(outcome, Result):
        return []
    policy = outcome.summary.sort_values(["peak_bytes", "total_peak_bytes"], kind="stable")["policy"].iloc[0]
    nodes = outcome.nodes[outcome.nodes["policy"] == policy].nlargest(MOST_DETAIL_ROWS, "peak_bytes")
    flows = outcome.flows[outcome.flows["policy"] == policy]
    flows = flows.sort_values(["delivery_ratio", "latency_p99_s"], ascending=[True, False]).head(MOST_DETAIL_ROWS)
    books = {
        "policy": _cell("policy"),
        "offered": _cell("offered_bytes", format_size),
        "delivered": _cell("delivered_bytes", format_size),
        "dropped: buffer full": _cell("dropped_full_bytes", format_size),
        "dropped: out of retries": _cell("dropped_retries_bytes", format_size),
        "pending": _cell("pending_bytes", format_size),
    }
    levels = {name: _cell(f"{name}_bytes", format_size) for name in ("peak", "p99", "p50", "mean")}
    fates = {
        "source": _cell("source"),
        "destination": _cell("destination"),
        "delivered": _cell("delivery_ratio", percent),
        "latency p50": _cell("latency_p50_s", format_time),
        "latency p99": _cell("latency_p99_s", format_time),
    }
    return [
        _table("Bytes over the whole run", outcome.summary, books),
        _table(f"Fullest buffers under {policy}", nodes[nodes["peak_bytes"] > 0], {"node": _cell("node")} | levels),
        _table(f"Worst flows under {policy}", flows, fates, labels=2),
    ]


def _table(
    title: str, data: pd.DataFrame, columns: Mapping[str, Callable[[Row], str]], labels: int = 1, caption: str = ""
) -> TextTable:
    rows = [[cell(row) for cell in columns.values()] for row in data.to_dict("records")]
    return TextTable(title, list(columns), rows, labels, caption)


def _cell(column: str, show: Callable[[Any], str] = str) -> Callable[[Row], str]:
    return lambda row: NOTHING if pd.isna(row[column]) else show(row[column])


def _gains(data: pd.DataFrame, column: str, point: list[str]) -> dict[str, Callable[[Row], str]]:
    """A column for each baseline that was run, comparing within the rows that agree in ``point``."""
    values = {(row["policy"], *map(row.get, point)): row[column] for row in data.to_dict("records")}

    def against(baseline: str) -> Callable[[Row], str]:
        return lambda row: change(row[column], values[baseline, *map(row.get, point)])

    policies = set(data["policy"])
    return {f"vs {baseline}": against(baseline) for baseline in BASELINES if {baseline} < policies}


def _shows_loss(outcome: Outcome, losses: pd.Series[float]) -> bool:
    """With finite buffers, that nothing was lost is worth saying too."""
    return bool(losses.any() or outcome.scenario["buffer"]["capacity"])


def _summary_table(result: Result) -> TextTable:
    summary = result.summary
    columns = {
        "policy": _cell("policy"),
        "peak": _cell("peak_bytes", format_size),
        **_gains(summary, "peak_bytes", []),
        "planned peak": _cell("planned_peak_bytes", format_size),
        "lower bound": _cell("lower_bound_bytes", format_size),
        "gap": _cell("gap", gap_text),
        "throughput": _cell("throughput_bps", format_rate),
        **({"loss": _cell("loss_ratio", percent)} if _shows_loss(result, summary["dropped_bytes"]) else {}),
        "mean latency": _cell("latency_mean_s", format_time),
        "source backlog": _cell("source_backlog_peak_bytes", format_size),
    }
    caption = (
        "Peak: the fullest relay in this run. Planned peak: the most that any traffic can cause without faults. "
        "Gap: the planned peak over its lower bound."
    )
    return _table("Policies", summary, columns, caption=caption)


def _comparison_table(result: Comparison) -> TextTable:
    def with_margin(column: str, margin: str, show: Callable[[Any], str]) -> Callable[[Row], str]:
        return lambda row: _cell(column, show)(row) + (f" ± {show(row[margin])}" if row[margin] > 0 else "")

    def signed_size(size: float) -> str:
        return ("−" if size < 0 else "") + format_size(abs(size))

    data = result.comparison
    columns = {
        **{key: _cell(key) for key in (*result.varied, "policy", "runs")},
        "peak": with_margin("peak_bytes_mean", "peak_bytes_ci95", format_size),
        f"minus {result.baseline}": with_margin("peak_bytes_diff", "peak_bytes_diff_ci95", signed_size),
        **_gains(data, "peak_bytes_mean", list(result.varied)),
        "gap": _cell("gap_mean", gap_text),
        **(
            {"loss": with_margin("loss_ratio_mean", "loss_ratio_ci95", percent)}
            if _shows_loss(result, data["loss_ratio_mean"])
            else {}
        ),
        "mean latency": with_margin("latency_mean_s_mean", "latency_mean_s_ci95", format_time),
    }
    if data["policy"].nunique() == 1:
        del columns[f"minus {result.baseline}"]
    caption = f"Means over seeds ± 95% confidence intervals. The difference from {result.baseline} is paired by seed."
    return _table("Policies", data, columns, labels=len(result.varied) + 1, caption=caption)


def _sizing_table(result: Sizing) -> TextTable:
    columns = {
        "policy": _cell("policy"),
        "status": _cell("status"),
        "capacity": _cell("capacity_bytes", "{:,.0f} B".format),
        **_gains(result.sizes, "capacity_bytes", []),
        "loss on fresh seeds": _cell("fresh_loss_ratio", percent),
        "link loss alone": _cell("link_loss_ratio", percent),
        "planned peak": _cell("planned_peak_bytes", format_size),
    }
    caption = (
        f"The smallest capacity, the same at every relay, that loses at most {percent(result.target)} of the bytes."
    )
    return _table("Buffer sizes", result.sizes, columns, labels=2, caption=caption)
