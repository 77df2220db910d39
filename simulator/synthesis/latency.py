"""Estimates of latency from the queue model's sojourns, for a simulation to scale."""

from __future__ import annotations

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.estimation.constraints import LATE
from simulator.synthesis.model import Model

SCATTER = 0.8
"""The standard deviation of the time in a queue, over its mean."""

NEWTON_STEPS = 20


class Latency:
    """For the routes that the model has now. Each flow's latency has the mean and the variance of the sojourns on its
    path, and an exponential tail. Times are in frames."""

    def __init__(self, model: Model) -> None:
        paths = list(model.site.paths(model.routes))
        self._model, self._share = model, model.site.packets / model.packets
        self._flow, self._link = np.repeat(np.arange(len(paths)), list(map(len, paths))), np.concatenate(paths)

    def percentile(self) -> float:
        mean, squares = self._moments()
        time, deviation = 0.0, SCATTER * np.sqrt(squares)
        for _ in range(NEWTON_STEPS):  # on the logarithm, which is convex, so the steps rise to the root
            late = self._share * tail(time, mean, squares)
            step = float(np.log(late.sum() / LATE) * late.sum() / (late / deviation).sum())
            time += step
            if abs(step) < 1e-4 * time:
                break
        return time

    def after_step(self, links: Ints, sojourns: Floats) -> Floats:
        """The percentile if each of ``links`` alone had its one of ``sojourns``."""
        time, (mean, squares) = self.percentile(), self._moments()
        before = self._model.links["sojourn"]
        after = before.copy()
        after[links] = sojourns
        flow, old, new = self._flow, before[self._link], after[self._link]
        late = self._share * tail(time, mean, squares)
        changed = self._share[flow] * tail(time, mean[flow] + new - old, squares[flow] + new**2 - old**2) - late[flow]
        growth = np.bincount(self._link, changed, len(before))[links] / late.sum()
        scale = late.sum() / (late / (SCATTER * np.sqrt(squares))).sum()
        result: Floats = time + scale * np.log1p(growth.clip(-0.9))
        return result

    def _moments(self) -> tuple[Floats, Floats]:
        sojourn = self._model.links["sojourn"][self._link]
        return np.bincount(self._flow, sojourn).astype(float), np.bincount(self._flow, sojourn**2).astype(float)


def tail(time: float | Floats, mean: Floats, squares: Floats) -> Floats:
    """The share that takes longer than ``time``. Far below the mean it rises past 1, which keeps a slope to follow."""
    exponent = (mean - time) / (SCATTER * np.sqrt(squares.clip(1e-18))) - 1
    late: Floats = np.exp(exponent.clip(-200, 60))
    return late
