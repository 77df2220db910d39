"""Comparisons: their statistics, and resuming after an interruption."""

import os
import signal
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simulator
from simulator import InputError
from simulator.studies import comparison, runner
from simulator.studies.journal import JOURNAL
from simulator.studies.statistics import loss_upper_bound
from tests.support import ROOT, bufsim, line, write_scenario
from tests.test_plots import MOTES

POISSON = {"arrivals": "poisson", "rate": "2 Mbit/s", "headroom": "50%", "size": {"uniform": [64, 1500]}}
BASELINES = ["identity", "random"]


def test_rows_are_single_runs_and_statistics_match_scipy(tmp_path, capsys):
    scenario = line(flow=POISSON, policies=BASELINES, seed=3)
    flags = ("--seeds", 6, "--vary", "traffic.0.rate=1Mbps,9Mbps", "--vary", "traffic.size={uniform: [64, 1500]},500")
    assert bufsim(capsys, "compare", write_scenario(tmp_path, scenario), *flags, "--jobs", 1, "--out", tmp_path)[0] == 0
    runs, table = (pd.read_csv(tmp_path / name) for name in ("runs.csv", "comparison.csv"))
    assert runs.groupby("traffic.0.rate")["status"].unique().map(list).to_dict() == {
        "1Mbps": ["ok"],
        "9Mbps": ["does not fit"],
    }
    assert runs["message"].iloc[-1].startswith("the traffic does not fit in 8 slots")
    assert table["runs"].tolist() == [6] * 4 + [0] * 4

    point = runs[(runs["traffic.0.rate"] == "1Mbps") & (runs["traffic.size"] == "500")]
    single = simulator.run(scenario.with_overrides({"traffic.rate": "1Mbps", "traffic.size": 500}), seed=8).summary
    assert point.loc[point["seed"] == 8, "delivered_bytes"].tolist() == single["delivered_bytes"].tolist()
    identity, random = (point.loc[point["policy"] == policy, "latency_mean_s"].to_numpy() for policy in BASELINES)
    row = table.iloc[2]
    for test, name, margin in (
        (stats.ttest_1samp(identity, 0), "mean", "ci95"),
        (stats.ttest_rel(identity, random), "diff", "diff_ci95"),
    ):
        middle, half = row[f"latency_mean_s_{name}"], row[f"latency_mean_s_{margin}"]
        assert (middle - half, middle + half) == pytest.approx(test.confidence_interval(0.95))
    assert bufsim(capsys, "plot", tmp_path, "--format", "svg")[1].count("comparison") == 2


def test_a_study_in_which_nothing_fits_still_reports(tmp_path):
    result = simulator.compare(line(flow={"rate": "9 Mbit/s"}), 2, out=tmp_path)
    assert result.runs["status"].tolist() == ["does not fit"] * 2
    assert "No run fits" in (tmp_path / "report.html").read_text("utf-8")


@pytest.fixture
def performed(monkeypatch):
    """The seeds of the runs that are really simulated."""
    seeds, perform = [], comparison.perform
    monkeypatch.setattr(comparison, "perform", lambda job, run: seeds.append(run.seed) or perform(job, run))
    return seeds


def test_saved_runs_are_reused_only_while_their_inputs_are_the_same(tmp_path, performed):
    (links := tmp_path / "links.csv").write_text("source,target\n0,1\n1,2\n")
    (policy := tmp_path / "mine.py").write_text("def mine(frame, rng):\n    return frame.slot_of\n")
    scenario = line(flow=POISSON, topology={"file": links, "rate": "8 Mbit/s"})

    def newly_run(scenario, seeds):
        performed.clear()
        simulator.compare(scenario, seeds, policies=[f"{policy}:mine"], out=tmp_path / "out", plots=None)
        return performed

    assert newly_run(scenario, 2) == [0, 1]
    assert newly_run(scenario, 3) == [2]
    assert newly_run(scenario.with_overrides({"run.frames": 21}), 2) == [0, 1]
    links.write_text("source,target\n0,1\n0,2\n")
    assert newly_run(scenario, 2) == [0, 1]
    policy.write_text("def mine(frame, rng):\n    return frame.slot_of[::-1]\n")
    assert newly_run(scenario, 2) == [0, 1]


def test_an_input_that_changes_under_way_stops_the_study(tmp_path):
    (links := tmp_path / "links.csv").write_text("source,target\n0,1\n1,2\n")
    scenario = line(topology={"file": links, "rate": "8 Mbit/s"})
    with pytest.raises(InputError, match="changed during the study"):
        simulator.compare(scenario, 3, progress=lambda *_: links.write_text("source,target\n0,2\n"))


def saved_runs(folder):
    try:
        with closing(sqlite3.connect(f"file:{folder / JOURNAL}?mode=ro", uri=True)) as database:
            return database.execute("select count(*) from runs").fetchone()[0]
    except sqlite3.OperationalError:
        return 0


