"""`design` as users meet it. What it claims is checked by running the scenario that it saves, on other seeds."""

import json
import re
from collections import Counter
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import simulator
from simulator.output.report import answer
from tests.support import bufsim, contents, write_scenario
from tests.test_design_model import chain_loss

BUDGET = 4e7
MESH = [[1, 0], [2, 0], [1, 2], [3, 1], [3, 2], [4, 2], [4, 3]]
UP = {"from": "all", "to": 0, "every": "0.5 s", "arrivals": "poisson"}


def motes(*traffic, links=MESH, **overrides):
    scenario = {
        "topology": {"links": links, "delivery": "85%"},
        "frame": {"slots": 25, "slot": "10 ms", "packet": "100 B", "channels": 4, "reserved": [0]},
        "traffic": list(traffic) or [UP],
    }
    return simulator.load_scenario(scenario, {key.replace("__", "."): value for key, value in overrides.items()})


def design(scenario, loss="3%", capacity="4 packets", **arguments):
    return simulator.design(scenario, loss, capacity=capacity, budget=BUDGET, **arguments)


def rerun(result, folder, frames=60_000):
    """The summary of the saved scenario, on a seed and for a length that the design never used."""
    result.save(folder / "design", plots=None)
    scenario = simulator.load_scenario(folder / "design/scenario.yaml", {"seed": 987, "run.frames": frames})
    run = simulator.run(scenario, engine="compiled")
    pd.testing.assert_frame_equal(run.schedules["identity"], result.schedule)
    assert not any("grow" in warning for warning in run.warnings)
    return run.summary.iloc[0]


def test_one_link_gets_the_fewest_cells_that_its_markov_chain_allows():
    scenario = motes({"from": 1, "to": 0, "every": "0.125 s"}, links=[[1, 0]], frame__reserved=[], faults__retries=99)
    row = design(scenario, "1%").design.iloc[0]
    assert chain_loss(2 / 4, 0.85, 4) > 0.01 > 1.2 * chain_loss(2 / 5, 0.85, 4)
    assert (row["cells"], row["status"]) == (5, "confirmed")
    assert row["loss_ratio"] == pytest.approx(chain_loss(2 / 5, 0.85, 4), rel=0.15)
    assert row["loss_ratio"] < row["loss_upper_ratio"] <= 0.01


CASES = {
    "both ways": motes(UP, {"from": 0, "to": "all", "every": "2 s"}),
    "two sinks": motes(UP | {"to": [0, 4]}),
    "a sink that is also one of two": motes(UP | {"to": [0, 4], "every": "1 s"}, UP | {"every": "1 s"}),
    "periodic on perfect links": motes(UP | {"arrivals": "periodic"}, topology__delivery="100%"),
    "lost acknowledgements": motes(faults__acks="lossy"),
    "bursts": motes(UP | {"arrivals": "bursty", "burst": 1.4}),
    "messages of several packets": motes(UP | {"size": {"uniform": [20, 200]}, "every": "1 s"}),
    "one channel": motes(UP | {"every": "0.4 s"}, frame__channels=1),
    "headroom that does not fit": motes(UP | {"headroom": "900%"}),
    "only relayed packets count": motes(buffer={"counts": "relay", "on_full": "hold"}),
}


@pytest.mark.parametrize("case", CASES)
def test_the_saved_scenario_meets_the_target_with_no_more_cells_than_one_headroom(case, tmp_path):
    result = design(CASES[case])
    row, run = result.design.iloc[0], rerun(result, tmp_path)
    assert row["status"] == "confirmed"
    assert run["cells"] == row["cells"] == result.links["cells"].sum() == result.nodes["send_cells"].sum()
    assert pd.isna(row["uniform_cells"]) or row["cells"] <= row["uniform_cells"]
    assert run["loss_ratio"] <= 0.03
    assert run["loss_ratio"] == pytest.approx(row["loss_ratio"], abs=0.004)


def test_a_design_beats_one_headroom_where_links_differ():
    """The baseline is found apart, and is no candidate of the search."""
    field = {"generator": {"kind": "radio_field", "nodes": 20, "radius": 0.35, "seed": 1}, "component": "destination"}
    row = design(motes(UP | {"every": "1 s"}, topology=field, frame__slots=53)).design.iloc[0]
    assert row["cells"] < row["uniform_cells"]


