"""What rules out every schedule, where that can be shown. Each argument holds for any routes, cells and order."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from typing import NamedTuple

import networkx as nx
import numpy as np

from simulator.arrays import Floats
from simulator.errors import FitError
from simulator.estimation.constraints import LATE
from simulator.network.analysis.advice import MOST_RETRIES_TO_OFFER
from simulator.network.analysis.capacity import ROUNDING
from simulator.network.inputs.sizes import packets_in
from simulator.network.links import Link, LinkQuality
from simulator.results.sizing import capacity_text
from simulator.synthesis import sources
from simulator.synthesis.goal import Goal
from simulator.synthesis.site import Site
from simulator.units import format_percent, format_time


class Floor(NamedTuple):
    """No schedule does better than ``value``, and ``reason`` says why, as sentences."""

    value: float = 0.0
    reason: str = ""


def floors(site: Site, goal: Goal) -> list[Floor]:
    """One for each constraint."""
    loss = max(_to_retries(site, goal), _at_sources(site, goal))
    return [loss if each.figure == "loss" else _least_latency(site, LATE + goal.loss) for each in goal.constraints]


def lost_at_sources(site: Site, goal: Goal) -> Floats:
    """By node, the least share of all bytes that finds no room at its source."""
    flows, lost = site.routed.flows, np.zeros(len(site.names))
    known: dict[tuple[int, int], float] = {}
    for flow, share in zip(flows, _shares(site, by_bytes=True), strict=True) if site.routed.faults.counts_all else ():
        if (capacity := goal.capacities.get(flow.source)) is not None:
            if (flow.entry, capacity) not in known:
                known[flow.entry, capacity] = sources.lost_at_source(flow, site.packet_bytes, capacity)
            lost[site.number[flow.source]] += share * known[flow.entry, capacity]
    return lost


def _at_sources(site: Site, goal: Goal) -> Floor:
    lost = lost_at_sources(site, goal)
    if not lost.any():
        return Floor()
    node = site.names[int(lost.argmax())]
    flows = [flow for flow in site.routed.flows if flow.source == node and flow.sizes]
    largest = max(packets_in(flow.sizes.max_bytes, site.packet_bytes) for flow in flows if flow.sizes)
    holds = f'The queue at "{node}" is too small: it holds {capacity_text(goal.capacities[node], 1)}'
    comes = f"a message has up to {largest:,}" if largest > goal.capacities[node] else "a burst comes all at once"
    least = f"Sources lose at least {format_percent(lost.sum())} that way."
    return Floor(float(lost.sum()), f"{holds}, and {comes}. {least} Raise the capacity.")


def _to_retries(site: Site, goal: Goal) -> Floor:
    """On the routes most likely to get a packet through. A trace has no such bound: its links change."""
    retries, links = site.routed.faults.retries, _all_links(site)
    if site.routed.trace or not any(link.loss for link in links.values()):
        return Floor()
    risks = {ends: -math.log1p(-link.loss) for ends, link in links.items() if link.loss < 1}
    paths, shares = _best_paths(site, risks), _shares(site, by_bytes=True)
    if paths is None:
        return Floor()

    def loss(tries: int) -> float:
        through = (math.prod(1 - links[link]._replace(retries=tries - 1).loss for link in path) for path in paths)
        packets = (
            packets_in(flow.sizes.min_bytes, site.packet_bytes) if flow.sizes else 1 for flow in site.routed.flows
        )
        return math.fsum(share * (1 - each**n) for share, each, n in zip(shares, through, packets, strict=True))

    blame: dict[Link, float] = defaultdict(float)
    for share, path in zip(shares, paths, strict=True):
        for link in path:
            blame[link] += share * risks[link]
    (sender, receiver), least = max(blame, key=blame.__getitem__), loss(retries + 1)
    more = range(retries + 1, MOST_RETRIES_TO_OFFER + 1) if least > goal.loss else ()
    enough = next((count for count in more if loss(count + 1) <= goal.loss / 2), None)
    return Floor(
        least,
        f"Retries alone lose at least {format_percent(least)}, even on the safest routes. Most is given up on the link "
        f'from "{sender}" to "{receiver}", which delivers {format_percent(links[sender, receiver].delivery)}. '
        + (f"Raise faults.retries to {enough}, or improve that link." if enough else "Improve that link."),
    )


def _least_latency(site: Site, late: float) -> Floor:
    """More than the share ``late`` of the messages have so many hops to go, and each hop takes a slot."""
    links = [ends for ends, link in _all_links(site).items() if link.delivery]
    if late >= 1 or (paths := _best_paths(site, dict.fromkeys(links, 1.0))) is None:
        return Floor()
    by_hops: Counter[int] = Counter()
    for share, path in zip(_shares(site, by_bytes=False), paths, strict=True):
        by_hops[len(path)] += share  # type: ignore[assignment]
    hops = max((most for most in by_hops if sum(by_hops[n] for n in by_hops if n >= most) > late), default=1)
    least = float(hops * site.routed.scenario.spec.frame.slot)
    return Floor(
        least,
        f"Over 1% of the messages have {hops} or more hops to go, each of which takes a slot: {format_time(least)} in "
        "all. Shorten frame.slot, or add a sink.",
    )


def check_radios(site: Site, goal: Goal) -> None:
    """Raise `FitError` if a node's own traffic, sent and received over its best links, needs more than all slots."""
    graph, quality, packets = site.routed.blank.graph, site.routed.links, defaultdict[Link, float](float)
    for flow, amount in zip(site.routed.flows, site.packets.tolist(), strict=True):
        packets[flow.source, "sends"] += amount
        if len(set(site.routed.sinks.get(flow.entry, ()))) < 2:
            packets[flow.destination, "receives"] += amount * (1 - goal.loss)
    cells: dict[str, float] = defaultdict(float)
    for (node, does), amount in packets.items():
        links = ((node, other) if does == "sends" else (other, node) for other in graph[node])
        cells[node] += amount * min(quality[link].tries for link in links)
    node = max(cells, key=cells.__getitem__)
    if (fits := site.usable_slots / cells[node]) < 1 - ROUNDING:
        raise FitError(
            f'the slotframe is full at "{node}", whatever the routes: its own traffic takes at least '
            f"{math.ceil(cells[node]):,} cells a frame, and it has {site.usable_slots:,} slots. No schedule keeps up, "
            f"so no target can be confirmed; lower the traffic to under {format_percent(fits)} of what it is, shorten "
            "frame.slot, or add a sink",
            place=site.routed.scenario.place("traffic"),
        )


