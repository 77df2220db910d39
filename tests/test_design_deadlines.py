"""Designs under limits on time: daisy chains that are worked out by hand, and what is said when a limit is missed."""

import re
from dataclasses import replace

import pytest

import simulator
from simulator.output.report import answer
from simulator.studies import design as design_study
from tests.test_design import UP, design, motes
from tests.test_flow_targets import missed

LINE = [[n, n + 1] for n in range(5)]


def perfect(*traffic, links=LINE, slots=61, **overrides):
    return motes(*traffic, links=links, topology__delivery="100%", frame__slots=slots, **overrides)


def without(monkeypatch, **settings):
    monkeypatch.setattr(design_study, "SETTINGS", replace(design_study.SETTINGS, **settings))


@pytest.mark.parametrize("ends", [{"from": 5, "to": 0}, {"from": 0, "to": 5}], ids=["up", "down"])
def test_a_limit_on_latency_takes_the_fewest_chains_that_are_quick_enough(ends, monkeypatch):
    """A message waits for the next of k chains, up to 61 / k slots, and then takes 5. So 400 ms take two chains."""
    scenario = perfect(ends | {"every": "100 s"})
    result = design(scenario, latency="400 ms")
    assert result.design[["status", "cells"]].to_numpy().tolist() == [["confirmed", 2 * 5]]
    without(monkeypatch, daisy_chains=False)
    assert design(scenario, latency="400 ms").design["cells"][0] > 2 * 5


def test_chains_that_merge_meet_deadlines_on_a_tree(tmp_path):
    """With a chain every 6 slots, the last of the three hops ends at most 6 + 4 slots after any message is made."""
    links = [[1, 0], [2, 1], [3, 2], [4, 2], [5, 1]]
    result = design(perfect(UP | {"every": "100 s", "deadline": "110 ms"}, links=links))
    assert result.design["status"][0] == "confirmed"
    assert result.design["cells"][0] <= 10 * len(links)
    assert max(missed(result, tmp_path)) < 0.03


def test_chains_on_lossy_links_have_their_retries_in_a_row(monkeypatch):
    scenario = motes({"from": 5, "to": 0, "every": "30 s"}, links=LINE, topology__delivery="80%", frame__slots=61)
    cells = design(scenario, latency="850 ms").design["cells"][0]
    assert cells <= 5 * 5  # one chain, in which a packet fails all five tries of some link once in 600
    without(monkeypatch, chain_retries=False, chains=False)
    assert cells < design(scenario, latency="850 ms").design["cells"][0]


def test_a_design_is_its_baseline_where_nothing_better_is_proposed(monkeypatch):
    without(monkeypatch, most_proposals=0)
    row = design(motes()).design.iloc[0]
    assert (row["status"], row["cells"]) == ("confirmed", row["uniform_cells"])


def test_a_deadline_that_retries_rule_out_is_impossible_and_the_nearest_target_is_a_longer_one(tmp_path):
    """A message has three slots for two hops, in which two tries get through with a chance of 0.648."""
    flow = UP | {"from": 2, "every": "2 s", "deadline": "40 ms"}
    scenario = motes(flow, links=LINE[:2], topology__delivery="60%", frame__slots=7, faults__retries=20)
    result = design(scenario, "2%")
    row = result.design.iloc[0]
    assert (row["status"], "misses at least 35.2%" in row["message"]) == ("impossible", True)
    assert 0.04 < row["nearest_deadline_s"] == result.flows["deadline_s"][0] < 0.4
    assert "for a single flow a deadline of" in answer(result)

    result.save(tmp_path, plots=None)
    longer = {"traffic.deadline": f"{row['nearest_deadline_s']} s", "seed": 987, "run.frames": 300_000}
    again = simulator.load_scenario(tmp_path / "scenario.yaml", longer)
    (run,) = simulator.run(again, engine="compiled").flows.to_dict("records")
    assert run["late_messages"] * 100 / run["offered_bytes"] <= result.flows["loss_upper_ratio"][0] <= 0.02


def test_a_flow_that_can_never_be_served_is_allowed_to_lose_all_and_no_more():
    result = design(motes(UP, UP | {"from": 4, "size": 900, "every": "100 s", "max_loss": "1%"}), "10%")
    assert result.design[["status", "nearest_flow_loss_ratio"]].to_numpy().tolist() == [["impossible", 1]]


def test_a_flow_that_is_lost_in_a_shared_memory_is_not_said_to_be_late():
    """The relay has a cell in every slot and is still often full of its own packets. The deadline is 40 frames."""
    uplink = UP | {"from": 1, "every": "0.02 s"}
    downlink = {"from": 0, "to": 2, "every": "1 s", "deadline": "2.8 s", "max_loss": "0.1%"}
    result = design(perfect(uplink, downlink, links=LINE[:2], slots=7), "50%", "3 packets")
    row = result.design.iloc[0]
    assert row["status"] == "none found"
    assert re.search(r'lost [\d.]+% and delivered 0% late\. Full queues lose .* most at "1"', row["message"])
    assert 'slotframe is full at "1"' in row["message"]


def test_a_flow_that_is_late_is_said_to_be():
    """Two routes share the relay's six slots, so one of them has a single cell on some link."""
    flows = ({"from": a, "to": b, "every": "5 s", "deadline": "60 ms"} for a, b in ((0, 2), (2, 0)))
    row = design(perfect(*flows, links=LINE[:2], slots=7)).design.iloc[0]
    assert (row["status"], "lost 0% and delivered" in row["message"]) == ("none found", True)
    assert "Allow it more time" in row["message"]
    assert 0.06 < row["nearest_deadline_s"] <= 0.13
