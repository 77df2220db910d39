"""Folders that a release wrote open whole, redraw and resume, and their scenarios give the same figures.

Commit 2298591 made those of the byte model in ``saved`` from ``scenarios``, with ``--no-plots``: ``compare`` and
``size`` by the commands below, and the others by ``bufsim run NAME.yaml``. `test_packet_release` and
`test_battery_release` tell of the rest. Never make them again with later code.
"""

import csv
import json
import shutil
from collections import defaultdict
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import pytest

import simulator
from tests.support import bufsim, contents

SAVED, SCENARIOS = Path(__file__).parent / "saved", Path(__file__).parent / "scenarios"
RUNS = ["lossy-drop", "hold-outages", "deadlock", "trace-saturated", "imported", "packets", "replay", "batteries"]
FOLDERS = [*RUNS, "compare", "size", "packet-compare", "packet-size", "design", "designed-run"]
FOLDERS += ["battery-design", "battery-verify"]
KINDS = {
    "run": simulator.Result,
    "compare": simulator.Comparison,
    "size": simulator.Sizing,
    "design": simulator.Design,
    "verify": simulator.Verification,
}
COMPARE = "--seeds 2 --vary frame.slots=24,2 --vary faults.retries=0,2 --policy identity --policy random --jobs 1"
SIZE = "--loss 10% --set faults.retries=6 --policy identity --policy iss --jobs 1"
# Before the version that wrote these folders, Student's t differs in its eleventh digit.
HAS_OLDER_SCIPY = tuple(map(int, version("scipy").split(".")[:2])) < (1, 17)
MAY_IMPROVE = ("approx", "iss", "best")
TEXT_FILES = {
    "measured-links.csv": lambda result: result.links_csv.encode(),
    "input-batteries-links.csv": lambda result: result.inputs["input-batteries-links.csv"],
}
"""The CSV files that a result keeps as they are, and not as tables."""
REPLAYED = "-as-stored"  # a function cannot take a built-in policy's name


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def facts(folder):
    (path,) = (path for command in KINDS if (path := folder / f"{command}.json").exists())
    return json.loads(path.read_bytes())


def copy_of(name, tmp_path):
    return shutil.copytree(SAVED / name, tmp_path / name)


def assert_columns_kept(old, new):
    """New columns may only follow the released ones."""
    released = list(rows(old)[0])
    if released[-2:] == ["status", "message"]:  # these end a comparison's runs, after the columns of the summary
        assert set(released[-2:]) <= set(rows(new)[0])
        del released[-2:]
    assert list(rows(new)[0])[: len(released)] == released, old.name


def assert_same_figures(old, new):
    """Compare as text, digit for digit. A ``message`` is prose, which may be reworded.

    Released currents and lifetimes left keep-alives and beacons out. The current's other parts must be as they were.
    """
    assert_columns_kept(old, new)
    for before, now in zip(rows(old), rows(new), strict=True):
        if now.get("control_current_a"):
            without_control = float(now["current_a"]) - float(now["control_current_a"])
            assert without_control == pytest.approx(float(before["current_a"]), rel=1e-8)
    columns = [column for column in rows(old)[0] if column not in ("message", "current_a", "lifetime_s")]
    released, current = ([{column: row[column] for column in columns} for row in rows(path)] for path in (old, new))
    for row in (*released, *current) if HAS_OLDER_SCIPY else ():
        row |= {column: f"{float(text):.7g}" for column, text in row.items() if column.endswith("_ci95") and text}
    assert current == released, old.name


def assert_holds(part, whole):
    """Everything in ``part`` is in ``whole``, whose mappings may have more keys."""
    if isinstance(part, dict):
        for key, value in part.items():
            assert_holds(value, whole[key])
    elif isinstance(part, list):
        for value, other in zip(part, whole, strict=True):
            assert_holds(value, other)
    else:
        assert part == whole


def stored_order(path):
    """A policy that puts each transfer in the slot that a saved schedule gives it."""

    def policy(frame, rng):
        slots = defaultdict(list)
        for row in rows(path):
            transfer = row["sender"], row["receiver"], row["destination"], int(row["bytes"])
            slots[transfer].append((int(row["slot"]), int(row.get("channel", 0))))
        slot_of, channel_of = zip(*(slots[tuple(transfer)].pop() for transfer in frame.transfers), strict=True)
        return replace(frame, slot_of=slot_of, channel_of=channel_of) if frame.packet_bytes else slot_of

    return policy


@pytest.mark.parametrize("name", FOLDERS)
def test_a_folder_opens_whole(name, tmp_path):
    folder = copy_of(name, tmp_path)
    result = simulator.load_result(folder)
    assert type(result) is KINDS.get(name.removeprefix("packet-").removeprefix("battery-"), simulator.Result)
    for path in folder.glob("*.csv"):
        if path.name in TEXT_FILES:
            assert TEXT_FILES[path.name](result) == path.read_bytes()
            continue
        kind, _, policy = path.stem.partition("-")
        table = result.schedules[policy] if policy else getattr(result, kind)
        for row, (_, loaded) in zip(rows(path), table.iterrows(), strict=True):
            for column, text in row.items():
                value = "" if pd.isna(loaded[column]) else loaded[column]
                assert str(value) == text or value == pytest.approx(float(text), rel=1e-12), (path.name, column)
    for key, value in facts(folder).items():
        if not key.endswith("_version") and key != "optional_files":
            assert_holds(value, getattr(result, key))
    if name in RUNS:
        assert result.topology == json.loads((folder / "topology.json").read_bytes())
    assert contents(SAVED / name).items() <= contents(folder).items()


