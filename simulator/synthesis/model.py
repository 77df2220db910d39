"""The queue model of one site: routes and cells in, estimated loss out. `kernels.queues` has the theory."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from simulator.arrays import Floats, Ints, Records, full
from simulator.compiling import runnable
from simulator.synthesis.goal import Goal
from simulator.synthesis.kernels import annealing
from simulator.synthesis.kernels import links as link_kernels
from simulator.synthesis.kernels.state import AFTER_STEP, NODE, SETTINGS, TRAFFIC, ModelState
from simulator.synthesis.plan import Plan
from simulator.synthesis.settings import DesignSettings
from simulator.synthesis.site import Routes, Site

UNLIMITED = 1e9
"""The capacity of a node that has none."""

HOPELESS = 8
"""A move is not tried if retries on its new link would alone cost this many cells more than on the old."""

STEPS_A_LINK = 100
"""About what solving one link takes, in the steps by which `runnable` decides whether to compile."""

SOLVES_A_FIT = 4
"""Fitting a link's cells solves it about so many times."""

SETTLES_SOON = 50
ROOM_TO_SETTLE = 1.03
"""A queue that may hold more packets than that gets this much more room, or it would settle too slowly to confirm."""


class Corrections(NamedTuple):
    """The factors on what the model expects: on each node's ``overflow``, and on each flow's share that is ``late``."""

    overflow: Floats
    late: Floats


