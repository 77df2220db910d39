"""Frames that come from a schedule file."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path

import networkx as nx

from simulator.errors import InputError, listing
from simulator.frames.check import check_frame
from simulator.frames.model import Frame
from simulator.network.model import Flow
from simulator.network.reservations import slot_bytes
from simulator.readers.schedule import read_schedule
from simulator.scenario.schema import FrameSpec
from simulator.units import format_rate, format_time


def import_frame(path: Path, graph: nx.Graph[str], spec: FrameSpec) -> Frame:
    rows = read_schedule(path)
    transfers, slot_of = tuple(row.transfer for row in rows), tuple(row.slot for row in rows)
    frame = Frame(graph, transfers, slot_of, spec.slots, spec.interference)
    check_frame(frame, lambda index: f"{path}:{rows[index].line}")
    for row in rows:
        sender, receiver, _, size = row.transfer
        rate = graph[sender][receiver].get("rate_bps")
        if rate is not None and size > (room := slot_bytes(rate, spec.slot)):
            raise InputError(
                f'{path}:{row.line}: {size:,} bytes do not fit in a slot, in which "{sender}" - "{receiver}" carries '
                f"{room:,} ({format_rate(rate)} for {format_time(spec.slot)}); raise the rate or frame.slot"
            )
    return frame


def own_bytes(frame: Frame) -> Counter[tuple[str, str]]:
    """For each node and destination, how much more it sends in a frame than it relays."""
    spare: Counter[tuple[str, str]] = Counter()
    for sender, receiver, destination, size in sorted(frame.transfers):
        spare[sender, destination] += size
        if receiver != destination:
            spare[receiver, destination] -= size
    return spare


def saturated_flows(frame: Frame, frame_s: Fraction) -> list[Flow]:
    """A source that is never empty wherever the schedule has room for one."""
    return [Flow(*ends, rate_bps=size * 8 / frame_s) for ends, size in own_bytes(frame).items() if size]


def utilisation(frame: Frame, flows: Iterable[Flow], frame_s: Fraction) -> dict[tuple[str, str], float]:
    """For each source and destination, the bytes offered as a share of the room that the frame keeps for them."""
    offered: dict[tuple[str, str], Fraction] = {}
    for flow in flows:
        ends = flow.source, flow.destination
        offered[ends] = offered.get(ends, 0) + flow.rate_bps * frame_s / 8
    spare = own_bytes(frame)
    return {ends: float(size / spare[ends]) if spare[ends] else math.inf for ends, size in offered.items()}


def overload_warnings(frame: Frame, flows: Iterable[Flow], frame_s: Fraction) -> list[str]:
    """Name the sources that offer more than the schedule keeps for them."""
    shares = utilisation(frame, (flow for flow in flows if flow.arrivals != "saturated"), frame_s)
    short = [f'"{a}" to "{b}"' for (a, b), share in shares.items() if share > 1]
    if not short:
        return []
    return [f"The schedule keeps less room than the traffic offers from {listing(short)}; lower those rates."]
