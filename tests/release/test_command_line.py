"""Scripts written against a release still run: each command, with each of its flags."""

import io
import json
import re
import shutil
from pathlib import Path

import pytest

import simulator
from tests.support import bufsim

HERE = Path(__file__).parent
EXAMPLES = ["abilene-matrix", "germany50", "imported", "lossy-sensors", "mesh", "sensor-grid", "single-relay"]


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run a command line beside the released scenarios, expect success, and return what it printed."""
    monkeypatch.chdir(shutil.copytree(HERE / "scenarios", tmp_path / "work"))

    def run(line):
        status, output, errors = bufsim(capsys, *line.split())
        assert status == 0, errors
        return output

    return run


def test_version_and_help(command):
    assert command("--version") == f"bufsim {simulator.__version__}\n"
    assert command("-h") == command("--help")
    assert re.search(r"--scheduler\b", command("compare -h"))  # the cluster's own tests use it


def test_run_and_plot(command):
    Path("mine.py").write_text("def late(frame, rng):\n    return [frame.slots - 1 - slot for slot in frame.slot_of]\n")
    command("run imported.yaml --policy identity --policy mine.py:late --seed 2 --set run.frames=5 --no-plots")
    result = simulator.load_result("results/imported")
    assert result.summary["policy"].tolist() == ["identity", "late"]
    assert (result.scenario["seed"], result.scenario["run"]["frames"]) == (2, 5)
    assert not list(Path("results/imported").glob("*.png"))
    command("plot results/imported")
    assert Path("results/imported/buffer.png").exists()
    command("run imported.yaml --policy random --format svg --out drawn")
    assert Path("drawn/buffer.svg").exists()


def test_compare(command):
    flags = "--seeds 2 --vary run.frames=4,5 --policy identity --policy random --baseline identity --set seed=9"
    command(f"compare imported.yaml {flags} --jobs 1 --format svg")
    study = simulator.load_result("results/imported-compare")
    assert (study.baseline, len(study.runs), set(study.runs["seed"])) == ("identity", 8, {9, 10})
    assert list(Path("results/imported-compare").glob("comparison*.svg"))


def test_size(command):
    command("size imported.yaml --loss 1% --policy identity --seed 2 --set run.frames=8 --jobs 1 --format svg")
    sizing = simulator.load_result("results/imported-size")
    assert (sizing.target, sizing.scenario["seed"]) == (0.01, 2)
    assert Path("results/imported-size/loss.svg").exists()


def test_admit(command):
    flags = "--from north --to NA --rate 8kbit/s --headroom 10% --schedule schedule.csv --set frame.slots=12"
    command(f"admit imported.yaml {flags} --out more.csv")
    before, after = (set(Path(name).read_text().splitlines()) for name in ("schedule.csv", "more.csv"))
    assert before < after
    assert len(after - before) == 3


def test_inspect_and_init(command):
    Path("motes.csv").write_text("node,x,y\na,0,0\nb,3,0\nc,6,0\n")
    facts = json.loads(command("inspect motes.csv --range 4 --json"))
    assert [facts[key] for key in ("nodes", "links", "components", "demands")] == [3, 2, 1, 0]
    assert "50" in command("inspect sndlib/germany50")
    command("init motes.csv --range 4")
    command("init motes.csv --range 4 --out other.yaml")
    for name in ("motes.yaml", "other.yaml"):
        assert simulator.run(name, policies=["identity"]).summary["delivered_bytes"].all()


def test_examples(command):
    listed = command("example")
    for name in EXAMPLES:
        assert name in listed
        command(f"example {name} --out examples")
        assert simulator.load_scenario(f"examples/{name}.yaml").resolved()["name"]


def test_order_and_insert(command, monkeypatch):
    Path("costs.txt").write_text("3 3 -3 -3")
    facts = json.loads(command("order costs.txt --policy exact --cyclic --seed 1 --plot order.svg --json"))
    assert facts.items() >= {"peak_before": 6, "peak_after": 3, "lower_bound": 3, "optimal": True}.items()
    assert facts["costs"] == [[3, 3, -3, -3][index] for index in facts["order"]]
    facts = json.loads(command("insert costs.txt -4 --cyclic --plot insert.svg --json"))
    assert facts.items() >= {"index": 1, "costs": [3, -4, 3, -3, -3], "peak_after": 3}.items()
    assert Path("order.svg").exists()
    assert Path("insert.svg").exists()
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"3 3 -3")))
    assert "optimal" in command("order -")


def test_bad_input_exits_with_2(capsys, tmp_path):
    status, _, errors = bufsim(capsys, "run", tmp_path / "missing.yaml")
    assert status == 2
    assert errors.startswith("error: ")
