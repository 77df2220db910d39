"""Reserving room for flows along their routes, and fitting the transfers in a frame."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache

import networkx as nx

from simulator.errors import FitError, InputError
from simulator.frames.first_fit import first_fit
from simulator.frames.model import Frame, Interference, Transfer
from simulator.limits import MAX_SLOTS, MAX_TRANSFERS, check_limit
from simulator.network.model import Flow
from simulator.network.routes import Tree
from simulator.units import format_rate, format_time


def reserved_bytes(flow: Flow, frame_s: Fraction) -> int:
    return math.ceil(flow.rate_bps * frame_s * (1 + flow.headroom) / 8)


@lru_cache(maxsize=1024)
def slot_bytes(rate_bps: float, slot_s: Fraction) -> int:
    """What a link carries in a slot. Going through the rate's decimal text keeps 0.1 from being 0.0999..."""
    return math.floor(Fraction(str(rate_bps)) * slot_s / 8)


def cut(total: Transfer, most_bytes: int) -> list[Transfer]:
    """Full transfers and one for the rest."""
    full, rest = divmod(total.size_bytes, most_bytes)
    return [total._replace(size_bytes=most_bytes)] * full + ([total._replace(size_bytes=rest)] if rest else [])


def link_room(graph: nx.Graph[str], a: str, b: str, slot_s: Fraction) -> int:
    """The largest transfer on a link."""
    rate = graph[a][b].get("rate_bps")
    if rate is None:
        raise InputError(f'the link "{a}" - "{b}" has no rate; set topology.rate, like "12 Mbit/s"')
    if not (room := slot_bytes(rate, slot_s)):
        raise InputError(
            f'the link "{a}" - "{b}" at {format_rate(rate)} carries less than a byte in {format_time(slot_s)}; '
            "raise frame.slot or the link's rate"
        )
    return room


