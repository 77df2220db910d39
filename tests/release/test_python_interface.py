"""Programs written against a release still run: each public name, with each of its arguments."""

import inspect
import shutil
import warnings
from pathlib import Path

import networkx as nx
import pytest
from matplotlib.figure import Figure

import simulator
from simulator import plots, sequences

SAVED = Path(__file__).parent / "saved"
SIGNATURES = {
    simulator: {
        "Admission": "route, added, peak_before_bytes, peak_after_bytes, peaks, schedule",
        "Comparison": "*, scenario, notes, warnings, runs, comparison, varied, baseline, library_versions=...",
        "Design": "*, scenario, notes, warnings, design, schedule, nodes, links, target, latency_s, chosen, "
        "scenario_yaml=None, topology_json=None, library_versions=...",
        "Frame": "graph, transfers, slot_of, slots, interference='node', channels=1, channel_of=(), reserved=(), "
        "packet_bytes=None, loads=...",
        "Result": "*, scenario, notes, warnings, summary, nodes, flows, occupancy, levels, schedules, topology, "
        "timings_s, memory=..., memory_levels=..., library_versions=...",
        "Sizing": "*, scenario, notes, warnings, sizes, losses, schedules, target, capacities=..., "
        "library_versions=...",
        "Transfer": "sender, receiver, destination, size_bytes",
        "admit": "scenario, source, destination, rate=None, *, every=None, size=None, headroom='0%', schedule=None, "
        "graph=None",
        "compare": "scenario, seeds, *, vary=None, graph=None, policies=None, baseline=None, out=None, plots='png', "
        "jobs=1, scheduler=None, progress=..., engine=None",
        "design": "scenario, loss, *, capacity=None, latency=None, graph=None, seed=None, jobs=1, scheduler=None, "
        "engine=None, budget=1e9, progress=...",
        "load_result": "folder",
        "load_scenario": "source, overrides=None",
        "lower_bounds": "frame, *, most_searches=...",
        "plan": "frame, policy, *, seed=0, effort=1.0",
        "planned_peaks": "frame",
        "read_topology": "path, radio_range=None, *, ignore=()",
        "run": "scenario, *, graph=None, policies=None, seed=None, progress=..., engine='simpy'",
        "size_buffers": "scenario, loss, *, graph=None, policies=None, jobs=1, progress=..., engine=None, "
        "scheduler=None, budget=1e9",
    },
    sequences: {
        "Solution": "order, peak, lower_bound",
        "Subsequence": "start, stop, score",
        "approx_sorting": "costs, cyclic=False",
        "best_insertion": "costs, x, cyclic=False",
        "insertion_of_negative": "costs, x",
        "insertion_of_positive": "costs, x",
        "insertion_peaks": "costs, x, cyclic=False",
        "intervals": "costs, cyclic=False",
        "lower_bound": "costs, cyclic=False",
        "max_subsequence": "costs, cyclic=False",
        "order": "costs, policy='approx', cyclic=False, *, seed=0, budget=None",
        "parametrized_sorting": "costs, threshold",
        "peak": "costs, cyclic=False",
        "solve": "costs, policy='best', cyclic=False, *, seed=0, budget=None",
    },
    plots: {
        "plot_buffer": "result, policies=None, *, node=None, ax=None",
        "plot_comparison": "comparison, metric='peak_bytes', *, key=None, at=None, ax=None",
        "plot_frame": "result, policy, *, most_nodes=10, ax=None",
        "plot_loss": "sizing, *, ax=None",
        "plot_cells": "design, *, ax=None",
        "plot_memory": "result, policies=None, *, node=None, last_frames=False, ax=None",
        "plot_occupancy": "result, policies=None, *, node=None, ax=None",
        "plot_peaks": "result, policies=None, *, memory=False, ax=None",
        "plot_slotframe": "result, policy, *, node=None, ax=None",
        "plot_topology": "result, policy, *, memory=False, ax=None",
    },
}
"""As released. A default of ``...`` may be anything."""

SCENARIO = {
    "topology": {"rate": "8 Mbit/s"},
    "frame": {"slots": 12, "slot": "1 ms"},
    "traffic": [{"from": 0, "to": 2, "rate": "2 Mbit/s", "size": 1000, "arrivals": "saturated"}],
    "run": {"frames": 8, "warmup": 2},
}
"""On a line of three nodes, the relay receives three transfers of 1,000 bytes a frame and sends three."""


