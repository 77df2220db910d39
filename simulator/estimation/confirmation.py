"""Whether a frame with given capacities meets its constraints, judged on seeds that no search saw.

This is a group sequential test, whose risk is split among its looks by Bonferroni's inequality. All constraints must
pass at one look, so as an intersection-union test it needs no further split among them. docs/sizing.md has its limits.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from simulator.estimation.bounds import RISK
from simulator.estimation.constraints import Constraint, Estimate
from simulator.estimation.run_length import RunLength
from simulator.estimation.sampling import Sample, Sampler
from simulator.units import format_percent, format_time

RISK_OF_GIVING_UP = 0.01  # at each look; giving up wrongly costs an answer, but confirms nothing false
FEWEST_RUNS_FOR_A_BOUND = 4


@dataclass(frozen=True, eq=False)
class Confirmation:
    """The verdict, with an estimate for each of the sampler's constraints, and the fresh ``sample`` behind it."""

    sample: Sample
    estimates: list[Estimate]
    obstacle: str  # why it is not confirmed, and what to raise: sentences, the first without its capital
    more_room_may_help: bool = False

    @property
    def confirmed(self) -> bool:
        return not self.obstacle

    @property
    def loss(self) -> Estimate:
        """Of all traffic."""
        return self.estimates[0]


def confirm(
    sampler: Sampler,
    capacities: Mapping[str, int],
    *,
    attempt: int = 1,
    claim: str = "",
    relay_peaks: bool = False,
    most_events: float = math.inf,
) -> Confirmation:
    """Run fresh seeds until every upper bound is within its limit, or one plainly will not be.

    The sample doubles from look to look, up to the sampler's budget. The looks are fixed beforehand and share the
    attempt's risk equally. Attempt k has 1 / (k (k + 1)) of `RISK`, so that any number of them stays within it: count
    ``attempt`` up whenever a failure makes you try something else for the same answer. Each ``claim`` and attempt has
    its own seeds. ``most_events`` leaves out the later looks, for a caller who has a cheaper answer to fall back on.
    """
    constraints = sampler.constraints
    sample = sampler.sample(capacities, f"confirm {claim} {attempt}", relay_peaks=relay_peaks)
    first, *later = look_sizes(sample.length, sampler.target, sampler.budget)
    sizes = [first, *(runs for runs in later if runs * sample.length.events <= most_events)]
    risk = RISK / (attempt * (attempt + 1)) / len(sizes)
    for runs in sizes:
        sample.extend(runs)
        estimates = [sample.estimate(constraint, risk) for constraint in constraints]
        missed = [(each, found) for each, found in zip(constraints, estimates, strict=True) if found.upper > each.limit]
        if not missed or sample.growth or any(_is_hopeless(sample, *miss, runs / sizes[-1]) for miss in missed):
            break
    if (obstacle := _obstacle_to_any_bound(sampler, sample, estimates[0].upper)) or not missed:
        return Confirmation(sample, estimates, obstacle)
    constraint, found = missed[0]
    if constraint.figure == "loss":
        overflowed = any(sample.by_node("dropped_full_bytes").values())
        return Confirmation(sample, estimates, _too_much_loss(sample, found, constraint.limit), overflowed)
    if math.isinf(found.upper):
        return Confirmation(
            sample, estimates, "too few messages were delivered to bound their latency. Raise --budget."
        )
    obstacle = f"the 99th percentile of latency may be {format_time(found.upper)}. Allow more, or add cells."
    return Confirmation(sample, estimates, obstacle, more_room_may_help=True)


def _is_hopeless(sample: Sample, constraint: Constraint, found: Estimate, share_of_budget: float) -> bool:
    """Whether even the whole budget is unlikely to bring the upper bound within the limit."""
    at_least = sample.estimate(constraint, RISK_OF_GIVING_UP).lower
    return at_least + (found.value - found.lower) * math.sqrt(share_of_budget) > constraint.limit


def look_sizes(length: RunLength, target: float, budget: float) -> list[int]:
    """The runs at each look. The first is the smallest that a sample without loss passes, the last takes the budget.

    Where nothing can be confirmed within the budget, there is one small look, for the figures.
    """
    if length.fewest_runs == 1:
        return [1]
    most = max(FEWEST_RUNS_FOR_A_BOUND, int(budget / length.events))
    if needed_budget(length, target) > budget:
        return [min(length.fewest_runs, most)]
    sizes = [min(most, max(length.fewest_runs, math.ceil(runs_without_loss(length, target))))]
    while sizes[-1] < most:
        sizes.append(most if 3 * sizes[-1] > most else 2 * sizes[-1])
    return sizes


def needed_budget(length: RunLength, target: float) -> float:
    """The least that lets the queues settle, and confirms the target if nothing is lost."""
    if length.fewest_runs == 1:
        return 0.0
    return max(length.needed_budget, runs_without_loss(length, target) * length.events)


def runs_without_loss(length: RunLength, target: float) -> float:
    """The runs that confirm the target if they lose nothing."""
    bursts = math.log(40 / RISK)  # at the share of the risk that a look usually has
    return bursts * length.burst_bytes / (target * length.carried_bytes) if target else math.inf


def _obstacle_to_any_bound(sampler: Sampler, sample: Sample, upper: float) -> str:
    """What rules out a confirmation whatever the sample lost."""
    length, target = sample.length, sampler.target
    if sample.growth:
        return "queues grow without bound or are in deadlock, so no run tells the loss. Raise headroom."
    if not sample.loss.total:
        return "no message is delivered after the warm-up. Raise run.frames or the traffic's rate."
    if sampler.pacing.repeatable or target == 1:
        return ""
    if not target:
        return (
            f"no sample can confirm a loss of 0; this one bounds it at {format_percent(upper)}. Give a target above 0."
        )
    budget = needed_budget(length, target)
    if budget <= sampler.budget:
        return ""
    return unsettled_queue(sampler, length) or (
        f"the budget holds too few messages, and bounds the loss only at {format_percent(upper)}. "
        f"Raise {_budget_flag(budget)}."
    )


def unsettled_queue(sampler: Sampler, length: RunLength) -> str:
    """Which queue the runs are too short for, if any, and what to raise."""
    if length.needed_budget <= sampler.budget or sampler.pacing.timed or (link := length.slowest) is None:
        return ""
    budget = needed_budget(length, sampler.target) if sampler.target else length.needed_budget
    return (
        f'the link from "{link.sender}" to "{link.receiver}" is {link.utilisation:.2%} busy, and the budget is too '
        f"small for its queue to settle. Raise headroom{f', or {_budget_flag(budget)}' if budget < math.inf else ''}."
    )


def _budget_flag(needed: float) -> str:
    """With room for a sample that does lose something."""
    digit, exponent = f"{4 * needed:.0e}".split("e")
    return f"--budget to {digit}e{int(exponent)}"


def _too_much_loss(sample: Sample, loss: Estimate, target: float) -> str:
    found = f"fresh seeds lost {format_percent(loss.value)}, which bounds the loss at {format_percent(loss.upper)}."
    full, retries = (sum(sample.by_node(name).values()) for name in ("dropped_full_bytes", "dropped_retries_bytes"))
    remedy = "faults.retries" if retries > full else "the capacity or headroom" if full else "the target"
    return f"{found} Raise {remedy}{', or --budget' if loss.value < target else ''}."
