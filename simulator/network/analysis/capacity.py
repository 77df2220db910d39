"""What each link can deliver, against what its flows offer it."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from simulator.errors import listing
from simulator.frames.live import LiveFrame
from simulator.frames.model import Frame
from simulator.frames.supply import has_schedule
from simulator.network.model import Chance, Network
from simulator.units import format_percent

ROUNDING = 1e-9
COMFORTABLE = 0.9
"""The utilisation that a suggested headroom aims at. Queues grow as 1 / (1 - utilisation), so 0.99 is no help."""

Queue = tuple[str, str]
"""A node and a destination."""
Reservation = tuple[str, str, str]
"""A sender, a receiver and a destination, which is empty in the packet model."""


class LinkLoad(NamedTuple):
    """The room on a link and the demand for it, in bytes a frame or, in the packet model, in cells a frame.

    The byte model reserves for each ``destination`` apart. In the packet model all share the link, and it is empty.
    """

    sender: str
    receiver: str
    destination: str
    reserved: float
    needed: float
    """The room that its load takes on average, with every retry, less what was given up on earlier links."""
    steady: bool
    """Whether neither the arrivals nor any link up to here is random, so that a full link still keeps up."""
    headroom: float | None
    """A ``headroom`` for its flows, in steps of 5%, that leaves it a tenth idle. None behind a saturated source."""

    @property
    def utilisation(self) -> float:
        return self.needed / self.reserved

    @property
    def overloaded(self) -> bool:
        """Whether an unlimited queue in front of the link has no steady state."""
        return self.utilisation > (1 + ROUNDING if self.steady else 1 - ROUNDING)


def link_loads(network: Network) -> list[LinkLoad]:
    """The mean demand on every link of the network's frame, which no order of its transfers changes.

    Buffers are taken as unlimited and outages left out. A trace counts at the rate that it reserves. A saturated source
    cannot overload its own link, but fills it, and that loads the next. In the byte model the retries are counted as if
    each message fitted one transfer.
    """
    if isinstance(network.frame, LiveFrame):
        return _shared_loads(network.frame, steady=network.chance < Chance.RANDOM)
    frame, links = network.frame, network.links.in_use()
    packets = frame.packet_bytes is not None
    room = _room(frame)
    tries = {key: links[key[:2]].tries for key in room}
    onward: dict[Queue, list[Reservation]] = defaultdict(list)
    for sender, receiver, destination in frame.routes:
        onward[sender, destination].append((sender, receiver, "" if packets else destination))

    offered, saturated = _own_traffic(network)
    on_link: dict[Reservation, _Traffic] = {key: _Traffic() for key in room}
    for queue in _sources_first(onward):
        traffic = offered.pop(queue, None) or _Traffic()
        cleared = sum(room[key] / tries[key] for key in onward[queue])
        for key in onward[queue]:
            share, link = room[key] / tries[key] / cleared, links[key[:2]]
            on_link[key].add(traffic, share, lossy=link.success < 1)
            if key[1] != queue[1]:
                sent = _Traffic(cleared, 0.0, traffic.steady, True) if queue in saturated else traffic
                offered.setdefault((key[1], queue[1]), _Traffic()).add(sent, share, link.success < 1, 1 - link.loss)

    loads = []
    for key, traffic in on_link.items():
        needed = traffic.amount * tries[key]
        reserved_without_headroom = (
            traffic.planned / (links[key[:2]].success or math.inf) if packets else traffic.planned
        )
        headroom = None
        if reserved_without_headroom and not traffic.saturated:
            headroom = max(0, math.ceil(20 * (needed / COMFORTABLE / reserved_without_headroom - 1))) / 20
        loads.append(LinkLoad(*key, room[key], needed, traffic.steady, headroom))
    return loads


def _shared_loads(frame: LiveFrame, steady: bool) -> list[LinkLoad]:
    """Live ordering reserves nothing, so the room of a link is its share of the slots at its bottleneck."""
    return [
        LinkLoad(*transfer[:3], demand.room_bytes, demand.needed_bytes, steady, headroom=None)
        for transfer, demand in zip(frame.transfers, frame.demands, strict=True)
    ]


def overloaded_links(network: Network) -> list[LinkLoad]:
    """The links that cannot keep up with their load, the worst first."""
    return sorted((link for link in link_loads(network) if link.overloaded), key=lambda link: -link.utilisation)


def describe_overloads(network: Network, links: Sequence[LinkLoad]) -> str:
    """Which ``links`` are overloaded, by how much the first is, and the remedy."""
    worst, unit = links[0], "bytes" if network.frame.packet_bytes is None else "cells"
    names = listing(dict.fromkeys(f'"{link.sender}" to "{link.receiver}"' for link in links), most=4)
    if not has_schedule(network.frame):
        return (
            f"The links from {names} have to take turns with others, and together they need "
            f"{format_percent(worst.utilisation)} of the usable slots, retries included. Queues grow or overflow there "
            "under any order. Lower the traffic, or use faster or better links."
        )
    headrooms = [link.headroom for link in links if link.headroom is not None]
    if network.imported or len(headrooms) < len(links):
        remedy = f"Give it {math.ceil(worst.needed / COMFORTABLE):,} {unit} a frame, or lower the traffic."
    else:
        remedy = f"Set headroom: {max(headrooms):.0%}."
    needed = f"{worst.needed:,.2f}".rstrip("0").rstrip(".")
    return (
        f"The schedule keeps {'less' if worst.utilisation > 1 + ROUNDING else 'no more'} room than the traffic offers "
        f"from {names}, so queues grow or overflow there: {'the first' if len(links) > 1 else 'it'} needs {needed} "
        f"{unit} a frame on average, retries included, and has {worst.reserved:,}. {remedy}"
    )


@dataclass(slots=True)
class _Traffic:
    """``amount`` arrives in a frame. ``planned`` would if nothing were lost, and is what room is reserved by."""

    amount: float = 0.0
    planned: float = 0.0
    steady: bool = True
    saturated: bool = False

    def add(self, other: _Traffic, share: float, lossy: bool, survives: float = 1.0) -> None:
        self.amount += other.amount * share * survives
        self.planned += other.planned * share
        self.steady &= other.steady and not lossy
        self.saturated |= other.saturated


def _room(frame: Frame) -> Counter[Reservation]:
    if frame.packet_bytes is not None:
        return Counter((cell.sender, cell.receiver, "") for cell in frame.transfers)
    room: Counter[Reservation] = Counter()
    for sender, receiver, destination, size in frame.transfers:
        room[sender, receiver, destination] += size
    return room


def _own_traffic(network: Network) -> tuple[dict[Queue, _Traffic], set[Queue]]:
    """What the sources offer, and apart from that the sources that are saturated."""
    frame_s = network.frame_s
    offered: dict[Queue, _Traffic] = defaultdict(_Traffic)
    saturated = set()
    for flow in network.flows:
        if flow.arrivals == "saturated":
            saturated.add((flow.source, flow.destination))
            continue
        amount = flow.packets(frame_s) if network.frame.packet_bytes else float(flow.rate_bps) * float(frame_s) / 8
        steady = flow.chance(network.frame.packet_bytes) < Chance.RANDOM  # as is a trace, since it ends
        offered[flow.source, flow.destination].add(_Traffic(amount, amount, steady), 1.0, lossy=False)
    return offered, saturated


def _sources_first(onward: Mapping[Queue, Sequence[Reservation]]) -> Iterator[Queue]:
    """Each queue after all that feed it."""
    feeders = Counter((receiver, destination) for (_, destination), keys in onward.items() for _, receiver, _ in keys)
    ready = [queue for queue in onward if queue not in feeders]
    while ready:
        yield (queue := ready.pop())
        for _, receiver, _ in onward[queue]:
            feeders[receiver, queue[1]] -= 1
            if not feeders[receiver, queue[1]] and (receiver, queue[1]) in onward:
                ready.append((receiver, queue[1]))
