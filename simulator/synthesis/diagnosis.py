"""What kept a search from its goal, read off the schedule that came closest. None of it is a proof."""

from __future__ import annotations

from functools import partial

import numpy as np

from simulator.arrays import Floats
from simulator.errors import FitError
from simulator.synthesis.evaluation import Candidate
from simulator.synthesis.model import Model
from simulator.synthesis.slotframes import NoRoom
from simulator.units import format_percent, format_time

WORTH_NAMING = 0.25
"""A cause is named if it accounts for this share of the loss."""


def what_stands_in_the_way(model: Model, closest: Candidate, aims: Floats, no_room: NoRoom | None) -> str:
    """As sentences, with the remedy."""
    model.set_routes(closest.routes)
    model.set_cells(closest.cells)
    sample, loss, violations = closest.sample, closest.figures[0], closest.violations(model.goal, aims)
    if (worst := model.goal.constraints[place := int(violations.argmax())]).flows:
        return _flow(model, no_room, worst.flows[0], closest.figures[place])
    if violations[0] <= 1 < violations[-1]:
        slowest = int((model.links["sojourn"] * model.links["load"] * (model.cells > 0)).argmax())
        reached = f"The 99th percentile of latency came down to about {format_time(closest.figures[-1])}."
        return " ".join(
            filter(None, [reached, _no_more_cells(model, no_room, [slowest]), "Shorten frame.slot, or add a sink."])
        )
    if loss <= aims[0]:
        return (
            f"The loss came down to about {format_percent(loss)}, but it varies too much from run to run to be "
            "confirmed. Raise --budget or the capacity."
        )
    causes = []
    for figure, describe in (("dropped_retries_bytes", _retries), ("dropped_full_bytes", partial(_overflow, no_room))):
        dropped = sample.by_node(figure)
        if (share := sum(dropped.values()) / sample.loss.total) >= WORTH_NAMING * loss:
            node = max(dropped, key=dropped.__getitem__)
            links = [link for link in model.used.tolist() if model.site.ends[link][0] == node]
            causes.append((share, describe(model, format_percent(share), node, links)))
    return " ".join(text for _, text in sorted(causes, reverse=True))


def _flow(model: Model, no_room: NoRoom | None, index: int, figure: float) -> str:
    """By the model, the link or the queue on a flow's route that does it most harm."""
    site, shares = model.site, model.drop_shares()
    flow, path = site.routed.flows[index], list(site.paths(model.routes))[index]
    reached = f"The flow from {flow.name} came down to about {format_percent(min(1, figure))}"
    if flow.deadline_s and shares[path].sum() < figure / 2:
        slowest = max(path, key=model.links["sojourn"].__getitem__)
        waits = '{}, most of it late. It waits longest for the link from "{}" to "{}".'.format(
            reached, *site.ends[slowest]
        )
        return " ".join(filter(None, [waits, _no_more_cells(model, no_room, [slowest]), "Allow it more time."]))
    link = max(path, key=shares.__getitem__)
    describe = _retries if 2 * model.links["given_up"][link] > shares[link] else partial(_overflow, no_room)
    return f"{reached}. {describe(model, format_percent(shares[link]) + ' of it', site.ends[link][0], [link])}"


def _retries(model: Model, share: str, node: str, links: list[int]) -> str:
    site = model.site
    _, receiver = link = site.ends[max(links, key=model.link_losses().__getitem__)]
    delivery = format_percent(site.routed.links[link].delivery)
    return (
        f'Retries lose {share}, most on the link from "{node}" to "{receiver}", which delivers {delivery} on average; '
        "raise faults.retries, or improve that link."
    )


def _overflow(no_room: NoRoom | None, model: Model, share: str, node: str, links: list[int]) -> str:
    lost = f'Full queues lose {share}, most at "{node}".'
    if model.links["downtime"][links].any():
        return f"{lost} Its queue is too small to wait out an outage; raise its capacity."
    if full := _no_more_cells(model, no_room, links):
        return f"{lost} {full} Raise the capacity, lower the traffic, or shorten frame.slot."
    return f"{lost} Its queue is too small for more cells to help enough; raise its capacity."


def _no_more_cells(model: Model, no_room: NoRoom | None, links: list[int]) -> str:
    """Why these links can have no more cells, or nothing if they can."""
    site = model.site
    for node in (node for link in links for node in site.ends[link]):
        if model.nodes["busy"][site.number[node]] >= site.usable_slots:
            return f'The slotframe is full at "{node}", which is busy in all {site.usable_slots:,} slots.'
    if no_room is None:
        return ""
    sender, receiver = no_room.link
    return f'The slotframe is full around the link from "{sender}" to "{receiver}", for want of frame.channels.'


def nothing_fits(model: Model, no_room: NoRoom | None) -> FitError:
    """For a search in which not even the fewest cells that keep up fitted the slotframe."""
    site = model.site
    busiest = int(np.argmax(model.nodes["busy"]))
    if model.crowding() or no_room is None:
        problem = (
            f'it is full at "{site.names[busiest]}", which needs {model.nodes["busy"][busiest]:,} cells just to keep '
            f"up and has {site.usable_slots:,} slots"
        )
        remedy = "raise frame.slots if links have few cells each, or else lower the traffic or shorten frame.slot"
    else:
        problem = 'it is full around the link from "{}" to "{}", where cells interfere'.format(*no_room.link)
        remedy = "raise frame.channels, or lower the traffic"
    return FitError(
        f"the search found no routes that fit the slotframe, so no target can be confirmed: {problem}; {remedy}",
        place=site.routed.scenario.place("frame"),
    )
