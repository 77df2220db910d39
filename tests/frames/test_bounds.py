from collections import Counter
from functools import cache
from itertools import count

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simulator.frames.bounds import lower_bounds, lump_bound
from simulator.frames.queues import threshold
from simulator.policies import plan
from tests.frames.instances import cyclic_costs, meshes, placements, relay, replayed_peaks, tiny_meshes


def optimum(costs):
    """The lowest peak of any order that starts and ends empty, by trying every next cost."""
    sizes, counts = zip(*Counter(costs).items(), strict=True)

    @cache
    def lowest(level, left):
        if not any(left):
            return float("inf") if level else 0
        options = [(max(0, level + sizes[i]), (*left[:i], n - 1, *left[i + 1 :])) for i, n in enumerate(left) if n]
        return min(max(after, lowest(after, rest)) for after, rest in options)

    return lowest(0, counts)


@given(cyclic_costs(most=8, largest=40))
def test_threshold_is_the_first_level_at_which_sends_cover_receives(costs):
    covers = (level for level in count(max(costs)) if sum(max(cost, -level) for cost in costs) <= 0)
    assert threshold(costs) == next(covers)


@given(cyclic_costs())
def test_a_small_queue_gets_its_optimum(costs):
    assert lower_bounds(relay(costs))["b"] == optimum(costs)


@settings(max_examples=150)
@given(st.tuples(*[st.integers(1, 14)] * 4), st.integers(1, 5), st.integers(0, 2))
def test_lump_bound_never_passes_the_optimum(sizes, copies, odd_copies):
    common_in, odd_in, common_out, odd_out = sizes
    costs = [common_in] * copies + [odd_in] * odd_copies + [-odd_out]
    while sum(costs) > 0:
        costs.append(-common_out)
    assert threshold(costs) <= lump_bound(costs) <= optimum(costs)


@pytest.mark.parametrize("pattern", [[2, 2, 2, -3, -3], [3, 3, -2, -2, -2]])
def test_a_long_queue_of_mismatched_sizes_gets_its_optimum(pattern):
    costs = [500 * cost for cost in pattern]
    assert threshold(costs * 100) == 1500
    assert lower_bounds(relay(costs * 100))["b"] == optimum(costs) == 2000


def test_on_tiny_networks_each_bound_is_the_least_peak_of_its_node_in_any_placement():
    frames = tiny_meshes(30)
    relayed = [{(t.receiver, t.destination) for t in f.transfers if t.receiver != t.destination} for f in frames]
    assert any(len(queues) > len({node for node, _ in queues}) for queues in relayed), "no node with two queues"
    for frame in frames:
        peaks = [replayed_peaks(placed) for placed in placements(frame)]
        assert lower_bounds(frame) == {node: min(each[node] for each in peaks) for node in frame.graph}


@settings(max_examples=25)
@given(meshes())
def test_bounds_do_not_depend_on_the_slots(frame):
    assert lower_bounds(plan(frame, "random")) == lower_bounds(frame)
