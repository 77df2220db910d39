"""The cheapest cells on fixed routes that the queue model expects to be within some limits.

This is marginal analysis (Fox, Management Science 13, 1966): cells go where they gain most for their price. It is a
heuristic here, since a link's cells also change what the next link loses.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simulator.arrays import Flags, Floats, Ints
from simulator.synthesis.model import Model
from simulator.synthesis.prediction import Prediction

LINKS_FOR_EACH_STEP = 100
"""A large site gains or loses one cell at a time for each so many of its links."""

LEAST_GAIN = 1e-4
"""A cell that lowers the violation by a smaller share of it is not worth having."""

NORM = 6
"""Violations are joined by this norm, a smooth maximum, so that a cell which helps several is worth more."""


class Cut(NamedTuple):
    """These ``links`` may have at ``most`` so many cells together."""

    links: Flags
    most: int


def allocate(model: Model, limits: Floats, cuts: Sequence[Cut] = ()) -> float:
    """Add cells until the model is within ``limits``, or no more help. Then take back all that it can spare.

    Return the *violation*: the largest of its figures as a share of its limit, so at most 1 if it succeeds.
    """
    cells = _Allocation(model, limits)
    while cells.violations().max() > 1 and cells.add(cuts):
        pass
    while cells.remove_spare():
        pass
    return float(cells.violations().max())


class _Allocation:
    def __init__(self, model: Model, limits: Floats) -> None:
        self._model, self._limits, self._prediction, self._used = model, limits, Prediction(model), model.used
        self._at_a_time = 1 + len(self._used) // LINKS_FOR_EACH_STEP

    def violations(self) -> Floats:
        return self._prediction.figures() / self._limits

    def add(self, cuts: Sequence[Cut]) -> bool:
        """Add cells where they help most for their price, at most one at any node."""
        model, violations = self._model, self.violations()
        before, counted = _joined(violations[violations > 1]), violations > 1
        ends = np.array([model.links[end][self._used] for end in ("sender", "receiver")])
        links = self._used[(model.nodes["busy"][ends] < model.site.usable_slots).all(axis=0)]
        for cut in cuts:
            links = links[~cut.links[links]] if model.cells @ cut.links >= cut.most else links
        step = model.after_step(links, 1)
        gain = before - _joined((self._prediction.after_step(links, step) / self._limits)[:, counted])
        links, gain, price = (each[gain > LEAST_GAIN * before] for each in (links, gain, step["price"]))
        best = (-gain / price).argsort(kind="stable")[: 1 if cuts else self._at_a_time]
        chosen: list[int] = []
        taken: set[int] = set()
        for link in links[best[2 * gain[best] >= gain[best[:1]]]].tolist():
            if taken.isdisjoint(nodes := model.links[["sender", "receiver"]][link].item()):
                chosen.append(link)
                taken.update(nodes)
        self._step(np.array(chosen, np.int64), 1)
        return bool(chosen)

    def remove_spare(self) -> bool:
        """Take away cells without which the model stays within its limits, those that are missed least first."""
        links = np.flatnonzero(self._model.cells > self._model.fewest_cells())
        step = self._model.after_step(links, -1)
        after = self._prediction.after_step(links, step) / self._limits
        order = ((_joined(after) - _joined(self.violations())) / step["price"]).argsort(kind="stable")
        spare = links[order][after.max(axis=1)[order] <= 1]
        for chosen in (spare[: self._at_a_time], spare[:1]) if len(spare) else ():
            self._step(chosen, -1)
            if self.violations().max() <= 1:
                return True
            self._step(chosen, 1)
        return False

    def _step(self, links: Ints, step: int) -> None:
        cells = self._model.cells
        cells[links] += step
        self._model.set_cells(cells)


def _joined(violations: Floats) -> Floats:
    result: Floats = np.linalg.norm(violations.clip(max=1e40), NORM, axis=-1)
    return result
