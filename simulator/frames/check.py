"""The one checker of frames. It shares no code with anything that places transfers."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from simulator.errors import InputError, listing, suggest
from simulator.frames.model import Frame

Label = Callable[[int], str]


def check_frame(frame: Frame, label: Label | None = None) -> None:
    """Raise `InputError` at the first rule of the model that ``frame`` breaks.

    ``label(i)`` names transfer ``i`` in the message. The time is linear in the transfers, except that under
    ``two_hop`` each receiver also looks at its neighbours or at its slot's senders, whichever are fewer.
    """
    label = label or _by_index
    _check_transfers(frame, label)
    check_slots(frame, label)
    _check_loops(frame, label)
    _check_balance(frame, label)


def check_slots(frame: Frame, label: Label | None = None) -> None:
    """The part of `check_frame` that can change when valid transfers are given other slots."""
    label = label or _by_index
    if frame.slots < 1:
        raise InputError(f"frame: {frame.slots} slots; give it at least 1")
    if len(frame.slot_of) != len(frame.transfers):
        raise InputError(
            f"frame: {len(frame.slot_of):,} slots given for {len(frame.transfers):,} transfers; give one for each"
        )
    busy: dict[tuple[int, str], int] = {}
    for i, (slot, transfer) in enumerate(zip(frame.slot_of, frame.transfers, strict=True)):
        if not 0 <= slot < frame.slots:
            raise InputError(
                f"{label(i)}: slot {slot} is outside the frame; use 0 to {frame.slots - 1}, or a longer frame"
            )
        for node in (transfer.sender, transfer.receiver):
            other = busy.setdefault((slot, node), i)
            if other != i:
                raise InputError(
                    f'{label(i)}: "{node}" already takes part in {label(other)} in slot {slot}; '
                    "move one of them to another slot"
                )
    if frame.interference == "two_hop":
        _check_two_hop(frame, label)


def _by_index(i: int) -> str:
    return f"transfers[{i}]"


def _check_transfers(frame: Frame, label: Label) -> None:
    graph = frame.graph
    for i, (sender, receiver, destination, size_bytes) in enumerate(frame.transfers):
        for role, node in (("sender", sender), ("receiver", receiver), ("destination", destination)):
            if node not in graph:
                raise InputError(f'{label(i)}: unknown {role} "{node}"; {suggest(str(node), map(str, graph))}')
        if sender == receiver or not graph.has_edge(sender, receiver):
            neighbours = listing(str(node) for node in graph[sender] if node != sender)
            remedy = f"send to one of its neighbours ({neighbours})" if neighbours else "add one to the topology"
            raise InputError(f'{label(i)}: no link from "{sender}" to "{receiver}"; {remedy}')
        if size_bytes <= 0:
            raise InputError(f"{label(i)}: a transfer of {size_bytes} bytes; give it at least 1, or remove it")
        if sender == destination:
            raise InputError(
                f'{label(i)}: "{sender}" sends on bytes of which it is the destination; '
                "correct the destination or remove the transfer"
            )


def _check_two_hop(frame: Frame, label: Label) -> None:
    senders_in: dict[int, dict[str, int]] = defaultdict(dict)
    for i, transfer in enumerate(frame.transfers):
        senders_in[frame.slot_of[i]][transfer.sender] = i
    adjacency = dict(frame.graph.adjacency())
    for i, transfer in enumerate(frame.transfers):
        senders, neighbours = senders_in[frame.slot_of[i]], adjacency[transfer.receiver]
        for node in senders if len(senders) < len(neighbours) else neighbours:
            if node != transfer.sender and node in senders and node in neighbours:
                raise InputError(
                    f'{label(i)}: "{transfer.receiver}" cannot receive in slot {frame.slot_of[i]} while its neighbour '
                    f'"{node}" sends ({label(senders[node])}); move one of them to another slot, '
                    'or use the "node" interference model'
                )


def _check_loops(frame: Frame, label: Label) -> None:
    hops_to: dict[str, dict[tuple[str, str], int]] = defaultdict(dict)
    for i, transfer in enumerate(frame.transfers):
        hops_to[transfer.destination].setdefault((transfer.sender, transfer.receiver), i)
    for destination, hops in hops_to.items():
        routes: TopologicalSorter[str] = TopologicalSorter()
        for sender, receiver in hops:
            routes.add(receiver, sender)
        try:
            routes.prepare()
        except CycleError as error:
            loop = error.args[1]
            closing = max(hops[hop] for hop in pairwise(loop))
            raise InputError(
                f'{label(closing)}: bytes for "{destination}" go round a loop through {listing(map(str, loop[:-1]))}; '
                "remove one of its hops"
            ) from None


def _check_balance(frame: Frame, label: Label) -> None:
    sent: Counter[tuple[str, str]] = Counter()
    received: Counter[tuple[str, str]] = Counter()
    last_receive: dict[tuple[str, str], int] = {}
    for i, (sender, receiver, destination, size_bytes) in enumerate(frame.transfers):
        sent[sender, destination] += size_bytes
        if receiver != destination:
            received[receiver, destination] += size_bytes
            last_receive[receiver, destination] = i
    for queue, received_bytes in received.items():
        if received_bytes > sent[queue]:
            raise InputError(
                f'{label(last_receive[queue])}: "{queue[0]}" receives {received_bytes:,} bytes a frame for '
                f'"{queue[1]}" but sends {sent[queue]:,}, so its queue grows without end; '
                f"let it send {received_bytes - sent[queue]:,} more"
            )
