"""The search for the smallest capacity, alike at every node, that meets a loss target."""

from __future__ import annotations

import math
from collections.abc import Callable
from enum import Enum, auto

from simulator.estimation.bounds import Estimate
from simulator.estimation.confirmation import look_sizes, needed_budget, runs_without_loss
from simulator.estimation.proof import limited_nodes
from simulator.estimation.run_length import RunLength
from simulator.estimation.sampling import Sample, Sampler
from simulator.network.model import Network
from simulator.sizing.settings import SizingSettings


class Verdict(Enum):
    """What the runs at one capacity show."""

    TOO_SMALL = auto()
    UNSURE = auto()
    ENOUGH = auto()


def capacity_step(network: Network) -> int:
    """Return the bytes of which every level is a multiple, so that a capacity in between buys nothing."""
    if network.frame.packet_bytes:
        return network.frame.packet_bytes
    sizes = {transfer.size_bytes for transfer in network.frame.transfers}
    for flow in network.flows:
        has_many_sizes = flow.replay or (flow.sizes and not flow.sizes.always_alike(None))
        if has_many_sizes:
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
        The runs at each capacity that was tried, in bytes.
    too_small : int
        The largest capacity that was seen to lose too much, or less than 0.
    """

    def __init__(
        self, sampler: Sampler, proved: int | None, settings: SizingSettings, tell: Callable[[int], object]
    ) -> None:
        self._sampler = sampler
        self._proved = proved
        self._settings = settings
        self._tell = tell
        self._nodes = limited_nodes(sampler.network)
        self.step = capacity_step(sampler.network)
        self.samples: dict[int, Sample] = {}
        self.too_small = -self.step
        self.unlimited = sampler.sample({}, "search", relay_peaks=True)
        self.unlimited.extend(min(settings.first_runs, self.unlimited.length.fewest_runs))

    def smallest(self) -> int | None:
        """Return the capacity to confirm, in bytes, or None if even unlimited buffers miss a constraint."""
        if self._proved is not None:
            return self._narrowed(self._proved)
        verdict = self._judge(self.unlimited, self._settings.most_effort)
        if verdict is Verdict.TOO_SMALL:
            return None
        top = self.unlimited_peak()
        if verdict is Verdict.UNSURE:
            return top
        # The unlimited runs may have been too short to show how high a slow queue rises.
        while (enough := self._narrowed(top)) == top and self._may_overflow_too_much(top):
            top = max(self.step, 2 * top)
        return enough

    @property
    def least_possible(self) -> int:
        """The smallest capacity that was not seen to lose too much, in bytes."""
        return self.too_small + self.step

    def is_close(self, capacity: int, tolerance: float) -> bool:
        """Return whether the smallest capacity that would do is at most the share ``tolerance`` below this one."""
        return capacity <= (1 + tolerance) * self.least_possible

    def unlimited_peak(self) -> int:
        """Return the highest level of the unlimited runs that would have counted against a capacity, in bytes."""
        return max(counted_peaks(self.unlimited).values())

    def sample(self, capacity: int, times: int = 1) -> Sample:
        """Return the search's runs at a ``capacity``: so many ``times`` the first runs, unless seeds change nothing."""
        if capacity not in self.samples:
            self.samples[capacity] = self._sampler.sample(dict.fromkeys(self._nodes, capacity), "search")
        sample = self.samples[capacity]
        sample.extend(min(times * self._settings.first_runs, sample.length.fewest_runs))
        return sample

    def rounded(self, size: float) -> int:
        """Return a ``size`` in bytes, rounded down to a whole number of steps."""
        return int(size // self.step) * self.step

    def _may_overflow_too_much(self, capacity: int) -> bool:
        is_enough = self._try(capacity, self._settings.effort_for_a_packet) is Verdict.ENOUGH
        return not is_enough and self.samples[capacity].has_overflow

    def _narrowed(self, enough: int) -> int:
        """Bring ``too_small`` and the capacity that is ``enough`` together, and return the latter."""
        resolution = 0 if self._sampler.pacing.repeatable else self._settings.resolution
        while (gap := enough - self.too_small) > max(self.step, resolution * enough):
            capacity = self.rounded(self.too_small + gap / 2)
            verdict = self._try(capacity, effort=0)
            if verdict is Verdict.UNSURE and not self.is_close(enough, self._settings.tolerance):
                capacity, verdict = self._decide_either_side(enough)
            if verdict is Verdict.UNSURE:
                break
            if verdict is Verdict.ENOUGH:
                enough = capacity
        return enough

    def _decide_either_side(self, enough: int) -> tuple[int, Verdict]:
        """Decide one of two capacities, which are no further from the ends of the range than they must be."""
        settings = self._settings
        gap = enough - self.too_small
        beyond_tolerance = enough - (1 + settings.tolerance) * self.least_possible
        inset = max(self.step, self.rounded(min(settings.inset * gap, beyond_tolerance + self.step)))
        undecided = list(dict.fromkeys((self.too_small + inset, enough - inset)))
        for capacity in undecided:
            if (verdict := self._try(capacity, effort=0)) is not Verdict.UNSURE:
                return capacity, verdict

        most_effort = settings.most_effort
        is_about_one_packet = self._sampler.network.frame.packet_bytes is not None and gap == 2 * self.step
        if is_about_one_packet:
            most_effort = min(most_effort, settings.effort_for_a_packet)
        while undecided and self._has_budget_left():
            capacity = min(undecided, key=self._effort_to_decide)
            before = self._effort(capacity)
            verdict = self._try(capacity, min(most_effort, settings.effort_growth * before))
            if verdict is not Verdict.UNSURE:
                return capacity, verdict
            has_had_its_share = self._effort(capacity) == before
            if has_had_its_share:
                undecided.remove(capacity)
        return enough, Verdict.UNSURE

    def _has_budget_left(self) -> bool:
        return sum(map(self._effort, self.samples)) < 1

    def _effort(self, capacity: int) -> float:
        """Return the share of the budget that the runs at a ``capacity`` have taken."""
        return self.samples[capacity].events / self._sampler.budget

    def _effort_to_decide(self, capacity: int) -> float:
        """Guess, in no unit, the effort that decides a ``capacity``. The further from the target, the less it takes."""
        found = self._tightest(self.samples[capacity])
        width = found.upper - found.lower
        distance = abs(found.value - 1) + self._settings.least_distance * width
        return self._effort(capacity) * (width / distance) ** 2

    def _tightest(self, sample: Sample) -> Estimate:
        """Return the highest of each bound and estimate over the constraints, as shares of their limits."""
        too_rare = self._sampler.too_rare(sample.length)
        shares = []
        for constraint in self._sampler.constraints:
            found = constraint.estimate(sample, self._settings.risk)
            if constraint in too_rare:  # only a plain miss counts
                found = Estimate(found.lower, found.lower, found.lower)
            shares.append([share_of_limit(figure, constraint.limit) for figure in found])
        return Estimate(*map(max, zip(*shares, strict=True)))

    def _runs_a_look(self, length: RunLength) -> int:
        """Return enough runs to pass a capacity that loses nothing, and no more than a confirmation starts with."""
        settings = self._settings
        budget = self._sampler.budget
        lossless_runs = runs_without_loss(self._sampler, length)
        wanted = max(settings.look_of_fewest_runs * length.fewest_runs, settings.look_of_lossless_runs * lossless_runs)
        first_of_confirmation = look_sizes(length, lossless_runs, budget)[0]
        affordable = max(settings.first_runs, int(settings.budget_for_a_look * budget / length.events))
        return min(math.ceil(min(wanted, first_of_confirmation)), affordable)

    def _try(self, capacity: int, effort: float) -> Verdict:
        """Judge a ``capacity`` with up to the share ``effort`` of the budget, and remember if it is too small."""
        self._tell(capacity)
        sample = self.sample(capacity)
        verdict = Verdict.TOO_SMALL if self._throttles(sample) else self._judge(sample, effort)
        if verdict is Verdict.TOO_SMALL:
            self.too_small = max(self.too_small, capacity)
        return verdict

    def _throttles(self, sample: Sample) -> bool:
        """Return whether saturated sources lacked room. They then offer less and lose nothing, which is not enough."""
        network = self._sampler.network
        can_throttle = network.faults.counts_all and any(flow.arrivals == "saturated" for flow in network.flows)
        if not can_throttle or self._sampler.target >= 1:
            return False
        return _carried_share(sample) < (1 - self._settings.resolution) * _carried_share(self.unlimited)

    def _judge(self, sample: Sample, effort: float) -> Verdict:
        """Add runs until the sample is on one side of the target, or has had one look and this share of the budget."""
        budget = self._sampler.budget
        length = sample.length
        look = self._runs_a_look(length)
        can_be_bounded = needed_budget(self._sampler, length) <= self._settings.budget_for_a_look * budget
        more_runs_help = can_be_bounded and not self._sampler.pacing.repeatable
        most = max(look, int(effort * budget / length.events)) if more_runs_help else look

        while (found := self._tightest(sample)).lower <= 1:
            if sample.runs >= look and found.upper <= 1:
                return Verdict.ENOUGH
            if sample.runs < most:
                sample.extend(min(look if sample.runs < look else most, 2 * sample.runs))
            elif can_be_bounded:
                return Verdict.UNSURE
            else:  # the estimate must serve
                return Verdict.ENOUGH if sample is self.unlimited or found.value <= 1 else Verdict.TOO_SMALL
        return Verdict.TOO_SMALL


def counted_peaks(sample: Sample) -> dict[str, int]:
    """Return for each node the most bytes that counted against its capacity in a ``sample``."""
    return sample.by_node("memory_peak_bytes" if sample.network.faults.counts_all else "relay_peak_bytes")


def share_of_limit(figure: float, limit: float) -> float:
    """Return a ``figure`` as a share of its ``limit``, which may be 0."""
    if limit:
        return figure / limit
    return math.inf if figure else 0.0


def _carried_share(sample: Sample) -> float:
    """Return the bytes that a run carried, as a share of those that it was expected to."""
    return sample.loss.total / sample.runs / sample.length.carried_bytes
