"""The workers of `size` and `design`, and the runs that they are given."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from simulator.arrays import Floats, Ints
from simulator.engine.choice import EngineName
from simulator.engine.record import Counts, Record
from simulator.engine.simulation import count, simulate
from simulator.estimation.run_length import RunLength
from simulator.frames.model import Frame
from simulator.frames.supply import guaranteed_peaks
from simulator.network.build import build_network, route_traffic
from simulator.network.model import Faults, Network
from simulator.parallel.job import Job
from simulator.parallel.pools import open_pool
from simulator.parallel.tasks import Pool
from simulator.results.growth import growth_warnings
from simulator.results.warning import PolicyWarning

RUNS_WATCHED = 3  # for growth, of which one alone may show signs by chance

PEAKS = ("memory_peak_bytes", "relay_peak_bytes")  # the second is 0 unless the sample was asked for relay peaks
TOTALS = ("dropped_full_bytes", "dropped_retries_bytes", "transmissions", "receptions")
"""A sample keeps for each node the highest of each of the `PEAKS` over its runs, and the sum of each of these."""

LATE_SHARES = np.geomspace(0.2, 0.0005, 150)
"""A run keeps the latency that each of these shares of its messages exceeded."""


class Worker(NamedTuple):
    """What one process keeps between its runs.

    Runs take only the graph, the link trace and the flows of its ``network``. On a cluster, the ``job`` holds the
    worker's copies of the input files.
    """

    network: Network
    job: Job | None = None


@contextmanager
def open_workers(job: Job, network: Network, jobs: int, scheduler: str | None) -> Iterator[Pool]:
    """Open a pool of so many local ``jobs``, or on the cluster of a ``scheduler``, to run frames of a ``network``.

    Local workers take the network as it is. Those of a cluster build it from their own copy of the inputs. They are
    sent its links all the same, since a design may plan for other deliveries than the inputs state.
    """
    if scheduler is None:
        opening = open_pool(Worker(network), jobs, scheduler, None)
    else:
        sent = job.packed(), network.frame.graph, network.faults
        opening = open_pool(sent, jobs, scheduler, _start_worker)
    with opening as pool:
        yield pool


def _start_worker(sent: tuple[Job, nx.Graph[str], Faults]) -> Worker:
    """Build a cluster's worker from the packed job, the graph and the faults that it was ``sent``."""
    packed, graph, faults = sent
    job = packed.unpacked()
    if job.scenario.spec.frame.schedule is not None:  # which has a say in the flows
        return Worker(build_network(job.scenario, job.graph), job)
    routed = route_traffic(job.scenario, job.graph)
    return Worker(replace(routed, faults=faults).network(replace(routed.blank, graph=graph)), job)


def version_warnings(pool: Pool) -> list[str]:
    """Return warnings if a worker's libraries are not those that the results will record."""
    return pool.map(_version_warnings, [None])[0]


def _version_warnings(worker: Worker, _: None) -> list[str]:
    return worker.job.version_warnings() if worker.job else []


@dataclass(frozen=True)
class Batch:
    """The runs of a ``frame`` that have these ``numbers``. The flows are the worker's, with these ``destinations``."""

    frame: Frame
    destinations: list[str]
    faults: Faults  # without the trace, which the worker has
    length: RunLength
    engine: EngineName
    first_seed: int
    groups: list[tuple[int, ...]]  # of flows, whose losses are counted together
    latencies: bool
    relay_peaks: bool
    numbers: range = range(0)


class Run(NamedTuple):
    """What is kept of each single run, because the bounds need the spread between runs."""

    losses: Floats  # for all traffic and then for each group, the bytes lost, and those delivered or dropped
    messages: int  # delivered
    latencies: Floats | None  # in slots, by `LATE_SHARES`
    growth: list[PolicyWarning]


