"""The backoff of a mote that has no network: what it costs, and how long the mote takes to join again."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from simulator.network.analysis.keep_alives import Beacons
from simulator.network.power import cc2650
from simulator.output.exporters import silences
from simulator.output.exporters.deployment import Deployment

SCAN_S = 4
LONGEST_PAUSE_S = 120
"""After its first scan, a mote scans for `SCAN_S` at a time. Each pause is a second longer, up to this one."""

RADIO_SHARE = SCAN_S / (SCAN_S + LONGEST_PAUSE_S)
SHORTEST_FIRST_SCAN_S = 300
LONGEST_FIRST_SCAN_S = 1800
SHORTEST_FORMING_S = 1200
SHARED_CELLS_A_NOTICE = 8  # until a follower hears that its time source is muted, in a firmware with repair plans
SCANNING_A = 5.9e-3  # the receive current in the CC2650's data sheet
COIN_CELL_C = 0.6 * 3600  # 600 mAh, for a scenario that names no battery


class Rejoining(NamedTuple):
    """Estimates of the usual time until motes are back in the network."""

    mote_s: float  # after the reboot of a typical mote
    slowest_mote_s: float  # after the reboot of the mote that hears the fewest beacons
    reboot_s: float  # for all motes, after the coordinator has rebooted
    outage_s: float  # for all motes, after the coordinator was off for so long that their pauses are the longest


class OrphanLife(NamedTuple):
    """A full battery of ``battery_c`` lasts ``lifetime_s`` in a mote that never finds its network."""

    battery_c: float
    lifetime_s: float


def first_scan_s(deployment: Deployment) -> int:
    """Return how long a mote scans without a pause. A network that is switched on together forms within that time."""
    return math.ceil(min(max(SHORTEST_FIRST_SCAN_S, deployment.joining.last_s(0.99)), LONGEST_FIRST_SCAN_S))


def forming_s(deployment: Deployment) -> int:
    """Return the age by which a network has formed, even if all its motes were pausing when it started."""
    return math.ceil(max(SHORTEST_FORMING_S, 2 * _after_outage_s(deployment)))


def time_to_listen_s(listening_s: float, first_s: float) -> float:
    """Return how long a scanning mote takes until its radio has been on for ``listening_s``.

    >>> time_to_listen_s(100, 300), time_to_listen_s(300 + 3 * SCAN_S, 300) - 300 - 3 * SCAN_S
    (100, 6)
    """
    pauses = max(0, math.ceil((listening_s - first_s) / SCAN_S))
    growing = min(pauses, LONGEST_PAUSE_S)
    return listening_s + growing * (growing + 1) // 2 + (pauses - growing) * LONGEST_PAUSE_S


def orphan_life(deployment: Deployment) -> OrphanLife:
    """Return the scenario's battery, or else a coin cell, and its life with the radio of a CC2650."""
    power = deployment.network.power
    battery_c = power.battery_c if power else COIN_CELL_C
    sleep_a = (power.radio if power else cc2650(0)).sleep
    listening_s = battery_c / SCANNING_A
    without_sleep_s = time_to_listen_s(listening_s, first_scan_s(deployment))
    return OrphanLife(battery_c, 1 / (1 / without_sleep_s + sleep_a / battery_c))


def rejoining(deployment: Deployment) -> Rejoining:
    """Return how long motes usually take to join again."""
    sources = {mote.time_source for mote in deployment.motes.values() if mote.time_source is not None}
    beacons = Beacons(deployment.frame, float(deployment.frame_s), sources)
    first_s = first_scan_s(deployment)
    alone_s = []
    for node, mote in deployment.motes.items():
        if mote.time_source is not None:
            # A scanning mote hears only the beacons that fall on its channel of the moment.
            heard_a_second = max(beacons.heard_a_second(node), 1e-6) / len(deployment.hopping)
            alone_s.append(time_to_listen_s(1 / heard_a_second, first_s))
    return Rejoining(float(np.median(alone_s)), max(alone_s), _after_reboot_s(deployment), _after_outage_s(deployment))


def _after_outage_s(deployment: Deployment) -> float:
    return float(np.median(np.max(list(deployment.joining.listening_s.values()), axis=0))) / RADIO_SHARE


def _after_reboot_s(deployment: Deployment) -> float:
    """Each mote in turn notices the silence and mutes itself, leaves later, and joins when its time source has."""
    links = silences.uplinks(deployment)
    desync_s = silences.desync_s(deployment)
    notice_s = SHARED_CELLS_A_NOTICE * float(deployment.frame_s) / len(deployment.shared_slots)
    listening_s = deployment.joining.listening_s
    muted_s: dict[str, float] = {}
    back_s = {}
    for node, mote in sorted(deployment.motes.items(), key=lambda each: each[1].depth):
        source = mote.time_source
        if source is None:
            muted_s[node] = 0
            back_s[node] = np.zeros_like(listening_s[node])
            continue
        link = links[node]
        until_next_try_s = 1 / (link.packets_a_second + 2 / deployment.network.keep_alive_s)
        noticing_s = until_next_try_s + link.patience_s
        is_warned = bool(deployment.plans) and mote.depth > 1
        muted_s[node] = muted_s[source] + min(desync_s, notice_s if is_warned else noticing_s)
        ready_s = np.maximum(muted_s[node if is_warned else source] + desync_s, back_s[source])
        back_s[node] = ready_s + listening_s[node] - listening_s[source]
    return float(np.median(np.max(list(back_s.values()), axis=0)))
