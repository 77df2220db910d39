"""Topologies, routes, reservations and imported schedules."""

import math
import re
import statistics
from itertools import combinations

import networkx as nx
import pytest

import simulator
from simulator import FitError, InputError
from simulator.frames.links import directed_delivery
from simulator.network.build import build_network
from simulator.network.inputs.generators import generate
from simulator.network.planning import fitting
from tests.support import line


def transfers(scenario, graph=None):
    return sorted(build_network(scenario, graph).frame.transfers)


def test_each_flow_rounds_up_and_a_links_total_is_cut_to_the_slot():
    traffic = [{"from": [0, 1], "to": 2, "rate": "1000.1 kbit/s", "headroom": "20%"}]  # 1,200.12 bytes a frame
    sizes = [(sender, size) for sender, _, _, size in transfers(line(traffic=traffic))]
    assert sizes == [("0", 201), ("0", 1000), ("1", 402), ("1", 1000), ("1", 1000)]


def test_an_exact_reservation_is_not_rounded_up_by_floating_point():
    scenario = line(2, slots=100, flow={"rate": "150 kbit/s", "headroom": "20%"}, topology__rate="1 Gbit/s")
    assert transfers(scenario) == [("0", "1", "1", 2250)]


@pytest.mark.parametrize(
    ("generator", "nodes", "links"),
    [
        ({"kind": "line", "nodes": 5}, 5, 4),
        ({"kind": "ring", "nodes": 5}, 5, 5),
        ({"kind": "star", "nodes": 5}, 5, 4),
        ({"kind": "tree", "branching": 2, "depth": 3}, 15, 14),
        ({"kind": "grid", "rows": 2, "columns": 3}, 6, 7),
        ({"kind": "random_geometric", "nodes": 6, "radius": 2}, 6, 15),
        ({"kind": "barabasi_albert", "nodes": 10, "attach": 2}, 10, 16),
    ],
)
def test_generators(generator, nodes, links):
    graph = build_network(line(2, topology__generator=generator, flow={"rate": "1 Mbit/s"})).frame.graph
    assert (set(graph), graph.number_of_edges()) == (set(map(str, range(nodes))), links)


def test_routes_are_shortest_and_lead_to_the_nearest_gateway():
    graph = nx.relabel_nodes(nx.connected_watts_strogatz_graph(40, 4, 0.2, seed=1), str)
    network = build_network(line(slots=200, flow={"from": "all", "to": [3, 30], "rate": "8 kbit/s"}), graph)
    next_hop = {(t.sender, t.destination): t.receiver for t in network.frame.transfers}
    assert len(network.flows) == 38
    for flow in network.flows:
        node, hops = flow.source, 0
        while node != flow.destination:
            node, hops = next_hop[node, flow.destination], hops + 1
        assert hops == min(nx.shortest_path_length(graph, flow.source, gateway) for gateway in ("3", "30"))


def test_of_two_equally_short_routes_the_more_reliable_wins():
    links = [[0, "poor", "8 Mbit/s", "50%"], ["poor", 2], [0, "good"], ["good", 2]]
    scenario = line(topology={"links": links, "rate": "8 Mbit/s"})
    assert {transfer.sender for transfer in transfers(scenario)} == {"0", "good"}


def test_link_rates_come_from_overrides_then_links_then_tiers():
    graph = nx.path_graph(5)
    nx.set_node_attributes(graph, dict(enumerate([(0, 0), (1, 0), (9, 0), (10, 0), (11, 0)])), "pos")
    graph.add_edges_from([(2, 3), (3, 4)], rate="30 Mbit/s")
    topology = {"rate": [{"up_to": 5, "rate": "20 Mbit/s"}, "10 Mbit/s"], "overrides": [[4, 3, "40 Mbit/s"]]}
    built = build_network(line(5, topology=topology), graph).frame.graph
    assert [rate for *_, rate in built.edges(data="rate_bps")] == [20e6, 10e6, 30e6, 40e6]