class Sums(NamedTuple):
    """The counts of several runs together. They are integers, so the order in which runs are joined does not matter."""

    nodes: list[str]
    by_flow: Ints  # a row of the bytes that were dropped, and one of those that were delivered or dropped
    totals: Ints  # a row for each of `TOTALS`, and a column for each node
    peaks: Ints  # a row for each of `PEAKS`, and a column for each node

    def joined(self, other: Sums | None) -> Sums:
        """Return the counts of these runs and the ``other`` ones together."""
        if other is None:
            return self
        peaks = np.maximum(self.peaks, other.peaks)
        return Sums(self.nodes, self.by_flow + other.by_flow, self.totals + other.totals, peaks)


def replicate(worker: Worker, batch: Batch) -> tuple[list[Run], Sums]:
    """Simulate a ``batch`` on a ``worker``. Return what is kept of each run, and the sums over them all."""
    known = worker.network
    frame = replace(batch.frame, graph=known.frame.graph)
    flows = tuple(
        flow if flow.destination == end else replace(flow, destination=end)
        for flow, end in zip(known.flows, batch.destinations, strict=True)
    )
    network = replace(
        known,
        frame=frame,
        flows=flows,
        faults=replace(batch.faults, replay=known.faults.replay),
    )
    runs = []
    sums = None
    for number in batch.numbers:
        run, own = _run(network, batch, number)
        runs.append(run)
        sums = own.joined(sums)
    assert sums is not None
    return runs, sums


def _run(network: Network, batch: Batch, number: int) -> tuple[Run, Sums]:
    """Simulate the run of a ``batch`` that has this ``number``."""
    frame = network.frame
    is_watched = number < RUNS_WATCHED
    how: dict[str, Any] = {
        "frames": batch.length.frames,
        "warmup": batch.length.warmup,
        "engine": batch.engine,
        "seed": batch.first_seed + number,
    }
    if batch.relay_peaks:
        counts: Counts = simulate(network, frame, **how)
    else:
        counts = count(network, frame, **how, latencies=batch.latencies, samples=is_watched)
    relay_peaks = np.zeros_like(counts.memory_peak)
    if isinstance(counts, Record):
        relay_peaks[counts.buffers.relays] = counts.buffers.peak

    growth = []
    if is_watched:
        growth = growth_warnings(network, frame, counts, guaranteed_peaks(frame))
        if stuck := [counts.nodes[node] for node in counts.deadlocked]:
            growth.append(PolicyWarning("there is a deadlock at {}. Raise the capacity or use on_full: drop.", stuck))
    latencies = None
    if batch.latencies and counts.latencies:
        percents = (100 - 100 * LATE_SHARES).tolist()
        latencies = np.nan_to_num(counts.latencies.histogram.pooled().percentiles(1, percents)[:, 0])

    flows = counts.measured_flows
    by_flow = np.array([flows.dropped_bytes, flows.dropped_bytes + flows.delivered_bytes])
    totals = np.array([getattr(counts.measured_at_nodes, name) for name in TOTALS])
    losses = _losses(by_flow, flows.late_bytes, batch.groups)
    run = Run(losses, int(flows.delivered_messages.sum()), latencies, growth)
    return run, Sums(counts.nodes, by_flow, totals, np.array([counts.memory_peak, relay_peaks]))


def _losses(by_flow: Ints, late_bytes: Ints, groups: list[tuple[int, ...]]) -> Floats:
    """Return the ``losses`` of a `Run`. Late bytes count as lost for the ``groups`` of flows, not for all traffic."""
    dropped, ended = by_flow
    of_all_traffic = np.array([[dropped.sum(dtype=float), ended.sum(dtype=float)]])
    if not groups:
        return of_all_traffic
    members = np.concatenate(groups)
    group_starts = np.cumsum([0, *map(len, groups[:-1])])
    of_members = np.column_stack((dropped + late_bytes, ended))[members].astype(float)
    return np.vstack((of_all_traffic, np.add.reduceat(of_members, group_starts)))
