"""The capacities at which a frame loses nothing, whatever the seed."""

from __future__ import annotations

from collections.abc import Mapping

from simulator.frames.supply import guaranteed_peaks
from simulator.network.analysis.memory import planned_memory
from simulator.network.model import Network


def proved_capacities(network: Network) -> dict[str, int] | None:
    """Return for each node the bytes with which the frame loses nothing on any seed, or None if nothing proves any."""
    frame = network.frame
    faults = network.faults
    if faults.outages or network.is_lossy:
        return None
    memory = planned_memory(network, frame).by_node
    relayed = {} if faults.counts_all else guaranteed_peaks(frame)
    proved = dict.fromkeys(frame.graph, 0)
    for node in limited_nodes(network):
        # A node's whole memory also bounds its relayed bytes, so either figure will do.
        bounds = [bound for bound in (memory[node], relayed.get(node)) if bound is not None]
        if not bounds:
            return None
        proved[node] = min(bounds)
    return proved


def loses_nothing(network: Network, capacity_bytes: Mapping[str, int]) -> bool:
    """Return whether it is proved that the network's frame loses nothing with these capacities."""
    proved = proved_capacities(network)
    return proved is not None and all(size <= capacity_bytes.get(node, size) for node, size in proved.items())


def limited_nodes(network: Network) -> list[str]:
    """Return the nodes that hold anything that counts against a capacity, in the order of the graph."""
    frame = network.frame
    holding = {hop.receiver for hop in frame.routes if hop.receiver != hop.destination}
    if network.faults.counts_all:
        holding |= {flow.source for flow in network.flows}
    return [node for node in frame.graph if node in holding]
