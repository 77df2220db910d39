"""A target for each flow. What is confirmed is checked by a long run on other seeds."""

from dataclasses import replace
from itertools import pairwise

import pytest

import simulator
from simulator.frames.check import check_frame
from simulator.network.build import build_network
from simulator.output.report import answer
from simulator.policies import plan_valid
from simulator.studies import design as design_study
from simulator.synthesis.chaining import chained
from tests.test_design import BUDGET, UP, design, motes
from tests.test_design_model import chain_loss

CHAIN = [[4, 3], [3, 2], [2, 1], [1, 0]]
BUSY, QUIET = UP | {"from": 1, "every": "0.1 s"}, UP | {"from": 2, "every": "1 s"}
STAR = [[1, 0, "1 Mbit/s", "100%"], [2, 0, "1 Mbit/s", "35%"]]


def missed(result, folder, frames=300_000):
    """By flow of the saved scenario, the share of its messages that are lost or late."""
    result.save(folder / "design", plots=None)
    scenario = simulator.load_scenario(folder / "design/scenario.yaml", {"seed": 987, "run.frames": frames})
    flows = simulator.run(scenario, engine="compiled").flows
    return (1 - flows["delivery_ratio"] + flows["late_messages"] * 100 / flows["offered_bytes"]).tolist()


def test_each_flow_stops_a_quiet_flow_from_paying_for_a_busy_one(tmp_path):
    scenario = motes(BUSY, QUIET, links=STAR, faults__retries=99)
    together, each = design(scenario, "2%"), design(scenario, "2%", each_flow=True)
    assert max(missed(together, tmp_path)) > 0.02 > max(missed(each, tmp_path))
    assert (each.design["status"][0], len(each.flows), len(together.flows)) == ("confirmed", 2, 0)
    assert (each.flows["loss_ratio"] < each.flows["loss_upper_ratio"]).all()
    assert (each.flows["loss_upper_ratio"] <= 0.02).all()
    assert "All 2 flows with a target meet it" in answer(each)


def test_a_flows_own_max_loss_holds_without_the_flag(tmp_path):
    result = design(motes(BUSY, QUIET | {"max_loss": "0.5%"}, links=STAR, faults__retries=99), "5%")
    assert result.flows[["source", "max_loss_ratio"]].to_numpy().tolist() == [["2", 0.005]]
    assert missed(result, tmp_path)[1] < 0.005 < result.design["loss_ratio"][0]


def test_size_gives_the_worst_flow_the_capacity_that_its_markov_chain_asks():
    scenario = motes(BUSY | {"headroom": "300%"}, QUIET, links=STAR, faults__retries=99, frame__reserved=[])
    sizes = [
        simulator.size_buffers(scenario, "2%", policies=["even"], each_flow=each, budget=BUDGET)
        for each in (False, True)
    ]
    needed = next(capacity for capacity in range(1, 30) if chain_loss(0.25, 0.35, capacity) < 0.02)
    together, each = (found.sizes["capacity_bytes"][0] / 100 for found in sizes)
    assert together < needed <= each <= needed + 1
    assert (sizes[1].flows["loss_upper_ratio"] <= 0.02).all()


def test_a_flow_that_retries_lose_is_named_with_its_link():
    scenario = motes(BUSY, QUIET, links=STAR, faults__retries=3)
    designed = design(scenario, "3%", each_flow=True)
    sized = simulator.size_buffers(scenario, "3%", policies=["even"], each_flow=True, budget=BUDGET)
    assert designed.design["status"][0] == "impossible"
    assert designed.design["nearest_flow_loss_ratio"][0] > 0.65**4
    for text in map(answer, (designed, sized)):
        assert 'flow from "2" to "0"' in text
        assert 'link from "2" to "0"' in text


def test_a_flow_with_too_few_packets_for_the_budget_is_said_to_be_unconfirmed():
    rare = UP | {"from": 3, "every": "10 h", "max_loss": "0.01%"}
    row = design(motes(UP, rare, faults__retries=99)).design.iloc[0]
    assert row["status"] == "not confirmed"
    assert 'too few packets from "3" to "0"' in row["message"]


def alarms(deadline):
    alarm = UP | {"from": 4, "every": "20 s", "deadline": deadline}
    return motes(UP | {"every": "20 s"}, alarm, links=CHAIN, topology__delivery="100%", frame__slots=101)


def test_a_deadline_is_met_with_fewer_cells_where_they_are_chained(tmp_path, monkeypatch):
    result = design(alarms("1.2 s"), "10%")
    assert result.design["status"][0] == "confirmed"
    assert missed(result, tmp_path)[-1] < 0.1
    monkeypatch.setattr(design_study, "SETTINGS", replace(design_study.SETTINGS, chains=False))
    assert result.design["cells"][0] < design(alarms("1.2 s"), "10%").design["cells"][0]


@pytest.mark.parametrize("seed", range(4))
def test_chained_cells_follow_one_another_in_a_valid_frame(seed):
    frame = plan_valid(build_network(alarms("2 s")).frame, "random", seed=seed)
    after = chained(frame, [path := frame.path("4", "0")])
    slot = {transfer[:2]: slot for transfer, slot in zip(after.transfers, after.slot_of, strict=True)}
    gaps = [(slot[onward] - slot[link]) % 101 for link, onward in pairwise(path)]
    assert sum(gaps) <= 3 + 1  # the reserved slot may lie between two
    check_frame(after)
