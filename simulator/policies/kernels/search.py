"""The policy ``best``: anneal for the largest peak, then for the sum of peaks, until the bounds or the budget end it.

The constants were chosen by trial on gateway and many-destination meshes.
"""

import copy
from collections.abc import Iterator

import numpy as np

from simulator.arrays import Ints
from simulator.compiling import runnable
from simulator.frames.bounds import cost_bounds
from simulator.frames.model import Frame
from simulator.policies.kernels.annealing import anneal
from simulator.policies.kernels.problem import Placement, Problem, per_node
from simulator.policies.kernels.random_state import new_random_state
from simulator.policies.kernels.reinsertion import place_by_insertion
from simulator.policies.kernels.slot_table import new_table
from simulator.policies.kernels.thresholds import place_by_thresholds
from simulator.policies.kernels.timeline import Timeline, lowest, new_timeline, node_peaks, score

FULL_STEPS = 480_000_000  # the budget at effort 1, before `_default_steps` trims it
FOCUS = 0.85  # the share of moves that start near an event that is too high
ROUNDS = 100  # the temperatures in a run of annealing

LONGEST_ROUND = 10_000_000
"""Steps between returns to Python, which is where Ctrl-C takes effect."""

STEPS_TO_REBUILD = 12_000
"""Steps per event in which annealing can rebuild an order that it has melted. A shorter run starts cooler."""

LIGHTEST, HEAVIEST, FORBIDDEN = 2.5, 1000.0, 1e4
"""Weights of a byte above the ceiling, against 1 for a byte above the target."""


def place_by_search(
    frame: Frame, effort: float, problem: Problem, shuffled: Placement, rng: np.random.Generator
) -> Placement:
    """Search on from the better of ``approx`` and ``iss``, which get the same random numbers as when run alone."""
    starts = [place(problem, shuffled, copy.deepcopy(rng)) for place in (place_by_thresholds, place_by_insertion)]
    bounds = per_node(frame, cost_bounds(frame, most_searches=50))
    search = FrameSearch(problem, lowest(problem, starts), bounds, rng)
    budget = int(effort * _default_steps(len(problem.stream)))
    # Short runs come first because they are often enough to reach the bounds.
    for share in (0.03, 0.15, 0.6):
        search.lower_largest(int(share * budget))
    for share in (0.1, 1.0):
        search.lower_sum(int(share * (budget - search.steps)))
    return search.placement


def _default_steps(transfers: int) -> int:
    """Small frames have few orders to try. Large ones spend their time on the start and on cache misses."""
    return min(2500 * transfers**2, int(FULL_STEPS / (1 + transfers / 9000)))


class FrameSearch:
    """The best placement so far, with its ``score``. Each run of annealing starts from it."""

    def __init__(self, problem: Problem, start: Placement, bounds: Ints, rng: np.random.Generator) -> None:
        self.problem, self.bounds, self.random = problem, bounds, new_random_state(rng)
        self.placement, self.score = start, score(node_peaks(new_timeline(problem, start)))
        self.steps = 0
        sizes = problem.cost[1::2].astype(float)
        self.typical_bytes = float((sizes**2).sum() / sizes.sum())  # the size of the transfer that a random byte is in

    def lower_largest(self, steps: int) -> None:
        """Press every node under a ceiling just below this run's record, and hardest those that keep exceeding it."""
        bound = int(self.bounds.max())
        if self.score[0] == bound:
            return
        timeline = new_timeline(self.problem, self.placement)
        nodes = timeline.nodes
        record = self.score[0]
        for done, peaks in enumerate(self._rounds(timeline, steps, hottest=8.0, coldest=0.4)):
            if self.score[0] == bound:
                return
            # The record starts afresh once the order has melted. Held to an earlier run's, all weights would soar.
            record = int(peaks.max()) if done == 1 else min(record, int(peaks.max()))
            ceiling = max(bound, record * 19 // 20)
            nodes["ceiling"] = nodes["alarm"] = ceiling
            nodes["target"] = np.maximum(self.bounds, ceiling * 3 // 5)
            nodes["weight"] = np.clip(nodes["weight"] * np.where(peaks > ceiling, 1.05, 0.975), LIGHTEST, HEAVIEST)

    def lower_sum(self, steps: int) -> None:
        """Press each node a little below its present peak, towards its own bound, while the largest bars the way up."""
        least = int(self.bounds.sum())
        if self.score[1] == least:
            return
        timeline = new_timeline(self.problem, self.placement)
        nodes = timeline.nodes
        nodes["weight"] = FORBIDDEN
        for peaks in self._rounds(timeline, steps, hottest=1.0, coldest=0.03):
            if self.score[1] == least:
                return
            nodes["ceiling"] = self.score[0]
            nodes["target"] = nodes["alarm"] = np.maximum(self.bounds, peaks - 1 - peaks // 10)

    def _rounds(self, timeline: Timeline, steps: int, hottest: float, coldest: float) -> Iterator[Ints]:
        """Cool in rounds, in units of a typical transfer. Yield the peaks before each, for the caller to set aims."""
        table, events = new_table(self.problem, self.placement), len(timeline.events)
        hottest = max(coldest, hottest * min(1.0, steps / (STEPS_TO_REBUILD * events)))
        rounds = max(min(ROUNDS, steps // max(10_000, 10 * events)), steps // LONGEST_ROUND)
        peaks = node_peaks(timeline)
        for done in range(rounds):
            yield peaks
            temperature = self.typical_bytes * hottest * (coldest / hottest) ** (done / max(1, rounds - 1))
            before = int(table.steps[0])
            run = runnable(anneal, steps // rounds)
            run(self.problem, table, timeline, self.random, temperature, FOCUS, before + steps // rounds)
            self.steps += int(table.steps[0]) - before
            peaks = node_peaks(timeline)
            if score(peaks) < self.score:
                self.placement, self.score = table.placement(), score(peaks)
