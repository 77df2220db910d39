"""The link model: the tries that a packet takes on a link, and the share that is lost there, whatever the queues."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from simulator.frames.links import acknowledged_share, transfer_delivery
from simulator.frames.model import Frame

Link = tuple[str, str]
"""A sender and a receiver."""

LEAST_DELIVERY = 1e-100  # keeps the cost of a link, and sums of them, finite


class LinkQuality(NamedTuple):
    """One direction of a link, whose tries get through independently, each with the chance ``delivery``.

    A packet that arrives is ``acknowledged`` with that chance. Otherwise it is sent again, though it is not lost.

    >>> link = LinkQuality(delivery=0.5, retries=1)
    >>> link.tries, link.loss, link.cells_needed(2.5), link.cells_needed(2.51)
    (1.5, 0.25, 5, 6)
    >>> link = link._replace(acknowledged=0.5)
    >>> link.tries, link.loss, link.cells_needed(2.5)
    (1.75, 0.25, 10)
    """

    delivery: float
    retries: int
    acknowledged: float = 1.0

    @property
    def success(self) -> float:
        """The chance that a try is the last that its packet needs."""
        return self.delivery * self.acknowledged

    @property
    def tries(self) -> float:
        """Those that a packet takes on average, until one succeeds or it is given up."""
        if self.success in (0, 1):
            return 1.0 if self.success else self.retries + 1.0
        return -math.expm1((self.retries + 1) * math.log1p(-self.success)) / self.success

    @property
    def loss(self) -> float:
        """The share of the packets that never arrive."""
        return (1 - self.delivery) ** (self.retries + 1)

    def cells_for(self, packets: float) -> float:
        """The cells in which that many tries succeed on average."""
        return packets / max(self.success, LEAST_DELIVERY)

    def cells_needed(self, packets: float) -> int:
        """`cells_for` in whole cells, of which a float's error adds none."""
        return max(1, math.ceil(self.cells_for(packets) * (1 - 1e-11)))


@dataclass(frozen=True)
class LinkModel:
    """Gives the quality of each link of the ``frame``'s graph."""

    frame: Frame
    retries: int
    lossy_acks: bool = False

    def __getitem__(self, link: Link) -> LinkQuality:
        back = acknowledged_share(self.frame.graph, *link) if self.lossy_acks else 1.0
        return LinkQuality(transfer_delivery(self.frame, *link), self.retries, back)

    def in_use(self) -> dict[Link, LinkQuality]:
        """The links on which the frame has transfers."""
        return {link: self[link] for link in dict.fromkeys(transfer[:2] for transfer in self.frame.transfers)}
