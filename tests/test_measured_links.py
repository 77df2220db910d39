"""K7 traces: bursts without a row, nodes that fall silent, hopping, and designs that hold on a later trace."""

import json
import math

import numpy as np
import pytest

import simulator
from simulator.frames.links import directed_delivery
from simulator.output.report import answer
from tests.readers.test_k7 import trace
from tests.support import bufsim, write_scenario
from tests.test_design import UP, design, motes

ROUND_S = 600


def measured(path, pdr, nodes=3, rounds=10, channels=(11,)):
    """Each node sends a burst in each round on each channel. ``pdr(round, a, b, channel)`` of 0 leaves no row."""
    rows = [
        (turn * ROUND_S + a, a, b, channel, share)
        for turn in range(rounds)
        for a in range(nodes)
        for b in range(nodes)
        for channel in channels
        if a != b and (share := pdr(turn, a, b, channel))
    ]
    path.write_text(trace(rows, rounds * ROUND_S, channels))
    return path


def on(path, *traffic, **overrides):
    return motes(*traffic, topology={"file": str(path)}, **{"frame__channels": 1, "faults__acks": "lossy"} | overrides)


def test_a_burst_that_others_heard_delivers_nothing_on_a_link_without_a_row(tmp_path):
    path = measured(tmp_path / "t.k7", lambda turn, a, b, _: 0.9 * ((a, b) != (2, 0) or turn in (2, 3, 7)))
    means = [directed_delivery(simulator.read_topology(path, gaps=gaps).graph, "2", "0") for gaps in (None, "hold")]
    assert means == pytest.approx([0.27, 0.9])
    (warning,) = (text for text in simulator.run(on(path)).warnings if "no row" in text)
    assert '"2" to "0" 27%' in warning
    assert not any("no row" in text for text in simulator.run(on(path, topology__gaps="hold")).warnings)


@pytest.mark.parametrize("change", [(",100\n", ",\n"), ("tx_count", "other"), (",0.8,", ",0,")], ids=str)
def test_a_trace_of_reports_or_of_changes_keeps_its_last_values(tmp_path, change):
    path = measured(
        tmp_path / "t.k7", lambda turn, a, b, _: 0.8 if (turn, a) == (5, 1) else (a, b) != (2, 0) or not turn
    )
    path.write_text(path.read_text().replace("True", "1").replace(*change))
    means = [directed_delivery(simulator.read_topology(path, gaps=gaps).graph, "2", "0") for gaps in (None, "zero")]
    assert means == pytest.approx([1, 0.1], abs=0.001)


def test_missing_bursts_agree_with_a_table_of_all_bursts(tmp_path):
    rng = np.random.default_rng(0)
    table = rng.choice([0, 0.25, 1], (12, 5, 5, 2))
    table[:, range(5), range(5)] = 0
    table[:, range(5), [1, 2, 3, 4, 0]] = 0.5  # somebody hears each burst
    path = measured(tmp_path / "t.k7", lambda turn, a, b, c: table[turn, a, b, c - 11], 5, 12, (11, 12))
    read = simulator.read_topology(path).connectivity
    means = [[read.mean(str(a), str(b)) for b in range(5)] for a in range(5)]
    assert means == pytest.approx(table.mean(axis=(0, 3)), abs=0.001)


def test_motes_that_fall_silent_are_named_everywhere_and_can_be_left_out(tmp_path, capsys):
    path = measured(
        tmp_path / "t.k7", lambda turn, a, b, _: int(not (b == 3 and turn > 2) and not (a == 4 and turn > 4)), 5
    )
    said = '"3" stops hearing after 20.1 min, "4" stops sending after 40.1 min'
    assert said in bufsim(capsys, "inspect", path)[1]
    assert said in json.loads(bufsim(capsys, "inspect", path, "--json")[1])["warnings"][0]
    assert said in bufsim(capsys, "init", path, "--out", tmp_path / "t.yaml")[1]
    assert "# without: [3, 4]" in (tmp_path / "t.yaml").read_text()
    scenario = on(path, UP | {"every": "5 s"})
    for result in (simulator.run(scenario), simulator.compare(scenario, 2), stuck := design(scenario)):
        assert said in result.warnings[0]
    assert (stuck.design["status"][0], len(stuck.schedule)) == ("none found", 0)
    assert '"3" cannot stay synchronised' in answer(stuck)
    assert "add without: [3] under topology" in answer(stuck)
    mended = design(scenario.with_overrides({"topology.without": [3, 4], "frame.hopping": [11]}))
    assert (mended.design["status"][0], mended.warnings, set(mended.nodes["node"])) == ("confirmed", [], {*"012"})