class Model:
    """A workbench for plans, which starts with the given ``routes`` and the fewest cells that keep up.

    Every method that sets something changes it in place, so each part of the search makes a model of its own, and
    hands on only its `plan` and its `corrections`. Losses are shares of all packets.
    """

    def __init__(self, site: Site, goal: Goal, routes: Routes) -> None:
        self.site = site
        self.goal = goal
        self.packets = float(site.packets.sum())
        self.late_corrections = np.ones(len(site.packets))
        self._usage = goal.objective.usage(site)
        self.nodes = self._node_table()
        self.links = self._link_table()
        self.settings = self._settings_table()
        self.state = ModelState(
            settings=self.settings,
            links=self.links,
            nodes=self.nodes,
            branches=site.branches.copy(),
            own=site.branches.copy(),
            outward=np.array([tree.outward for tree in site.trees], np.int64),
            noted_link=full(len(self.links)),
            link_before=self.links.copy(),
            noted_node=full(len(self.nodes)),
            node_before=self.nodes.copy(),
        )
        self.set_routes(routes)

    @property
    def routes(self) -> Routes:
        return self.state.branches["link"].copy()

    @property
    def cells(self) -> Ints:
        """The cells of each link."""
        return self.links["cells"].copy()

    @property
    def plan(self) -> Plan:
        return Plan(self.routes, self.cells)

    @property
    def corrections(self) -> Corrections:
        return Corrections(self.nodes["correction"].copy(), self.late_corrections.copy())

    @property
    def used(self) -> Ints:
        """The links that some flow takes."""
        return np.flatnonzero(self.links["flows"])

    def set_plan(self, plan: Plan) -> None:
        self.set_routes(plan.routes)
        self.set_cells(plan.cells)

    def set_routes(self, routes: Routes) -> None:
        """Take other ``routes``, with the fewest cells that keep up."""
        branches = self.state.branches
        branches[:] = self.site.branches
        branches["link"] = routes
        for column in ("flows", *TRAFFIC.split()):
            branches[column] = 0
            self.links[column] = 0
        for column in ("relayed", "relayed_variance", "smoothing"):
            self.links[column] = 0
        runnable(annealing.load_trees, STEPS_A_LINK * len(self.site.packets))(self.state)
        self.set_cells(full(len(self.links)))

    def set_cells(self, cells: Ints) -> None:
        """Give each link so many ``cells``. A link in use gets no fewer than it needs to keep up."""
        links = self.links
        nodes = self.nodes
        links["cells"] = cells
        for column in ("sender_usage", "receiver_usage"):
            links[column] = 0
        for column in ("full", "overflow", "penalty", "crowding", "feeders"):
            nodes[column] = 0
        nodes["usage"] = self._usage.idle
        nodes["busy"] = sum(np.bincount(links[end], cells, len(nodes)) for end in ("sender", "receiver"))
        nodes["queues"] = np.bincount(links["sender"], cells > 0, len(nodes))
        self._solve(fit=False)

    def set_corrections(self, corrections: Corrections) -> None:
        self.nodes["correction"] = corrections.overflow
        self.late_corrections = corrections.late.copy()
        self.set_cells(self.cells)

    def set_penalties(self, loss: Floats, delay: Floats) -> None:
        """Set for each flow the cells that losing all of it costs, and those that its squared time in a queue does."""
        own = self.state.own
        own["loss_penalty"] = np.bincount(self.site.flow_branch, loss, len(own))
        own["delay_penalty"] = np.bincount(self.site.flow_branch, delay, len(own))
        self.set_plan(self.plan)  # which sums them up along the routes

    def fit_cells(self) -> None:
        """Give each link the cells that cost least, with the penalties."""
        self._solve(fit=True)

    def fewest_cells(self) -> Ints:
        """Return for each link the fewest cells with which it keeps up."""
        return np.where(self.links["flows"], self.links["fewest"], 0)

    def cost(self) -> float:
        """Return the value of the objective."""
        return self.goal.objective.value(self.nodes)

    def overflow(self) -> Floats:
        """Return for each node the share of all packets that its full memory drops."""
        shares: Floats = self.nodes["overflow"] / self.packets
        return shares

    def loss(self) -> float:
        """Return the share of all packets that full memories, retries and outages lose together."""
        return float(self.overflow().sum() + self.links["lost"][self.used].sum() / self.packets)

    def crowding(self) -> int:
        """Return the number of cells for which radios have no slot."""
        return int(self.nodes["crowding"].sum())

    def after_step(self, links: Ints, step: int) -> Records:
        """Return a record of `AFTER_STEP` for each of the ``links``, if it alone had ``step`` more cells."""
        after = np.zeros(len(links), AFTER_STEP)
        runnable(link_kernels.try_steps, STEPS_A_LINK * len(links))(self.state, links, step, after)
        return after

    def _solve(self, fit: bool) -> None:
        # Load grows towards a sink, so in this order a link follows those that smooth its traffic. The second pass is
        # for downlinks, and for queues that share a memory.
        used = self.used
        order = np.tile(used[self.links["load"][used].argsort(kind="stable")], 2)
        steps = (SOLVES_A_FIT if fit else 1) * STEPS_A_LINK * len(order)
        runnable(link_kernels.update_links, steps)(self.state, order, fit)
        self.settings["highest_usage"] = max(1, (self.nodes["usage"] * self.nodes["in_maximum"]).max())

    def _node_table(self) -> Records:
        site = self.site
        nodes = np.zeros(len(site.names), NODE)
        first_links = np.searchsorted(site.links["sender"], np.arange(len(nodes) + 1))
        nodes["first_link"] = first_links[:-1]
        nodes["last_link"] = first_links[1:]
        nodes["capacity"] = [min(self.goal.capacities.get(name, UNLIMITED), UNLIMITED) for name in site.names]
        nodes["correction"] = 1
        nodes["in_total"] = self._usage.in_total
        nodes["in_maximum"] = self._usage.in_maximum
        return nodes

    def _link_table(self) -> Records:
        links = self.site.links.copy()
        own_packets_are_unlimited = not self.site.routed.faults.counts_all
        may_grow_long = (self.nodes["capacity"][links["sender"]] > SETTLES_SOON) | own_packets_are_unlimited
        is_random = links["least_cells"] > 1
        links["least_cells"][may_grow_long & is_random] *= ROOM_TO_SETTLE
        links["per_send"] = self._usage.per_send
        links["per_receive"] = self._usage.per_receive
        links["per_cell"] = self._usage.per_cell
        links["quiet_send"] = self._usage.quiet_send
        links["quiet_receive"] = self._usage.quiet_receive
        links["spare"] = 1  # so that a queue can be asked about before its turn to be solved
        return links

    def _settings_table(self) -> Records:
        run = self.site.routed.scenario.spec.run
        settings = np.zeros(1, SETTINGS)
        settings["usable_slots"] = self.site.usable_slots
        settings["counts_all"] = self.site.routed.faults.counts_all
        settings["exponent"] = max(1, -math.log(self.goal.loss))
        settings["run_frames"] = run.frames - run.warmup
        settings["hopeless"] = HOPELESS * self.goal.objective.heat
        settings["quieting"] = self._usage.quieting
        settings["per_relay"] = self._usage.per_relay
        settings["highest_usage"] = 1
        settings["sharpness"] = DesignSettings.sharpest
        return settings
