"""Independent runs of one frame on a pool, gathered into samples that can grow.

A seed fixes every figure here, whatever the pool and the engine.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from numbers import Real
from typing import NamedTuple

import numpy as np

from simulator.arrays import Ints
from simulator.engine.choice import EngineName, choose_engine, prepare
from simulator.engine.histogram import Histogram
from simulator.engine.simulation import count
from simulator.engine.streams import stream
from simulator.errors import InputError
from simulator.estimation.bounds import Estimate, Tally, tally
from simulator.estimation.constraints.base import Constraint
from simulator.estimation.constraints.total_loss import total_loss
from simulator.estimation.replications import (
    LATE_SHARES,
    PEAKS,
    RUNS_WATCHED,
    TOTALS,
    Batch,
    Run,
    Sums,
    Worker,
    replicate,
)
from simulator.estimation.run_length import Pacing, RunLength
from simulator.network.model import Network
from simulator.parallel.tasks import Pool
from simulator.results.warning import PolicyWarning
from simulator.scenario.schema import RunSpec

BUDGET = 1e9
"""The events that one confirmation may take. A transfer, a new message and a hop each count as one."""

SMALLEST_BUDGET = 1e6
TARGET_FOR_ZERO = 1e-3  # no sample is large enough for a target of 0, so its runs are paced as for this one
EVENTS_A_TASK = 4_000_000
SAMPLES_A_STUDY = 8  # about so many are drawn, which the choice of an engine allows for


def checked_budget(budget: float) -> float:
    """Return a user's ``budget`` of events, or raise `InputError` if it is out of range."""
    if not (isinstance(budget, Real) and SMALLEST_BUDGET <= budget < math.inf):
        raise InputError(f"{budget!r} is out of range; give a number of events from 1e6 up, like 4e9", place="budget")
    return budget


class Sampler:
    """Draws samples of ``network``, whose ``frame`` is the valid one to run, to test ``constraints``.

    The pool is from `open_workers`, for the same scenario, whose ``run`` is ``stated``. ``long_runs`` suits a caller
    who will need many runs anyway.

    Attributes
    ----------
    network : Network
        The one that was given, but with the deadlines of the constraints.
    target : float
        The share of all bytes that may be lost.
    progress : callable or None
        Is told the share of a sample's new runs that have ended.
    """

    def __init__(
        self,
        pool: Pool,
        network: Network,
        stated: RunSpec,
        constraints: Sequence[Constraint],
        *,
        seed: int,
        engine: EngineName | None = None,
        budget: float = BUDGET,
        long_runs: bool = False,
    ) -> None:
        self.pool = pool
        self.constraints = constraints
        self.seed = seed
        self.budget = budget
        self.deadlines_s = {flow: time for each in constraints for flow, time in each.deadlines_s.items()}
        self.network = _with_deadlines(network, self.deadlines_s)
        self.target = total_loss(constraints).limit
        self.progress: Callable[[float], object] | None = None
        self.pacing = Pacing(network, stated, self.target or TARGET_FOR_ZERO, long_runs)
        self._stated = stated
        self._asked_engine = engine

    def least_runs(self, length: RunLength, constraint: Constraint) -> float:
        """Return how many runs of this ``length`` confirm a ``constraint`` if they lose nothing."""
        return 0.0 if self.pacing.repeatable else constraint.least_runs(self.pacing, length)

    def too_rare(self, length: RunLength) -> set[Constraint]:
        """Return the constraints on flows that send too little to be confirmed within the budget."""
        most_runs = self.budget / length.events
        return {each for each in self.constraints if each.flows and self.least_runs(length, each) > most_runs}

    @cached_property
    def engine(self) -> EngineName:
        """The engine of all runs. It is compiled here, before any worker is forked."""
        length = self.pacing.run_length({}, self.budget)
        frames = SAMPLES_A_STUDY * length.fewest_runs * length.frames
        engine = choose_engine(self._asked_engine, self.network, frames)
        prepare(engine, self.network)
        return engine

    def of(self, network: Network) -> Sampler:
        """Return a sampler like this for another ``network`` of the scenario, and only for the loss of all traffic."""
        constraints = [total_loss(self.constraints)]
        engine = self._asked_engine
        return Sampler(self.pool, network, self._stated, constraints, seed=self.seed, engine=engine, budget=self.budget)

    def sample(
        self,
        capacities: Mapping[str, int],
        purpose: str,
        *,
        relay_peaks: bool = False,
        longer: float = 1,
        latencies: bool = False,
    ) -> Sample:
        """Return a sample without runs yet, at ``capacities`` in bytes. Samples of one ``purpose`` share their seeds.

        Its runs are ``longer`` by that factor than they need to be.
        """
        network = self.network
        length = self.pacing.run_length(capacities, self.budget)
        batch = Batch(
            replace(network.frame, graph=type(network.frame.graph)()),  # every worker has the graph and the trace
            [flow.destination for flow in network.flows],
            replace(network.faults, capacity_bytes=dict(capacities), replay=None),
            length._replace(frames=int(longer * length.frames), events=longer * length.events),
            self.engine,
            first_seed=int(stream(self.seed, "sample", purpose).integers(2**62)),
            groups=[constraint.flows for constraint in self.constraints if constraint.flows],
            latencies=latencies or any(constraint.needs_latencies for constraint in self.constraints),
            relay_peaks=relay_peaks,
        )
        return Sample(self, batch)


