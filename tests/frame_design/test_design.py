"""`design` in the byte model, judged by running what it saves."""

from itertools import product

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import simulator
from simulator import FitError, InputError
from simulator.frame_design.search import FrameSearch
from simulator.output.report import answer
from tests.frame_design.cases import random_scenario
from tests.support import bufsim, write_scenario

STAR = {
    "topology": {"links": [["a", "relay"], ["b", "relay"], ["relay", "sink"]], "rate": "8 Mbit/s"},
    "frame": {"slots": 20, "slot": "1 ms"},
    "traffic": [{"from": ["a", "b"], "to": "sink", "rate": "600 kbit/s", "size": 300, "headroom": "20%"}],
    "run": {"frames": 60, "warmup": 10},
    "effort": 0.2,
}


def saved_row(design):
    return design.design.iloc[design.chosen]


def mean_peak(scenario, seeds=20, **arguments):
    return simulator.compare(scenario, seeds, **arguments).comparison["memory_peak_bytes_mean"].min()


@pytest.mark.parametrize("seed", range(14))
def test_the_saved_scenario_runs_the_same_traffic_in_the_stated_memory(seed, tmp_path):
    scenario = random_scenario(np.random.default_rng(seed))
    design = simulator.design(scenario, out=tmp_path, plots=None)
    saved = saved_row(design)
    keeping_up = design.design[~design.design["is_overloaded"]]
    assert saved["memory_peak_bytes"] == keeping_up["memory_peak_bytes"].min()
    assert saved["lower_bound_bytes"] <= saved["memory_peak_bytes"]

    before = simulator.run(scenario, policies=["even"])
    after = simulator.run(tmp_path / "scenario.yaml")
    assert after.flows["rate_bps"].tolist() == before.flows["rate_bps"].tolist()
    routes = [set(map(tuple, table.iloc[:, 1:4].to_numpy())) for table in (before.schedules["even"], design.schedule)]
    assert routes[0] == routes[1]
    assert not set(design.schedule["slot"]) & set(scenario["frame"]["reserved"])

    again = simulator.compare(tmp_path / "scenario.yaml", 20).comparison.iloc[0]
    allowed = 2 * np.hypot(again["memory_peak_bytes_ci95"], saved["memory_peak_ci95_bytes"])
    assert abs(again["memory_peak_bytes_mean"] - saved["memory_peak_bytes"]) <= allowed


def test_it_finds_the_best_of_all_frames_of_five_slots_and_its_bound_is_no_higher(tmp_path):
    scenario = {
        "topology": {"links": [["a", "relay"], ["relay", "sink"]], "rate": "8 Mbit/s"},
        "frame": {"slots": 5, "slot": "1 ms"},
        "traffic": [{"from": ["a", "relay"], "to": "sink", "every": "1 ms", "size": 100, "arrivals": "periodic"}],
        "run": {"frames": 12, "warmup": 6},
    }
    peaks = []
    for senders in product(["a,relay", "relay,sink"], repeat=4):
        rows = [f"{slot},{link},sink,1000" for slot, link in enumerate(["a,relay", *senders])]
        (tmp_path / "frame.csv").write_text("\n".join(["slot,sender,receiver,destination,bytes", *rows]))
        if "relay,sink" in senders:
            imported = scenario | {"frame": scenario["frame"] | {"schedule": str(tmp_path / "frame.csv")}}
            peaks.append(simulator.run(imported, policies=["identity"]).summary["memory_peak_bytes"].item())
    saved = saved_row(simulator.design(scenario))
    assert 100 < saved["lower_bound_bytes"] <= saved["memory_peak_bytes"] <= min(peaks)
    assert saved["memory_peak_bytes"] <= saved["planned_memory_bytes"]


def test_its_baselines_are_those_that_a_user_can_run_and_it_beats_them_in_a_long_run_too(tmp_path):
    design = simulator.design(STAR, out=tmp_path, plots=None)
    headroom = round(100 * design.design["headroom_ratio"].max())
    roomy = simulator.load_scenario(STAR, {"traffic.headroom": f"{headroom}%", "run.frames": 1000})
    with pytest.raises(FitError):
        simulator.run(roomy.with_overrides({"traffic.headroom": f"{headroom + 1}%"}))
    designed = simulator.load_scenario(tmp_path / "scenario.yaml", {"run.frames": 1000})
    assert mean_peak(designed, 10) < 0.95 * mean_peak(roomy, 10, policies=["even", "chain", "iss"])
    assert design.design["frame"].tolist() == ["best policy", "largest headroom", "search"]


