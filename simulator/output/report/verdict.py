"""Which policy needs least, said no more strongly than the figures allow."""

from __future__ import annotations

from collections.abc import Callable

import pandas as pd

from simulator.output.report.text import change, gains, joined, needs
from simulator.policies.registry import baselines
from simulator.results.gauges import has_fixed_frame
from simulator.results.model import Outcome
from simulator.units import format_percent

NOTHING_HELD = "No node held anything after the warm-up."
NEGLIGIBLE = 0.1
"""Nobody would buy a smaller memory for a gain below this share."""


def verdict(peaks: pd.Series[float], what: str, where: str, show: Callable[[float], str], noise: float = 0) -> str:
    """The policies' ``peaks`` of ``what`` in a sentence without its full stop. A gain within ``noise`` is none.

    >>> verdict(pd.Series({"random": 40, "even": 20, "iss": 10}), "memory", "at the fullest node", str)
    'iss needs the least memory: 10 at the fullest node, 50% less than even and 75% less than random'
    >>> verdict(pd.Series({"even": 20, "iss": 21}), "memory", "at the fullest node", str)
    'Order hardly matters here: every policy needs 20 to 21 of memory at the fullest node'
    """
    least = peaks.min()
    winners, close = list(peaks.index[peaks == least]), peaks <= _within(least, noise)
    if len(peaks) == 1:
        return f"{needs(winners)} {show(least)} of {what} {where}"
    if close.all():
        amount = _span(show(least), show(peaks.max()))
        return f"Order hardly matters here: every policy needs {amount} of {what} {where}"
    reference = next(iter(baselines(peaks)), None)
    if reference is None or not close[reference]:
        return f"{needs(winners)} the least {what}: {show(least)} {where}{gains(peaks)}"
    if close.sum() == 1:
        rivals = peaks.drop(reference)
        less = f"{change(least, rivals.min()).lstrip('−')} less than {rivals.idxmin()}"
        return f"{reference} needs the least {what}: {show(least)} {where}, {less}"
    own = f"{reference}, which needs {show(peaks[reference])} of {what} {where}"
    if reference in winners:
        return f"No policy beats {own}"
    return f"No policy clearly beats {own} ({needs(winners)} {show(least)})"


def reordering_verdict(peaks: pd.Series[float], what: str, where: str, show: Callable[[float], str]) -> str:
    """For live ordering and lists of costs: the best reordering against ``identity``, then the strongest baseline.

    It is a sentence without its full stop. Without both a baseline and another policy, it is the plain `verdict`.

    >>> reordering_verdict(pd.Series({"identity": 40, "lqf": 19, "iss": 20}), "memory", "at the fullest node", str)
    'iss needs 20 of memory at the fullest node: 50% less than identity, but 5% more than lqf, the strongest baseline'
    """
    known = baselines(peaks)
    reordering = peaks.drop(known)
    if not known or reordering.empty:
        return verdict(peaks, what, where, show)
    least = reordering.min()
    sentence = f"{needs(list(reordering.index[reordering == least]))} {show(least)} of {what} {where}: "
    strongest = known[0]
    if "identity" in known and strongest != "identity":
        turns = least < peaks["identity"] and least > peaks[strongest]
        sentence += f"{_against(least, peaks['identity'])} identity, {'but' if turns else 'and'} "
    return sentence + f"{_against(least, peaks[strongest])} {strongest}" + ", the strongest baseline" * (len(known) > 1)


def _against(peak: float, other: float) -> str:
    if peak == other or not other:
        return "as much as" if peak == other else "more than"
    return f"{change(peak, other).lstrip('+−')} {'less' if peak < other else 'more'} than"


def loss_verdict(losses: pd.Series[float]) -> str:
    """Where full buffers cap every peak, loss is what tells the policies apart.

    >>> loss_verdict(pd.Series({"even": 0.02, "iss": 0.01}))
    'With these buffers iss loses least: 1% of the bytes, even 2%'
    """
    winners, share = list(losses.index[losses == losses.min()]), f"{format_percent(losses.min())} of the bytes"
    rivals = baselines(losses.drop(winners))[:2]
    others = "".join(f", {name} {format_percent(losses[name])}" for name in rivals)
    if not losses.min():
        worse = [f"{name} loses {format_percent(losses[name])}" for name in rivals]
        return f"With these buffers no loss was seen under {joined(winners)}" + (f"; {joined(worse)}" if worse else "")
    if len(winners) == len(losses):
        return f"With these buffers {'every policy' if len(losses) > 1 else winners[0]} loses {share}"
    return f"With these buffers {joined(winners)} lose{'s' * (len(winners) == 1)} least: {share}{others}"


def claims_gain(peaks: pd.Series[float], noise: float = 0) -> bool:
    """Whether the `verdict` names a winner."""
    close = peaks <= _within(peaks.min(), noise)
    reference = next(iter(baselines(peaks)), str(peaks.idxmax()))
    return bool(not close[reference] or close.sum() == 1 < len(close))


def losers(peaks: pd.Series[float], noise: float = 0) -> list[str]:
    """A sentence on the planning policies that clearly need more than the strongest baseline, if any do."""
    known = baselines(peaks)
    if not known:
        return []
    worse = peaks.drop(known)
    worse = worse[worse > _within(peaks[known[0]], noise)]
    base = peaks[known[0]]
    names = [f"{name} ({change(peak, base)})" if base else str(name) for name, peak in worse.items()]
    return [f"{joined(names)} {'does' if len(names) == 1 else 'do'} worse than {known[0]}."] if names else []


def missing_baseline(outcome: Outcome) -> str:
    """A sentence if the only baselines that ran are ones that nobody would deploy, or else nothing."""
    policies = set(outcome.scenario["policies"])
    compares_networks = outcome.kind != "verification" and "frame" in outcome.scenario and len(policies) > 1
    if not compares_networks or policies.isdisjoint(("identity", "random")):
        return ""
    if policies & {"even", "lqf", "backpressure"}:
        return ""
    if has_fixed_frame(outcome):
        return "Gains against identity or random flatter a policy; add even, which an engineer would do by hand."
    return "Gains against identity or random flatter a policy; add lqf and backpressure, which the field would use."


def _span(low: str, high: str) -> str:
    number, _, unit = low.partition(" ")
    return high if low == high else f"{number if high.partition(' ')[2] in (unit, unit + 's') else low} to {high}"


def _within(peak: float, noise: float) -> float:
    return peak + max(NEGLIGIBLE * peak, noise)
