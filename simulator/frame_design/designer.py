"""The steps of a design: plan the baselines, search on from the better one, and run all three on fresh seeds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from simulator.frame_design.baselines import largest_headroom, plan_baseline, plannings
from simulator.frame_design.scoring import Score, Scorer
from simulator.frame_design.search import FrameSearch
from simulator.frame_design.settings import FrameDesignSettings
from simulator.frames.check import check_frame
from simulator.frames.model import Frame, Transfer
from simulator.frames.unbalanced import with_transfers
from simulator.network.build import RoutedTraffic
from simulator.parallel.tasks import Pool
from simulator.progress import Progress, part
from simulator.results.frame_design import BEST_POLICY, LARGEST_HEADROOM, SEARCHED

Remembered = Callable[[str, Callable[[], Any]], Any]
"""Gives the plain data that a step of this name returned before an interruption, or else takes the step now."""

# The shares of the work at which the baselines are planned, and at which the search ends.
BASELINES_END = 0.35
SEARCH_END = 0.85


class Candidate(NamedTuple):
    """A ``frame`` that the design may save. ``name`` says where it comes from."""

    name: str
    frame: Frame
    policy: str = ""
    headroom: Fraction | None = None


class Contest(NamedTuple):
    """The ``candidates``, of which the searched one is the last, with their ``scores`` on the same fresh ``seeds``."""

    candidates: list[Candidate]
    scores: list[Score]
    seeds: list[int]


class FrameDesigner:
    """Designs a frame for the ``routed`` traffic. ``stated`` is the scenario's own frame, if that fits."""

    def __init__(self, routed: RoutedTraffic, stated: Frame | None, settings: FrameDesignSettings) -> None:
        self._routed = routed
        self._spec = routed.scenario.spec
        self._settings = settings
        headroom, roomiest = largest_headroom(routed, settings.most_headroom_transfers)
        self._unordered = [] if stated is None else [Candidate(BEST_POLICY, stated)]
        self._unordered.append(Candidate(LARGEST_HEADROOM, roomiest, headroom=headroom))
        self.network = routed.network(roomiest)

    def contest(self, pool: Pool, scorer: Scorer, remembered: Remembered, progress: Progress) -> Contest:
        """Take all the steps."""
        baselines = []
        peaks_bytes = []
        for number, unordered in enumerate(self._unordered):
            share = BASELINES_END / len(self._unordered)
            told = partial(part(progress, number * share, (number + 1) * share), "trying the policies")
            best = remembered(unordered.name, partial(self._best_policy, pool, scorer, unordered, told))
            baselines.append(unordered._replace(frame=self._restored(best["frame"]), policy=best["policy"]))
            peaks_bytes.append(best["peak_bytes"])

        start = baselines[peaks_bytes.index(min(peaks_bytes))].frame
        searched = self._searched(start, min(peaks_bytes), remembered, part(progress, BASELINES_END, SEARCH_END))
        candidates = [*baselines, Candidate(SEARCHED, searched)]

        seeds = scorer.seeds("fresh", self._settings.fresh_seeds, self._settings.events_a_frame_scored)
        told = partial(part(progress, SEARCH_END, 1), "running fresh seeds")
        scores = remembered("scores", partial(scorer.scores, [each.frame for each in candidates], seeds, told))
        return Contest(candidates, [Score(*score) for score in scores], seeds)

    def _best_policy(
        self, pool: Pool, scorer: Scorer, unordered: Candidate, progress: Callable[[float], object]
    ) -> dict[str, Any]:
        """As plain data: the policy under which a frame needs least memory on a few seeds, its frame and its peak."""
        settings = self._settings
        tasks = list(plannings(unordered.frame, self._spec.seed, float(self._spec.effort)))
        progress(0)
        frames = pool.map(plan_baseline, tasks)
        seeds = scorer.seeds("screening", settings.screening_seeds, settings.events_a_frame_scored / len(tasks))
        scores = scorer.scores(frames, seeds, lambda share: progress(0.7 + 0.3 * share))  # planning takes the most
        best = min(range(len(tasks)), key=lambda index: scores[index].mean_peak_bytes)
        return {"policy": tasks[best].policy, "frame": _plain(frames[best]), "peak_bytes": scores[best].mean_peak_bytes}

    def _searched(self, start: Frame, peak_bytes: float, remembered: Remembered, progress: Progress) -> Frame:
        search = FrameSearch(replace(self.network, frame=start), self._spec, max(1, peak_bytes), self._settings)

        def one_round(frame: Frame, number: int) -> list[Any]:
            told = part(progress, number / self._settings.rounds, (number + 1) / self._settings.rounds)
            return _plain(search.improved(frame, number, partial(told, "searching")))

        frame = search.start()
        for number in range(self._settings.rounds):
            frame = self._restored(remembered(f"round {number}", partial(one_round, frame, number)))
        check_frame(frame)
        return frame

    def _restored(self, plain: list[Any]) -> Frame:
        transfers, slot_of, channel_of = plain
        return with_transfers(self._routed.blank, map(Transfer._make, transfers), slot_of, channel_of)


def _plain(frame: Frame) -> list[Any]:
    return [frame.transfers, frame.slot_of, frame.channel_of]
