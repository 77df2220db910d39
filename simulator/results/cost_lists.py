"""The tables of a scenario of ``queues``. They are those of a network in which each node relays and nothing is lost.

A node takes one cost a second, so the level at ``time_s`` is the one after that many costs.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from simulator.errors import listing
from simulator.results.events import with_peak_marked
from simulator.results.measures import PERCENTS, Columns
from simulator.results.model import RunTables
from simulator.results.peak_cause import list_cause
from simulator.scenario import Scenario

MOST_WINDOWS = 100
FLOW_COLUMNS = ("policy", "source", "destination", "offered_bytes", "delivered_bytes", "dropped_bytes", "pending_bytes")


class OrderedCosts(NamedTuple):
    """One node's list under one policy. ``levels`` starts with the empty buffer, and so has one more entry."""

    positions: list[int]  # in the list as given
    costs: list[float]
    levels: list[float]
    lower_bound: float

    @property
    def peak(self) -> float:
        return max(self.levels)


class OrderedLists(NamedTuple):
    """Every node's list under one policy."""

    policy: str
    by_node: Mapping[str, OrderedCosts]

    def summary(self) -> Columns:
        """The policy's row. Bytes count as offered when a node receives them, and as delivered when it sends them."""
        lists = self.by_node.values()
        peak = max(each.peak for each in lists)
        bound = max(each.lower_bound for each in lists)
        received = sum(cost for each in lists for cost in each.costs if cost > 0)
        pending = sum(each.levels[-1] for each in lists)
        return {
            "policy": self.policy,
            "peak_bytes": peak,
            "total_peak_bytes": sum(each.peak for each in lists),
            "planned_peak_bytes": peak,
            "lower_bound_bytes": bound,
            "source_backlog_peak_bytes": 0,
            "offered_bytes": received,
            "delivered_bytes": received - pending,
            "dropped_bytes": 0,
            "pending_bytes": pending,
            "latency_mean_s": math.nan,
            "loss_ratio": 0.0,
            "dropped_full_bytes": 0,
            "dropped_retries_bytes": 0,
            "gap": max(0.0, peak / bound - 1) if bound else 0.0,
            "optimal": bool(peak <= bound),
            "planned_peak_holds": True,
            "deadlocked_nodes": 0,
            "unbounded_growth": False,
            "memory_peak_bytes": peak,
        }

    def events(self) -> pd.DataFrame:
        """The policy's rows of ``events.csv``. A send costs no more than the node holds, so the costs add up."""
        tables: list[pd.DataFrame] = []
        for node, ordered in self.by_node.items():
            changes = np.diff(ordered.levels)
            table = pd.DataFrame({"policy": self.policy, "time_s": np.arange(1.0, len(ordered.levels)), "node": node})
            table = table.assign(event=np.where(changes > 0, "receive", "send"), peer="", destination="")
            tables.append(table.assign(cost_bytes=changes, memory_bytes=ordered.levels[1:])[changes != 0])
        return pd.concat(tables).sort_values("time_s", kind="stable", ignore_index=True)


