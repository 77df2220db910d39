"""Whether a frame with given capacities meets its constraints, judged on seeds that no search saw.

This is a group sequential test, whose risk is split among its looks by Bonferroni's inequality. All constraints must
pass at one look, so as an intersection-union test it needs no further split among them. docs/sizing.md has its limits.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from simulator.errors import listing
from simulator.estimation.bounds import RISK
from simulator.estimation.constraints import Constraint, Estimate
from simulator.estimation.run_length import RunLength
from simulator.estimation.sampling import Sample, Sampler
from simulator.network.model import Flow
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
    first, *later = look_sizes(sample.length, runs_without_loss(sampler, sample.length), sampler.budget)
    too_rare = sampler.too_rare(sample.length)
    sizes = [first, *(runs for runs in later if runs * sample.length.events <= most_events)]
    risk = RISK / (attempt * (attempt + 1)) / len(sizes)
    for runs in sizes:
        sample.extend(runs)
        estimates = [sample.estimate(constraint, risk) for constraint in constraints]
        missed = [
            (each, found)
            for each, found in zip(constraints, estimates, strict=True)
            if (found.lower if each in too_rare else found.upper) > each.limit
        ]
        if not missed or sample.growth or any(_is_hopeless(sample, *miss, runs / sizes[-1]) for miss in missed):
            break
    if obstacle := _obstacle_to_any_bound(sampler, sample, estimates[0].upper):
        return Confirmation(sample, estimates, obstacle)
    if not missed:
        unsure = [each for each, found in zip(constraints, estimates, strict=True) if found.upper > each.limit]
        return Confirmation(sample, estimates, _too_few_packets(sampler, sample.length, unsure) if unsure else "")
    constraint, found = missed[0]
    if constraint.figure == "loss":
        flow = sampler.network.flows[constraint.flows[0]] if constraint.flows else None
        room_helps = any(sample.by_node("dropped_full_bytes").values()) or bool(flow and flow.deadline_s)
        return Confirmation(sample, estimates, _too_much_loss(sample, found, constraint.limit, flow), room_helps)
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


def look_sizes(length: RunLength, least_runs: float, budget: float) -> list[int]:
    """The runs at each look. The first has the ``least_runs`` that could pass, and the last takes the budget.

    Where nothing can be confirmed within the budget, there is one small look, for the figures.
    """
    if length.fewest_runs == 1:
        return [1]
    most = max(FEWEST_RUNS_FOR_A_BOUND, int(budget / length.events))
    if max(length.needed_budget, least_runs * length.events) > budget:
        return [min(length.fewest_runs, most)]
    sizes = [min(most, max(length.fewest_runs, math.ceil(least_runs)))]
    while sizes[-1] < most:
        sizes.append(most if 3 * sizes[-1] > most else 2 * sizes[-1])
    return sizes


def needed_budget(sampler: Sampler, length: RunLength) -> float:
    """The least that lets the queues settle, and confirms the constraints if nothing is lost."""
    if length.fewest_runs == 1:
        return 0.0
    return max(length.needed_budget, runs_without_loss(sampler, length) * length.events)


def runs_without_loss(sampler: Sampler, length: RunLength) -> float:
    """The runs that confirm the constraints if they lose nothing, but for those on flows that are too rare."""
    too_rare = sampler.too_rare(length)
    return max(sampler.least_runs(length, each) for each in sampler.constraints if each not in too_rare)


def _too_few_packets(sampler: Sampler, length: RunLength, constraints: list[Constraint]) -> str:
    names = listing((sampler.network.flows[flow].name for each in constraints for flow in each.flows or ()), most=4)
    budget = max(sampler.least_runs(length, each) for each in constraints) * length.events
    return (
        f"all else is met, but the budget holds too few packets from {names} to confirm so small a loss. "
        f"Raise {_budget_flag(budget)}, or allow more."
    )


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
    budget = needed_budget(sampler, length)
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
    budget = needed_budget(sampler, length) if sampler.target else length.needed_budget
    return (
        f'the link from "{link.sender}" to "{link.receiver}" is {link.utilisation:.2%} busy, and the budget is too '
        f"small for its queue to settle. Raise headroom{f', or {_budget_flag(budget)}' if budget < math.inf else ''}."
    )


def _budget_flag(needed: float) -> str:
    """With room for a sample that does lose something."""
    digit, exponent = f"{4 * needed:.0e}".split("e")
    return f"--budget to {digit}e{int(exponent)}"


def _too_much_loss(sample: Sample, loss: Estimate, target: float, flow: Flow | None) -> str:
    what = "lost" if flow is None or flow.deadline_s is None else "lost or delivered late"
    whose = f" of the flow from {flow.name}" if flow else ""
    found = f"fresh seeds {what} {format_percent(loss.value)}{whose}"
    found += f", which bounds the loss at {format_percent(loss.upper)}."
    full, retries = (sum(sample.by_node(name).values()) for name in ("dropped_full_bytes", "dropped_retries_bytes"))
    remedy = "faults.retries" if retries > full else "the capacity or headroom" if full else "the target"
    remedy = "the deadline or headroom" if flow and flow.deadline_s else remedy
    return f"{found} Raise {remedy}{', or --budget' if loss.value < target else ''}."