class Misses(NamedTuple):
    """The shares of a flow's bytes that were ``lost``, and that were delivered ``late``."""

    lost: float
    late: float

    @property
    def is_mostly_late(self) -> bool:
        return self.late > self.lost


class Sample:
    """Runs of one ``network`` at one set of capacities, each of the same ``length``. No figure counts the warm-up."""

    def __init__(self, sampler: Sampler, batch: Batch) -> None:
        self.network = sampler.network
        self.length: RunLength = batch.length
        self._sampler = sampler
        self._batch = batch
        self._runs: list[Run] = []
        self._sums: Sums | None = None
        # By run, the bytes missed and ended: in the first row of all traffic, and then of each group of flows.
        self._row = {flows: row for row, flows in enumerate([(), *batch.groups])}
        self._losses = np.zeros((0, len(self._row), 2))

    def extend(self, runs: int) -> None:
        """Simulate until the sample has this many ``runs``."""
        sampler = self._sampler
        numbers = range(len(self._runs), runs)
        if not numbers:
            return
        runs_a_worker = math.ceil(len(numbers) / sampler.pool.width)
        runs_a_task = max(1, min(int(EVENTS_A_TASK / self.length.events), runs_a_worker))
        tasks = (
            _Task(replace(self._batch, numbers=numbers[start : start + runs_a_task]), sampler.deadlines_s)
            for start in range(0, len(numbers), runs_a_task)
        )
        new: dict[int, Run] = {}
        with closing(sampler.pool.run(_perform, tasks)) as ended:
            for task, (results, sums) in ended:
                new.update(zip(task.batch.numbers, results, strict=True))
                self._sums = sums.joined(self._sums)
                if sampler.progress is not None:
                    sampler.progress(len(new) / len(numbers))
        self._runs += [new[number] for number in numbers]
        self._losses = np.array([run.losses for run in self._runs])

    @property
    def runs(self) -> int:
        return len(self._runs)

    @property
    def events(self) -> float:
        """The events that the sample has taken of a budget."""
        return self.runs * self.length.events

    @property
    def measured_frames(self) -> int:
        """The frames of all runs together, without their warm-ups."""
        return self.runs * (self.length.frames - self.length.warmup)

    @property
    def messages(self) -> int:
        """The messages that all runs together delivered."""
        return sum(run.messages for run in self._runs)

    @property
    def loss(self) -> Tally:
        """The dropped bytes of all traffic, among those that were delivered or dropped."""
        return self._tally(())

    @property
    def has_overflow(self) -> bool:
        """Whether a full buffer dropped anything."""
        return any(self.by_node("dropped_full_bytes").values())

    @property
    def growth(self) -> list[PolicyWarning]:
        """The warnings of queues that grow without bound or are in deadlock, if most of the first runs gave any."""
        watched = self._runs[:RUNS_WATCHED]
        warned = [run.growth for run in watched if run.growth]
        return warned[0] if 2 * len(warned) > len(watched) else []

    def missed_share(self, flows: tuple[int, ...], risk: float) -> Estimate:
        """Return the share of their bytes that a constraint's ``flows`` lost or delivered late.

        With no flows, return the share that all traffic lost. Each bound is wrong with at most ``risk``.
        """
        burst_bytes = self._sampler.pacing.burst_bytes(self.length, flows or None)
        return self._bounded(self._tally(flows), burst_bytes, risk)

    def misses(self, flow: int) -> Misses:
        """Return what a ``flow`` that has a constraint of its own lost, and what it delivered late."""
        missed = self._tally((flow,))
        dropped = int(self._summed().by_flow[0, flow])
        ended = missed.total or 1
        return Misses(lost=dropped / ended, late=(missed.lost - dropped) / ended)

    def latency_s(self, late: float, risk: float) -> Estimate:
        """Return the latency in seconds that the share ``late`` of the delivered messages exceed.

        It is at most x if no more than that share take longer than x, and such a share is bounded just as a loss is.
        """
        latencies = np.array([run.latencies for run in self._runs])
        messages = np.array([run.messages for run in self._runs], float)
        candidates = np.unique(latencies).tolist()
        shares = np.append(1.0, LATE_SHARES)
        burst_messages = self.length.burst_bytes * messages.sum() / max(1, self.loss.total)

        def share_later_than(slots: float) -> Estimate:
            later = np.floor(shares[(latencies <= slots).sum(axis=1)] * messages)
            return self._bounded(tally(later, messages), burst_messages, risk)

        def percentile(field: int) -> float:
            index = bisect_left(candidates, True, key=lambda slots: share_later_than(slots)[field] <= late)
            return candidates[index] * float(self.network.slot_s) if index < len(candidates) else math.inf

        return Estimate(*map(percentile, range(len(Estimate._fields))))

    def flow_latency_s(self, flow: int, late: float) -> float:
        """Return the latency in seconds that the share ``late`` of a ``flow``'s messages exceed, or 0 without any.

        Workers keep no latencies by flow, so the first call repeats the sample's first runs in this process.
        """
        percentiles = self._flow_latencies.percentiles(len(self.network.flows), [100 * (1 - late)])
        return float(np.nan_to_num(percentiles[0, flow]) * self.network.slot_s)

    @cached_property
    def _flow_latencies(self) -> Histogram:
        network = replace(
            self.network, faults=replace(self.network.faults, capacity_bytes=self._batch.faults.capacity_bytes)
        )
        histogram = Histogram()
        for number in range(min(self.runs, self.length.fewest_runs)):
            counts = count(
                network,
                network.frame,
                frames=self.length.frames,
                warmup=self.length.warmup,
                seed=self._batch.first_seed + number,
                engine=self._batch.engine,
                latencies=True,
                samples=False,
            )
            assert counts.latencies is not None
            histogram.merge(counts.latencies.histogram)
        return histogram

    def runs_over(self, share: float) -> int:
        """Return how many runs lost more than that ``share`` of all traffic."""
        lost, ended = self._losses[:, self._row[()]].T
        return int((lost > share * ended).sum())

    def ended_bytes(self) -> Ints:
        """Return for each flow the bytes that were delivered or dropped."""
        ended: Ints = self._summed().by_flow[1]
        return ended

    def worst_flow(self) -> tuple[int, float]:
        """Return the place of the flow that lost the largest share of its bytes, and that share."""
        dropped, ended = self._summed().by_flow
        shares = dropped / ended.clip(1)
        return int(shares.argmax()), float(shares.max())

    def by_node(self, figure: str) -> dict[str, int]:
        """Return for each node one of `PEAKS` over all runs, or the sum of one of `TOTALS`. Idle nodes are left out."""
        sums = self._summed()
        values = sums.peaks[PEAKS.index(figure)] if figure in PEAKS else sums.totals[TOTALS.index(figure)]
        return dict(zip(sums.nodes, values.tolist(), strict=True))

    def _tally(self, flows: tuple[int, ...]) -> Tally:
        return tally(*self._losses[:, self._row[flows]].T)

    def _bounded(self, counted: Tally, burst: float, risk: float) -> Estimate:
        """Return the ratio that was ``counted`` with its bounds. Where nothing is random, it is exact."""
        if self._sampler.pacing.repeatable and counted.total:
            return Estimate(counted.ratio, counted.ratio, counted.ratio)
        return Estimate(counted.lower(risk), counted.ratio, counted.upper(burst, risk))

    def _summed(self) -> Sums:
        assert self._sums is not None, "the sample has no runs"
        return self._sums


class _Task(NamedTuple):
    """A batch of runs with its deadlines by flow. A worker knows only the scenario's, which a design may relax."""

    batch: Batch
    deadlines_s: dict[int, Fraction]


def _perform(worker: Worker, task: _Task) -> tuple[list[Run], Sums]:
    network = _with_deadlines(worker.network, task.deadlines_s)
    return replicate(worker._replace(network=network), task.batch)


def _with_deadlines(network: Network, deadlines_s: Mapping[int, Fraction]) -> Network:
    flows = list(network.flows)
    for index, deadline_s in deadlines_s.items():
        if flows[index].deadline_s != deadline_s:
            flows[index] = replace(flows[index], deadline_s=deadline_s)
    return replace(network, flows=tuple(flows))
