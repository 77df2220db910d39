"""What a mote's radio draws from its battery."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from simulator.arrays import Floats
from simulator.frames.model import Frame

HEADER_BYTES = 23
"""Of a data frame with long addresses, its checksum included."""

PARTS = ("send", "receive", "listen", "sleep", "control")
"""What a current is made of. The last part is that of keep-alives and beacons."""


class Radio(NamedTuple):
    """The coulombs of a slot in which it sends, receives or listens in vain, and the amperes that it always draws."""

    send: float
    receive: float
    listen: float
    sleep: float


def cc2650(packet_bytes: int) -> Radio:
    """With the processor. The slots are TSCH-Sim's fits to a measured mote (``energy_model.mjs``, by Atis Elsts).

    Its sleep is the chip's nominal standby current. A board adds its own.
    """
    size = packet_bytes + HEADER_BYTES
    return Radio((36.546 + 0.3454 * size) * 1e-6, (38.344 + 0.2444 * size) * 1e-6, 21.817e-6, 1e-6)


class Power(NamedTuple):
    """Every mote has this radio, and all but those on ``mains`` this battery."""

    radio: Radio
    battery_c: float
    mains: tuple[str, ...]

    def currents(
        self, frame: Frame, frame_s: float, sends: Mapping[str, float], receptions: Mapping[str, float]
    ) -> Floats:
        """The amperes of all `PARTS` but the last, by node of the graph, from its mean tries and receptions a frame.

        A radio listens in all its receive cells and in the reserved slots. It sleeps through an unused send cell.
        """
        cells, radio = Counter(cell.receiver for cell in frame.transfers), self.radio
        sent, received, listened = np.array(
            [
                (sends.get(node, 0), receptions.get(node, 0), cells[node] + len(set(frame.reserved)))
                for node in frame.graph
            ]
        ).T
        charges = np.array([radio.send * sent, radio.receive * received, radio.listen * (listened - received)])
        return np.vstack((charges / frame_s, np.full(len(sent), radio.sleep)))

    def columns(self, nodes: Collection[str], currents: Floats) -> dict[str, Floats]:
        """Those of a table of ``nodes``, which draw these ``currents`` by `PARTS`. One on mains has no lifetime."""
        total, has_battery = currents.sum(axis=0), np.array([node not in self.mains for node in nodes])
        lifetime = np.divide(self.battery_c, total, out=np.full(len(total), np.nan), where=has_battery & (total > 0))
        parts = {f"{part}_current_a": row for part, row in zip(PARTS, currents, strict=True)}
        return {"current_a": total, "lifetime_s": lifetime, **parts}


def first_to_die(columns: Mapping[str, Floats]) -> dict[str, float]:
    """Of `Power.columns`, the current and the lifetime of the worst mote on a battery, or NaN if there is none."""
    if np.isnan(lifetimes := columns["lifetime_s"]).all():
        return dict.fromkeys(("current_a", "lifetime_s"), np.nan)
    return {name: float(columns[name][np.nanargmin(lifetimes)]) for name in ("current_a", "lifetime_s")}
