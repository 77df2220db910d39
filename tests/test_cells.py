"""The packet model's network: loads, cells, channels, and schedules that are saved and imported."""

import json
from collections import Counter

import networkx as nx
import numpy as np
import pytest

import simulator
from simulator import FitError, InputError, load_scenario
from simulator.frames.check import check_frame
from simulator.frames.model import Hop
from simulator.network.build import build_network, route_traffic
from simulator.network.planning.cells import hop_loads, link_totals, packet_frame
from simulator.network.planning.imported import schedule_rows
from tests.support import ROOT


def motes(*traffic, graph=None, **overrides):
    """The line a - b - c - d, with a slotframe of one second."""
    scenario = {
        "topology": {"links": [["a", "b"], ["b", "c"], ["c", "d"]]},
        "frame": {"slots": 20, "slot": "50 ms", "packet": "100 B", "channels": 4},
        "traffic": [{"every": "1 s", "arrivals": "periodic"} | entry for entry in traffic],
        "run": {"frames": 10},
    }
    return load_scenario(scenario, {key.replace("__", "."): value for key, value in overrides.items()})


def cells(scenario, graph=None):
    frame = build_network(scenario, graph).frame
    check_frame(frame)
    return Counter(cell.sender + cell.receiver for cell in frame.transfers)


UP = {"from": "all", "to": "a"}
DOWN = {"from": "a", "to": "all"}


def test_a_link_gets_its_load_with_headroom_over_its_delivery():
    scenario = motes(UP | {"headroom": "20%"}, topology__delivery="80%")
    assert cells(scenario) == {"dc": 2, "cb": 3, "ba": 5}  # 1.5, exactly 3, and 4.5
    assert build_network(scenario).frame.loads == {Hop(*ends, "a"): n for ends, n in (("dc", 1), ("cb", 2), ("ba", 3))}


def test_each_direction_has_its_own_delivery_until_it_is_overridden():
    graph = nx.DiGraph([("a", "b", {"delivery": 0.25}), ("b", "a", {"delivery": 0.5})])
    assert cells(motes(UP, DOWN), graph) == {"ab": 4, "ba": 2}
    assert cells(motes(UP, DOWN, topology__overrides=[["b", "a", None, "40%"]]), graph) == {"ab": 3, "ba": 3}
    assert cells(motes(UP, DOWN, topology__ignore="delivery"), graph) == {"ab": 1, "ba": 1}


def test_destinations_share_a_links_cells():
    frame = build_network(motes(DOWN | {"every": "4 s"})).frame
    assert sorted(frame.transfers) == [("a", "b", "", 100), ("b", "c", "", 100), ("c", "d", "d", 100)]
    assert link_totals(frame.loads) == {("a", "b"): 0.75, ("b", "c"): 0.5, ("c", "d"): 0.25}


@pytest.mark.parametrize(
    "size",
    [
        101,
        {"uniform": [64, 1500]},
        {"choice": [100, 101, 950], "weights": [5, 2, 1]},
        {"pareto": {"shape": 1.2, "min": 95, "max": 2000}},
        {"pareto": {"shape": 1, "min": 100, "max": 101}},
        {"pareto": {"shape": 3, "min": 50, "max": "1 GB"}},
        {"cdf": "0 0.1\n3 0.2\n100 0.4\n101 0.6\n101 0.7\n730 1\n"},
    ],
    ids=str,
)
def test_a_message_takes_the_mean_of_the_packets_of_the_sizes_drawn(tmp_path, size):
    if "cdf" in str(size):
        (tmp_path / "sizes.txt").write_text(size["cdf"])
        size = {"cdf": tmp_path / "sizes.txt"}
    network = build_network(motes({"from": "b", "to": "a", "size": size}))
    drawn = network.flows[0].sizes.quantile((np.arange(10**6) + 0.5) / 10**6)
    assert network.frame.loads["b", "a", "a"] == pytest.approx(np.ceil(drawn / 100).mean(), rel=1e-4)


def test_a_very_long_tail_of_packets_adds_up_to_the_mean_size():
    size = {"pareto": {"shape": 0.7, "min": "1 kB", "max": "1 GB"}}
    sizes = route_traffic(motes(UP | {"size": size}, frame__packet=1)).flows[0].sizes
    assert sizes.mean_packets == pytest.approx(sizes.mean_bytes, rel=1e-9)


def test_a_trace_reserves_for_the_packets_of_its_messages(tmp_path):
    (trace := tmp_path / "trace.csv").write_text("time,bytes\n0,1\n1,101\n2,250\n")
    scenario = motes(traffic=[{"from": "b", "to": "a", "trace": trace}])
    assert build_network(scenario).frame.loads == {("b", "a", "a"): pytest.approx(6 / 2)}


