"""A design for a loss of 0, which no sample can confirm and only the planned memory can prove."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from simulator.arrays import Ints
from simulator.errors import InputError
from simulator.estimation.proof import limited_nodes
from simulator.network.analysis.memory import planned_memory
from simulator.network.model import Network
from simulator.progress import Progress, part
from simulator.results.design import NONE_FOUND
from simulator.results.sizing import CONFIRMED, UNCONFIRMED
from simulator.synthesis.evaluation import Evaluator
from simulator.synthesis.goal import Goal
from simulator.synthesis.model import Model
from simulator.synthesis.search import Answer, find_design
from simulator.synthesis.settings import DesignSettings
from simulator.synthesis.slotframes import NoRoom, slotframe

STAND_IN = 0.01
"""The loss for which the routes and the first cells are searched."""

MOST_STEPS = 100
"""Of adding cells, and again of taking back those that were not needed."""


def find_lossless_design(evaluator: Evaluator, asked: Goal, progress: Progress) -> Answer:
    """Add cells to the design for a small loss until no phases of the sources can overflow any node."""
    site, routed, settings = evaluator.site, evaluator.site.routed, evaluator.settings
    is_periodic = all(flow.arrivals == "periodic" for flow in routed.flows)
    if not is_periodic or routed.faults.outages or site.links["given_up"].any():
        raise InputError(
            "no sample can confirm a loss of 0, and a proof takes periodic sources, perfect links and no outages; "
            'give a target above 0, like "0.001%"',
            place="loss",
        )
    start = find_design(evaluator, asked.relaxed({0: STAND_IN}), part(progress, 0, 0.7))
    if start.candidate is None or start.status != CONFIRMED:
        message = f"Not even a loss of {STAND_IN:.0%} was confirmed. {start.message}"
        return replace(start, asked=asked, status=NONE_FOUND, message=message)
    progress("adding cells until no queue can overflow", 0.7)
    model = Model(site, start.reached)
    model.set_routes(start.candidate.routes)
    cells, (network, excess) = start.candidate.cells, _excess(model, settings, start.candidate.cells)
    for _ in range(MOST_STEPS):
        if not excess or (more := _excess(model, settings, wider := _widened(model, cells, excess)))[0] is None:
            break
        cells, (network, excess) = wider, more
    if excess or network is None:
        message = f'No number of cells that fits could be proved to keep the queue at "{excess[0]}" from overflowing.'
        return replace(start, asked=asked, status=NONE_FOUND, message=f"{message} Raise its capacity.")
    for link in np.repeat(np.arange(len(cells)), cells - start.candidate.cells)[:MOST_STEPS]:
        fewer = cells - (np.arange(len(cells)) == link)
        smaller, excess = _excess(model, settings, fewer)
        if smaller is not None and not excess:
            cells, network = fewer, smaller

    progress("simulating the proved schedule", 0.9)
    model.set_cells(cells)
    candidate = evaluator.evaluate(model, network, model.goal.limits)
    _, verdict = evaluator.confirm(candidate, start.reached, settings.attempts + 1)  # for the peaks and the latency
    status, message = (
        (CONFIRMED, "") if verdict.confirmed else (UNCONFIRMED, f"It loses nothing, but {verdict.obstacle}")
    )
    proof = replace(verdict, estimates=[verdict.loss._replace(upper=0.0), *verdict.estimates[1:]])
    return Answer(asked, asked, status, message, candidate, proof)


def _excess(model: Model, settings: DesignSettings, cells: Ints) -> tuple[Network | None, list[str]]:
    """The network of these cells, if they fit, and the nodes whose planned memory is not within their capacity."""
    model.set_cells(cells)
    if isinstance(network := slotframe(model, settings), NoRoom):
        return None, []
    planned, capacities = planned_memory(network, network.frame).by_node, model.goal.capacities
    most = {node: math.inf if (size := planned[node]) is None else size for node in limited_nodes(network)}
    return network, [node for node in most if most[node] > capacities.get(node, 2**62) * model.site.packet_bytes]


def _widened(model: Model, cells: Ints, nodes: list[str]) -> Ints:
    """One more cell on the fullest link of each of these nodes."""
    wider, links = cells.copy(), model.links
    for node in nodes:
        own = model.used[links["sender"][model.used] == model.site.number[node]]
        wider[own[(links["load"][own] / cells[own]).argmax()]] += 1
    return wider
