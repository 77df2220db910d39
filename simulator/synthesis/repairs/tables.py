"""Planning and simulating the death of every relay, and the tables that say what came of it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from simulator.engine.choice import EngineName, choose_engine, prepare
from simulator.errors import listing
from simulator.frames.repairs import RepairCell, check_plan
from simulator.limits import quoted
from simulator.network.model import Network
from simulator.parallel.tasks import Pool
from simulator.progress import Progress
from simulator.results.design import RELAY_COLUMNS, REPAIR_COLUMNS
from simulator.scenario.schema import ScenarioSpec
from simulator.synthesis.repairs.detours import behind
from simulator.synthesis.repairs.planner import Prediction, RepairPlanner
from simulator.synthesis.repairs.trial import Trial, loss_awake, next_hops_awake, uplink_network
from simulator.synthesis.tables import table
from simulator.units import format_percent

EVENTS = 3e8
FEWEST_EVENTS_A_RELAY = 2e6
"""The trials of all relays share the first number of events, unless that leaves each with less than the second."""

TARGET_FOR_ZERO = 1e-4  # a plan proves nothing, so for a design that loses nothing it aims at this
SHARE_FOR_PLANNING = 0.2  # of the progress bar


class Designed(NamedTuple):
    """A design's ``schedule`` table, its nodes' capacities, its loss ``target`` and the ``loss`` that it has."""

    schedule: pd.DataFrame
    capacity_bytes: dict[str, int]
    target: float
    loss: float


class RepairTables(NamedTuple):
    """A row for each cell of each plan, and one for each relay."""

    repairs: pd.DataFrame
    relays: pd.DataFrame


def repair_tables(
    pool: Pool, network: Network, spec: ScenarioSpec, designed: Designed, engine: EngineName | None, progress: Progress
) -> RepairTables:
    """Plan for every relay of a design. The ``network`` has its links and flows, as the workers of the ``pool`` do."""
    cells = [RepairCell(*row) for row in designed.schedule[list(RepairCell._fields)].itertuples(index=False)]
    faults = replace(network.faults, capacity_bytes=designed.capacity_bytes)
    network = uplink_network(replace(network, faults=faults), cells, network.flows)
    target = designed.target or TARGET_FOR_ZERO
    planner = RepairPlanner(network, target, spec.seed)
    relays = planner.relays()

    predictions: list[Prediction] = []
    for relay in relays:
        progress("planning repairs", SHARE_FOR_PLANNING * len(predictions) / len(relays))
        predictions.append(planner.plan(relay))
        check_plan(network.frame, predictions[-1].plan)

    events = max(FEWEST_EVENTS_A_RELAY, EVENTS / max(1, len(relays)))
    engine = choose_engine(engine, network, len(relays) * events / len(cells))
    prepare(engine, network)
    trials = (
        Trial(cells, each.plan, designed.capacity_bytes, target, spec.run, spec.seed, engine, events)
        for each in predictions
    )
    losses = {}
    for trial, loss in pool.run(loss_awake, trials):
        losses[trial.plan.failed] = loss
        progress("simulating repairs", SHARE_FOR_PLANNING + (1 - SHARE_FOR_PLANNING) * len(losses) / len(relays))

    cell_rows = [{"failed": each.plan.failed, **cell._asdict()} for each in predictions for cell in each.plan.cells]
    relay_rows = [_relay_row(network, planner, each, losses[each.plan.failed], designed) for each in predictions]
    return RepairTables(table(cell_rows, REPAIR_COLUMNS), table(relay_rows, {"node": "object"} | RELAY_COLUMNS))


def _relay_row(
    network: Network, planner: RepairPlanner, prediction: Prediction, loss: float | None, designed: Designed
) -> dict[str, Any]:
    """The losses are shares of what the living motes send."""
    relay = prediction.plan.failed
    living = [flow for flow in network.flows if flow.source != relay]
    all_bps = sum(flow.rate_bps for flow in living)
    orphaned = set(behind(relay, planner.next_hops))
    reaching = next_hops_awake(network.frame, prediction.plan)
    cut_off = [flow for flow in living if flow.source not in reaching]
    orphaned_share = float(sum(flow.rate_bps for flow in living if flow.source in orphaned) / all_bps)
    cut_off_share = float(sum(flow.rate_bps for flow in cut_off) / all_bps)
    loss_with_plan = cut_off_share + (1 - cut_off_share) * (loss or 0)
    cut_off_motes = list(dict.fromkeys(flow.source for flow in cut_off))
    misses = loss_with_plan > designed.target
    return {
        "node": relay,
        "repair_cells": len(prediction.plan.cells),
        "loss_without_plan_ratio": orphaned_share + (1 - orphaned_share) * designed.loss,
        "loss_with_plan_ratio": loss_with_plan,
        "reachable_loss_ratio": loss,
        "cut_off_flows": len(cut_off),
        "repair_advice": _advice(network, prediction, cut_off_motes, designed.target) if misses else "",
    }


def _advice(network: Network, prediction: Prediction, cut_off_motes: list[str], target: float) -> str:
    """A sentence on what makes a plan miss the target, and on what would help."""
    relay = quoted(prediction.plan.failed)
    names = listing(map(quoted, cut_off_motes))
    if prediction.stranded:
        return f"No slot is free on the way round for {names}; less traffic, or a design with fewer cells, would help."
    if cut_off_motes:
        return f"No other link leads from {names} to the sink; another mote beside {relay} would give one."
    packets = sum(flow.packets(network.frame_s) for flow in network.flows)
    notable = target * packets / 2
    weakest = max(prediction.given_up, key=prediction.given_up.__getitem__, default=None)
    fullest = max(prediction.dropped, key=prediction.dropped.__getitem__, default=None)
    if fullest and weakest and prediction.dropped[fullest] > max(notable, prediction.given_up[weakest]):
        sender, receiver = map(quoted, fullest)
        return (
            f"No slot is free for more cells from {sender} to {receiver}, so no plan can carry the traffic; less "
            "traffic, or a design with fewer cells, would help."
        )
    if weakest and prediction.given_up[weakest] > notable:
        sender, receiver = map(quoted, weakest)
        delivery = format_percent(network.links[weakest].delivery)
        return f"The way round from {sender} to {receiver} delivers {delivery}; another mote between them would help."
    return "Its way round loses little, but the rest of the schedule is already close to the target."
