"""How long a mote bears a silent time source: when it takes it for dead, and when it leaves the network."""

from __future__ import annotations

import math
from collections import Counter
from typing import NamedTuple

from simulator.network.analysis.control import LONGEST_SILENCE_S, sync_tries
from simulator.network.links import LinkModel
from simulator.network.planning.cells import link_totals
from simulator.output.exporters.deployment import Deployment
from simulator.units import DAY_S, YEAR_DAYS

DEFAULT_DESYNC_S = 120  # Contiki-NG's own
DESYNC_RISK = 1e-8  # at each keep-alive
SHARED_CELLS_A_TRY = 16  # with TSCH's usual backoff
HEARD_IN_SHARED_CELL = 0.5  # the share of the tries that meet no beacon there
LEAST_PATIENCE = 16
LEAST_SUCCESS = 0.01  # keeps the patience within the firmware's 16 bits

SHARED_CELLS_A_CALL = 2.5  # with the short backoff of a firmware that has repair plans
CALLS_BEFORE_LEAVING = 12
"""However late an orphan notices its relay's death, it stays in the network for at least so many tries of its call."""


class Uplink(NamedTuple):
    """A mote's link to its time source. ``success`` is the share of the tries that are acknowledged."""

    success: float
    tries_a_second: float
    packets_a_second: float
    patience: int
    """So many tries fail in a row by chance less than once a year."""

    @property
    def patience_s(self) -> float:
        return self.patience / self.tries_a_second


def patience(deployment: Deployment, success: float, packets_a_second: float) -> int:
    """Return how many tries on a link fail in a row by chance less than once a year, and at least 16."""
    frames_a_year = (packets_a_second + 1 / deployment.network.keep_alive_s) * DAY_S * YEAR_DAYS
    return max(LEAST_PATIENCE, math.ceil(sync_tries(max(LEAST_SUCCESS, success), 1 / frames_a_year)))


def uplinks(deployment: Deployment) -> dict[str, Uplink]:
    """Return the link to the time source of each mote but the coordinators."""
    frame = deployment.frame
    frame_s = float(deployment.frame_s)
    cells = Counter(cell[:2] for cell in frame.transfers)
    loads = link_totals(frame.loads)
    links = LinkModel(frame, 0, lossy_acks=True)
    found = {}
    for node, mote in deployment.motes.items():
        if mote.time_source is None:
            continue
        link = (node, mote.time_source)
        success = links[link].success
        tries_a_frame = cells[link] or len(deployment.shared_slots) / SHARED_CELLS_A_TRY
        packets_a_second = loads.get(link, 0) / frame_s
        answered = success if cells[link] else success * HEARD_IN_SHARED_CELL
        misses = patience(deployment, answered, packets_a_second)
        found[node] = Uplink(success, tries_a_frame / frame_s, packets_a_second, misses)
    return found


def silences_s(deployment: Deployment, risk: float) -> dict[str, float]:
    """Return how long each mote that has cells goes without an answer from its time source, but for that risk."""
    with_cells = {node for transfer in deployment.frame.transfers for node in transfer[:2]}
    return {
        node: deployment.network.keep_alive_s + sync_tries(link.success, risk) / link.tries_a_second
        for node, link in uplinks(deployment).items()
        if node in with_cells
    }


def calling_s(deployment: Deployment, tries: int) -> float:
    """Return how long so many tries of an orphan's call take."""
    return tries * SHARED_CELLS_A_CALL * float(deployment.frame_s) / len(deployment.shared_slots)


def _orphans(deployment: Deployment) -> set[str]:
    """Return the motes that the plan of their time source moves to another next hop."""
    return {
        cell.sender
        for plan in deployment.plans
        for cell in plan.cells
        if deployment.motes[cell.sender].time_source == plan.failed
    }


def desync_s(deployment: Deployment) -> int:
    """Return after how long without its time source a mote leaves the network."""
    links = uplinks(deployment)
    beside_patience_s = deployment.network.keep_alive_s + calling_s(deployment, CALLS_BEFORE_LEAVING)
    repairs_s = [beside_patience_s + links[node].patience_s for node in _orphans(deployment)]
    needed_s = max(DEFAULT_DESYNC_S, *silences_s(deployment, DESYNC_RISK).values(), *repairs_s)
    return math.ceil(min(needed_s, LONGEST_SILENCE_S))