def test_load_fills_that_share_of_the_slots_that_are_not_reserved():
    scenario = motes({"from": "c", "to": "a", "every": None, "load": "50%"}, frame__reserved=[0, 1, 2, 19])
    assert cells(scenario) == {"cb": 4, "ba": 4}
    assert min(build_network(scenario).frame.slot_of) == 3


def test_a_tree_fits_whenever_its_busiest_node_does():
    graph = nx.relabel_nodes(nx.random_labeled_tree(12, seed=3), {0: "a"})
    roomy = build_network(motes(UP, DOWN, frame__slots=200, frame__slot="5 ms", frame__channels=16), graph).frame
    busiest = max(Counter(node for cell in roomy.transfers for node in cell[:2]).values())
    assert max(roomy.slot_of) + 1 == busiest


def test_too_few_channels_are_named_and_the_remedy_fits():
    scenario = motes(UP, frame={"slots": 5, "slot": "200 ms", "packet": 100})
    with pytest.raises(FitError, match=r"its cells need 6.*set frame\.channels to 2"):
        build_network(scenario)
    assert cells(scenario.with_overrides({"frame.channels": 2})).total() == 6


def test_cells_that_poor_links_need_point_to_routing():
    links = [["a", "b"], ["b", "c"], ["a", "c", None, "2%"]]
    with pytest.raises(FitError, match=r"with 5\d cells a frame.*routing: etx2"):
        build_network(motes(UP, topology__links=links))


def test_routes_and_flows_exist_and_take_other_cells_where_the_scenarios_do_not_fit():
    scenario = motes(UP | {"headroom": "900%"})
    with pytest.raises(FitError, match='"b" is the bottleneck, with 50 cells'):
        build_network(scenario)
    routed = route_traffic(scenario)
    loads = hop_loads(routed.flows, routed.trees, routed.frame_s)
    check_frame(packet_frame(routed.blank, loads, {("d", "c"): 1, ("c", "b"): 10, ("b", "a"): 10}))
    with pytest.raises(FitError, match='"b" is the bottleneck, with 21'):
        packet_frame(routed.blank, loads, {("d", "c"): 1, ("c", "b"): 11, ("b", "a"): 10})


@pytest.mark.parametrize("packet", ["100 B", None])
def test_a_saved_schedule_runs_again_unchanged_whatever_the_routing(tmp_path, packet):
    traffic = [{"from": "all", "to": [0, 7], "every": "5 s"}, {"from": 0, "to": "all", "every": "20 s"}]
    changes = {"traffic": traffic, "run": {"frames": 20}, "buffer": None, "faults": None, "frame.packet": packet}
    changes |= {"topology.rate": "250 kbit/s", "frame.interference": "two_hop", "traffic.size": 100}
    scenario = load_scenario(ROOT / "scenarios" / "tsch-site.yaml", changes)
    first = simulator.run(scenario, policies=["random"])
    first.save(tmp_path, plots=None)
    assert ("destinations" in first.schedules["random"]) == bool(packet)
    assert first.schedules["random"]["channel"].max() > 0
    again = scenario.with_overrides({"frame.schedule": tmp_path / "schedule-random.csv"})
    second = simulator.run(again, policies=["identity"])
    assert second.schedules["identity"].equals(first.schedules["random"])
    assert second.flows.drop(columns="policy").equals(first.flows.drop(columns="policy"))
    by_hops = build_network(again.with_overrides({"routing": "hops"})).frame
    assert schedule_rows(by_hops) == schedule_rows(build_network(again).frame)


def imported(tmp_path, text, *traffic, **overrides):
    (schedule := tmp_path / "cells.csv").write_text(text)
    return build_network(motes(*traffic, frame__schedule=schedule, **overrides))


RING = [["a", "b"], ["b", "c"], ["c", "d"], ["d", "a"]]


def test_open_routes_go_over_the_schedules_links_and_channels_are_assigned(tmp_path):
    frame = imported(tmp_path, "slot,sender,receiver\n0,d,c\n1,c,b\n0,b,a\n", UP, topology__links=RING).frame
    assert frame.loads == {("d", "c", "a"): 1, ("c", "b", "a"): 2, ("b", "a", "a"): 3}
    assert frame.channel_of[0] != frame.channel_of[2]


def test_a_stated_route_wins_over_a_shorter_link_of_the_schedule(tmp_path):
    text = "slot,sender,receiver,destination\n0,d,c,a\n1,c,b,\n2,b,a,\n3,d,a,b\n4,a,b,b\n"
    frame = imported(tmp_path, text, {"from": "d", "to": "a"}, topology__links=RING).frame
    assert {hop for hop, load in frame.loads.items() if load > 0.5} == {(*link, "a") for link in ("dc", "cb", "ba")}
    assert len(frame.transfers) == 5


@pytest.mark.parametrize("packet", [100, None])
def test_a_source_goes_to_the_sink_that_the_schedule_leads_to(tmp_path, packet):
    text = "slot,sender,receiver,destination,bytes\n0,b,c,d,100\n1,c,d,d,100\n"
    assert imported(tmp_path, text, {"from": "b", "to": ["a", "d"]}, frame__packet=packet).flows[0].destination == "d"


