"""How good each link is for the queue model: its delivery, what its retries give up, and its time down."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from simulator.arrays import Records
from simulator.network.analysis.capacity import ROUNDING
from simulator.network.analysis.control import sync_cells
from simulator.network.build import RoutedTraffic
from simulator.network.links import Link
from simulator.network.model import Chance
from simulator.synthesis import sources
from simulator.synthesis.kernels.state import LINK

HIGHEST_UTILISATION = 0.98
"""Under random traffic, a fuller link has a queue that takes too long to settle for any run to confirm it."""

LEAST_WAY_BACK = 0.5
"""Where lost acknowledgements are not simulated, the search adds no link to a route whose way back delivers
less than this share of its way there."""


def link_table(routed: RoutedTraffic, ends: Sequence[Link]) -> Records:
    """Return the model's table of the links with these ``ends``, with the columns that no route or cell changes."""
    model = routed.links
    packet_bytes = routed.blank.packet_bytes or 1
    quality = [model[link] for link in ends]
    tries = np.array([link.tries for link in quality])
    given_up = np.array([link.loss for link in quality])
    there = np.array([link.delivery for link in quality])
    back = np.array([model[receiver, sender].delivery for sender, receiver in ends])

    kinds = {flow.entry: flow for flow in routed.flows}
    has_steady_sources = all(flow.sizes and flow.chance(packet_bytes) < Chance.RANDOM for flow in kinds.values())
    is_steady = has_steady_sources and all(link.success == 1 for link in quality)
    exposed = {entry: sources.packets_around_a_byte(flow, packet_bytes) for entry, flow in kinds.items()}
    rates = [float(flow.rate_bps) for flow in routed.flows]
    packets_a_message = np.average([exposed[flow.entry] for flow in routed.flows], weights=rates)

    links = np.zeros(len(ends), LINK)
    links["delivery"] = (1 / tries).clip(max=1)  # a packet that is given up leaves the queue too
    links["given_up"] = 1 - (1 - given_up) ** packets_a_message
    links["least_cells"] = 1 - ROUNDING / 2 if is_steady else tries / HIGHEST_UTILISATION
    links["is_candidate"] = model.lossy_acks | (back >= LEAST_WAY_BACK * there)
    links["downtime"] = _downtime(routed, ends)
    if model.lossy_acks:
        links["sync_cells"] = [sync_cells(link.success, float(routed.frame_s), routed.keep_alive_s) for link in quality]
    return links


def _downtime(routed: RoutedTraffic, ends: Sequence[Link]) -> list[float]:
    """Return the share of the scenario's run, after its warm-up, in which each link or one of its ends is down."""
    run = routed.scenario.spec.run
    start = run.warmup * routed.blank.slots
    end = run.frames * routed.blank.slots
    down: dict[frozenset[str], float] = defaultdict(float)
    for outage in routed.faults.outages:
        down[outage.nodes] += max(0, min(outage.end, end) - max(outage.start, start)) / (end - start)
    return [min(1.0, math.fsum(down.get(frozenset(part), 0) for part in ({a}, {b}, {a, b}))) for a, b in ends]
