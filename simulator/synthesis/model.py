"""The queue model of one site: routes and cells in, estimated loss out. `kernels.queues` has the theory."""

from __future__ import annotations

import math

import numpy as np

from simulator.arrays import Floats, Ints, full
from simulator.compiling import runnable
from simulator.synthesis.goal import Goal
from simulator.synthesis.kernels import annealing
from simulator.synthesis.kernels import links as link_kernels
from simulator.synthesis.kernels.state import NODE, SETTINGS, ModelState
from simulator.synthesis.site import Routes, Site

UNLIMITED = 1e9
"""The capacity of a node that has none."""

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
        self.links["price"] = goal.objective.prices(site)
        self.links["spare"] = 1  # so that a queue can be asked about before its turn to be solved
        self.settings, run = np.zeros(1, SETTINGS), site.routed.scenario.spec.run
        self.settings["usable_slots"], self.settings["counts_all"] = site.usable_slots, site.routed.faults.counts_all
        self.settings["exponent"] = max(1, -math.log(goal.loss))
        self.settings["run_frames"] = run.frames - run.warmup
        outward = np.array([tree.outward for tree in site.trees], np.int64)
        journal = full(len(self.links)), self.links.copy(), full(len(self.nodes)), self.nodes.copy()
        self.state = ModelState(self.settings, self.links, self.nodes, site.branches.copy(), outward, *journal)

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
        self.state.branches[:] = self.site.branches
        self.state.branches["link"] = routes
        for column in ("flows", "load", "variance", "relayed", "relayed_variance", "smoothing"):
            self.links[column] = 0
        runnable(annealing.load_trees, STEPS_A_LINK * len(self.site.packets))(self.state)
        self.set_cells(full(len(self.links)))

    def fewest_cells(self) -> Ints:
        """By link, those with which it keeps up."""
        return np.where(self.links["flows"], self.links["fewest"], 0)

    def set_cells(self, cells: Ints) -> None:
        """A link in use gets no fewer than it needs to keep up."""
        self.links["cells"], self.nodes["overflow"], self.nodes["crowding"] = cells, 0, 0
        ends = np.concatenate((self.links["sender"], self.links["receiver"]))
        self.nodes["busy"] = np.bincount(ends, np.tile(cells, 2), len(self.nodes))
        self._update(fit=False)

    def fit_cells(self, loss_penalty: float, delay_penalty: float) -> None:
        """Give each link the cells that cost least if losing every packet costs ``loss_penalty`` cells."""
        self.settings["loss_penalty"] = loss_penalty / self.packets
        self.settings["delay_penalty"] = delay_penalty / self.packets
        self._update(fit=True)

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

    def after_step(self, links: Ints, step: int) -> tuple[Floats, Floats]:
        """For each of ``links`` alone with ``step`` more cells: the change of the loss, and the link's sojourn."""
        overflow, sojourn = np.zeros((2, len(links)))
        runnable(link_kernels.try_steps, STEPS_A_LINK * len(links))(self.state, links, step, overflow, sojourn)
        return overflow / self.packets, sojourn

    def _update(self, fit: bool) -> None:
        used = self.used
        # Load grows towards a sink, so in this order a link follows those that smooth its traffic.
        order = np.tile(used[self.links["load"][used].argsort(kind="stable")], 2)
        runnable(link_kernels.update_links, (4 if fit else 1) * STEPS_A_LINK * len(order))(self.state, order, fit)
