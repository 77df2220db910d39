"""The commands, as a user types them."""

import io
import json
import subprocess
import sys

import dpkt
import pandas as pd
import pytest

import simulator
from simulator.cli.terminal import show_table
from simulator.output.report.text import TextTable
from simulator.policies.registry import BUILT_IN
from tests.support import ROOT, bufsim, line, write_scenario

EXAMPLES = sorted(path.stem for path in (ROOT / "scenarios").glob("*.yaml"))


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_help_loads_no_heavy_library():
    probe = "import sys, simulator.cli; print(*{'numpy', 'networkx', 'pydantic', 'rich'} & set(sys.modules))"
    assert (
        subprocess.run([sys.executable, "-c", probe], cwd=ROOT, capture_output=True, check=True).stdout.strip() == b""
    )


def test_help_names_every_policy(capsys):
    shown = bufsim(capsys, "run", "--help")[1]
    assert [name for name in BUILT_IN if name not in shown] == []


def test_every_public_name_loads():
    assert [getattr(simulator, name).__name__ for name in simulator.__all__] == simulator.__all__


def test_run_takes_flags_and_prints_the_gains(tmp_path, capsys):
    scenario = write_scenario(tmp_path, line(name="../odd name"))
    flags = "--policy identity,iss --frames 9 --seed 7 --set frame.slots=16 --set traffic.0.size=[100,200] --no-plots"
    status, output, _ = bufsim(capsys, "run", scenario, *flags.split())
    saved = simulator.load_result(tmp_path / "results" / "odd-name")
    assert (status, saved.scenario["seed"], saved.scenario["traffic"][0]["size"]) == (0, 7, {"choice": [100, 200]})
    assert (saved.summary["peak_bytes"].tolist(), saved.scenario["run"]["frames"]) == ([8000, 1000], 9)
    assert next(row for row in output.splitlines() if row.startswith("iss ")).split()[4:7] == ["1", "kB", "−88%"]


def test_a_users_policy_runs_and_is_checked(tmp_path, capsys):
    (tmp_path / "mine.py").write_text(
        "def mirror(frame, rng):\n    return [frame.slots - 1 - slot for slot in frame.slot_of]\n"
        "def crowd(frame, rng):\n    return [0] * len(frame.transfers)\n"
    )
    run = ("run", write_scenario(tmp_path, line()), "--no-plots", "--out", "out", "--policy")
    assert bufsim(capsys, *run, "mine.py:mirror")[0] == 0
    assert pd.read_csv("out/schedule-mirror.csv")["sender"].tolist() == [0] * 4 + [1] * 4
    for policy, message in [("mine.py:crowd", "slot 0"), ("mine.py:miror", '"mirror"?'), ("gone.py:f", "cannot load")]:
        status, _, error = bufsim(capsys, *run, policy)
        assert (status, message in error) == (2, True)


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_example_is_listed_written_and_runs(capsys, name):
    assert name in bufsim(capsys, "example")[1]
    assert bufsim(capsys, "example", name)[0] == 0
    is_slow = name == "meters-and-alarms"  # no relay ever holds two of its packets, so an order shows in latency only
    flags = ("--no-plots", "--out", "out", "--policy", "random", "--policy", "iss")
    length = () if name == "costs" else ("--set", f"run={{frames: {500 if is_slow else 12}}}")
    assert bufsim(capsys, "run", f"{name}.yaml", *length, *flags)[0] == 0
    summary = pd.read_csv("out/summary.csv")
    peak = "planned_peak_bytes" if summary["planned_peak_bytes"].notna().all() else "total_peak_bytes"
    random, iss = summary["latency_mean_s" if is_slow else peak]
    assert iss < random


def test_every_example_is_listed_with_whole_sentences(capsys):
    lines = bufsim(capsys, "example")[1].splitlines()
    listed = [line for line in lines if line.split()[:1] and (ROOT / "scenarios" / f"{line.split()[0]}.yaml").exists()]
    assert len(listed) == len(list((ROOT / "scenarios").glob("*.yaml")))
    assert [line for line in listed if not line.endswith(".")] == []


