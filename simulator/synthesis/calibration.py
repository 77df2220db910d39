"""Correcting the queue model by what simulations of its proposals lost."""

from __future__ import annotations

import numpy as np

from simulator.arrays import Floats, Ints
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
        self._seen: list[tuple[Ints, Floats, Floats]] = []  # by node: its cells, and the packets dropped and expected

    def limits_after(self, candidate: Candidate, aims: Floats) -> Floats:
        """Give the model the candidate's routes and cells, and learn from its sample.

        Return what the model may then predict, for a simulation to meet the aims and be confirmed.
        """
        model, sample, settings = self._model, candidate.sample, self._settings
        model.set_routes(candidate.routes)
        model.set_cells(candidate.cells)
        packets = max(1.0, model.packets * sample.runs * (sample.length.frames - sample.length.warmup))
        dropped = sample.by_node("dropped_full_bytes")
        shares = np.array([dropped.get(name, 0) for name in model.site.names]) / max(1, sample.loss.total)
        seen, expected = (shares - self._unavoidable).clip(0), model.overflow() / model.nodes["correction"]
        self._seen.append((model.nodes["busy"].copy(), seen * packets, expected * packets))

        busy, seen, expected = map(np.array, zip(*self._seen, strict=True))
        weight = busy == busy[-1]  # a sample says little of a node whose cells have changed since
        seen, expected, prior = (weight * seen).sum(axis=0), (weight * expected).sum(axis=0), settings.prior_packets
        scale = float((1 + seen.sum()) / (1 + expected.sum()))
        model.nodes["correction"] = (prior + seen) / (prior / scale + expected)
        model.set_cells(candidate.cells)

        figures, predicted = candidate.figures, Prediction(model).figures()
        allowed = np.divide(figures, candidate.violations(model.goal, aims), out=aims.copy(), where=figures > 0)
        # Loss that the model does not explain stays, whatever the cells. Its error in latency is a factor.
        in_proportion = allowed * predicted / np.where(figures > 0, figures, predicted).clip(1e-300)
        is_loss = [each.figure == "loss" for each in model.goal.constraints]
        return np.where(is_loss, np.maximum(allowed - (figures - predicted), LEAST_ROOM * allowed), in_proportion)

    def first_limits(self, aims: Floats) -> Floats:
        """Before any simulation."""
        limits = aims.copy()
        limits[0] = max(aims[0] - self._unavoidable.sum(), LEAST_ROOM * aims[0])
        return limits
