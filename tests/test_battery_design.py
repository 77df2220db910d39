"""Designs for battery life, against brute force, formulas and reruns of what they save."""

import pandas as pd
import pytest

import simulator
from simulator.network.build import route_traffic
from simulator.output.report import answer
from simulator.synthesis import current_bound
from simulator.synthesis.current_bound import least_current
from simulator.synthesis.site import Site
from tests.support import bufsim, line, write_scenario
from tests.test_design import UP, design, motes, rerun

POWER = {"radio": {"send": "80 uC", "receive": "70 uC", "listen": "20 uC", "sleep": "1 uA"}, "battery": "2500 mAh"}
LEAVES = [3, 4, 5, 6]
TWO_RELAYS = [[1, 0], [2, 0], *([leaf, relay] for leaf in LEAVES for relay in (1, 2))]


def behind_two_relays(**overrides):
    flow = UP | {"from": LEAVES, "every": "4 s"}
    return motes(flow, links=TWO_RELAYS, topology__delivery="100%", power=POWER, **overrides)


def test_the_relaying_is_spread_where_the_fewest_cells_would_gather_it(tmp_path):
    """A relay with n leaves sends and receives n / 4 packets a second, and listens in 4 (n + 1) slots.

    It sends a beacon every 3.5 s for 29.9 uC more than listening, and hears 13 in 14 of the sink's for 28.5 uC more.
    """

    def microamperes(n):
        return n / 4 * (80 + 70 - 20) + 4 * (n + 1) * 20 + 1 + (29.9 + 28.5 * 13 / 14) / 3.5

    fewest, spread = (design(behind_two_relays(), minimise=what) for what in ("cells", "current"))
    assert [each.design["cells"][0] for each in (fewest, spread)] == [5, 6]
    assert fewest.design["current_a"][0] * 1e6 == pytest.approx(microamperes(4), rel=0.01)
    assert spread.design["current_a"][0] * 1e6 == pytest.approx(microamperes(2), rel=0.01)
    assert rerun(spread, tmp_path).lifetime_s == pytest.approx(spread.design["lifetime_s"][0], rel=0.01)
    assert "The first mote to die" in answer(spread)
    assert "headroom" not in answer(spread)
    pd.testing.assert_frame_equal(simulator.load_result(tmp_path / "design").nodes, spread.nodes, check_dtype=False)


@pytest.mark.parametrize(("loss", "carried"), [(0, 1), (0.2, 0.8)])
def test_the_bound_splits_the_traffic_evenly_and_listens_only_in_the_reserved_slot(loss, carried):
    site = Site(routed := route_traffic(behind_two_relays(traffic__every="1 s")))
    assert least_current(site, routed.power, loss).current_a * 1e6 == pytest.approx(
        2 * carried * (80 + 70) + 4 * 20 + 1
    )


def test_under_rare_traffic_the_bound_is_that_of_a_relay_with_one_receive_cell_and_its_beacons():
    site = Site(routed := route_traffic(behind_two_relays(traffic__every="1 h")))
    assert least_current(site, routed.power, 0).current_a * 1e6 == pytest.approx(2 * 4 * 20 + 1 + 29.9 / 3.5, rel=1e-3)


@pytest.mark.parametrize("loss", [0, 0.1, 0.3])
@pytest.mark.parametrize("ends", [{"from": 2, "to": 0}, {"from": 0, "to": 2}], ids=["up", "down"])
def test_the_bound_falls_with_the_loss_whichever_way_the_packets_go(ends, loss):
    """The relay must receive and send two packets a second, less those that may be lost."""
    power = POWER | {"mains": [0]}
    scenario = motes(ends | {"every": "0.5 s"}, links=[[0, 1], [1, 2]], topology__delivery="100%", power=power)
    site = Site(routed := route_traffic(scenario))
    bound = least_current(site, routed.power, loss)
    assert bound.current_a * 1e6 == pytest.approx(2 * (1 - loss) * (80 + 70) + 4 * 20 + 1)


def test_a_solver_that_runs_out_of_steps_gives_a_warning_and_no_bound(monkeypatch):
    monkeypatch.setattr(current_bound, "MOST_WORK", 1)
    result = design(motes(power=POWER, faults__acks="lossy"), minimise="current")
    (warning,) = result.warnings
    assert "no lower bound on the current, since its linear programme was not solved in 0 steps" in warning
    assert (result.design["status"][0], pd.isna(result.design["current_bound_a"][0])) == ("confirmed", True)
    assert "It is proved" not in answer(result)


