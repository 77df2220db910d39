"""Routes: one tree of next hops for each destination."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count, islice
from typing import Any

import networkx as nx

from simulator.limits import MAX_TRANSFERS, check_limit
from simulator.network.links import LEAST_DELIVERY
from simulator.network.model import Flow
from simulator.scenario.schema import Routing

Tree = dict[str, str]
"""Each node's next hop. A node comes after its next hop."""

Adjacency = Mapping[str, Mapping[str, Mapping[str, Any]]]
"""For each node, the neighbours that can send to it, with the attributes of the link."""

EXPONENTS = {"etx": 1, "etx2": 2}
SAME_COST = 1e-9  # the relative error allowed between two sums of the same costs
FAN_OUT = 8  # one search from a source repays when it stands in for this many from destinations


def shortest_tree(
    graph: nx.Graph[str], roots: Iterable[str], sources: Iterable[str], routing: Routing = "hops"
) -> Tree:
    """The shortest route from every reachable source to its nearest root.

    Under ``hops``, the most likely to deliver wins among equally short routes. Under ``etx`` a link costs the tries
    that it takes, ``1 / delivery``, and under ``etx2`` their square. Ties go to the first in the topology's order, and
    a link that never delivers is no route. A link's ``round_trip``, if it has one, stands for its delivery.
    """
    return tree_over(dict(graph.adjacency()), roots, sources, routing)


def tree_over(adjacency: Adjacency, roots: Iterable[str], sources: Iterable[str], routing: Routing) -> Tree:
    """`shortest_tree` over links that may go one way only."""
    wanted = set(sources)
    return pruned(_search(adjacency, roots, wanted, routing), wanted)


def pruned(tree: Tree, sources: Iterable[str]) -> Tree:
    """The part of a tree that the sources use."""
    used = set(sources)
    for node, next_hop in reversed(tree.items()):
        if node in used:
            used.add(next_hop)
    return tree if used >= tree.keys() else {node: next_hop for node, next_hop in tree.items() if node in used}


def roots_of(tree: Tree) -> dict[str, str]:
    """The root at which each node's route ends."""
    root_of: dict[str, str] = {}
    for node, next_hop in tree.items():
        root_of[node] = root_of.get(next_hop, next_hop)
    return root_of


def nearest_roots(
    graph: nx.Graph[str], roots: Iterable[str], sources: Iterable[str], routing: Routing = "hops"
) -> dict[str, str]:
    """The nearest root of each source that reaches one."""
    return roots_of(shortest_tree(graph, roots, sources, routing))


def sources_by_destination(flows: Iterable[Flow]) -> dict[str, list[str]]:
    sources: dict[str, list[str]] = defaultdict(list)
    for flow in flows:
        sources[flow.destination].append(flow.source)
    return sources


def destination_trees(graph: nx.Graph[str], flows: Iterable[Flow], routing: Routing = "hops") -> dict[str, Tree]:
    """The `shortest_tree` of each destination, cut down to the routes in use."""
    sources = sources_by_destination(flows)
    trees: dict[str, Tree] = {destination: {} for destination in sources}
    hops = 0
    for destination, adjacency in _search_spaces(dict(graph.adjacency()), sources, routing):
        trees[destination] = tree_over(adjacency, [destination], sources[destination], routing)
        hops += len(trees[destination])
        check_limit(hops, MAX_TRANSFERS, "or more hops on the routes", "send to fewer destinations")
    return trees


def _search(adjacency: Adjacency, roots: Iterable[str], wanted: set[str], routing: Routing) -> Tree:
    """A tree that grows from the roots until it holds the wanted nodes, or can grow no further."""
    if routing == "hops":
        return _fewest_hops(adjacency, roots, wanted)
    return _least_cost(adjacency, roots, wanted, routing)


def _fewest_hops(adjacency: Adjacency, roots: Iterable[str], wanted: set[str]) -> Tree:
    """Breadth first. ``layer`` has each node's chance of getting through to a root."""
    layer = dict.fromkeys(roots, 1.0)
    seen = set(layer)
    missing = wanted - seen
    tree: Tree = {}
    while layer and missing:
        reach = _links_to_last(adjacency, layer, *missing) if len(missing) == 1 else None
        following: dict[str, float] = {}
        for node, chance in layer.items():
            for neighbour, link in (reach or adjacency)[node].items():
                if neighbour not in seen:
                    through = max(chance * _success(link), 1e-300) if link["delivery"] else 0.0
                    if through > following.get(neighbour, 0.0):
                        following[neighbour], tree[neighbour] = through, node
        seen.update(following)
        missing.difference_update(following)
        layer = following
    return tree


