"""The policy ``best``: anneal for the largest peak, then for the sum of peaks, until the bounds or the budget stop it."""

import copy
from collections.abc import Iterator

import numpy as np

from simulator.frames.bounds import lower_bounds
from simulator.frames.model import Frame
from simulator.policies.annealing import anneal
from simulator.policies.grid import new_grid
from simulator.policies.kernel import Ints, new_dice
from simulator.policies.layout import Layout, per_node
from simulator.policies.reinsertion import place_by_insertion
from simulator.policies.thresholds import place_by_thresholds
from simulator.policies.timeline import Timeline, lowest, new_timeline, node_peaks, score

FULL_STEPS = 400_000_000
ROUNDS = 100
LONGEST_ROUND = 10_000_000
"""Steps between returns to Python, which is where Ctrl-C takes effect."""

K = dict(t0=4.0, t1=0.12, s0=1.0, s1=0.03, tf=0.8, tg=0.75, cf=0.9, w=4.0, ad=1.05, warm=25000.0, pw=1.0, focus=0.7)


def place_by_search(frame: Frame, effort: float, layout: Layout, shuffled: Ints, rng: np.random.Generator) -> Ints:
    """Search on from the better of ``approx`` and ``iss``, which get the same random numbers as when run alone."""
    starts = [place(layout, shuffled, copy.deepcopy(rng)) for place in (place_by_thresholds, place_by_insertion)]
    search = Search(layout, lowest(layout, starts), per_node(frame, lower_bounds(frame, most_searches=50)), rng)
    budget = int(effort * _default_steps(len(shuffled)))
    # A short run comes first because it is often enough to reach the bound.
    for share in (0.03, 0.15, 0.57):
        search.lower_largest(int(share * budget))
    for share in (0.1, 1.0):
        search.lower_sum(int(share * (budget - search.steps)))
    return search.slot_of


def _default_steps(transfers: int) -> int:
    """Small frames have few orders to try. Large ones spend their time on the start and on cache misses."""
    return min(2500 * transfers**2, int(FULL_STEPS / (1 + transfers / 25_000)))


class Search:
    """The best placement so far, ``slot_of``, with its ``score``. Each run of annealing starts from it."""

    def __init__(self, layout: Layout, slot_of: Ints, bounds: Ints, rng: np.random.Generator) -> None:
        self.layout, self.bounds, self.dice = layout, bounds, new_dice(rng)
        self.slot_of, self.score = slot_of, score(node_peaks(new_timeline(layout, slot_of)))
        self.steps = 0
        sizes = layout.cost[1::2].astype(float)
        self.typical_bytes = float(sizes @ sizes / sizes.sum())

    def lower_largest(self, steps: int) -> None:
        """Press every node under a ceiling a little below the best peak, and hardest those that keep exceeding it."""
        bound = int(self.bounds.max())
        if self.score[0] == bound:
            return
        timeline = new_timeline(self.layout, self.slot_of)
        nodes = timeline.nodes
        nodes["weight"] = K["w"]
        for peaks in self._rounds(timeline, steps, hottest=K["t0"], coldest=K["t1"]):
            if self.score[0] == bound:
                return
            ceiling = max(bound, int(K["cf"] * self.score[0]))
            nodes["ceiling"] = nodes["alarm"] = ceiling
            nodes["target"] = np.maximum(self.bounds, int(K["tg"] * ceiling))
            nodes["weight"] = np.clip(
                nodes["weight"] * np.where(peaks > ceiling, K["ad"], K["ad"] ** -0.5), K["w"], 1000.0
            )

    def lower_sum(self, steps: int) -> None:
        """Press each node towards its own bound, while none may exceed the best peak."""
        if self.score[1] == self.bounds.sum():
            return
        timeline = new_timeline(self.layout, self.slot_of)
        nodes = timeline.nodes
        nodes["weight"] = 1e4
        for peaks in self._rounds(timeline, steps, hottest=K["s0"], coldest=K["s1"]):
            if self.score[1] == self.bounds.sum():
                return
            nodes["ceiling"] = self.score[0]
            nodes["target"] = nodes["alarm"] = np.maximum(self.bounds, (K["tf"] * peaks).astype(np.int64))

    def _rounds(self, timeline: Timeline, steps: int, hottest: float, coldest: float) -> Iterator[Ints]:
        """Cool in rounds. Before each, yield the nodes' peaks so that the caller can set their aims."""
        grid, events = new_grid(self.layout, self.slot_of), len(timeline.events)
        # A run too short to rebuild what heat destroys stays cooler.
        hottest = max(coldest, hottest * min(1.0, steps / (K["warm"] * events)) ** K["pw"])
        rounds = max(min(ROUNDS, steps // max(10_000, 10 * events)), steps // LONGEST_ROUND)
        peaks = node_peaks(timeline)
        for done in range(rounds):
            yield peaks
            heat = hottest * (coldest / hottest) ** (done / max(1, rounds - 1))
            before = int(grid.steps[0])
            anneal(
                self.layout, grid, timeline, self.dice, heat * self.typical_bytes, K["focus"], before + steps // rounds
            )
            self.steps += int(grid.steps[0]) - before
            peaks = node_peaks(timeline)
            if score(peaks) < self.score:
                self.slot_of, self.score = grid.slot_of.copy(), score(peaks)
