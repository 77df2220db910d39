"""Simulating a proposal on the search's own seeds, for as long as it takes to tell whether it would be confirmed."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.engine.choice import EngineName
from simulator.estimation.confirmation import Confirmation, confirm
from simulator.estimation.sampling import Sample, Sampler
from simulator.network.model import Network
from simulator.parallel.tasks import Pool
from simulator.synthesis.goal import Goal
from simulator.synthesis.model import Model
from simulator.synthesis.settings import DesignSettings
from simulator.synthesis.site import Routes, Site

FIRST_RUNS = 12
ONE_SIGMA = 0.16  # as a risk
SIGMAS_TO_CONFIRM = 4
"""A confirmation's bound lies some 3 standard errors above its mean, and should not need its whole budget."""

TRACE_SLOWNESS = 5  # every run reads its traffic traces again


@dataclass(frozen=True, eq=False)
class Candidate:
    """A schedule with its ``cost`` under the objective, and what a sample says of it.

    By constraint, ``figures`` are the estimates, and ``confirmable`` the lowest limits that would likely be confirmed.
    """

    routes: Routes
    cells: Ints
    cost: float
    network: Network
    sample: Sample
    figures: Floats
    confirmable: Floats

    def violations(self, goal: Goal, aims: Floats) -> Floats:
        """At most 1 for each constraint whose figure is within its aim, and that would be confirmed."""
        return np.maximum(self.figures / aims, self.confirmable / goal.limits)


@dataclass(frozen=True)
class Evaluator:
    """Where and how the schedules for one site run."""

    site: Site
    pool: Pool
    engine: EngineName | None
    budget: float
    settings: DesignSettings

    def evaluate(self, model: Model, network: Network, aims: Floats) -> Candidate:
        """Simulate ``network``, which has the model's cells. All get the same seeds, and so compare well."""
        goal, settings, sampler = model.goal, self.settings, self.sampler(network, model.goal)
        sample = sampler.sample(sampler.network.faults.capacity_bytes, "search")
        events = (
            self.budget * settings.share_of_budget / (TRACE_SLOWNESS if any(f.replay for f in network.flows) else 1)
        )
        events *= settings.longer_for_flows if any(each.flows for each in goal.constraints) else 1
        most = 1 if sampler.pacing.repeatable else max(FIRST_RUNS, int(events / sample.length.events))
        runs = min(most, max(FIRST_RUNS, sample.length.fewest_runs // 4))
        while True:
            sample.extend(runs)
            figures, errors = _figures_and_errors(sample, goal)
            excess = (figures - aims) / settings.clearly
            if (
                runs == most
                or (excess > errors).any()
                or (errors <= np.maximum(settings.precision * aims, -excess)).all()
            ):
                break
            runs = most if 3 * runs > most else 2 * runs
        cost = model.value()
        return Candidate(model.routes, model.cells, cost, sampler.network, sample, *self._judged(sample, goal))

    def confirm(self, candidate: Candidate, goal: Goal, attempt: int) -> tuple[Candidate, Confirmation]:
        """The verdict of seeds that differ with the goal and the ``attempt``, and the candidate as these saw it."""
        sampler, claim = self.sampler(candidate.network, goal), f"design {goal.limits.tolist()}"
        verdict = confirm(sampler, sampler.network.faults.capacity_bytes, attempt=attempt, claim=claim)
        figures, confirmable = self._judged(verdict.sample, goal)
        return replace(candidate, sample=verdict.sample, figures=figures, confirmable=confirmable), verdict

    def sampler(self, network: Network, goal: Goal) -> Sampler:
        """Its network has the goal's capacities."""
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

    def _judged(self, sample: Sample, goal: Goal) -> tuple[Floats, Floats]:
        figures, errors = _figures_and_errors(sample, goal)
        # The error of a flow's own figure is not added: calibration takes most of it out, and its aim leaves room.
        sigmas = np.array([each.flows is None for each in goal.constraints]) + SIGMAS_TO_CONFIRM * math.sqrt(
            sample.events / self.budget
        )
        # An error that is large for want of losses is no reason to add cells: they would not shrink it.
        return figures, figures + sigmas * np.minimum(errors, figures)


def _figures_and_errors(sample: Sample, goal: Goal) -> tuple[Floats, Floats]:
    """By constraint, the estimate and its standard error. A sample that carried nothing has estimates of 0."""
    _, figures, upper = np.array([sample.estimate(each, ONE_SIGMA) for each in goal.constraints]).T
    figures = np.nan_to_num(figures, posinf=0)
    return figures, upper - figures