def _links_to_last(adjacency: Adjacency, layer: Iterable[str], last: str) -> Adjacency | None:
    """If ``layer`` reaches the last node that is wanted, only those links: a hub's other leaves do not matter."""
    links = {node: {last: link} for node in layer if (link := adjacency[node].get(last)) and link["delivery"]}
    return defaultdict(dict, links) if links else None


def _least_cost(adjacency: Adjacency, roots: Iterable[str], wanted: set[str], routing: Routing) -> Tree:
    """Dijkstra's algorithm. Of equal costs, the first found wins."""
    found = count()
    best = dict.fromkeys(roots, 0.0)
    heap = [(0.0, next(found), root, root) for root in best]
    missing = wanted - best.keys()
    tree: Tree = {}
    while heap and missing:
        cost, _, node, next_hop = heapq.heappop(heap)
        if cost > best[node]:
            continue
        if node != next_hop:
            tree[node] = next_hop
            missing.discard(node)
        for neighbour, link in adjacency[node].items():
            if link["delivery"] and (through := cost + _cost(link, routing)) < best.get(neighbour, math.inf):
                best[neighbour] = through
                heapq.heappush(heap, (through, next(found), neighbour, node))
    return tree


def _success(link: Mapping[str, Any]) -> float:
    success: float = link.get("round_trip", link["delivery"])
    return success


def _cost(link: Mapping[str, Any], routing: Routing) -> float:
    return 1.0 if routing == "hops" else float(max(_success(link), LEAST_DELIVERY) ** -EXPONENTS[routing])


def _search_spaces(
    adjacency: Adjacency, sources: Mapping[str, Sequence[str]], routing: Routing
) -> Iterator[tuple[str, Adjacency]]:
    """Each destination, with the links among which to look for its routes.

    A search of the whole graph from each of many destinations would take quadratic time. Where a destination has few
    sources, and they send to many others too, one search from each source shows which links lie on a shortest route.
    A search over only those, in the same order, finds the same tree.
    """
    fan_out: dict[str, int] = defaultdict(int)
    for names in sources.values():
        for source in names:
            fan_out[source] += 1
    guided: dict[str, list[str]] = defaultdict(list)
    waiting: dict[str, int] = {}
    for destination, names in sources.items():
        if all(fan_out[source] >= FAN_OUT * len(names) for source in names):
            waiting[destination] = len(names)
            for source in names:
                guided[source].append(destination)
        else:
            yield destination, adjacency
    if not guided:
        return
    alike = len({_success(link) for links in adjacency.values() for link in links.values()} - {0}) == 1
    ranked: dict[str, dict[str, set[tuple[int, str]]]] = defaultdict(lambda: defaultdict(set))
    for source, destinations in guided.items():
        nearer = _Nearer(adjacency, source, set(destinations), routing, alike)
        for destination in destinations:
            for node in nearer.passed_from(destination):
                ranked[destination][node].update(nearer[node])
            waiting[destination] -= 1
            if not waiting[destination]:
                links = {
                    a: {b: adjacency[a][b] for _, b in sorted(ends)} for a, ends in ranked.pop(destination).items()
                }
                yield destination, defaultdict(dict, links)


class _Nearer(dict[str, list[tuple[int, str]]]):
    """For each node, its neighbours on a shortest route from ``source``, each with its rank among all its neighbours.

    If all links deliver ``alike``, ties go by order alone, so only the first such neighbour matters.
    """

    def __init__(self, adjacency: Adjacency, source: str, wanted: set[str], routing: Routing, alike: bool) -> None:
        self._adjacency, self._routing, self._most = adjacency, routing, 1 if alike else None
        self._distance = {source: 0.0}
        for node, next_hop in _search(adjacency, [source], wanted, routing).items():
            self._distance[node] = self._distance[next_hop] + _cost(adjacency[node][next_hop], routing)

    def __missing__(self, node: str) -> list[tuple[int, str]]:
        most = self._distance.get(node, -1.0) * (1 + SAME_COST)
        nearer = (
            (rank, neighbour)
            for rank, (neighbour, link) in enumerate(self._adjacency[node].items())
            if link["delivery"] and self._distance.get(neighbour, math.inf) + _cost(link, self._routing) <= most
        )
        self[node] = list(islice(nearer, self._most))
        return self[node]

    def passed_from(self, destination: str) -> list[str]:
        """The nodes on the shortest routes between the source and ``destination``."""
        nodes, seen = [destination], {destination}
        for node in nodes:
            for _, neighbour in self[node]:
                if neighbour not in seen:
                    seen.add(neighbour)
                    nodes.append(neighbour)
        return nodes
