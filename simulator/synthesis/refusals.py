"""Scenarios for which there is nothing to search, and so not even a nearest goal."""

from __future__ import annotations

import math
from collections import defaultdict

from simulator.errors import FitError
from simulator.network.analysis.capacity import ROUNDING
from simulator.network.build import check_deadline
from simulator.synthesis.best_paths import fewest_hops
from simulator.synthesis.goal import Goal
from simulator.synthesis.site import Site
from simulator.units import format_percent


def check_deadlines(site: Site) -> None:
    """Raise `InputError` for a deadline that is shorter than any route."""
    flows = site.routed.flows
    if any(flow.deadline_s for flow in flows) and (paths := fewest_hops(site)):
        for flow, path in zip(flows, paths, strict=True):
            check_deadline(site.routed.scenario, flow, len(path))


def check_radios(site: Site, goal: Goal) -> None:
    """Raise `FitError` if a node's own traffic, sent and received over its best links, needs more than all slots."""
    sent: dict[str, float] = defaultdict(float)
    received: dict[str, float] = defaultdict(float)
    for flow, packets in zip(site.routed.flows, site.packets.tolist(), strict=True):
        sent[flow.source] += packets
        if len(site.sinks(flow)) == 1:
            received[flow.destination] += packets * (1 - goal.loss)

    graph = site.routed.blank.graph
    cells: dict[str, float] = defaultdict(float)
    for node, packets in sent.items():
        cells[node] += packets * min(site.all_links[node, other].tries for other in graph[node])
    for node, packets in received.items():
        cells[node] += packets * min(site.all_links[other, node].tries for other in graph[node])

    busiest = max(cells, key=cells.__getitem__)
    share_that_fits = site.usable_slots / cells[busiest]
    if share_that_fits < 1 - ROUNDING:
        raise FitError(
            f'the slotframe is full at "{busiest}", whatever the routes: its own traffic takes at least '
            f"{math.ceil(cells[busiest]):,} cells a frame, and it has {site.usable_slots:,} slots. A design must keep "
            f"up with the traffic, however much it may lose; lower the traffic to under "
            f"{format_percent(share_that_fits)} of what it is, shorten frame.slot, or add a sink",
            place=site.routed.scenario.place("traffic"),
        )
