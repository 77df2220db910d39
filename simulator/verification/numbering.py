"""Which node and which flow each number in a log stands for.

The firmware numbers the nodes by their place in the topology, so the same links in another order give other numbers.
The log shows which numbers are neighbours, and in which slots each receives from which. That suggests a numbering, and
the checksum of the schedule, which every line has, confirms it.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import islice, permutations

import networkx as nx
import numpy as np

from simulator.arrays import Records
from simulator.errors import InputError
from simulator.network.model import Flow
from simulator.output.exporters.contiki_ng.trial import plan_checksum, plan_number
from simulator.output.exporters.deployment import Deployment
from simulator.readers.mote_log import NOBODY

_MOST_NUMBERINGS = 100  # the checksum has 16 bits, so one of so many wrong numberings passes once in 650 times
_MOST_STEPS_A_NODE = 200
_MOST_PLANS = 5  # of a log that has lines of several firmwares
_SAMPLED_LINES = 200_000
_LEAST_FIT = 0.25

Pair = tuple[int, int]


def own_lines(deployment: Deployment, records: Records) -> Records:
    """Return the lines of the deployment's firmware, with the nodes and flows numbered as the deployment has them."""
    plans = np.bincount(records["plan"], minlength=NOBODY + 1)
    if plans[plan := plan_number(deployment)]:
        return _of_plan(records, plan)
    for plan in np.argsort(-plans, kind="stable")[: min(_MOST_PLANS, np.count_nonzero(plans))].tolist():
        lines = _of_plan(records, plan)
        for numbers in islice(_Matcher(deployment, lines).numberings(), _MOST_NUMBERINGS):
            flows = _flow_order(deployment, numbers)
            if plan_checksum(deployment.frame, numbers, [deployment.network.flows[index] for index in flows]) == plan:
                _renumber(lines, deployment, numbers, flows)
                return lines
    raise InputError(
        "this log is of firmware with another schedule or other flows; give the scenario that was exported"
    )


def _of_plan(records: Records, plan: int) -> Records:
    is_own = records["plan"] == plan
    return records if is_own.all() else records[is_own]


def _flow_order(deployment: Deployment, numbers: Mapping[str, int]) -> list[int]:
    """Return the places of the flows, in the order that they have in a topology whose nodes have these ``numbers``."""
    flows = deployment.network.flows
    entries = deployment.scenario.spec.traffic
    first_of_source: dict[tuple[int, str], int] = {}
    for index, flow in enumerate(flows):
        first_of_source.setdefault((flow.entry, flow.source), index)

    def rank(flow: Flow) -> tuple[int, ...]:
        if not entries:  # the schedule's own saturated sources
            return ()
        entry = entries[flow.entry]
        if entry.matrix or entry.trace:
            return (flow.entry,)
        follows_topology = entry.sources in ("all", "gateways")
        source = numbers[flow.source] if follows_topology else first_of_source[flow.entry, flow.source]
        return flow.entry, source, numbers[flow.destination]

    return sorted(range(len(flows)), key=lambda index: rank(flows[index]))


def _renumber(lines: Records, deployment: Deployment, numbers: Mapping[str, int], flows: list[int]) -> None:
    new_node = np.arange(NOBODY + 1, dtype=np.uint16)
    for place, node in enumerate(deployment.frame.graph):
        if node in numbers:
            new_node[numbers[node]] = place
    for field in ("printer", "node", "peer"):
        lines[field] = new_node[lines[field]]
    is_status = lines["flow"] == NOBODY  # its sequence number is the relay of an awake plan
    lines["sequence"][is_status] = new_node[lines["sequence"][is_status]]
    new_flow = np.arange(NOBODY + 1, dtype=np.uint16)
    new_flow[: min(len(flows), NOBODY)] = flows[:NOBODY]
    lines["flow"] = new_flow[lines["flow"]]


