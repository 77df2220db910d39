"""Repair plans: against cases by hand, a naive checker, and runs of each plan as an ordinary schedule."""

from itertools import combinations

import networkx as nx
import pandas as pd
import pytest

import simulator
from simulator import InputError
from simulator.network.build import build_network
from simulator.network.planning.imported_repairs import stated_repairs
from simulator.output.report import answer
from tests.support import bufsim, write_scenario

FRAME = {"slots": 41, "slot": "10 ms", "packet": "100 B", "channels": 4, "reserved": [0]}


def site(topology, every="3 s", sink="sink"):
    traffic = [{"from": "all", "to": sink, "every": every}]
    return {"topology": topology, "frame": FRAME, "traffic": traffic, "faults": {"acks": "lossy"}}


def design(scenario, **arguments):
    return simulator.design(scenario, "1%", capacity="5 packets", budget=2e7, **{"repairs": True} | arguments)


# The only way round the relay leads from the orphan through its own child. Nothing but "spur" hears "end".
LINKS = [
    ["relay", "sink"],
    ["orphan", "relay"],
    ["child", "orphan"],
    ["child", "side", "55%"],
    ["side", "sink"],
    ["spur", "sink"],
    ["end", "spur"],
]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("repairs")
    scenario = site({"links": LINKS}) | {"faults": {"acks": "lossy", "retries": 5}}
    scenario["traffic"] = [*scenario["traffic"], {"from": "child", "to": "sink", "every": "1 s"}]
    design(scenario, out=folder, plots=None)
    return folder


def test_a_way_round_may_lead_through_an_orphans_child_and_a_dead_end_is_named(saved):
    result = simulator.load_result(saved)
    assert ("child", "orphan") in set(zip(result.links["sender"], result.links["receiver"], strict=True))
    plan = result.repairs[result.repairs["failed"] == "relay"]
    assert {("orphan", "child"), ("child", "side")} <= set(zip(plan["sender"], plan["receiver"], strict=True))

    relays = result.nodes.set_index("node")
    # The living motes send five packets every 3 s, and the child three more.
    assert relays.loc["relay", "loss_without_plan_ratio"] == pytest.approx(5 / 8, abs=0.01)
    assert relays.loc["relay", "loss_with_plan_ratio"] == pytest.approx(5 / 8 * 0.45**6, abs=0.01)
    assert relays.loc["spur", ["repair_cells", "cut_off_flows"]].tolist() == [0, 1]
    assert relays.loc["spur", "loss_with_plan_ratio"] == pytest.approx(1 / 8, abs=0.01)
    assert 'No other link leads from "end" to the sink; another mote beside "spur"' in answer(result)
    assert pd.isna(relays.loc["end", "loss_with_plan_ratio"])


@pytest.mark.parametrize("seed", range(4))
def test_plans_on_random_sites_are_safe_complete_and_as_good_as_stated(seed, tmp_path):
    scenario = site(
        {"generator": {"kind": "radio_field", "nodes": 12, "radius": 0.4, "seed": seed}, "component": "destination"},
        sink=0,
    )
    result = design(scenario, out=tmp_path / "design", plots=None)
    pd.testing.assert_frame_equal(result.schedule, design(scenario, repairs=False).schedule)
    saved_scenario = simulator.load_scenario(tmp_path / "design/scenario.yaml")
    frame = build_network(saved_scenario).frame
    assert len(stated_repairs(saved_scenario, frame)) == result.repairs["failed"].nunique() > 0

    columns = ["slot", "sender", "receiver", "channel"]
    old = list(result.schedule[columns].itertuples(index=False))
    next_hops = {cell.sender: cell.receiver for cell in old}
    relays = result.nodes.dropna(subset="repair_cells").set_index("node")
    assert set(relays.index) == set(next_hops.values()) - {"0"}
    for relay, row in relays.iterrows():
        new = list(result.repairs.loc[result.repairs["failed"] == relay, columns].itertuples(index=False))
        moved = {cell.sender: cell.receiver for cell in new if next_hops[cell.sender] != cell.receiver}
        for one, other in combinations(old + new, 2):
            gives_up_its_slot = one.sender == other.sender and one.receiver != other.receiver and one in old
            if one.slot == other.slot and not gives_up_its_slot:
                assert not {one.sender, one.receiver} & {other.sender, other.receiver}
                hears = other.receiver in frame.graph[one.sender] or one.receiver in frame.graph[other.sender]
                assert not (hears and one.channel == other.channel)

        working = nx.Graph(
            (a, b) for a, b, share in frame.graph.edges(data="delivery") if share and relay not in (a, b)
        )
        routes = nx.DiGraph(link for link in (next_hops | moved).items() if relay not in link)
        reaching = nx.ancestors(routes, "0")
        assert reaching == nx.node_connected_component(working, "0") - {"0"}
        assert row["cut_off_flows"] == len(next_hops) - 1 - len(reaching)

    # The last relay's plan, as a user could run it.
    awake = [
        cell for cell in old + new if cell.sender in reaching and (next_hops | moved)[cell.sender] == cell.receiver
    ]
    pd.DataFrame(awake).to_csv(tmp_path / "awake.csv", index=False)
    overrides = {"frame.schedule": str(tmp_path / "awake.csv"), "frame.repairs": None, "run.frames": 40_000}
    run = simulator.run(
        saved_scenario.with_overrides(overrides | {"traffic.from": sorted(reaching)}), engine="compiled"
    )
    assert run.summary["loss_ratio"].item() == pytest.approx(row["reachable_loss_ratio"], rel=0.3, abs=0.002)