def test_an_edited_example_is_not_overwritten(tmp_path, capsys):
    (tmp_path / "mesh.yaml").write_text("mine")
    status, _, error = bufsim(capsys, "example", "mesh")
    assert (status, "exists already" in error, (tmp_path / "mesh.yaml").read_text()) == (2, True, "mine")


@pytest.mark.parametrize(
    ("name", "text", "counts"),
    [
        ("two parts.csv", "source,target,rate\nNO,all,1 Gbit/s\nall,#3,9600 bit/s\nx,y,\n", [5, 3, 2, 0]),
        ("field.txt", "a 0 0\nb 30 0\nc 55 10\n", [3, 2, 1, 0]),
        (
            "net.txt",
            "?SNDlib native format; type: network; version: 1.0\nNODES (\n a\n b\n c\n)\nLINKS (\n"
            " L1 ( a b ) 0 0 0 0 ( )\n L2 ( b c ) 0 0 0 0 ( )\n)\nDEMANDS (\n D1 ( a c ) 1 9000 UNLIMITED\n)\n",
            [3, 2, 1, 1],
        ),
    ],
)
def test_inspect_counts_and_init_writes_a_scenario_that_runs(tmp_path, capsys, name, text, counts):
    (tmp_path / name).write_text(text)
    facts = json.loads(bufsim(capsys, "inspect", name, "--json", *["--range", "30"] * (name == "field.txt"))[1])
    assert [facts[key] for key in ("nodes", "links", "components", "demands")] == counts
    assert bufsim(capsys, "init", name, "--out", "sub/mine.yaml")[0] == 0
    scenario = simulator.load_scenario("sub/mine.yaml", {"run": {"frames": 5}})
    assert simulator.run(scenario, policies=["iss"]).summary["delivered_bytes"].iloc[0] > 0


def test_control_codes_in_names_do_not_reach_the_terminal(tmp_path, capsys):
    (tmp_path / "net.json").write_text(json.dumps({"nodes": [{"id": "\x1b[2J"}, {"id": "[b]"}], "links": []}))
    _, output, error = bufsim(capsys, "inspect", "net.json")
    assert "[2J" in output + error
    assert "\x1b" not in output + error


def test_order_reads_standard_input(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"4 3 2 -5 -4")))
    facts = json.loads(bufsim(capsys, "order", "-", "--policy", "exact", "--json", "--plot", "order.svg")[1])
    assert (facts["peak_before"], facts["peak_after"], facts["lower_bound"], facts["optimal"]) == (9, 4, 4, True)
    assert facts["costs"] == [[4, 3, 2, -5, -4][index] for index in facts["order"]]
    assert "exact: peak 4" in (tmp_path / "order.svg").read_text()


def test_insert_takes_a_negative_number(tmp_path, capsys):
    (tmp_path / "costs.txt").write_text("3\n3\n")
    output = bufsim(capsys, "insert", "costs.txt", "-6", "--cyclic")[1]
    assert " ".join(output.split()).endswith("peak before: unbounded peak after: 6 lower bound: 6 gap: optimal")
    assert json.loads(bufsim(capsys, "insert", "costs.txt", "-6", "--json")[1])["costs"] == [3, -6, 3]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("order costs.txt --cyclic", "costs.txt: "),
        ("order costs.txt --policy aprox", 'did you mean "approx"'),
        ("order missing.txt", "missing.txt"),
        ("insert costs.txt nan", "X"),
        ("run missing.yaml", "missing.yaml"),
        ("run scenario.yaml --set frame.slots", "has no value"),
        ("run scenario.yaml --out costs.txt/sub", "costs.txt is not a folder"),
        ("run scenario.yaml --set frame.slots=none", "error: --set frame.slots: "),
        ("run scenario.yaml --frames 0", "error: --frames: "),
        ("compare scenario.yaml --seed x", "error: --seed: "),
        ("compare scenario.yaml --vary frame.slots=8,none", "error: --vary frame.slots: "),
        ("run sensor-grid", "bufsim example sensor-grid"),
        ("run sndlib/polska", "bufsim init sndlib/polska"),
        ("compare costs.txt", "bufsim init costs.txt"),
        ("run scenario", 'did you mean "scenario.yaml"'),
        ("run scenario.yaml --policy ,", "error: policy"),
        ("plot .", "there is no run.json"),
        ("example germany", 'did you mean "germany50"'),
        ("size scenario.yaml --loss 5", '"5%"'),
        ("compare scenario.yaml --vary frame.slotz=1,2", 'unknown key "slotz"'),
        ("compare scenario.yaml --baseline iss", "not among the policies"),
    ],
)
def test_bad_input_exits_2(tmp_path, capsys, arguments, message):
    (tmp_path / "costs.txt").write_text("3 3")
    write_scenario(tmp_path, line())
    status, _, error = bufsim(capsys, *arguments.split())
    assert status == 2
    assert message in error