def test_a_baseline_is_saved_if_the_search_does_worse(monkeypatch):
    def bunched(self, frame, number, progress):
        by_sender = sorted(range(len(frame.transfers)), key=frame.transfers.__getitem__)
        return frame.with_slots(np.argsort(by_sender).tolist())

    monkeypatch.setattr(FrameSearch, "improved", bunched)
    design = simulator.design(STAR)
    assert saved_row(design)["frame"] == "largest headroom"
    assert answer(design).startswith("The search found nothing better than policy")


def test_a_lossy_link_gets_room_for_its_retries():
    scenario = simulator.load_scenario(STAR, {"topology.overrides": [["a", "relay", "40%"]], "faults.retries": 20})
    design = simulator.design(scenario)
    links = design.links.set_index("sender")
    assert design.design["is_overloaded"].iloc[0]
    assert links["load_bytes"]["a"] == pytest.approx(1500 / 0.4, rel=1e-3)
    assert links["room_bytes"]["a"] > max(links["load_bytes"]["a"], links["room_bytes"]["b"])


def test_a_saturated_source_keeps_its_throughput(tmp_path):
    saturated = {"from": "c", "to": "sink", "rate": "1 Mbit/s", "size": 100, "arrivals": "saturated"}
    links = [*STAR["topology"]["links"], ["c", "relay"]]
    scenario = simulator.load_scenario(STAR, {"topology.links": links, "traffic": [*STAR["traffic"], saturated]})
    design = simulator.design(scenario, out=tmp_path, plots=None)
    flows = simulator.run(tmp_path / "scenario.yaml").flows.set_index("source")
    assert saved_row(design)["frame"] == "search"
    assert flows["throughput_bps"]["c"] == pytest.approx(1e6, rel=0.02)


def test_a_trace_is_designed_for_and_copied(tmp_path):
    # Each frame has a burst in slot 2, so sends just after it leave at most that burst at the source.
    rows = [f"{(20 * frame + 1.5) / 1000},1000" for frame in range(30) for _ in range(3)]
    (tmp_path / "packets.csv").write_text("\n".join(["time_s,bytes", *rows]))
    traffic = [{"from": "a", "to": "sink", "trace": str(tmp_path / "packets.csv")}]
    design = simulator.design(STAR | {"traffic": traffic, "run": {"frames": 30}}, out=tmp_path / "out", plots=None)
    (tmp_path / "packets.csv").unlink()
    assert (saved_row(design)["memory_peak_bytes"], saved_row(design)["lower_bound_bytes"]) == (3000, 3000)
    assert simulator.run(tmp_path / "out/scenario.yaml").summary["memory_peak_bytes"].item() == 3000
    assert any("fitted to the packets of the trace" in warning for warning in design.warnings)


def test_a_graph_is_saved_with_its_rates_so_that_a_load_gives_the_same_traffic(tmp_path):
    rng = np.random.default_rng(3)
    edges = rng.permutation(list(nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 3)).edges)).tolist()
    graph = nx.Graph([(a, b, {"rate": f"{rng.choice([8, 24])} Mbit/s"}) for a, b in edges])
    scenario = {"frame": STAR["frame"] | {"slots": 40}, "traffic": [{"from": "all", "to": 0, "load": "60%"}]}
    simulator.design(scenario | {"effort": 0.05}, graph=graph, out=tmp_path, plots=None)
    offered = simulator.run(scenario, graph=graph, policies=["even"]).flows["offered_bytes"]
    assert simulator.run(tmp_path / "scenario.yaml").flows["offered_bytes"].tolist() == offered.tolist()


