"""A commented scenario, fitted to a topology, for the user to edit.

Each draft is loaded and built just as `bufsim run` would, so what is written fits its frame and is stable.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import count
from pathlib import Path

import networkx as nx
import numpy as np

from simulator.cli.starter.first_draft import TYPICAL_MESSAGE_BITS, first_draft, round_up, scenario_name
from simulator.cli.starter.text import PACKET_BYTES, Starter
from simulator.errors import FitError, located
from simulator.limits import MAX_SLOTS
from simulator.network.analysis.latency import slow_latencies
from simulator.network.build import RoutedTraffic, build_network, route_traffic
from simulator.network.links import LinkQuality
from simulator.network.model import Network
from simulator.readers.text.yaml_file import parse_yaml
from simulator.readers.topology.model import Topology
from simulator.scenario import Scenario, load_scenario

__all__ = ["scenario_name", "starter_scenario"]

UTILISATION = 0.8  # of the worst link in the byte model, retries included
PACKET_HEADROOM_PERCENT = 50
TSCH_SLOTS = 101
EVENTS_A_RUN = 100_000
COVERED_TRAFFIC = 0.998  # the warm-up outlasts the flows that send this share, however long that is


def starter_scenario(
    file: Path, folder: Path, radio_range: float | None, packets: bool, columns: Mapping[str, str] | None = None
) -> tuple[str, Network]:
    """The text of a scenario for ``file``, to be saved in ``folder``, and the network that it builds."""
    topology, starter = first_draft(file, folder, radio_range, packets, columns or {})
    with located(str(file)):
        starter = _with_frame(starter, topology)
        if starter.channels and not topology.demands:
            starter, network = _with_period(starter, topology)
        else:
            network = build_network(_loaded(starter), topology)
    return _with_run(starter, network).text(), network


def _loaded(starter: Starter) -> Scenario:
    return load_scenario(parse_yaml(starter.text(), starter.name).data)


def _with_frame(starter: Starter, topology: Topology) -> Starter:
    """Slots for several transfers a link, which leaves the policies something to order, and room for the retries."""
    any_rate = {"traffic.load": None, "traffic.unit" if topology.demands else "traffic.rate": "1 bit/s"}
    disconnected = not nx.is_connected(nx.restricted_view(topology.graph, [], _dead_links(topology)))
    routed = route_traffic(_loaded(starter).with_overrides(any_rate), topology)
    starter, fewest = replace(starter, disconnected=disconnected), routed.fitter(routed.flows).fewest_slots()
    if starter.channels:
        slots = _prime_from(max(TSCH_SLOTS, 3 * fewest), starter.channels)
        return replace(starter, slots=slots, headroom_percent=PACKET_HEADROOM_PERCENT)
    slots = min(MAX_SLOTS, round_up(max(100, 2 * fewest, min(4 * len(routed.flows), 400))))
    headroom = _most_tries(routed) / UTILISATION - 1
    return replace(starter, slots=slots, headroom_percent=5 * math.ceil(round(20 * headroom, 6)))


def _dead_links(topology: Topology) -> list[tuple[str, str]]:
    return [(a, b) for a, b, link in topology.graph.edges(data=True) if not link["delivery"]]


def _most_tries(routed: RoutedTraffic) -> float:
    graph = routed.blank.graph
    worst = min(graph[a][b]["delivery"] for tree in routed.trees.values() for a, b in tree.items())
    return LinkQuality(worst, routed.faults.retries).tries


def _prime_from(least: int, channels: int) -> int:
    """The first prime that is coprime with the channels, and so with any shorter hopping sequence too."""
    return next(n for n in count(least) if channels % n and all(n % k for k in range(2, math.isqrt(n) + 1)))


def _with_period(starter: Starter, topology: Topology) -> tuple[Starter, Network]:
    """Motes report at round intervals, so the load becomes the next longer one."""
    rate_bps = route_traffic(_loaded(starter), topology).flows[0].rate_bps
    period_s = round_up(max(1, float(PACKET_BYTES * 8 / rate_bps)))
    while True:
        starter = replace(starter, rate=f"every: {period_s} s  # from each source, on average")
        try:
            return starter, build_network(_loaded(starter), topology)
        except FitError:  # first fit can fail with fewer cells; with one a link it has been seen to fit
            period_s = round_up(period_s + 1)


def _with_run(starter: Starter, network: Network) -> Starter:
    """A short run after a warm-up that outlasts every flow's latency, or most where a few are very slow."""
    frame = network.frame
    events = sum(1 + transfer.size_bytes * 8 / TYPICAL_MESSAGE_BITS for transfer in frame.transfers)
    measured = max(20, min(1000 if frame.packet_bytes else 200, round(EVENTS_A_RUN / events / 10) * 10))
    latencies, rates = slow_latencies(network), [float(flow.rate_bps) for flow in network.flows]
    most = float(np.quantile(latencies, COVERED_TRAFFIC, weights=rates, method="inverted_cdf"))
    warmup = 10 * math.ceil(max(most, min(max(latencies), measured)) / 10)
    return replace(starter, warmup=warmup, frames=warmup + max(measured, warmup))
