"""What keep-alives and beacons cost a mote. The engines do not simulate them, so they are counted by formula.

The rules are those of Contiki-NG. A mote's timer restarts whenever it hears its time source: an acknowledgement, a
packet or a beacon. If the timer runs out, the mote sends a keep-alive until one is acknowledged. Motes that others
follow send beacons in the shared cell.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from simulator.arrays import Floats
from simulator.frames.links import directed_delivery
from simulator.frames.model import Frame
from simulator.network.analysis.control import beacon_period_s
from simulator.network.analysis.time_sources import time_sources
from simulator.network.links import LEAST_DELIVERY, Link
from simulator.network.model import Network
from simulator.network.planning.cells import link_totals
from simulator.network.power import Radio, cc2650

TIMER_SHARES = np.linspace(0.91, 0.99, 5)
"""The timer is drawn evenly from 90% to 100% of the keep-alive period. These points stand for that range."""

MEAN_BEACON_GAP = 0.875  # of the beacon period: the gap is drawn evenly from three quarters of it to all of it
BEACON_PAYLOAD_BYTES = 14  # a beacon of 35 B is as long as a data frame with this payload; a keep-alive has none
MOST_IN_A_ROW = 400
RAREST_BEACONS = 0.02
"""Rows of keep-alives are summed up to that length. It is enough unless a mote hears fewer beacons than this in a
keep-alive period, and so few beacons are left out."""


class ShortFrames(NamedTuple):
    """The coulombs that sending or hearing a short frame adds to the slot as the schedule has counted it."""

    keep_alive_sent: float
    keep_alive_heard: float
    beacon_sent: float
    beacon_heard: float


def short_frames(radio: Radio, packet_bytes: int) -> ShortFrames:
    """The charges of a ``radio``, which are for whole packets, scaled down as those of a CC2650 are."""
    whole = cc2650(packet_bytes)
    empty = cc2650(0)
    beacon = cc2650(BEACON_PAYLOAD_BYTES)
    return ShortFrames(
        keep_alive_sent=radio.send * empty.send / whole.send,
        keep_alive_heard=max(0, radio.receive * empty.receive / whole.receive - radio.listen),
        beacon_sent=max(0, radio.send * beacon.send / whole.send - radio.listen),  # it would have listened otherwise
        beacon_heard=max(0, radio.receive * beacon.receive / whole.receive - radio.listen),
    )


class Beacons:
    """The beacons of the ``senders``, in a slotframe like ``frame`` that lasts ``frame_s``."""

    def __init__(self, frame: Frame, frame_s: float, senders: Collection[str]) -> None:
        self._graph = frame.graph
        self._senders = set(senders)
        shared_slots = max(1, len(frame.reserved))
        self.gap_s = MEAN_BEACON_GAP * beacon_period_s(frame, frame_s, shared_slots, self._senders)
        self._share_of_shared_cells = min(1, frame_s / shared_slots / self.gap_s)
        self._senders_near = Counter(node for sender in self._senders for node in (sender, *self._graph[sender]))

    def heard(self, sender: str, listener: str) -> float:
        """The chance that a beacon gets through, which it does not if the listener or its neighbour sends one too."""
        rivals = self._senders_near[listener] - (sender in self._senders)
        return float(directed_delivery(self._graph, sender, listener) * (1 - self._share_of_shared_cells) ** rivals)

    def heard_a_second(self, listener: str) -> float:
        """The beacons of all its neighbours that a mote receives."""
        senders = (neighbour for neighbour in self._graph[listener] if neighbour in self._senders)
        return sum(self.heard(sender, listener) for sender in senders) / self.gap_s


def keep_alives_a_second(
    period_s: float, wait_s: float, packets_a_second: float, beacon_gap_s: float, beacons_heard: float
) -> float:
    """The rate at which a mote's timer runs out. A keep-alive takes ``wait_s`` until it is acknowledged.

    Packets restart the timer as a Poisson process. So does each beacon, with the chance ``beacons_heard``. The n-th
    keep-alive in a row needs a silence of n timers after a beacon or a packet, and the sum is over all such rows.

    >>> round(1 / keep_alives_a_second(60, 3, 0, 30, 0)), keep_alives_a_second(60, 3, 0, 30, 1)
    (60, 0.0)
    """
    timers_s = period_s * TIMER_SHARES[:, None]
    silences_s = timers_s + np.arange(MOST_IN_A_ROW) * (timers_s + wait_s)
    without_packets = np.exp(-packets_a_second * silences_s)
    if beacons_heard * period_s / beacon_gap_s < RAREST_BEACONS:
        if not packets_a_second:
            return float(np.mean(1 / (timers_s + wait_s)))
        rows = without_packets[:, :1] / -np.expm1(-packets_a_second * (timers_s + wait_s))
        return float(packets_a_second * rows.mean())
    missed = np.ceil(silences_s / beacon_gap_s) - 1  # the beacons that fall within the silence
    # Once so many are missed, the next that is heard comes so long after the silence, on average.
    later_s = (missed + 1 / beacons_heard) * beacon_gap_s - silences_s
    between_beacons = without_packets * (1 - beacons_heard) ** missed * (1 + packets_a_second * later_s)
    return float(between_beacons.sum(axis=1).mean() * beacons_heard / beacon_gap_s)


def control_currents(network: Network, radio: Radio) -> Floats:
    """The amperes that keep-alives and beacons take at each node of the graph."""
    frame = network.frame
    frame_s = float(network.frame_s)
    motes = {node for transfer in frame.transfers for node in transfer[:2]}
    sources = {mote: source for mote, (source, _) in time_sources(frame, motes).items() if source is not None}
    beacons = Beacons(frame, frame_s, sources.values())
    charges = short_frames(radio, frame.packet_bytes or 0)

    amperes = dict.fromkeys(frame.graph, 0.0)
    for mote in motes:
        amperes[mote] += charges.beacon_heard * beacons.heard_a_second(mote)
    for source in set(sources.values()):
        amperes[source] += charges.beacon_sent / beacons.gap_s
    for (mote, source), tries in keep_alive_tries(network, sources, beacons).items():
        amperes[mote] += charges.keep_alive_sent * tries
        amperes[source] += charges.keep_alive_heard * tries * network.links[mote, source].delivery
    return np.array(list(amperes.values()))


def keep_alive_tries(network: Network, sources: Mapping[str, str], beacons: Beacons) -> dict[Link, float]:
    """The tries a second on the link from each mote to its time source."""
    frame = network.frame
    frame_s = float(network.frame_s)
    loads = link_totals(frame.loads)
    cells = Counter(transfer[:2] for transfer in frame.transfers)
    never_silent = _never_silent_links(network)
    tries = {}
    for link in sources.items():
        mote, source = link
        if link in never_silent:
            continue
        success = max(network.links[link].success, LEAST_DELIVERY)
        gap_s = frame_s / (cells[link] or max(1, len(frame.reserved)))  # without a cell, it uses the shared ones
        packets_a_second = (loads.get(link, 0) + loads.get((source, mote), 0)) / frame_s
        wait_s = gap_s * (1 / success - 0.5)
        heard = beacons.heard(source, mote)
        tries[link] = (
            keep_alives_a_second(network.keep_alive_s, wait_s, packets_a_second, beacons.gap_s, heard) / success
        )
    return tries


def _never_silent_links(network: Network) -> set[Link]:
    """Both directions of each link that a periodic or saturated flow crosses before any timer can run out."""
    links = set()
    shortest_timer_s = network.keep_alive_s * TIMER_SHARES[0]
    for flow in network.flows:
        messages = flow.messages(network.frame_s)
        gap_s = float(network.frame_s) * (1 + 1 / messages) if messages else math.inf  # a packet may wait a slotframe
        if flow.arrivals == "saturated" or (flow.arrivals == "periodic" and gap_s < shortest_timer_s):
            for sender, receiver in network.frame.path(flow.source, flow.destination):
                links |= {(sender, receiver), (receiver, sender)}
    return links


def mote_currents(network: Network, sends: Mapping[str, float], receptions: Mapping[str, float]) -> Floats:
    """The amperes by `PARTS` and node of the graph, from each node's mean tries and receptions of data in a frame."""
    assert network.power is not None
    for_data = network.power.currents(network.frame, float(network.frame_s), sends, receptions)
    return np.vstack((for_data, control_currents(network, network.power.radio)))
