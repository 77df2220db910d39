"""The limit on the 99th percentile of latency, as the search sees it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from simulator.arrays import Floats, Ints, Records
from simulator.estimation.bounds import RISK
from simulator.estimation.confirmation import Confirmation
from simulator.estimation.constraints.latency import LATE, Latency
from simulator.results.design import DesignRow
from simulator.synthesis.best_paths import fewest_hops
from simulator.synthesis.diagnosis import Diagnosis
from simulator.synthesis.floors import Floor
from simulator.synthesis.goal import Goal
from simulator.synthesis.model import Model
from simulator.synthesis.settings import DesignSettings
from simulator.synthesis.targets.base import Penalties, Predictor, Target, TimeLimit, damped
from simulator.synthesis.targets.delays import SCATTER, share_later_than
from simulator.units import format_time

NEWTON_STEPS = 20
CLOSE_ENOUGH = 1e-4


class LatencyTarget(Target[Latency]):
    """A goal has at most one such constraint."""

    @property
    def limit_s(self) -> float:
        (constraint,) = self.constraints
        return constraint.limit

    def floors(self) -> list[Floor]:
        """Each hop takes a slot. A schedule may spend its loss on the farthest messages, which then do not count."""
        site = self.site
        paths = fewest_hops(site)
        if paths is None:
            return [Floor()]
        hops = np.array([len(path) for path in paths])
        messages = site.offered.messages
        smallest_bytes = np.array([flow.sizes.min_bytes if flow.sizes else 1 for flow in site.routed.flows])
        lost_bytes = self.goal.loss * site.offered.size_bytes.sum()

        def too_many_remain(least_hops: int) -> bool:
            is_far = hops >= least_hops
            remaining = messages[is_far].sum() - lost_bytes / smallest_bytes[is_far].min()
            return bool(remaining > LATE * messages.sum())

        least_hops = max(filter(too_many_remain, set(hops.tolist())), default=int(hops.min()))
        least_s = float(least_hops * site.routed.scenario.spec.frame.slot)
        reason = (
            f"Over 1% of the messages have {least_hops} or more hops to go, each of which takes a slot: "
            f"{format_time(least_s)} in all. Shorten frame.slot, or add a sink."
        )
        return [Floor(least_s, reason)]

    def aim_share(self, settings: DesignSettings) -> float:
        return settings.latency_aim

    def predictor(self, model: Model) -> Predictor:
        return _Predictor(model)

    def penalties(self, cells: Floats, limits: Floats, settings: DesignSettings) -> Penalties:
        shares = self.site.packets / self.site.packets.sum()
        limit_frames = limits / float(self.site.routed.frame_s)
        return Penalties(loss=np.zeros(len(shares)), delay=settings.latency_weight * shares * cells / limit_frames**2)

    def penalty_steps(self, violations: Floats, settings: DesignSettings) -> Floats:
        return damped(violations**settings.latency_response, settings.penalty_damping, settings)

    def time_limits(self) -> list[TimeLimit]:
        return [TimeLimit(flow, self.limit_s, LATE) for flow in range(len(self.site.packets))]

    def why_missed(self, constraint: Latency, aim: float, diagnosis: Diagnosis) -> str:
        latency_s = constraint.estimate(diagnosis.sample, RISK).value
        reached = f"The 99th percentile of latency came down to about {format_time(latency_s)}."
        return " ".join(filter(None, [reached, diagnosis.no_more_cells(), "Shorten frame.slot, or add a sink."]))

    def with_figures(self, row: DesignRow, verdict: Confirmation) -> DesignRow:
        (constraint,) = self.constraints
        return replace(row, latency_p99_upper_s=verdict.estimates[constraint].upper)

    def with_nearest(self, row: DesignRow, asked: Goal) -> DesignRow:
        return replace(row, nearest_latency_s=self.limit_s)


class _Predictor:
    """A flow's latency has the mean and the variance of the times in the queues on its path. Times are in frames."""

    def __init__(self, model: Model) -> None:
        paths = list(model.site.paths(model.routes))
        self._model = model
        self._frame_s = float(model.site.routed.frame_s)
        self._share = model.site.packets / model.packets
        # For each hop of each flow:
        self._flow = np.repeat(np.arange(len(paths)), [len(path) for path in paths])
        self._link = np.concatenate(paths)

    def figures(self) -> Floats:
        return np.array([self._percentile() * self._frame_s])

    def after_step(self, links: Ints, after: Records) -> Floats:
        time = self._percentile()
        mean, squares = self._moments()
        deviation = _deviation(squares)
        late = self._share * share_later_than(time, mean, deviation)

        # What each hop's flow would deliver late if only that hop had its new time.
        sojourns = self._model.links["sojourn"].copy()
        old = sojourns[self._link]
        sojourns[links] = after["sojourn"]
        new = sojourns[self._link]
        flow = self._flow
        new_deviation = _deviation(squares[flow] + new**2 - old**2)
        new_late = self._share[flow] * share_later_than(time, mean[flow] + new - old, new_deviation)
        growth = np.bincount(self._link, new_late - late[flow], len(sojourns))[links] / late.sum()

        # One step of Newton's method, which is trusted only down to a tenth of the late messages.
        times: Floats = time + _time_to_fall(late, deviation) * np.log1p(growth.clip(-0.9))
        return times[:, None] * self._frame_s

    def _percentile(self) -> float:
        """Return the 99th percentile. The logarithm of the late share is convex, so Newton's steps rise to it."""
        mean, squares = self._moments()
        deviation = _deviation(squares)
        time = 0.0
        for _ in range(NEWTON_STEPS):
            late = self._share * share_later_than(time, mean, deviation)
            step = float(np.log(late.sum() / LATE)) * _time_to_fall(late, deviation)
            time += step
            if abs(step) < CLOSE_ENOUGH * time:
                break
        return time

    def _moments(self) -> tuple[Floats, Floats]:
        """Return for each flow the sum of the mean times in its queues, and the sum of their squares."""
        sojourn = self._model.links["sojourn"][self._link]
        return np.bincount(self._flow, sojourn).astype(float), np.bincount(self._flow, sojourn**2).astype(float)


def _deviation(squares: Floats) -> Floats:
    deviation: Floats = SCATTER * np.sqrt(squares.clip(0))
    return deviation


def _time_to_fall(late: Floats, deviation: Floats) -> float:
    """Return the time in which the sum of the flows' ``late`` shares falls by a factor of e."""
    return float(late.sum() / (late / deviation).sum())