def _all_links(site: Site) -> dict[Link, LinkQuality]:
    """Also those that work one way only, which a design leaves out and another schedule might not."""
    quality = site.routed.links
    return {link: quality[link] for link in site.routed.blank.graph.to_directed(as_view=True).edges}


def _shares(site: Site, by_bytes: bool) -> list[float]:
    """Each flow's share of all bytes, or of all messages."""
    amounts = site.offered[0 if by_bytes else 1]
    return list((amounts / (amounts.sum() or 1)).tolist())


def _best_paths(site: Site, costs: dict[Link, float]) -> list[list[Link]] | None:
    """Each flow's cheapest way to any sink that it may use, over the directed links of ``costs``, if all have one."""
    graph: nx.DiGraph[str] = nx.DiGraph()
    graph.add_nodes_from(site.names)
    graph.add_weighted_edges_from((*link, cost) for link, cost in costs.items())
    found: dict[tuple[tuple[str, ...], bool], dict[str, list[str]]] = {}
    paths: list[list[Link]] = [[]] * len(site.routed.flows)
    for tree, index in ((each, index) for each in site.trees for index in each.flows):
        flow = site.routed.flows[index]
        sinks = site.routed.sinks.get(flow.entry)
        key = roots, outward = (tuple(sinks), False) if sinks else (tree.roots, tree.outward)
        if key not in found:
            found[key] = nx.multi_source_dijkstra_path(graph if outward else graph.reverse(copy=False), roots)
        if (nodes := found[key].get(flow.destination if outward else flow.source)) is None:
            return None
        paths[index] = list(nx.utils.pairwise(nodes if outward else nodes[::-1]))
    return paths
