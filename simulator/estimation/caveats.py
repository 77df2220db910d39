"""What a confirmed loss leaves unsaid: lost acknowledgements that the scenario leaves out, and unlucky phases."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

from simulator.estimation.bounds import RISK
from simulator.estimation.sampling import Sample, Sampler
from simulator.network.model import Chance
from simulator.units import format_percent

FEW_RUNS = 12
MATTERS = 1.25
"""Without a target, lost acknowledgements matter if they raise the loss by this factor."""

PHASE_SETS, BURSTS_A_PHASE_SET = 64, 100
"""On lossy links, each set of phases runs until the target would allow so many bursts of loss, or the budget ends."""


def lost_acknowledgements(
    sampler: Sampler, capacities: Mapping[str, int], target: float | None = None, schedule: str = "this schedule"
) -> list[str]:
    """A warning if they would take the loss past ``target`` or, without one, well past what it is. It is simulated."""
    network = sampler.network
    lossy = replace(network, faults=replace(network.faults, lossy_acks=True))
    if (
        network.frame.packet_bytes is None
        or network.faults.lossy_acks
        or lossy.links.in_use() == network.links.in_use()
    ):
        return []

    def sampled(sampler: Sampler) -> Sample:
        sample = sampler.sample(capacities, "acknowledgements")
        sample.extend(FEW_RUNS if sample.length.fewest_runs > 1 else 1)
        return sample

    loss = sampled(sampler.of(lossy)).loss
    without = sampled(sampler).loss.ratio if target is None else None
    if not (loss.ratio > target if target is not None else loss.lower(RISK) > MATTERS * (without or 0)):
        return []
    instead = "" if without is None else f" in place of {format_percent(without)}"
    return [
        "The scenario loses no acknowledgement, but motes do, and then send the packet again. Simulated with lost "
        f"acknowledgements, {schedule} loses {format_percent(loss.ratio)}{instead}. To plan for them, add "
        "acks: lossy under faults."
    ]


def phases_over_target(sampler: Sampler, capacities: Mapping[str, int], confirmed: Sample) -> float:
    """The share of the periodic sources' phases at which the loss misses the target, or NaN without such sources.

    A run keeps its phases. Where chance has a say too, longer runs than the ``confirmed`` ones tell the two apart.
    """
    if not sampler.pacing.has_phases:
        return math.nan
    sample, length = confirmed, confirmed.length
    if sampler.network.chance is Chance.RANDOM and not sampler.pacing.timed and sample.runs_over(sampler.target):
        wanted = BURSTS_A_PHASE_SET * length.burst_bytes / (sampler.target * length.carried_bytes or math.inf)
        longer = min(wanted, sampler.budget / 8 / PHASE_SETS / length.events)
        if longer > 1:
            sample = sampler.sample(capacities, "phases", longer=longer)
            sample.extend(PHASE_SETS)
    return sample.runs_over(sampler.target) / sample.runs


def phase_warnings(share: float) -> list[str]:
    """For `phases_over_target`."""
    if not share > 0:
        return []
    return [
        f"The loss is a mean over the phases of the periodic sources, and about {format_percent(share)} of those "
        "phases miss the target. Motes keep theirs for as long as their clocks agree, so lower the target, or let each "
        "source vary its period."
    ]
