"""The docs' examples run, their links lead somewhere, and they cover every key and column."""

import doctest
import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import simulator
from simulator.output.report import main_table
from simulator.scenario import schema
from simulator.scenario.fields import Section
from tests.support import ROOT, line

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def examples(page):
    blocks = BLOCK.findall(page.read_text("utf-8"))
    return [block for block in blocks if block[1] or block[0] in ("python", "pycon", "sh", "yaml")]


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    names = {}
    for language, title, code in examples(page):
        if title:
            Path(title).write_text(code, "utf-8")
        elif language == "sh":
            done = subprocess.run(["sh", "-ec", code], capture_output=True, text=True)
            assert done.returncode == 0, code + done.stderr
        elif language == "yaml":
            Path("example.yaml").write_text(code, "utf-8")
            assert simulator.run("example.yaml").summary["delivered_bytes"].all()
        elif code.startswith(">>>"):
            test = doctest.DocTestParser().get_doctest(code, names, page.name, str(page), 0)
            assert doctest.DocTestRunner().run(test, clear_globs=False).failed == 0
            names = test.globs
        else:
            exec(compile(code, page.name, "exec"), names)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def words_in_code(name):
    return set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", (ROOT / "docs" / name).read_text("utf-8")))))


def test_every_scenario_key_is_documented():
    sections = [kind for kind in vars(schema).values() if isinstance(kind, type) and issubclass(kind, Section)]
    keys = {field.alias or name for section in sections for name, field in section.model_fields.items()}
    assert keys - words_in_code("scenarios.md") == set()


@pytest.mark.parametrize("packet", [None, 1000])
def test_every_result_column_is_documented(packet):
    scenario = line(flow={"arrivals": "periodic", "rate": "1 Mbit/s"}, frame__packet=packet)
    results = {"outputs.md": simulator.run(scenario), "sizing.md": simulator.size_buffers(scenario, 0)}
    if packet:
        results["design.md"] = simulator.design(scenario, 0, capacity="3 packets")
        with_repairs = simulator.design(scenario, 0, capacity="3 packets", repairs=True)
        added = {*with_repairs.nodes, *with_repairs.repairs} - set(results["design.md"].nodes)
        assert added - words_in_code("repairs.md") == set()
    else:
        results["frame-design.md"] = simulator.design(scenario, 0)
    for page, result in results.items():
        tables = (*result.contents.tables, *result.contents.optional_tables)
        columns = {column for table in tables if table != "schedule" for column in getattr(result, table)}
        assert columns - words_in_code(page) == set()


def shown_in_readme(result):
    table, readme = main_table(result), (ROOT / "README.md").read_text("utf-8")
    return all(f"| {' | '.join(row)} |" in readme for row in (table.header, *table.rows))


def test_the_readme_shows_the_tracked_example():
    assert shown_in_readme(simulator.load_result(ROOT / "results" / "example"))


def test_the_readme_shows_the_demo_and_a_fresh_run_of_it(tmp_path):
    (_, _, shown), *_ = examples(ROOT / "README.md")
    (tmp_path / "shown.yaml").write_text(shown, "utf-8")
    demo = simulator.load_scenario(ROOT / "scenarios" / "demo.yaml")
    assert simulator.load_scenario(tmp_path / "shown.yaml").resolved() == demo.resolved()
    assert shown_in_readme(simulator.run(demo))


PUBLIC = {
    name: getattr(module, name)
    for module in (simulator, simulator.plots, simulator.sequences)
    for name in module.__all__
    if callable(getattr(module, name))
}


@pytest.mark.parametrize("value", PUBLIC.values(), ids=PUBLIC)
def test_a_public_name_has_an_example_and_a_function_explains_every_parameter(value):
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(value), flags=re.MULTILINE)
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    assert ">>>" in sections.get("Examples", "")
    if inspect.isfunction(value):
        explained = re.findall(
            r"\w+", " ".join(re.findall(r"^([\w, *]+?)(?: :|$)", sections["Parameters"], re.MULTILINE))
        )
        assert set(explained) == set(inspect.signature(value).parameters)
        assert "Returns" in sections