@dataclass(frozen=True)
class Reservations:
    """Flows on their trees, and the frame to fit them in."""

    graph: nx.Graph[str]
    trees: Mapping[str, Tree]
    flows: Sequence[Flow]
    slots: int
    slot_s: Fraction
    interference: Interference
    scale: Fraction = Fraction(1)

    def frame(self) -> Frame:
        """Link by link, nearest the destination first, each transfer in the first free slot.

        Traffic that does not fit raises a `FitError` that says what would.
        """
        if (frame := self._fitted(self.slots)) is None:
            raise FitError(self._misfit())
        return frame

    def largest_scale(self, share: Fraction) -> Fraction:
        """The factor on every rate, within a few thousandths, at which the flows fill ``share`` of the slots."""
        slots = math.floor(share * self.slots)
        if (scale := self._largest_scale(slots)) is None:
            node, _ = self._smallest()._bottleneck()
            needed = self.fewest_slots()
            raise FitError(
                f"{float(share):.0%} of the frame is {slots:,} slots, but at any rate these flows need {needed:,}, "
                f'most of all at "{node}"; set frame.slots to {math.ceil(needed / share):,} or more'
            )
        return scale

    def fewest_slots(self) -> int:
        """The slots that the flows need at any rate, however small."""
        return self._smallest()._slots_needed()

    def _totals(self) -> Iterator[tuple[Transfer, int]]:
        """The bytes a frame on each link for each destination, with the link's largest transfer."""
        frame_s = self.slots * self.slot_s * self.scale
        sent: Counter[tuple[str, str]] = Counter()
        for flow in self.flows:
            sent[flow.source, flow.destination] += reserved_bytes(flow, frame_s)
        for destination, tree in self.trees.items():
            for node, next_hop in reversed(tree.items()):
                sent[next_hop, destination] += sent[node, destination]
            for node, next_hop in tree.items():
                if size := sent[node, destination]:
                    yield (
                        Transfer(node, next_hop, destination, size),
                        link_room(self.graph, node, next_hop, self.slot_s),
                    )

    def _bottleneck(self) -> tuple[str, int]:
        """The node that takes part in most transfers, and their number."""
        return _busiest(list(self._totals()))

    def _placed(self, totals: Sequence[tuple[Transfer, int]]) -> Frame:
        check_limit(sum(-(-total.size_bytes // room) for total, room in totals), MAX_TRANSFERS, "transfers")
        transfers = tuple(transfer for total, room in totals for transfer in cut(total, room))
        slot_of = first_fit(self.graph, transfers, self.interference)
        return Frame(self.graph, transfers, tuple(slot_of), self.slots, self.interference)

    def _fitted(self, slots: int) -> Frame | None:
        totals = list(self._totals())
        if _busiest(totals)[1] > slots:
            return None
        frame = self._placed(totals)
        return frame if max(frame.slot_of) < slots else None

    def _slots_needed(self) -> int:
        return max(self._placed(list(self._totals())).slot_of) + 1

    def _smallest(self) -> Reservations:
        """The flows scaled down to one byte a frame each."""
        frame_s = self.slots * self.slot_s
        return replace(self, scale=Fraction(1, max(reserved_bytes(flow, frame_s) for flow in self.flows)))

    def _largest_scale(self, slots: int) -> Fraction | None:
        def fits(scale: float) -> bool:
            return replace(self, scale=_rounded(scale))._fitted(slots) is not None

        smallest = self._smallest()
        if smallest._fitted(slots) is None:
            return None
        low, high = float(smallest.scale), max(1.0, 2 * float(smallest.scale))
        while fits(high):
            low, high = high, high * 4
        return _rounded(_boundary(fits, low, high))

    def _misfit(self) -> str:
        node, count = self._bottleneck()
        if count > self.slots:
            problem = f'"{node}" is the bottleneck, with {count:,} transfers a frame'
        else:
            problem = f'its transfers need {self._slots_needed():,}, and "{node}" is the bottleneck, with {count:,}'
        remedies = []
        if slots := self._slots_that_fit():
            remedies.append(f"set frame.slots to {slots:,}")
        if scale := self._largest_scale(self.slots):
            rates = {flow.rate_bps for flow in self.flows}
            rate = f", {format_rate(_rounded(float(rates.pop() * scale)))} a flow" if len(rates) == 1 else ""
            remedies.append(f"lower the traffic to {float(scale) * 100:.3g}% of its rate{rate}")
        elif not slots:
            remedies.append(f"set frame.slots to {self.fewest_slots():,} or more and lower the traffic's rate")
        longer = "" if slots else " (a longer frame reserves more bytes, so more slots alone do not help)"
        return f"the traffic does not fit in {self.slots:,} slots: {problem}; {', or '.join(remedies)}{longer}"

    def _slots_that_fit(self) -> int | None:
        """A longer frame wastes less on part-filled transfers, so it helps unless the links are overloaded."""
        slots = self.slots
        for _ in range(12):
            longer = replace(self, slots=slots)
            totals = list(longer._totals())
            if slots > MAX_SLOTS or _busiest(totals, whole=False)[1] > slots:
                return None
            if sum(total.size_bytes // room + 1 for total, room in totals) > MAX_TRANSFERS:
                return None
            if (needed := longer._slots_needed()) <= slots:
                return slots
            slots = max(needed, math.ceil(slots * 1.1))
        return None


def _busiest(totals: Sequence[tuple[Transfer, int]], whole: bool = True) -> tuple[str, int]:
    """The node that needs most slots, and how many; a part-filled one counts in full if ``whole``."""
    slots: dict[str, float] = {}
    for total, room in totals:
        for node in (total.receiver, total.sender):
            slots[node] = slots.get(node, 0) + (-(-total.size_bytes // room) if whole else total.size_bytes / room)
    node = max(slots, key=slots.__getitem__)
    return node, math.ceil(slots[node])


def _rounded(scale: float) -> Fraction:
    """Round down to three digits, which a message can quote."""
    step = Fraction(10) ** (math.floor(math.log10(scale)) - 2)
    return math.floor(Fraction(str(scale)) / step) * step


def _boundary(fits: Callable[[float], bool], low: float, high: float) -> float:
    while high > low * 1.002:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if fits(middle) else (low, middle)
    return low
