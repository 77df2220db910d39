"""Warnings where the slotframe does not suit the radio, whichever schedule fills it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import count
from statistics import fmean

from simulator.errors import listing
from simulator.network.links import Link
from simulator.network.planning.reservations import slot_bytes
from simulator.readers.topology.model import Topology
from simulator.scenario import Scenario
from simulator.units import format_percent, format_rate, format_size, format_time

_NEGLIGIBLE = 1e-9


def radio_warnings(scenario: Scenario, topology: Topology) -> list[str]:
    """Warnings of packets that outlast their slot, and of cells that hop over only some of the measured channels."""
    if scenario.spec.frame.packet is None:
        return []
    return _packets_past_their_slot(scenario, topology) + _uneven_hopping(scenario, topology)


def _packets_past_their_slot(scenario: Scenario, topology: Topology) -> list[str]:
    """The packet model needs no rates, and carries a packet in every cell. A link that states its rate may not."""
    frame = scenario.spec.frame
    packet_bytes = frame.packet or 0
    rates_bps = {
        (a, b): link["rate_bps"]
        for a, b, link in topology.graph.edges(data=True)
        if "rate_bps" in link and link["delivery"] > 0
    }
    too_slow = {rate for rate in set(rates_bps.values()) if slot_bytes(rate, frame.slot) < packet_bytes}
    if not too_slow:
        return []
    slowest_bps = min(too_slow)
    links = sorted((link for link, rate in rates_bps.items() if rate in too_slow), key=rates_bps.__getitem__)
    names = listing((f'"{a}" - "{b}"' for a, b in links), most=4)
    return [
        f"A packet of {format_size(packet_bytes)} takes {format_time(packet_bytes * 8 / slowest_bps)} at "
        f"{format_rate(slowest_bps)}, and a slot lasts only {format_time(frame.slot)}. No radio could send it on "
        f"{names}, though the results count it as sent. Raise frame.slot, with room for the headers and the "
        "acknowledgement too, or lower frame.packet."
    ]


def _uneven_hopping(scenario: Scenario, topology: Topology) -> list[str]:
    """A cell moves on by the slotframe's length in the hopping sequence, so a shared factor keeps it to a part."""
    spec = scenario.spec
    trace = topology.connectivity
    hopping = trace.channels if trace else spec.frame.hopping
    if not hopping or "delivery" in spec.topology.ignore:
        return []
    slots = spec.frame.slots
    factor = math.gcd(slots, len(hopping))
    if factor == 1:
        return []
    parts = [hopping[start::factor] for start in range(factor)]
    worst = _worst_part(topology, parts)
    if worst is None and not spec.faults.replay:
        return []
    coprime = next(length for length in count(slots) if math.gcd(length, len(hopping)) == 1)
    channels = f"the trace's {len(hopping)} channels" if trace else f"the {len(hopping)} channels"
    return [
        f"The slotframe's {slots:,} slots share a factor with the number of radio channels, so each cell hops over "
        f"only {len(parts[0])} of {channels}. It may deliver far less than the mean that it was planned for."
        f"{worst or ''} Set frame.slots to {coprime:,}."
    ]


def _worst_part(topology: Topology, parts: Sequence[Sequence[int]]) -> str | None:
    """A sentence on the link that loses most by keeping to one part of the channels, unless no link loses by it."""
    largest_fall = _NEGLIGIBLE
    sentence = None
    for (sender, receiver), by_channel in _measured_channels(topology).items():
        deliveries = [fmean(by_channel.get(channel, 0.0) for channel in part) for part in parts]
        fall = fmean(deliveries) - min(deliveries)
        if fall > largest_fall:
            largest_fall = fall
            part = parts[deliveries.index(min(deliveries))]
            sentence = (
                f' A cell from "{sender}" to "{receiver}" that keeps to channel {listing(map(str, part))} delivers '
                f"{format_percent(min(deliveries))}, against a mean of {format_percent(fmean(deliveries))}."
            )
    return sentence


def _measured_channels(topology: Topology) -> dict[Link, dict[int, float]]:
    """For each direction of a link that can carry a route, its mean delivery on each channel that was measured."""
    by_link = dict(topology.by_channel)
    if trace := topology.connectivity:
        for (sender, receiver, channel), steps in trace.steps.items():
            by_link.setdefault((sender, receiver), {})[channel] = steps.mean(trace.span_s)
    edges = topology.graph.edges
    return {link: channels for link, channels in by_link.items() if link in edges and edges[link]["delivery"] > 0}
