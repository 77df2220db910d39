"""Repair plans: cells that sleep until a relay dies, and then lead its orphans round it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from simulator.errors import InputError, listing, located
from simulator.frames.check import check_slots
from simulator.frames.model import Frame, Transfer


class RepairCell(NamedTuple):
    """A cell that is used only while its plan is awake."""

    slot: int
    sender: str
    receiver: str
    channel: int


class RepairPlan(NamedTuple):
    """The ``cells`` that wake when the relay ``failed`` dies.

    A sender whose receiver here is not its next hop in the schedule is *moved*, and gives up its old send cells. Any
    other sender keeps them. No mote gives up a receive cell.
    """

    failed: str
    cells: tuple[RepairCell, ...]

    def moved(self, next_hops: Mapping[str, str]) -> dict[str, str]:
        """The new next hop of each mote that the plan moves, given the schedule's ``next_hops``."""
        return {cell.sender: cell.receiver for cell in self.cells if next_hops.get(cell.sender) != cell.receiver}


def only_sink(destinations: Iterable[str]) -> str:
    """The one node that all traffic goes to. Several ``destinations`` raise an `InputError`."""
    sinks = list(dict.fromkeys(destinations))
    if len(sinks) != 1:
        names = listing(f'"{sink}"' for sink in sinks)
        raise InputError(
            f"repair plans are for uplink traffic to one sink, and this traffic goes to {names}; "
            "leave out the downlink and all sinks but one, or do without repair plans"
        )
    return sinks[0]


def uplink(frame: Frame) -> tuple[str, dict[str, str]]:
    """The `only_sink` of a frame of packets, and each mote's next hop."""
    return only_sink(hop.destination for hop in frame.routes), {hop.sender: hop.receiver for hop in frame.routes}


def route_from(mote: str, next_hops: Mapping[str, str]) -> list[str]:
    """The motes from ``mote`` on, until one has no next hop. A route that loops ends with the mote that comes twice."""
    route = [mote]
    seen = set()
    while route[-1] in next_hops and route[-1] not in seen:
        seen.add(route[-1])
        route.append(next_hops[route[-1]])
    return route


def check_plan(frame: Frame, plan: RepairPlan, label: Callable[[int], str] = "cells[{}]".format) -> None:
    """Raise `InputError` unless the plan is safe beside the valid ``frame``. ``label(i)`` names its cell ``i``.

    A plan must be safe whichever motes have heard of it yet, and also if its relay comes back. So its cells may clash
    with no cell of the schedule. Only a moved mote may reuse the slot of a send cell that it gives up.
    """
    sink, next_hops = uplink(frame)
    with located(label(0)):
        if plan.failed == sink or plan.failed not in next_hops.values():
            raise InputError(f'"{plan.failed}" is no relay of the schedule; remove its plan, or plan again')
    receivers: dict[str, str] = {}
    for index, (_, sender, receiver, _) in enumerate(plan.cells):
        with located(label(index)):
            if not frame.graph.has_edge(sender, receiver):
                raise InputError(f'there is no link from "{sender}" to "{receiver}"; correct the cell, or plan again')
            if receivers.setdefault(sender, receiver) != receiver:
                raise InputError(f'"{sender}" sends to both "{receivers[sender]}" and "{receiver}"; keep one next hop')
    _check_routes(plan, sink, next_hops, label)
    _check_cells(frame, plan, plan.moved(next_hops), label)


def _check_routes(plan: RepairPlan, sink: str, next_hops: Mapping[str, str], label: Callable[[int], str]) -> None:
    """Only the packets of the orphans tell other motes of the plan, so it can change no mote off their routes."""
    moved = plan.moved(next_hops)
    on_routes = set()
    for orphan in (mote for mote in moved if next_hops.get(mote) == plan.failed):
        route = route_from(orphan, {**next_hops, **moved})
        if plan.failed in route or route[-1] != sink:
            raise InputError(
                f'the route from "{orphan}" through {listing(route[1:])} does not lead round "{plan.failed}" to '
                f'"{sink}"; correct the receivers, or plan again',
                place=label(next(index for index, cell in enumerate(plan.cells) if cell.sender == orphan)),
            )
        on_routes.update(route[:-1])
    for index, cell in enumerate(plan.cells):
        if cell.sender not in on_routes:
            raise InputError(
                f'no packet of an orphan of "{plan.failed}" passes "{cell.sender}", so that mote would never hear of '
                "the plan; remove the cell, or plan again",
                place=label(index),
            )


def _check_cells(frame: Frame, plan: RepairPlan, moved: Mapping[str, str], label: Callable[[int], str]) -> None:
    """Hold the plan's cells, together with the schedule's, to the rules of the frame checker.

    Where a moved mote reuses a slot, its old cell and its new one are never used together. So one check leaves out the
    new cell, and another the old one.
    """
    old = cells_of(frame)
    names = {cell: f'the schedule\'s cell from "{cell.sender}" to "{cell.receiver}"' for cell in old}
    new = [(cell, label(index)) for index, cell in enumerate(plan.cells)]
    reused = {cell[:2] for cell in old if cell.sender in moved} & {cell[:2] for cell in plan.cells}
    with_old = [*names.items(), *((cell, name) for cell, name in new if cell[:2] not in reused)]
    with_new = [*((cell, name) for cell, name in names.items() if cell[:2] not in reused), *new]
    for named in (with_old, with_new):
        cells = [cell for cell, _ in named]
        together = with_cells(replace(frame, interference="two_hop"), cells, frame.routes[0].destination)
        check_slots(together, [name for _, name in named].__getitem__)


def cells_of(frame: Frame) -> list[RepairCell]:
    """The cells of a frame of packets, in the form in which a plan has them."""
    channel_of = frame.channel_of or (0,) * len(frame.transfers)
    rows = zip(frame.slot_of, frame.transfers, channel_of, strict=True)
    return [RepairCell(slot, transfer.sender, transfer.receiver, channel) for slot, transfer, channel in rows]


def with_cells(frame: Frame, cells: Sequence[RepairCell], sink: str) -> Frame:
    """A frame of packets to one ``sink`` with these ``cells`` in place of its own. Its loads stay as they are."""
    return replace(
        frame,
        transfers=tuple(Transfer(cell.sender, cell.receiver, sink, frame.packet_bytes or 0) for cell in cells),
        slot_of=tuple(cell.slot for cell in cells),
        channel_of=tuple(cell.channel for cell in cells),
    )
