"""Schedule files: frames that come from one, and the rows in which a frame is saved."""

from __future__ import annotations

import json
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import networkx as nx

from simulator.errors import InputError, located
from simulator.frames.channels import assign_channels
from simulator.frames.check import check_frame
from simulator.frames.model import Frame, Transfer
from simulator.frames.unbalanced import UnbalancedFrame, overfed_queues, with_transfers
from simulator.network.inputs.topology import node_named
from simulator.network.model import Flow
from simulator.network.planning.cells import cell_transfers, link_destinations
from simulator.network.planning.imported_routes import ScheduledRoutes
from simulator.network.planning.reservations import slot_bytes
from simulator.readers.schedule import COLUMNS, ScheduleRow, read_schedule
from simulator.scenario.schema import FrameSpec, Routing
from simulator.units import format_rate, format_time


def blank_frame(graph: nx.Graph[str], spec: FrameSpec) -> Frame:
    """The scenario's frame, without any transfer."""
    reserved = tuple(sorted(set(spec.reserved)))
    return Frame(graph, (), (), spec.slots, spec.interference, spec.offsets, (), reserved, spec.packet)


def schedule_rows(frame: Frame) -> tuple[list[str], list[tuple[str | int, ...]]]:
    """The columns and rows of a frame's schedule file, earliest slot first. `Schedule` reads them back."""
    columns = list(COLUMNS)
    if frame.channels == 1 and frame.packet_bytes is None:
        return columns, [(slot, *transfer) for slot, transfer in frame.in_order()]
    cells = sorted(zip(frame.slot_of, frame.transfers, frame.channel_of or [0] * len(frame.transfers), strict=True))
    shared = {
        link: json.dumps(sorted(served), ensure_ascii=False)
        for link, served in link_destinations(frame.loads).items()
        if len(served) > 1
    }
    if not shared:
        return [*columns, "channel"], [(slot, *cell, channel) for slot, cell, channel in cells]
    rows: list[tuple[str | int, ...]] = [
        (slot, *cell, channel, shared.get((cell.sender, cell.receiver), "")) for slot, cell, channel in cells
    ]
    return [*columns, "channel", "destinations"], rows


