"""What no schedule can avoid losing or delivering late. Each argument holds for any routes, cells and order."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr

from simulator.arrays import Floats
from simulator.network.analysis.advice import MOST_RETRIES_TO_OFFER
from simulator.network.inputs.sizes import packets_in
from simulator.network.links import Link
from simulator.results.sizing import capacity_text
from simulator.synthesis import sources
from simulator.synthesis.best_paths import Paths, fewest_hops, safest
from simulator.synthesis.goal import Goal
from simulator.synthesis.site import Site
from simulator.units import format_percent, format_time

Shares = Mapping[int, float]
"""Some flows, by their places in the scenario's, each with its share of the bytes of them all."""


class Floor(NamedTuple):
    """No schedule does better than ``value``, and ``reason`` says why, in sentences with the remedy."""

    value: float = 0.0
    reason: str = ""


def byte_shares(site: Site) -> Shares:
    """Return every flow's share of all bytes."""
    size_bytes = site.offered.size_bytes
    return dict(enumerate((size_bytes / (size_bytes.sum() or 1)).tolist()))


def lost_at_sources(site: Site, goal: Goal, shares: Shares) -> Floats:
    """Return for each node the least share of some flows' bytes that finds no room there when it is made."""
    lost = np.zeros(len(site.names))
    if not site.routed.faults.counts_all:
        return lost
    known: dict[tuple[int, int], float] = {}  # the flows of one entry are alike
    for index, share in shares.items():
        flow = site.routed.flows[index]
        if (capacity := goal.capacities.get(flow.source)) is None:
            continue
        if (flow.entry, capacity) not in known:
            known[flow.entry, capacity] = sources.lost_at_source(flow, site.packet_bytes, capacity)
        lost[site.number[flow.source]] += share * known[flow.entry, capacity]
    return lost


class LossFloors:
    """The least that flows lose: to retries on their safest routes, or for want of room at their sources."""

    def __init__(self, site: Site, goal: Goal) -> None:
        self._site = site
        self._goal = goal
        is_lossy = any(quality.loss for quality in site.all_links.values())
        # The links of a trace change, so their means bound nothing.
        self._safest = safest(site) if is_lossy and not site.routed.trace else None

    def floor(self, shares: Shares, limit: float) -> Floor:
        """Return the floor of the flows with these ``shares``. Its remedy aims well below their ``limit``."""
        to_retries = self._to_retries(self._safest, shares, limit) if self._safest else Floor()
        return max(to_retries, self._at_sources(shares))

    def _at_sources(self, shares: Shares) -> Floor:
        site = self._site
        lost = lost_at_sources(site, self._goal, shares)
        if not lost.any():
            return Floor()
        node = site.names[int(lost.argmax())]
        capacity = self._goal.capacities[node]
        flows = (site.routed.flows[index] for index in shares)
        largest_bytes = max(flow.sizes.max_bytes for flow in flows if flow.source == node and flow.sizes)
        largest = packets_in(largest_bytes, site.packet_bytes)
        cause = f"a message has up to {largest:,}" if largest > capacity else "a burst comes all at once"
        return Floor(
            min(1.0, float(lost.sum())),
            f'The queue at "{node}" is too small: it holds {capacity_text(capacity, 1)}, and {cause}. '
            f"Sources lose at least {format_percent(lost.sum())} that way. Raise the capacity.",
        )

    def _to_retries(self, paths: Paths, shares: Shares, limit: float) -> Floor:
        links = self._site.all_links
        retries = self._site.routed.faults.retries
        least = self._given_up(paths, shares, retries)
        if least <= limit:  # so nobody will read the reason
            return Floor(least)

        blame: dict[Link, float] = defaultdict(float)
        for index, share in shares.items():
            for link in paths[index]:
                blame[link] += share * links[link].loss
        sender, receiver = worst = max(blame, key=blame.__getitem__)
        more_retries = range(retries + 1, MOST_RETRIES_TO_OFFER + 1)
        # Half the limit is left for full queues.
        enough = next((count for count in more_retries if self._given_up(paths, shares, count) <= limit / 2), None)
        remedy = f"Raise faults.retries to {enough}, or improve that link." if enough else "Improve that link."
        return Floor(
            least,
            f"Retries alone lose at least {format_percent(least)}, even on the safest routes. Most is given up on the "
            f'link from "{sender}" to "{receiver}", which delivers {format_percent(links[worst].delivery)}. {remedy}',
        )

    def _given_up(self, paths: Paths, shares: Shares, retries: int) -> float:
        """Return the share that the flows lose on these ``paths`` with so many ``retries``, in their least messages."""
        site = self._site
        lost = 0.0
        for index, share in shares.items():
            sizes = site.routed.flows[index].sizes
            packets = packets_in(sizes.min_bytes, site.packet_bytes) if sizes else 1
            arrives = math.prod(1 - site.all_links[link]._replace(retries=retries).loss for link in paths[index])
            lost += share * (1 - arrives**packets)
        return min(1.0, lost)


class DeadlineFloors:
    """The least that a flow misses of a deadline: each hop takes a try that gets through, and each try a slot."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._paths = fewest_hops(site)
        # The links of a trace may be perfect for a while.
        self._best_delivery = 1.0 if site.routed.trace else max(link.delivery for link in site.all_links.values())

    def floor(self, index: int, deadline_s: Fraction) -> Floor:
        """Return the floor of the flow at the place ``index``, if it had a cell in every slot on the best of links."""
        if self._paths is None:
            return Floor()
        hops = len(self._paths[index])
        slots = deadline_s / self._site.routed.scenario.spec.frame.slot
        whole_slots = math.floor(slots)
        # A message is made at any time within a slot, and then has one whole slot fewer unless the deadline's odd part
        # makes up for it. Only a trace can make every message just as a slot begins.
        has_all = 1.0 if self._site.routed.flows[index].replay else float(slots - whole_slots)
        missed = has_all * self._too_few(hops, whole_slots) + (1 - has_all) * self._too_few(hops, whole_slots - 1)
        links = f", and no link delivers over {format_percent(self._best_delivery)}" if self._best_delivery < 1 else ""
        return Floor(
            missed,
            f"Its deadline of {format_time(deadline_s)} leaves a message at most {whole_slots:,} slots for "
            f"{hops:,} {'hop' if hops == 1 else 'hops'}{links}, so it misses at least {format_percent(missed)}. "
            "Allow it more time, or shorten frame.slot.",
        )

    def _too_few(self, hops: int, tries: int) -> float:
        """Return the chance that fewer than ``hops`` of so many ``tries`` get through."""
        return float(bdtr(hops - 1, min(tries, 2**31 - 1), self._best_delivery)) if tries >= hops else 1.0
