"""Adding a flow to a saved schedule."""

from collections import Counter
from pathlib import Path

import pandas as pd
import pytest

import simulator
from simulator import FitError, InputError
from simulator.network.build import build_network
from simulator.network.planning.imported import schedule_rows
from tests.support import bufsim, line, summary, write_scenario


@pytest.fixture
def saved(tmp_path):
    """Two of the relay's eight slots receive and two send."""
    simulator.run(line(flow={"rate": "2 Mbit/s"}), policies=["iss"]).save(tmp_path, plots=None)
    return tmp_path / "schedule-iss.csv"


def test_the_old_transfers_stay_and_the_new_peaks_are_true(tmp_path, capsys, saved):
    new = tmp_path / "new.csv"
    flags = ("--schedule", saved, "--from", 2, "--to", 0, "--rate", "1.5 Mbit/s", "--out", new)
    status, output, _ = bufsim(capsys, "admit", write_scenario(tmp_path, line()), *flags)
    old_rows, new_rows = (Counter(path.read_text().splitlines()) for path in (saved, new))
    added = sorted(row.partition(",")[2] for row in new_rows - old_rows)
    assert (status, old_rows - new_rows) == (0, {})
    assert added == ["1,0,0,1000", "1,0,0,500", "2,1,0,1000", "2,1,0,500"]
    assert f"is now {summary(line(frame__schedule=new, traffic=None)).peak_bytes / 1000:g} kB" in output


@pytest.mark.parametrize("packet", [None, "1000 B"])
def test_the_scenario_beside_the_new_schedule_runs_the_admitted_flow(tmp_path, capsys, monkeypatch, packet):
    monkeypatch.chdir(tmp_path)
    Path("site").mkdir()
    Path("site/links.csv").write_text("source,target\n0,1\n1,2\n")
    topology = {"file": "links.csv", "rate": "8 Mbit/s"}
    flow = {"rate": "500 kbit/s", "arrivals": "poisson", "headroom": "50%"}
    path = write_scenario(Path("site"), line(flow=flow, topology=topology, frame__packet=packet, run__frames=500))
    simulator.run(path, policies=["iss"]).save("old", plots=None)

    flags = ("--from", 2, "--to", 1, "--every", "20 ms", "--size", 500, "--headroom", "20%", "--out", "new/more.csv")
    status, output, _ = bufsim(capsys, "admit", path, "--schedule", "old/schedule-iss.csv", *flags)
    assert (status, "more-scenario.yaml" in output) == (0, True)
    monkeypatch.chdir("site")
    run = simulator.run("../new/more-scenario.yaml")
    assert run.flows[["source", "destination"]].to_numpy().tolist() == [["0", "2"], ["2", "1"]]
    assert run.flows["offered_bytes"][1] == pytest.approx(500 * 4 / 0.02, rel=0.25)
    assert run.flows["delivery_ratio"][1] > 0.95
    assert run.schedules["identity"]["slot"].tolist() == pd.read_csv("../new/more.csv")["slot"].tolist()


def test_a_schedule_without_traffic_keeps_all_its_sources(tmp_path, saved):
    admission = simulator.admit(line(traffic=None, frame__schedule=saved), "2", "0", "1 Mbit/s")
    admission.save(tmp_path / "new.csv")
    admission.save_scenario(tmp_path / "new.yaml", tmp_path / "new.csv")
    assert sorted(simulator.run(tmp_path / "new.yaml").flows["source"]) == ["0", "2"]


def test_a_file_in_the_way_of_the_new_scenario_is_kept_and_named(tmp_path, capsys, saved):
    (mine := tmp_path / "new-scenario.yaml").write_text("mine")
    flags = ("--schedule", saved, "--from", 2, "--to", 0, "--rate", "1 Mbit/s", "--out", tmp_path / "new.csv")
    status, output, _ = bufsim(capsys, "admit", write_scenario(tmp_path, line()), *flags)
    assert (status, mine.read_text(), "No scenario was written" in output) == (0, "mine", True)


