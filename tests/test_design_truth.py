"""What a design claims of all schedules, against schedules that exist: random ones, and on tiny networks every one."""

import math
from itertools import product

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import simulator
from simulator.engine.simulation import count
from simulator.estimation.constraints import constraints_on
from simulator.network.build import build_network, route_traffic
from simulator.synthesis.current_bound import least_current
from simulator.synthesis.goal import Goal
from simulator.synthesis.site import Site
from simulator.synthesis.targets import Targets

POWER = {"radio": "cc2650", "battery": "1 Ah", "mains": [0]}
ENDS = {
    "uplink": [{"from": "all", "to": 0}],
    "downlink": [{"from": 0, "to": "all"}],
    "both ways": [{"from": "all", "to": 0}, {"from": 0, "to": "all"}],
    "two sinks": [{"from": "all", "to": [0, 1]}],
    "a sink that is also one of two": [{"from": "all", "to": [0, 1]}, {"from": 2, "to": 1}],
}


def random_scenario(ends, seed):
    """Three to five motes on a tree with a shortcut, whose traffic entries have these ``ends``."""
    rng = np.random.default_rng([seed, list(ENDS).index(ends)])

    def pick(*values):
        return values[rng.integers(len(values))]

    nodes = pick(3, 4, 5)
    graph = nx.Graph([(node, int(rng.integers(node))) for node in range(1, nodes)] + [(nodes - 1, pick(0, 1))])
    traffic = [
        entry
        | {
            "every": pick("1.3 s", "2.9 s"),
            "size": pick(10, 100, 100, 250),
            "deadline": pick(None, None, "45 ms", "300 ms", "2 s"),
            "headroom": pick("0%", "50%"),
        }
        | pick({"arrivals": "poisson"}, {"arrivals": "periodic"}, {"arrivals": "bursty", "burst": 2})
        for entry in ENDS[ends]
    ]
    scenario = {
        "seed": seed,
        "topology": {"links": [[a, b, "1 Mbit/s", pick("60%", "85%", "100%")] for a, b in graph.edges]},
        "routing": pick("hops", "etx2"),
        "frame": {"slots": 31, "slot": "10 ms", "packet": "100 B", "channels": 4, "reserved": [0]},
        "traffic": [{key: value for key, value in entry.items() if value is not None} for entry in traffic],
        "buffer": {"capacity": f"{pick(3, 4, 8)} packets"},
        "faults": {"retries": pick(0, 1, 7), "acks": pick("perfect", "lossy")},
        "power": POWER,
        "run": {"frames": 30_000},
    }
    return simulator.load_scenario(scenario), pick(0.03, 0.2, 0.6)


def floors_of(site, loss, latency_s=None):
    """In order: that of all traffic, that of each flow, and that of the latency if it is limited."""
    packets = site.routed.faults.capacity_bytes["0"] // 100
    goal = Goal(dict.fromkeys(site.names, packets), constraints_on(site.routed.flows, loss, True, latency_s))
    return [floor.value for target in Targets(site, goal) for floor in target.floors()]


def noise(share, messages):
    """Four standard errors of a share, with room for messages that are lost in bursts."""
    return 4 * math.sqrt(3 * max(share * (1 - share), 1e-3) / messages)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("ends", ENDS)
def test_no_floor_and_no_bound_is_above_a_schedule_that_exists(ends, seed):
    scenario, _ = random_scenario(ends, seed)
    run = simulator.run(scenario, policies=[("even", "chain", "random")[seed % 3]], engine="compiled")
    summary = run.summary.iloc[0]
    site = Site(routed := route_traffic(scenario))
    total, *by_flow, latency_s = floors_of(site, max(1e-9, summary["loss_ratio"]), latency_s=1)

    messages = site.offered.messages * 30_000
    assert total <= summary["loss_ratio"] + noise(total, messages.min())
    assert latency_s <= summary["latency_p99_s"]
    for floor, flow, row, sent in zip(by_flow, routed.flows, run.flows.to_dict("records"), messages, strict=True):
        late = row.get("late_messages", 0) * flow.sizes.mean_bytes / row["offered_bytes"]
        assert floor <= 1 - row["delivery_ratio"] + late + noise(floor, sent)
    loss = max(summary["loss_ratio"], 1.001 * total)  # a lucky run may lose less than any schedule does in the end
    # The bound can be exact, and the tries that a run happens to need vary by about the root of their number.
    highest_true_current = (1 + 2 / math.sqrt(messages.min())) * summary["current_a"]
    assert least_current(site, routed.power, loss).current_a <= highest_true_current