def gather_cost_lists(
    scenario: Scenario, ordered: Iterable[OrderedLists], timings_s: dict[str, float], keep_events: bool
) -> RunTables:
    """The tables of all policies, one after the other."""
    policies = list(ordered)
    lists = [(each.policy, node, costs) for each in policies for node, costs in each.by_node.items()]
    orders = pd.concat([_order_table(*row) for row in lists], ignore_index=True)
    levels = pd.concat([_level_table(*row) for row in lists], ignore_index=True)
    longest = max(len(costs.levels) for _, _, costs in lists)
    windows = pd.concat([_window_table(*row, longest) for row in lists], ignore_index=True)
    names = [each.policy for each in policies]
    events = {each.policy: each.events() for each in policies}
    peaks = {each.policy: _peak_events(each, events[each.policy]) for each in policies}
    nodes = [{"id": node} for node in policies[0].by_node]
    return RunTables(
        scenario=scenario.resolved() | {"policies": names},
        notes=[],
        warnings=[*filter(None, [scenario.spec.warning]), *_unfinished_searches(policies)],
        _inputs=tuple(scenario.files().values()),
        summary=pd.DataFrame([each.summary() for each in policies]),
        nodes=pd.DataFrame([_node_row(*row) for row in lists]),
        flows=pd.DataFrame(columns=list(FLOW_COLUMNS)),
        occupancy=windows,
        levels=levels,
        memory=windows.drop(columns="mean_bytes"),
        memory_levels=levels,
        orders=orders,
        events=pd.concat(events.values(), ignore_index=True) if keep_events else pd.DataFrame(),
        peak_events=pd.concat(peaks.values(), ignore_index=True),
        peak_causes={policy: list_cause(table) for policy, table in peaks.items()},
        schedules={},
        topology={"directed": False, "multigraph": False, "graph": {"geographic": False}, "nodes": nodes, "edges": []},
        timings_s=timings_s,
        is_random="random" in names,
    )


def _peak_events(lists: OrderedLists, events: pd.DataFrame) -> pd.DataFrame:
    fullest = max(lists.by_node, key=lambda node: lists.by_node[node].peak)
    return with_peak_marked(events[events["node"] == fullest], warmup_s=0)


def _node_row(policy: str, node: str, ordered: OrderedCosts) -> Columns:
    after_each_cost = ordered.levels[1:]
    percentiles = np.percentile(after_each_cost, PERCENTS, method="inverted_cdf").tolist()
    return {
        "policy": policy,
        "node": node,
        "peak_bytes": ordered.peak,
        "planned_peak_bytes": ordered.peak,
        "lower_bound_bytes": ordered.lower_bound,
        "mean_bytes": float(np.mean(after_each_cost)),
        **{f"p{percent}_bytes": level for percent, level in zip(PERCENTS, percentiles, strict=True)},
        "source_backlog_peak_bytes": 0,
        "memory_peak_bytes": ordered.peak,
    }


def _order_table(policy: str, node: str, ordered: OrderedCosts) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "policy": policy,
            "node": node,
            "position": range(len(ordered.costs)),
            "given_position": ordered.positions,
            "cost_bytes": ordered.costs,
            "memory_bytes": ordered.levels[1:],
        }
    )


def _level_table(policy: str, node: str, ordered: OrderedCosts) -> pd.DataFrame:
    times_s = np.arange(len(ordered.levels), dtype=float)
    return pd.DataFrame({"policy": policy, "node": node, "time_s": times_s, "bytes": ordered.levels})


def _window_table(policy: str, node: str, ordered: OrderedCosts, longest: int) -> pd.DataFrame:
    """All nodes share their windows, so a node whose list has ended keeps its last level."""
    levels = np.pad(np.array(ordered.levels), (0, longest - len(ordered.levels)), mode="edge")
    starts = np.arange(0, longest, math.ceil(longest / MOST_WINDOWS))
    ends = np.append(starts[1:], longest)
    return pd.DataFrame(
        {
            "policy": policy,
            "node": node,
            "start_s": starts.astype(float),
            "end_s": ends.astype(float),
            "mean_bytes": np.add.reduceat(levels.astype(float), starts) / (ends - starts),
            "peak_bytes": np.maximum.reduceat(levels, starts),
        }
    )


def _unfinished_searches(policies: Iterable[OrderedLists]) -> list[str]:
    unfinished = [
        f'"{node}"'
        for each in policies
        for node, costs in each.by_node.items()
        if each.policy == "exact" and costs.peak > costs.lower_bound and not math.isclose(costs.peak, costs.lower_bound)
    ]
    if not unfinished:
        return []
    return [f"Under exact, the search used up its budget at {listing(unfinished)}, so a lower peak may exist."]