def alternate(frame, rng):
    turns = {"0": iter(range(0, frame.slots, 2)), "1": iter(range(1, frame.slots, 2))}
    return [next(turns[sender]) for sender, _receiver, _destination, _size_bytes in frame.transfers]


@pytest.mark.parametrize(
    ("module", "name"),
    [pytest.param(module, name, id=name) for module, signatures in SIGNATURES.items() for name in signatures],
)
def test_arguments_keep_their_names_places_and_defaults(module, name):
    assert name in module.__all__
    released = inspect.signature(eval(f"lambda {SIGNATURES[module][name]}: None")).parameters
    current = inspect.signature(getattr(module, name)).parameters
    for place, old in enumerate(released.values()):
        new = current[old.name]
        if old.kind is not old.KEYWORD_ONLY:
            assert (list(current).index(old.name), new.kind) == (place, old.kind)
        if old.default is not old.empty:
            assert new.default is not new.empty
            assert old.default is ... or new.default == old.default
    assert all(new.default is not new.empty for new in current.values() if new.name not in released)


def test_a_scenario_loads_changes_and_runs(tmp_path):
    scenario = simulator.load_scenario(source=SCENARIO, overrides={"name": "line"}).with_overrides({"effort": 0.5})
    assert isinstance(scenario, simulator.Scenario)
    assert scenario.resolved()["name"] == "line"
    assert "frame.slots" in scenario.place("frame", "slots")
    assert scenario.files() == {}
    assert scenario.path("links.csv").name == "links.csv"
    moved = scenario.with_files({"links.csv": tmp_path / "other.csv"})
    assert moved.moved("links.csv") == moved.path("links.csv") == tmp_path / "other.csv"

    shares = []
    result = simulator.run(
        scenario, graph=nx.path_graph(3), policies=["identity", alternate], seed=4,
        progress=lambda doing, share: shares.append(share),
    )  # fmt: skip
    assert result.summary[["policy", "peak_bytes"]].to_numpy().tolist() == [["identity", 3000], ["alternate", 1000]]
    assert result.scenario["seed"] == 4
    assert 0 < max(shares) <= 1
    result.save(folder=tmp_path / "run", plots=None)
    assert simulator.load_result(folder=tmp_path / "run").schedules["alternate"]["slot"].tolist() == [*range(6)]


def test_the_default_policies_are_the_released_ones():
    result = simulator.run(SCENARIO, graph=nx.path_graph(3))
    assert result.summary["policy"].tolist() == ["identity", "random", "approx", "iss"]


def test_errors_keep_their_family():
    with pytest.raises(simulator.FitError):
        simulator.run(SCENARIO | {"frame": {"slots": 1, "slot": "1 s"}, "topology": {"rate": "3 Mbit/s"}},
                      graph=nx.path_graph(3))  # fmt: skip
    assert issubclass(simulator.FitError, simulator.InputError)
    assert issubclass(simulator.InputError, ValueError)
    assert str(simulator.InputError("mine")) == "mine"
    with pytest.raises(sequences.SequenceError):
        sequences.peak([2, -1], cyclic=True)


def test_a_frame_is_planned_and_bounded():
    transfers = (simulator.Transfer("0", "1", "2", 5),) * 2 + (simulator.Transfer("1", "2", "2", 5),) * 2
    frame = simulator.Frame(nx.path_graph("012"), transfers, (0, 1, 2, 3), 4, "two_hop")
    assert simulator.planned_peaks(frame=frame) == {"0": 0, "1": 10, "2": 0}
    assert simulator.lower_bounds(frame, most_searches=10) == {"0": 0, "1": 5, "2": 0}
    for policy in ("approx", "iss", "best", alternate):
        assert simulator.planned_peaks(simulator.plan(frame, policy, seed=1, effort=0.5))["1"] == 5
    assert frame.with_slots(slot_of=[3, 2, 1, 0]).in_order()[0] == (0, ("1", "2", "2", 5))


def test_a_topology_is_read(tmp_path):
    (path := tmp_path / "motes.csv").write_text("node,x,y\na,0,0\nb,3,0\nc,6,0\n")
    topology = simulator.read_topology(path=path, radio_range=4)
    assert sorted(topology.graph.edges) == [("a", "b"), ("b", "c")]
    assert (topology.name, topology.geographic, topology.gateways, topology.demands) == ("motes", False, [], [])
    assert isinstance(topology.format, str)
    assert isinstance(topology.notes, list)


