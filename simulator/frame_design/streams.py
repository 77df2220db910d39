"""The streams of a network: each queue with the link that empties it, and the room that it cannot do without."""

from __future__ import annotations

import numpy as np

from simulator.arrays import NONE, Ints, Records, full
from simulator.frame_design.kernels.state import STREAM
from simulator.frames.model import Hop
from simulator.network.analysis.capacity import link_loads
from simulator.network.model import Network
from simulator.network.planning.reservations import link_room


class Streams:
    """``records`` has a `STREAM` for each of the ``hops``. The ``nodes`` are numbered as they appear in those.

    Under random traffic a stream must keep the share ``spare_room`` beyond its load.
    """

    def __init__(self, network: Network, spare_room: float) -> None:
        frame = network.frame
        self.hops = frame.routes
        self.nodes = list(dict.fromkeys(node for hop in self.hops for node in hop[:2]))
        self.number_of = {(hop.sender, hop.destination): number for number, hop in enumerate(self.hops)}
        self.of_flow: Ints = np.array([self.number_of[flow.source, flow.destination] for flow in network.flows])
        self.records: Records = np.zeros(len(self.hops), STREAM)
        self.first_of_node = full(len(self.nodes), NONE)

        node_number = {node: number for number, node in enumerate(self.nodes)}
        loads = {Hop(*load[:3]): load for load in link_loads(network)}
        saturated = {(flow.source, flow.destination) for flow in network.flows if flow.arrivals == "saturated"}
        links = network.links
        for number, (hop, record) in enumerate(zip(self.hops, self.records, strict=True)):
            sender = node_number[hop.sender]
            load = loads[hop]
            record["sender"] = sender
            record["receiver"] = node_number[hop.receiver]
            record["onward"] = self.number_of.get((hop.receiver, hop.destination), NONE)
            record["next_of_sender"] = self.first_of_node[sender]
            record["hops_left"] = len(frame.path(hop.sender, hop.destination))
            record["link_bytes"] = link_room(frame.graph, hop.sender, hop.receiver, network.slot_s)
            record["is_saturated"] = (hop.sender, hop.destination) in saturated
            record["least_room_bytes"] = max(1, load.needed if load.steady else load.needed * (1 + spare_room))
            record["delivery"] = links[hop.sender, hop.receiver].success
            self.first_of_node[sender] = number
