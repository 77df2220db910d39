"""How good each link is for the queue model: its delivery, what its retries give up, and its time down."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from simulator.arrays import Floats, Records
from simulator.network.analysis.capacity import ROUNDING
from simulator.network.build import RoutedTraffic
from simulator.network.links import Link, LinkQuality
from simulator.network.model import Chance
from simulator.readers.traces.connectivity import Connectivity
from simulator.synthesis import sources
from simulator.synthesis.kernels.state import LINK

HIGHEST_UTILISATION = 0.98
"""Under random traffic, a fuller link has a queue that takes too long to settle for any run to confirm it."""

LEAST_WAY_BACK = 0.5
"""Acknowledgements go the other way and are not simulated, so the search adds no link to a route whose way back
delivers less than this share of its way there."""

MOMENTS = 256


def link_table(routed: RoutedTraffic, ends: Sequence[Link]) -> Records:
    """The columns of the model's links that no route or cell changes."""
    model, retries, packet_bytes = routed.links, routed.faults.retries, routed.blank.packet_bytes or 1
    quality = [model[link] for link in ends]
    mean, given_up, tries = np.array([(link.delivery, link.loss, link.tries) for link in quality]).T
    back = np.array([model[receiver, sender].delivery for sender, receiver in ends])
    # A packet that is given up leaves the queue too.
    delivery = 1 / tries
    if (trace := routed.faults.replay) is not None:
        for index, link in enumerate(ends):
            if (moments := _over_time(trace, link)) is not None:
                over_time = [LinkQuality(chance, retries) for chance in moments.tolist()]
                given_up[index] = np.mean([each.loss for each in over_time])
                delivery[index] = 1 / np.mean([each.tries for each in over_time])

    kinds = {flow.entry: flow for flow in routed.flows}
    is_steady = mean.min() == 1 and all(
        flow.sizes and flow.chance(packet_bytes) < Chance.RANDOM for flow in kinds.values()
    )
    exposed = {entry: sources.packets_around_a_byte(flow, packet_bytes) for entry, flow in kinds.items()}
    packets = np.average(
        [exposed[flow.entry] for flow in routed.flows], weights=[float(flow.rate_bps) for flow in routed.flows]
    )
    links = np.zeros(len(ends), LINK)
    links["delivery"], links["given_up"] = delivery.clip(max=1), 1 - (1 - given_up) ** packets
    links["least_cells"] = 1 - ROUNDING / 2 if is_steady else np.maximum(tries, 1 / delivery) / HIGHEST_UTILISATION
    links["is_candidate"], links["downtime"] = back >= LEAST_WAY_BACK * mean, _downtime(routed, ends)
    return links


def _over_time(trace: Connectivity, link: Link) -> Floats | None:
    """A replayed link's delivery over all channels, at even steps. Poor spells lose far more than the mean does."""
    heard = [steps for channel in trace.channels if (steps := trace.steps.get((*link, channel)))]
    if not heard:
        return None
    moments = (np.arange(MOMENTS) + 0.5) / MOMENTS * trace.span_s
    each = [steps.delivery[steps.start_s.searchsorted(moments, "right") - 1] for steps in heard]
    delivery: Floats = np.sum(each, axis=0) / len(trace.channels)
    return delivery.clip(0, 1)


def _downtime(routed: RoutedTraffic, ends: Sequence[Link]) -> list[float]:
    """The share of the scenario's run, after its warm-up, in which each link or one of its ends is down."""
    run, slots = routed.scenario.spec.run, routed.blank.slots
    start, end = run.warmup * slots, run.frames * slots
    down: dict[frozenset[str], float] = defaultdict(float)
    for outage in routed.faults.outages:
        down[outage.nodes] += max(0, min(outage.end, end) - max(outage.start, start)) / (end - start)
    return [min(1.0, math.fsum(down.get(frozenset(part), 0) for part in ({a}, {b}, {a, b}))) for a, b in ends]
