"""The exported test application runs on a mock network, and `verify` reads what it prints."""

import gzip
import random
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest

import simulator
from simulator.output.exporters import contiki_ng
from simulator.output.exporters.deployment import prepare
from simulator.output.report import answer
from simulator.verification import predicted
from tests.export.conftest import compile_network
from tests.support import bufsim, write_scenario

LINKS = {(1, 0): 0.9, (0, 1): 0.8, (2, 1): 0.7, (1, 2): 0.95, (3, 1): 0.85, (1, 3): 0.85, (4, 3): 0.9, (3, 4): 0.6}
UP = {"from": [2, 3, 4], "to": 0, "every": "0.8 s", "arrivals": "poisson", "headroom": "40%"}
SLOTS = 160_000


@pytest.fixture(autouse=True)
def fewer_runs(monkeypatch):
    monkeypatch.setattr(predicted, "MOST_RUNS", predicted.FEWEST_RUNS)


class Site:
    """Node 1 relays for the others, and has no traffic of its own."""

    retries = 3

    def __init__(self, folder, *traffic):
        self.folder = folder
        rows = "".join(f"{a},{b},{share}\n" for (a, b), share in LINKS.items())
        (folder / "links.csv").write_text("source,target,delivery\n" + rows)
        scenario = {
            "topology": {"file": str(folder / "links.csv")},
            "frame": {"slots": 23, "slot": "10 ms", "packet": "100 B", "channels": 4, "reserved": [0]},
            "traffic": list(traffic),
            "buffer": {"capacity": "4 packets"},
            "faults": {"acks": "lossy", "retries": self.retries},
        }
        simulator.run(scenario, policies=["even"]).save(folder / "run", plots=None)
        self.scenario = simulator.load_scenario(scenario, {"frame.schedule": str(folder / "run/schedule-even.csv")})
        contiki_ng.export(prepare(self.scenario, None, None), folder / "out")
        compile_network(folder)

    def log(self, *events, seed=1, slots=SLOTS, links=None):
        given = "".join(f"{a} {b} {share}\n" for (a, b), share in (LINKS | (links or {})).items()).encode()
        command = [self.folder / "network", str(seed), str(slots), *events]
        return subprocess.run(command, input=given, capture_output=True, check=True).stdout

    def verify(self, log):
        (self.folder / "sink.log").write_bytes(log)
        return simulator.verify(self.scenario, self.folder / "sink.log")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return Site(tmp_path_factory.mktemp("site"), UP)


def loss(result):
    return result.summary.set_index("figure")["measured"]["loss_ratio"]


def test_true_runs_are_seldom_said_to_differ(site):
    verdicts = pd.Series([site.verify(site.log(seed=seed, slots=60_000)).verdict for seed in range(40)])
    assert (verdicts == "differs").sum() <= 2
    assert (verdicts == "agrees").sum() >= 38


def test_a_true_run_agrees_in_every_figure_and_measures_both_directions(site, capsys):
    (site.folder / "true.log.gz").write_bytes(gzip.compress(site.log(slots=4 * SLOTS)))
    command = ("verify", write_scenario(site.folder, site.scenario), site.folder / "true.log.gz")
    status, out, _ = bufsim(capsys, *command, "--out", site.folder / "verified")
    result = simulator.load_result(site.folder / "verified")
    assert (status, result.verdict, "Verdict: agrees" in out) == (0, "agrees", True)
    assert result.flows["messages"].tolist() == pytest.approx([result.measured_s / 0.8] * 3, rel=0.04)
    nodes = result.nodes.set_index("node").sort_index()
    assert nodes["joined_s"].tolist() == pytest.approx([0, 3, 6, 6, 9], abs=0.02)
    assert nodes["current_a"].tolist() == pytest.approx(nodes["predicted_current_a"].tolist(), rel=0.03)
    graph = simulator.read_topology(site.folder / "verified/measured-links.csv").graph
    measured = {(a, b): graph.edges[str(a), str(b)]["delivery_from"][str(a)] for a, b in LINKS}
    assert measured == pytest.approx(LINKS, abs=0.02)


@pytest.mark.parametrize(
    "traffic",
    [
        [UP | {"arrivals": "periodic"}],
        [UP | {"arrivals": "bursty", "burst": 2}],
        [UP | {"size": [60, 250], "every": "2 s"}],
        [
            UP | {"every": "1.5 s"},
            UP | {"from": 0, "to": [4], "every": "2 s"},
            UP | {"from": 2, "to": 3, "every": "9 s"},
        ],
    ],
    ids=["periodic", "bursty", "long messages", "three destinations"],
)
def test_the_application_makes_the_scenarios_traffic(tmp_path, traffic):
    other = Site(tmp_path, *traffic)
    result = other.verify(other.log(slots=2 * SLOTS))
    assert result.verdict == "agrees", answer(result)
    offered = simulator.run(other.scenario.with_overrides({"run.frames": 20_000}), policies=["identity"]).flows
    mean_bytes = 155 if "size" in traffic[0] else 100
    expected = offered["offered_bytes"] / mean_bytes / (20_000 * 0.23) * result.measured_s
    assert result.flows["messages"].tolist() == pytest.approx(expected.tolist(), rel=0.15)