def test_without_traffic_each_node_with_cells_to_spare_is_saturated(tmp_path):
    network = imported(tmp_path, "slot,sender,receiver,destination\n0,d,c,a\n1,c,b,a\n2,b,a,a\n3,b,a,a\n")
    assert [(flow.source, flow.rate_bps, flow.arrivals) for flow in network.flows] == [
        ("b", 800, "saturated"),
        ("d", 800, "saturated"),
    ]
    assert network.warnings == ()


def test_names_of_any_kind_survive_the_list_of_destinations(tmp_path):
    names = ["=hub", "x,y", 'say "hi"', "007", "Zürich"]
    scenario = motes({"from": names[0], "to": "all"}, topology__links=list(nx.utils.pairwise(names)))
    result = simulator.run(scenario, policies=["identity"])
    result.save(tmp_path, plots=None)
    assert json.loads(result.schedules["identity"].query("sender == '=hub'")["destinations"].iloc[0]) == sorted(
        names[1:]
    )
    again = build_network(scenario.with_overrides({"frame.schedule": tmp_path / "schedule-identity.csv"}))
    assert again.frame.loads == build_network(scenario).frame.loads


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,b,a,a,100,0\n1,d,c,c,100,0\n", r"cells\.csv:\d.*slot 1.*channel"),
        ("1,b,a,a,100,4\n", r"cells\.csv:2.*channel"),
        ("0,b,a,a,100,0\n", r"cells\.csv:2.*reserved"),
        ("1,b,a,a,90,0\n", r"cells\.csv:2: the cell has 90 bytes.*frame\.packet"),
        ("1,b,a,a,100,0\n2,b,c,a,100,0\n", r"cells\.csv:3.*keep one next hop"),
        ("1,b,a,a,100,0\n2,d,c,a,100,0\n", r'cells\.csv:3.*never reach "a"'),
        ("1,b,a,a,100,0\n2,d,c,a,100,0\n3,c,d,a,100,0\n", r"cells\.csv:3.*loop"),
        ("1,b,a,e,100,0\n", r'cells\.csv:2: there is no node "e"'),
        ("1,b,d,d,100,0\n", r"cells\.csv:2: there is no link"),
        ("1,b,a,,100,0,a b\n", r"cells\.csv:2.*JSON list"),
        ("1,a,b,b,100,0\n", r'traffic\[0\]: the schedule has no transfer from "b" towards "a"'),
    ],
)
def test_a_bad_packet_schedule_names_its_line(tmp_path, rows, message):
    header = "slot,sender,receiver,destination,bytes,channel,destinations\n"
    with pytest.raises(InputError, match=message):
        imported(tmp_path, header + rows, {"from": "b", "to": "a"}, frame__reserved=0)


def test_cells_without_bytes_need_the_packet_model(tmp_path):
    with pytest.raises(InputError, match=r"cells\.csv:2.*set frame\.packet"):
        imported(tmp_path, "slot,sender,receiver,destination\n0,b,a,a\n", UP, frame__packet=None)


@pytest.fixture
def trace(tmp_path):
    header = {"channels": [11, 12, 13], "node_count": 3, "start_date": "2020-01-01T00:00:00"}
    lines = [
        json.dumps(header | {"stop_date": "2020-01-01T00:01:00"}),
        "datetime,src,dst,channel,mean_rssi,pdr,tx_count",
    ]
    lines += [f"2020-01-01T00:0{t}:00,{a},{b},,-70,0.9,100" for t in (0, 1) for a, b in ("01", "10", "12", "21")]
    (path := tmp_path / "site.k7").write_text("\n".join(lines) + "\n")
    return motes({"from": 2, "to": 0}, topology={"file": path}, faults__replay=True, frame__channels=3)


def test_replay_leaves_out_the_links_that_the_scenario_overrides(trace):
    replay = build_network(trace.with_overrides({"topology.overrides": [[2, 1, None, "50%"]]})).faults.replay
    assert {key[:2] for key in replay.steps} == {("0", "1"), ("1", "0")}
    assert build_network(trace.with_overrides({"faults.replay": False})).faults.replay is None


def test_replay_needs_a_trace_with_channels_enough_and_a_coprime_slotframe(trace):
    with pytest.raises(InputError, match=r"faults\.replay: the topology is no K7 trace"):
        build_network(motes(UP, faults__replay=True))
    with pytest.raises(InputError, match=r"frame\.channels: 4 channel offsets would collide.*3 or fewer"):
        build_network(trace.with_overrides({"frame.channels": 4}))
    assert build_network(trace).warnings == ()
    assert "only 1 of the trace's 3 channels" in build_network(trace.with_overrides({"frame.slots": 21})).warnings[0]
