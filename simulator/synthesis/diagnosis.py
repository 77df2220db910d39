"""The words for what kept a search from its goal. They rest on what a simulation counted, and are no proof."""

from __future__ import annotations

from collections import Counter

from simulator.estimation.causes import Cause
from simulator.estimation.sampling import Sample
from simulator.network.links import Link
from simulator.synthesis.site import Site
from simulator.units import format_percent

WORTH_NAMING = 0.25
"""A cause matters if it accounts for this share of what is missed."""


class Diagnosis:
    """Describes the ``sample`` of the schedule that came closest.

    ``crowded_link`` is the last link for which interference left no room while the search looked for more cells.
    """

    def __init__(self, site: Site, sample: Sample, crowded_link: Link | None) -> None:
        self.sample = sample
        self._site = site
        self._crowded_link = crowded_link
        self._busy = Counter(node for cell in sample.network.frame.transfers for node in (cell.sender, cell.receiver))

    def retries(self, cause: Cause, where: str = "") -> str:
        """Say what retries lose, on which link most, and the remedy."""
        sender, receiver = cause.link
        delivery = self._site.all_links[cause.link].delivery
        return (
            f'Retries lose {format_percent(cause.share)}{where}, most on the link from "{sender}" to "{receiver}", '
            f"which delivers {format_percent(delivery)} on average; raise faults.retries, or improve that link."
        )

    def full_queues(self, cause: Cause, where: str = "") -> str:
        """Say what full queues lose, at which node most, and the remedy."""
        site = self._site
        lost = f'Full queues lose {format_percent(cause.share)}{where}, most at "{cause.node}".'
        # All of a node's queues draw on one memory, so any of its links may be the one that fills it.
        cells = self.sample.network.frame.transfers
        links = list(dict.fromkeys((cell.sender, cell.receiver) for cell in cells if cell.sender == cause.node))
        if any(site.links["downtime"][site.link_number[link]] for link in links):
            return f"{lost} Its queue is too small to wait out an outage; raise its capacity."
        if no_room := self.no_more_cells(*links):
            return f"{lost} {no_room} Raise the capacity, lower the traffic, or shorten frame.slot."
        return f"{lost} Its queue is too small for more cells to help enough; raise its capacity."

    def lateness(self, tightest: Link) -> str:
        """Say which is the ``tightest`` link on the route of a flow that is late, and the remedy."""
        sender, receiver = tightest
        named = f'The link from "{sender}" to "{receiver}" has least room to spare on its route.'
        return " ".join(filter(None, [named, self.no_more_cells(tightest), "Allow it more time."]))

    def no_more_cells(self, *links: Link) -> str:
        """Say why these ``links``, or else the busiest node, can have no more cells. Say nothing if they can."""
        slots = self._site.usable_slots
        for node in [node for link in links for node in link] or self._busy:
            if self._busy[node] >= slots:
                return f'The slotframe is full at "{node}", which is busy in all {slots:,} slots.'
        if self._crowded_link is None:
            return ""
        sender, receiver = self._crowded_link
        return f'The slotframe is full around the link from "{sender}" to "{receiver}", for want of frame.channels.'
