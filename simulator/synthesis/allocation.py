"""The cheapest cells on fixed routes that the queue model expects to be within some limits.

This is marginal analysis (Fox, Management Science 13, 1966): cells go where they gain most for their price. It is a
heuristic here, since a link's cells also change what the next link loses.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simulator.arrays import Flags, Floats, Ints
from simulator.synthesis.model import Model
from simulator.synthesis.targets import Prediction

LINKS_FOR_EACH_STEP = 100
"""A large site gains or loses one cell at a time for each so many of its links."""

LEAST_GAIN = 1e-4
"""A cell that lowers the violation by a smaller share of it is not worth having."""

LEAST_OF_BEST_GAIN = 0.5
"""Of cells that are added in one step, each gains at least this share of what the best does."""

NORM = 6
"""Violations are joined by this norm, a smooth maximum, so that a cell which helps several is worth more."""


class Cut(NamedTuple):
    """These ``links`` may have at ``most`` so many cells together."""

    links: Flags
    most: int


def allocate(model: Model, limits: Floats, cuts: Sequence[Cut] = ()) -> float:
    """Add cells until the ``model`` is within ``limits``, or no more help. Then take back all that it can spare.

    Return the *violation*: the largest of its figures as a share of its limit, so at most 1 if it succeeds. If its
    cells already need more slots than some radio has, they stay as they are and the violation is infinite.
    """
    if model.crowding():
        return math.inf
    allocation = _Allocation(model, limits)
    while allocation.violations().max() > 1 and allocation.add(cuts):
        pass
    while allocation.remove_spare():
        pass
    return float(allocation.violations().max())


class _Allocation:
    def __init__(self, model: Model, limits: Floats) -> None:
        self._model = model
        self._limits = limits
        self._prediction = Prediction(model)
        self._used = model.used
        self._at_a_time = 1 + len(self._used) // LINKS_FOR_EACH_STEP
        self._did_harm = np.zeros(len(model.links), bool)  # by link: whether one more cell raised the violation

    def violations(self) -> Floats:
        """Return each constraint's figure as a share of its limit."""
        return self._prediction.figures() / self._limits

    def add(self, cuts: Sequence[Cut]) -> bool:
        """Add cells where they help most for their price, at most one at any node. Return whether to go on."""
        violations = self.violations()
        is_violated = violations > 1
        before = _joined(violations[is_violated])
        links = self._links_with_room(cuts)
        step = self._model.after_step(links, 1)
        after = self._prediction.after_step(links, step) / self._limits
        gain = before - _joined(after[:, is_violated])

        helpful = np.flatnonzero(gain > LEAST_GAIN * before)
        if not len(helpful):
            return False
        by_worth = helpful[(-gain[helpful] / step["price"][helpful]).argsort(kind="stable")]
        best = by_worth[: 1 if cuts else self._at_a_time]  # several at once could overrun a cut
        best = best[gain[best] >= LEAST_OF_BEST_GAIN * gain[best[0]]]
        chosen = self._without_shared_nodes(links[best])
        self._step(chosen, 1)

        # More cells also pass on larger bursts, which the next queue may lose more of than this one is spared.
        has_helped = _joined(self.violations()[is_violated]) < before
        if not has_helped:
            self._step(chosen, -1)
            self._did_harm[chosen] = True
        return True

    def remove_spare(self) -> bool:
        """Take away cells without which the model stays within its limits, those that are missed least first.

        Return whether there were any.
        """
        links = np.flatnonzero(self._model.cells > self._model.fewest_cells())
        step = self._model.after_step(links, -1)
        after = self._prediction.after_step(links, step) / self._limits
        harm = _joined(after) - _joined(self.violations())
        order = (harm / step["price"]).argsort(kind="stable")
        is_spare = after.max(axis=1) <= 1
        spare = links[order[is_spare[order]]]
        if not len(spare):
            return False
        # Cells that can each be spared may not all be.
        for chosen in (spare[: self._at_a_time], spare[:1]):
            self._step(chosen, -1)
            if self.violations().max() <= 1:
                return True
            self._step(chosen, 1)
        return False

    def _links_with_room(self, cuts: Sequence[Cut]) -> Ints:
        """Return the links in use at whose ends both radios have a slot left, and which nothing holds back."""
        model = self._model
        has_slot = model.nodes["busy"] < model.site.usable_slots
        has_room = has_slot[model.links["sender"]] & has_slot[model.links["receiver"]] & ~self._did_harm
        for cut in cuts:
            if model.cells @ cut.links >= cut.most:
                has_room &= ~cut.links
        links: Ints = self._used[has_room[self._used]]
        return links

    def _without_shared_nodes(self, links: Ints) -> Ints:
        """Return those of the ``links`` that share no node with an earlier one, whose gains therefore add up."""
        chosen = []
        taken: set[str] = set()
        for link in links.tolist():
            ends = self._model.site.ends[link]
            if taken.isdisjoint(ends):
                chosen.append(link)
                taken.update(ends)
        return np.array(chosen, np.int64)

    def _step(self, links: Ints, step: int) -> None:
        cells = self._model.cells
        cells[links] += step
        self._model.set_cells(cells)


def _joined(violations: Floats) -> Floats:
    """Return the norm of each row of ``violations``. They are clipped so that their powers stay finite."""
    result: Floats = np.linalg.norm(violations.clip(max=1e40), NORM, axis=-1)
    return result
