"""The events of a run, and the explanation of its peak."""

import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simulator
from simulator import sequences
from simulator.engine import simulation
from simulator.network.analysis.event_count import expected_events
from simulator.network.build import build_network
from simulator.studies import event_budget, runner
from tests.engine.cases import scripted
from tests.engine.conftest import run
from tests.live.cases import live
from tests.support import ROOT, bufsim, line

__all__ = ["run"]

COLUMNS = ["policy", "time_s", "node", "event", "peer", "destination", "cost_bytes", "memory_bytes"]
TWO_SOURCES = [(0, "a", "r", "s", 500), (1, "b", "r", "s", 500), (2, "r", "s", "s", 1000)]


def rows(events):
    return [tuple(row) for row in events[COLUMNS[1:]].to_numpy().tolist()]


def test_the_events_of_two_messages_that_meet_at_a_relay(run, tmp_path):
    scenario = scripted(tmp_path, TWO_SOURCES, [(0, 300, "a", "s"), (0.5, 400, "b", "s")], slots=3)
    result = run(scenario, events=True)
    assert list(result.events.columns) == COLUMNS
    assert rows(result.events) == [
        (0, "a", "create", "", "s", 300, 300),
        (0, "a", "send", "r", "s", -300, 0),
        (0, "r", "receive", "a", "s", 300, 300),
        (0.5, "b", "create", "", "s", 400, 400),
        (1, "b", "send", "r", "s", -400, 0),
        (1, "r", "receive", "b", "s", 400, 700),
        (2, "r", "send", "s", "s", -700, 0),
    ]
    assert list(result.peak_events["makes_peak"]) == [True, True, False]
    cause = '"r" reached 700 B at 1 s: within 1 s it received 700 B from "b" and "a" before it sent anything.'
    assert result.peak_causes == {"identity": cause}
    assert run(scenario).events.empty


def test_the_waiting_pieces_of_a_lost_message_are_dropped(run, tmp_path):
    """The second piece finds the relay full, so the first piece there and the third at the source go too."""
    schedule = [(0, "a", "r", "s", 300), (1, "a", "r", "s", 300), (2, "r", "s", "s", 600)]
    result = run(scripted(tmp_path, schedule, [(0, 700, "a", "s")], slots=3, buffer__capacity=400), events=True)
    drops = result.events[result.events["event"] == "drop"]
    assert sorted(rows(drops)) == [(1, "a", "drop", "", "s", -100, 0), (1, "r", "drop", "", "s", -300, 0)]


def test_a_packet_that_is_given_up_is_dropped_and_frees_a_whole_place(run, tmp_path):
    faults = {"frame__packet": 100, "topology__delivery": "0.0001%", "faults__retries": 1}
    scenario = scripted(tmp_path, [(0, "a", "s", "s", 100)], [(0, 30, "a", "s")], slots=2, **faults)
    assert rows(run(scenario, events=True).events) == [
        (0, "a", "create", "", "s", 100, 100),
        (2, "a", "drop", "s", "s", -100, 0),
    ]


def test_a_peak_of_own_messages_is_called_a_burst(run, tmp_path):
    result = run(live(tmp_path, "ab", [(2, 100, "a", "b"), (5.5, 700, "a", "b"), (5.5, 800, "a", "b")]))
    assert result.peak_causes["identity"] == (
        '"a" reached 1.5 kB at 5.5 s: it created a burst of 2 messages of its own (1.5 kB) before it sent anything.'
    )


def test_a_higher_level_in_the_warm_up_is_not_the_peak(run, tmp_path):
    scenario = live(tmp_path, "ab", [(0, 900, "a", "b"), (6, 200, "a", "b")], slots=5, run={"frames": 2, "warmup": 1})
    assert run(scenario).peak_causes["identity"].startswith('"a" reached 200 B at 6 s')


def test_a_peak_that_the_warm_up_leaves_behind_is_explained_too(run, tmp_path):
    scenario = live(tmp_path, "ab", [(4.5, 2500, "a", "b")], slots=5, run={"frames": 2, "warmup": 1})
    assert run(scenario).peak_causes["identity"].startswith('"a" reached 2.5 kB at 4.5 s')


