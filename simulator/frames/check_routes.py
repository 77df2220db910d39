"""The checker's rules for routes: all that a relay receives goes on, and nothing goes round a loop."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from simulator.errors import InputError, listing, suggest
from simulator.frames.model import Frame
from simulator.frames.unbalanced import UnbalancedFrame

ROUNDING = 1e-9
"""The share by which a sum of loads may differ from its parts."""


def check_byte_routes(frame: Frame, label: Callable[[int], str]) -> None:
    """The routes of the byte model are in its transfers."""
    if frame.loads:
        raise InputError("only the packet model has loads; give packet_bytes too, or leave them out", place="loads")
    first: dict[tuple[str, str, str], int] = {}
    sent: dict[tuple[str, str], int] = defaultdict(int)
    received: dict[tuple[str, str], int] = defaultdict(int)
    for i, (sender, receiver, destination, size_bytes) in enumerate(frame.transfers):
        first.setdefault((sender, receiver, destination), i)
        sent[sender, destination] += size_bytes
        received[receiver, destination] += size_bytes
    _check_loops(first, "bytes", label)
    for queue, received_bytes in received.items():
        may_be_overfed = isinstance(frame, UnbalancedFrame) and sent[queue] > 0
        if queue[0] != queue[1] and received_bytes > sent[queue] and not may_be_overfed:
            raise InputError(
                f'"{queue[0]}" receives {received_bytes:,} bytes a frame for "{queue[1]}" but sends {sent[queue]:,}, '
                f"so its queue grows without end; let it send {received_bytes - sent[queue]:,} more",
                place=label(max(i for i, transfer in enumerate(frame.transfers) if transfer[1:3] == queue)),
            )


def check_packet_routes(frame: Frame, label: Callable[[int], str]) -> None:
    """The routes of the packet model are the keys of its loads, and its cells must agree with them."""
    first_cell: dict[tuple[str, str], int] = {}
    for i, (sender, receiver, _, _) in enumerate(frame.transfers):
        first_cell.setdefault((sender, receiver), i)
    _check_loads(frame, first_cell)
    first = {(hop[0], hop[1], hop[2]): first_cell[hop[:2]] for hop in frame.loads}

    served: dict[tuple[str, str], list[str]] = defaultdict(list)
    next_hop: dict[tuple[str, str], str] = {}
    for (sender, receiver, destination), i in first.items():
        served[sender, receiver].append(destination)
        if (other := next_hop.setdefault((sender, destination), receiver)) != receiver:
            raise InputError(
                f'"{sender}" sends packets for "{destination}" to both "{other}" and "{receiver}"; keep one next hop',
                place=label(i),
            )
    for i, (sender, receiver, destination, _) in enumerate(frame.transfers):
        if not (names := served[sender, receiver]):
            raise InputError(
                f'no route uses the link from "{sender}" to "{receiver}"; add it to loads, or remove its cells',
                place=label(i),
            )
        if destination != (expected := names[0] if len(names) == 1 else ""):
            raise InputError(
                f'a cell for "{destination}" on a link that serves {listing(names)}; make its destination "{expected}"',
                place=label(i),
            )
    _check_loops(first, "packets", label)

    received: dict[tuple[str, str], float] = defaultdict(float)
    sent = {(sender, destination): load for (sender, _, destination), load in frame.loads.items()}
    for (sender, node, destination), load in frame.loads.items():
        received[node, destination] += load
        if node == destination or received[node, destination] <= sent.get((node, destination), -1) * (1 + ROUNDING):
            continue
        if (node, destination) in sent:
            problem = f"sends on only {sent[node, destination]:g} a frame; raise that load to cover them"
        else:
            problem = "has no cell in which to send them on; give it one"
        place = label(first_cell[sender, node])
        raise InputError(f'"{node}" receives packets for "{destination}" but {problem}', place=place)


def _check_loads(frame: Frame, first_cell: Mapping[tuple[str, str], int]) -> None:
    for (sender, receiver, destination), load in frame.loads.items():
        if destination not in frame.graph:
            problem = f"unknown destination; {suggest(str(destination), map(str, frame.graph))}"
        elif sender == destination:
            problem = "the sender is the destination; remove this hop"
        elif (sender, receiver) not in first_cell:
            problem = "the link has no cell; give it one, or remove this hop"
        elif not 0 <= load < math.inf:
            problem = f"a load of {load} packets a frame; give a finite number of at least 0"
        else:
            continue
        raise InputError(problem, place=f'loads["{sender}", "{receiver}", "{destination}"]')


def _check_loops(first: Mapping[tuple[str, str, str], int], what: str, label: Callable[[int], str]) -> None:
    """``first`` has the first transfer of each sender, receiver and destination."""
    hops_to: dict[str, dict[tuple[str, str], int]] = defaultdict(dict)
    for (sender, receiver, destination), i in first.items():
        hops_to[destination][sender, receiver] = i
    for destination, hops in hops_to.items():
        routes: TopologicalSorter[str] = TopologicalSorter()
        for sender, receiver in hops:
            routes.add(receiver, sender)
        try:
            routes.prepare()
        except CycleError as error:
            loop = error.args[1]
            raise InputError(
                f'{what} for "{destination}" go round a loop through {listing(map(str, loop[:-1]))}; '
                "remove one of its hops",
                place=label(max(hops[hop] for hop in pairwise(loop))),
            ) from None