@pytest.mark.parametrize(
    "traffic", [[UP], [UP | {"to": [0, 4]}], [UP | {"every": "1 s"}, {"from": 0, "to": "all", "every": "2 s"}]]
)
def test_no_design_draws_less_than_the_bound(traffic):
    row = design(motes(*traffic, power=POWER, faults__acks="lossy"), minimise="current").design.iloc[0]
    assert row["status"] == "confirmed"
    assert 0.5 * row["current_a"] < row["current_bound_a"] < row["current_a"]


def test_the_longest_slotframe_that_meets_the_targets_is_kept(tmp_path, capsys):
    scenario = write_scenario(tmp_path, behind_two_relays(traffic__every="200 s"))
    flags = ("--minimise", "current", "--slots", "23,101,797,1301", "--latency", "3 s", "--capacity", "4,7 packets")
    status, out, _ = bufsim(
        capsys, "design", scenario, "--loss", "3%", "--budget", 4e7, *flags, "--out", tmp_path / "d"
    )
    rows = simulator.load_result(tmp_path / "d").design.query("capacity_packets == 4").set_index("slots")
    assert (status, rows["status"][[23, 101, 1301]].tolist()) == (0, ["confirmed", "confirmed", "none found"])
    assert "drifts" in rows["message"][1301]
    assert rows["lifetime_s"][101] > 3 * rows["lifetime_s"][23]
    best = rows.query("status == 'confirmed'")["lifetime_s"].idxmax()
    assert simulator.load_scenario(tmp_path / "d/scenario.yaml").spec.frame.slots == best
    assert f"that for 4 packets and {best} slots" in " ".join(out.split())
    assert {"lifetime", "lifetime-latency", "lifetime-memory"} <= {path.stem for path in tmp_path.glob("d/*.png")}


def test_run_and_compare_tell_the_lifetime(tmp_path, capsys):
    scenario = write_scenario(tmp_path, behind_two_relays(traffic__deadline="0.3 s"))
    assert "first mote to die is" in " ".join(bufsim(capsys, "run", scenario, "--out", tmp_path / "r")[1].split())
    assert (tmp_path / "r/lifetime.png").exists()
    summary = simulator.compare(scenario, seeds=3).comparison
    assert (summary[["lifetime_s_mean", "late_messages_mean"]] > 0).all(axis=None)


@pytest.mark.parametrize(
    ("scenario", "flags", "words"),
    [
        (line(), ("--set", "power={battery: 1 mAh}"), ["power", "packet"]),
        (motes(), ("--set", "power={battery: 2500}"), ["power.battery", "2500", "mAh"]),
        (motes(), ("--set", "power={battery: 1 mAh, radio: cc2560}"), ["cc2560", "cc2650"]),
        (motes(), ("--set", "power={battery: 1 mAh, radio: {send: 1 uC}}"), ['"receive" is missing']),
        (motes(), ("--set", "power={battery: 1 mAh, mains: [9]}"), ["power.mains", '"9"']),
        (motes(), ("--minimise", "current"), ["add power:"]),
        (motes(power=POWER | {"mains": [0, 1, 2, 3, 4]}), ("--minimise", "current"), ["every mote is on mains"]),
        (motes(UP | {"deadline": "15 ms"}), (), ["deadline", "15 ms", "2 hops", "20 ms"]),
        (motes(), ("--slots", "25,many"), ["--slots", "many"]),
    ],
)
def test_bad_input_names_the_place_and_the_remedy(tmp_path, capsys, scenario, flags, words):
    status, _, error = bufsim(capsys, "design", write_scenario(tmp_path, scenario), *flags, "--out", tmp_path / "d")
    assert status == 2
    assert [word for word in words if word not in " ".join(error.split())] == []


def test_a_poor_link_in_a_long_slotframe_gets_the_cells_that_keep_its_sender_in_the_network(tmp_path, capsys):
    """A round trip of 16% fails 76 times in a row once a year. That takes 8 s x 76 / 540 s, or two cells."""
    flow = UP | {"from": 1, "every": "15 min"}
    scenario = motes(flow, links=[[1, 0]], topology__delivery="40%", frame__slots=797, faults__acks="lossy")
    result = design(scenario, "10%")
    assert result.design[["status", "cells"]].to_numpy().tolist() == [["confirmed", 2]]
    result.save(tmp_path / "d", plots=None)
    assert "leave the network" not in bufsim(capsys, "export", tmp_path / "d/scenario.yaml", "--out", tmp_path / "c")[1]