@pytest.mark.skipif(os.name != "posix", reason="signals and resource limits")
@pytest.mark.parametrize("how", ["ctrl-c", "kill -9", "full disk"])
def test_an_interrupted_study_resumes_to_the_same_runs(tmp_path, performed, how):
    import resource

    scenario, seeds, out = line(flow=POISSON, policies=BASELINES, run__frames=400), 40, tmp_path / "out"
    command = ["compare", write_scenario(tmp_path, scenario), "--seeds", str(seeds), "--jobs", "2", "--out", out]

    def prepare():
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a shell makes its background jobs ignore it
        if how == "full disk":
            resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))

    options = {"cwd": ROOT, "stderr": subprocess.PIPE, "text": True, "start_new_session": True, "preexec_fn": prepare}
    with subprocess.Popen([sys.executable, "-B", "-m", "simulator", *command], **options) as process:
        while saved_runs(out) < 2 and process.poll() is None:
            time.sleep(0.01)
        if how == "ctrl-c":
            os.killpg(process.pid, signal.SIGINT)
        elif how == "kill -9":
            process.kill()
        error = process.communicate(timeout=60)[1]  # returns only once the workers, which share the pipe, are gone
    assert process.returncode == {"ctrl-c": 130, "kill -9": -9, "full disk": 2}[how]
    assert "Traceback" not in error

    simulator.compare(scenario, seeds, out=out, plots=None)
    assert 0 < len(performed) <= seeds - 2
    simulator.compare(scenario, seeds, out=tmp_path / "whole", plots=None)
    assert (out / "runs.csv").read_bytes() == (tmp_path / "whole" / "runs.csv").read_bytes()


def test_workers_that_start_afresh_give_the_same_runs(monkeypatch):
    scenario = line(flow=POISSON, policies=BASELINES)
    monkeypatch.setattr(threading, "active_count", lambda: 2)  # as in a notebook, where forking is not safe
    pd.testing.assert_frame_equal(simulator.compare(scenario, 3, jobs=2).runs, simulator.compare(scenario, 3).runs)


def test_even_is_the_baseline_where_the_built_in_one_runs(tmp_path):
    (mine := tmp_path / "mine.py").write_text("def even(frame, rng):\n    return frame.slot_of\n")
    choices = (["identity", "random", "even"], BASELINES, ["random", f"{mine}:even"], ["identity"])
    baselines = [simulator.compare(line(), 1, policies=policies).baseline for policies in choices]
    assert baselines == ["even", "random", "random", "identity"]


def test_packets_compare_without_planned_peaks(tmp_path):
    study = simulator.compare(MOTES, 3, vary={"frame.slots": [13, 2]}, out=tmp_path)
    table, fitted = study.comparison, study.runs[study.runs["status"] == "ok"]
    assert table["planned_peak_bytes_mean"].isna().all()
    means = fitted.groupby("policy")["memory_peak_packets"].mean()
    assert table["memory_peak_packets_mean"].dropna().tolist() == pytest.approx(means.tolist())
    assert not any("planned peak" in warning for warning in study.warnings)


def test_the_engine_is_chosen_for_a_workers_whole_share_and_is_no_part_of_a_saved_run(tmp_path, monkeypatch, performed):
    asked = []
    monkeypatch.setattr(runner, "choose_engine", lambda *choice: asked.append(choice[::2]) or "simpy")
    study = {"policies": BASELINES, "out": tmp_path, "plots": None}
    simulator.compare(line(), 3, **study)
    simulator.compare(line(), 4, engine="compiled", **study)
    assert (performed, asked) == ([0, 1, 2, 3], [(None, 20 * 2 * 3)] * 3 + [("compiled", 20 * 2)])


@pytest.mark.parametrize(("bursts_a_run", "burst"), [(0.05, 1), (0.3, 1), (0.5, 8), (3, 8), (50, 3)])
def test_the_bound_on_loss_covers_the_truth(bursts_a_run, burst):
    rng, seeds, messages = np.random.default_rng(0), 10, 10_000
    truth = bursts_a_run * burst / messages
    bounds = []
    for _ in range(400):
        lost = np.array([rng.geometric(1 / burst, count).sum() for count in rng.poisson(bursts_a_run, seeds)])
        bounds.append(loss_upper_bound(lost / messages, seeds * messages))
    assert np.mean(np.array(bounds) >= truth) >= 0.9
    assert np.median(bounds) < truth * (1 + 5 / min(bursts_a_run * seeds, (bursts_a_run * seeds) ** 0.5))


def test_policies_may_be_named_by_a_mapping():
    study = simulator.compare(line(), 2, policies={"mine": "iss", "identity": "identity"})
    assert study.comparison[["policy", "peak_bytes_mean"]].to_numpy().tolist() == [["mine", 1000], ["identity", 4000]]
