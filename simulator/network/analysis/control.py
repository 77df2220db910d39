"""The keep-alives and beacons of the exported firmware. They are not simulated, so what they cost is estimated."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Iterable

import numpy as np

from simulator.arrays import Floats
from simulator.frames.links import directed_delivery
from simulator.frames.model import Frame
from simulator.limits import quoted
from simulator.network.links import Link
from simulator.network.model import KEEP_ALIVE_S, Flow, Network
from simulator.network.planning.cells import link_totals
from simulator.network.power import Power, cc2650
from simulator.units import DAY_S, YEAR_DAYS, format_current

LONGEST_SYNC_GAP_S = 12  # two crystals of 40 ppm drift through the guard time in about this long
LONGEST_SILENCE_S = 600  # and once that drift is learnt, in about this long
ONCE_A_YEAR = KEEP_ALIVE_S / (DAY_S * YEAR_DAYS)  # as a risk at each keep-alive

SHORTEST_BEACON_PERIOD_S = 4
BEACONS_HEARD = 0.6  # the share that collides with no other, at that period
WORTH_A_NOTE = 0.05


def sync_tries(success: float, risk: float) -> float:
    """The tries of which one is acknowledged, but for that risk.

    >>> sync_tries(0.5, 1 / 1024), sync_tries(1, 1 / 1024)
    (10.0, 1.0)
    """
    return math.log(risk) / math.log1p(-min(max(success, 1e-9), 1 - risk))


def sync_cells(success: float, frame_s: float) -> int:
    """The fewest on its link to its time source with which a mote leaves the network less than once a year."""
    tries = sync_tries(success, ONCE_A_YEAR)
    return math.ceil(tries * min(frame_s, LONGEST_SYNC_GAP_S) / (LONGEST_SILENCE_S - KEEP_ALIVE_S))


def beacon_period_s(frame: Frame, frame_s: float, shared_slots: int, beaconing: Collection[str]) -> int:
    """Beacons collide in the shared cell, and most get through when a neighbourhood sends about one for each."""
    crowd = max(2, *(sum(other in beaconing for other in (mote, *frame.graph[mote])) for mote in frame.graph))
    return max(SHORTEST_BEACON_PERIOD_S, math.ceil(crowd * frame_s / shared_slots))


def control_notes(network: Network) -> list[str]:
    """Where traffic is so rare that keep-alives and beacons shorten the first battery's life, or delay alarms."""
    if network.frame.packet_bytes is None or not (network.power or any(flow.deadline_s for flow in network.flows)):
        return []
    frame, notes = network.frame, []
    if network.power and (batteries := [node not in network.power.mains for node in frame.graph]).count(True):
        planned, added = (each[batteries] for each in _currents(network, network.power))
        if (shorter := 1 - planned.max() / (planned + added).max()) > WORTH_A_NOTE:
            notes.append(
                f"on motes, keep-alives and beacons add roughly {format_current(float(f'{added.max():.2g}'))} at a "
                f"relay, so expect the first battery to last {shorter:.0%} less than stated"
            )
    return notes + delay_notes(network, [flow for flow in network.flows if flow.deadline_s])


def delay_notes(network: Network, flows: Iterable[Flow]) -> list[str]:
    """Whether the packets of these flows will often wait behind a keep-alive."""
    frame, tries = network.frame, _keep_alive_tries(network)
    cells = Counter(cell[:2] for cell in frame.transfers)
    links = (link for flow in flows for link in frame.path(flow.source, flow.destination))
    taken, link = max(((tries.get(link, 0) / cells[link], link) for link in links), default=(0, ()))
    if taken <= WORTH_A_NOTE:
        return []
    return [
        f"on motes, keep-alives take {min(1, taken):.0%} of the cells from {' to '.join(map(quoted, link))}, so expect "
        "more latency and more late messages than simulated; a shorter slotframe helps"
    ]


def _keep_alive_tries(network: Network) -> dict[Link, float]:
    """A frame, on each sender's busiest link, which stands in for that to its time source. Packets replace them."""
    frame_s, loads = float(network.frame_s), link_totals(network.frame.loads)
    busiest = {link[0]: link for link in sorted(loads, key=loads.__getitem__)}.values()
    quiet = {link: math.exp(-loads[link] * KEEP_ALIVE_S / frame_s) for link in busiest}
    return {link: share * frame_s / KEEP_ALIVE_S * network.links[link].tries for link, share in quiet.items()}


def _currents(network: Network, power: Power) -> tuple[Floats, Floats]:
    """By node of the graph, that of the schedule at its mean loads, and what keep-alives and beacons add."""
    frame, frame_s, links, radio = network.frame, float(network.frame_s), network.links, power.radio

    def slots(tries: dict[Link, float]) -> tuple[dict[str, float], dict[str, float]]:
        sends, receptions = dict.fromkeys(frame.graph, 0.0), dict.fromkeys(frame.graph, 0.0)
        for (sender, receiver), count in tries.items():
            sends[sender] += count
            receptions[receiver] += count * links[sender, receiver].delivery
        return sends, receptions

    tries = _keep_alive_tries(network)
    data = {link: load * links[link].tries for link, load in link_totals(frame.loads).items()}
    planned = power.currents(frame, frame_s, *slots(data)).sum(axis=0)
    (sends, receptions), beaconing = slots(tries), {receiver for _, receiver in tries}
    beacons = frame_s / beacon_period_s(frame, frame_s, max(1, len(frame.reserved)), beaconing)
    for mote in beaconing:
        sends[mote] += beacons
        for other in frame.graph[mote]:
            receptions[other] += BEACONS_HEARD * beacons * directed_delivery(frame.graph, mote, other)
    empty, full = cc2650(0), cc2650(frame.packet_bytes or 0)  # these frames are short
    send, receive = radio.send * empty.send / full.send, radio.receive * empty.receive / full.receive
    added = [send * sends[node] + max(0, receive - radio.listen) * receptions[node] for node in frame.graph]
    return planned, np.array(added) / frame_s