def test_load_fills_that_share_of_the_bottleneck():
    network = build_network(line(slots=100, flow={"rate": None, "load": "80%"}))
    assert len(network.frame.transfers) == 80
    assert float(network.flows[0].rate_bps) == pytest.approx(3.2e6, rel=0.01)


def test_a_matrix_keeps_its_proportions_and_can_be_mirrored(tmp_path):
    (matrix := tmp_path / "matrix.csv").write_text("source,destination,demand\n0,2,300\n1,2,100\n")

    def rates(**entry):
        flows = build_network(line(slots=50, traffic=[{"matrix": matrix} | entry])).flows
        return {(flow.source, flow.destination): flow.rate_bps for flow in flows}

    assert rates(unit="1 kbit/s") == {("0", "2"): 300_000, ("1", "2"): 100_000}
    scaled = rates(load="50%", symmetric=True)
    assert scaled["0", "2"] == scaled["2", "0"] == 3 * scaled["2", "1"]
    with pytest.raises(InputError, match=r"no unit.*load: 80%"):
        rates()


def test_the_rate_that_a_misfit_offers_does_fit():
    with pytest.raises(FitError, match='"1" is the bottleneck, with 12 transfers') as failure:
        build_network(line(flow={"rate": "6 Mbit/s"}))
    rate = re.search(r"([\d.]+) Mbit/s a flow", str(failure.value))[1]
    assert 3.9 < float(rate) <= 4
    assert "frame.slots" not in str(failure.value)
    assert len(transfers(line(flow={"rate": f"{rate} Mbit/s"}))) == 8


def test_the_slots_that_a_misfit_offers_do_fit():
    scenario = line(6, flow={"from": "all", "to": "all", "rate": "1 kbit/s"})
    with pytest.raises(FitError) as failure:
        build_network(scenario)
    slots = int(re.search(r"set frame.slots to (\d+)", str(failure.value))[1])
    assert max(build_network(scenario.with_overrides({"frame.slots": slots})).frame.slot_of) < slots


def test_a_flow_without_a_route_offers_the_destinations_component():
    scenario = line(topology={"links": [[0, 2], ["x", "y"]], "rate": "8 Mbit/s"}, flow={"from": "all"})
    with pytest.raises(InputError, match=r'no route from "x" to "2".*topology\.component: destination'):
        simulator.run(scenario)
    result = simulator.run(scenario.with_overrides({"topology.component": "destination"}))
    assert result.nodes["node"].tolist() == ["0", "2"]
    assert any("2 of 4 nodes" in note and "x, y" in note for note in result.notes)


def imported(tmp_path, rows, **overrides):
    (schedule := tmp_path / "frame.csv").write_text("slot,sender,receiver,destination,bytes\n" + rows)
    return line(4, **{"frame__schedule": schedule, "traffic": None} | overrides)