@pytest.mark.parametrize(("weak", "there", "back"), [({(3, 1): 0.6}, 0.6, 0.85), ({(1, 3): 0.6}, 0.85, 0.6)])
def test_a_weakened_link_is_named_with_its_direction(site, weak, there, back):
    result = site.verify(site.log(links=weak))
    (row,) = result.links.query("status != 'agrees'").to_dict("records")
    assert (result.verdict, row["sender"], row["receiver"], row["status"]) == ("differs", "3", "1", "worse")
    assert (row["delivery_ratio"], row["delivery_back_ratio"]) == pytest.approx((there, back), abs=0.04)
    assert '"3" to "1"' in answer(result)


@pytest.mark.parametrize("since", [0, SLOTS // 2])
def test_a_mote_that_falls_silent_is_not_taken_for_one_that_loses_nothing(site, since):
    result = site.verify(site.log(f"3@{since}-{SLOTS}"))
    assert result.verdict == "differs"
    assert result.flows["status"].tolist()[1:] == ["silent", "silent"]
    assert result.links.query("status == 'silent'")[["sender", "receiver"]].to_numpy().tolist() == [["3", "1"]]
    assert loss(result) == pytest.approx(2 / 3 * (1 - since / SLOTS), abs=0.06)
    assert 'This mote is gone: "3"' in result.warnings[-1]
    assert 'also leaves out "4"' in result.warnings[-1]
    assert sorted(row[:3] for row in result.links_csv.splitlines()[1:]) == ["0,1", "1,0", "1,2", "2,1"]


@pytest.mark.parametrize("mote", [1, 4, 0], ids=["relay", "leaf", "coordinator"])
def test_the_time_of_a_reboot_is_left_out(site, mote):
    result = site.verify(site.log(f"{mote}@70000-90000"))
    assert result.verdict == "agrees", answer(result)
    assert 1300 < result.measured_s < 1400
    assert f'"{mote}"' in result.warnings[-1]


def test_counters_and_sequence_numbers_may_wrap(tmp_path):
    busy = Site(tmp_path, UP | {"from": 1, "every": "0.04 s"})
    result = busy.verify(busy.log(slots=300_000))
    assert result.verdict == "agrees"
    assert result.flows["messages"][0] == pytest.approx(result.measured_s / 0.04, rel=0.02)
    assert min(result.flows["messages"][0], result.links["tries"][0]) > 2**16


@pytest.mark.parametrize("encoding", ["latin-1", "utf-16"])
def test_a_terminals_stamps_noise_and_cut_lines_are_no_losses(site, encoding):
    rng, clean = random.Random(0), site.log()

    def spoiled(line):
        cut, fate = rng.randrange(10, len(line) - 1), rng.randrange(100)
        by_fate = [
            line[:cut],
            "",
            line[:cut] + "ÿ\0\r\n" + line[cut:],
            line[:cut] + "01"[line[cut] == "0"] + line[cut + 1 :],
        ]
        return f"\x1b[0m[2024-05-13 10:17:07.123] {by_fate[fate] if fate < 4 else line}" + "\r\n" * (fate != 4)

    noisy = site.verify("".join(map(spoiled, clean.decode().splitlines())).encode(encoding))
    assert noisy.verdict == "agrees", answer(noisy)
    assert loss(noisy) == pytest.approx(loss(site.verify(clean)), abs=0.001)
    assert any("missing from the log" in note for note in noisy.notes)


@pytest.mark.parametrize("slots", [10, 700, 3000])
def test_a_short_log_has_too_few_packets(site, slots):
    result = site.verify(site.log(slots=slots))
    assert result.verdict == "too few packets"
    result.save(site.folder / "short")


def test_a_wrong_log_is_refused(site):
    for log, words in [(b"[INFO: Main] booting\n", "bufsim-test application"), (site.log(slots=900)[:70], "is whole")]:
        with pytest.raises(simulator.InputError, match=words):
            site.verify(log)
    site.verify(site.log(slots=900))
    with pytest.raises(simulator.InputError, match="other flows"):
        simulator.verify(site.scenario.with_overrides({"traffic.from": [2, 4]}), site.folder / "sink.log")


def test_the_cooja_simulation_reads_back_with_each_directions_delivery(site):
    path = site.folder / "out/bufsim-test/simulation.csc"
    graph = simulator.read_topology(path).graph
    for (a, b), share in LINKS.items():
        link = graph.edges[str(a + 1), str(b + 1)]
        assert link.get("delivery_from", {}).get(str(a + 1), link["delivery"]) == share
    assert "TIMEOUT(" in ElementTree.parse(path).findtext("plugin/plugin_config/script")
    assert (path.parent / Path(ElementTree.parse(path).findtext("simulation/motetype/source")).name).exists()
