"""Independent runs of one frame on a pool, gathered into samples that can grow.

A seed fixes every figure here, whatever the pool and the engine.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from simulator.engine.choice import EngineName, choose_engine, prepare
from simulator.engine.streams import stream
from simulator.errors import InputError
from simulator.estimation.bounds import RISK, Tally, tally
from simulator.estimation.constraints import LATE, Constraint, Estimate
from simulator.estimation.replications import LATE_SHARES, PEAKS, RUNS_WATCHED, TOTALS, Batch, Run, Sums, replicate
from simulator.estimation.run_length import Pacing, RunLength
from simulator.network.model import Network
from simulator.parallel.tasks import Pool
from simulator.results.warning import PolicyWarning
from simulator.scenario.schema import RunSpec

BUDGET = 1e9
"""The events that one confirmation may take. A transfer, a new message and a hop each count as one."""

SMALLEST_BUDGET = 1e6
TARGET_FOR_ZERO = 1e-3  # no sample is large enough for a target of 0, so its runs are paced as for this one
BURSTS_UNSEEN = math.log(40 / RISK)  # a sample without loss is credited with so many, at the usual risk of a look
EVENTS_A_TASK = 4_000_000
SAMPLES_A_STUDY = 8  # about so many are drawn, which the choice of an engine allows for


def checked_budget(budget: float) -> float:
    """A user's budget."""
    if not (isinstance(budget, Real) and SMALLEST_BUDGET <= budget < math.inf):
        raise InputError(f"{budget!r} is out of range; give a number of events from 1e6 up, like 4e9", place="budget")
    return budget


