"""The files of a result, and reading them back."""

import csv
import itertools
import json
import re
from dataclasses import replace

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simulator
from simulator.output.csv_files import csv_text
from simulator.output.report import answer
from simulator.readers.text.cells import escape_cell
from tests.support import ROOT, bufsim, contents, line, write_scenario

TEXTS = st.text("a1_ ,\"'=-#\né", max_size=4)
AWKWARD = ["=SUM(A1)", "$x_1$", "<b>", "[red]NA", "010", 'a,"b"; c', "$\\frac$", " Zürich ", "#1", "'=1", "NA"]


@pytest.fixture(scope="module")
def result():
    return simulator.run(line(4), policies=["identity", "iss"])


@pytest.fixture(scope="module")
def awkward():
    links = [list(pair) for pair in itertools.pairwise(AWKWARD)]
    topology = {"links": links, "rate": "8 Mbit/s"}
    return line(topology=topology, flow={"from": AWKWARD[0], "to": AWKWARD[-1]}, name="<script>$a^$")


def test_the_files_have_the_promised_columns(tmp_path, result):
    result.save(tmp_path, plots=None)
    headers = {path.name: path.read_text().partition("\n")[0] for path in tmp_path.glob("*.csv")}
    assert headers["summary.csv"].startswith(
        "policy,peak_bytes,total_peak_bytes,planned_peak_bytes,lower_bound_bytes,source_backlog_peak_bytes,"
        "offered_bytes,delivered_bytes,dropped_bytes,pending_bytes,hops,latency_mean_s,latency_p99_s,"
    )
    assert headers["nodes.csv"].startswith("policy,node,peak_bytes,planned_peak_bytes,lower_bound_bytes,mean_bytes,")
    assert headers["schedule-iss.csv"] == "slot,sender,receiver,destination,bytes"
    facts = json.loads((tmp_path / "run.json").read_text())
    assert (facts["format_version"], facts["package_version"]) == (1, simulator.__version__)


def test_the_same_seed_gives_the_same_bytes(tmp_path):
    scenario = line(5, flow={"arrivals": "bursty", "rate": "3 Mbit/s"}, topology__delivery="80%")
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        simulator.run(scenario, policies=["random", "iss"], seed=seed).save(tmp_path / name, plots=None)
    a, b, c = ({k: v for k, v in contents(tmp_path / name).items() if k.endswith(".csv")} for name in "abc")
    assert a == b != c


def test_names_stay_text_everywhere_and_the_schedule_imports_again(tmp_path, capsys, awkward):
    out = tmp_path / "out"
    assert bufsim(capsys, "run", write_scenario(tmp_path, awkward), "--out", out, "--format", "svg")[0] == 0
    for path in out.glob("*.csv"):
        with path.open(newline="", encoding="utf-8") as file:
            assert not any(cell.startswith("=") for row in csv.reader(file) for cell in row)
    assert "<!-- $x_1$ -->" in (out / "frame.svg").read_text("utf-8").replace("\\$", "$")
    page = (out / "report.html").read_text("utf-8")
    assert "&lt;b&gt;" in page
    assert not re.search("<b>|<script", page)
    saved = simulator.load_result(out)
    assert saved.nodes["node"].tolist() == AWKWARD
    again = simulator.run(awkward.with_overrides({"frame.schedule": out / "schedule-identity.csv"}))
    pd.testing.assert_frame_equal(again.schedules["identity"], saved.schedules["identity"])


def test_a_saved_result_loads_whole_and_redraws(tmp_path, capsys, result):
    result.save(tmp_path, plots=None)
    loaded = simulator.load_result(tmp_path)
    for table in ("summary", "nodes", "flows", "occupancy", "levels", "memory", "memory_levels"):
        pd.testing.assert_frame_equal(getattr(loaded, table), getattr(result, table), check_dtype=False)
    assert bufsim(capsys, "plot", tmp_path)[0] == 0
    assert {path.stem for path in tmp_path.glob("*.png")} == {
        "policies",
        "memory",
        "buffer",
        "peaks",
        "topology",
        "frame",
    }
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.count('src="data:image/png') == 6
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    assert "iss needs the least memory: 1 kB at the fullest node, 75% less than identity." in page
    assert page.index("<h2>Policies") < page.index("<img") < page.index("<h2>More on the policies")


@pytest.mark.parametrize(
    ("file", "damage", "message"),
    [
        ("run.json", lambda text: text[:50], r"run\.json: the file is missing or damaged"),
        ("run.json", lambda text: text.replace('"format_version": 1', '"format_version": 2'), "upgrade bufsim"),
        ("nodes.csv", lambda text: "", r"nodes\.csv: the file is missing or damaged"),
        ("nodes.csv", lambda text: text.replace("peak_bytes", "peak"), "changed since"),
    ],
)
def test_a_damaged_folder_gets_a_message(tmp_path, capsys, result, file, damage, message):
    result.save(tmp_path, plots=None)
    (tmp_path / file).write_text(damage((tmp_path / file).read_text()))
    status, _, error = bufsim(capsys, "plot", tmp_path)
    assert status == 2
    assert re.search(message, error)


@given(st.lists(st.tuples(TEXTS, st.floats(), st.integers(-(2**63), 2**63 - 1), st.booleans()), max_size=12))
def test_tables_are_written_as_pandas_writes_them(rows):
    table = pd.DataFrame(rows * 2, columns=["node", "a,b", "count", "flag"])
    for column, kind in (("count", "Int64"), ("flag", "boolean"), ("node", object)):
        table[f"some {column}"] = table[column].astype(kind).where(table.index % 3 > 0)
    escaped = table.assign(**{name: table[name].map(escape_cell, na_action="ignore") for name in ("node", "some node")})
    assert csv_text(table) == escaped.to_csv(index=False, float_format="%.10g", lineterminator="\n")


def test_a_users_file_is_not_taken_for_a_table_that_the_result_lacks(tmp_path, result):
    result.save(tmp_path, plots=None)
    (tmp_path / "memory.csv").write_text("mine\n1\n")
    replace(result, memory=pd.DataFrame()).save(tmp_path, plots=None)
    loaded = simulator.load_result(tmp_path)
    assert (loaded.memory.empty, loaded.memory_levels.empty) == (True, False)


def test_a_network_without_relays_still_gets_its_report(tmp_path):
    simulator.run(line(2)).save(tmp_path)
    assert "No node relays anything" in (tmp_path / "report.html").read_text("utf-8")


def test_the_tracked_example_still_opens():
    example = simulator.load_result(ROOT / "results" / "example")
    assert (
        example.summary["peak_bytes"].tolist()
        == example.nodes.groupby("policy", sort=False)["peak_bytes"].max().tolist()
    )


def test_a_run_may_leave_the_engine_open():
    assert simulator.run(line(), engine=None).summary["peak_bytes"].tolist() == [4000]


@pytest.mark.parametrize(("arrivals", "by_chance"), [("periodic", True), ("poisson", True), ("saturated", False)])
def test_a_gain_is_called_one_sample_whenever_seeds_matter(arrivals, by_chance, tmp_path):
    scenario = line(3, 16, flow={"arrivals": arrivals, "rate": "3 Mbit/s", "headroom": "30%"})
    simulator.run(scenario, policies=["identity", "iss"]).save(tmp_path, plots=None)
    assert ("one seed of a random run" in answer(simulator.load_result(tmp_path))) == by_chance