@pytest.mark.parametrize("rate", ["2.001 Mbit/s", "1 Tbit/s"])
def test_a_flow_without_room_is_refused_by_its_bottleneck(saved, rate):
    with pytest.raises(FitError, match='"1"'):
        simulator.admit(line(), "0", "2", rate, schedule=saved)


def test_a_flow_that_would_overflow_a_buffer_is_refused(tmp_path):
    # The only free slots lie between the relay's receive and its send.
    (tight := tmp_path / "tight.csv").write_text("slot,sender,receiver,destination,bytes\n0,0,1,2,900\n3,1,2,2,900\n")
    scenario = line(slots=4, frame__schedule=tight)
    assert simulator.admit(scenario, "2", "0", "1 Mbit/s").peak_after_bytes == 1400
    with pytest.raises(FitError, match='buffer of "1" is the bottleneck'):
        simulator.admit(scenario.with_overrides({"buffer.capacity": 1399}), "2", "0", "1 Mbit/s")


def test_a_new_flow_joins_the_routes_in_use(tmp_path):
    (detour := tmp_path / "detour.csv").write_text(
        "slot,sender,receiver,destination,bytes\n0,b,a,d,9\n1,a,c,d,9\n2,c,d,d,9\n"
    )
    topology = {"links": [["s", "b"], ["a", "b"], ["b", "d"], ["a", "c"], ["c", "d"]]}
    assert simulator.admit(line(topology=topology), "s", "d", "1 kbit/s", schedule=detour).route == list("sbacd")


def test_a_flow_of_packets_gets_cells_for_its_retries_on_free_channels(tmp_path, capsys):
    frame = {"slots": 11, "slot": "100 ms", "packet": 100, "channels": 2, "reserved": [0]}
    flow = {"rate": None, "every": "2 s", "size": 100, "arrivals": "poisson"}
    scenario = line(4, flow=flow, frame=frame, topology__delivery="80%")
    simulator.run(scenario, policies=["even"]).save(tmp_path / "old", plots=None)
    old, new = tmp_path / "old" / "schedule-even.csv", tmp_path / "new.csv"
    flags = ("--schedule", old, "--from", 0, "--to", 2, "--every", "2.2 s", "--size", "101 B", "--out", new)
    status, output, _ = bufsim(capsys, "admit", write_scenario(tmp_path, scenario), *flags)
    assert (status, "4 new cells along 0 - 1 - 2" in output) == (0, True)  # one packet a frame over 80%, twice

    before, after = (build_network(scenario.with_overrides({"frame.schedule": path})).frame for path in (old, new))
    old_cells, new_cells = ({(*row[:3], row[5]) for row in schedule_rows(frame)[1]} for frame in (before, after))
    assert old_cells < new_cells
    assert set(after.loads) - set(before.loads) == {("0", "1", "2"), ("1", "2", "2")}


def test_a_new_flow_follows_routing(tmp_path):
    (saved := tmp_path / "s.csv").write_text("slot,sender,receiver,destination,bytes\n0,1,0,0,9\n")
    scenario = line(topology={"links": [[0, 1], [1, 2], [0, 2, None, "10%"]]}, frame__schedule=saved)
    routes = [simulator.admit(scenario.with_overrides({"routing": r}), 0, 2, "1 kbit/s").route for r in ("hops", "etx")]
    assert routes == [["0", "2"], ["0", "1", "2"]]


@pytest.mark.parametrize("given", [{}, {"rate": "1 kbit/s", "every": "1 s"}])
def test_a_flow_has_either_a_rate_or_a_period(saved, given):
    with pytest.raises(InputError, match="either a rate"):
        simulator.admit(line(), "0", "2", schedule=saved, **given)


def test_a_message_that_its_source_cannot_hold_is_refused(tmp_path):
    (cells := tmp_path / "cells.csv").write_text("slot,sender,receiver\n0,0,1\n1,1,2\n")
    scenario = line(frame__packet=100, frame__schedule=cells, traffic__rate="1 kbit/s", buffer__capacity="2 packets")
    assert simulator.admit(scenario, "2", "0", every="9 s", size=200).added == 2
    with pytest.raises(FitError, match='"2" is the bottleneck: it holds 2 packets'):
        simulator.admit(scenario, "2", "0", every="9 s", size=201)
