"""Reserving room for flows on the links of their routes: what both models share, and the byte model's transfers."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from itertools import chain, repeat

import networkx as nx

from simulator.errors import InputError
from simulator.frames.model import Frame, Transfer
from simulator.network.model import Flow
from simulator.network.planning.hops import Hops
from simulator.network.planning.routes import Tree
from simulator.units import format_rate, format_time


class Reservations(ABC):
    """What flows need of a frame. Reservation ``i`` is room from ``senders[i]`` to ``receivers[i]``.

    The methods take ``span_s``, the time whose traffic one frame has to carry. That is the frame's length, and scaling
    it has the same effect as scaling every rate.
    """

    unit: str
    """What this model calls the things that take a slot."""

    flows: Sequence[Flow]
    senders: Sequence[str]
    receivers: Sequence[str]

    @abstractmethod
    def counts(self, span_s: Fraction) -> list[int]:
        """The slots that each reservation takes."""

    @abstractmethod
    def shares(self, span_s: Fraction) -> list[float]:
        """The same, before rounding up to whole slots."""

    @abstractmethod
    def unplaced(self, blank: Frame, span_s: Fraction) -> Frame:
        """``blank`` with the transfers, in the order in which to place them, but no slots for them."""

    @abstractmethod
    def least_scale(self, span_s: Fraction) -> Fraction:
        """A factor on the rates below which the reservations shrink no further."""


class ByteReservations(Reservations):
    """Bytes on each link for each destination, cut into transfers that fit a slot."""

    unit = "transfers"

    def __init__(self, graph: nx.Graph[str], flows: Sequence[Flow], trees: Mapping[str, Tree], slot_s: Fraction):
        self._hops = Hops(flows, trees)
        self.flows, self.senders, self.receivers = flows, self._hops.senders, self._hops.receivers
        adjacency = dict(graph.adjacency())
        room_at: dict[float | None, int] = {}
        self._rooms = []
        for sender, receiver in zip(self.senders, self.receivers, strict=True):
            if (rate := adjacency[sender][receiver].get("rate_bps")) not in room_at:
                room_at[rate] = link_room(graph, sender, receiver, slot_s)
            self._rooms.append(room_at[rate])

    def counts(self, span_s: Fraction) -> list[int]:
        return [-(-size // room) for size, room in zip(self._sizes(span_s), self._rooms, strict=True)]

    def shares(self, span_s: Fraction) -> list[float]:
        return [size / room for size, room in zip(self._sizes(span_s), self._rooms, strict=True)]

    def unplaced(self, blank: Frame, span_s: Fraction) -> Frame:
        totals = map(Transfer, self.senders, self.receivers, self._hops.destinations, self._sizes(span_s))
        return replace(blank, transfers=tuple(chain.from_iterable(map(cut, totals, self._rooms))))

    def least_scale(self, span_s: Fraction) -> Fraction:
        return Fraction(1, max(self._reserved(span_s)))  # one byte a frame for each flow

    def _sizes(self, span_s: Fraction) -> list[int]:
        return self._hops.carried(self._reserved(span_s))

    def _reserved(self, span_s: Fraction) -> Iterator[int]:
        """Exact arithmetic is slow, so a run of flows that share their rate and headroom is worked out once."""
        rate, headroom, size = None, None, 0
        for flow in self.flows:
            if flow.rate_bps is not rate or flow.headroom is not headroom:
                rate, headroom, size = flow.rate_bps, flow.headroom, reserved_bytes(flow, span_s)
            yield size


def reserved_bytes(flow: Flow, frame_s: Fraction) -> int:
    return math.ceil(flow.rate_bps * frame_s * (1 + flow.headroom) / 8)


@lru_cache(maxsize=1024)
def slot_bytes(rate_bps: float, slot_s: Fraction) -> int:
    """What a link carries in a slot. Going through the rate's decimal text keeps 0.1 from being 0.0999..."""
    return math.floor(Fraction(str(rate_bps)) * slot_s / 8)


def cut(total: Transfer, most_bytes: int) -> list[Transfer]:
    """Full transfers and one for the rest."""
    if 0 < total.size_bytes <= most_bytes:
        return [total]
    full, rest = divmod(total.size_bytes, most_bytes)
    return [*repeat(total._replace(size_bytes=most_bytes), full), *([total._replace(size_bytes=rest)] if rest else [])]


def link_room(graph: nx.Graph[str], a: str, b: str, slot_s: Fraction) -> int:
    """The largest transfer on a link."""
    rate = graph[a][b].get("rate_bps")
    if rate is None:
        raise InputError(
            f'the link "{a}" - "{b}" has no rate; set topology.rate, like "12 Mbit/s", '
            'or send one packet a slot with frame.packet, like "100 B"'
        )
    if not (room := slot_bytes(rate, slot_s)):
        raise InputError(
            f'the link "{a}" - "{b}" at {format_rate(rate)} carries less than a byte in {format_time(slot_s)}; '
            "raise frame.slot or the link's rate"
        )
    return room
