"""Means over seeds, their confidence intervals, and paired differences."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from simulator.errors import listing
from simulator.estimation.bounds import RISK, upper_bound
from simulator.results.intervals import mean_and_margin
from simulator.results.model import OK
from simulator.results.warning import PolicyWarning, merged_warnings

METRICS = (
    "peak_bytes",
    "total_peak_bytes",
    "planned_peak_bytes",
    "lower_bound_bytes",
    "gap",
    "source_backlog_peak_bytes",
    "throughput_bps",
    "loss_ratio",
    "latency_mean_s",
    "latency_p99_s",
    "memory_peak_bytes",
    "planned_memory_bytes",
)
PACKET_METRICS = ("memory_peak_packets", "cells", "duty_cycle_ratio")
LATER_METRICS = ("duplicate_packets", "current_a", "lifetime_s", "late_messages", "flows_over_target")
"""Their columns follow those of earlier releases, in the runs that have them."""

MESSAGES = ("delivered_messages", "lost_messages")


def loss_upper_bound(ratios: Any, messages: int) -> float:
    """An upper 95% confidence bound on the mean of the seeds' loss ``ratios``, from ``messages`` messages in all.

    Nothing is known of the bursts, so a sample without loss is taken to lose its messages one at a time.
    """
    ratios = ratios[~np.isnan(ratios)]
    if not len(ratios) or not messages:
        return math.nan
    mean, seeds = float(ratios.mean()), len(ratios)
    variance = float(ratios.var(ddof=1)) / seeds if seeds > 1 else mean**2  # a lone seed's loss may be one burst
    return upper_bound(mean, variance, seeds, RISK, least_burst=1 / messages)


def compare_runs(runs: pd.DataFrame, varied: Sequence[str], baseline: str) -> pd.DataFrame:
    """One row for each point and policy. A difference is taken seed by seed, which cancels what the traffic adds."""
    rows = []
    metrics, later = ([name for name in names if name in runs] for names in (PACKET_METRICS, LATER_METRICS))
    metrics = [*METRICS, *metrics]
    for values, point in runs.groupby(list(varied), sort=False) if varied else [((), runs)]:
        by_policy = {
            policy: {name: _figures(of_policy, name) for name in (*metrics, *later, *MESSAGES)}
            for policy, of_policy in point.groupby("policy", sort=False)
        }
        fitted = int((point["status"] == OK).sum()) // len(by_policy)
        failed = len(point) // len(by_policy) - fitted
        # A baseline that suits only one order of the frame is missing at the points of the other.
        base = by_policy.get(baseline) or dict.fromkeys((*metrics, *later), math.nan)
        for policy, own in by_policy.items():
            row: dict[str, Any] = dict(zip(varied, values, strict=True))
            row |= {"policy": policy, "baseline": baseline, "runs": fitted, "failed_runs": failed}
            row |= _means(own, base, metrics)
            counts = {name: int(np.nansum(own[name])) for name in MESSAGES}
            row |= counts | {"loss_upper_ratio": loss_upper_bound(own["loss_ratio"], sum(counts.values()))}
            rows.append(row | _means(own, base, later))
    return pd.DataFrame(rows)


def _means(own: Mapping[str, Any], baseline: Mapping[str, Any], metrics: Sequence[str]) -> dict[str, float]:
    row = {}
    for name in metrics:
        row[f"{name}_mean"], row[f"{name}_ci95"] = mean_and_margin(own[name])
        row[f"{name}_diff"], row[f"{name}_diff_ci95"] = mean_and_margin(own[name] - baseline[name])
    return row


def _figures(runs: pd.DataFrame, column: str) -> Any:
    return runs[column].to_numpy(float, na_value=np.nan) if column in runs else np.full(len(runs), np.nan)


def run_warnings(runs: pd.DataFrame, varied: Sequence[str]) -> list[str]:
    """What single runs would have warned of, counted."""
    warnings = []
    one_row_a_run = [*varied, "seed"]
    total = len(runs.drop_duplicates(one_row_a_run))
    for status, failed in runs[runs["status"] != OK].groupby("status", sort=False):
        points = dict.fromkeys(", ".join(f"{key}={row[key]}" for key in varied) for _, row in failed.iterrows())
        where = f" (at {listing(points, most=4)})" if varied else ""
        warnings.append(
            f'{len(failed.drop_duplicates(one_row_a_run)):,} of {total:,} runs ended as "{status}"{where}. '
            f"The first: {failed['message'].iloc[0]}."
        )
    done = runs[runs["status"] == OK]
    by_policy = {}
    for policy, rows in done.groupby("policy", sort=False):
        counts = {
            "faults void the planned peak": (~rows["planned_peak_holds"] & rows["planned_peak_bytes"].notna()).sum(),
            "a buffer or backlog grows without bound": rows["unbounded_growth"].sum(),
            "buffers are in deadlock": (rows["deadlocked_nodes"] > 0).sum(),
            "flows miss their own targets": (_figures(rows, "flows_over_target") > 0).sum(),
            "queues lost the guarantee": (_figures(rows, "queues_over_guarantee") > 0).sum()
            if policy == "approx"
            else 0,
        }
        by_policy[str(policy)] = [
            PolicyWarning(f"{what} in {n:,} of {len(rows):,} runs.") for what, n in counts.items() if n
        ]
    return warnings + merged_warnings(by_policy)