def test_a_schedule_over_a_link_that_dies_for_a_while_gets_a_warning(tmp_path):
    path = measured(tmp_path / "t.k7", lambda turn, a, b, _: int((turn, a, b) != (4, 0, 2)))
    assert any('from "2" to "0". A mote cannot stay synchronised' in text for text in simulator.run(on(path)).warnings)
    assert design(on(path)).links[["sender", "receiver"]].to_numpy().tolist() == [["1", "0"], ["2", "1"]]


def test_a_design_has_the_cells_of_the_worst_stretch_and_says_what_it_rests_on(tmp_path):
    def cells(pdr, name):
        return design(on(measured(tmp_path / name, pdr, nodes=2), UP | {"every": "0.1 s"}), "1%")

    changing = cells(lambda turn, *_: 0.7 if turn == 6 else 1, "changing.k7")
    poor, good = cells(lambda *_: 0.7, "poor.k7"), cells(lambda *_: 0.97, "good.k7")
    assert len(changing.schedule) == len(poor.schedule) > len(good.schedule)
    assert "1 h 40 min of measurement, from 2021-03-04 23:59 to 2021-03-05 01:39" in answer(changing)
    changing.save(tmp_path / "design", plots=None)
    assert answer(simulator.load_result(tmp_path / "design")) == answer(changing)


def test_a_link_that_never_failed_in_the_trace_is_planned_half_a_percent_worse(tmp_path):
    """Without retries, the margin is all that the design loses."""
    path = measured(tmp_path / "t.k7", lambda *_: 1, nodes=2)
    result = design(on(path, faults__retries=0), "2%", "15 packets")
    assert result.links["delivery_ratio"].tolist() == pytest.approx([0.995])
    assert result.design["loss_ratio"][0] == pytest.approx(0.005, rel=0.1)


@pytest.mark.parametrize(
    ("listed", "heard", "wanted", "warned"),
    [(1, 1, 16, True), (1, 1, 1, True), (3, 3, 4, True), (16, 1, 16, True), (4, 4, 4, False), (9, 9, 16, False)],
)
def test_a_survey_of_too_few_channels_gets_a_warning(tmp_path, listed, heard, wanted, warned):
    path = measured(tmp_path / "t.k7", lambda turn, a, b, c: 0.9 * (c < 11 + heard), 2, 2, range(11, 11 + listed))
    warnings = design(on(path, UP | {"every": "5 s"}, frame__channels=wanted), "50%").warnings
    assert any("Survey every channel" in text for text in warnings) == warned


def test_the_bound_on_the_current_allows_for_a_retry_on_a_better_channel(tmp_path):
    """Cells take turns on a good and a nearly dead channel, so a packet takes fewer tries than the mean says."""
    path = measured(tmp_path / "t.k7", lambda turn, a, b, c: 1 if c % 2 else 0.05, 2, channels=(11, 12))
    radio = {"send": "80 uC", "receive": "70 uC", "listen": "0.01 uC", "sleep": "0.01 uA"}
    scenario = on(path, UP | {"every": "5 s"}, power={"radio": radio, "battery": "1 Ah"})
    result = design(scenario, minimise="current")
    row = result.design.iloc[0]
    # The bound has no part for the beacons that this mote hears, and they would hide a bound that is too high.
    for_packets_a = row["current_a"] - result.nodes.set_index("node")["control_current_a"]["1"]
    assert 0.5 * for_packets_a < row["current_bound_a"] < for_packets_a


