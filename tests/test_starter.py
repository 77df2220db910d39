"""`bufsim init`: what it writes runs as it stands, is stable and warms up for long enough."""

import gzip
import json
import math
import random
from pathlib import Path

import networkx as nx
import pytest

import simulator
from simulator.network.analysis.capacity import link_loads
from simulator.network.build import build_network
from tests.support import bufsim


@pytest.fixture(autouse=True)
def _in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_stable_and_warm(path):
    scenario = simulator.load_scenario(path)
    assert "even" in scenario.spec.policies
    assert max(link.utilisation for link in link_loads(build_network(scenario))) < 0.81
    run, frame = scenario.spec.run, scenario.spec.frame
    result = simulator.run(scenario.with_overrides({"run.frames": run.warmup + 60}), policies=["random"])
    assert result.flows["latency_p99_s"].max() < run.warmup * frame.slots * frame.slot
    assert not [warning for warning in result.warnings if "grow" in warning]
    return scenario.spec


@pytest.mark.parametrize("flags", [[], ["--packets"]])
def test_a_chain_of_poor_links_gets_a_stable_scenario(capsys, flags):
    rng = random.Random(1)
    rows = [f"{a},{b},{rng.choice([0.3, 0.6, 0.99])}\n" for a, b in nx.barbell_graph(4, 8).edges]
    Path("poor.csv").write_text("source,target,delivery\n" + "".join(rows) + "15,deaf,0\n")
    assert bufsim(capsys, "init", "poor.csv", *flags)[0] == 0
    spec = assert_stable_and_warm("poor.yaml")
    assert (spec.routing, bool(spec.frame.packet)) == ("etx2", bool(flags))


def test_a_k7_trace_gets_a_tsch_scenario_under_its_bare_name(capsys):
    header = {"channels": [11, 15, 20, 25], "start_date": "2020-01-01T00:00:00", "stop_date": "2020-01-01T00:01:00"}
    lines = [json.dumps(header | {"node_count": 4}), "datetime,src,dst,channel,mean_rssi,pdr,tx_count"]
    links = ["01", "10", "12", "21", "23", "32", "30"]  # 3 reaches 0, but would hear no acknowledgement
    lines += [f"2020-01-01T00:0{t}:00,{a},{b},,-70,0.8,100" for t in (0, 1) for a, b in links]
    Path("lab.k7.gz").write_bytes(gzip.compress(("\n".join(lines) + "\n").encode()))
    status, _, _ = bufsim(capsys, "init", "lab.k7.gz")
    assert status == 0
    assert all(note in Path("lab.yaml").read_text() for note in simulator.read_topology("lab.k7.gz").notes)
    frame = assert_stable_and_warm("lab.yaml").frame
    assert (frame.packet, frame.channels, frame.reserved, math.gcd(frame.slots, 4)) == (100, 4, [0], 1)
    replayed = build_network(simulator.load_scenario("lab.yaml", {"faults.replay": True}))
    assert {hop.sender + hop.receiver for hop in replayed.frame.loads} == {"32", "21", "10"}


@pytest.mark.parametrize(("key", "name"), [("sndlib/polska", "polska"), ("gabriel/25/0", "gabriel-25-0")])
def test_a_topohub_key_needs_no_file(capsys, key, name):
    assert bufsim(capsys, "init", key, "--packets")[0] == 0
    assert assert_stable_and_warm(f"{name}.yaml").topology.topohub == key


def test_a_misspelt_key_gets_near_ones(capsys):
    status, _, error = bufsim(capsys, "init", "sndlib/germany5")
    assert (status, "sndlib/germany50" in error) == (2, True)


def test_demands_from_a_node_without_links_are_left_out(capsys):
    Path("net.txt").write_text(
        "?SNDlib native format; type: network; version: 1.0\nNODES (\n a\n b\n lone\n)\n"
        "LINKS (\n L1 ( a b ) 0 0 0 0 ( )\n)\nDEMANDS (\n D1 ( a b ) 1 9 UNLIMITED\n D2 ( lone b ) 1 9 UNLIMITED\n)\n"
    )
    status, output, _ = bufsim(capsys, "init", "net.txt")
    assert (status, "left out 1 of 2 flows" in output) == (0, True)
    assert_stable_and_warm("net.yaml")
