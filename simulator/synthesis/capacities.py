"""The capacities to design for, from the caller and the scenario."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from simulator.errors import InputError, located
from simulator.network.inputs.faults import capacity_bytes
from simulator.network.inputs.topology import check_node
from simulator.scenario import fields
from simulator.synthesis import sources
from simulator.synthesis.site import Site

DEFAULT = "default"
USUAL_PACKETS = (3, 5, 7, 10, 15)

Capacity = str | int | Mapping[str, str | int]
"""A capacity as a caller gives it: one for all nodes, or by node as under ``buffer.capacity``."""

Stated = dict[str, int]
"""Packets by node, and under `DEFAULT` for all others."""


def stated_capacities(site: Site, capacity: Capacity | Sequence[Capacity] | None) -> list[Stated]:
    """Return the capacities to design for, smallest first: each given one over the scenario's, or else usual ones."""
    scenario = site.routed.scenario
    own = {}
    for node, size in scenario.spec.buffer.capacity.items():
        with located(scenario.place("buffer", "capacity", node)):
            own[_node(site, node)] = _packets(site, size, node)
    given = list(capacity) if isinstance(capacity, Sequence) and not isinstance(capacity, str) else [capacity]
    stated = [own | _parsed(site, each) for each in given if each is not None] or [own]
    if stated == [{}]:
        # A queue must grow with the packets that come at once.
        scale = max(1, round(float(sources.dispersions(site.routed.flows, site.packet_bytes).max())))
        return [{DEFAULT: scale * packets} for packets in USUAL_PACKETS]
    by_default = {each.get(DEFAULT, 0): each for each in stated}
    two_share_a_default = any(by_default[each.get(DEFAULT, 0)] != each for each in stated)
    one_of_several_has_none = 0 in by_default and len(by_default) > 1
    if two_share_a_default or one_of_several_has_none:
        raise InputError(f'several capacities are told apart by their "{DEFAULT}"; give each its own', place="capacity")
    return [by_default[default] for default in sorted(by_default)]


def by_node(site: Site, stated: Stated) -> dict[str, int]:
    """Return the packets of each node that has a capacity, of its own or by default."""
    everywhere = dict.fromkeys(site.names, stated[DEFAULT]) if DEFAULT in stated else {}
    return everywhere | {node: packets for node, packets in stated.items() if node != DEFAULT}


def _parsed(site: Site, capacity: Capacity) -> Stated:
    stated = {}
    for node, size in (capacity if isinstance(capacity, Mapping) else {DEFAULT: capacity}).items():
        parsed = fields.parse_as(fields.Capacity, size, "capacity")
        with located("capacity"):
            stated[_node(site, str(node))] = _packets(site, parsed, str(node))
    return stated


def _node(site: Site, name: str) -> str:
    return name if name == DEFAULT else check_node(site.routed.blank.graph, name)


def _packets(site: Site, size: int | fields.Packets, node: str) -> int:
    """Return a ``size`` in packets. A single node may have none, as a sink needs none; the search routes round it."""
    packets = capacity_bytes(size, site.packet_bytes) // site.packet_bytes
    was_meant_as_packets = isinstance(size, int) and size > 0
    if not packets and (node == DEFAULT or was_meant_as_packets):
        shown = f"{size:,} B" if isinstance(size, int) else size
        example = size if was_meant_as_packets else 7
        raise InputError(f'{shown} holds no packet of {site.packet_bytes:,} B; write it like "{example} packets"')
    return packets
