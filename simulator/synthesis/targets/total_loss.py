"""The limit on the loss of all traffic, as the search sees it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from simulator.arrays import Floats, Ints, Records
from simulator.estimation import causes
from simulator.estimation.confirmation import Confirmation
from simulator.estimation.constraints.total_loss import TotalLoss
from simulator.results.design import DesignRow
from simulator.synthesis.diagnosis import WORTH_NAMING, Diagnosis
from simulator.synthesis.floors import Floor, LossFloors, byte_shares, lost_at_sources
from simulator.synthesis.goal import Goal
from simulator.synthesis.model import Model
from simulator.synthesis.settings import DesignSettings
from simulator.synthesis.targets.base import Penalties, Predictor, Target
from simulator.units import format_percent

LEAST_ROOM = 0.02
"""Whatever the model cannot explain, it may lose this share of what is allowed."""


class TotalLossTarget(Target[TotalLoss]):
    """Loss that the model does not explain stays whatever the cells, so its error is a difference and no factor."""

    def floors(self) -> list[Floor]:
        return [LossFloors(self.site, self.goal).floor(byte_shares(self.site), self.goal.loss)]

    def aim_share(self, settings: DesignSettings) -> float:
        return settings.loss_aim

    def predictor(self, model: Model) -> Predictor:
        return _Predictor(model)

    def penalties(self, cells: Floats, limits: Floats, settings: DesignSettings) -> Penalties:
        shares = self.site.packets / self.site.packets.sum()
        return Penalties(loss=shares * cells / limits, delay=np.zeros(len(shares)))

    def first_model_limits(self, aims: Floats) -> Floats:
        unexplained = lost_at_sources(self.site, self.goal, byte_shares(self.site)).sum()
        return _less(aims, unexplained)

    def model_limits(self, allowed: Floats, figures: Floats, predicted: Floats) -> Floats:
        return _less(allowed, figures - predicted)

    def why_missed(self, constraint: TotalLoss, aim: float, diagnosis: Diagnosis) -> str:
        sample = diagnosis.sample
        loss = sample.loss.ratio
        if not loss > aim:
            return (
                f"The loss came down to about {format_percent(np.nan_to_num(loss))}, but it varies too much from run "
                "to run to be confirmed. Raise --budget or the capacity."
            )
        given_up = causes.given_up(sample)
        overflow = causes.overflow(sample)
        found = [(given_up.share, diagnosis.retries(given_up)), (overflow.share, diagnosis.full_queues(overflow))]
        return " ".join(text for share, text in sorted(found, reverse=True) if share >= WORTH_NAMING * loss)

    def with_figures(self, row: DesignRow, verdict: Confirmation) -> DesignRow:
        return replace(row, loss_ratio=verdict.loss.value, loss_upper_ratio=verdict.loss.upper)

    def with_nearest(self, row: DesignRow, asked: Goal) -> DesignRow:
        return replace(row, nearest_loss_ratio=self.goal.loss)


class _Predictor:
    def __init__(self, model: Model) -> None:
        self._model = model

    def figures(self) -> Floats:
        return np.array([self._model.loss()])

    def after_step(self, links: Ints, after: Records) -> Floats:
        losses: Floats = self._model.loss() + after["overflow"] / self._model.packets
        return losses[:, None]


def _less(allowed: Floats, unexplained: Floats | float) -> Floats:
    """Return what is left for the model of the ``allowed`` loss."""
    return np.maximum(allowed - unexplained, LEAST_ROOM * allowed)
