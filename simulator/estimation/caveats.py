"""What a confirmed loss leaves unsaid: lost acknowledgements that the scenario leaves out, and unlucky phases."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

from simulator.estimation.bounds import RISK, Tally
from simulator.estimation.sampling import Sample, Sampler
from simulator.network.model import Chance
from simulator.units import format_percent

FEW_RUNS = 12
MATTERS = 1.25
"""Without a target, lost acknowledgements matter if they raise the loss by this factor."""

PHASE_SETS = 64
BURSTS_A_PHASE_SET = 100
"""On lossy links, each set of phases runs until the target would allow so many bursts of loss, or the budget ends."""

BUDGET_FOR_PHASES = 1 / 8
"""The share of the budget that those runs may take. They only add a warning."""


def lost_acknowledgements(
    sampler: Sampler, capacities: Mapping[str, int], target: float | None = None, schedule: str = "this schedule"
) -> list[str]:
    """Simulate lost acknowledgements, and return a warning if they matter.

    They matter if they take the loss past ``target`` or, without a target, well past what it is now.
    """
    network = sampler.network
    if network.frame.packet_bytes is None or network.faults.lossy_acks:
        return []
    lossy = replace(network, faults=replace(network.faults, lossy_acks=True))
    if lossy.links.in_use() == network.links.in_use():
        return []

    loss = _brief_loss(sampler.of(lossy), capacities)
    if target is None:
        without = _brief_loss(sampler, capacities).ratio
        matters = loss.lower(RISK) > MATTERS * without
        instead = f" in place of {format_percent(without)}"
    else:
        matters = loss.ratio > target
        instead = ""
    if not matters:
        return []
    return [
        "The scenario loses no acknowledgement, but motes do, and then send the packet again. Simulated with lost "
        f"acknowledgements, {schedule} loses {format_percent(loss.ratio)}{instead}. To plan for them, add "
        "acks: lossy under faults."
    ]


def _brief_loss(sampler: Sampler, capacities: Mapping[str, int]) -> Tally:
    """Return the loss of a few runs."""
    sample = sampler.sample(capacities, "acknowledgements")
    sample.extend(1 if sampler.pacing.repeatable else FEW_RUNS)
    return sample.loss


def phases_over_target(sampler: Sampler, capacities: Mapping[str, int], confirmed: Sample) -> float:
    """Return the share of the periodic sources' phases at which the loss misses the target, or NaN without any.

    A run keeps its phases. Where chance has a say too, longer runs than the ``confirmed`` ones tell the two apart.
    """
    if not sampler.pacing.has_phases:
        return math.nan
    sample = confirmed
    may_be_chance = sampler.network.chance is Chance.RANDOM and confirmed.runs_over(sampler.target) > 0
    if may_be_chance and not sampler.pacing.timed:
        length = confirmed.length
        allowed_bytes = sampler.target * length.carried_bytes
        wanted = BURSTS_A_PHASE_SET * length.burst_bytes / (allowed_bytes or math.inf)
        affordable = BUDGET_FOR_PHASES * sampler.budget / PHASE_SETS / length.events
        if (longer := min(wanted, affordable)) > 1:
            sample = sampler.sample(capacities, "phases", longer=longer)
            sample.extend(PHASE_SETS)
    return sample.runs_over(sampler.target) / sample.runs


def phase_warnings(share: float) -> list[str]:
    """Return a warning if some ``share`` of the phases misses the target, as `phases_over_target` found."""
    if not share > 0:
        return []
    return [
        f"The loss is a mean over the phases of the periodic sources, and about {format_percent(share)} of those "
        "phases miss the target. Motes keep theirs for as long as their clocks agree, so lower the target, or let each "
        "source vary its period."
    ]
