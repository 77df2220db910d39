"""What a design minimises among the schedules that meet the constraints."""

from __future__ import annotations

from functools import cache, partial
from typing import NamedTuple, Protocol

import numpy as np

from simulator.arrays import NONE, Floats, Records
from simulator.network.analysis.keep_alives import Beacons, keep_alives_a_second, short_frames
from simulator.network.links import LEAST_DELIVERY
from simulator.network.power import Power, Radio
from simulator.results.design import DesignRow
from simulator.synthesis.current_bound import CurrentBound, least_current
from simulator.synthesis.site import Site


class Usage(NamedTuple):
    """What each node uses in a frame, in units of one cell, and how that counts. One number stands for all alike."""

    per_send: Floats | float = 0  # by link: its sender's use for each packet
    per_receive: Floats | float = 0  # by link: its receiver's use for each packet
    per_cell: Floats | float = 1  # by link: its receiver's use for each cell
    quiet_send: Floats | float = 0  # by link: its sender's use for keep-alives, if the link had no load
    quiet_receive: Floats | float = 0  # by link: its receiver's use for those
    quieting: float = 0  # each packet a frame lowers both by this exponent
    per_relay: float = 0  # a node's use for sending beacons, once any link ends there
    idle: Floats | float = 0  # by node: its use without any link
    in_total: Floats | float = 1  # by node: its weight in the total
    in_maximum: Floats | float = 0  # by node: 1 if it is among those whose highest use counts


class Objective(Protocol):
    heat: float
    """A move of the routes changes the objective by about so many times as much as it changes the cells."""

    reports_baseline: bool
    """Whether a design is set beside one headroom on every link, which is fair only if that aims at the same."""

    def usage(self, site: Site) -> Usage:
        """Return the objective in the form in which the annealing minimises it."""

    def value(self, nodes: Records) -> float:
        """Return the cost of a plan from the model's table of ``nodes``."""

    def figure(self, row: DesignRow) -> float:
        """Return the figure of a finished design by which slotframes of different lengths compare. Lower is better."""

    def current_bound(self, site: Site, loss: float) -> CurrentBound:
        """Return the proved lower bound to report beside a design that may lose the share ``loss``."""


class FewestCells:
    """All cells of the slotframe."""

    heat = 1.0
    reports_baseline = True

    def usage(self, site: Site) -> Usage:
        return Usage()

    def value(self, nodes: Records) -> float:
        return float(nodes["usage"] @ nodes["in_total"])

    def figure(self, row: DesignRow) -> float:
        return (row.cells or 0) / row.slots

    def current_bound(self, site: Site, loss: float) -> CurrentBound:
        return CurrentBound()


class LeastCurrent:
    """The current of the worst mote on a battery, and of equal ones the total, in slots of listening in vain."""

    heat = 4.0
    reports_baseline = False

    BATTERY_WEIGHT = 0.04
    """In the annealing each mote on a battery counts this much, against 1 for the worst, so none wastes its cells."""
    MAINS_WEIGHT = 0.01
    """A cell into a mote on mains costs no battery, but is not to be wasted either."""
    TIE_BREAK = 1e-4
    """Between finished plans, the weighted total counts only this much."""

    def __init__(self, power: Power) -> None:
        self._power = power

    def usage(self, site: Site) -> Usage:
        radio = self._power.radio
        routed = site.routed
        tries = np.array([link.tries for link in site.quality])
        heard = tries * [link.delivery for link in site.quality]
        has_battery = np.array([name not in self._power.mains for name in site.names], float)
        control = _control_usage(site, radio)
        return control._replace(
            per_send=tries * radio.send / radio.listen,
            per_receive=heard * (radio.receive / radio.listen - 1),  # its cell has paid for listening already
            idle=control.idle + len(routed.blank.reserved) + radio.sleep * float(routed.frame_s) / radio.listen,
            in_total=np.where(has_battery, self.BATTERY_WEIGHT, self.MAINS_WEIGHT),
            in_maximum=has_battery,
        )

    def value(self, nodes: Records) -> float:
        worst = (nodes["usage"] * nodes["in_maximum"]).max()
        return float(worst + self.TIE_BREAK * nodes["usage"] @ nodes["in_total"])

    def figure(self, row: DesignRow) -> float:
        return row.current_a or 0.0

    def current_bound(self, site: Site, loss: float) -> CurrentBound:
        return least_current(site, self._power, loss)


def _control_usage(site: Site, radio: Radio) -> Usage:
    """Return the part of a `Usage` for keep-alives and beacons, in slots of listening in vain.

    Who sends beacons is known only with the routes, so the relays of the shortest routes stand in for them. A mote has
    one time source however many trees it is in, so each tree bears an equal share of its keep-alives.
    """
    routed = site.routed
    frame_s = float(routed.frame_s)
    to_slots = frame_s / radio.listen
    charges = short_frames(radio, site.packet_bytes)
    shortest = site.shortest_routes("etx2")
    beacons = Beacons(routed.blank, frame_s, {site.ends[link][1] for link in shortest[shortest != NONE]})

    rate = cache(partial(keep_alives_a_second, routed.keep_alive_s, frame_s / 2, 0, beacons.gap_s))
    heard = (round(beacons.heard(receiver, sender), 2) for sender, receiver in site.ends)
    success = np.array([link.success for link in site.quality]).clip(LEAST_DELIVERY)
    tries = np.array(list(map(rate, heard))) / success / len(site.trees)
    return Usage(
        quiet_send=to_slots * charges.keep_alive_sent * tries,
        quiet_receive=to_slots * charges.keep_alive_heard * tries * [link.delivery for link in site.quality],
        quieting=routed.keep_alive_s / frame_s,
        per_relay=to_slots * charges.beacon_sent / beacons.gap_s,
        idle=to_slots * charges.beacon_heard * np.array(list(map(beacons.heard_a_second, site.names))),
    )
