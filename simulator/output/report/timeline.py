"""timeline.html: every event of a run, in a page that holds its own copy of Plotly."""

from __future__ import annotations

import html
from typing import Any

import pandas as pd

from simulator.output.report.page import template
from simulator.policies.registry import colours_and_markers
from simulator.results.events import with_peak_marked
from simulator.results.gauges import MEMORY, packet_bytes, run_span
from simulator.results.model import RunTables

TIME_DIGITS = 12


def timeline_html(result: RunTables, first_node: str | None = None) -> str:
    """The page, which opens at ``first_node`` or else at the fullest node."""
    from plotly.offline import get_plotlyjs

    peaks = result.nodes.groupby("node", sort=False)[MEMORY.peak].max()
    active = peaks[peaks.index.isin(result.events["node"].unique()) | (peaks.index == first_node)]
    nodes = list(active.sort_values(ascending=False, kind="stable").index)
    policies = list(result.summary["policy"])
    return template("timeline.html").render(
        name=result.scenario["name"],
        nodes=nodes,
        first_node=first_node,
        colours={policy: colour for policy, (colour, _) in colours_and_markers(policies).items()},
        data=_data(result, nodes, policies),
        plotly=get_plotlyjs(),
    )


def _data(result: RunTables, nodes: list[str], policies: list[str]) -> dict[str, Any]:
    """The events by node and policy. Each event's words are an index into one list, which keeps the page small."""
    warmup_s, end_s = run_span(result)
    causes = result.events[["event", "peer", "destination"]]
    events = result.events.assign(cause=causes.groupby(list(causes), sort=False, dropna=False).ngroup())
    series: dict[str, list[dict[str, Any] | None]] = {node: [None] * len(policies) for node in nodes}
    for (node, policy), rows in events.groupby(["node", "policy"], sort=False):
        series[str(node)][policies.index(str(policy))] = _series(rows, warmup_s)
    is_of_cost_lists = "queues" in result.scenario
    return {
        "series": list(series.values()),
        "causes": [_cause_text(*cause) for cause in causes.drop_duplicates().itertuples(index=False)],
        "packet": packet_bytes(result),
        "end": end_s,
        "warmup": warmup_s,
        "time_title": "costs taken" if is_of_cost_lists else "time in the run (s)",
    }


def _series(events: pd.DataFrame, warmup_s: float) -> dict[str, Any]:
    marked = with_peak_marked(events, warmup_s)
    rise_s = marked.loc[marked["makes_peak"], "time_s"].round(TIME_DIGITS).tolist()
    return {
        "time": events["time_s"].round(TIME_DIGITS).tolist(),
        "level": events["memory_bytes"].tolist(),
        "cause": events["cause"].tolist(),
        "rise": [rise_s[0], rise_s[-1]] if rise_s else None,
        "peak": marked.loc[marked["makes_peak"], "memory_bytes"].tolist()[-1] if rise_s else 0,
    }


def _cause_text(event: str, peer: str, destination: str) -> str:
    """Plotly reads some HTML tags in a label, so the names are escaped."""
    text = event
    if peer:
        text += f" {'from' if event == 'receive' else 'to'} {peer}"
    if destination:
        text += f", bound for {destination}"
    return html.escape(text, quote=False)
