"""Simulating a schedule on the search's own seeds, for as long as it takes to tell whether it would be confirmed."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from simulator.arrays import Floats
from simulator.engine.choice import EngineName
from simulator.estimation.confirmation import Confirmation, confirm, doubled
from simulator.estimation.sampling import Sample, Sampler
from simulator.network.model import Network
from simulator.parallel.tasks import Pool
from simulator.synthesis.goal import Goal
from simulator.synthesis.plan import Candidate, Schedule
from simulator.synthesis.settings import DesignSettings
from simulator.synthesis.site import Site
from simulator.synthesis.targets import Targets

ONE_SIGMA = 0.16  # as a risk

SIGMAS_TO_CONFIRM = 4
"""A confirmation's bound lies some 3 standard errors above its mean, and should not need its whole budget."""

SHARE_OF_FEWEST_RUNS = 1 / 4
"""A sample covers at least this share of the phases, or of the trace, that a confirmation does."""

TRACE_SLOWNESS = 5  # every run reads its traffic traces again


@dataclass(frozen=True)
class Evaluator:
    """Where and how the schedules for one site run."""

    site: Site
    pool: Pool
    engine: EngineName | None
    budget: float
    settings: DesignSettings

    def evaluate(self, schedule: Schedule, goal: Goal, aims: Floats, precision: float) -> Candidate:
        """Simulate a ``schedule`` until its figures are known to the share ``precision`` of the ``aims``.

        It stops sooner if they are clearly on one side. All schedules get the same seeds, and so compare well.
        """
        settings = self.settings
        sampler = self.sampler(schedule.network, goal)
        # A longer run draws no new phases, and would dilute outages and traffic traces.
        needs_many_runs = sampler.pacing.has_phases or sampler.pacing.timed
        longer = 1 if needs_many_runs else settings.longer_runs
        sample = sampler.sample(sampler.network.faults.capacity_bytes, "search", longer=longer)
        first_runs = math.ceil(settings.first_runs * settings.longer_runs / longer)
        affordable_runs = int(self._most_events(goal) / sample.length.events)
        most = 1 if sampler.pacing.repeatable else max(first_runs, affordable_runs)

        runs = min(most, max(first_runs, int(SHARE_OF_FEWEST_RUNS * sample.length.fewest_runs / longer)))
        while True:
            sample.extend(runs)
            figures, errors = _figures_and_errors(sample, goal)
            clearly_misses = figures - aims > settings.clearly * errors
            clearly_meets = aims - figures >= settings.clearly * errors
            is_precise = errors <= precision * aims
            if runs == most or clearly_misses.any() or (clearly_meets | is_precise).all():
                return self._candidate(schedule, sample, goal)
            runs = doubled(runs, most)

    def confirm(self, schedule: Schedule, goal: Goal, attempt: int) -> tuple[Candidate, Confirmation]:
        """Put a ``schedule`` to the fresh seeds of this ``attempt``. Return it as they saw it, and their verdict."""
        sampler = self.sampler(schedule.network, goal)
        claim = f"design {goal.limits.tolist()}"
        verdict = confirm(sampler, sampler.network.faults.capacity_bytes, attempt=attempt, claim=claim)
        seen = self._candidate(schedule, verdict.sample, goal)
        return replace(seen, is_refuted=not verdict.confirmed), verdict

    def sampler(self, network: Network, goal: Goal) -> Sampler:
        """Return a sampler of the ``network`` with the capacities and the constraints of the ``goal``."""
        spec = self.site.routed.scenario.spec
        capacities = {node: packets * self.site.packet_bytes for node, packets in goal.capacities.items()}
        network = replace(network, faults=replace(network.faults, capacity_bytes=capacities))
        return Sampler(
            self.pool,
            network,
            spec.run,
            goal.constraints,
            seed=spec.seed,
            engine=self.engine,
            budget=self.budget,
            long_runs=True,
        )

    def _most_events(self, goal: Goal) -> float:
        """Return the events that one sample of the search may take."""
        limits_single_flows = any(target.is_per_flow for target in Targets(self.site, goal))
        share = self.settings.flow_share_of_budget if limits_single_flows else self.settings.share_of_budget
        events = share * self.budget
        if any(flow.replay for flow in self.site.routed.flows):
            events /= TRACE_SLOWNESS
        return events

    def _candidate(self, schedule: Schedule, sample: Sample, goal: Goal) -> Candidate:
        figures, errors = _figures_and_errors(sample, goal)
        # A confirmation with the whole budget has a smaller error than this sample, by the root of their sizes.
        sigmas = np.full(len(figures), SIGMAS_TO_CONFIRM * math.sqrt(sample.events / self.budget))
        # One more allows for this sample's own luck. For a single flow, calibration takes most of that out.
        for target in Targets(self.site, goal):
            if not target.is_per_flow:
                sigmas[target.places] += 1
        # An error that is large for want of losses is no reason to add cells: they would not shrink it.
        confirmable = figures + sigmas * np.minimum(errors, figures)
        highest = [constraint.highest_limit for constraint in goal.constraints]
        return Candidate(schedule, sample, figures, np.minimum(confirmable, highest))


def _figures_and_errors(sample: Sample, goal: Goal) -> tuple[Floats, Floats]:
    """Return each constraint's estimate and its standard error. A sample that carried nothing has estimates of 0."""
    estimates = [constraint.estimate(sample, ONE_SIGMA) for constraint in goal.constraints]
    figures = np.nan_to_num([found.value for found in estimates], posinf=0)
    return figures, np.array([found.upper for found in estimates]) - figures