def test_the_routes_of_an_imported_schedule_are_kept(tmp_path):
    rows = "slot,sender,receiver,destination,bytes\n0,a,b,sink,1000\n1,b,relay,sink,1000\n2,relay,sink,sink,1000\n"
    (tmp_path / "detour.csv").write_text(rows)
    scenario = simulator.load_scenario(
        STAR,
        {
            "topology.links": [*STAR["topology"]["links"], ["a", "b"]],
            "frame.schedule": str(tmp_path / "detour.csv"),
            "traffic.rate": "100 kbit/s",
        },
    )
    links = simulator.design(scenario).links
    assert dict(zip(links["sender"], links["receiver"], strict=True)) == {"a": "b", "b": "relay", "relay": "sink"}


def test_a_headroom_that_does_not_fit_is_no_obstacle_but_traffic_that_does_not_fit_is():
    design = simulator.design(simulator.load_scenario(STAR, {"traffic.headroom": "900%"}))
    assert design.design["frame"].tolist() == ["largest headroom", "search"]
    with pytest.raises(FitError, match='"relay" is the bottleneck'):
        simulator.design(simulator.load_scenario(STAR, {"traffic.rate": "3 Mbit/s"}))


def test_a_loss_target_confirms_a_capacity_for_the_whole_memory(tmp_path):
    design = simulator.design(STAR, "0.5%", out=tmp_path, plots=None)
    saved = simulator.load_scenario(tmp_path / "scenario.yaml", {"run.frames": 20_000, "seed": 99})
    assert (saved_row(design)["status"], saved.spec.buffer.counts) == ("confirmed", "all")
    summary = simulator.run(saved, engine="compiled").summary.iloc[0]
    assert summary["memory_peak_bytes"] <= saved_row(design)["capacity_bytes"]
    assert 0 < summary["loss_ratio"] <= 0.005


def test_an_interrupted_design_resumes_to_the_same_frame_on_two_processes(tmp_path, monkeypatch):
    def interrupt(doing, share):
        if doing == "searching" and share > 0.6:
            raise KeyboardInterrupt

    whole = simulator.design(STAR)
    with pytest.raises(KeyboardInterrupt):
        simulator.design(STAR, out=tmp_path, plots=None, progress=interrupt)
    rounds = []
    improved = FrameSearch.improved
    monkeypatch.setattr(FrameSearch, "improved", lambda *given: rounds.append(given[2]) or improved(*given))
    resumed = simulator.design(STAR, out=tmp_path, plots=None, jobs=2)
    assert rounds == [4, 5, 6, 7]
    pd.testing.assert_frame_equal(resumed.schedule, whole.schedule)
    pd.testing.assert_frame_equal(resumed.design, whole.design)


def test_the_command_writes_a_folder_that_loads_and_redraws(tmp_path, capsys):
    named = STAR | {"topology": {"links": [["a", "=$x$"], ["b", "=$x$"], ["=$x$", "sink"]], "rate": "8 Mbit/s"}}
    status, printed, _ = bufsim(
        capsys, "design", write_scenario(tmp_path, simulator.load_scenario(named)), "--jobs", 1, "--out", tmp_path / "d"
    )
    assert status == 0
    assert {path.stem for path in (tmp_path / "d").glob("*.png")} == {"nodes", "room", "slotframe"}
    loaded = simulator.load_result(tmp_path / "d")
    assert (loaded.target, "=$x$" in set(loaded.nodes["node"])) == (None, True)
    assert answer(loaded).split("\n")[0] in printed
    assert bufsim(capsys, "plot", tmp_path / "d", "--node", "a", "--format", "svg")[0] == 0
    assert "Where the spare room went" in (tmp_path / "d/report.html").read_text("utf-8")


@pytest.mark.parametrize(
    "argument", [{"capacity": "5 packets"}, {"latency": "1 s"}, {"slots": [5, 7]}, {"minimise": "current"}]
)
def test_what_only_packets_have_is_refused(argument):
    with pytest.raises(InputError, match=f"{next(iter(argument))}: this applies to a design for packets"):
        simulator.design(STAR, **argument)


def test_a_run_points_to_design_only_if_the_fullest_node_holds_mostly_its_own_bytes():
    assert "try bufsim design, or live ordering" in answer(simulator.run(STAR, policies=["even", "iss"]))
    steady = simulator.load_scenario(STAR, {"traffic.arrivals": "periodic"})
    assert "bufsim design" not in answer(simulator.run(steady, policies=["identity"]))
