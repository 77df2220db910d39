"""The tables of the test application and of its Cooja simulation, and what these cannot reproduce."""

from __future__ import annotations

import math
from binascii import crc_hqx
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from simulator.frames.links import acknowledged_share, directed_delivery
from simulator.frames.model import Frame
from simulator.network.model import Flow
from simulator.output.exporters.contiki_ng.settings import Settings
from simulator.output.exporters.deployment import Deployment
from simulator.readers.mote_log import HEADER, LINE, NOBODY, REPORT

HEADER_BYTES, LEAST_BYTES = np.dtype(HEADER).itemsize, np.dtype(HEADER + REPORT).itemsize
QUANTILES = 64
MESSAGES_TO_RUN = 50_000
SHORTEST_S, LONGEST_S = 1800, 30 * 86_400
SERIAL_BYTES_A_SECOND = 11_520  # at 115,200 baud
MOST_GAP_US = 2**42  # which can be multiplied by a draw within 64 bits


class FlowRow(NamedTuple):
    number: int
    destination: int
    gap_us: int
    is_periodic: bool
    goes_on: int
    first_size: int
    size_count: int


def plan_number(deployment: Deployment) -> int:
    """Tells the logs of one schedule and set of flows from those of another, whatever the addresses and the links."""
    places = {node: number for number, node in enumerate(deployment.frame.graph)}
    return plan_checksum(deployment.frame, places, deployment.network.flows)


def plan_checksum(frame: Frame, numbers: Mapping[str, int], flows: Iterable[Flow]) -> int:
    """The `plan_number` of a frame whose nodes have these ``numbers``, and whose ``flows`` come in this order."""
    cells = sorted(
        (slot, numbers[each.sender], numbers[each.receiver])
        for slot, each in zip(frame.slot_of, frame.transfers, strict=True)
    )
    ends = [(numbers[flow.source], numbers[flow.destination]) for flow in flows]
    return crc_hqx(repr((frame.slots, cells, ends)).encode(), 0)


def messages_a_second(deployment: Deployment, flow: Flow) -> float:
    """A trace's messages are taken as single packets."""
    return (flow.messages if flow.sizes else flow.packets)(deployment.frame_s) / float(deployment.frame_s)


def duration_s(deployment: Deployment) -> int:
    """Of the simulation, in whole minutes: for all to join, and then for enough messages to verify."""
    rate = sum(messages_a_second(deployment, flow) for flow in deployment.network.flows)
    needed_s = deployment.joining.last_s(0.95) + MESSAGES_TO_RUN / max(rate, 1e-9)
    return 60 * math.ceil(min(max(needed_s, SHORTEST_S), LONGEST_S) / 60)


def application_facts(deployment: Deployment, settings: Settings) -> dict[str, Any]:
    flows, number = deployment.network.flows[:NOBODY], {node: index for index, node in enumerate(deployment.motes)}
    sizes: list[int] = []
    first_size: dict[tuple[int, ...], int] = {}
    rows = []
    for index, flow in sorted(enumerate(flows), key=lambda each: number[each[1].source]):
        if (own := _sizes(flow, settings)) not in first_size:
            first_size[own] = len(sizes)
            sizes += own
        gap_us = round(min(MOST_GAP_US, 1e6 * flow.burst / max(messages_a_second(deployment, flow), 1e-12)))
        goes_on, is_periodic = min(2**16 - 1, round(2**16 * (1 - 1 / flow.burst))), flow.arrivals == "periodic"
        rows.append(
            FlowRow(index, number[flow.destination], max(1, gap_us), is_periodic, goes_on, first_size[own], len(own))
        )
    own_flows, destinations = Counter(flow.source for flow in flows), {flow.destination for flow in flows}
    place, roles, first = {node: index for index, node in enumerate(deployment.frame.graph)}, [], 0
    for node in deployment.motes:
        roles.append((place[node], int(node in destinations), first, own_flows[node]))
        first += own_flows[node]
    pairs = {frozenset(transfer[:2]) for transfer in deployment.frame.transfers}
    pairs |= {frozenset((cell.sender, cell.receiver)) for plan in deployment.plans for cell in plan.cells}
    return {
        "plan": plan_number(deployment),
        "payload_bytes": settings.payload_bytes,
        "header_bytes": HEADER_BYTES,
        "least_bytes": LEAST_BYTES,
        "own_flows": max(own_flows.values()),
        "peers": max(Counter(node for pair in pairs for node in pair).values()),
        "sizes": sizes,
        "flows": rows,
        "roles": roles,
    }


def simulation_facts(deployment: Deployment) -> dict[str, Any]:
    """The motes must have Cooja's ids. Those without a position stand in a grid, which the links do not depend on."""
    graph, ids = deployment.frame.graph, {node: mote.address for node, mote in deployment.motes.items()}
    side = math.isqrt(len(ids)) + 1
    ratios = {(a, b): directed_delivery(graph, a, b) for a in ids for b in graph[a] if b in ids}
    if deployment.network.faults.lossy_acks:  # Cooja draws the two ways apart, so the way back carries the round trip
        repair_links = [(cell.sender, cell.receiver) for plan in deployment.plans for cell in plan.cells]
        for a, b in {frozenset(link): link for link in (*repair_links, *deployment.network.links.in_use())}.values():
            ratios[b, a] = acknowledged_share(graph, a, b)
    return {
        "places": [(ids[node], *graph.nodes[node].get("pos", divmod(n, side))) for n, node in enumerate(ids)],
        "edges": [(ids[a], ids[b], ratio) for (a, b), ratio in ratios.items()],
        "duration_s": duration_s(deployment),
    }


def not_reproduced(deployment: Deployment, settings: Settings) -> list[str]:
    """Where the test differs from the scenario, as notes."""
    network, flows, arriving = deployment.network, deployment.network.flows, Counter[str]()
    for flow in flows:
        arriving[flow.destination] += flow.packets(deployment.frame_s) / float(deployment.frame_s)  # type: ignore[assignment]
    sized = [flow.sizes for flow in flows if flow.sizes]
    differences = {
        "traffic traces and saturated sources become Poisson messages at their mean rate": any(
            flow.replay or flow.arrivals == "saturated" for flow in flows
        ),
        f"sizes are drawn from {QUANTILES} quantiles": any(sizes.min_bytes < sizes.max_bytes for sizes in sized),
        f"packets have at least {LEAST_BYTES} B, for the counters": any(each.min_bytes < LEAST_BYTES for each in sized),
        f"packets have at most {settings.payload_bytes} B": settings.packet_bytes > settings.payload_bytes,
        f"only the first {NOBODY:,} flows run": len(flows) > NOBODY,
        "no outage happens": bool(network.faults.outages),
        "Cooja's links keep the trace's mean delivery, on every channel": network.trace is not None,
        "a destination prints more than a serial line of 115,200 baud carries": (
            max(arriving.values()) * (2 * LINE.itemsize + 8) > SERIAL_BYTES_A_SECOND
        ),
        "there is no Cooja simulation, since the addresses are those of real motes": bool(settings.address_bytes),
    }
    return [f"in the test, {text}" for text, applies in differences.items() if applies]


def _sizes(flow: Flow, settings: Settings) -> tuple[int, ...]:
    if flow.sizes is None:
        return (settings.packet_bytes,)
    sizes = flow.sizes.quantile((np.arange(QUANTILES) + 0.5) / QUANTILES).clip(1, 2**15).tolist()
    return tuple(sizes[:1] if sizes[0] == sizes[-1] else sizes)