def test_the_floor_of_latency_allows_for_losing_many_small_messages_in_few_bytes():
    """The far source makes half the messages and a hundredth of the bytes, so a loss of 2% can drop them all."""
    traffic = [{"from": source, "to": 0, "every": "1 s", "size": size} for source, size in ((1, 100), (3, 1))]
    scenario, _ = random_scenario("uplink", 0)
    scenario = scenario.with_overrides({"topology.links": [[0, 1], [1, 2], [2, 3]], "traffic": traffic})
    site = Site(route_traffic(scenario))
    assert [floors_of(site, loss, latency_s=1)[-1] for loss in (0.001, 0.02)] == [0.03, 0.01]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("ends", ENDS)
def test_a_design_is_within_its_baseline_and_its_bound_and_no_target_exceeds_all(ends, seed):
    scenario, loss = random_scenario(ends, seed)
    result = simulator.design(scenario, loss, minimise="current" if seed == 2 else "cells", budget=4e7)
    row = result.design.iloc[0]
    assert len(result.schedule) == row["cells"]
    assert pd.isna(row["uniform_cells"]) or row["cells"] <= row["uniform_cells"]
    assert not row["current_bound_a"] > row["current_a"]
    assert not (row[["nearest_loss_ratio", "nearest_flow_loss_ratio"]] > 1).any()
    if row["status"] == "confirmed":
        assert row["loss_upper_ratio"] <= loss


def least_missed_of_any_schedule(scenario, links, folder):
    """Try every way to give each slot to one of the ``links`` of a route. All share a node, so none is in parallel."""
    least = 1.0
    slots = scenario.spec.frame.slots
    for cells in product(links, repeat=slots):
        is_a_rotation = any(cells[turn:] + cells[:turn] < cells for turn in range(slots))
        if is_a_rotation or len(set(cells)) < len(links):
            continue
        rows = "".join(f"{slot},{sender},{receiver}\n" for slot, (sender, receiver) in enumerate(cells))
        (path := folder / "cells.csv").write_text("slot,sender,receiver\n" + rows)
        network = build_network(scenario.with_overrides({"frame.schedule": path}))
        flows = count(network, network.frame, frames=200_000, warmup=10, seed=1, engine="compiled").measured_flows
        missed = (flows.dropped_bytes + flows.late_bytes) / (flows.dropped_bytes + flows.delivered_bytes)
        least = min(least, missed[0])
    return least


@pytest.mark.parametrize(
    ("links", "delivery", "retries", "flow"),
    [
        ([(2, 1), (1, 0)], "70%", 1, {}),
        ([(0, 1), (1, 2)], "80%", 0, {"size": 200}),
        ([(1, 0)], "100%", 7, {"arrivals": "bursty", "burst": 3, "every": "2 s"}),
        ([(1, 0)], "50%", 7, {"deadline": "35 ms"}),
        ([(1, 0)], "100%", 7, {"deadline": "17 ms"}),
    ],
    ids=["retries", "two packets down", "bursts", "a deadline with retries", "a deadline within two slots"],
)
def test_impossible_is_said_just_below_the_best_of_all_schedules_and_not_above(
    links, delivery, retries, flow, tmp_path
):
    scenario = simulator.load_scenario(
        {
            "topology": {"links": [list(link) for link in links], "delivery": delivery},
            "frame": {"slots": 5, "slot": "10 ms", "packet": "100 B"},
            "traffic": [{"from": links[0][0], "to": links[-1][1], "every": "1 s"} | flow],
            "buffer": {"capacity": "4 packets"},
            "faults": {"retries": retries, "acks": "perfect"},
        }
    )
    least = least_missed_of_any_schedule(scenario, links, tmp_path)
    below, above = (simulator.design(scenario, share * least, budget=1e7).design["status"][0] for share in (0.8, 1.25))
    assert (below, above) == ("impossible", "confirmed")
