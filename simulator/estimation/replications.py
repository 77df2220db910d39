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
LATE_SHARES = np.geomspace(0.2, 0.0005, 150)
"""A run keeps the latency that each of these shares of its messages exceeded."""


class Worker(NamedTuple):
    """Runs take only the graph, the link trace and the flows of its ``network``, which reads the files of ``job``."""

    network: Network
    job: Job | None = None


@contextmanager
def open_workers(job: Job, network: Network, jobs: int, scheduler: str | None) -> Iterator[Pool]:
    """Local workers take the network as it is. Those of a cluster build it from their own copy of the inputs.

    They are sent its links all the same, since a design may plan for other deliveries than the inputs state.
    """
    shared, setup = (
        (Worker(network), None)
        if scheduler is None
        else ((job.packed(), network.frame.graph, network.faults), _start_worker)
    )
    with open_pool(shared, jobs, scheduler, setup) as pool:
        yield pool


def _start_worker(sent: tuple[Job, nx.Graph[str], Faults]) -> Worker:
    job, (graph, faults) = sent[0].unpacked(), sent[1:]
    if job.scenario.spec.frame.schedule is not None:  # which has a say in the flows
        return Worker(build_network(job.scenario, job.graph), job)
    routed = route_traffic(job.scenario, job.graph)
    return Worker(replace(routed, faults=faults).network(replace(routed.blank, graph=graph)), job)


def version_warnings(pool: Pool) -> list[str]:
    """Whether a worker's libraries are not those that the results will record."""
    return pool.map(_version_warnings, [None])[0]


def _version_warnings(worker: Worker, _: None) -> list[str]:
    return worker.job.version_warnings() if worker.job else []


@dataclass(frozen=True)
class Batch:
    """The runs of these ``numbers``. The flows are the worker's, but with these ``destinations``."""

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
    losses: Floats  # for all traffic and then for each group, the bytes lost, and those delivered or dropped
    messages: int  # delivered
    latencies: Floats | None  # in slots, by `LATE_SHARES`
    growth: list[PolicyWarning]


class Sums(NamedTuple):
    """Integers, so that it does not matter in which order runs are joined."""

    nodes: list[str]
    by_flow: Ints  # dropped, and delivered or dropped
    totals: Ints
    peaks: Ints

    def joined(self, other: Sums | None) -> Sums:
        if other is None:
            return self
        peaks = np.maximum(self.peaks, other.peaks)
        return Sums(self.nodes, self.by_flow + other.by_flow, self.totals + other.totals, peaks)


def replicate(worker: Worker, batch: Batch) -> tuple[list[Run], Sums]:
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
    runs, sums = [], None
    for number in batch.numbers:
        run, own = _run(network, batch, number)
        runs.append(run)
        sums = own.joined(sums)
    assert sums is not None
    return runs, sums


def _run(network: Network, batch: Batch, number: int) -> tuple[Run, Sums]:
    frame, length, is_watched = network.frame, batch.length, number < RUNS_WATCHED
    how: dict[str, Any] = {"frames": length.frames, "warmup": length.warmup, "engine": batch.engine}
    how["seed"] = batch.first_seed + number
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

    flows, at_nodes = counts.measured_flows, counts.measured_at_nodes
    by_flow = np.array([flows.dropped_bytes, flows.dropped_bytes + flows.delivered_bytes])
    totals = np.array([getattr(at_nodes, name) for name in TOTALS])
    losses = by_flow.sum(axis=1, dtype=float)[None]
    if batch.groups:
        members, starts = np.concatenate(batch.groups), np.cumsum([0, *map(len, batch.groups[:-1])])
        missed = np.array([by_flow[0] + flows.late_bytes, by_flow[1]], float)
        losses = np.vstack((losses, np.add.reduceat(missed[:, members], starts, axis=1).T))
    run = Run(losses, int(flows.delivered_messages.sum()), latencies, growth)
    return run, Sums(counts.nodes, by_flow, totals, np.array([counts.memory_peak, relay_peaks]))