def test_a_way_round_without_free_slots_is_reported_and_not_hidden():
    # The sink has 40 slots. Each branch takes about 17 of them, and the dead one's stay taken.
    links = [["a", "sink"], ["b", "sink"], ["x", "a"], ["y", "b"], ["x", "y"]]
    scenario = site({"links": links}) | {"traffic": [{"from": ["x", "y"], "to": "sink", "every": "0.033 s"}]}
    result = design(scenario)
    assert (result.nodes["loss_with_plan_ratio"].dropna() > 0.05).all()
    assert "No slot is free" in answer(result)


@pytest.mark.parametrize(
    "traffic",
    [
        [{"from": "all", "to": "sink", "every": "9 s"}, {"from": "sink", "to": "end", "every": "9 s"}],
        [{"from": ["child", "end"], "to": ["sink", "side"], "every": "9 s"}],
    ],
)
def test_other_traffic_is_refused_before_the_search(traffic, tmp_path, capsys):
    path = write_scenario(tmp_path, simulator.load_scenario(site({"links": LINKS}) | {"traffic": traffic}))
    status, _, error = bufsim(capsys, "design", path, "--repairs", "--out", tmp_path / "out")
    assert (status, "repair plans are for uplink traffic to one sink" in error) == (2, True)


SCHEDULE = "slot,sender,receiver,channel\n1,c,a,0\n2,a,sink,0\n3,b,sink,0\n4,d,b,0\n"


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,1,c,b,1\na,5,b,sink,0", None),  # the orphan reuses its own slot
        ("a,3,c,b,1", r'"b" already takes part in .*cell from "b" to "sink"'),
        ("a,5,c,b,0\na,2,b,sink,1", r'"sink" already takes part in .*cell from "a" to "sink"'),
        ("a,2,c,b,0", "cannot receive in slot 2 while its neighbour"),
        ("a,0,c,b,0", "slot 0 is reserved"),
        ("a,5,c,b,9", "no channel offset 9"),
        ("a,5,c,sink,0", 'no link from "c" to "sink"'),
        ("a,5,c,b,0\na,6,b,c,0", "does not lead round"),
        ("a,5,c,b,0\na,6,d,b,0", 'passes "d"'),
        ("a,5,c,b,0\na,6,c,a,0", "keep one next hop"),
        ("c,5,d,b,0", '"c" is no relay'),
        ("a,five,c,b,0", "five"),
    ],
)
def test_a_plan_that_is_not_safe_is_refused_at_its_line(rows, message, tmp_path):
    (tmp_path / "schedule.csv").write_text(SCHEDULE)
    (tmp_path / "repairs.csv").write_text(f"failed,slot,sender,receiver,channel\n{rows}\n")
    links = [["a", "sink"], ["b", "sink"], ["c", "a"], ["c", "b"], ["d", "b"], ["a", "b"]]
    files = {"frame.schedule": str(tmp_path / "schedule.csv"), "frame.repairs": str(tmp_path / "repairs.csv")}
    scenario = simulator.load_scenario(site({"links": links}), files)
    frame = build_network(scenario).frame
    if message is None:
        assert [plan.moved({"c": "a", "b": "sink"}) for plan in stated_repairs(scenario, frame)] == [{"c": "b"}]
    else:
        with pytest.raises(InputError, match=message) as refused:
            stated_repairs(scenario, frame)
        assert "repairs.csv:" in str(refused.value)
