"""Whether a frame with given capacities meets its constraints, judged on seeds that no search saw.

This is a group sequential test, whose risk is split among its looks by Bonferroni's inequality. All constraints must
pass at one look, so as an intersection-union test it needs no further split among them. docs/sizing.md has its limits.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from simulator.errors import listing
from simulator.estimation.bounds import RISK, Estimate
from simulator.estimation.constraints.base import Constraint
from simulator.estimation.constraints.total_loss import total_loss
from simulator.estimation.run_length import RunLength
from simulator.estimation.sampling import Sample, Sampler
from simulator.units import format_percent

RISK_OF_GIVING_UP = 0.01  # at each look; giving up wrongly costs an answer, but confirms nothing false
FEWEST_RUNS_FOR_A_BOUND = 4
ROOM_IN_ADVICE = 4  # the advised budget is this many times the least, since a sample does lose something


@dataclass(frozen=True, eq=False)
class Confirmation:
    """The verdict, with an estimate for each of the sampler's constraints, and the fresh ``sample`` behind it."""

    sample: Sample
    estimates: Mapping[Constraint, Estimate]
    obstacle: str = ""  # why it is not confirmed, and what to raise: sentences, the first without its capital
    more_room_may_help: bool = False

    @property
    def confirmed(self) -> bool:
        return not self.obstacle

    @property
    def loss(self) -> Estimate:
        """The share of all bytes that the fresh seeds lost, with its bounds."""
        return self.estimates[total_loss(self.estimates)]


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
    sample = sampler.sample(capacities, f"confirm {claim} {attempt}", relay_peaks=relay_peaks)
    first, *later = look_sizes(sample.length, runs_without_loss(sampler, sample.length), sampler.budget)
    sizes = [first, *(runs for runs in later if runs * sample.length.events <= most_events)]
    risk = RISK / (attempt * (attempt + 1)) / len(sizes)
    too_rare = sampler.too_rare(sample.length)

    for runs in sizes:
        sample.extend(runs)
        estimates = {each: each.estimate(sample, risk) for each in sampler.constraints}
        unsure = [each for each, found in estimates.items() if found.upper > each.limit]
        # More runs cannot bound a flow that is too rare, so only a plain miss of it counts.
        missed = [each for each in unsure if each not in too_rare or estimates[each].lower > each.limit]
        is_hopeless = any(_is_hopeless(sample, each, estimates[each], runs / sizes[-1]) for each in missed)
        if not missed or is_hopeless or sample.growth:
            break

    if obstacle := _obstacle_to_any_bound(sampler, sample, estimates[total_loss(estimates)].upper):
        return Confirmation(sample, estimates, obstacle)
    if missed:
        return Confirmation(sample, estimates, *missed[0].obstacle(sample, estimates[missed[0]]))
    if unsure:
        return Confirmation(sample, estimates, _too_few_packets(sampler, sample.length, unsure))
    return Confirmation(sample, estimates)


def _is_hopeless(sample: Sample, constraint: Constraint, found: Estimate, share_of_budget: float) -> bool:
    """Return whether even the whole budget is unlikely to bring the upper bound within the limit."""
    at_least = constraint.estimate(sample, RISK_OF_GIVING_UP).lower
    final_margin = (found.value - found.lower) * math.sqrt(share_of_budget)
    return at_least + final_margin > constraint.limit


def look_sizes(length: RunLength, least_runs: float, budget: float) -> list[int]:
    """Return the runs at each look. The first has the ``least_runs`` that could pass, and the last takes the budget.

    Where nothing can be confirmed within the budget, there is one small look, for the figures.
    """
    if length.fewest_runs == 1:
        return [1]
    most = max(FEWEST_RUNS_FOR_A_BOUND, int(budget / length.events))
    is_out_of_reach = max(length.needed_budget, least_runs * length.events) > budget
    if is_out_of_reach:
        return [min(length.fewest_runs, most)]
    sizes = [min(most, max(length.fewest_runs, math.ceil(least_runs)))]
    while sizes[-1] < most:
        sizes.append(doubled(sizes[-1], most))
    return sizes


def doubled(runs: int, most: int) -> int:
    """Return twice the ``runs``, or the ``most`` at once if doubling would leave only a small last step.

    >>> doubled(10, 100), doubled(40, 100)
    (20, 100)
    """
    return most if 3 * runs > most else 2 * runs


def needed_budget(sampler: Sampler, length: RunLength) -> float:
    """Return the least budget that lets the queues settle, and confirms the constraints if nothing is lost."""
    if length.fewest_runs == 1:
        return 0.0
    return max(length.needed_budget, runs_without_loss(sampler, length) * length.events)


def runs_without_loss(sampler: Sampler, length: RunLength) -> float:
    """Return the runs that confirm the constraints if they lose nothing, but for those on flows that are too rare."""
    too_rare = sampler.too_rare(length)
    return max(sampler.least_runs(length, each) for each in sampler.constraints if each not in too_rare)


def unsettled_queue(sampler: Sampler, length: RunLength) -> str:
    """Say which queue the runs are too short for and what to raise, or nothing if all can settle."""
    link = length.slowest
    # A budget may also be too small only for the number of runs, and then no queue is to blame.
    runs_are_cut_short = length.needed_budget > max(sampler.budget, length.fewest_runs * length.events)
    if link is None or not runs_are_cut_short:
        return ""
    budget = needed_budget(sampler, length) if sampler.target else length.needed_budget
    remedy = f"headroom, or {_budget_flag(budget)}" if budget < math.inf else "headroom"
    return (
        f'the link from "{link.sender}" to "{link.receiver}" is {link.utilisation:.2%} busy, and the budget is too '
        f"small for its queue to settle. Raise {remedy}."
    )


def _too_few_packets(sampler: Sampler, length: RunLength, constraints: list[Constraint]) -> str:
    """Name the flows of the ``constraints`` that are too rare, and the budget that would confirm them."""
    names = listing((sampler.network.flows[flow].name for each in constraints for flow in each.flows), most=4)
    budget = max(sampler.least_runs(length, each) for each in constraints) * length.events
    return (
        f"all else is met, but the budget holds too few packets from {names} to confirm so small a loss. "
        f"Raise {_budget_flag(budget)}, or allow more."
    )


def _obstacle_to_any_bound(sampler: Sampler, sample: Sample, upper: float) -> str:
    """Say what rules out a confirmation whatever the ``sample`` lost, or nothing. ``upper`` bounds its loss."""
    if sample.growth:
        return "queues grow without bound or are in deadlock, so no run tells the loss. Raise headroom."
    if not sample.loss.total:
        return "no message is delivered after the warm-up. Raise run.frames or the traffic's rate."
    if sampler.pacing.repeatable or sampler.target == 1:
        return ""
    if not sampler.target:
        return (
            f"no sample can confirm a loss of 0; this one bounds it at {format_percent(upper)}. Give a target above 0."
        )
    budget = needed_budget(sampler, sample.length)
    if budget <= sampler.budget:
        return ""
    return unsettled_queue(sampler, sample.length) or (
        f"the budget holds too few messages, and bounds the loss only at {format_percent(upper)}. "
        f"Raise {_budget_flag(budget)}."
    )


def _budget_flag(needed: float) -> str:
    """Return the flag, and a round value for it that leaves room above the ``needed`` events."""
    digit, exponent = f"{ROOM_IN_ADVICE * needed:.0e}".split("e")
    return f"--budget to {digit}e{int(exponent)}"
