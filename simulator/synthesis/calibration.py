"""Correcting the queue model by what simulations of its proposals lost."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.estimation.sampling import Sample
from simulator.synthesis.evaluation import Candidate
from simulator.synthesis.model import Model
from simulator.synthesis.obstacles import lost_at_sources
from simulator.synthesis.prediction import Prediction
from simulator.synthesis.settings import DesignSettings

LEAST_ROOM = 0.02
"""Whatever the model cannot explain, it may lose this share of what is allowed."""


class Calibration:
    """Each node's overflow gets a factor: its posterior mean in a gamma-Poisson model, with the nodes' mean as prior.

    What the model then still gets wrong of a figure is taken out of its limit.
    """

    def __init__(self, model: Model, settings: DesignSettings) -> None:
        self._model, self._settings = model, settings
        self._unavoidable = lost_at_sources(model.site, model.goal)
        self._seen: dict[Sample, tuple[Ints, Floats, Floats]] = {}  # by node: its cells, and drops seen and expected

    def learn(self, candidate: Candidate, aims: Floats) -> tuple[Candidate, Floats]:
        """Give the model the candidate's routes and cells, and learn from its sample.

        Return the candidate with better estimates for single flows, and what the model may predict for a simulation to
        meet the aims and be confirmed.
        """
        model, sample, settings = self._model, candidate.sample, self._settings
        model.set_routes(candidate.routes)
        model.set_cells(candidate.cells)
        packets = max(1.0, model.packets * sample.runs * (sample.length.frames - sample.length.warmup))
        dropped = sample.by_node("dropped_full_bytes")
        shares = np.array([dropped.get(name, 0) for name in model.site.names]) / max(1, sample.loss.total)
        seen, expected = (shares - self._unavoidable).clip(0), model.overflow() / model.nodes["correction"]
        self._seen[sample] = model.nodes["busy"].copy(), seen * packets, expected * packets

        busy, seen, expected = map(np.array, zip(*self._seen.values(), strict=True))
        weight = busy == model.nodes["busy"]  # a sample says little of a node whose cells have changed since
        seen, expected, prior = (weight * seen).sum(axis=0), (weight * expected).sum(axis=0), settings.prior_packets
        scale = float((1 + seen.sum()) / (1 + expected.sum()))
        model.nodes["correction"] = (prior + seen) / (prior / scale + expected)
        model.set_cells(candidate.cells)

        predicted = Prediction(model).figures()
        candidate = self._shrunk(candidate, predicted, packets / model.packets)
        figures = candidate.figures
        allowed = np.divide(figures, candidate.violations(model.goal, aims), out=aims.copy(), where=figures > 0)
        limits = allowed * np.divide(predicted, figures, out=np.ones(len(aims)), where=figures > 0).clip(1e-200)
        # Of all traffic, the loss that the model does not explain stays, whatever the cells. Other errors are factors.
        limits[0] = max(allowed[0] - (figures[0] - predicted[0]), LEAST_ROOM * allowed[0])
        return candidate, limits

    def _shrunk(self, candidate: Candidate, predicted: Floats, frames: float) -> Candidate:
        """A flow's few losses are weighed against the model's word, which says little of a deadline."""
        site, figures = self._model.site, candidate.figures.copy()
        flows = [each.flows[0] for each in self._model.goal.constraints if each.flows]
        for place, (flow, given_up) in enumerate(zip(flows, Prediction(self._model).given_up(), strict=True), 1):
            seen, expected = (each[place] * frames * site.packets[flow] for each in (figures, predicted))
            uncertain = max(LEAST_ROOM, 1 - given_up / max(predicted[place], 1e-200))
            prior = float(seen == 0) if site.routed.flows[flow].deadline_s else self._settings.flow_prior_packets
            # A model that expects next to nothing has no say against a loss.
            prior = min(prior / uncertain**2, max(1, expected**2 / 10))
            figures[place] = predicted[place] * (prior + seen) / max(prior + expected, 1e-200)
        margins = np.divide(
            candidate.confirmable, candidate.figures, out=np.ones(len(figures)), where=candidate.figures > 0
        )
        return replace(candidate, figures=figures, confirmable=figures * margins)

    def first_limits(self, aims: Floats) -> Floats:
        """Before any simulation."""
        limits = aims.copy()
        limits[0] = max(aims[0] - self._unavoidable.sum(), LEAST_ROOM * aims[0])
        return limits
