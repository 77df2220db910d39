"""The rows of the C tables. Motes go by their number, which is their place among the addresses."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

from simulator.network.links import LinkModel
from simulator.output.exporters.deployment import Deployment
from simulator.output.exporters.silences import patience, uplinks

MOST_REPAIR_PATIENCE = 255  # a repair cell has one byte for it


class Cell(NamedTuple):
    slot: int
    offset: int
    peer: int
    use: str  # TX, RX or BEACON


class MoteTable(NamedTuple):
    """``routes`` pairs destinations with next hops. The ``first`` fields are places in the tables of all motes."""

    address: bytes | int
    time_source: int  # a coordinator is its own
    depth: int
    beacons: bool
    patience: int
    cells: list[Cell]
    routes: list[tuple[int, int]]
    first_cell: int
    first_route: int


class RepairRow(NamedTuple):
    slot: int
    sender: int
    receiver: int
    offset: int
    patience: int


class PlanTable(NamedTuple):
    failed: int
    cells: list[RepairRow]
    first_cell: int


def plan_tables(deployment: Deployment) -> list[PlanTable]:
    """Return the tables of the repair plans, in the order of their numbers."""
    number = {node: index for index, node in enumerate(deployment.motes)}
    links = LinkModel(deployment.frame, 0, lossy_acks=True)
    packets_a_second = {node: link.packets_a_second for node, link in uplinks(deployment).items()}
    tables = []
    first_cell = 0
    for plan in deployment.plans:
        rows = []
        for slot, sender, receiver, offset in sorted(plan.cells):
            misses = patience(deployment, links[sender, receiver].success, packets_a_second[sender])
            rows.append(RepairRow(slot, number[sender], number[receiver], offset, min(misses, MOST_REPAIR_PATIENCE)))
        tables.append(PlanTable(number[plan.failed], rows, first_cell))
        first_cell += len(rows)
    return tables


def mote_tables(deployment: Deployment) -> list[MoteTable]:
    frame = deployment.frame
    number = {node: index for index, node in enumerate(deployment.motes)}
    cells, routes = defaultdict(list), defaultdict(list)
    for slot, offset, (sender, receiver, _, _) in zip(frame.slot_of, frame.channel_of, frame.transfers, strict=True):
        cells[sender].append(Cell(slot, offset, number[receiver], "TX"))
        cells[receiver].append(Cell(slot, offset, number[sender], "RX"))
    for node, places in deployment.joining.cells.items():
        cells[node] += [Cell(slot, offset, number[node], "BEACON") for slot, offset in places]
    for hop in frame.routes:
        routes[hop.sender].append((number[hop.destination], number[hop.receiver]))
    followed = {mote.time_source for mote in deployment.motes.values()}
    misses = {node: link.patience for node, link in uplinks(deployment).items()}
    tables, first_cell, first_route = [], 0, 0
    for node, (address, time_source, depth) in deployment.motes.items():
        source = number[node if time_source is None else time_source]
        own_cells, own_routes = sorted(cells[node]), sorted(routes[node])
        tables.append(
            MoteTable(
                address,
                source,
                depth,
                node in followed,
                misses.get(node, 0),
                own_cells,
                own_routes,
                first_cell,
                first_route,
            )
        )
        first_cell += len(own_cells)
        first_route += len(own_routes)
    return tables
