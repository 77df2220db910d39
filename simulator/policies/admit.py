"""Add transfers to a frame without moving those that it has."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from operator import or_

import numpy as np

from simulator.arrays import NONE
from simulator.errors import FitError
from simulator.frames.check import check_frame, check_slots
from simulator.frames.conflicts import Occupancy, heard_above, hearing
from simulator.frames.model import Frame, Hop, Transfer
from simulator.policies import checked
from simulator.policies.kernels.problem import Placement, placed_frame, problem_of
from simulator.policies.kernels.reinsertion import insert_around

Link = tuple[str, str]

_REMEDY = "lower the flow's rate, or plan all the flows afresh in a longer frame"


def insert_transfers(frame: Frame, transfers: Sequence[Transfer], loads: Mapping[Hop, float] | None = None) -> Frame:
    """The frame with ``transfers`` appended, each in the free slot where it raises its receiver's peak least.

    The frame's own transfers keep their indices, slots and channel offsets. New ones may displace each other to make
    room, and are then reinserted to lower the peaks. The result depends on the arguments alone.

    In the packet model ``loads`` are the new flow's packets a frame on each hop, and are added to the frame's. Every
    cell's ``destination`` is then set to agree with them. A flow that fits in the cells there are needs no transfers.

    Raise `FitError` if they do not fit. When the message counts fewer free slots than are needed, that is a proof.
    Otherwise a budgeted search failed, and the message says so.

    >>> import networkx as nx
    >>> flow = (Transfer("a", "b", "c", 5), Transfer("b", "c", "c", 5))
    >>> insert_transfers(Frame(nx.path_graph("abc"), flow, slot_of=(0, 1), slots=4), flow).slot_of
    (0, 1, 2, 3)
    """
    frame = checked(frame)
    if not transfers and not loads:
        return frame
    extended = _extended(frame, transfers, loads or {})
    pinned, usable = len(frame.transfers), np.array(frame.usable_slots(), dtype=np.int64)
    if not transfers:
        return extended
    needed = Counter((t.sender, t.receiver) for t in transfers)
    free = _open_slots(frame, list(needed))
    _require_room(needed, free)

    given = Placement(np.searchsorted(usable, extended.slot_of), np.array(extended.channel_of, dtype=np.int64))
    given.slot_of[pinned:] = NONE
    placement = insert_around(problem_of(extended, len(usable)), given, np.random.default_rng(0))
    if NONE in placement.slot_of:
        unplaced = [extended.transfers[i][:2] for i in np.flatnonzero(placement.slot_of == NONE)]
        link = max(unplaced, key=lambda link: needed[link] - free[link].bit_count())
        raise FitError(
            f"{_room(free[link].bit_count(), needed[link])}, but the new transfers around it need them too and the "
            f"search found no way to share them; {_REMEDY}",
            place=_name(link),
        )
    admitted = placed_frame(replace(extended, slots=frame.slots), usable, placement)
    check_slots(admitted)
    return admitted


def _extended(frame: Frame, transfers: Sequence[Transfer], loads: Mapping[Hop, float]) -> Frame:
    """The frame with the new transfers in slots of their own past its end, checked for everything but room."""
    pinned, slots = len(frame.transfers), frame.slots + len(transfers)
    joined, total = [*frame.transfers, *transfers], dict(frame.loads)
    for hop, load in loads.items():
        total[Hop(*hop)] = total.get(hop, 0) + load
    served: dict[Link, str] = {}
    for sender, receiver, destination in total:
        served[sender, receiver] = "" if (sender, receiver) in served else destination
    extended = replace(
        frame,
        transfers=tuple(t._replace(destination=served[t[:2]]) if t[:2] in served else t for t in joined),
        slot_of=(*frame.slot_of, *range(frame.slots, slots)),
        slots=slots,
        channel_of=(*frame.channel_of, *[0] * (len(joined) - len(frame.channel_of))),
        loads=total,
    )
    check_frame(extended, lambda i: f"transfers[{i}]" if i < pinned else f"new transfers[{i - pinned}]")
    return extended


def _room(free: int, need: int) -> str:
    return f"has {free:,} free slot{'' if free == 1 else 's'} and needs {need:,}"


def _name(link: Link) -> str:
    return f'link "{link[0]}" -> "{link[1]}"'


def _open_slots(frame: Frame, links: list[Link]) -> dict[Link, int]:
    """The slots that the frame's transfers leave open to each link, as a mask."""
    ends = {node for link in links for node in link}
    hears = hearing(frame.graph, frame.interference)
    near = ends.union(*(hears.get(node, ()) for node in ends))
    usable = (1 << int(frame.slots)) - 1 - sum(1 << int(slot) for slot in set(frame.reserved))
    occupancy = Occupancy(heard_above(frame.graph, frame.interference, near), frame.channels, usable)
    for i, (sender, receiver, _, _) in enumerate(frame.transfers):
        if sender in near or receiver in near:
            channel = frame.channel_of[i] if len(frame.channel_of) else 0
            occupancy.take(sender, receiver, 1 << int(frame.slot_of[i]), channel)
    return {link: sum(occupancy.open_slots(*link)) for link in links}


def _require_room(needed: Counter[Link], free: dict[Link, int]) -> None:
    """Refuse if a link, or the links of one node together, have fewer free slots than transfers; name the worst."""
    groups = {_name(link): [link] for link in needed}
    for link in needed:
        for node in link:
            groups.setdefault(f'node "{node}"', []).append(link)
    room = [
        (place, reduce(or_, (free[link] for link in links)).bit_count(), sum(needed[link] for link in links))
        for place, links in groups.items()
    ]
    place, slots, need = min(room, key=lambda row: row[1] - row[2])
    if slots < need:
        raise FitError(f"{_room(slots, need)}; {_REMEDY}", place=place)
