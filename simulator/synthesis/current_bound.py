"""A current below which no schedule keeps its worst mote: the optimum of a linear programme.

This is the maximum-lifetime routing of Chang and Tassiulas (IEEE/ACM Transactions on Networking 12, 2004). Traffic
splits freely over all links, every cell carries a try, and the loss falls wherever it saves most.

Each tree of routes is one commodity, whichever way its packets run. Its variables are the packets a frame that cross
each link, that each node sends of its own, and that end at each node. The programme's last variable is the current.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import block_diag, coo_array, eye_array, hstack, vstack

from simulator.arrays import Floats
from simulator.network.analysis.keep_alives import Beacons, short_frames
from simulator.network.links import Link, LinkQuality
from simulator.network.power import Power
from simulator.synthesis.best_paths import safest
from simulator.synthesis.site import Site
from simulator.synthesis.trees import RouteTree

MOST_VARIABLES = 500_000
MOST_WORK = 4e9
"""The solver's steps times the variables. This is about a minute, and is not in seconds so that every run agrees."""

OUT_OF_STEPS = 1  # the status of `linprog`


class CurrentBound(NamedTuple):
    """The bound in amperes, or else a note on why none is worked out, or a warning that working it out failed."""

    current_a: float | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def least_current(site: Site, power: Power, loss: float) -> CurrentBound:
    """Return the bound for all schedules of the site's length that lose at most the share ``loss`` of the bytes."""
    if any(flow.replay for flow in site.routed.flows):
        return CurrentBound(notes=("there is no lower bound on the current, since a traffic trace has no steady rate",))
    links = _links_at_their_best(site)
    variables = len(site.trees) * (len(links) + 2 * len(site.names))
    if variables > MOST_VARIABLES:
        return CurrentBound(notes=("there is no lower bound on the current, since the site is too large for one",))

    most_steps = int(MOST_WORK / variables)
    solved = linprog(**_programme(site, power, links, loss), options={"maxiter": most_steps})
    if not solved.success:
        problem = f"was not solved in {most_steps:,} steps" if solved.status == OUT_OF_STEPS else "could not be solved"
        warning = (
            f"There is no lower bound on the current, since its linear programme {problem}. The design does not "
            f"depend on it. The solver said: {solved.message}"
        )
        return CurrentBound(warnings=(warning,))
    listening_slots = max(solved.fun, _least_for_a_relay(site, power)) + len(site.routed.blank.reserved)
    return CurrentBound(listening_slots * power.radio.listen / float(site.routed.frame_s) + power.radio.sleep)


def _least_for_a_relay(site: Site, power: Power) -> float:
    """Return what some mote on a battery must spend on one receive cell and on beacons, in slots of listening in vain.

    That holds for uplink to one sink if a source has no neighbour on mains: its next hop is then on a battery, and is
    its time source. Beacons are rarest when every mote sends them.
    """
    routed = site.routed
    graph = routed.blank.graph
    is_uplink = len({sink for flow in routed.flows for sink in site.sinks(flow)}) == 1
    has_a_far_source = any(set(graph[flow.source]).isdisjoint(power.mains) for flow in routed.flows)
    if not (is_uplink and has_a_far_source):
        return 0.0
    frame_s = float(routed.frame_s)
    beacons_a_frame = frame_s / Beacons(routed.blank, frame_s, graph).gap_s
    charge = beacons_a_frame * short_frames(power.radio, site.packet_bytes).beacon_sent
    return (min(power.radio.listen, power.radio.receive) + charge) / power.radio.listen


