"""The search for the smallest capacity, alike at every node, that meets a loss target."""

from __future__ import annotations

import math
from collections.abc import Callable
from enum import Enum, auto

from simulator.estimation.confirmation import look_sizes, needed_budget, runs_without_loss
from simulator.estimation.constraints import Estimate
from simulator.estimation.proof import limited_nodes
from simulator.estimation.run_length import RunLength
from simulator.estimation.sampling import Sample, Sampler
from simulator.network.model import Network
from simulator.sizing.settings import SizingSettings


class Verdict(Enum):
    TOO_SMALL = auto()
    UNSURE = auto()
    ENOUGH = auto()


def capacity_step(network: Network) -> int:
    """The bytes of which every level is a multiple, so that a capacity in between buys nothing."""
    if network.frame.packet_bytes:
        return network.frame.packet_bytes
    sizes = {transfer.size_bytes for transfer in network.frame.transfers}
    for flow in network.flows:
        if flow.replay or (flow.sizes and not flow.sizes.always_alike(None)):
            return 1
        sizes.add(flow.sizes.max_bytes if flow.sizes else 0)
    return math.gcd(*sizes)


class CapacitySearch:
    """Bisection with sequential tests. Every capacity runs on common random numbers, and only until its side is clear.

    For a capacity near the answer that would take for ever. So if the middle is unsure, two capacities on either side
    of it take turns until one is decided, which narrows the range too. ``proved`` is a capacity that is known to lose
    nothing, and ``tell`` is told each that is tried.

    Attributes
    ----------
    unlimited : Sample
        The runs without any limit.
    samples : dict of int to Sample
        By capacity in bytes.
    too_small : int
        The largest capacity that was seen to lose too much, or less than 0.
    """

    def __init__(
        self, sampler: Sampler, proved: int | None, settings: SizingSettings, tell: Callable[[int], object]
    ) -> None:
        self._sampler, self._proved, self._settings, self._tell = sampler, proved, settings, tell
        self._nodes = limited_nodes(sampler.network)
        self.step = capacity_step(sampler.network)
        self.samples: dict[int, Sample] = {}
        self.too_small = -self.step
        self.unlimited = sampler.sample({}, "search", relay_peaks=True)
        self.unlimited.extend(min(settings.first_runs, self.unlimited.length.fewest_runs))

    def smallest(self) -> int | None:
        """The capacity to confirm, or None if the links alone lose too much."""
        settings = self._settings
        if self._proved is not None:
            return self._narrowed(self._proved)
        if (verdict := self._judge(self.unlimited, settings.most_effort)) is not Verdict.ENOUGH:
            return None if verdict is Verdict.TOO_SMALL else self.unlimited_peak()
        top = self.unlimited_peak()
        # Those runs may have been too short to show how high a slow queue rises.
        while (enough := self._narrowed(top)) == top and self._try(
            top, settings.effort_for_a_packet
        ) is not Verdict.ENOUGH:
            if not any(self.samples[top].by_node("dropped_full_bytes").values()):
                break
            top = max(self.step, 2 * top)
        return enough

    def is_close(self, capacity: int, tolerance: float) -> bool:
        """Whether the smallest capacity that would do is at most ``tolerance`` below this one."""
        return capacity <= (1 + tolerance) * (self.too_small + self.step)

    def unlimited_peak(self) -> int:
        """The highest level that would have counted against a capacity."""
        figure = "memory_peak_bytes" if self._sampler.network.faults.counts_all else "relay_peak_bytes"
        return max(self.unlimited.by_node(figure).values())

    def sample(self, capacity: int, times: int = 1) -> Sample:
        """The search's runs at a capacity: at least so many times the first runs, unless seeds change nothing."""
        if capacity not in self.samples:
            self.samples[capacity] = self._sampler.sample(dict.fromkeys(self._nodes, capacity), "search")
        sample = self.samples[capacity]
        sample.extend(min(times * self._settings.first_runs, sample.length.fewest_runs))
        return sample

    def rounded(self, size: float) -> int:
        """Down to a whole number of steps."""
        return int(size // self.step) * self.step

    def _narrowed(self, enough: int) -> int:
        """Bring ``too_small`` and ``enough`` together, and return the latter."""
        resolution = 0 if self._sampler.pacing.repeatable else self._settings.resolution
        while (gap := enough - self.too_small) > max(self.step, resolution * enough):
            verdict = self._try(capacity := self.rounded(self.too_small + gap / 2), 0)
            if verdict is Verdict.UNSURE and not self.is_close(enough, self._settings.tolerance):
                capacity, verdict = self._decide_either_side(enough)
            if verdict is Verdict.UNSURE:
                break
            enough = capacity if verdict is Verdict.ENOUGH else enough
        return enough

    def _decide_either_side(self, enough: int) -> tuple[int, Verdict]:
        """Decide one of two capacities, which are no further from the ends of the range than they must be."""
        gap, settings = enough - self.too_small, self._settings
        excess = enough - (1 + settings.tolerance) * (self.too_small + self.step)
        inset = max(self.step, min(self.rounded(gap / 3), self.rounded(excess + self.step)))
        in_packets = self._sampler.network.frame.packet_bytes is not None
        most = min(settings.effort_for_a_packet if in_packets and gap == 2 * self.step else 1, settings.most_effort)
        undecided = list(dict.fromkeys((self.too_small + inset, enough - inset)))
        for capacity in undecided:
            if (verdict := self._try(capacity, 0)) is not Verdict.UNSURE:
                return capacity, verdict
        while undecided and sum(map(self._effort, self.samples)) < 1:
            capacity = min(undecided, key=self._effort_to_decide)
            before = self._effort(capacity)
            if (verdict := self._try(capacity, min(most, 1.5 * before))) is not Verdict.UNSURE:
                return capacity, verdict
            if self._effort(capacity) == before:
                undecided.remove(capacity)
        return enough, Verdict.UNSURE

    def _effort(self, capacity: int) -> float:
        """The share of the budget that a capacity has taken."""
        return self.samples[capacity].events / self._sampler.budget

    def _effort_to_decide(self, capacity: int) -> float:
        """A guess, in no unit: the further that its loss seems from the target, the sooner it will be clear."""
        lower, loss, upper = self._tightest(self.samples[capacity])
        return self._effort(capacity) * ((upper - lower) / (abs(loss - 1) + (upper - lower) / 8)) ** 2

    def _tightest(self, sample: Sample) -> Estimate:
        """The highest of each bound and estimate over the constraints, as shares of their limits."""
        shares, too_rare = [], self._sampler.too_rare(sample.length)
        for each in self._sampler.constraints:
            found = sample.estimate(each, self._settings.risk)
            found = Estimate(*[found.lower] * 3) if each in too_rare else found  # only a plain miss counts
            shares.append([figure / each.limit if each.limit else math.inf if figure else 0 for figure in found])
        return Estimate(*map(max, zip(*shares, strict=True)))

    def _runs_a_look(self, length: RunLength) -> int:
        """Enough to pass a capacity that loses nothing, and about half of what a confirmation starts with."""
        least, budget = runs_without_loss(self._sampler, length), self._sampler.budget
        runs = math.ceil(min(max(length.fewest_runs / 4, 0.6 * least), look_sizes(length, least, budget)[0]))
        return min(runs, max(self._settings.first_runs, int(budget / 4 / length.events)))

    def _try(self, capacity: int, effort: float) -> Verdict:
        self._tell(capacity)
        sample = self.sample(capacity)
        verdict = Verdict.TOO_SMALL if self._throttles(sample) else self._judge(sample, effort)
        if verdict is Verdict.TOO_SMALL:
            self.too_small = max(self.too_small, capacity)
        return verdict

    def _throttles(self, sample: Sample) -> bool:
        """A saturated source that has no room offers less and loses nothing, which must not pass for enough."""
        network = self._sampler.network
        if not (network.faults.counts_all and any(flow.arrivals == "saturated" for flow in network.flows)):
            return False
        carried, unlimited = (s.loss.total / s.runs / s.length.carried_bytes for s in (sample, self.unlimited))
        return self._sampler.target < 1 and carried < (1 - self._settings.resolution) * unlimited

    def _judge(self, sample: Sample, effort: float) -> Verdict:
        """Add runs until the sample is on one side of the target, or has had one look and this share of the budget."""
        budget, length = self._sampler.budget, sample.length
        look = self._runs_a_look(length)
        out_of_reach = needed_budget(self._sampler, length) > budget / 4
        most = look if out_of_reach or length.fewest_runs == 1 else max(look, int(effort * budget / length.events))
        while (found := self._tightest(sample)).lower <= 1:
            if sample.runs >= look and found.upper <= 1:
                return Verdict.ENOUGH
            if sample.runs >= most and out_of_reach:  # of any bound, so the estimate must serve
                return Verdict.ENOUGH if sample is self.unlimited or found.value <= 1 else Verdict.TOO_SMALL
            if sample.runs >= most:
                return Verdict.UNSURE
            sample.extend(min(look if sample.runs < look else most, 2 * sample.runs))
        return Verdict.TOO_SMALL