class _Matcher:
    """Lays the graph of the numbers in a log over that of the schedule's links, outwards from the motes that print."""

    def __init__(self, deployment: Deployment, lines: Records) -> None:
        frame = deployment.frame
        self._slots = frame.slots
        self._node_count = len(frame.graph)
        self._cells: dict[tuple[str, str], set[int]] = defaultdict(set)
        for slot, transfer in zip(frame.slot_of, frame.transfers, strict=True):
            self._cells[transfer.sender, transfer.receiver].add(slot)
        self._scheduled: nx.Graph[str] = nx.Graph(list(self._cells))
        self._destinations = {flow.destination for flow in deployment.network.flows}

        self._printers = np.unique(lines["printer"]).tolist()
        self._logged: nx.Graph[int] = nx.Graph()
        self._logged.add_nodes_from([*self._printers, *np.unique(lines["node"]).tolist()])
        pairs = np.unique(lines["node"].astype(np.uint32) << 16 | lines["peer"]).tolist()
        self._logged.add_edges_from((pair >> 16, pair & NOBODY) for pair in pairs if pair & NOBODY != NOBODY)
        self._arrivals = self._slots_of_arrival(lines[:: 1 + len(lines) // _SAMPLED_LINES])

    def _slots_of_arrival(self, lines: Records) -> dict[Pair, Counter[int]]:
        """Return, by sender and receiver, how many packets arrived in each slot of the slotframe.

        A destination prints a packet as it arrives, and a relay writes its report into one as it arrives.
        """
        packets = lines[lines["flow"] != NOBODY]
        is_by_source = packets["reported"] == packets["created"]
        source_of = dict(packets[is_by_source][["flow", "node"]].tolist())
        seen = Counter[tuple[int, int, int]]()
        for receptions, receiver, time in (
            (packets, "printer", "printed"),
            (packets[~is_by_source], "node", "reported"),
        ):
            slots = receptions[time] % self._slots
            seen.update(zip(receptions["flow"].tolist(), receptions[receiver].tolist(), slots.tolist(), strict=True))
        arrivals: dict[Pair, Counter[int]] = defaultdict(Counter)
        paths_to: dict[int, dict[int, list[int]]] = {}
        for (flow, node, slot), count in seen.items():
            if node not in paths_to:
                paths_to[node] = nx.single_source_shortest_path(self._logged, node)
            path_back = paths_to[node].get(source_of.get(flow, NOBODY), [])
            if len(path_back) > 1:
                arrivals[path_back[1], node][slot] += count
        return arrivals

    def numberings(self) -> Iterator[dict[str, int]]:
        """Yield numbers for all motes, the likeliest first. Motes that the log lacks get the numbers that are left."""
        for nodes in self._matches():
            numbers = {node: number for number, node in nodes.items()}
            unheard = [node for node in self._scheduled if node not in numbers]
            free = [number for number in range(self._node_count) if number not in nodes]
            for chosen in permutations(free, len(unheard)):
                yield numbers | dict(zip(unheard, chosen, strict=True))

    def _matches(self) -> Iterator[dict[int, str]]:
        """Yield a node for each number of the log, by a depth-first search."""
        order: dict[int, None] = {}
        for start in self._logged:  # the motes that print come first
            if start not in order:
                order |= dict.fromkeys(nx.bfs_tree(self._logged, start))
        numbers = list(order)
        nodes: dict[int, str] = {}
        choices = [self._candidates(numbers[0], nodes)]
        for _ in range(_MOST_STEPS_A_NODE * len(numbers)):
            if not choices:
                return
            number = numbers[len(choices) - 1]
            nodes.pop(number, None)
            if not choices[-1]:
                choices.pop()
                continue
            nodes[number] = choices[-1].pop()
            if len(choices) == len(numbers):
                yield dict(nodes)
            else:
                choices.append(self._candidates(numbers[len(choices)], nodes))

    def _candidates(self, number: int, nodes: Mapping[int, str]) -> list[str]:
        """Return the nodes that a number can stand for beside the ``nodes`` that are matched, the best fit last."""
        matched = [peer for peer in self._logged[number] if peer in nodes]
        taken = set(nodes.values())
        fits = {}
        for node in self._scheduled[nodes[matched[0]]] if matched else self._scheduled:
            neighbours = self._scheduled[node]
            has_the_links = len(neighbours) >= len(self._logged[number]) and all(
                nodes[n] in neighbours for n in matched
            )
            has_the_role = number not in self._printers or node in self._destinations
            if node not in taken and has_the_links and has_the_role:
                fits[node] = self._fit(number, node, {peer: nodes[peer] for peer in matched})
        return sorted((node for node in fits if fits[node] >= _LEAST_FIT), key=fits.__getitem__)

    def _fit(self, number: int, node: str, neighbours: Mapping[int, str]) -> float:
        """Return the share of the arrivals on a number's links that fall in the node's cells, or 1 if there are none.

        A tick of a mote's clock is nearly as long as a slot, so an arrival in a slot beside a cell counts half.
        """
        hits = 0.0
        total = 0
        for peer, neighbour in neighbours.items():
            for pair, link in (((number, peer), (node, neighbour)), ((peer, number), (neighbour, node))):
                cells = self._cells.get(link, set())
                weights = {(slot + step) % self._slots: 0.5 for slot in cells for step in (-1, 1)}
                weights |= dict.fromkeys(cells, 1.0)
                for slot, count in self._arrivals.get(pair, Counter()).items():
                    total += count
                    hits += count * weights.get(slot, 0)
        return hits / total if total else 1.0
