"""How the exported firmware keeps its motes in step: the cells that a clock needs, and the period of the beacons."""

from __future__ import annotations

import math
from collections.abc import Collection

from simulator.frames.model import Frame
from simulator.network.model import KEEP_ALIVE_S
from simulator.units import DAY_S, YEAR_DAYS

LONGEST_SYNC_GAP_S = 12  # two crystals of 40 ppm drift through the guard time in about this long
LONGEST_SILENCE_S = 600  # and once that drift is learnt, in about this long
ONCE_A_YEAR = KEEP_ALIVE_S / (DAY_S * YEAR_DAYS)  # as a risk at each keep-alive

SHORTEST_BEACON_PERIOD_S = 4


def sync_tries(success: float, risk: float) -> float:
    """The tries of which one is acknowledged, but for that risk.

    >>> sync_tries(0.5, 1 / 1024), sync_tries(1, 1 / 1024)
    (10.0, 1.0)
    """
    return math.log(risk) / math.log1p(-min(max(success, 1e-9), 1 - risk))


def sync_cells(success: float, frame_s: float, keep_alive_s: float) -> int:
    """The fewest on its link to its time source with which a mote leaves the network less than once a year."""
    tries = sync_tries(success, ONCE_A_YEAR)
    return math.ceil(tries * min(frame_s, LONGEST_SYNC_GAP_S) / (LONGEST_SILENCE_S - keep_alive_s))


def beacon_period_s(frame: Frame, frame_s: float, shared_slots: int, beaconing: Collection[str]) -> int:
    """Beacons collide in the shared cell, and most get through when a neighbourhood sends about one for each."""
    crowd = max(2, *(sum(other in beaconing for other in (mote, *frame.graph[mote])) for mote in frame.graph))
    return max(SHORTEST_BEACON_PERIOD_S, math.ceil(crowd * frame_s / shared_slots))