def test_a_source_takes_the_sink_that_costs_fewer_cells_not_the_nearest(tmp_path):
    links = [["a", "r"], ["r", "far"], ["b", "q"], ["q", "near"], ["b", "r", "1 Mbit/s", "80%"]]
    result = design(motes({"from": ["a", "b"], "to": ["far", "near"], "every": "2 s"}, links=links, routing="etx"))
    assert set(result.schedule["destination"]) == {"far"}
    assert (rerun(result, tmp_path)["cells"], result.design["uniform_cells"][0]) == (3, 4)


def test_a_bound_on_latency_buys_cells_and_holds(tmp_path):
    free, bound = design(motes()), design(motes(), latency="0.4 s")
    assert bound.design["cells"][0] > free.design["cells"][0]
    assert bound.design["latency_p99_upper_s"][0] <= 0.4
    assert rerun(bound, tmp_path)["latency_p99_s"] <= 0.4 < rerun(free, tmp_path)["latency_p99_s"]


def test_a_node_with_less_memory_gets_more_cells_and_keeps_its_capacity(tmp_path):
    star = motes(UP | {"every": "0.3 s"}, links=[[1, 0], [2, 0]], buffer__capacity={"2": "2 packets"})
    result = design(star, capacity="9 packets")
    nodes = result.nodes.set_index("node")
    assert nodes["capacity_packets"].to_dict() == {"1": 9, "0": 9, "2": 2}
    assert nodes["cells"]["2"] > nodes["cells"]["1"]
    assert 'closest to overflowing is "2"' in answer(result)
    assert f'busiest radio is "0", with a cell in {len(result.schedule)} of 25 slots' in answer(result)
    assert rerun(result, tmp_path)["loss_ratio"] <= 0.03


def test_a_trace_routes_round_the_link_with_a_bad_spell_whether_or_not_it_is_replayed(tmp_path):
    """Its mean delivery is the better one, but for a fifth of the time it is dead."""
    header = {
        "channels": [11],
        "node_count": 3,
        "start_date": "2024-01-01 00:00:00",
        "stop_date": "2024-01-01 00:08:20",
    }
    rows = [("00:00", 1, 0, 1.0), ("06:40", 1, 0, 0.0), ("00:00", 1, 2, 0.75), ("00:00", 2, 0, 0.75)]
    lines = [
        f"2024-01-01 00:{at},{a},{b},11,-70,{p},100" for at, *ends, p in sorted(rows) for a, b in (ends, ends[::-1])
    ]
    path = tmp_path / "site.k7"
    path.write_text("\n".join([json.dumps(header), "datetime,src,dst,channel,mean_rssi,pdr,tx_count", *lines]) + "\n")
    scenario = motes(topology={"file": str(path)}, frame__channels=1, routing="etx")
    result = design(scenario.with_overrides({"faults.replay": True}))
    pd.testing.assert_frame_equal(design(scenario).schedule, result.schedule)
    assert set(result.schedule.query("sender == '1'")["receiver"]) == {"2"}
    assert result.design["status"][0] == "confirmed"
    assert rerun(result, tmp_path)["loss_ratio"] <= 0.03


def test_a_traffic_trace_gets_one_design_from_both_engines_and_is_found_from_another_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    times = np.random.default_rng(0).exponential(0.2, 300).cumsum()
    Path("trace.csv").write_text("time,size\n" + "".join(f"{time:.3f},90\n" for time in times))
    scenario = motes({"trace": "trace.csv", "from": 3, "to": 0}, topology__delivery="100%", run__frames=300)
    result = design(scenario, capacity="2 packets", engine="compiled")
    pd.testing.assert_frame_equal(design(scenario, capacity="2 packets", engine="simpy").schedule, result.schedule)
    monkeypatch.chdir(tmp_path.parent)
    assert rerun(result, tmp_path, frames=300)["loss_ratio"] == pytest.approx(result.design["loss_ratio"][0])
    assert result.design["loss_upper_ratio"][0] <= 0.03


