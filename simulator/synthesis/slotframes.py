"""From a plan to a slotframe whose cells are evenly spread, or to the link for which there is no room."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from simulator.arrays import Flags, Floats, Ints
from simulator.errors import FitError
from simulator.frames.channels import assign_channels, own_offsets
from simulator.frames.conflicts import hearing
from simulator.frames.first_fit import first_fit
from simulator.frames.model import Frame, Hop
from simulator.network.links import Link
from simulator.network.model import Network
from simulator.network.planning.cells import cell_transfers, packet_frame
from simulator.policies import plan_valid
from simulator.synthesis.allocation import Cut, allocate
from simulator.synthesis.chaining import chained
from simulator.synthesis.model import Model
from simulator.synthesis.plan import Plan
from simulator.synthesis.settings import DesignSettings
from simulator.synthesis.site import Site


class NoRoom(NamedTuple):
    """First fit had no slot for ``link``. ``cut`` rules out so many cells on the links that it conflicts with."""

    link: Link
    cut: Cut


@dataclass(frozen=True)
class EvenLayout:
    """The layout of `slotframe`, which keeps the queues short."""

    settings: DesignSettings
    is_modelled = True

    def network(self, site: Site, plan: Plan) -> Network | None:
        found = slotframe(site, plan, self.settings)
        return None if isinstance(found, NoRoom) else found


def fitted_slotframe(model: Model, limits: Floats, settings: DesignSettings) -> tuple[Network | None, NoRoom | None]:
    """Change the ``model``'s cells until they fit. Return their network, and the last lack of room if there was any.

    Each lack of room adds a cutting plane, under which the cells are allocated again, so that the loss moves to where
    the air is full. There is no network if even the fewest cells do not fit.
    """
    fewest = model.fewest_cells()
    cuts: list[Cut] = []
    no_room = None
    while isinstance(found := slotframe(model.site, model.plan, settings), NoRoom):
        no_room = found
        if np.array_equal(model.cells, fewest):
            return None, no_room
        cuts.append(no_room.cut)
        model.set_cells(fewest)
        cut_can_be_kept = fewest @ no_room.cut.links <= no_room.cut.most
        if cut_can_be_kept and len(cuts) < settings.most_cuts:
            allocate(model, limits, cuts)
    return found, no_room


def slotframe(site: Site, plan: Plan, settings: DesignSettings) -> Network | NoRoom:
    """Return the network that runs a ``plan`` in the order of the settings' policy, with urgent flows chained."""
    flows, loads = site.traffic(plan.routes)
    frame = _first_fit(site, plan.cells, loads)
    if isinstance(frame, NoRoom):
        return frame
    frame = plan_valid(frame, settings.order, seed=site.routed.scenario.spec.seed)
    urgent = sorted((flow for flow in flows if flow.deadline_s), key=lambda flow: flow.deadline_s or 0)
    if urgent and settings.chains:
        frame = chained(frame, [frame.path(flow.source, flow.destination) for flow in urgent])
    return replace(site.routed, flows=flows).network(own_offsets(frame))


def _first_fit(site: Site, cells: Ints, loads: dict[Hop, float]) -> Frame | NoRoom:
    """Return any valid frame with so many ``cells`` on each link."""
    blank = site.routed.blank
    counts = {site.ends[link]: int(cells[link]) for link in np.flatnonzero(cells)}
    try:
        return packet_frame(blank, loads, counts)
    except FitError:  # interference binds, so the links with most conflicts go first
        links = sorted(counts, key=lambda link: -int(cells @ _rivals(site, link)))
    transfers = cell_transfers((link for link in links for _ in range(counts[link])), loads, site.packet_bytes)
    slot_of = first_fit(
        blank.graph, transfers, blank.interference, blank.channels, blank.reserved, most_slots=blank.slots
    )
    if unplaced := [(cell.sender, cell.receiver) for cell in transfers[len(slot_of) :]]:
        link = unplaced[0]
        rivals = _rivals(site, link)
        # Taking away half of the cells that are left out wastes few, since each that goes may make room for another.
        too_many = math.ceil(unplaced.count(link) / 2)
        return NoRoom(link, Cut(rivals, int(cells @ rivals) - too_many))
    return assign_channels(replace(blank, transfers=transfers, loads=loads, slot_of=tuple(slot_of)))


def _rivals(site: Site, link: Link) -> Flags:
    """Return for each link of the site whether it cannot share a slot and a channel offset with this ``link``."""
    hears = hearing(site.routed.blank.graph, site.routed.blank.interference)
    sender, receiver = link
    jamming = [site.number[node] for node in (*link, *hears.get(receiver, ()))]
    jammed = [site.number[node] for node in (*link, *hears.get(sender, ()))]
    return np.isin(site.links["sender"], jamming) | np.isin(site.links["receiver"], jammed)
