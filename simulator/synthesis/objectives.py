"""What a design minimises among the schedules that meet the constraints."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from simulator.arrays import Floats, Records
from simulator.network.power import Power
from simulator.synthesis.site import Site


class Usage(NamedTuple):
    """What each node uses in a frame, in units of one cell, and how that counts.

    By link: the sender's use for each packet, and the receiver's for each packet and each cell. By node: its use
    without any link, its weight in the total, and whether it is among those whose maximum counts.
    """

    per_send: Floats | float = 0
    per_receive: Floats | float = 0
    per_cell: Floats | float = 1
    idle: float = 0
    in_total: Floats | float = 1
    in_maximum: Floats | float = 0


class Objective(Protocol):
    heat: float
    """A move of the routes changes it by about so many times as much as it changes the cells."""

    def usage(self, site: Site) -> Usage:
        """In the form in which the annealing minimises it."""

    def value(self, nodes: Records) -> float:
        """That of the model's ``nodes``."""


class FewestCells:
    """All cells of the slotframe."""

    heat = 1.0

    def usage(self, site: Site) -> Usage:
        return Usage()

    def value(self, nodes: Records) -> float:
        return float(nodes["usage"] @ nodes["in_total"])


class LeastCurrent:
    """The current of the worst mote on a battery, and of equal ones the total, in slots of listening in vain."""

    heat = 4.0
    TOTAL_WEIGHT, MAINS_WEIGHT = 0.04, 0.01
    """Against 1 for the worst mote. A cell into a mote on mains costs no battery, but is not to be wasted."""

    def __init__(self, power: Power) -> None:
        self._power = power

    def usage(self, site: Site) -> Usage:
        radio, routed = self._power.radio, site.routed
        tries, heard = np.array(
            [(link.tries, link.tries * link.delivery) for link in map(routed.links.__getitem__, site.ends)]
        ).T
        has_battery = np.array([name not in self._power.mains for name in site.names], float)
        return Usage(
            per_send=tries * radio.send / radio.listen,
            per_receive=heard * (radio.receive / radio.listen - 1),
            idle=len(routed.blank.reserved) + radio.sleep * float(routed.frame_s) / radio.listen,
            in_total=np.where(has_battery, self.TOTAL_WEIGHT, self.MAINS_WEIGHT),
            in_maximum=has_battery,
        )

    def value(self, nodes: Records) -> float:
        return float((nodes["usage"] * nodes["in_maximum"]).max() + 1e-4 * nodes["usage"] @ nodes["in_total"])