def test_studies_take_their_arguments(tmp_path):
    shared = {"graph": nx.path_graph(3), "jobs": 1, "progress": lambda doing, share: None}
    study = simulator.compare(
        SCENARIO, seeds=2, vary={"frame.slot": ["1 ms"]}, policies=["identity", "iss"], baseline="identity",
        out=tmp_path / "study", plots=None, scheduler=None, **shared,
    )  # fmt: skip
    assert study.comparison["peak_bytes_diff"].tolist() == [0, -2000]
    assert (study.varied, study.baseline, len(study.runs)) == ({"frame.slot": ["1 ms"]}, "identity", 4)
    study.save(tmp_path / "copy", plots=None)

    sizing = simulator.size_buffers(SCENARIO, loss="1%", policies={"mine": alternate}, **shared)
    assert (sizing.target, list(sizing.schedules)) == (0.01, ["mine"])
    assert sizing.sizes["capacity_bytes"].tolist() == [1000]
    sizing.save(tmp_path / "sized", plots=None)

    admission = simulator.admit(
        SCENARIO, source="0", destination="2", rate="500 kbit/s", headroom="10%",
        schedule=tmp_path / "sized" / "schedule-mine.csv", graph=shared["graph"],
    )  # fmt: skip
    assert isinstance(admission, simulator.Admission)
    assert (admission.route, admission.added, len(admission.schedule)) == (["0", "1", "2"], 2, 8)
    assert admission.peak_before_bytes == admission.peak_after_bytes == 1000
    assert not admission.peaks.empty
    admission.save(path=tmp_path / "more.csv")
    assert (tmp_path / "more.csv").read_text().startswith("slot,sender,receiver,destination,bytes\n")


def test_sequences_are_measured_and_ordered():
    costs = [3, 2, -4, 1, -2]
    assert sequences.peak(costs) == sequences.peak(costs, cyclic=True) == 5
    assert sequences.max_subsequence(costs, cyclic=False) == sequences.Subsequence(start=0, stop=2, score=5)
    assert sequences.intervals([3, 2, -6, 1], cyclic=False) == [(0, 3, -1), (3, 4, 1)]
    assert sequences.lower_bound(costs, cyclic=False) == 3
    assert {"identity", "random", "approx", "iss", "best", "exact"} <= set(sequences.POLICIES)
    orders = [sequences.order(costs, policy, False, seed=1, budget=1000) for policy in sequences.POLICIES]
    orders += [sequences.approx_sorting(costs, cyclic=True), sequences.parametrized_sorting(costs, threshold=3)]
    assert all(sorted(order) == [0, 1, 2, 3, 4] for order in orders)
    with warnings.catch_warnings(action="error", category=sequences.BudgetWarning):
        solution = sequences.solve(costs, policy="exact", cyclic=False, seed=0, budget=None)
    assert isinstance(solution, sequences.Solution)
    assert (solution.peak, solution.lower_bound, solution.optimal) == (3, 3, True)


def test_costs_are_inserted():
    assert sequences.insertion_peaks([3, 3], x=-4, cyclic=False).tolist() == [6, 3, 6]
    assert sequences.best_insertion([3, 3], x=-4, cyclic=False) == sequences.insertion_of_negative([3, 3], x=-4) == 1
    assert sequences.insertion_of_positive([3, -5], x=2) == 2


def test_plots_draw_released_results_on_the_callers_axes(tmp_path):
    result, study, sizing = (
        simulator.load_result(shutil.copytree(SAVED / name, tmp_path / name))
        for name in ("lossy-drop", "compare", "size")
    )
    for draw in (
        lambda ax: plots.plot_buffer(result, ["random", "iss"], node="r", ax=ax),
        lambda ax: plots.plot_occupancy(result, "iss", node="s", ax=ax),
        lambda ax: plots.plot_peaks(result, policies=["identity"], ax=ax),
        lambda ax: plots.plot_topology(result, policy="iss", ax=ax),
        lambda ax: plots.plot_frame(result, policy="iss", most_nodes=3, ax=ax),
        lambda ax: plots.plot_comparison(study, "loss_ratio", key="faults.retries", at={"frame.slots": "24"}, ax=ax),
        lambda ax: plots.plot_loss(sizing, ax=ax),
    ):
        ax = Figure().subplots()
        assert draw(ax) is ax
        assert ax.has_data()
