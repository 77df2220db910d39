"""The packet model's reservations: each link's load, its cells, and a slotframe of them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from simulator.errors import FitError
from simulator.frames.model import Frame, Hop, Transfer
from simulator.network.links import Link, LinkModel
from simulator.network.model import Flow
from simulator.network.planning.fitting import busiest_node, placed
from simulator.network.planning.hops import Hops
from simulator.network.planning.reservations import Reservations
from simulator.network.planning.routes import Tree


def hop_loads(flows: Sequence[Flow], trees: Mapping[str, Tree], frame_s: Fraction) -> dict[Hop, float]:
    """The mean packets a frame on each hop of the flows' routes, without headroom or retries."""
    hops = Hops(flows, trees)
    loads = hops.carried(flow.packets(frame_s) for flow in flows)
    return dict(zip(map(Hop, hops.senders, hops.receivers, hops.destinations), loads, strict=True))


def link_totals(loads: Mapping[Hop, float]) -> dict[Link, float]:
    """Each link's load over all destinations."""
    totals: dict[Link, float] = {}
    for (sender, receiver, _), load in loads.items():
        totals[sender, receiver] = totals.get((sender, receiver), 0.0) + load
    return totals


def packet_frame(blank: Frame, loads: Mapping[Hop, float], cells: Mapping[Link, int]) -> Frame:
    """``blank`` with that many cells on each link of the routes ``loads``, placed by first fit, or else `FitError`."""
    frame = placed(_unplaced(blank, loads, {link: cells[link] for link in _outwards(link_totals(loads))}))
    if frame is None:
        senders, receivers = zip(*cells, strict=True)
        node, count = busiest_node(senders, receivers, list(cells.values()))
        raise FitError(
            f'the cells do not fit in {blank.slots:,} slots: "{node}" is the bottleneck, with {count:,}; '
            "raise frame.slots or frame.channels, or lower the traffic"
        )
    return frame


def link_destinations(loads: Iterable[Hop]) -> dict[Link, list[str]]:
    """The destinations that each link serves."""
    served: dict[Link, list[str]] = defaultdict(list)
    for sender, receiver, destination in loads:
        served[sender, receiver].append(destination)
    return served


def cell_transfers(links: Iterable[Link], loads: Iterable[Hop], packet_bytes: int) -> tuple[Transfer, ...]:
    """One cell on each of ``links``. It names its destination if the link serves only one."""
    cell = {
        link: Transfer(*link, served[0] if len(served) == 1 else "", packet_bytes)
        for link, served in link_destinations(loads).items()
    }
    return tuple(cell[link] for link in links)


class CellReservations(Reservations):
    """Cells on each link, for all destinations together, with room for the retries."""

    unit = "cells"

    def __init__(self, links: LinkModel, flows: Sequence[Flow], trees: Mapping[str, Tree]) -> None:
        self.flows, self._trees = flows, trees
        hops = Hops(flows, trees)
        second = Fraction(1)
        reserved = hops.carried(flow.packets(second) * (1 + float(flow.headroom)) for flow in flows)
        totals = link_totals(
            dict(zip(map(Hop, hops.senders, hops.receivers, hops.destinations), reserved, strict=True))
        )
        self._links = _outwards(totals)
        self._demand = [(totals[link], links[link]) for link in self._links]
        self.senders, self.receivers = zip(*self._links, strict=True)

    def counts(self, span_s: Fraction) -> list[int]:
        span = float(span_s)
        return [link.cells_needed(packets_a_second * span) for packets_a_second, link in self._demand]

    def shares(self, span_s: Fraction) -> list[float]:
        span = float(span_s)
        return [link.cells_for(packets_a_second * span) for packets_a_second, link in self._demand]

    def unplaced(self, blank: Frame, span_s: Fraction) -> Frame:
        cells = dict(zip(self._links, self.counts(span_s), strict=True))
        return _unplaced(blank, hop_loads(self.flows, self._trees, span_s), cells)

    def least_scale(self, span_s: Fraction) -> Fraction:
        return Fraction(1, max(self.counts(span_s)))  # one cell on each link


def _unplaced(blank: Frame, loads: Mapping[Hop, float], cells: Mapping[Link, int]) -> Frame:
    links = (link for link, count in cells.items() for _ in range(count))
    return replace(blank, transfers=cell_transfers(links, loads, blank.packet_bytes or 0), loads=dict(loads))


def _outwards(links: Mapping[Link, object]) -> list[Link]:
    """The links breadth first from the first receiver, with the two directions of each together.

    If they form a tree and there are channels enough, first fit in this order needs no more slots than the busiest
    node has cells: when a link's turn comes, its far end has no cell yet.
    """
    neighbours: dict[str, dict[str, None]] = defaultdict(dict)
    for sender, receiver in links:
        neighbours[receiver][sender] = neighbours[sender][receiver] = None
    ordered: dict[Link, None] = {}
    seen: set[str] = set()
    for _, start in links:
        nodes = [] if start in seen else [start]
        seen.add(start)
        for near in nodes:
            for far in neighbours[near]:
                ordered.update((link, None) for link in ((far, near), (near, far)) if link in links)
                if far not in seen:
                    seen.add(far)
                    nodes.append(far)
    return list(ordered)