def test_inspect_sums_up_a_capture_and_knows_topohub(tmp_path, capsys):
    with (tmp_path / "two.pcap").open("wb") as file:
        dpkt.pcap.Writer(file).writepkts([(100.0, bytes(60)), (101.5, bytes(90))])
    facts = json.loads(bufsim(capsys, "inspect", "two.pcap", "--json")[1])
    assert (facts["packets"], facts["bytes"], facts["duration_s"]) == (2, 150, 1.5)
    assert "Gdansk" in bufsim(capsys, "inspect", "sndlib/polska")[1]


def test_a_table_too_wide_for_the_terminal_goes_on_below(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "24")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    show_table(TextTable("", ["policy", "a", "b"], [["iss", "1" * 12, "2" * 12]]))
    rows = [row.split() for row in capsys.readouterr().out.splitlines() if row.startswith("iss")]
    assert rows == [["iss", "1" * 12], ["iss", "2" * 12]]


def test_a_comma_in_the_path_of_a_users_policy_does_not_split_it(tmp_path, capsys):
    (tmp_path / "a,b.py").write_text("def mine(frame, rng):\n    return frame.slot_of\n")
    flags = ("--policy", "a,b.py:mine", "--policy", "identity, random", "--no-plots", "--out", "out")
    assert bufsim(capsys, "run", write_scenario(tmp_path, line()), *flags)[0] == 0
    assert pd.read_csv("out/summary.csv")["policy"].tolist() == ["mine", "identity", "random"]


def test_a_faulty_scenario_under_another_suffix_keeps_its_own_error(tmp_path, capsys):
    (tmp_path / "mine.json").write_text('{"frame": {"slots": 0}}')
    error = bufsim(capsys, "run", "mine.json")[2]
    assert ("frame.slots" in error, "bufsim init" in error) == (True, False)


def test_a_cp1252_console_gets_plain_signs_and_the_packages_messages(tmp_path, capsys, monkeypatch):
    (tmp_path / "mine.py").write_text(
        "import logging\ndef mine(frame, rng):\n"
        "    logging.getLogger('simulator').info('thinking hard')\n    return [0, 2, 4, 6, 1, 3, 5, 7]\n"
    )
    monkeypatch.setattr(sys, "stdout", console := io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True))
    flags = ("--policy", "identity,mine.py:mine", "--no-plots")
    status, _, error = bufsim(capsys, "run", write_scenario(tmp_path, line()), *flags)
    shown = console.buffer.getvalue().decode("cp1252")
    assert (status, error, " -75% " in shown, "\\u" in shown) == (0, "thinking hard\n", True, False)


def test_routine_notes_are_left_to_the_report(tmp_path, capsys):
    scenario = ROOT / "tests/release/scenarios/replay.yaml"
    _, output, _ = bufsim(capsys, "run", scenario, "--set", "traffic.arrivals=", "--no-plots", "--out", tmp_path)
    (note,) = (line for line in output.splitlines() if line.startswith("note:"))
    assert "add arrivals: periodic" in note
    assert "delivery is the mean" in (tmp_path / "report.html").read_text(encoding="utf-8")