def _programme(site: Site, power: Power, links: dict[Link, LinkQuality], loss: float) -> dict[str, object]:
    """Return the arguments of `linprog`. Charge is in slots of listening in vain, which keeps the numbers near 1."""
    nodes = len(site.names)
    trees = len(site.trees)
    tries = np.array([link.tries for link in links.values()])
    heard = tries * [link.delivery for link in links.values()]
    arrives = np.array([1 - link.loss for link in links.values()])

    def at(end: int, values: Floats) -> coo_array:
        """Return a row for each node, with the values of the links of which it is the sender (0) or receiver (1)."""
        rows = [site.number[link[end]] for link in links]
        return coo_array((values, (rows, np.arange(len(links)))), (nodes, len(links)))

    # At every node, what leaves and what ends there is what arrives and what it sends of its own.
    leaving = at(0, np.ones(len(links))) - at(1, arrives)
    balance = block_diag([hstack((leaving, -eye_array(nodes), eye_array(nodes)))] * trees)

    # No mote on a battery draws more than the last variable.
    radio = power.radio
    sending = at(0, tries * radio.send)
    receiving = at(1, heard * radio.receive + (tries - heard) * radio.listen)
    charge = hstack([(sending + receiving) / radio.listen, coo_array((nodes, 2 * nodes))] * trees).tocsr()
    on_battery = [number for number, name in enumerate(site.names) if name not in power.mains]
    within_current = hstack((charge[on_battery], -np.ones((len(on_battery), 1))))

    # All packets but those that may be lost end at a destination.
    is_ending = np.tile(np.repeat([0, 0, 1], [len(links), nodes, nodes]), trees)
    enough_delivered = np.append(-is_ending, 0)[None]
    least_delivered = site.packets.sum() - _most_lost_packets(site, loss)

    survival = _best_survival(site)
    most = [np.concatenate((np.full(len(links), np.inf), *_ends(site, tree, survival))) for tree in site.trees]
    upper = np.append(most, np.inf)
    return {
        "c": np.append(np.zeros(len(upper) - 1), 1),
        "A_ub": vstack((within_current, enough_delivered)),
        "b_ub": np.append(np.zeros(len(on_battery)), -least_delivered),
        "A_eq": hstack((balance, coo_array((trees * nodes, 1)))),
        "b_eq": np.zeros(trees * nodes),
        "bounds": np.column_stack((np.zeros(len(upper)), upper)),
    }


def _best_survival(site: Site) -> list[float]:
    """Return for each flow the largest share of its packets that retries let through. A trace may let all through."""
    paths = None if site.routed.faults.replay else safest(site)
    if paths is None:
        return [1.0] * len(site.packets)
    return [math.prod(1 - site.all_links[link].loss for link in path) for path in paths]


def _ends(site: Site, tree: RouteTree, survival: list[float]) -> tuple[Floats, Floats]:
    """Return for each node the packets a frame of a ``tree`` that start there, and the most that may end there."""
    starting = np.zeros(len(site.names))
    ending = np.zeros(len(site.names))
    for index in tree.flows:
        flow = site.routed.flows[index]
        starting[site.number[flow.source]] += site.packets[index]
        for sink in site.sinks(flow):
            ending[site.number[sink]] += survival[index] * site.packets[index]
    return starting, ending


def _most_lost_packets(site: Site, loss: float) -> float:
    """Return the most packets a frame that the share ``loss`` of the bytes can be in."""

    def fewest_bytes_a_packet(smallest: int, largest: int) -> float:
        # A message of several packets fills all but its last, and so more than half of them all.
        return smallest if largest <= site.packet_bytes else min(smallest, site.packet_bytes / 2)

    sizes = (flow.sizes for flow in site.routed.flows if flow.sizes)
    fewest_bytes = min(fewest_bytes_a_packet(each.min_bytes, each.max_bytes) for each in sizes)
    return float(loss * site.offered.size_bytes.sum() / fewest_bytes)


def _links_at_their_best(site: Site) -> dict[Link, LinkQuality]:
    """Return every link that delivers anything, with a quality that no choice of slots can beat.

    On a trace, a retry on a good channel does better than the means say. So a link gets its best delivery on any
    channel, and loses no acknowledgement.
    """
    links = {link: quality for link, quality in site.all_links.items() if quality.delivery}
    if (trace := site.routed.faults.replay) is None:
        return links
    for link, quality in links.items():
        measured = (trace.steps.get((*link, channel)) for channel in trace.channels)
        best = max((float(steps.delivery.max()) for steps in measured if steps), default=quality.delivery)
        links[link] = LinkQuality(best, quality.retries)
    return links
