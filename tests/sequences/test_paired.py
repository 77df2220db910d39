"""The factor of 3/2 and its lower bounds, against brute force."""

import random
from functools import cache
from itertools import product

import numpy as np
import pytest

from simulator.sequences import lower_bound, order, peak, solve
from simulator.sequences.paired import paired


def optimum(costs, cyclic):
    """The least buffer in which some order fits. A cycle is empty at some point, so it starts and ends there."""

    @cache
    def least(left, level):
        if not left:
            return np.inf if cyclic and level else 0
        options = ((left[:i] + left[i + 1 :], max(0, level + cost)) for i, cost in enumerate(left))
        return min(max(after, least(rest, after)) for rest, after in options)

    return least(tuple(sorted(costs)), 0)


def large_items(rng, cyclic):
    """Mostly sizes around half the optimum and more, where the pairing has work to do."""
    most = rng.choice([4, 9, 30])
    sizes = [range(most // 2, most + 1), range(most + 1), range(most // 4, most // 2 + 2), range(most, 3 * most)]
    receives, sends = rng.choice(sizes[:2]), rng.choice(sizes)
    costs = [rng.choice(receives) for _ in range(rng.randint(1, 4))]
    costs += [-rng.choice(rng.choice([sends, sizes[2]])) for _ in range(rng.randint(0, 4))]
    if cyclic and sum(costs) > 0:
        costs.append(-sum(costs))
    return rng.sample(costs, len(costs))


@pytest.mark.parametrize("cyclic", [False, True])
def test_the_order_is_within_three_halves_of_a_bound_that_no_order_beats(cyclic):
    rng, stronger = random.Random(0), 0
    for _ in range(1200):
        costs = large_items(rng, cyclic)
        found = paired(np.array(costs), cyclic)
        assert sorted(found.order) == list(range(len(costs)))
        assert lower_bound(costs, cyclic) <= found.bound <= optimum(costs, cyclic), costs
        assert 2 * peak(np.array(costs)[found.order], cyclic) <= 3 * found.bound, costs
        stronger += found.bound > lower_bound(costs, cyclic)
    assert stronger > 5


@pytest.mark.parametrize("cyclic", [False, True])
@pytest.mark.parametrize("unit", [1e-300, 0.1, np.pi, 2**52 + 1])
def test_the_factor_holds_for_floats_and_for_integers_that_floats_cannot_hold(cyclic, unit):
    rng = random.Random(1)
    for _ in range(60):
        costs = large_items(rng, cyclic)
        found = order([cost * unit for cost in costs], "paired", cyclic)
        assert 2 * peak(np.array(costs)[found], cyclic) <= 3 * optimum(costs, cyclic)


@pytest.mark.parametrize("cyclic", [False, True])
def test_on_many_large_items_the_stated_gap_is_small(cyclic):
    rng = np.random.default_rng(0)
    costs = np.concatenate((rng.integers(800, 1000, 400), -rng.integers(510, 700, 600)))
    found, searched = solve(costs, "paired", cyclic), solve(costs, "best", cyclic, budget=0)
    assert (
        1.1 * lower_bound(costs, cyclic) < found.lower_bound <= searched.peak <= found.peak <= 1.5 * found.lower_bound
    )


@pytest.mark.parametrize("half", [5, 50, 5000])
def test_a_family_comes_close_to_the_factor(half):
    """The small receive is played first, so the large one starts from nearly half the optimum."""
    costs = np.array([2 * half, 1 - 2 * half, half - 1, -half])
    assert peak(costs, True) == costs.max()
    assert peak(costs[order(costs, "paired", True)], True) == 3 * half - 1


@pytest.mark.parametrize(
    "costs", [[], [0], [-3, 0], [7], [1, 1, -(2**61)], [2**61, -(2**61) + 1], [1e-9, -1e300]], ids=str
)
def test_edge_cases_give_an_order(costs):
    assert sorted(order(costs, "paired")) == list(range(len(costs)))


@pytest.mark.parametrize("seed", range(20))
def test_multiprocessor_scheduling_is_an_ordering(seed):
    rng = random.Random(seed)
    machines, jobs = rng.randint(2, 3), [rng.randint(1, 20) for _ in range(6)]
    makespan = min(
        max(sum(job for job, own in zip(jobs, choice, strict=True) if own == machine) for machine in range(machines))
        for choice in product(range(machines), repeat=len(jobs))
    )
    costs = jobs + [-sum(jobs)] * (machines - 1)
    assert solve(costs, "exact").peak == makespan
    assert makespan <= solve(costs, "paired").peak <= 1.5 * makespan
