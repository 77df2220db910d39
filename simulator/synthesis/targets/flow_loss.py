"""The limits on what single flows lose or deliver late, as the search sees them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.estimation import causes
from simulator.estimation.confirmation import Confirmation
from simulator.estimation.constraints.flow_loss import FlowLoss
from simulator.estimation.sampling import Sample
from simulator.results.design import DesignRow
from simulator.synthesis.diagnosis import WORTH_NAMING, Diagnosis
from simulator.synthesis.floors import DeadlineFloors, Floor, LossFloors
from simulator.synthesis.goal import Goal
from simulator.synthesis.model import Model
from simulator.synthesis.settings import DesignSettings
from simulator.synthesis.targets.base import TINY, Miss, Penalties, Target, TimeLimit, damped, raised, rounded_up
from simulator.synthesis.targets.flow_prediction import FlowPredictor
from simulator.units import format_percent

LEAST_UNCERTAIN = 0.02
"""At least this share of a flow's predicted loss is taken as uncertain, though the rest follows from a formula."""

WEAK_EXPECTATION = 10
"""A model that expects fewer lost packets than this counts for less than it expects, so a real loss overrules it."""


class FlowLossTarget(Target[FlowLoss]):
    """A flow *misses* what it loses and what it delivers late. The two have other causes, and so are kept apart."""

    is_per_flow = True

    @cached_property
    def _flows(self) -> Ints:
        return np.array([constraint.flow for constraint in self.constraints])

    @cached_property
    def _deadline_frames(self) -> Floats:
        """Each flow's deadline, which is infinite if it has none."""
        frame_s = self.site.routed.frame_s
        return np.array(
            [float(each.deadline_s / frame_s) if each.deadline_s else math.inf for each in self.constraints]
        )

    @cached_property
    def _loss_floors(self) -> LossFloors:
        return LossFloors(self.site, self.goal)

    @cached_property
    def _deadline_floors(self) -> DeadlineFloors:
        return DeadlineFloors(self.site)

    def floors(self) -> list[Floor]:
        return [max(self._lost_floor(each), self._late_floor(each)) for each in self.constraints]

    def why_impossible(self, ruled_out: Sequence[tuple[FlowLoss, Floor]]) -> str:
        """Of several flows, the worst stands for all."""
        worst, floor = max(ruled_out, key=lambda pair: pair[1].value / pair[0].limit)
        name = self.site.routed.flows[worst.flow].name
        more = f" {len(ruled_out) - 1:,} more cannot meet theirs; see flows.csv." if len(ruled_out) > 1 else ""
        return f"The flow from {name} cannot meet {format_percent(worst.limit)}. {floor.reason}{more}"

    def past_floor(self, constraint: FlowLoss, floor: Floor, factor: float) -> FlowLoss:
        """A flow that is bound to lose too much may lose more, and one that is bound to be late gets more time."""
        lost = self._lost_floor(constraint).value
        if lost > constraint.limit:
            constraint = raised(constraint, lost, factor * lost)
        while constraint.deadline_s and self._late_floor(constraint).value > constraint.limit:
            constraint = _with_deadline(constraint, factor * float(constraint.deadline_s))
        return constraint

    def aim_share(self, settings: DesignSettings) -> float:
        return settings.flow_loss_aim

    def predictor(self, model: Model) -> FlowPredictor:
        return FlowPredictor(model, self._flows, self._deadline_frames)

    def penalties(self, cells: Floats, limits: Floats, settings: DesignSettings) -> Penalties:
        penalties = Penalties(*np.zeros((2, len(self.site.packets))))
        penalties.loss[self._flows] = cells / limits
        penalties.delay[self._flows] = settings.deadline_weight * cells / self._deadline_frames**2
        return penalties

    def first_penalties(self, links_in_use: int, settings: DesignSettings) -> Floats:
        return np.full(len(self.places), settings.first_penalty)

    def penalty_steps(self, violations: Floats, settings: DesignSettings) -> Floats:
        return damped(violations, settings.flow_penalty_damping, settings)

    def time_limits(self) -> list[TimeLimit]:
        return [
            TimeLimit(each.flow, float(each.deadline_s), each.limit) for each in self.constraints if each.deadline_s
        ]

    def late_corrections(self, model: Model, sample: Sample) -> dict[int, float]:
        """The model knows little of the order of cells, so on lateness the sample has the whole say."""
        corrections = {}
        predicted = self.predictor(model).uncorrected_late().tolist()
        for constraint, share, packets in zip(self.constraints, predicted, self._packets(sample), strict=True):
            if constraint.deadline_s:
                seen = sample.misses(constraint.flow).late
                # A sample without a late message shows only that about one in so many could be.
                corrections[constraint.flow] = seen / share if seen else 1 / (1 + share * packets)
        return corrections

    def weighed(self, figures: Floats, model: Model, sample: Sample, settings: DesignSettings) -> Floats:
        """Of dozens of flows with few losses each, some look bad by chance, and would get cells that they do not need.

        So each flow's loss is the posterior mean of a gamma-Poisson model, with the model's word as the prior.
        """
        predictor = self.predictor(model)
        packets = self._packets(sample)
        predicted = predictor.lost()
        expected = predicted * packets
        seen = packets * [sample.misses(constraint.flow).lost for constraint in self.constraints]
        uncertain = (1 - predictor.given_up() / predicted.clip(TINY)).clip(LEAST_UNCERTAIN)
        prior = np.minimum(settings.flow_prior_packets / uncertain**2, (expected**2 / WEAK_EXPECTATION).clip(1))
        lost: Floats = predicted * (prior + seen) / (prior + expected).clip(TINY)
        return (lost + predictor.late()).clip(max=1)

    def why_missed(self, constraint: FlowLoss, aim: float, diagnosis: Diagnosis) -> str:
        sample = diagnosis.sample
        misses = sample.misses(constraint.flow)
        name = sample.network.flows[constraint.flow].name
        reached = f"On the closest schedule, the flow from {name} lost {format_percent(misses.lost)}"
        reached += f" and delivered {format_percent(misses.late)} late." if constraint.deadline_s else "."

        missed = misses.lost + misses.late
        if missed <= aim:
            return f"{reached} It sends too little to tell whether that holds. Raise --budget."
        sentences = [reached]
        if misses.lost >= WORTH_NAMING * missed:
            given_up = causes.given_up(sample, constraint.flow)
            overflow = causes.overflow(sample, constraint.flow)
            if given_up.share > overflow.share:
                sentences.append(diagnosis.retries(given_up, " on its route"))
            else:
                sentences.append(diagnosis.full_queues(overflow, " on its route"))
        if misses.late >= WORTH_NAMING * missed:
            sentences.append(diagnosis.lateness(causes.tightest_link(sample.network, constraint.flow)))
        return " ".join(sentences)

    def relaxed(self, constraint: FlowLoss, miss: Miss, factor: float, settings: DesignSettings) -> FlowLoss:
        """A flow that is often late gets more time, since a target that lets much of it be late helps nobody."""
        misses = miss.sample.misses(constraint.flow)
        deadline_s = constraint.deadline_s
        if deadline_s is None or misses.late < WORTH_NAMING * constraint.limit:
            return super().relaxed(constraint, miss, factor, settings)
        constraint = raised(constraint, misses.lost, factor * misses.lost / settings.flow_loss_aim)
        room = max(0.0, settings.flow_loss_aim * constraint.limit - misses.lost)
        # Half the room is left for the chance that these few runs missed the slowest messages.
        needed_s = miss.sample.flow_latency_s(constraint.flow, late=room / 2)
        return _with_deadline(constraint, max(factor * float(deadline_s), needed_s))

    def with_figures(self, row: DesignRow, verdict: Confirmation) -> DesignRow:
        return row  # they are in the table of flows

    def with_nearest(self, row: DesignRow, asked: Goal) -> DesignRow:
        """Of the flows whose limits were raised the highest stands for all, and so does the longest new deadline."""
        pairs = list(zip(self.constraints, FlowLoss.among(asked.constraints), strict=True))
        limits = [new.limit for new, old in pairs if new.limit != old.limit]
        deadlines = [float(new.deadline_s) for new, old in pairs if new.deadline_s and new.deadline_s != old.deadline_s]
        return replace(
            row, nearest_flow_loss_ratio=max(limits, default=None), nearest_deadline_s=max(deadlines, default=None)
        )

    def _lost_floor(self, constraint: FlowLoss) -> Floor:
        return self._loss_floors.floor({constraint.flow: 1.0}, constraint.limit)

    def _late_floor(self, constraint: FlowLoss) -> Floor:
        return self._deadline_floors.floor(constraint.flow, constraint.deadline_s) if constraint.deadline_s else Floor()

    def _packets(self, sample: Sample) -> Floats:
        """Return about how many packets each flow offered in a ``sample``."""
        return sample.measured_frames * self.site.packets[self._flows]


def _with_deadline(constraint: FlowLoss, least_s: float) -> FlowLoss:
    return replace(constraint, deadline_s=Fraction(str(rounded_up(least_s))))
