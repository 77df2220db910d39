"""Planning on a trace, whose links change: the channels to hop over, and each link as it was at its worst."""

from __future__ import annotations

import math
from collections import defaultdict
from copy import deepcopy
from dataclasses import replace
from datetime import timedelta

import networkx as nx
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from simulator.arrays import Floats
from simulator.errors import listing
from simulator.frames.links import directed_delivery, set_deliveries
from simulator.limits import quoted
from simulator.network.analysis.stretches import by_stretch, stretch_s, traced
from simulator.network.build import RoutedTraffic
from simulator.readers.traces.connectivity import Connectivity, Steps, without_line
from simulator.scenario.schema import FrameSpec
from simulator.synthesis.settings import DesignSettings
from simulator.units import format_percent, format_span

DEAD_COST = 1e6  # of a flow without a route, in tries


def best_channels(routed: RoutedTraffic, settings: DesignSettings) -> list[int] | None:
    """Return the channels on which the shortest routes take fewest tries in their worst stretch, or None for all.

    This is backward elimination: the channel that is missed least goes, until few are left. Their number is coprime
    with the slotframe's length, so that every cell visits them all.
    """
    trace = routed.trace
    graph = routed.blank.graph
    assert trace is not None
    counts = range(settings.fewest_channels, len(trace.channels))
    count = next((n for n in counts if math.gcd(n, routed.blank.slots) == 1), None)
    links = traced(trace, list(graph.edges))
    if count is None or not links:
        return None
    means = by_stretch(trace, links)
    trips = means[:, 0] * means[:, 1]  # by link, channel and stretch
    number = {node: n for n, node in enumerate(graph)}
    stated = sorted(set(graph.edges) - set(links))
    steady = [directed_delivery(graph, a, b) * directed_delivery(graph, b, a) for a, b in stated]
    ends = np.array([(number[a], number[b]) for a, b in (*links, *stated)], np.int32).T
    loads: dict[tuple[int, int], float] = defaultdict(float)
    for flow in routed.flows:
        loads[number[flow.destination], number[flow.source]] += flow.packets(routed.frame_s)
    sinks, sink = np.unique([pair[0] for pair in loads], return_inverse=True)

    def cost(total: Floats, channels: int) -> tuple[float, float]:
        """Return the routes' mean squared ETX on so many ``channels``, whose round trips sum to ``total``.

        The second figure breaks ties: of channels that are alike on the routes, the one that is worse elsewhere goes.
        """
        worst = np.append(total.min(axis=1) / channels, steady)
        alive = worst > 1e-6
        tries = dijkstra(csr_array((worst[alive] ** -2.0, tuple(ends[:, alive])), (len(graph),) * 2), False, sinks)
        on_routes = np.minimum(tries[sink, [pair[1] for pair in loads]], DEAD_COST) @ list(loads.values())
        return round(on_routes / sum(loads.values()), 6), -round(worst.mean(), 6)

    kept = list(range(len(trace.channels)))
    total = trips.sum(axis=1)
    with_all = cost(total, len(kept))
    while len(kept) > count:
        least = min(kept, key=lambda channel: cost(total - trips[:, channel], len(kept) - 1))
        kept.remove(least)
        total = total - trips[:, least]
    return [trace.channels[channel] for channel in kept] if cost(total, count) < with_all else None


def at_its_worst(routed: RoutedTraffic, margin: float) -> RoutedTraffic:
    """Return the traffic on links that are frozen as in their worst stretches, and worse by the share ``margin``.

    The simulation replays that channel by channel. The graph gets the means, for the routes and the queue model.
    """
    trace = routed.trace
    graph = deepcopy(routed.blank.graph)
    assert trace is not None
    links = traced(trace, list(graph.edges))
    steps: dict[tuple[str, str, int], Steps] = {}
    means = by_stretch(trace, links)
    worst = (means[:, 0] * means[:, 1]).mean(axis=1).argmin(axis=1)
    for (a, b), ways in zip(links, means[np.arange(len(links)), :, :, worst] * (1 - margin), strict=True):
        for ends, way in zip(((a, b), (b, a)), ways, strict=True):
            steps |= {(*ends, channel): Steps(np.zeros(1), way[n : n + 1]) for n, channel in enumerate(trace.channels)}
        trip = float(ways.prod(axis=0).mean())
        set_deliveries(graph, a, b, *(ways.mean(axis=1) * bool(trip)).tolist())
        if routed.faults.lossy_acks:
            graph[a][b]["round_trip"] = trip
    frozen = Connectivity(trace.channels, 1.0, steps)
    return replace(routed, blank=replace(routed.blank, graph=graph), faults=replace(routed.faults, replay=frozen))


def unsynchronised(worst: RoutedTraffic) -> str:
    """Name in sentences the motes that have traffic and no route over links that always work, if there are any."""
    graph = worst.blank.graph
    alive = nx.subgraph_view(graph, filter_edge=lambda a, b: graph[a][b]["delivery"] > 0)
    part_of = {node: part for part in nx.connected_components(alive) for node in part}
    cut_off: dict[str, None] = {}
    for flow in worst.flows:
        if part_of[flow.source].isdisjoint(worst.sinks.get(flow.entry, [flow.destination])):
            cut_off[min(flow.source, flow.destination, key=lambda node: len(part_of[node]))] = None
    if not cut_off or worst.trace is None:
        return ""
    them = "them" if len(cut_off) > 1 else "it"
    return (
        f"{listing(map(quoted, cut_off), most=50)} cannot stay synchronised: on every route, no acknowledgement "
        f"gets back for {format_span(stretch_s(worst.trace))} or more of the trace. To design without {them}, "
        f"{without_line(cut_off)}. If only the logger failed, set topology.gaps: hold."
    )


def few_channel_warnings(trace: Connectivity, frame: FrameSpec, settings: DesignSettings) -> list[str]:
    """Return a warning if a ``trace`` measured fewer channels than the motes of a scenario's ``frame`` hop over.

    A trace with as many channels as a design would choose anyway needs none.
    """
    # Motes hop even with one channel offset, unless the scenario names a single channel for them.
    wanted_channels = len(frame.hopping) if frame.hopping else max(2, frame.channels)
    measured = sorted({channel for _, _, channel in trace.steps} & set(trace.channels))
    if len(measured) >= min(wanted_channels, settings.fewest_channels):
        return []
    which = f"channel {measured[0]}" if len(measured) == 1 else f"the channels {listing(map(str, measured))}"
    return [
        f"The trace measures only {which}. Links differ much from channel to channel and from day to day, so the "
        "design may lose many times its target, above all on motes that hop over other channels. Survey every "
        "channel; one round over them all is enough."
    ]


def measurement(trace: Connectivity, margin: float) -> str:
    """Say in sentences which measurement a design rests on."""
    when = ""
    if trace.start is not None:
        when = f", from {trace.start:%Y-%m-%d %H:%M} to {trace.start + timedelta(seconds=trace.span_s):%Y-%m-%d %H:%M}"
    return (
        f"It rests on {format_span(trace.span_s)} of measurement{when}, on the channels "
        f"{', '.join(map(str, trace.channels))}. Its figures are for every link {format_percent(margin)} worse each "
        "way than in its worst stretch of that time."
    )
