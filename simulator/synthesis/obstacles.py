"""What rules out every schedule, where that can be shown. Each argument holds for any routes, cells and order."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import networkx as nx
import numpy as np

from simulator.arrays import Floats
from simulator.errors import FitError
from simulator.estimation.constraints import LATE, Constraint
from simulator.network.analysis.advice import MOST_RETRIES_TO_OFFER
from simulator.network.analysis.capacity import ROUNDING
from simulator.network.build import check_deadline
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
    """One for each constraint. Raise `InputError` for a deadline that is shorter than any route."""
    flows, safest = site.routed.flows, _safest_paths(site)
    if any(flow.deadline_s for flow in flows):
        for flow, path in zip(flows, _fewest_hops(site) or (), strict=False):
            check_deadline(site.routed.scenario, flow, len(path))

    def floor(constraint: Constraint) -> Floor:
        if constraint.figure == "latency":
            return _least_latency(site, LATE + goal.loss)
        shares = (
            dict.fromkeys(constraint.flows, 1.0) if constraint.flows else dict(enumerate(_shares(site, by_bytes=True)))
        )
        value, reason = max(_to_retries(site, safest, shares, constraint.limit), _at_sources(site, goal, shares))
        if constraint.flows:
            name = flows[constraint.flows[0]].name
            reason = f"The flow from {name} cannot meet {format_percent(constraint.limit)}. {reason}"
        return Floor(value, reason)

    return list(map(floor, goal.constraints))


def summed_up(goal: Goal, ruled_out: Mapping[int, Floor]) -> str:
    """The reasons why the constraints at these places cannot be met. Of several flows, the worst stands for all."""
    flows = sorted(
        (n for n in ruled_out if goal.constraints[n].flows), key=lambda n: -ruled_out[n].value / goal.limits[n]
    )
    more = [f"{len(flows) - 1:,} more cannot meet theirs; see flows.csv."] if len(flows) > 1 else []
    return " ".join([*(floor.reason for n, floor in ruled_out.items() if n not in flows[1:]), *more])


def lost_at_sources(site: Site, goal: Goal, shares: Mapping[int, float] | None = None) -> Floats:
    """By node, the least share of the bytes that finds no room at its source: of all, or of flows with these shares."""
    lost, known = np.zeros(len(site.names)), dict[tuple[int, int], float]()
    for index, share in (shares or dict(enumerate(_shares(site, by_bytes=True)))).items():
        flow = site.routed.flows[index]
        if site.routed.faults.counts_all and (capacity := goal.capacities.get(flow.source)) is not None:
            if (flow.entry, capacity) not in known:
                known[flow.entry, capacity] = sources.lost_at_source(flow, site.packet_bytes, capacity)
            lost[site.number[flow.source]] += share * known[flow.entry, capacity]
    return lost


def _at_sources(site: Site, goal: Goal, shares: Mapping[int, float]) -> Floor:
    lost = lost_at_sources(site, goal, shares)
    if not lost.any():
        return Floor()
    node = site.names[int(lost.argmax())]
    flows = [flow for flow in site.routed.flows if flow.source == node and flow.sizes]
    largest = max(packets_in(flow.sizes.max_bytes, site.packet_bytes) for flow in flows if flow.sizes)
    holds = f'The queue at "{node}" is too small: it holds {capacity_text(goal.capacities[node], 1)}'
    comes = f"a message has up to {largest:,}" if largest > goal.capacities[node] else "a burst comes all at once"
    least = f"Sources lose at least {format_percent(lost.sum())} that way."
    return Floor(float(lost.sum()), f"{holds}, and {comes}. {least} Raise the capacity.")


def _safest_paths(site: Site) -> list[list[Link]] | None:
    """The routes most likely to get a packet through, if any loses. A trace has no such bound: its links change."""
    links = _all_links(site)
    if site.routed.trace or not any(link.loss for link in links.values()):
        return None
    return _best_paths(site, {ends: -math.log1p(-link.loss) for ends, link in links.items() if link.loss < 1})


def _to_retries(site: Site, paths: list[list[Link]] | None, shares: Mapping[int, float], limit: float) -> Floor:
    """What the flows with these ``shares`` lose on those routes."""
    if paths is None:
        return Floor()
    retries, flows, links = site.routed.faults.retries, site.routed.flows, site.routed.links

    def loss(tries: int) -> float:
        total = 0.0
        for index, share in shares.items():
            through = math.prod(1 - links[link]._replace(retries=tries - 1).loss for link in paths[index])
            sizes = flows[index].sizes
            total += share * (1 - through ** (packets_in(sizes.min_bytes, site.packet_bytes) if sizes else 1))
        return total

    blame: dict[Link, float] = defaultdict(float)
    for index, share in shares.items():
        for link in paths[index]:
            blame[link] += share * links[link].loss
    (sender, receiver), least = max(blame, key=blame.__getitem__), loss(retries + 1)
    more = range(retries + 1, MOST_RETRIES_TO_OFFER + 1) if least > limit else ()
    enough = next((count for count in more if loss(count + 1) <= limit / 2), None)
    return Floor(
        least,
        f"Retries alone lose at least {format_percent(least)}, even on the safest routes. Most is given up on the link "
        f'from "{sender}" to "{receiver}", which delivers {format_percent(links[sender, receiver].delivery)}. '
        + (f"Raise faults.retries to {enough}, or improve that link." if enough else "Improve that link."),
    )


def _least_latency(site: Site, late: float) -> Floor:
    """More than the share ``late`` of the messages have so many hops to go, and each hop takes a slot."""
    if late >= 1 or (paths := _fewest_hops(site)) is None:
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


def _fewest_hops(site: Site) -> list[list[Link]] | None:
    return _best_paths(site, {ends: 1.0 for ends, link in _all_links(site).items() if link.delivery})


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
