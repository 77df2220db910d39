"""Warnings about a network that runs, but probably not as its author meant."""

from __future__ import annotations

import math

from simulator.errors import listing
from simulator.frames.supply import has_planned_peak
from simulator.network.analysis.capacity import describe_overloads, overloaded_links
from simulator.network.analysis.stretches import by_stretch, stretch_s, traced, worst_round_trips
from simulator.network.links import Link, LinkQuality
from simulator.network.model import Network
from simulator.scenario import Scenario
from simulator.units import format_percent, format_size, format_span

MUCH_LOSS = 0.001
MOST_RETRIES_TO_OFFER = 30


def network_warnings(scenario: Scenario, network: Network) -> list[str]:
    frame = network.frame
    lossy = {ends: link for ends, link in network.links.in_use().items() if link.success < 1}
    warnings = []
    has_reserved_bytes = has_planned_peak(frame) and not network.imported
    # Bytes that bufsim itself reserved on perfect links always cover the mean.
    if (lossy or not has_reserved_bytes) and (overloaded := overloaded_links(network)):
        warnings.append(describe_overloads(network, overloaded))
    if has_reserved_bytes:
        warnings += headroom_warnings(scenario)
    return warnings + _weak_links(scenario, network, lossy) + _oversized_messages(network) + _lost_clocks(network)


def headroom_warnings(scenario: Scenario) -> list[str]:
    return [
        f"traffic[{index}] is random and has no headroom, so its source backlog can grow without bound; "
        "add headroom: 20%."
        for index, entry in enumerate(scenario.spec.traffic)
        if not entry.headroom and entry.arrivals in ("poisson", "bursty")
    ]


def _weak_links(scenario: Scenario, network: Network, lossy: dict[Link, LinkQuality]) -> list[str]:
    """Name the links in use on which so much is given up that no buffer makes the loss small."""
    retries = network.faults.retries
    weak = [ends for ends, link in lossy.items() if link.loss > MUCH_LOSS * (1 + 1e-9)]
    if not weak:
        return []
    (sender, receiver), *others = sorted(weak, key=lambda ends: lossy[ends].delivery)
    worst = lossy[sender, receiver]
    more = listing((f'"{a}" to "{b}"' for a, b in others), most=3)
    also = f" More than {format_percent(MUCH_LOSS)} is also lost from {more}." if others else ""
    return [
        f'Retries alone lose {format_percent(worst.loss)} of what "{sender}" sends to "{receiver}", '
        f"whatever the buffers: the link delivers {format_percent(worst.delivery)}, "
        f"and faults.retries is {retries}.{also} {_way_round(scenario, network, worst.delivery)}"
    ]


def _way_round(scenario: Scenario, network: Network, delivery: float) -> str:
    tries = math.log(MUCH_LOSS) / math.log1p(-delivery) if delivery else math.inf
    mend = f"raise faults.retries to {math.ceil(tries) - 1}" if tries <= MOST_RETRIES_TO_OFFER else "improve the link"
    if network.imported:
        return f"The schedule's routes rule over routing; route it another way, or {mend}."
    if len({link["delivery"] for _, _, link in network.frame.graph.edges(data=True)} - {0}) == 1:
        return f"All links are alike, so no routing avoids this; {mend}."
    if scenario.spec.routing == "etx2":
        return f"With routing: etx2 this is already the best way; {mend}."
    return f"Set routing: etx2, which avoids poor links where it can, or {mend}."


def _oversized_messages(network: Network) -> list[str]:
    """Where the capacity counts a node's own messages, one that is larger than all of it can never be sent."""
    faults = network.faults
    for flow in network.flows if faults.counts_all else ():
        if flow.sizes and flow.sizes.max_bytes > (capacity := faults.capacity_bytes.get(flow.source, math.inf)):
            return [
                f"traffic[{flow.entry}] has messages of up to {format_size(flow.sizes.max_bytes)}, but "
                f'"{flow.source}" holds {format_size(capacity)}, so the larger ones never fit; '
                "lower their size or raise buffer.capacity."
            ]
    return []


def _lost_clocks(network: Network) -> list[str]:
    if (trace := network.trace) is None or network.frame.packet_bytes is None:
        return []
    links = traced(trace, list(network.links.in_use()))
    dead = [link for link, worst in zip(links, worst_round_trips(by_stretch(trace, links)), strict=True) if not worst]
    if not dead:
        return []
    names = listing((f'"{a}" to "{b}"' for a, b in dead), most=4)
    return [
        f"For {format_span(stretch_s(trace))} or more of the trace, no acknowledgement gets back on the links from "
        f"{names}. A mote cannot stay synchronised through that, and would leave the network, which is not simulated. "
        "bufsim design avoids such links."
    ]
