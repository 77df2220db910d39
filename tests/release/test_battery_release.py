"""What the third release wrote opens and gives the same figures, and its firmware's interface and log lines hold.

Commit 4d026d2 made these files in ``saved``, with ``--no-plots``. Never make them again with later code.

    batteries              run batteries.yaml
    battery-design         design batteries.yaml, with `DESIGN`
    battery-export         export battery-design/scenario.yaml
    battery-motes.log.gz   what the export's test application printed in 100,000 slots of the mock network
    battery-verify         verify battery-design/scenario.yaml battery-motes.log.gz
"""

import gzip
import re
import shutil
import subprocess
from pathlib import Path

import simulator
from tests.export.conftest import compile_firmware, compile_network
from tests.release.test_packet_release import again
from tests.release.test_saved_results import SAVED, SCENARIOS, assert_columns_kept, rows
from tests.support import bufsim

DESIGN = '--loss 2% --capacity "5 packets" --minimise current --budget 4e7 --jobs 1'
DESIGNED = SAVED / "battery-design/scenario.yaml"
LOG = SAVED / "battery-motes.log.gz"


def export_into_released_folder(capsys):
    shutil.copytree(SAVED / "battery-export", "out")
    status, _, errors = bufsim(capsys, "export", DESIGNED, "--to", "contiki-ng", "--out", "out")
    assert status == 0, errors


def test_a_design_for_current_keeps_its_columns_and_lasts_no_shorter(tmp_path, capsys):
    old, new = again(capsys, tmp_path, "battery-design", "design", SCENARIOS / "batteries.yaml", DESIGN)
    for path in old.glob("*.csv"):
        assert_columns_kept(path, new / path.name)
    (before,) = rows(old / "design.csv")
    (now,) = rows(new / "design.csv")
    assert now["status"] == "confirmed"
    # A current is a mean over the confirmation's seeds, and other seeds move it a little.
    # The release left keep-alives and beacons out.
    nodes = [node for node in rows(new / "nodes.csv") if node["lifetime_s"]]
    highest = max(float(node["current_a"]) - float(node["control_current_a"]) for node in nodes)
    assert highest <= 1.01 * float(before["current_a"])


def test_the_released_log_gives_the_released_measurements(tmp_path):
    simulator.verify(DESIGNED, LOG).save(tmp_path, plots=None)
    counts = ("messages", "tries", "rejoins", "peak_packets", "dropped_full_packets", "given_up_packets")
    for path in (SAVED / "battery-verify").glob("*.csv"):
        assert_columns_kept(path, tmp_path / path.name)
        for before, now in zip(rows(path), rows(tmp_path / path.name), strict=True):
            measured = [column for column in before if column.startswith("measured") or column in counts]
            if before.get("figure") == "current_a":  # the release left keep-alives and beacons out
                assert 0 < float(now["measured"]) - float(before["measured"]) < 25e-6
            else:
                assert [now[column] for column in measured] == [before[column] for column in measured]
    assert simulator.load_result(tmp_path).verdict == "too few packets"


def test_todays_test_application_prints_the_released_log(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    export_into_released_folder(capsys)
    compile_network(tmp_path)
    links = "".join(" ".join(link.values()) + "\n" for link in rows(SCENARIOS / "batteries-links.csv"))
    done = subprocess.run([tmp_path / "network", "1", "100000"], input=links.encode(), capture_output=True, check=True)
    assert done.stdout == gzip.decompress(LOG.read_bytes())


def test_an_export_keeps_every_released_declaration(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    export_into_released_folder(capsys)
    released = (SAVED / "battery-export/bufsim-schedule.h").read_text()
    declarations = re.findall(r"^(?:#define BUFSIM_.*|\w.*\);)$", released, re.MULTILINE)
    assert "void bufsim_keep_alive_sent(int status, int transmissions);" in declarations
    assert set(declarations) <= set(Path("out/bufsim-schedule.h").read_text().splitlines())

    compile_firmware(Path(__file__).with_name("application.c"), "-Dmain=mock_main")
    printed = subprocess.run([Path("mote").resolve()], capture_output=True, text=True, check=True).stdout
    assert printed.count("status 0") == 5
