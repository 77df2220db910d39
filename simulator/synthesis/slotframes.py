"""From routes and a number of cells on each link to a slotframe, or to the link for which there is no room."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from simulator.arrays import Flags, Floats
from simulator.errors import FitError
from simulator.estimation.proof import loses_nothing, proved_capacities
from simulator.frames.channels import assign_channels, own_offsets
from simulator.frames.conflicts import hearing
from simulator.frames.first_fit import first_fit
from simulator.network.links import Link
from simulator.network.model import Network
from simulator.network.planning.cells import cell_transfers, packet_frame
from simulator.policies import plan_valid
from simulator.synthesis.allocation import Cut, allocate
from simulator.synthesis.chaining import chained
from simulator.synthesis.model import Model
from simulator.synthesis.settings import DesignSettings
from simulator.synthesis.site import Site


class NoRoom(NamedTuple):
    """First fit had no slot for ``link``. ``cut`` rules out so many cells on the links that it conflicts with."""

    link: Link
    cut: Cut


def fitted_slotframe(model: Model, limits: Floats, settings: DesignSettings) -> tuple[Network | None, NoRoom | None]:
    """The slotframe of the model's cells, and the last lack of room, if it took other cells to fit.

    Each lack of room adds a cutting plane, under which the cells are allocated again, so that the loss moves to where
    the air is full. There is no network if even the fewest cells do not fit.
    """
    no_room, cuts, fewest = None, [], model.fewest_cells()
    while isinstance(network := slotframe(model, settings), NoRoom):
        no_room = network
        if np.array_equal(model.cells, fewest):
            return None, no_room
        cuts.append(no_room.cut)
        model.set_cells(fewest)
        if not model.crowding() and fewest @ no_room.cut.links <= no_room.cut.most and len(cuts) < settings.most_cuts:
            allocate(model, limits, cuts)
    return network, no_room


def slotframe(model: Model, settings: DesignSettings) -> Network | NoRoom:
    """The network that runs the model's cells, in a good order: one that is proved to lose nothing, if any is."""
    site, cells = model.site, model.cells
    flows, loads = site.traffic(model.routes)
    blank, counts = site.routed.blank, {site.ends[link]: int(cells[link]) for link in np.flatnonzero(cells)}
    try:
        frame = packet_frame(blank, loads, counts)
    except FitError:  # interference binds, so the links with most conflicts go first
        links = sorted(counts, key=lambda link: -int(cells @ _rivals(site, link)))
        transfers = cell_transfers((link for link in links for _ in range(counts[link])), loads, site.packet_bytes)
        slot_of = first_fit(
            blank.graph, transfers, blank.interference, blank.channels, blank.reserved, most_slots=blank.slots
        )
        if len(slot_of) < len(transfers):
            rivals = _rivals(site, link := transfers[len(slot_of)][:2])
            left_out = sum(transfer[:2] == link for transfer in transfers[len(slot_of) :])
            return NoRoom(link, Cut(rivals, int(cells @ rivals) - math.ceil(left_out / 2)))
        frame = assign_channels(replace(blank, transfers=transfers, loads=loads, slot_of=tuple(slot_of)))
    routed, seed = replace(site.routed, flows=flows), site.routed.scenario.spec.seed
    urgent = sorted(
        (flow for flow in flows if flow.deadline_s and settings.chains), key=lambda flow: flow.deadline_s or 0
    )
    paths = [frame.path(flow.source, flow.destination) for flow in urgent]
    planned = (plan_valid(frame, settings.order, seed=seed + n) for n in range(settings.orders))
    orders = (routed.network(own_offsets(chained(each, paths) if paths else each)) for each in planned)
    first = next(orders)
    if proved_capacities(first) is None:
        return first
    capacities = {node: packets * site.packet_bytes for node, packets in model.goal.capacities.items()}
    return next((each for each in chain([first], orders) if loses_nothing(each, capacities)), first)


def _rivals(site: Site, link: Link) -> Flags:
    """The links that cannot share a slot and a channel offset with ``link``."""
    hears = hearing(site.routed.blank.graph, site.routed.blank.interference)
    senders, receivers = ([site.number[node] for node in (*link, *hears.get(end, ()))] for end in reversed(link))
    return np.isin(site.links["sender"], senders) | np.isin(site.links["receiver"], receivers)
