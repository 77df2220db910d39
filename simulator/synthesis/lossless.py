"""A design for a loss of 0, which no sample can confirm and only the planned memory can prove."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import networkx as nx
import numpy as np

from simulator.arrays import Ints
from simulator.errors import InputError
from simulator.estimation.constraints.total_loss import TotalLoss, total_loss
from simulator.estimation.proof import limited_nodes
from simulator.network.analysis.memory import planned_memory
from simulator.progress import Progress, part
from simulator.results.design import NONE_FOUND
from simulator.results.sizing import CONFIRMED, UNCONFIRMED
from simulator.synthesis.evaluation import Evaluator
from simulator.synthesis.goal import Goal
from simulator.synthesis.meeting import Found
from simulator.synthesis.model import Model
from simulator.synthesis.plan import Schedule
from simulator.synthesis.search import Answer, find_design
from simulator.synthesis.site import Site
from simulator.units import format_percent

STAND_IN = 0.01
"""The loss for which the routes and the first cells are searched."""

MOST_STEPS = 100
"""Cells are added up to so many times, and as many of them are then tried for whether they were needed."""


def find_lossless_design(evaluator: Evaluator, asked: Goal, progress: Progress) -> Answer:
    """Add cells to the design for a small loss until no phases of the sources can overflow any node."""
    evaluator = replace(evaluator, site=_on_perfect_links(evaluator.site))
    no_loss = total_loss(asked.constraints)
    constraints = tuple(TotalLoss(STAND_IN) if each is no_loss else each for each in asked.constraints)
    start = find_design(evaluator, replace(asked, constraints=constraints), part(progress, 0, 0.7))
    if start.found is None or start.status != CONFIRMED:
        message = f"Not even a loss of {format_percent(STAND_IN)} was confirmed. {start.message}"
        return Answer(asked, NONE_FOUND, message, start.found)

    progress("adding cells until no queue can overflow", 0.7)
    schedule, at_risk = _Prover(evaluator.site, start.found).prove()
    if at_risk:
        message = f'No number of cells that fits could be proved to keep the queue at "{at_risk[0]}" from overflowing.'
        return Answer(asked, NONE_FOUND, f"{message} Raise its capacity.", start.found)

    # The runs give the peaks, and confirm any limits on time. No search has used an attempt with so high a number.
    progress("simulating the proved schedule", 0.9)
    attempt = evaluator.settings.attempts * (1 + evaluator.settings.relaxations) + 1
    _, verdict = evaluator.confirm(schedule, start.found.goal, attempt)
    estimates = {
        constraint: estimate._replace(upper=0.0) if constraint.is_met_without_loss else estimate
        for constraint, estimate in zip(asked.constraints, verdict.estimates.values(), strict=True)
    }
    found = Found(asked, schedule, replace(verdict, estimates=estimates))
    needs_no_sample = all(each.is_met_without_loss for each in asked.constraints)
    if needs_no_sample or verdict.confirmed:
        return Answer(asked, CONFIRMED, found=found)
    return Answer(asked, UNCONFIRMED, f"It loses nothing, but {verdict.obstacle}", found)


def _on_perfect_links(site: Site) -> Site:
    """Return the site without the links on which a try can fail, or raise `InputError` if nothing could be proved.

    However many retries a lossy link has, some packet uses them all up in the end.
    """
    routed = site.routed

    def is_perfect(a: str, b: str) -> bool:
        return site.all_links[a, b].success == site.all_links[b, a].success == 1

    perfect = nx.subgraph_view(routed.blank.graph, filter_edge=is_perfect)
    part_of = {node: part for part in nx.connected_components(perfect) for node in part}
    cut_off = [flow for flow in routed.flows if flow.destination not in part_of[flow.source]]
    if any(flow.arrivals != "periodic" for flow in routed.flows):
        problem = "some sources are not periodic"
    elif routed.faults.outages:
        problem = "the scenario has outages"
    elif cut_off:
        problem = f"every route from {cut_off[0].name} has a lossy link, on which retries can run out"
    else:
        return Site(routed, perfect)
    raise InputError(
        "no sample can confirm a loss of 0, and a proof takes periodic sources, perfect links and no outages, but "
        f'{problem}; give a target above 0, like "0.001%"',
        place="loss",
    )


class _Checked(NamedTuple):
    """A ``schedule``, and the nodes whose planned memory under it is not within their capacity."""

    schedule: Schedule
    at_risk: list[str]


class _Prover:
    """Changes the cells of the schedule that was found as a ``start``, and keeps its routes and its layout."""

    def __init__(self, site: Site, start: Found) -> None:
        self._site = site
        self._start = start.schedule
        self._capacities = start.goal.capacities
        self._model = Model(site, start.goal, start.schedule.plan.routes)

    def prove(self) -> _Checked:
        """Add cells until no node is at risk or no more fit. Then take back those that were not needed."""
        best = _Checked(self._start, self._at_risk(self._start))
        for _ in range(MOST_STEPS):
            wider = self._checked(self._widened(best)) if best.at_risk else None
            if wider is None:
                break
            best = wider
        if best.at_risk:
            return best

        added = best.schedule.plan.cells - self._start.plan.cells
        for link in np.repeat(np.arange(len(added)), added)[:MOST_STEPS]:
            cells = best.schedule.plan.cells.copy()
            cells[link] -= 1
            narrower = self._checked(cells)
            if narrower is not None and not narrower.at_risk:
                best = narrower
        return best

    def _widened(self, checked: _Checked) -> Ints:
        """Return the cells with one more on the fullest link of each node that is at risk."""
        cells = checked.schedule.plan.cells.copy()
        links = self._model.links
        used = self._model.used
        for node in checked.at_risk:
            own = used[links["sender"][used] == self._site.number[node]]
            cells[own[(links["load"][own] / cells[own]).argmax()]] += 1
        return cells

    def _checked(self, cells: Ints) -> _Checked | None:
        """Return the schedule with these ``cells`` and its nodes at risk, or None if they do not fit."""
        self._model.set_cells(cells)
        network = self._start.layout.network(self._site, self._model.plan)
        if network is None:
            return None
        schedule = Schedule(self._model.plan, self._start.layout, network, self._model.cost())
        return _Checked(schedule, self._at_risk(schedule))

    def _at_risk(self, schedule: Schedule) -> list[str]:
        network = schedule.network
        planned_bytes = planned_memory(network, network.frame).by_node

        def is_safe(node: str) -> bool:
            most = planned_bytes[node]
            if most is None:
                return False
            return node not in self._capacities or most <= self._capacities[node] * self._site.packet_bytes

        return [node for node in limited_nodes(network) if not is_safe(node)]