@pytest.mark.parametrize(("slots", "count"), [(25, 8), (22, 9)])
def test_a_design_hops_over_the_good_channels_and_export_follows(tmp_path, capsys, slots, count):
    channels = range(11, 23)
    path = measured(tmp_path / "t.k7", lambda turn, a, b, c: 0.3 if c % 4 == 0 else 0.9 + c / 1000, 2, 2, channels)
    scenario = on(path, frame__slots=slots, frame__channels=12)
    result = design(scenario)
    hopping = result.scenario["frame"]["hopping"]
    assert hopping == [channel for channel in channels if channel % 4][-count:]
    assert design(scenario.with_overrides({"frame.hopping": [12, 11, 13]})).scenario["frame"]["hopping"] == [12, 11, 13]
    result.save(tmp_path / "design", plots=None)
    assert bufsim(capsys, "export", tmp_path / "design/scenario.yaml", "--out", tmp_path / "c")[0] == 0
    assert ", ".join(map(str, hopping)) in (tmp_path / "c/bufsim-conf.h").read_text()
    link = simulator.run(tmp_path / "design/scenario.yaml").topology["edges"][0]
    assert link["delivery"] == pytest.approx(0.9 + np.mean(hopping) / 1000)


def test_a_saved_design_runs_on_a_newer_trace_from_which_links_and_motes_have_gone(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first = measured(tmp_path / "first.k7", lambda *_: 1, nodes=5)
    design(on(first, topology__without=[4], frame__channels=1)).save("design", plots=None)
    # 3 and 4 have gone, 2 no longer reaches the sink, and 5 is new.
    measured(tmp_path / "later.k7", lambda _, a, b, __: int({a, b} != {0, 2} and not {a, b} & {3, 4}), nodes=6)
    flags = "--set", "topology.file=later.k7", "--set", "faults.replay=true", "--frames", 400, "--no-plots"
    status, output, errors = bufsim(capsys, "run", "design/scenario.yaml", *flags, "--out", "later")
    assert status == 0, errors
    flows = simulator.load_result("later").flows.set_index("source")["delivery_ratio"]
    assert flows.round(1).to_dict() == {"1": 1, "2": 0, "3": 0}
    assert all(text in output for text in ('lacks "3"', 'links from "2" to "0"', 'no cell for "5"'))


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("frame.hopping=[11, 11]", "repeats a channel"),
        ("frame.hopping=[]", "is empty"),
        ("frame.hopping=[12]", "the trace has no channel 12; choose among 11"),
        ("topology.without=[9]", 'there is no node "9"'),
        ("topology.without=[0, 1, 2]", "leaves no node"),
        ("topology.gaps=none", "hold"),
        ("topology={links: [[0, 1]], gaps: zero}", "only a K7 trace has gaps"),
        ("frame.packet=", "only the packet model has acknowledgements"),
    ],
)
def test_bad_keys_are_refused_with_the_remedy(tmp_path, capsys, setting, message):
    scenario = write_scenario(tmp_path, on(measured(tmp_path / "t.k7", lambda *_: 1)))
    status, _, error = bufsim(capsys, "run", scenario, "--set", setting, "--out", tmp_path / "out")
    assert (status, message in error) == (2, True), error


def test_a_link_whose_directions_fail_together_goes_by_its_mean_round_trip(tmp_path, capsys):
    """Each way delivers 60% on average, but the round trip is (1 + 0.04) / 2 and not 0.36."""
    path = measured(tmp_path / "t.k7", lambda turn, a, b, c: 1 if (turn + c) % 2 else 0.2, 2, channels=(11, 12))
    scenario = on(path, UP | {"every": "0.05 s", "headroom": "0%"}, faults__retries=99, policies=["even"])
    assert len(simulator.run(scenario).schedules["even"]) == math.ceil(5 / 0.52)

    path = measured(path, lambda turn, a, b, c: 1 if c % 2 else 0.2, 2, channels=(11, 12))
    result = design(on(path, UP | {"every": "0.05 s"}, faults__retries=99), "3%", "15 packets")
    result.save(tmp_path / "design", plots=None)
    again = simulator.run(tmp_path / "design/scenario.yaml")
    assert (len(result.schedule) < 5 / 0.36, again.warnings) == (True, [])
    assert bufsim(capsys, "export", tmp_path / "design/scenario.yaml", "--out", tmp_path / "c")[0] == 0
    cooja = simulator.read_topology(tmp_path / "c/bufsim-test/simulation.csc").graph
    there, back = directed_delivery(cooja, "2", "1"), directed_delivery(cooja, "1", "2")
    assert (there, there * back) == pytest.approx((0.6, 0.52), rel=1e-3)
