"""The frame of a live run, which reserves nothing, and the refusal of traffic that no order could carry."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import fields
from fractions import Fraction
from typing import Any

from simulator.errors import FitError, listing
from simulator.frames.live import Demand, LiveFrame
from simulator.frames.model import Frame, Transfer
from simulator.limits import MAX_TRANSFERS, check_limit
from simulator.network.links import Link, LinkModel
from simulator.network.model import Flow
from simulator.network.planning.bottlenecks import Bottleneck, bottlenecks
from simulator.network.planning.hops import Hops
from simulator.network.planning.reservations import link_room
from simulator.network.planning.routes import Tree
from simulator.units import format_percent

ROUNDING = 1e-9
"""Traffic that fills its bottleneck exactly must not be refused for the error of a float."""


class LiveTraffic:
    """The load that ``flows`` put on the links of their routes. ``links`` carries the frame without transfers."""

    def __init__(self, flows: Sequence[Flow], trees: Mapping[str, Tree], links: LinkModel, slot_s: Fraction) -> None:
        self._flows = flows
        self._links = links
        self._blank = links.frame
        self._slot_s = slot_s
        self._hops = Hops(flows, trees)
        check_limit(len(self._hops.senders), MAX_TRANSFERS, "queues")
        self._link_of_hop = list(zip(self._hops.senders, self._hops.receivers, strict=True))
        graph = self._blank.graph
        self._slot_bytes = {link: link_room(graph, *link, slot_s) for link in dict.fromkeys(self._link_of_hop)}
        self._usable_slots = len(self._blank.usable_slots())

    def frame(self, lag_s: Fraction) -> LiveFrame:
        """The frame, as yet without a policy. Traffic that no order could carry raises a `FitError`."""
        # A saturated source takes whatever room is left, so it can never ask for too much.
        offered = self._carried([0.0 if flow.arrivals == "saturated" else 1.0 for flow in self._flows])
        worst = self._worst(offered)
        if worst.utilisation > 1 + ROUNDING:
            raise FitError(_misfit(worst))
        sizes = map(self._slot_bytes.__getitem__, self._link_of_hop)
        transfers = tuple(map(Transfer, self._hops.senders, self._hops.receivers, self._hops.destinations, sizes))
        settings: dict[str, Any] = {field.name: getattr(self._blank, field.name) for field in fields(Frame)}
        settings |= {"transfers": transfers, "slot_of": tuple(range(len(transfers)))}
        return LiveFrame(
            **settings,
            lag_slots=float(lag_s / self._slot_s),
            demands=self._demands(offered),
            busy_transfers=self._busy_transfers(offered),
        )

    def largest_scale(self, share: Fraction) -> Fraction:
        """The factor on every rate at which the flows, with their headroom, fill ``share`` of their bottleneck."""
        reserved = self._carried([float(1 + flow.headroom) for flow in self._flows])
        return share / Fraction(self._worst(reserved).utilisation)

    def _carried(self, factors: Sequence[float]) -> list[float]:
        """The bytes that cross each hop in a frame if the rate of each flow is multiplied by its factor."""
        frame_s = float(self._blank.slots * self._slot_s)
        rates = (factor * float(flow.rate_bps) for factor, flow in zip(factors, self._flows, strict=True))
        return self._hops.carried(rate_bps * frame_s / 8 for rate_bps in rates)

    def _bottlenecks(self, hop_bytes: Sequence[float]) -> dict[Link, Bottleneck]:
        shares: dict[Link, float] = defaultdict(float)
        for link, size in zip(self._link_of_hop, hop_bytes, strict=True):
            shares[link] += size / self._slot_bytes[link] / self._usable_slots
        return bottlenecks(self._blank, shares)

    def _worst(self, hop_bytes: Sequence[float]) -> Bottleneck:
        return max(self._bottlenecks(hop_bytes).values(), key=lambda bottleneck: bottleneck.utilisation)

    def _demands(self, offered: Sequence[float]) -> tuple[Demand, ...]:
        """The links of a bottleneck share its slots in proportion to what they need, retries included."""
        tries = {link: self._links[link].tries for link in self._slot_bytes}
        needed = [size * tries[link] for link, size in zip(self._link_of_hop, offered, strict=True)]
        bottleneck_of = self._bottlenecks(needed)
        return tuple(
            Demand(size, size / bottleneck_of[link].utilisation if size else self._slot_bytes[link])
            for link, size in zip(self._link_of_hop, needed, strict=True)
        )

    def _busy_transfers(self, offered: Sequence[float]) -> float:
        """Each message may take a send of its own on each hop, but a node is in one transfer a slot at most."""
        most = self._usable_slots * len({node for link in self._slot_bytes for node in link}) / 2
        if any(flow.arrivals == "saturated" for flow in self._flows):
            return most
        frame_s = self._blank.slots * self._slot_s
        message_hops = sum(self._hops.carried(flow.messages(frame_s) for flow in self._flows))
        full_sends = sum(size / self._slot_bytes[link] for link, size in zip(self._link_of_hop, offered, strict=True))
        return min(most, 1 + message_hops + full_sends)


def _misfit(worst: Bottleneck) -> str:
    if worst.node is not None:
        cause = f'"{worst.node}" would have to send or receive in'
        remedy = "raise the rates of its links"
    else:
        names = listing((f'"{sender}" to "{receiver}"' for sender, receiver in worst.links), most=4)
        cause = f"the links from {names} interfere with each other, and would need"
        remedy = "raise frame.channels or the rates of those links"
    return (
        f"no order can carry this traffic: {cause} {format_percent(worst.utilisation)} of the usable slots; "
        f"lower the traffic to below {format_percent(1 / worst.utilisation)} of its rate, or {remedy}"
    )