def test_a_graph_is_saved_with_each_directions_delivery(tmp_path):
    graph = nx.DiGraph()
    for a, b, delivery in [("=a", "NA", 0.7), ("NA", "=a", 0.9), ("NA", "007", 0.95), ("007", "NA", 0.8)]:
        graph.add_edge(a, b, delivery=delivery)
    result = design(motes(UP | {"to": "007"}), graph=graph)
    assert result.links["delivery_ratio"].tolist() == [0.7, 0.95]
    assert rerun(result, tmp_path)["loss_ratio"] == pytest.approx(result.design["loss_ratio"][0], abs=0.004)
    assert answer(simulator.load_result(tmp_path / "design")) == answer(result)


def test_no_route_moves_to_a_link_whose_acknowledgements_would_be_lost():
    graph = nx.DiGraph([(a, b) for link in ("ar", "rs", "as") for a, b in (link, link[::-1])])
    nx.set_edge_attributes(graph, dict.fromkeys(graph.edges, 0.95) | {("s", "a"): 0.1}, "delivery")
    result = design(motes({"from": "a", "to": "s", "every": "1 s"}, routing="etx2"), graph=graph)
    assert sorted(result.schedule["receiver"]) == ["r", "s"]
    assert result.design["status"][0] == "confirmed"


def test_a_warning_tells_of_a_flow_that_pays_for_the_others():
    links = [[1, 0, "1 Mbit/s", "100%"], [2, 0, "1 Mbit/s", "15%"]]
    traffic = UP | {"from": 1, "every": "0.2 s"}, UP | {"from": 2, "every": "5 s"}
    (uneven,) = design(motes(*traffic, links=links, faults__acks="perfect")).warnings
    assert 'the flow from "2" to "0" loses' in uneven


def test_a_scenario_that_is_silent_on_acknowledgements_is_told_what_losing_them_costs(tmp_path, capsys):
    result = design(motes(topology__delivery="75%"))
    (warning,) = result.warnings
    rerun(result, tmp_path, frames=10)
    lossy = simulator.load_scenario(tmp_path / "design/scenario.yaml", {"faults.acks": "lossy", "run.frames": 60_000})
    truth = simulator.run(lossy, engine="compiled").summary["loss_ratio"][0]
    exported = bufsim(capsys, "export", tmp_path / "design/scenario.yaml", "--out", tmp_path / "c")[1]
    for text in (warning, exported):
        assert float(re.search(r"schedule loses ([\d.]+)%", text)[1]) / 100 == pytest.approx(truth, rel=0.1)
        assert text.count("add acks: lossy under faults") == 1
    assert design(motes(topology__delivery="75%", faults__acks="lossy")).warnings == []


def test_a_trace_counts_by_what_it_offers_and_not_by_what_it_reserves(tmp_path):
    """Its link loses 6%, and it reserves as much as the other flow, but it ends after a fiftieth of the run."""
    (path := tmp_path / "short.csv").write_text("time,size\n" + "".join(f"{n / 4},100\n" for n in range(12)))
    traffic = UP | {"from": 1, "every": "0.25 s"}, {"from": 2, "to": 0, "trace": str(path)}
    links = [[1, 0, "1 Mbit/s", "100%"], [2, 0, "1 Mbit/s", "50%"]]
    result = design(motes(*traffic, links=links, faults__retries=3, run__frames=600), "1%", "8 packets")
    assert result.design["status"][0] == "confirmed"


def test_periodic_sources_are_told_how_many_of_their_phases_miss_the_target():
    """The two packets of a period overflow one place if they come between the same two of its 4 n cells."""
    flow = UP | {"from": 1, "every": "1 s", "arrivals": "periodic"}
    scenario = motes(flow, flow, links=[[1, 0]], topology__delivery="100%")
    result = design(scenario, "20%", "1 packet")
    assert result.design["phases_over_target_ratio"][0] == pytest.approx(1 / (4 * len(result.schedule)), rel=0.3)
    assert "of those phases miss the target" in result.warnings[0]


