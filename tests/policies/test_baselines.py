from dataclasses import replace
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import simulator
from benchmarks.policies import tight_frame
from simulator.frames.model import Transfer
from simulator.output.report import answer
from simulator.policies import plan, tasa
from simulator.policies.kernels import nearest, spacing
from simulator.policies.kernels.problem import given_placement, problem_of
from tests.frames.instances import fits, frames_with_new_keys, grid_to_corner, mesh, packed, packet_frame
from tests.support import ROOT, line


def gaps(frame):
    """The cyclic gaps between each link's transfers."""
    slots = {}
    for slot, transfer in frame.in_order():
        slots.setdefault(transfer[:2], []).append(slot)
    return {link: np.diff([*each, each[0] + frame.slots]) for link, each in slots.items()}


def unevenness(frame):
    """The mean over the links of the squared variation of their gaps: 0 if even, about 1 if random."""
    return np.mean([each.var() / each.mean() ** 2 for each in gaps(frame).values() if len(each) > 1])


def star(counts, spare=0):
    transfers = [Transfer(str(leaf), "sink", "sink", 1) for leaf, count in enumerate(counts) for _ in range(count)]
    return packed(nx.star_graph(["sink", *map(str, range(len(counts)))]), transfers, "two_hop", spare)


def test_even_gives_a_lone_link_equal_gaps():
    assert set(gaps(plan(star([7], spare=94), "even"))["0", "sink"]) == {14, 15}


def test_even_counts_reserved_slots_as_time():
    frame = replace(star([2], spare=18), reserved=tuple(range(12, 19)))
    assert all(list(gaps(plan(frame, "even", seed=seed))["0", "sink"]) == [10, 10] for seed in range(5))


@pytest.mark.parametrize("seed", range(5))
def test_even_spaces_every_link_of_a_sink_that_is_busy_in_every_slot(seed):
    for each in gaps(plan(star([40, 25, 15, 10, 5, 3, 2]), "even", seed=seed)).values():
        assert np.abs(each - each.mean()).max() <= max(3, 0.1 * each.mean())


@pytest.mark.parametrize("interference", ["node", "two_hop"])
def test_even_is_far_more_even_than_random_without_a_spare_slot(interference):
    for frame in (grid_to_corner(8, interference), mesh(5, 20, 8, 400, interference)):
        assert unevenness(plan(frame, "even")) < 0.15 * unevenness(plan(frame, "random"))


@pytest.mark.parametrize("policy", ["even", "tasa", "chain"])
@given(frame=frames_with_new_keys())
def test_the_baselines_fit_even_if_insertion_fails(policy, frame):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(nearest, "EVICTION_STEPS_PER_TRANSFER", 0)
        assert fits(plan(frame, policy))


@given(frames_with_new_keys())
def test_respacing_never_makes_the_gaps_less_even(frame):
    def total(placement):
        placed = frame.with_slots(usable[placement.slot_of].tolist())
        return sum(len(each) * (each**2).sum() for each in gaps(placed).values())

    usable, start = np.array(frame.usable_slots()), given_placement(frame)
    assert total(spacing.respace(problem_of(frame, len(usable)), start, usable, frame.slots)) <= total(start)


@pytest.mark.parametrize("policy", ["approx", "iss", "best"])
def test_packet_plans_space_the_cells_of_a_leaf_whose_order_no_peak_decides(policy):
    frame = packet_frame(nx.path_graph("asrb"), [("as", 4), ("brs", 0.5)], headroom=0, spare=35)
    each = gaps(plan(frame, policy))["a", "s"]
    assert each.max() - each.min() <= 2


def tree_frame(parents, own, **packing):
    """One cell for each packet, as TASA assumes, on a tree whose root is "0"."""
    graph = nx.Graph(parents.items())
    flows = [(nx.shortest_path(graph, node, "0"), packets) for node, packets in own.items()]
    return packet_frame(graph, flows, headroom=0, **packing)


def test_tasa_serves_the_child_with_the_fullest_subtree_that_has_a_packet():
    frame = tree_frame({"a": "0", "b": "0", "c": "a"}, {"a": 1, "b": 2, "c": 2}, channels=2, spare=5)
    order = [(slot, cell.sender) for slot, cell in plan(frame, "tasa").in_order()]
    assert order == [(0, "a"), (1, "b"), (1, "c"), (2, "a"), (3, "b"), (3, "c"), (4, "a")]


@pytest.mark.parametrize("seed", range(20))
def test_tasa_drains_a_tree_in_the_fewest_slots_and_never_sends_from_an_empty_node(seed):
    rng = np.random.default_rng(seed)
    parents = {str(node): str(rng.integers(node)) for node in range(1, 15)}
    own = {node: int(rng.integers(1, 4)) for node in parents}
    planned = plan(tree_frame(parents, own, channels=16, spare=100), "tasa")
    held = dict(own) | {"0": 0}
    for _, (sender, receiver, _, _) in planned.in_order():
        assert held[sender] > 0
        held[sender], held[receiver] = held[sender] - 1, held[receiver] + 1
    busiest = max(sum(node in cell[:2] for cell in planned.transfers) for node in planned.graph)
    assert max(planned.slot_of) + 1 == busiest


def test_tasa_is_squeezed_into_a_frame_shorter_than_its_route():
    frame = packed(nx.path_graph("abcdefg"), [Transfer(a, b, "g", 1) for a, b in pairwise("abcdefg")])
    assert frame.slots == 2
    assert fits(plan(frame, tasa.place))


def test_even_lets_no_link_drift_where_several_nodes_together_fill_the_frame():
    frame = plan(tight_frame(300, 1, 3000, "two_hop"), "even")
    assert max(np.ptp(np.cumsum(each / each.mean() - 1)) for each in gaps(frame).values()) < 4


@pytest.mark.parametrize("packet", [None, "100 B"])
def test_a_chain_takes_a_packet_along_its_route_in_slots_that_follow_one_another(packet):
    flow = {"rate": "20 kbit/s", "size": 100, "arrivals": "periodic"}
    scenario = line(6, slots=40, flow=flow, frame__packet=packet, frame__interference="two_hop")
    slots = simulator.run(scenario, policies=["chain"]).schedules["chain"].sort_values("sender")["slot"]
    assert (slots.diff().dropna() % 40).tolist() == [1, 1, 1, 1]


def test_the_orders_match_a_chain_on_periodic_meters_and_beat_it_on_mixed_rates():
    policies = ["even", "chain", "iss", "best"]
    meters = simulator.load_scenario(ROOT / "scenarios/periodic-meters.yaml", {"seed": 4, "effort": 0})
    result = simulator.run(meters, policies=policies, engine="compiled")
    summary = result.summary.set_index("policy")
    assert summary["memory_peak_bytes"].tolist()[1:] == [200, 200, 200]
    assert summary["latency_mean_s"][["iss", "best"]].max() <= 1.03 * summary["latency_mean_s"]["chain"] < 1.1
    assert "No policy beats chain" in answer(result)
    assert simulator.compare(meters, policies=policies[:2], seeds=2, engine="compiled").baseline == "chain"
    memory = simulator.run(ROOT / "scenarios/mixed-rates.yaml", policies=policies[:3]).summary["memory_peak_bytes"]
    assert memory[2] < 0.9 * memory[:2].min()
