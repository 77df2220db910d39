"""A current below which no schedule keeps its worst mote: the optimum of a linear programme."""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import block_diag, coo_array, eye_array, hstack, vstack

from simulator.arrays import Floats
from simulator.network.power import Power
from simulator.synthesis.objectives import LeastCurrent
from simulator.synthesis.site import Site

MOST_VARIABLES = 500_000


def least_current_a(site: Site, power: Power, loss: float) -> float:
    """For schedules that lose at most the share ``loss``, on the links' mean deliveries.

    It is NaN for a very large site, and with traffic traces, which have no steady rate.

    This is the maximum-lifetime routing of Chang and Tassiulas (IEEE/ACM Transactions on Networking 12, 2004). Traffic
    splits freely over all links, every cell carries a try, and the loss falls wherever it saves most.
    """
    nodes, links, trees, flows = len(site.names), len(site.ends), len(site.trees), site.routed.flows
    if trees * (links + nodes) > MOST_VARIABLES or any(flow.replay for flow in flows):
        return math.nan
    usage, quality = LeastCurrent(power).usage(site), [site.routed.links[link] for link in site.ends]
    tries, lost = np.array([(link.tries, link.loss) for link in quality]).T

    def at(end: str, values: Floats | float) -> coo_array:
        """A row for each node, with the values of the links of which it is that end."""
        return coo_array((np.ones(links) * values, (site.links[end], np.arange(links))), (nodes, links))

    # For each tree, the variables are the packets on each link and those that each node drops. The last is the maximum.
    balance = block_diag([hstack((at("sender", 1) - at("receiver", 1 - lost), eye_array(nodes)))] * trees, "csr")
    signs = np.repeat([-1 if tree.outward else 1 for tree in site.trees], nodes)
    is_kept = site.branches["is_root"] == 0  # a root takes or gives whatever the others leave
    for number, tree in enumerate(site.trees):  # and a source may end at any of its sinks
        for sink in {sink for flow in tree.flows for sink in site.routed.sinks.get(flows[flow].entry, ())}:
            is_kept[number * nodes + site.number[sink]] = False
    used = hstack(
        [at("sender", usage.per_send) + at("receiver", usage.per_receive + tries), coo_array((nodes, nodes))] * trees
    )
    on_battery = np.flatnonzero(usage.in_maximum)
    # The loss is in bytes, and a lost packet takes at least half of this many with it, or all if messages are single.
    fewest_bytes = min(min(site.packet_bytes, flow.sizes.min_bytes if flow.sizes else 1) for flow in flows)
    is_single = all(flow.sizes and flow.sizes.max_bytes <= site.packet_bytes for flow in flows)
    may_lose = loss * site.offered[0].sum() / fewest_bytes * (1 if is_single else 2)
    limits = vstack(
        (
            hstack((used.tocsr()[on_battery], -np.ones((len(on_battery), 1)))),
            np.append(np.tile(np.append(lost, np.ones(nodes)), trees), 0)[None],
        )
    )
    solved = linprog(
        np.append(np.zeros(trees * (links + nodes)), 1),
        limits,
        np.append(np.zeros(len(on_battery)), may_lose),
        hstack((balance[is_kept], coo_array((is_kept.sum(), 1)))),
        (signs * site.branches["load"])[is_kept],
    )
    return (solved.fun + usage.idle) * power.radio.listen / float(site.routed.frame_s) if solved.success else math.nan
