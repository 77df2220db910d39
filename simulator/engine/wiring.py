"""A network and a frame with everything numbered, as both engines take them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from simulator.arrays import NONE, UNLIMITED, Floats, Ints
from simulator.engine.links import Links, describe_links
from simulator.frames.model import Frame, transfer_order
from simulator.frames.queues import receiving_queue, sending_queue
from simulator.network.model import Network

Key = TypeVar("Key")


def _numbered(keys: Sequence[Key], order: Ints) -> tuple[dict[Key, int], Ints]:
    """Number the different keys from 0, and list the number of each of ``keys`` in the given ``order``."""
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    return numbers, np.fromiter(map(numbers.__getitem__, keys), np.int64, len(keys))[order]


@dataclass(frozen=True, eq=False, kw_only=True)
class Wiring:
    """Transfers are in the order of their slots, and nodes in the order in which they first take part in one.

    A *queue* holds what a node has for one destination or, in the packet model, for one next hop. A *hop* is one step
    of the route to one destination in the packet model: a packet knows its hop, which gives its queue and next hop.
    """

    slots: int
    packet_bytes: int  # 0 in the byte model
    hold: bool
    counts_all: bool
    retries: int
    nodes: list[str]
    capacity: Ints  # by node
    relays: Ints  # in the order of the graph
    links: Links
    queue_node: Ints
    # by transfer
    slot: Ints
    sender: Ints
    receiver: Ints
    size: Ints
    channel_offset: Ints
    link: Ints
    send_queue: Ints
    receive_queue: Ints  # NONE at the destination, and throughout the packet model
    # by hop
    hop_queue: Ints
    next_hop: Ints  # NONE for the last
    # by flow
    flow_queue: Ints
    flow_hop: Ints  # NONE in the byte model
    flow_deadline: Floats  # in slots

    @property
    def is_perfect(self) -> bool:
        """Whether nothing can be lost or held up."""
        return not self.links.lossy and bool((self.capacity == UNLIMITED).all())


def wire(network: Network, frame: Frame, seed: int) -> Wiring:
    """Number the parts of ``network``, which runs the valid ``frame``."""
    transfers, order = frame.transfers, transfer_order(frame)
    end_order = np.column_stack((2 * order, 2 * order + 1)).ravel()
    nodes, ends = _numbered([name for transfer in transfers for name in transfer[:2]], end_order)
    by_appearance = np.unique(ends, return_index=True)[1].argsort()
    names, renumbered = np.array(list(nodes), dtype=object)[by_appearance].tolist(), by_appearance.argsort()
    nodes, ends = dict(zip(nodes, renumbered.tolist(), strict=True)), renumbered[ends]
    links, link = _numbered([transfer[:2] for transfer in transfers], order)
    queues, send_queue = _numbered([sending_queue(frame, transfer) for transfer in transfers], order)
    joined = (receiving_queue(frame, transfer) for transfer in transfers)
    receive_queue = _ints([NONE if queue is None else queues[queue] for queue in joined])[order]
    flow_ends = [(flow.source, flow.destination) for flow in network.flows]
    if frame.packet_bytes is None:
        flow_queue, flow_hop = _ints([queues[key] for key in flow_ends]), _ints([NONE] * len(flow_ends))
        hop_queue = next_hop = _ints([])
        relaying = {t.receiver for t in transfers if t.receiver != t.destination}
    else:
        hops = {(hop.sender, hop.destination): number for number, hop in enumerate(frame.routes)}
        hop_queue = _ints([queues[hop[:2]] for hop in frame.routes])
        next_hop = _ints([NONE if hop.receiver == hop.destination else hops[hop[1:]] for hop in frame.routes])
        flow_hop = _ints([hops[key] for key in flow_ends])
        flow_queue = hop_queue[flow_hop]
        relaying = {hop.receiver for hop in frame.routes if hop.receiver != hop.destination}
    faults = network.faults
    return Wiring(
        slots=frame.slots,
        packet_bytes=frame.packet_bytes or 0,
        hold=faults.hold,
        counts_all=faults.counts_all,
        retries=faults.retries,
        nodes=names,
        capacity=_ints([min(faults.capacity_bytes.get(name, UNLIMITED), UNLIMITED) for name in names]),
        relays=_ints([nodes[name] for name in frame.graph if name in relaying]),
        links=describe_links(network, frame, list(links), seed),
        queue_node=_ints([nodes[name] for name, _ in queues]),
        slot=_ints(frame.slot_of)[order],
        sender=ends[::2],
        receiver=ends[1::2],
        size=_ints([transfer.size_bytes for transfer in transfers])[order],
        channel_offset=_ints(frame.channel_of or [0] * len(order))[order],
        link=link,
        send_queue=send_queue,
        receive_queue=receive_queue,
        hop_queue=hop_queue,
        next_hop=next_hop,
        flow_queue=flow_queue,
        flow_hop=flow_hop,
        flow_deadline=np.array(
            [float(f.deadline_s / network.slot_s) if f.deadline_s else np.inf for f in network.flows]
        ),
    )


def _ints(values: Sequence[int]) -> Ints:
    return np.array(values, np.int64)
