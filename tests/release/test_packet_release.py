"""What the second release wrote opens and gives the same figures, and programs written against it still run.

Commit 12cf868 made these folders in ``saved``, with ``--no-plots``. Never make them again with later code.

    packets, replay   run NAME.yaml
    packet-compare    compare five-motes.yaml, with `COMPARE`
    packet-size       size five-motes.yaml, with `SIZE`
    design            design five-motes.yaml, with `DESIGN`
    designed-run      run design/scenario.yaml
    export            export design/scenario.yaml
"""

import shlex
import shutil
import subprocess
from pathlib import Path

import networkx as nx
import pytest
from matplotlib.figure import Figure

import simulator
from simulator import plots
from tests.export.conftest import compile_firmware
from tests.release.test_saved_results import (
    SAVED,
    SCENARIOS,
    assert_columns_kept,
    assert_same_figures,
    copy_of,
    rows,
)
from tests.support import bufsim

MOTES = SCENARIOS / "five-motes.yaml"
COMPARE = '--seeds 6 --vary "buffer.capacity=2 packets,5 packets,30 packets" --jobs 1'
SIZE = "--loss 2% --budget 1e7 --jobs 1"
DESIGN = '--loss 2% --capacity "4,6 packets" --latency "1 s" --budget 4e7 --jobs 1'


def again(capsys, tmp_path, name, command, scenario, flags=""):
    """A released folder, and a copy of it into which today's command has saved."""
    folder = copy_of(name, tmp_path)
    status, _, errors = bufsim(capsys, command, scenario, *shlex.split(flags), "--no-plots", "--out", folder)
    assert status == 0, errors
    return SAVED / name, folder


@pytest.mark.parametrize(
    ("name", "command", "scenario", "flags"),
    [
        ("packet-compare", "compare", MOTES, f"{COMPARE} --engine compiled"),
        ("designed-run", "run", SAVED / "design/scenario.yaml", "--engine compiled"),
        ("replay", "run", SCENARIOS / "replay.yaml", "--engine compiled"),
    ],
)
def test_the_figures_are_the_released_ones(name, command, scenario, flags, tmp_path, capsys):
    old, new = again(capsys, tmp_path, name, command, scenario, flags)
    for path in old.glob("*.csv"):
        assert_same_figures(path, new / path.name)


@pytest.mark.parametrize(
    ("name", "command", "flags", "table", "answer"),
    [("packet-size", "size", SIZE, "sizes", "capacity_packets"), ("design", "design", DESIGN, "design", "cells")],
)
def test_a_search_keeps_its_columns_and_answers_no_worse(name, command, flags, table, answer, tmp_path, capsys):
    old, new = again(capsys, tmp_path, name, command, MOTES, flags)
    for path in old.glob("*.csv"):
        assert_columns_kept(path, new / path.name)
    for before, now in zip(rows(old / f"{table}.csv"), rows(new / f"{table}.csv"), strict=True):
        assert (now["status"], int(now[answer]) <= int(before[answer])) == ("confirmed", True)


def test_a_program_uses_the_released_names(tmp_path):
    design = simulator.design(
        MOTES, "5%", capacity={"default": "5 packets"}, latency=2.0, graph=None, seed=1, jobs=1, scheduler=None,
        engine="compiled", budget=1e7, progress=lambda doing, share: None,
    )  # fmt: skip
    assert isinstance(design, simulator.Design)
    assert design.design["cells"][design.chosen] == len(design.schedule) == design.links["cells"].sum()
    assert (design.target, design.latency_s, design.topology_json, len(design.nodes)) == (0.05, 2, None, 5)
    assert "schedule.csv" in design.scenario_yaml
    assert "numpy" in design.library_versions
    design.save(tmp_path, plots=None)
    assert simulator.admit(tmp_path / "scenario.yaml", "4", "0", every="10 s", size="50 B").route[-1] == "0"

    cells = simulator.Transfer("0", "1", "2", 100), simulator.Transfer("1", "2", "2", 100)
    frame = simulator.Frame(
        nx.path_graph("012"), cells, (1, 2), 4, "two_hop", channels=2, channel_of=(0, 1), reserved=(0,),
        packet_bytes=100, loads={("0", "1", "2"): 0.5, ("1", "2", "2"): 0.5},
    )  # fmt: skip
    for policy in ("even", "tasa", "iss"):
        assert set(simulator.plan(frame, policy).slot_of) < set(frame.usable_slots())
    trace = simulator.read_topology(SCENARIOS / "site.k7", ignore=()).connectivity
    assert (trace.channels, trace.span_s, len(trace.steps)) == ((15, 20, 25), 30, 12)
    assert simulator.InputError("wrong", place="here").places == ("here",)


def test_plots_draw_released_results_on_the_callers_axes(tmp_path):
    result, design = (simulator.load_result(copy_of(name, tmp_path)) for name in ("packets", "design"))
    for draw in (
        lambda ax: plots.plot_cells(design, ax=ax),
        lambda ax: plots.plot_memory(result, ["even", "iss"], node="1", last_frames=True, ax=ax),
        lambda ax: plots.plot_peaks(result, memory=True, ax=ax),
        lambda ax: plots.plot_slotframe(result, "iss", node="1", ax=ax),
        lambda ax: plots.plot_topology(result, "iss", memory=True, ax=ax),
    ):
        ax = Figure().subplots()
        assert draw(ax) is ax
        assert ax.has_data()


def test_an_export_into_the_released_folder_keeps_the_application_and_the_c_interface(tmp_path, monkeypatch, capsys):
    """``application.c`` prints the same, whether it is linked with the released source or with today's."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(SAVED / "export", "out")

    def printed():
        compile_firmware(Path(__file__).with_name("application.c"), "-Dmain=mock_main")
        return subprocess.run([Path("mote").resolve()], capture_output=True, text=True, check=True).stdout

    released = printed()
    assert bufsim(capsys, "export", SAVED / "design/scenario.yaml", "--to", "contiki-ng", "--out", "out")[0] == 0
    assert printed() == released
    assert released.startswith("23 slots of 10000 us, 100 B, 5 motes\n")
    assert released.count("status 0") == 5
    for name in ("example/node.c", "addresses.csv"):
        assert Path("out", name).read_bytes() == (SAVED / "export" / name).read_bytes()