def test_the_relays_whose_failure_cuts_off_most_flows_are_named_and_the_design_is_drawn(tmp_path):
    result = design(motes(links=[[1, 0], [2, 1], [3, 2], [4, 1]]))
    assert result.nodes.set_index("node")["relayed_flows"].to_dict() == {"0": 0, "1": 3, "2": 1, "3": 0, "4": 0}
    assert '3 for "1" and 1 for "2"' in answer(result)
    result.save(tmp_path)
    assert {"routes.png", "slotframe.png"} <= contents(tmp_path).keys()


def test_retries_that_lose_too_much_name_their_link_and_the_nearest_target(tmp_path):
    scenario = motes(links=[[1, 0], [2, 1, "1 Mbit/s", "60%"]], faults__retries=1)
    result = design(scenario, "1%", "7 packets")
    row, floor = result.design.iloc[0], (0.15**2 + 1 - (1 - 0.15**2) * (1 - 0.4**2)) / 2
    assert row["status"] == "impossible"
    assert f"at least {floor:.1%}" in row["message"]
    assert 'link from "2" to "1"' in row["message"]
    assert floor < rerun(result, tmp_path)["loss_ratio"] <= row["nearest_loss_ratio"] < 1.35 * floor


def test_a_message_that_fits_no_queue_leaves_no_schedule(tmp_path):
    result = design(motes(UP | {"size": 500, "every": "3 s"}))
    assert result.design["status"][0] == "impossible"
    assert "is too small: it holds 4 packets, and a message has up to 5" in answer(result)
    result.save(tmp_path)
    assert not (tmp_path / "scenario.yaml").exists()
    assert answer(simulator.load_result(tmp_path)) == answer(result)


def test_a_full_slotframe_is_named_but_not_called_impossible():
    result = design(motes(UP | {"every": "0.06 s"}, links=[[1, 0], [2, 1]]), "1%", "2 packets")
    row = result.design.iloc[0]
    assert row["status"] == "none found"
    assert 'slotframe is full at "1", which is busy in all 24 slots' in row["message"]
    assert 0.01 < row["loss_upper_ratio"] <= row["nearest_loss_ratio"]
    assert Counter(result.schedule[["sender", "receiver"]].to_numpy().ravel())["1"] <= 24


def test_a_latency_below_the_hops_is_impossible():
    row = design(motes(links=[[1, 0], [2, 1]]), latency="15 ms").design.iloc[0]
    assert row["status"] == "impossible"
    assert "2 or more hops" in row["message"]
    assert 0.02 < row["latency_p99_upper_s"] <= row["nearest_latency_s"]


def test_a_loss_of_nothing_is_proved_for_periodic_sources_on_perfect_links(tmp_path):
    scenario = motes(UP | {"arrivals": "periodic", "every": "0.3 s"}, topology__delivery="100%")
    result = design(scenario, 0, "2 packets")
    assert result.design[["status", "loss_upper_ratio"]].to_numpy().tolist() == [["confirmed", 0]]
    assert "proved" in answer(result)
    assert rerun(result, tmp_path, frames=500)["planned_memory_bytes"] <= 200
    runs = simulator.compare(tmp_path / "design/scenario.yaml", 30, engine="compiled").runs
    assert not runs["loss_ratio"].any()


@pytest.mark.parametrize("lossy", [{"topology__delivery": "99.9%"}, {"faults__acks": "lossy"}], ids=["data", "acks"])
def test_a_loss_of_nothing_is_refused_however_rarely_retries_run_out(lossy):
    graph = nx.DiGraph([("1", "0", {}), ("0", "1", {"delivery": 0.999})])
    scenario = motes(UP | {"arrivals": "periodic"}, **{"topology__delivery": "100%"} | lossy, faults__retries=30)
    with pytest.raises(simulator.InputError, match='every route from "1" to "0" has a lossy link'):
        design(scenario, 0, graph=graph if "faults__acks" in lossy else None)


def test_a_loss_of_nothing_takes_the_way_round_a_lossy_link():
    links = [[1, 0, "1 Mbit/s", "99.9%"], [1, 2], [2, 0]]
    result = design(motes(UP | {"from": 1, "arrivals": "periodic"}, links=links, topology__delivery="100%"), 0)
    assert result.design["status"][0] == "confirmed"
    assert sorted(result.schedule["receiver"]) == ["0", "2"]