class Schedule:
    """A schedule file, read for a topology and a frame. ``columns`` gives roles to its headers."""

    def __init__(
        self,
        path: Path,
        graph: nx.Graph[str],
        spec: FrameSpec,
        routing: Routing = "hops",
        columns: Mapping[str, str] | None = None,
    ) -> None:
        self._path, self._slot_s, self._frame_s = path, spec.slot, spec.slots * spec.slot
        # On one channel the byte model has no use for that column, whatever it holds.
        self.notes: list[str] = []
        has_channels = spec.packet is not None or spec.channels > 1
        rows = read_schedule(path, spec.packet, with_channels=has_channels, notes=self.notes, columns=columns)
        self._rows = rows = [_with_known_names(row, graph) for row in rows]
        offsets = tuple(row.channel or 0 for row in rows)
        self._frame = replace(
            blank_frame(graph, spec),
            transfers=tuple(row.transfer for row in rows),
            slot_of=tuple(row.slot for row in rows),
            channel_of=offsets if any(offsets) else (),
        )
        self._routes = None
        if spec.packet is None:
            frame = self._frame
            self._frame = self._checked(with_transfers(frame, frame.transfers, frame.slot_of, frame.channel_of))
            self._check_rates()
        else:
            self._routes = ScheduledRoutes(self._frame, rows, self._place, routing)

    def frame(self, flows: Sequence[Flow]) -> Frame:
        """The checked frame. In the packet model its loads are those of ``flows``, which must be `served`."""
        if self._routes is None:
            return self._frame
        loads = self._routes.loads(flows, self._frame_s)
        links = [(cell.sender, cell.receiver) for cell in self._frame.transfers]
        cells = cell_transfers(links, loads, self._frame.packet_bytes or 0)
        return self._checked(replace(self._frame, transfers=cells, loads=loads))

    def require_balance(self, reason: str) -> None:
        """Refuse a frame of bytes in which a relay has more room to receive than to send. ``reason`` says why."""
        if not isinstance(self._frame, UnbalancedFrame):
            return
        transfers = self._frame.transfers
        queue = overfed_queues(transfers)[0]
        receives = [index for index, transfer in enumerate(transfers) if transfer[1:3] == queue]
        received = sum(transfers[index].size_bytes for index in receives)
        sent = received + own_bytes(self._frame)[queue]
        raise InputError(
            f'"{queue[0]}" receives {received:,} bytes a frame for "{queue[1]}" but sends {sent:,}, {reason}; '
            f"let it send {received - sent:,} more",
            place=self._place(receives[-1]),
        )

    def saturated_flows(self) -> list[Flow]:
        """A source that is never empty wherever the schedule has room for one."""
        if self._routes is not None:
            return self._routes.saturated_flows(self._frame_s)
        self.require_balance("so its queue grows without end when no traffic is stated and every source is saturated")
        return [Flow(*ends, size * 8 / self._frame_s) for ends, size in own_bytes(self._frame).items() if size]

    def served(self, flows: Sequence[Flow], sinks: dict[int, list[str]]) -> list[Flow | None]:
        """Each flow as the schedule carries it, or None if it does not.

        A flow that may go to any of its entry's ``sinks`` goes to one that the schedule leads to.
        """
        if self._routes is not None:
            return self._routes.served(flows, sinks, self._frame_s)
        queues = own_bytes(self._frame)

        def served(flow: Flow) -> Flow | None:
            if (flow.source, flow.destination) in queues:
                return flow
            others = (sink for sink in sinks.get(flow.entry, ()) if (flow.source, sink) in queues)
            return next((replace(flow, destination=sink) for sink in others), None)

        return list(map(served, flows))

    def _place(self, index: int) -> str:
        return f"{self._path}:{self._rows[index].line}"

    def _checked(self, frame: Frame) -> Frame:
        if frame.channels > 1 and self._rows[0].channel is None:
            check_frame(replace(frame, interference="node"), self._place)
            with located(str(self._path)):
                frame = assign_channels(frame)
        check_frame(frame, self._place)
        return frame

    def _check_rates(self) -> None:
        for index, (sender, receiver, _, size) in enumerate(self._frame.transfers):
            rate = self._frame.graph[sender][receiver].get("rate_bps")
            if rate is not None and size > (room := slot_bytes(rate, self._slot_s)):
                raise InputError(
                    f'{size:,} bytes do not fit in a slot, in which "{sender}" - "{receiver}" carries {room:,} '
                    f"({format_rate(rate)} for {format_time(self._slot_s)}); raise the rate or frame.slot",
                    place=self._place(index),
                )


def _with_known_names(row: ScheduleRow, graph: nx.Graph[str]) -> ScheduleRow:
    sender, receiver, destination, size = row.transfer
    if not row.destinations and sender in graph and receiver in graph and destination in graph:
        return row
    transfer = Transfer(node_named(graph, sender), node_named(graph, receiver), node_named(graph, destination), size)
    return row._replace(transfer=transfer, destinations=tuple(node_named(graph, name) for name in row.destinations))


def own_bytes(frame: Frame) -> Counter[tuple[str, str]]:
    """For each node and destination of a byte frame, how much more it sends in a frame than it relays."""
    spare: Counter[tuple[str, str]] = Counter()
    for sender, receiver, destination, size in sorted(frame.transfers):
        spare[sender, destination] += size
        if receiver != destination:
            spare[receiver, destination] -= size
    return spare


def utilisation(frame: Frame, flows: Iterable[Flow], frame_s: Fraction) -> dict[tuple[str, str], float]:
    """For each source and destination, the bytes offered as a share of the room that a byte frame keeps for them."""
    offered: dict[tuple[str, str], Fraction] = {}
    for flow in flows:
        ends = flow.source, flow.destination
        offered[ends] = offered.get(ends, 0) + flow.rate_bps * frame_s / 8
    spare = own_bytes(frame)
    return {ends: float(size / spare[ends]) if spare[ends] else math.inf for ends, size in offered.items()}