def test_an_imported_schedule_is_kept_and_saturated(tmp_path):
    result = simulator.run(imported(tmp_path, "1,0,1,2,700\n3,1,2,2,1000\n", run={"frames": 10}))
    assert result.schedules["identity"].to_numpy().tolist() == [[1, "0", "1", "2", 700], [3, "1", "2", "2", 1000]]
    assert result.flows["delivered_bytes"].tolist() == [7000, 3000]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,0,1,2,10\n0,1,2,2,10\n", r"frame\.csv:3.*slot 0"),
        ("0,0,1,2,20\n1,1,2,2,10\n", r"frame\.csv:\d.*receives"),
        ("0,0,1,3,10\n1,1,0,3,10\n", r"frame\.csv:\d.*loop"),
        ("8,0,1,1,10\n", r"frame\.csv:2.*8"),
        ("0,0,2,2,10\n", r"frame\.csv:2.*link"),
        ("0,0,1,1,1001\n", r"frame\.csv:2.*1,001 bytes do not fit"),
    ],
)
def test_a_bad_schedule_names_its_line(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        build_network(imported(tmp_path, rows))


def test_traffic_must_have_room_in_an_imported_schedule(tmp_path):
    def run(source):
        return simulator.run(
            imported(tmp_path, "0,0,1,1,10\n", traffic=[{"from": source, "to": 1, "rate": "1 Mbit/s"}])
        )

    assert 'less room than the traffic offers from "0" to "1"' in run(0).warnings[0]
    with pytest.raises(InputError, match='no transfer from "2" towards "1"'):
        run(2)


def test_a_saturated_source_on_an_imported_schedule_counts_against_the_limit_on_messages(tmp_path):
    traffic = [{"from": 0, "to": 1, "arrivals": "saturated", "size": 50}]
    with pytest.raises(InputError, match=r"20,000,000 messages a frame.*smaller transfers"):
        build_network(imported(tmp_path, "0,0,1,1,1000000000\n", traffic=traffic, topology__rate=None))


def test_a_remedy_too_large_to_try_out_is_given_as_a_bound(monkeypatch):
    scenario = line(9, slots=20, flow={"from": "all", "to": "all", "rate": "1 kbit/s"}, frame__interference="two_hop")

    def offered():
        with pytest.raises(FitError) as failure:
            build_network(scenario)
        return re.search(r"set frame.slots to (\d+)( or more)?", str(failure.value)).groups()

    exact = offered()
    monkeypatch.setattr(fitting, "MOST_PLACED_FOR_A_REMEDY", 10)
    bound = offered()
    assert (exact[1], bound[1]) == (None, " or more")
    assert 20 < int(bound[0]) <= int(exact[0])


@pytest.mark.parametrize(
    "generator",
    [
        {"kind": "grid", "rows": 100_000, "columns": 100_000},
        {"kind": "tree", "branching": 1000, "depth": 1000},
        {"kind": "random_geometric", "nodes": 100_000, "radius": 1},
        {"kind": "radio_field", "nodes": 10_000, "radius": 1},
        {"kind": "barabasi_albert", "nodes": 100_000, "attach": 50_000},
    ],
    ids=lambda generator: generator["kind"],
)
def test_a_generator_refuses_too_large_a_topology_before_building_it(generator):
    with pytest.raises(InputError, match=r"topology\.generator: .* over the limit.*lower"):
        build_network(line(topology__generator=generator))


def test_a_radio_fields_links_deliver_about_half_at_its_radius_and_differ_by_direction():
    spec = line(topology__generator={"kind": "radio_field", "nodes": 300, "radius": 0.1}).spec.topology.generator
    graph = generate(spec, 1).graph
    places = nx.get_node_attributes(graph, "pos")
    pairs = [(a, b) for a, b in combinations(graph, 2) if 0.09 < math.dist(places[a], places[b]) < 0.11]
    deliveries = [directed_delivery(graph, a, b) if graph.has_edge(a, b) else 0 for a, b in pairs]
    assert statistics.median(deliveries) == pytest.approx(0.5, abs=0.06)
    assert all(
        link["delivery"] == min(directed_delivery(graph, a, b), directed_delivery(graph, b, a))
        for a, b, link in graph.edges(data=True)
    )
    assert nx.utils.graphs_equal(graph, generate(spec, 1).graph)


@pytest.mark.parametrize("name", ["Hill", "Hill "])
def test_a_label_with_blanks_matches_with_or_without_them(tmp_path, name):
    (gml := tmp_path / "net.gml").write_text(
        'graph [ node [ id 0 label "Hill " ] node [ id 1 label "Vale" ] edge [ source 0 target 1 ] ]'
    )
    topology = {"file": gml, "overrides": [["Vale", name, "8 Mbit/s"]]}
    faults, buffer = {"outages": [{"link": [name, "Vale"]}]}, {"capacity": {name: 5}}
    network = build_network(line(topology=topology, flow={"from": "Vale", "to": name}, faults=faults, buffer=buffer))
    assert (network.flows[0].destination, network.faults.capacity_bytes) == ("Hill", {"Hill": 5})
    assert network.faults.outages[0].nodes == {"Hill", "Vale"}
