"""The figures that a goal's constraints limit, as the queue model predicts them."""

from __future__ import annotations

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.synthesis.latency import Latency
from simulator.synthesis.model import Model


class Prediction:
    """For the routes that the model has now, with whichever cells it has. Arrays go by the goal's constraints."""

    def __init__(self, model: Model) -> None:
        self._model, self._frame_s = model, float(model.site.routed.frame_s)
        self._latency = Latency(model) if model.goal.latency_s else None

    def figures(self) -> Floats:
        latency = [self._latency.percentile() * self._frame_s] if self._latency else []
        return np.array([self._model.loss(), *latency])

    def after_step(self, links: Ints, step: int) -> Floats:
        """A row of figures for each of ``links``, if it alone had ``step`` more cells."""
        change, sojourns = self._model.after_step(links, step)
        latency = [self._latency.after_step(links, sojourns) * self._frame_s] if self._latency else []
        return np.column_stack([(self._model.loss() + change).clip(0), *latency])
