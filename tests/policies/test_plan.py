import subprocess
import sys
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings

from simulator import compiling
from simulator.errors import InputError
from simulator.frames.bounds import lower_bounds
from simulator.frames.model import Frame, Transfer
from simulator.frames.peaks import planned_peaks
from simulator.policies import POLICIES, plan
from tests.frames.instances import fits, frames_with_new_keys, mesh, meshes, packed, packet_frame, relay

every_policy = pytest.mark.parametrize("policy", POLICIES)
planning_policies = pytest.mark.parametrize("policy", ["approx", "iss", "best"])


@settings(max_examples=120)
@given(meshes() | frames_with_new_keys())
def test_every_policy_fits_the_same_transfers_in_the_same_slots_and_respects_the_bounds(frame):
    bounds = lower_bounds(frame)
    for policy in POLICIES:
        planned = plan(frame, policy, effort=0.01)
        assert (planned.transfers, planned.slots) == (frame.transfers, frame.slots)
        assert fits(planned)
        assert all(peak >= bounds[node] for node, peak in planned_peaks(planned).items())


@every_policy
@pytest.mark.parametrize("transfers", [(), (Transfer(*"abb", 1), Transfer(*"cdd", 1))])
def test_a_single_slot(policy, transfers):
    frame = Frame(nx.path_graph("abcd"), transfers, (0,) * len(transfers), 1)
    assert plan(frame, policy).slot_of == frame.slot_of


@every_policy
def test_a_seed_fixes_the_result(policy):
    frame = mesh(1, destinations=4, flows=60)
    assert plan(frame, policy, seed=7, effort=0.01).slot_of == plan(frame, policy, seed=7, effort=0.01).slot_of


@planning_policies
def test_terabyte_transfers_in_a_million_slots(policy):
    frame = replace(relay([10**12 + 1] * 20 + [-(10**12) - 1] * 20), slots=10**6)
    planned = plan(frame, policy)
    assert planned_peaks(planned)["b"] == 10**12 + 1
    assert max(planned.slot_of) > 10**5


@planning_policies
def test_a_relay_with_thousands_of_neighbours(policy):
    leaves = [str(i) for i in range(1500)]
    transfers = [Transfer(leaf, "hub", "sink", 100) for leaf in leaves] + [Transfer("hub", "sink", "sink", 100)] * 1500
    frame = packed(nx.star_graph(["hub", "sink", *leaves]), transfers, "two_hop")
    assert planned_peaks(plan(frame, policy, effort=0.01))["hub"] <= 300


def test_more_bytes_than_the_planner_can_count_are_refused():
    with pytest.raises(InputError, match="overflow"):
        plan(relay([2**62, -(2**62)]), "iss")


def test_random_keeps_each_slot_together_and_uses_the_empty_ones():
    frame = mesh(3, spare=500)
    shuffled = plan(frame, "random")
    assert len(set(zip(frame.slot_of, shuffled.slot_of, strict=True))) == len(set(frame.slot_of))
    assert max(shuffled.slot_of) > max(frame.slot_of)
    assert shuffled.slot_of != plan(frame, "random", seed=1).slot_of


def test_a_policy_may_return_an_array():
    planned = plan(relay([1, -1]), lambda frame, rng: np.array([1, 0]))
    assert [(type(slot), slot) for slot in planned.slot_of] == [(int, 1), (int, 0)]


@pytest.mark.parametrize(
    ("result", "message"),
    [
        ([0], "1 slots given for 2 transfers"),
        ([0, 1.0], "slot 1.0 is not an integer"),
        ([0, 0], '"b" already takes part'),
        ([0, 2], "slot 2 is outside"),
        (None, "returned NoneType"),
        ({0: 1, 1: 0}, "returned dict"),
    ],
)
def test_a_bad_result_is_blamed_on_its_policy(result, message):
    def mine(frame, rng):
        return result

    with pytest.raises(InputError, match=f'^policy "mine": .*{message}'):
        plan(relay([1, -1]), mine)


def test_a_bad_frame_is_not_blamed_on_the_policy():
    with pytest.raises(InputError, match=r"^transfers\[0\]"):
        plan(relay([2, -1]), "iss")


@pytest.mark.parametrize(
    ("policy", "options", "message"),
    [("aprox", {}, 'did you mean "approx"'), ("best", {"effort": -1}, "effort: -1"), ("iss", {"seed": -1}, "seed: -1")],
)
def test_bad_arguments(policy, options, message):
    with pytest.raises(InputError, match=message):
        plan(relay([1, -1]), policy, **options)


def test_a_policy_that_returns_only_slots_gets_channel_offsets():
    frame = packet_frame(nx.complete_graph("abcd"), [("ab", 0.5), ("cd", 0.5)], spare=1)
    with pytest.raises(InputError, match=r"cannot receive in slot 1 .* raise frame.channels"):
        plan(frame, lambda frame, rng: [1, 1])
    assert plan(replace(frame, channels=2), lambda frame, rng: [1, 1]).channel_of == (0, 1)


def test_offsets_that_a_frame_or_a_policy_gives_are_kept():
    frame = packet_frame(nx.complete_graph("abcd"), [("ab", 0.5), ("cd", 0.5)], channels=8)
    assert plan(replace(frame, channel_of=(7, 3)), "identity").channel_of == (7, 3)
    assert plan(frame, lambda frame, rng: replace(frame, channel_of=(5, 2))).channel_of == (5, 2)
    assert plan(replace(frame, channel_of=()), "identity").channel_of == (0, 1)


def test_a_policy_may_not_use_a_reserved_slot():
    with pytest.raises(InputError, match="slot 2 is reserved"):
        plan(replace(relay([1, -1], spare=1), reserved=(2,)), lambda frame, rng: [0, 2])


@settings(max_examples=25)
@given(frames_with_new_keys())
def test_interpreted_and_compiled_kernels_give_the_same_cells(frame):
    def cells():
        return [(f.slot_of, f.channel_of) for f in (plan(frame, policy, effort=0.002) for policy in POLICIES)]

    compiled = cells()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compiling, "worth_compiling", lambda *_, **__: False)
        assert cells() == compiled


def test_a_small_frame_is_planned_without_numba():
    script = """
import sys
from simulator.policies import plan
from tests.frames.instances import grid_to_corner
for policy in ("identity", "random", "even", "tasa", "chain", "approx", "iss"):
    plan(grid_to_corner(5), policy)
print("numba" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"
