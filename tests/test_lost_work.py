"""An interrupted or refused search loses nothing, and a design works wherever its folder goes."""

import shutil

import pandas as pd
import pytest

import simulator
from tests.support import bufsim, write_scenario
from tests.test_design import BUDGET, design, motes

STUDIES = {
    "design": (lambda **how: design(motes(), capacity=["3 packets", "4 packets"], **how), "3 packets", "4 packets"),
    "sizes": (
        lambda **how: simulator.size_buffers(motes(), "3%", policies=["even", "iss"], budget=BUDGET, **how),
        "even:",
        "iss:",
    ),
}


@pytest.mark.parametrize("table", STUDIES)
def test_an_interrupted_search_resumes_after_its_finished_rows(tmp_path, table):
    (study, first, second), steps = STUDIES[table], []

    def interrupt(doing, _):
        if doing.startswith(second):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        study(out=tmp_path, progress=interrupt)
    resumed = study(out=tmp_path, plots=None, progress=lambda doing, _: steps.append(doing))
    assert [any(step.startswith(label) for step in steps) for label in (first, second)] == [False, True]
    pd.testing.assert_frame_equal(getattr(resumed, table), getattr(study(), table))
    assert len(getattr(simulator.load_result(tmp_path), table)) == 2


def test_a_changed_input_or_target_is_not_resumed_from(tmp_path):
    def cells(delivery, loss):
        (tmp_path / "links.csv").write_text(f"source,target,delivery\n1,0,{delivery}\n")
        scenario = motes(topology={"file": str(tmp_path / "links.csv")})
        return design(scenario, loss, out=tmp_path / "out", plots=None).design["cells"][0]

    assert cells(1, "10%") < cells(0.5, "10%") < cells(0.5, "0.5%")


@pytest.mark.parametrize(
    ("command", "name"),
    [("design", "nodes.png"), ("design", "cells.png"), ("size", "loss.png"), ("design", ".bufsim-lock")],
)
def test_a_folder_that_cannot_be_saved_to_is_refused_before_the_search(tmp_path, capsys, command, name):
    (tmp_path / "out" / name).mkdir(parents=True)
    status, _, error = bufsim(capsys, command, write_scenario(tmp_path, motes()), "--out", tmp_path / "out")
    assert (status, name in error, [path.name for path in (tmp_path / "out").iterdir()]) == (2, True, [name])


def test_a_design_folder_works_without_the_project_that_made_it(tmp_path, capsys):
    project = tmp_path / "project"
    (project / "sizes").mkdir(parents=True)
    (project / "site.csv").write_text("source,target,delivery\n1,0,0.9\n2,1,0.9\n")
    (project / "sizes/site.csv").write_text("size,cdf\n50,0\n90,1\n")
    scenario = motes(topology={"file": "site.csv"}, traffic__size={"cdf": "sizes/site.csv"})
    flags = ("--loss", "3%", "--capacity", "4 packets", "--budget", BUDGET, "--no-plots", "--jobs", 1)
    assert bufsim(capsys, "design", write_scenario(project, scenario), *flags, "--out", project / "d")[0] == 0
    simulator.load_result(project / "d").save(tmp_path / "sent", plots=None)
    shutil.rmtree(project)
    assert str(tmp_path) not in (tmp_path / "sent/scenario.yaml").read_text()
    assert bufsim(capsys, "export", tmp_path / "sent/scenario.yaml", "--out", tmp_path / "firmware")[0] == 0
