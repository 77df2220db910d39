"""The answer in a sentence."""

from __future__ import annotations

import pandas as pd

from simulator.report.tables import BASELINES, change, percent
from simulator.results.model import CONFIRMED, OK, Comparison, Outcome, Result, Sizing
from simulator.units import format_size


def answer(outcome: Outcome) -> str:
    if isinstance(outcome, Comparison):
        return _of_comparison(outcome)
    if isinstance(outcome, Sizing):
        return _of_sizing(outcome)
    assert isinstance(outcome, Result)
    return _of_run(outcome)


def _least(values: pd.Series[float]) -> tuple[str, str]:
    """The policies with the least value as the subject of "need", and how that compares with the baselines."""
    least = values.min()
    names = [str(name) for name in values.index[values == least]]
    subject = f"{names[0]} needs" if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]} need"
    gains = [
        f"{change(least, values[name]).lstrip('−')} less than {name}"
        for name in BASELINES
        if name in values.index and values[name] > least
    ]
    return f"{subject}{' the least buffer:' if len(names) < len(values) else ''}", ", " * bool(gains) + " and ".join(
        gains
    )


def _of_run(result: Result) -> str:
    summary = result.summary.set_index("policy")
    if not summary["planned_peak_bytes"].any():
        return "No node relays anything, so none needs a buffer."
    if summary["deadlocked_nodes"].any():
        stuck = ", ".join(summary.index[summary["deadlocked_nodes"] > 0])
        return f"The network ends in deadlock under {stuck}; see the warnings."
    if summary["dropped_full_bytes"].any():  # full buffers cap every peak, so loss is what tells the policies apart
        loss = summary["loss_ratio"].fillna(1)
        others = "".join(f", {name} {percent(loss[name])}" for name in BASELINES if name in loss.drop(loss.idxmin()))
        return f"With these buffers {loss.idxmin()} loses least: {percent(loss.min())} of the bytes{others}."
    subject, gains = _least(summary["peak_bytes"])
    best = summary[summary["peak_bytes"] == summary["peak_bytes"].min()]
    proof = "; the plan is optimal" if (best["optimal"] & best["planned_peak_holds"]).all() else ""
    if best["unbounded_growth"].any():
        proof = ", but queues were still growing when the run ended"
    return f"{subject} {format_size(best['peak_bytes'].iloc[0])} at the fullest relay{gains}{proof}."


def _of_comparison(result: Comparison) -> str:
    done = result.runs[result.runs["status"] == OK]
    if done.empty:
        return "No run fits its frame; see the warnings."
    peaks = done.groupby("policy", sort=False)["peak_bytes"].mean().astype(float)
    subject, gains = _least(peaks)
    capped = "; buffers overflowed, so compare the losses too" if done["dropped_full_bytes"].any() else ""
    return f"Over {len(done) // len(peaks):,} runs, {subject} a mean peak of {format_size(peaks.min())}{gains}{capped}."


def _of_sizing(result: Sizing) -> str:
    sizes, target = result.sizes.set_index("policy"), percent(result.target)
    if sizes["capacity_bytes"].isna().all():
        return (
            f"No buffer is enough: link losses alone are {percent(sizes['link_loss_ratio'].min())} or more, above the "
            f"target of {target}. Raise faults.retries or use better links."
        )
    confirmed = sizes[sizes["status"] == CONFIRMED]
    capacities = (confirmed if len(confirmed) else sizes)["capacity_bytes"].dropna().astype(float)
    subject, gains = _least(capacities)
    proof = "confirmed on fresh seeds" if len(confirmed) else "but fresh seeds did not confirm it"
    return f"For a loss of at most {target}, {subject} {capacities.min():,.0f} B at each relay{gains}, {proof}."
