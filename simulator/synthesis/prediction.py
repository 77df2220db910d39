"""The figures that a goal's constraints limit, as the queue model predicts them."""

from __future__ import annotations

import numpy as np

from simulator.arrays import Floats, Ints, Records
from simulator.synthesis.latency import SCATTER, Latency, tail
from simulator.synthesis.model import Model


class Prediction:
    """For the routes that the model has now, with whichever cells it has. Arrays go by the goal's constraints.

    A flow loses the sum of the shares that its links lose. Its latency has an exponential tail, as theirs have.
    """

    def __init__(self, model: Model) -> None:
        self._model, self._frame_s, site = model, float(model.site.routed.frame_s), model.site
        self._latency = Latency(model) if model.goal.latency_s else None
        flows = [each.flows[0] for each in model.goal.constraints if each.flows]
        paths = list(site.paths(model.routes)) if flows else []
        # Each step of each such flow: the place of its constraint among theirs, and its link.
        self._place = np.repeat(np.arange(len(flows)), [len(paths[flow]) for flow in flows])
        self._link = np.array([link for flow in flows for link in paths[flow]], np.int64)
        self._deadline = np.array(
            [float(site.routed.flows[flow].deadline_s or np.inf) / self._frame_s for flow in flows]
        )

    def figures(self) -> Floats:
        lost, mean, squares = self._sums()
        latency = [self._latency.percentile() * self._frame_s] if self._latency else []
        return np.concatenate(([self._model.loss()], lost + tail(self._deadline, mean, squares), latency))

    def given_up(self) -> Floats:
        """By flow with a target, the share that retries lose. That is a formula, where overflow is an approximation."""
        table = self._model.links[self._link]
        return np.bincount(self._place, table["lost"] / table["load"].clip(1e-300), len(self._deadline)).astype(float)

    def after_step(self, links: Ints, after: Records) -> Floats:
        """A row of figures for each of ``links``, if it alone were as it is ``after`` a step."""
        model, table = self._model, self._model.links
        figures = np.tile(self.figures(), (len(links), 1))
        figures[:, 0] += after["overflow"] / model.packets
        if self._latency:
            figures[:, -1] = self._latency.after_step(links, after["sojourn"]) * self._frame_s
        row_of = np.full(len(table), -1)
        row_of[links] = np.arange(len(links))
        is_changed = row_of[self._link] >= 0
        place, link = self._place[is_changed], self._link[is_changed]
        new, (lost, mean, squares) = after[row_of[link]], (each[place] for each in self._sums())
        mean += new["sojourn"] - table["sojourn"][link]
        squares += (new["tail"] ** 2 - table["tail"][link] ** 2) / SCATTER**2
        figures[row_of[link], 1 + place] = (
            lost + new["overflow"] / table["load"][link] + tail(self._deadline[place], mean, squares)
        )
        return figures.clip(0)

    def _sums(self) -> list[Floats]:
        """Over each flow's links: the shares lost, the mean times, and the squares by which `tail` goes."""
        table, link = self._model.links, self._link
        by_step = self._model.drop_shares()[link], table["sojourn"][link], (table["tail"][link] / SCATTER) ** 2
        return [np.bincount(self._place, each, len(self._deadline)).astype(float) for each in by_step]