def test_the_saved_facts_name_an_input_as_it_was_typed(tmp_path):
    (tmp_path / "links.csv").write_text("source,target\n1,0\n")
    design(write_scenario(tmp_path, motes(topology={"file": "links.csv"}))).save(tmp_path / "out", plots=None)
    assert json.loads((tmp_path / "out/design.json").read_text())["scenario"]["topology"]["file"] == "links.csv"
    assert not any(tmp_path.name.encode() in content for content in contents(tmp_path / "out").values())


def test_the_answer_is_one_sentence_and_the_rest_is_a_line_each():
    first, *rest = answer(design(motes(links=[[1, 0], [2, 1]]))).split("\n")
    assert re.fullmatch(r"With 4 packets a node, a loss of at most 3% takes \d+ cells, [^.]*\.", first)
    assert [line.split()[:2] for line in rest] == [
        ["It", "is"],
        ["The", "busiest"],
        ["The", "node"],
        ["Without", "--repairs,"],
    ]


def test_a_budget_that_is_too_small_confirms_nothing():
    row = simulator.design(motes(), "0.0001%", capacity="30 packets", budget=1e6).design.iloc[0]
    assert row["status"] == "not confirmed"
    assert "--budget" in row["message"]


def test_the_command_gives_the_same_folder_on_any_cores_and_export_takes_it(tmp_path, capsys):
    path = write_scenario(tmp_path, motes())
    flags = ["--loss", "3%", "--capacity", "3,8 packets", "--capacity", "4=900 B", "--budget", BUDGET]
    for jobs in (1, 2):
        status, out, _ = bufsim(capsys, "design", path, *flags, "--jobs", jobs, "--out", tmp_path / str(jobs))
        assert status == 0
    files = contents(tmp_path / "1")
    assert files == contents(tmp_path / "2")
    assert {"design.csv", "schedule.csv", "scenario.yaml", "cells.png", "nodes.png", "report.html"} <= files.keys()
    assert files["design.csv"].startswith(b"capacity_packets,cells,loss_ratio,loss_upper_ratio,status,")
    rows = simulator.load_result(tmp_path / "1").design
    assert rows["capacity_packets"].tolist() == [3, 8]
    assert rows["cells"][0] > rows["cells"][1]
    assert "The saved schedule is that for 3 packets" in out
    assert bufsim(capsys, "export", tmp_path / "1/scenario.yaml", "--to", "contiki-ng", "--out", tmp_path / "c")[0] == 0


def test_without_any_capacity_a_range_is_designed_and_progress_only_rises():
    shares = []
    result = design(motes(links=[[1, 0]]), "5%", None, progress=lambda _, share: shares.append(share))
    assert result.design["capacity_packets"].tolist() == [3, 5, 7, 10, 15]
    assert shares == sorted(shares)
    assert 0.9 < shares[-1] <= 1


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--set", "frame.packet="], 'frame.packet, like "100 B"'),
        (["--capacity", "7"], '7 B holds no packet of 100 B; write it like "7 packets"'),
        (["--capacity", "nobody=7 packets"], 'there is no node "nobody"'),
        (["--latency", "2"], "latency"),
        (["--loss", "0"], "no sample can confirm a loss of 0"),
        (["--budget", "3"], "budget"),
        (["--set", "traffic.arrivals=saturated"], "arrivals: periodic"),
        (["--set", "traffic.every=20 ms"], 'full at "0", whatever the routes'),
        (["--set", "frame.slots=2", "--set", "traffic.every=9 s"], "found no routes that fit"),
    ],
)
def test_what_cannot_be_designed_is_refused_with_the_remedy(tmp_path, capsys, flags, message):
    path = write_scenario(tmp_path, motes())
    status, _, error = bufsim(capsys, "design", path, "--jobs", 1, "--out", tmp_path / "out", *flags)
    assert status == 2
    assert message in error
    assert not (tmp_path / "out/design.csv").exists()


def test_the_scenario_is_not_replaced_by_the_one_that_a_design_writes(tmp_path, capsys):
    before = (path := write_scenario(tmp_path, motes())).read_bytes()
    assert bufsim(capsys, "design", path, "--out", tmp_path)[0] == 2
    assert path.read_bytes() == before
