"""A scenario with its nodes, links and trees of routes numbered, as the search takes it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import networkx as nx
import numpy as np

from simulator.arrays import NONE, Floats, Ints, Records
from simulator.engine.arrivals import Arrivals
from simulator.frames.model import Hop
from simulator.network.build import RoutedTraffic
from simulator.network.links import Link, LinkQuality
from simulator.network.model import Flow
from simulator.network.planning.routes import shortest_tree
from simulator.scenario.schema import Routing
from simulator.synthesis import sources
from simulator.synthesis.kernels.state import BRANCH
from simulator.synthesis.link_table import link_table
from simulator.synthesis.trees import route_trees

Routes = Ints
"""For each *branch*, which is a node in one tree of routes, its link towards the root, or NONE."""


class Offered(NamedTuple):
    """The bytes and the messages that each flow offers in a frame, after the warm-up."""

    size_bytes: Floats
    messages: Floats


class Site:
    """The ``routed`` traffic in numbers. Routes keep to the links of ``usable``, which is by default the whole graph.

    Attributes
    ----------
    names : list of str
        The nodes. ``number`` gives each one's place in this list.
    ends : list of (str, str)
        Both directions of every link that works both ways, by sender. ``link_number`` gives each one's place in this
        list, which ``quality`` and all tables of links follow.
    packets : array
        For each flow, the packets that it offers in a frame.
    flow_branch : array
        For each flow, the branch at its far end from the root of its tree.
    """

    def __init__(self, routed: RoutedTraffic, usable: nx.Graph[str] | None = None) -> None:
        self.routed = routed
        self._graph = graph = routed.blank.graph if usable is None else usable
        self.packet_bytes = routed.blank.packet_bytes or 1
        self.usable_slots = len(routed.blank.usable_slots())
        self.names = list(graph)
        self.number = {name: number for number, name in enumerate(self.names)}

        self.ends: list[Link] = [(a, b) for a in graph for b, link in graph[a].items() if link["delivery"] and a != b]
        self.link_number = {link: number for number, link in enumerate(self.ends)}
        self.quality = [self.all_links[link] for link in self.ends]
        self.links = link_table(routed, self.ends)
        self.links["sender"] = [self.number[sender] for sender, _ in self.ends]
        self.links["receiver"] = [self.number[receiver] for _, receiver in self.ends]
        self.links["back"] = [self.link_number[receiver, sender] for sender, receiver in self.ends]

        self.trees = route_trees(routed)
        self.packets: Floats = np.array([flow.packets(routed.frame_s) for flow in routed.flows])
        self.flow_branch: Ints = np.zeros(len(routed.flows), np.int64)
        for number, tree in enumerate(self.trees):
            for index in tree.flows:
                flow = routed.flows[index]
                self.flow_branch[index] = self._branch(number, flow.destination if tree.outward else flow.source)
        self._shortest: dict[Routing, Routes] = {}

    @cached_property
    def all_links(self) -> dict[Link, LinkQuality]:
        """The quality of both directions of every link, also of those that a design leaves out and others might not."""
        quality = self.routed.links
        return {link: quality[link] for link in self.routed.blank.graph.to_directed(as_view=True).edges}

    @cached_property
    def offered(self) -> Offered:
        """What each flow offers. A traffic trace is read for this, since it may offer less than it reserves."""
        routed = self.routed
        size_bytes = np.array([float(flow.rate_bps * routed.frame_s / 8) for flow in routed.flows])
        messages = np.array([flow.messages(routed.frame_s) for flow in routed.flows])
        if traced := [index for index, flow in enumerate(routed.flows) if flow.replay]:
            spec = routed.scenario.spec
            arrivals = Arrivals([routed.flows[index] for index in traced], float(spec.frame.slot), seed=0)
            arrivals.before(spec.run.warmup * routed.blank.slots)
            batch = arrivals.before(spec.run.frames * routed.blank.slots)
            frames = spec.run.frames - spec.run.warmup
            size_bytes[traced] = np.bincount(batch.flow, batch.size, len(traced)) / frames
            messages[traced] = np.bincount(batch.flow, minlength=len(traced)) / frames
        return Offered(size_bytes, messages)

    @cached_property
    def branches(self) -> Records:
        """The table of branches, with only their own traffic and no routes yet."""
        branches = np.zeros(len(self.trees) * len(self.names), BRANCH)
        variances = self.packets * sources.dispersions(self.routed.flows, self.packet_bytes)
        np.add.at(branches["flows"], self.flow_branch, 1)
        np.add.at(branches["load"], self.flow_branch, self.packets)
        np.add.at(branches["variance"], self.flow_branch, variances)
        roots = [self._branch(number, root) for number, tree in enumerate(self.trees) for root in tree.roots]
        branches["is_root"][roots] = True
        return branches

    def sinks(self, flow: Flow) -> Sequence[str]:
        """Return the destinations at any of which a ``flow`` may end."""
        return list(dict.fromkeys(self.routed.sinks.get(flow.entry, [flow.destination])))

    def shortest_routes(self, routing: Routing) -> Routes:
        """Return every node's shortest route in every tree, by one of the scenario's rules."""
        if routing not in self._shortest:
            routes = np.full(len(self.branches), NONE, np.int64)
            for number, tree in enumerate(self.trees):
                for node, parent in shortest_tree(self._graph, tree.roots, self.names, routing).items():
                    routes[self._branch(number, node)] = self.link_number[node, parent]
            self._shortest[routing] = routes
        return self._shortest[routing]

    def paths(self, routes: Routes) -> Iterator[list[int]]:
        """Yield the links of each flow, from its source to its destination."""
        upward = routes.tolist()
        parent = self.links["receiver"].tolist()
        back = self.links["back"].tolist()
        for branch in self.flow_branch.tolist():
            tree, node = divmod(branch, len(self.names))
            first_of_tree = branch - node
            path = []
            while (link := upward[first_of_tree + node]) != NONE:
                path.append(link)
                node = parent[link]
            yield [back[link] for link in reversed(path)] if self.trees[tree].outward else path

    def traffic(self, routes: Routes) -> tuple[tuple[Flow, ...], dict[Hop, float]]:
        """Return the flows, each with the sink that its route ends at, and the packets a frame on every hop."""
        flows = []
        loads: dict[Hop, float] = defaultdict(float)
        for flow, packets, path in zip(self.routed.flows, self.packets.tolist(), self.paths(routes), strict=True):
            _, sink = self.ends[path[-1]]
            flows.append(flow if sink == flow.destination else replace(flow, destination=sink))
            for link in reversed(path):
                loads[Hop(*self.ends[link], sink)] += packets
        return tuple(flows), dict(loads)

    def _branch(self, tree: int, node: str) -> int:
        return tree * len(self.names) + self.number[node]
