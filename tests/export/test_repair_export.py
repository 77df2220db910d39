"""What ``bufsim export`` makes of repair plans before any mote runs them."""

import re
from pathlib import Path

import pytest

import simulator
from simulator.frames.repairs import cells_of
from simulator.output.exporters.deployment import prepare
from tests.export.conftest import SCENARIO

WITH_DETOUR = SCENARIO | {"topology": {"links": [*SCENARIO["topology"]["links"], ["a", "idle"]]}}
REPAIRS = "failed,slot,sender,receiver,channel\nr,4,a,idle,3\nr,5,idle,sink,2\n"
"""The schedule uses offset 0 in slot 4, and leaves slot 5 empty."""


@pytest.fixture
def planned(project):
    project.write(WITH_DETOUR)
    Path("repairs.csv").write_text(REPAIRS)
    return project


def export(project, *flags, **settings):
    return " ".join(
        project.export(*flags, frame__schedule="cells.csv", frame__repairs="repairs.csv", **settings).split()
    )


def test_the_flash_of_the_plans_is_stated_and_their_offsets_follow_those_of_the_schedule(planned):
    assert "The repair plans have 2 cells for 1 of the relays. They take 24 B of flash" in export(planned)
    source = Path("out/bufsim-schedule.c").read_text()
    rows = re.search(r"repair_cells\[\] = \{(.*?)\};", source, re.DOTALL)[1]
    assert re.findall(r"\{ (\d+), \d+, \d+, (\d+),", rows) == [("4", "1"), ("5", "0")]


def test_the_mark_takes_a_byte_of_each_frame(planned):
    assert "room for 103 B" in export(planned, frame__packet="104 B", traffic__size=104)
    assert "room for" not in planned.export(frame__packet="104 B", traffic__size=104).partition("warning")[2]


def test_a_mote_that_only_a_plan_uses_needs_an_address(planned):
    Path("ids.csv").write_text("node,cooja_id\nsink,1\nr,2\na,3\nb,4\n")
    assert 'no address for "idle"' in export(planned, "--addresses", "ids.csv", expect=2)


def test_a_plan_in_the_slot_of_the_shared_cell_is_refused(planned):
    Path("repairs.csv").write_text("failed,slot,sender,receiver,channel\nr,0,a,idle,0\nr,5,idle,sink,0\n")
    message = export(planned, frame__reserved="[]", expect=2)
    assert 'no room for the plan of "r"' in message
    assert "frame.repairs" in message


def test_no_end_of_a_plans_link_hears_a_quick_beacon_in_its_cell(tmp_path):
    scenario = SCENARIO | {
        "topology": {"generator": {"kind": "grid", "rows": 3, "columns": 3}, "delivery": "90%"},
        "frame": SCENARIO["frame"] | {"slots": 13},
        "traffic": [{"from": "all", "to": 0, "every": "2 s", "arrivals": "poisson"}],
    }
    simulator.design(scenario, loss="1%", repairs=True, budget=1e7, jobs=1).save(tmp_path, plots=None)
    deployment = prepare(simulator.load_scenario(tmp_path / "scenario.yaml"), None, None)
    graph = deployment.frame.graph
    cells = [*cells_of(deployment.frame), *(cell for plan in deployment.plans for cell in plan.cells)]
    assert len(deployment.plans) > 1
    assert all(deployment.joining.cells.values())
    for mote, places in deployment.joining.cells.items():
        for cell in cells:
            assert (cell.slot, cell.channel) not in places or not {cell.sender, cell.receiver} & {mote, *graph[mote]}
