"""Simulating a plan that is awake, as an ordinary schedule without its relay."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from simulator.engine.choice import EngineName
from simulator.estimation.constraints import constraints_on
from simulator.estimation.replications import Worker
from simulator.estimation.sampling import Sampler
from simulator.frames.check import check_frame
from simulator.frames.model import Frame, Hop
from simulator.frames.repairs import RepairCell, RepairPlan, cells_of, route_from, uplink, with_cells
from simulator.network.model import Flow, Network
from simulator.parallel.tasks import Pool, Shared
from simulator.scenario.schema import RunSpec

LOSSES_AT_TARGET = 200
"""A trial has so many messages that a loss at the target would be this many, which tells it to about a tenth."""


class Trial(NamedTuple):
    """A task: simulate a ``plan`` beside the schedule's ``cells``, with at most about so many ``events``."""

    cells: list[RepairCell]
    plan: RepairPlan
    capacity_bytes: dict[str, int]
    target: float
    run: RunSpec
    seed: int
    engine: EngineName | None
    events: float


def uplink_network(network: Network, cells: Sequence[RepairCell], flows: Sequence[Flow]) -> Network:
    """The ``network`` with these ``flows`` to one sink, and with a frame of ``cells`` that lead there."""
    sink = network.flows[0].destination
    next_hops = {cell.sender: cell.receiver for cell in cells}
    loads = {Hop(*link, sink): 0.0 for link in next_hops.items()}
    for flow in flows:
        packets = flow.packets(network.frame_s)
        for sender in route_from(flow.source, next_hops)[:-1]:
            loads[Hop(sender, next_hops[sender], sink)] += packets
    frame = replace(with_cells(network.frame, cells, sink), loads=loads)
    return replace(network, frame=frame, flows=tuple(flows))


def next_hops_awake(frame: Frame, plan: RepairPlan) -> dict[str, str]:
    """The next hop of each living mote that still reaches the sink while the ``plan`` is awake."""
    _, next_hops = uplink(frame)
    next_hops |= plan.moved(next_hops)
    return {mote: hop for mote, hop in next_hops.items() if plan.failed not in route_from(mote, next_hops)}


def awake(network: Network, plan: RepairPlan) -> Network:
    """The ``network`` of the motes that still reach the sink while the ``plan`` is awake."""
    next_hops: Mapping[str, str] = next_hops_awake(network.frame, plan)
    cells = [cell for cell in (*cells_of(network.frame), *plan.cells) if next_hops.get(cell.sender) == cell.receiver]
    return uplink_network(network, cells, [flow for flow in network.flows if flow.source in next_hops])


def loss_awake(worker: Worker, trial: Trial) -> float | None:
    """The share that the motes which still reach the sink lose under a plan, or None if they send nothing."""
    network = awake(uplink_network(worker.network, trial.cells, worker.network.flows), trial.plan)
    if not network.flows:
        return None
    check_frame(network.frame)
    here = Pool(Shared(Worker(network), None))
    constraints = constraints_on((), trial.target, False)
    sampler = Sampler(here, network, trial.run, constraints, seed=trial.seed, engine=trial.engine, long_runs=True)
    sample = sampler.sample(trial.capacity_bytes, "repairs")
    most_runs = 1 if sampler.pacing.repeatable else max(1, int(trial.events / sample.length.events))
    sample.extend(min(most_runs, sample.length.fewest_runs))
    enough_runs = math.ceil(sample.runs * LOSSES_AT_TARGET / trial.target / max(1, sample.messages))
    sample.extend(min(most_runs, enough_runs))
    return sample.loss.ratio if sample.loss.total else None
