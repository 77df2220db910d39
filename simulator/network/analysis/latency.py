"""A cautious estimate of latency without simulating, by which to choose a warm-up."""

from __future__ import annotations

from collections import Counter

from simulator.network.analysis.capacity import link_loads
from simulator.network.model import Network

TAIL = 3
"""A queue's longest waits are taken to be this many times the time in which it forgets its past."""


def slow_latencies(network: Network) -> list[float]:
    """For each flow, the frames that few of its messages take longer than, in any order of the frame's transfers.

    Each hop may wait a frame for its slot. A queue adds about ``service time / (1 - utilisation)``, and the slowest
    queue of the route a few times that. This is a rule of thumb for routes that do not split, and no bound.
    """
    frame = network.frame
    packets = frame.packet_bytes is not None
    largest = 1 if packets else max((flow.sizes.max_bytes for flow in network.flows if flow.sizes), default=1)
    transfers = Counter((t.sender, t.receiver, "" if packets else t.destination) for t in frame.transfers)
    waits = {}
    for link in link_loads(network):
        delivery = max(network.links[link[:2]].success, 1 / (network.faults.retries + 1))
        service = max(largest / link.reserved, 1 / transfers[link[:3]]) / delivery
        waits[link[:3]] = service / max(1 - link.utilisation, 0.01), delivery < 1

    latencies = []
    for flow in network.flows:
        path, queued = frame.path(flow.source, flow.destination), []
        for hops, (node, receiver) in enumerate(path):
            wait, lossy = waits[node, receiver, "" if packets else flow.destination]
            # Bytes that have left their source have room reserved on every perfect link.
            if packets or lossy or not hops:
                queued.append(wait)
        latencies.append(len(path) + sum(queued) / 2 + TAIL * max(queued))
    return latencies