@pytest.mark.parametrize("name", FOLDERS)
def test_an_opened_folder_saves_again(name, tmp_path):
    simulator.load_result(copy_of(name, tmp_path)).save(tmp_path / "again", plots=None)
    for path in (SAVED / name).glob("*.csv"):
        assert_same_figures(path, tmp_path / "again" / path.name)
    assert simulator.load_result(tmp_path / "again").warnings == facts(SAVED / name)["warnings"]


@pytest.mark.parametrize(
    ("name", "plots"),
    [
        ("lossy-drop", ["buffer", "peaks", "topology", "frame"]),
        ("imported", ["buffer", "peaks", "topology", "frame"]),
        ("compare", ["comparison"]),
        ("size", ["loss"]),
        ("packets", ["memory", "peaks", "topology"]),
        ("packet-size", ["loss"]),
        ("design", ["cells", "nodes"]),
        ("batteries", ["memory", "lifetime"]),
        ("battery-design", ["nodes", "lifetime"]),
        ("battery-verify", ["verification"]),
    ],
)
def test_a_folder_redraws_and_keeps_its_tables(name, plots, tmp_path, capsys):
    folder = copy_of(name, tmp_path)
    status, _, errors = bufsim(capsys, "plot", folder, "--format", "svg")
    assert status == 0, errors
    assert all(list(folder.glob(f"{plot}*.svg")) for plot in plots)
    after = contents(folder)
    changed = {file for file, data in contents(SAVED / name).items() if after[file] != data}
    assert changed == {"report.html", ".bufsim-files.json"}


@pytest.mark.parametrize("name", RUNS)
def test_a_scenario_gives_the_released_figures(name, tmp_path):
    """The run goes into the released folder, whose manifest must still allow that."""
    old, new = SAVED / name, copy_of(name, tmp_path)
    policies = {}
    for policy in facts(old)["scenario"]["policies"]:
        if policy in MAY_IMPROVE:
            policies[policy + REPLAYED] = stored_order(old / f"schedule-{policy}.csv")
        else:
            policies[policy] = policy
    simulator.run(SCENARIOS / f"{name}.yaml", policies=policies).save(new, plots=None)
    for path in list(new.glob("*.csv")):
        path.with_name(path.name.replace(REPLAYED, "")).write_bytes(path.read_bytes().replace(REPLAYED.encode(), b""))
    for path in old.glob("*.csv"):
        assert_same_figures(path, new / path.name)
    assert_holds(*(json.loads((folder / "topology.json").read_bytes()) for folder in (old, new)))
    assert_holds(facts(old)["scenario"] | {"policies": list(policies)}, facts(new)["scenario"])


@pytest.mark.parametrize("name", RUNS)
def test_the_stored_scenario_runs_and_no_order_has_become_worse(name, monkeypatch):
    monkeypatch.chdir(SCENARIOS)
    summary = simulator.run(facts(SAVED / name)["scenario"]).summary.set_index("policy")
    for row in rows(SAVED / name / "summary.csv"):
        if row["policy"] not in MAY_IMPROVE:
            assert summary.loc[row["policy"], "delivered_bytes"] == int(row["delivered_bytes"])
        elif row["planned_peak_bytes"]:
            assert summary.loc[row["policy"], "planned_peak_bytes"] <= int(row["planned_peak_bytes"])


@pytest.mark.parametrize("name", ["lossy-drop", "hold-outages", "imported"])
def test_a_stored_schedule_imports(name):
    scenario = simulator.load_scenario(
        SCENARIOS / f"{name}.yaml", {"frame.schedule": str(SAVED / name / "schedule-iss.csv")}
    )
    summary = simulator.run(scenario, policies=["identity"]).summary.iloc[0]
    (released,) = (row for row in rows(SAVED / name / "summary.csv") if row["policy"] == "iss")
    for column in ("peak_bytes", "planned_peak_bytes", "delivered_bytes", "dropped_bytes"):
        assert summary[column] == int(released[column])


@pytest.mark.parametrize("interrupted", [False, True], ids=["finished", "interrupted"])
def test_a_comparison_resumes_with_the_released_figures(interrupted, tmp_path, capsys):
    folder = copy_of("compare", tmp_path)
    if interrupted:
        for path in folder.iterdir():
            if path.name != ".bufsim-runs.sqlite":
                path.unlink()
    status, _, errors = bufsim(
        capsys, "compare", SCENARIOS / "lossy-drop.yaml", *COMPARE.split(), "--no-plots", "--out", folder
    )
    assert status == 0, errors
    for table in ("runs.csv", "comparison.csv"):
        assert_same_figures(SAVED / "compare" / table, folder / table)
    assert_holds({key: facts(SAVED / "compare")[key] for key in ("varied", "baseline")}, facts(folder))


def test_a_sizing_keeps_its_files_and_columns(tmp_path, capsys):
    """Its answers are free to change: the release confirmed capacities on too little evidence."""
    old, new = SAVED / "size", copy_of("size", tmp_path)
    flags = *SIZE.split(), "--budget", "1e7", "--no-plots"
    status, _, errors = bufsim(capsys, "size", SCENARIOS / "lossy-drop.yaml", *flags, "--out", new)
    assert status == 0, errors
    for path in old.glob("*.csv"):
        assert_columns_kept(path, new / path.name)
    assert_same_figures(old / "schedule-identity.csv", new / "schedule-identity.csv")
    assert [row["policy"] for row in rows(new / "sizes.csv")] == ["identity", "iss"]
    assert facts(new)["target"] == facts(old)["target"]