class Sampler:
    """Draws samples of ``network``, whose ``frame`` is the valid one to run, to test ``constraints``.

    The pool is from `open_workers`, for the same scenario, whose ``run`` is ``stated``. ``long_runs`` suits a caller
    who will need many anyway. ``progress`` is told the share of a sample's new runs that have ended.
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
        self.pool, self.network, self.constraints, self.seed, self.budget = pool, network, constraints, seed, budget
        self.target, self._stated = constraints[0].limit, stated
        self.progress: Callable[[float], object] | None = None
        self.pacing = Pacing(network, stated, self.target or TARGET_FOR_ZERO, long_runs)
        self._asked = engine

    def least_runs(self, length: RunLength, constraint: Constraint) -> float:
        """The runs that confirm a limit on loss if they lose nothing. Those of a latency are few beside them."""
        if constraint.figure == "latency" or length.fewest_runs == 1:
            return 0.0
        carried = constraint.limit * length.carried_bytes * self.pacing.share(constraint.flows)
        return BURSTS_UNSEEN * self.pacing.burst_bytes(length, constraint.flows) / carried if carried else math.inf

    def too_rare(self, length: RunLength) -> list[Constraint]:
        """The constraints on flows that send too little to be confirmed within the budget."""
        return [c for c in self.constraints if c.flows and self.least_runs(length, c) * length.events > self.budget]

    @cached_property
    def engine(self) -> EngineName:
        """It is compiled here, before any worker is forked."""
        length = self.pacing.run_length({}, self.budget)
        engine = choose_engine(self._asked, self.network, SAMPLES_A_STUDY * length.fewest_runs * length.frames)
        prepare(engine, self.network)
        return engine

    def of(self, network: Network) -> Sampler:
        """The same for another network of the scenario, and only for the loss of all traffic."""
        how: dict[str, Any] = {"seed": self.seed, "engine": self._asked, "budget": self.budget}
        return Sampler(self.pool, network, self._stated, self.constraints[:1], **how)

    def sample(
        self,
        capacities: Mapping[str, int],
        purpose: str,
        *,
        relay_peaks: bool = False,
        longer: float = 1,
        latencies: bool = False,
    ) -> Sample:
        """A sample without runs yet, at ``capacities`` in bytes. Those of one ``purpose`` share their seeds.

        Its runs are ``longer`` by that factor than they need to be.
        """
        network, length = self.network, self.pacing.run_length(capacities, self.budget)
        batch = Batch(
            replace(network.frame, graph=type(network.frame.graph)()),  # every worker has the graph and the trace
            [flow.destination for flow in network.flows],
            replace(network.faults, capacity_bytes=dict(capacities), replay=None),
            length._replace(frames=int(longer * length.frames), events=longer * length.events),
            self.engine,
            first_seed=int(stream(self.seed, "sample", purpose).integers(2**62)),
            groups=[constraint.flows for constraint in self.constraints if constraint.flows],
            latencies=latencies or any(constraint.figure == "latency" for constraint in self.constraints),
            relay_peaks=relay_peaks,
        )
        return Sample(self, batch)


class Sample:
    """Runs at one set of capacities. All figures leave the warm-up out."""

    def __init__(self, sampler: Sampler, batch: Batch) -> None:
        self._sampler, self._batch = sampler, batch
        self.length: RunLength = batch.length
        self._runs: list[Run] = []
        self._sums: Sums | None = None
        self._row = {flows: row for row, flows in enumerate([None, *batch.groups])}
        self._losses = np.zeros((0, len(self._row), 2))

    def extend(self, runs: int) -> None:
        """Simulate until there are this many."""
        sampler, have = self._sampler, len(self._runs)
        if runs <= have:
            return
        step = max(1, min(int(EVENTS_A_TASK / self.length.events), math.ceil((runs - have) / sampler.pool.width)))
        numbers = range(have, runs)
        tasks = (replace(self._batch, numbers=numbers[start : start + step]) for start in range(0, len(numbers), step))
        new: dict[int, Run] = {}
        with closing(sampler.pool.run(replicate, tasks)) as ended:
            for task, (results, sums) in ended:
                new.update(zip(task.numbers, results, strict=True))
                self._sums = sums.joined(self._sums)
                if sampler.progress is not None:
                    sampler.progress(len(new) / len(numbers))
        self._runs += [new[number] for number in numbers]

    @property
    def runs(self) -> int:
        return len(self._runs)

    @property
    def events(self) -> float:
        """What it has taken of a budget."""
        return self.runs * self.length.events

    @property
    def loss(self) -> Tally:
        """Of all the bytes that were delivered or dropped."""
        return self.tally(None)

    def estimate(self, constraint: Constraint, risk: float) -> Estimate:
        """The figure that a constraint limits. Each bound is on the wrong side of the truth with at most ``risk``."""
        if constraint.figure == "latency":
            return self._latency(risk)
        return self._share(
            self.tally(constraint.flows), self._sampler.pacing.burst_bytes(self.length, constraint.flows), risk
        )

    def runs_over(self, share: float) -> int:
        """How many runs lost more than ``share`` of all traffic."""
        return sum(bool(run.losses[0, 0] > share * run.losses[0, 1]) for run in self._runs)

    @property
    def growth(self) -> list[PolicyWarning]:
        """The warnings of queues that grow without bound or are in deadlock, if most of the first runs gave any."""
        watched = self._runs[:RUNS_WATCHED]
        warned = [run.growth for run in watched if run.growth]
        return warned[0] if 2 * len(warned) > len(watched) else []

    def worst_flow(self) -> tuple[int, float]:
        """The index of the flow that lost the largest share of its bytes, and that share."""
        dropped, ended = self._summed().by_flow
        shares = dropped / ended.clip(1)
        return int(shares.argmax()), float(shares.max())

    def by_node(self, figure: str) -> dict[str, int]:
        """One of `PEAKS` over all runs, or the sum of one of `TOTALS`. Idle nodes are left out."""
        sums = self._summed()
        values = sums.peaks[PEAKS.index(figure)] if figure in PEAKS else sums.totals[TOTALS.index(figure)]
        return dict(zip(sums.nodes, values.tolist(), strict=True))

    def tally(self, flows: tuple[int, ...] | None) -> Tally:
        """For the ``flows`` of one of the constraints, or for all traffic."""
        if self._losses.shape[0] != len(self._runs):
            self._losses = np.array([run.losses for run in self._runs])
        return tally(*self._losses[:, self._row[flows]].T)

    def _share(self, counted: Tally, burst: float, risk: float) -> Estimate:
        if self._sampler.pacing.repeatable and counted.total:
            return Estimate(counted.ratio, counted.ratio, counted.ratio)
        return Estimate(counted.lower(risk), counted.ratio, counted.upper(burst, risk))

    def _latency(self, risk: float) -> Estimate:
        """The 99th percentile is at most x if at most 1% are later, which is bounded just as a loss is."""
        latencies = np.array([run.latencies for run in self._runs])
        messages = np.array([run.messages for run in self._runs], float)
        candidates, shares = np.unique(latencies).tolist(), np.append(1.0, LATE_SHARES)
        burst = self.length.burst_bytes * messages.sum() / max(1, self.loss.total)

        def later_than(slots: float) -> Estimate:
            late = np.floor(shares[(latencies <= slots).sum(axis=1)] * messages)
            return self._share(tally(late, messages), burst, risk)

        def percentile(which: int) -> float:
            index = bisect_left(candidates, True, key=lambda slots: later_than(slots)[which] <= LATE)
            return candidates[index] * float(self._sampler.network.slot_s) if index < len(candidates) else math.inf

        return Estimate(*map(percentile, range(3)))

    def _summed(self) -> Sums:
        assert self._sums is not None, "the sample has no runs"
        return self._sums
