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
"""One for all nodes, or by node as under ``buffer.capacity``."""

Stated = dict[str, int]
"""Packets by node, and under `DEFAULT` for all others."""


def stated_capacities(site: Site, capacity: Capacity | Sequence[Capacity] | None) -> list[Stated]:
    """Those given, each over the scenario's, smallest first. With none from either, a range of usual ones."""
    scenario = site.routed.scenario
    own = {}
    for node, size in scenario.spec.buffer.capacity.items():
        with located(scenario.place("buffer", "capacity", node)):
            own[_node(site, node)] = _packets(site, size, node)
    given = [capacity] if isinstance(capacity, str | Mapping) or not isinstance(capacity, Sequence) else list(capacity)
    stated = [own | _parsed(site, each) for each in given if each is not None] or [own]
    if stated == [{}]:
        # A queue must grow with the packets that come at once.
        scale = max(1, round(float(sources.dispersions(site.routed.flows, site.packet_bytes).max())))
        return [{DEFAULT: scale * packets} for packets in USUAL_PACKETS]
    by_default = {each.get(DEFAULT, 0): each for each in stated}
    if any(by_default[each.get(DEFAULT, 0)] != each for each in stated) or (0 in by_default and len(by_default) > 1):
        raise InputError(f'several capacities are told apart by their "{DEFAULT}"; give each its own', place="capacity")
    return [by_default[default] for default in sorted(by_default)]


def by_node(site: Site, stated: Stated) -> dict[str, int]:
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
    """A single node may have no room, as a sink needs none; the search routes round it."""
    packets = capacity_bytes(size, site.packet_bytes) // site.packet_bytes
    if not packets and (node == DEFAULT or (isinstance(size, int) and size)):
        shown, example = (f"{size:,} B", size or 7) if isinstance(size, int) else (size, 7)
        raise InputError(f'{shown} holds no packet of {site.packet_bytes:,} B; write it like "{example} packets"')
    return packets
