"""The network that a scenario describes, ready to plan and simulate."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from simulator.frames.model import Frame
from simulator.frames.supply import is_ordered_by_chance
from simulator.network.links import LinkModel
from simulator.readers.topology.model import Radios

if TYPE_CHECKING:
    from simulator.network.inputs.sizes import Sizes
    from simulator.network.power import Power
    from simulator.readers.traces.connectivity import Connectivity

KEEP_ALIVE_S = 60
"""By default, Contiki-NG sends a keep-alive after so long without word from its time source."""


class Replay(NamedTuple):
    """The packets of a trace file that carry these values in its source and destination columns.

    ``columns`` are the headers of the file that the scenario gives a role, each with that role.
    """

    path: Path
    source: str | None
    destination: str | None
    columns: tuple[tuple[str, str], ...] = ()


class Chance(IntEnum):
    """How much of the traffic, or of a whole run, depends on the seed."""

    NONE = 0
    STEADY = 1
    """Something is drawn, such as the phase of a periodic source, but equal loads then come at equal gaps."""
    RANDOM = 2


@dataclass(frozen=True, slots=True)
class Flow:
    """Messages from one source to one destination. ``entry`` is its place under the scenario's traffic."""

    source: str
    destination: str
    rate_bps: Fraction
    entry: int = 0
    headroom: Fraction = Fraction(0)
    arrivals: str = "saturated"
    sizes: Sizes | None = None  # None: a trace gives them, or a saturated source fills each transfer exactly
    burst: float = 1.0
    replay: Replay | None = None
    packets_per_byte: float = 0.0  # in the packet model: over all its messages, whose last packets are part empty
    max_loss: float | None = None  # of its bytes, those that are late included
    deadline_s: Fraction | None = None

    @property
    def name(self) -> str:
        return f'"{self.source}" to "{self.destination}"'

    @property
    def has_target(self) -> bool:
        return self.max_loss is not None or self.deadline_s is not None

    def packets(self, span_s: Fraction) -> float:
        """The mean number of packets that it offers in ``span_s``."""
        return float(self.rate_bps) * float(span_s) / 8 * self.packets_per_byte

    def messages(self, span_s: Fraction) -> float:
        """The mean number that it offers in ``span_s``, or 0 if it has no ``sizes``."""
        return float(self.rate_bps) * float(span_s) / 8 / self.sizes.mean_bytes if self.sizes else 0.0

    def chance(self, packet_bytes: int | None) -> Chance:
        """What the seed decides of its messages, which take whole packets of that size."""
        if self.sizes is None or (self.arrivals == "saturated" and self.sizes.always_alike(None)):
            return Chance.NONE
        is_steady = self.arrivals in ("periodic", "saturated") and self.sizes.always_alike(packet_bytes)
        return Chance.STEADY if is_steady else Chance.RANDOM


class Outage(NamedTuple):
    """One node, or the link between two, is down in the slots of the run from ``start`` up to ``end``."""

    nodes: frozenset[str]
    start: int
    end: float


@dataclass(frozen=True)
class Faults:
    """What keeps a network from being perfect, beside the ``delivery`` attribute of its links."""

    capacity_bytes: dict[str, int] = field(default_factory=dict)
    hold: bool = False
    retries: int = 0
    outages: tuple[Outage, ...] = ()
    counts_all: bool = False  # whether a node's own messages count against its capacity too
    replay: Connectivity | None = None  # the links that it lists follow it, in place of their mean delivery
    lossy_acks: bool = False

    def links(self, frame: Frame) -> LinkModel:
        """The model of the links of ``frame``."""
        return LinkModel(frame, self.retries, self.lossy_acks)


@dataclass(frozen=True)
class Network:
    """``frame`` is the order as given, and carries the graph."""

    frame: Frame
    slot_s: Fraction
    flows: tuple[Flow, ...]
    faults: Faults
    geographic: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    imported: bool = False  # whether the transfers were given, so that ``headroom`` and ``routing`` do not change them
    trace: Connectivity | None = None  # from which its links come, on the channels that it hops over
    power: Power | None = None
    radio: Radios = Radios()  # noqa: RUF009
    keep_alive_s: float = KEEP_ALIVE_S

    @property
    def frame_s(self) -> Fraction:
        return self.frame.slots * self.slot_s

    @property
    def links(self) -> LinkModel:
        return self.faults.links(self.frame)

    @property
    def is_lossy(self) -> bool:
        """Whether a try can fail on a link that is in use."""
        return any(link.success < 1 for link in self.links.in_use().values())

    @property
    def chance(self) -> Chance:
        """What the seed decides of a run."""
        if self.is_lossy or is_ordered_by_chance(self.frame):
            return Chance.RANDOM
        return max(flow.chance(self.frame.packet_bytes) for flow in self.flows)
