"""A scenario with its nodes, links and trees of routes numbered, as the search takes it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from simulator.arrays import NONE, Floats, Ints, Records
from simulator.engine.arrivals import Arrivals
from simulator.frames.model import Hop
from simulator.network.build import RoutedTraffic
from simulator.network.links import Link
from simulator.network.model import Flow
from simulator.network.planning.routes import shortest_tree
from simulator.scenario.schema import Routing
from simulator.synthesis import sources
from simulator.synthesis.kernels.state import BRANCH
from simulator.synthesis.link_table import link_table
from simulator.synthesis.trees import route_trees

Routes = Ints
"""For each branch, its link towards the root, or NONE."""


class Site:
    """``ends`` has both directions of every link that works both ways, by sender. Tables of links follow it."""

    def __init__(self, routed: RoutedTraffic) -> None:
        graph = routed.blank.graph
        self.routed, self.packet_bytes = routed, routed.blank.packet_bytes or 1
        self.names = list(graph)
        self.number = {name: number for number, name in enumerate(self.names)}
        self.ends: list[Link] = [(a, b) for a in graph for b, link in graph[a].items() if link["delivery"] and a != b]
        self.link_number = {link: number for number, link in enumerate(self.ends)}
        self.trees = route_trees(routed)
        self.usable_slots = len(routed.blank.usable_slots())

        self.packets: Floats = np.array([flow.packets(routed.frame_s) for flow in routed.flows])
        self.flow_branch: Ints = np.zeros(len(routed.flows), np.int64)
        for number, tree in enumerate(self.trees):
            far_ends = (routed.flows[i].destination if tree.outward else routed.flows[i].source for i in tree.flows)
            self.flow_branch[tree.flows] = [self._branch(number, name) for name in far_ends]
        self.links = link_table(routed, self.ends)
        self.links["sender"], self.links["receiver"] = np.array(
            [[self.number[n] for n in link] for link in self.ends]
        ).T
        self.links["back"] = [self.link_number[b, a] for a, b in self.ends]
        self._shortest: dict[Routing, Routes] = {}

    @cached_property
    def offered(self) -> tuple[Floats, Floats]:
        """By flow, the bytes and the messages a frame after the warm-up. A trace may offer less than it reserves."""
        routed, run = self.routed, self.routed.scenario.spec.run
        size = np.array([float(flow.rate_bps * routed.frame_s / 8) for flow in routed.flows])
        count = np.array([flow.messages(routed.frame_s) for flow in routed.flows])
        if traced := [index for index, flow in enumerate(routed.flows) if flow.replay]:
            arrivals = Arrivals(
                [routed.flows[index] for index in traced], float(routed.scenario.spec.frame.slot), seed=0
            )
            arrivals.before(run.warmup * routed.blank.slots)
            batch = arrivals.before(run.frames * routed.blank.slots)
            for amounts, weights in ((size, batch.size), (count, None)):
                amounts[traced] = np.bincount(batch.flow, weights, len(traced)) / (run.frames - run.warmup)
        return size, count

    @cached_property
    def branches(self) -> Records:
        """With only their own traffic, and no routes yet."""
        branches = np.zeros(len(self.trees) * len(self.names), BRANCH)
        variances = self.packets * sources.dispersions(self.routed.flows, self.packet_bytes)
        for column, amounts in (("flows", 1), ("load", self.packets), ("variance", variances)):
            np.add.at(branches[column], self.flow_branch, amounts)
        roots = [self._branch(number, root) for number, tree in enumerate(self.trees) for root in tree.roots]
        branches["is_root"][roots] = True
        return branches

    def shortest_routes(self, routing: Routing) -> Routes:
        """Every node's route in every tree, by one of the scenario's rules."""
        if routing not in self._shortest:
            routes = self._shortest[routing] = np.full(len(self.branches), NONE, np.int64)
            for number, tree in enumerate(self.trees):
                for link in shortest_tree(self.routed.blank.graph, tree.roots, self.names, routing).items():
                    routes[self._branch(number, link[0])] = self.link_number[link]
        return self._shortest[routing]

    def paths(self, routes: Routes) -> Iterator[list[int]]:
        """The links of each flow, from its source to its destination."""
        upward, above, back = routes.tolist(), self.links["receiver"].tolist(), self.links["back"].tolist()
        for branch in self.flow_branch.tolist():
            tree, node = divmod(branch, len(self.names))
            path, first = [], branch - node
            while (link := upward[first + node]) != NONE:
                path.append(link)
                node = above[link]
            yield [back[link] for link in reversed(path)] if self.trees[tree].outward else path

    def traffic(self, routes: Routes) -> tuple[tuple[Flow, ...], dict[Hop, float]]:
        """The flows, each with the sink that its route ends at, and the packets a frame on every hop."""
        flows = []
        loads: dict[Hop, float] = defaultdict(float)
        for flow, packets, path in zip(self.routed.flows, self.packets.tolist(), self.paths(routes), strict=True):
            sink = self.ends[path[-1]][1]
            flows.append(flow if sink == flow.destination else replace(flow, destination=sink))
            for link in reversed(path):
                loads[Hop(*self.ends[link], sink)] += packets
        return tuple(flows), dict(loads)

    def _branch(self, tree: int, node: str) -> int:
        return tree * len(self.names) + self.number[node]