def test_a_long_rise_keeps_only_its_end_and_says_so(run, tmp_path, monkeypatch):
    monkeypatch.setattr(simulation, "MOST_REMEMBERED", 31)
    messages = [(time / 10, 10, "a", "b") for time in range(100)]
    result = run(live(tmp_path, "ab", messages, faults__outages=[{"node": "b"}]))
    assert list(result.peak_events["memory_bytes"]) == list(range(710, 1001, 10))
    assert result.peak_causes["identity"].endswith("(300 B) before it sent anything, on top of 700 B from earlier.")


@settings(max_examples=40)
@given(st.lists(st.integers(-9, 9), min_size=1, max_size=12).filter(lambda costs: max(costs) > 0))
def test_the_marked_costs_of_a_list_are_its_maximum_scoring_subsequence(costs):
    result = simulator.run({"queues": {"a": costs}}, policies=["identity"], events=True)
    places = result.peak_events.loc[result.peak_events["makes_peak"], "time_s"].astype(int)
    best = max(sum(costs[start:stop]) for stop in range(len(costs) + 1) for start in range(stop))
    assert sum(costs[places.iloc[0] - 1 : places.iloc[-1]]) == best == sequences.peak(costs)
    assert list(result.events["cost_bytes"].cumsum()) == list(result.events["memory_bytes"])


@pytest.mark.parametrize("name", ["demo", "germany50", "single-relay", "tsch-site"])
def test_the_expected_events_are_about_those_of_the_run(name):
    scenario = simulator.load_scenario(ROOT / f"scenarios/{name}.yaml", {"run": {"frames": 12}})
    counted = len(simulator.run(scenario, policies=["identity"], events=True).events)
    assert 0.9 * counted < expected_events(build_network(scenario), 12) < 2.5 * counted


def test_too_many_events_are_refused_before_simulating(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(runner, "simulate", lambda *_, **__: pytest.fail("it simulated"))
    flags = "--events", "--frames", "100000", "--out", tmp_path
    status, _, errors = bufsim(capsys, "run", ROOT / "scenarios/demo.yaml", *flags)
    assert status == 2
    assert "the limit is 2,000,000; lower run.frames to" in errors


def test_a_run_that_passes_the_limit_unexpectedly_stops(monkeypatch):
    """A live saturated source sends far more than the rate that it states."""
    monkeypatch.setattr(event_budget, "MAX_EVENTS", 100)
    with pytest.raises(simulator.InputError, match="has passed the limit of 100 events"):
        simulator.run(line(flow={"rate": "1 kbit/s"}, frame__order="live"), events=True)


def test_events_are_saved_as_text_and_go_with_their_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    scenario = line(
        topology={"links": [["010", "=NA"], ["=NA", "NA"]], "rate": "8 Mbit/s"}, flow={"from": "010", "to": "NA"}
    )
    Path("line.yaml").write_text(json.dumps(scenario.resolved()))
    status, output, _ = bufsim(capsys, "run", "line.yaml", "--events", "--no-plots", "--out", "out")
    assert (status, 'identity: "=NA" reached 4 kB' in output) == (0, True)
    saved = simulator.load_result("out")
    assert set(saved.events["peer"]) == {"", "010", "=NA", "NA"}
    assert saved.peak_causes["identity"] in output
    assert ",=NA" not in Path("out/events.csv").read_text()
    assert 'href="timeline.html"' in Path("out/report.html").read_text("utf-8")

    assert bufsim(capsys, "run", "line.yaml", "--no-plots", "--out", "out")[0] == 0
    assert not Path("out/events.csv").exists()
    assert not Path("out/timeline.html").exists()
    assert "timeline.html" not in Path("out/report.html").read_text("utf-8")


def test_plot_draws_another_node_and_pdf(tmp_path, capsys):
    simulator.run(line(4), policies=["identity", "even"]).save(tmp_path, plots=None)
    assert bufsim(capsys, "plot", tmp_path, "--node", "2", "--format", "svg")[0] == 0
    for stem in ("memory", "buffer"):
        assert "even: peak 1 kB at node 2" in (tmp_path / f"{stem}.svg").read_text("utf-8")
    assert bufsim(capsys, "plot", tmp_path, "--node", "3", "--format", "pdf")[0] == 0
    assert (tmp_path / "memory.pdf").read_bytes().startswith(b"%PDF")
    assert b"/Type3" not in (tmp_path / "memory.pdf").read_bytes()
    assert "data:image/png" in (tmp_path / "report.html").read_text("utf-8")
    status, _, errors = bufsim(capsys, "plot", tmp_path, "--node", "7")
    assert (status, errors) == (2, 'error: --node: there is no node "7" in this result; choose from 0, 1, 2, 3\n')
