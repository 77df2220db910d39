"""Routing by hops and by expected tries, against networkx and against a search from each destination."""

import random
from fractions import Fraction
from itertools import pairwise

import networkx as nx
import pytest

from simulator import InputError
from simulator.network.build import build_network
from simulator.network.model import Flow
from simulator.network.planning import routes
from simulator.network.planning.routes import destination_trees, shortest_tree
from tests.support import line


def lossy_graph(seed, deliveries):
    rng = random.Random(seed)
    graph = nx.grid_2d_graph(5, 6) if seed % 2 else nx.connected_watts_strogatz_graph(30, 4, 0.3, seed=seed)
    links = [(str(a), str(b), {"delivery": rng.choice(deliveries)}) for a, b in graph.edges]
    rng.shuffle(links)
    return nx.Graph(links)


def route(tree, node):
    return [node, *route(tree, tree[node])] if node in tree else [node]


@pytest.mark.parametrize(("routing", "power"), [("hops", 0), ("etx", 1), ("etx2", 2)])
@pytest.mark.parametrize("seed", range(4))
def test_routes_cost_what_networkx_finds(routing, power, seed):
    graph = lossy_graph(seed, [0, 0.3, 0.55, 0.8, 0.95, 1])

    def cost(a, b, link):
        return link["delivery"] ** -power if link["delivery"] else None

    roots = list(graph)[:2]
    tree = shortest_tree(graph, roots, graph, routing)
    costs = {node: sum(cost(a, b, graph[a][b]) for a, b in pairwise(route(tree, node))) for node in [*tree, *roots]}
    assert costs == pytest.approx(nx.multi_source_dijkstra_path_length(graph, roots, weight=cost))


@pytest.mark.parametrize("routing", ["hops", "etx", "etx2"])
@pytest.mark.parametrize("deliveries", [[1], [0.9, 0.9, 0.9, 0], [1, 0.5, 0.25], [0.9, 0.8, 0.72, 0]], ids=str)
def test_many_destinations_get_the_routes_and_order_that_each_would_alone(routing, deliveries):
    for seed in range(6):
        graph = lossy_graph(seed, deliveries)
        sources = list(graph)[: 1 + seed % 3]
        flows = [Flow(a, b, Fraction(1)) for a in sources for b in graph if a != b]
        for destination, tree in destination_trees(graph, flows, routing).items():
            whole = shortest_tree(graph, [destination], graph, routing)
            used = {node for source in sources for node in route(whole, source)}
            assert list(tree.items()) == [hop for hop in whole.items() if hop[0] in used]


@pytest.mark.parametrize("routing", ["hops", "etx2"])
def test_a_downlink_looks_at_each_link_a_few_times_only(routing):
    looks = 0

    class Counted(dict):
        def __getitem__(self, key):
            nonlocal looks
            looks += 1
            return super().__getitem__(key)

    class CountedGraph(nx.Graph):
        edge_attr_dict_factory = Counted

    star = CountedGraph(("hub", str(leaf), {"delivery": 1.0}) for leaf in range(500))
    trees = destination_trees(star, [Flow("0", str(leaf), Fraction(1)) for leaf in range(1, 500)], routing)
    assert trees["499"] == {"hub": "499", "0": "hub"}
    assert looks < 40 * 500


def test_too_many_hops_are_refused_while_routing(monkeypatch):
    monkeypatch.setattr(routes, "MAX_TRANSFERS", 100)
    with pytest.raises(InputError, match=r"traffic: 105 or more hops.*fewer destinations"):
        build_network(line(50, flow={"to": "all"}))


@pytest.mark.parametrize("packet", [None, 100])
@pytest.mark.parametrize(("routing", "senders"), [("hops", "0"), ("etx", "0"), ("etx2", "01")])
def test_only_squared_etx_leaves_a_link_of_60_percent_for_two_of_95(routing, senders, packet):
    links = [[0, 1, None, "95%"], [1, 2, None, "95%"], [0, 2, None, "60%"]]  # 1.67 < 2.11 tries, but 2.78 > 2.22
    topology = {"links": links, "rate": "8 Mbit/s"}
    scenario = line(slots=50, flow={"rate": "8 kbit/s"}, topology=topology, routing=routing, frame__packet=packet)
    assert {transfer.sender for transfer in build_network(scenario).frame.transfers} == set(senders)


def test_the_nearest_sink_goes_by_routing():
    topology = {"links": [["s", "near", None, "30%"], ["s", "r"], ["r", "far"]], "rate": "8 Mbit/s"}
    scenario = line(topology=topology, flow={"from": "s", "to": ["near", "far"]})
    sinks = [build_network(scenario.with_overrides({"routing": r})).flows[0].destination for r in ("hops", "etx")]
    assert sinks == ["near", "far"]
