"""The queue model of one site: routes and cells in, estimated loss out. `kernels.queues` has the theory."""

from __future__ import annotations

import math

import numpy as np

from simulator.arrays import Floats, Ints, Records, full
from simulator.compiling import runnable
from simulator.synthesis.goal import Goal
from simulator.synthesis.kernels import annealing
from simulator.synthesis.kernels import links as link_kernels
from simulator.synthesis.kernels.state import AFTER_STEP, NODE, SETTINGS, TRAFFIC, ModelState
from simulator.synthesis.settings import DesignSettings
from simulator.synthesis.site import Routes, Site

UNLIMITED = 1e9
"""The capacity of a node that has none."""

HOPELESS = 8
"""A move is not tried if retries on its new link would alone cost this many cells more than on the old."""

STEPS_A_LINK = 100
"""About what solving one link takes, in the steps by which `runnable` decides whether to compile."""

SETTLES_SOON, ROOM_TO_SETTLE = 50, 1.03
"""A queue that may hold more packets than that gets this much more room, or it would settle too slowly to confirm."""


class Model:
    """It has routes from `set_routes`, and cells from `set_cells` or `fit_cells`. Losses are shares of all packets."""

    def __init__(self, site: Site, goal: Goal) -> None:
        self.site, self.goal, self.packets = site, goal, float(site.packets.sum())
        self.links, self.nodes = site.links.copy(), np.zeros(len(site.names), NODE)
        bounds = np.searchsorted(self.links["sender"], np.arange(len(self.nodes) + 1))
        self.nodes["first_link"], self.nodes["last_link"], self.nodes["correction"] = bounds[:-1], bounds[1:], 1
        self.nodes["capacity"] = [min(goal.capacities.get(name, UNLIMITED), UNLIMITED) for name in site.names]
        is_unbounded = (self.nodes["capacity"][self.links["sender"]] > SETTLES_SOON) | (
            not site.routed.faults.counts_all
        )
        self.links["least_cells"][is_unbounded & (self.links["least_cells"] > 1)] *= ROOM_TO_SETTLE
        self._usage = usage = goal.objective.usage(site)
        self.links["per_send"], self.links["per_receive"], self.links["per_cell"] = usage[:3]
        self.nodes["in_total"], self.nodes["in_maximum"] = usage.in_total, usage.in_maximum
        self.links["spare"] = 1  # so that a queue can be asked about before its turn to be solved
        self.settings, run = np.zeros(1, SETTINGS), site.routed.scenario.spec.run
        self.settings["usable_slots"], self.settings["counts_all"] = site.usable_slots, site.routed.faults.counts_all
        self.settings["exponent"] = max(1, -math.log(goal.loss))
        self.settings["run_frames"] = run.frames - run.warmup
        self.settings["hopeless"] = HOPELESS * goal.objective.heat
        self.settings["highest_usage"], self.settings["sharpness"] = 1, DesignSettings.sharpest
        outward = np.array([tree.outward for tree in site.trees], np.int64)
        journal = full(len(self.links)), self.links.copy(), full(len(self.nodes)), self.nodes.copy()
        self.state = ModelState(
            self.settings,
            self.links,
            self.nodes,
            site.branches.copy(),
            site.branches.copy(),
            np.zeros(len(self.links)),
            outward,
            *journal,
        )

    @property
    def routes(self) -> Routes:
        return self.state.branches["link"].copy()

    @property
    def cells(self) -> Ints:
        """By link."""
        return self.links["cells"].copy()

    @property
    def used(self) -> Ints:
        """The links that some flow takes."""
        return np.flatnonzero(self.links["flows"])

    def set_routes(self, routes: Routes) -> None:
        """Take other routes, with the fewest cells that keep up."""
        self.state.branches[:], self.state.branches["link"] = self.site.branches, routes
        for column in ("flows", *TRAFFIC.split()):
            self.links[column] = self.state.branches[column] = 0
        for column in ("relayed", "relayed_variance", "smoothing"):
            self.links[column] = 0
        runnable(annealing.load_trees, STEPS_A_LINK * len(self.site.packets))(self.state)
        self.set_cells(full(len(self.links)))

    def fewest_cells(self) -> Ints:
        """By link, those with which it keeps up."""
        return np.where(self.links["flows"], self.links["fewest"], 0)

    def set_cells(self, cells: Ints) -> None:
        """A link in use gets no fewer than it needs to keep up."""
        self.links["cells"], self.links["sender_usage"], self.links["receiver_usage"] = cells, 0, 0
        self.nodes["overflow"] = self.nodes["penalty"] = self.nodes["crowding"] = 0
        self.nodes["usage"] = self._usage.idle
        ends = np.concatenate((self.links["sender"], self.links["receiver"]))
        self.nodes["busy"] = np.bincount(ends, np.tile(cells, 2), len(self.nodes))
        self._update(fit=False)

    def set_penalties(self, loss: Floats, delay: Floats) -> None:
        """By flow, the cells that losing all of it costs, and those that the square of its time in a queue does."""
        for column, penalties in (("loss_penalty", loss), ("delay_penalty", delay)):
            self.state.own[column] = np.bincount(self.site.flow_branch, penalties, len(self.state.own))
        cells = self.cells
        self.set_routes(self.routes)
        self.set_cells(cells)

    def fit_cells(self) -> None:
        """Give each link the cells that cost least, with the penalties."""
        self._update(fit=True)

    def value(self) -> float:
        """That of the objective."""
        return self.goal.objective.value(self.nodes)

    def drop_shares(self) -> Floats:
        """By link, the share of its packets that its queue or its retries lose."""
        shares: Floats = np.where(
            self.links["flows"], (self._dropped + self.links["lost"]) / self.links["load"].clip(1e-300), 0
        )
        return shares

    def overflow(self) -> Floats:
        """What each node's full memory drops."""
        shares: Floats = self.nodes["overflow"] / self.packets
        return shares

    def link_losses(self) -> Floats:
        """What each link loses to retries and outages, whatever its cells."""
        return np.where(self.links["flows"], self.links["lost"] / self.packets, 0)

    def loss(self) -> float:
        return float(self.overflow().sum() + self.link_losses().sum())

    def crowding(self) -> int:
        """The cells for which radios have no slot."""
        return int(self.nodes["crowding"].sum())

    def after_step(self, links: Ints, step: int) -> Records:
        """A record of `AFTER_STEP` for each of ``links``, if it alone had ``step`` more cells."""
        after = np.zeros(len(links), AFTER_STEP)
        runnable(link_kernels.try_steps, STEPS_A_LINK * len(links))(self.state, links, step, after)
        return after

    def _update(self, fit: bool) -> None:
        used, self.state.dropped[:] = self.used, 0
        # Load grows towards a sink, so in this order a link follows those that smooth its traffic.
        order = np.tile(used[self.links["load"][used].argsort(kind="stable")], 2)
        runnable(link_kernels.update_links, (4 if fit else 1) * STEPS_A_LINK * len(order))(self.state, order, fit)
        self._dropped = self.state.dropped.copy()
        self.settings["highest_usage"] = max(1, (self.nodes["usage"] * self.nodes["in_maximum"]).max())
