import math
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.cost_families import FAMILIES, few_sends, large_items, relay, three_partition
from simulator import compiling
from simulator.sequences import POLICIES, BudgetWarning, lower_bound, order, solve
from simulator.sequences.annealing import anneal
from simulator.sequences.branching import descend
from tests.sequences.reference import arranged, fits, optimum, problems, replayed_peak


def small_instances(count):
    for seed in range(count):
        rng = np.random.default_rng(seed)
        cyclic = seed % 2 == 1
        for name in "3-partition", "relay", "few sends", "large items":
            costs = FAMILIES[name](int(rng.integers(8, 12)), rng, cyclic)
            # The noise spoils planted solutions, and never raises the sum.
            yield (costs - rng.integers(0, 40, len(costs))).tolist(), cyclic


@given(problems(6), st.integers(0, 300))
def test_every_policy_reports_its_peak_and_a_true_bound(problem, budget):
    costs, cyclic = problem
    best = optimum(costs, cyclic)
    for policy in POLICIES:
        solution = solve(costs, policy, cyclic, budget=budget)
        assert solution.peak == replayed_peak(arranged(costs, solution.order), cyclic)
        assert lower_bound(costs, cyclic) <= solution.lower_bound <= best
    exact = solve(costs, "exact", cyclic)
    assert (exact.peak, exact.optimal) == (best, True)


def test_exact_agrees_with_a_search_of_all_subsets_at_any_budget():
    for costs, cyclic in small_instances(20):
        solution = solve(costs, "exact", cyclic)
        assert solution.optimal
        assert solution.peak == replayed_peak(arranged(costs, solution.order), cyclic)
        assert not fits(costs, solution.peak - 1, cyclic)
        bounds = [solve(costs, "exact", cyclic, budget=budget).lower_bound for budget in (0, 500, 5000)]
        assert max(bounds) <= solution.peak


def test_branch_and_bound_alone_descends_from_the_worst_order_to_the_optimum():
    for costs, cyclic in small_instances(20):
        values = np.array([cost for cost in costs if cost])
        found, bound, _ = descend(values, cyclic, int(values[values > 0].sum()), 1, 0, 10**7)
        assert replayed_peak(arranged(values, found), cyclic) == bound
        assert not fits(costs, bound - 1, cyclic)


@pytest.mark.parametrize("cyclic", [False, True])
@pytest.mark.parametrize("unit", [1, math.pi])
def test_exact_proves_22_distinct_large_costs(cyclic, unit):
    receives = np.random.default_rng(3).integers(10**12, 2 * 10**12, 17)
    sends = np.diff(np.array([0, 0.17, 0.36, 0.56, 0.77, 1]) * (receives.sum() + 5)).astype(np.int64)
    costs = np.concatenate((receives, -sends))
    solution = solve(costs * unit, "exact", cyclic)
    assert solution.optimal
    assert solution.peak == pytest.approx(unit * replayed_peak(arranged(costs, solution.order), cyclic), rel=1e-12)


@pytest.mark.parametrize("unit", [1, 0.1, 6])
def test_exact_goes_further_on_repeated_values(unit):
    # With 5 in and 3 out and nothing wasted, the level takes every value from 0 to 5 + 3 - 1.
    costs = [round(cost * unit, 1) for cost in [5] * 60 + [-3] * 100]
    solution = solve(costs, "exact", cyclic=True)
    assert solution.optimal
    assert solution.peak == pytest.approx(7 * unit)


@given(st.lists(st.floats(-1e6, 1e6), max_size=5), st.booleans())
def test_exact_is_optimal_on_floats(costs, cyclic):
    if cyclic and sum(costs) > 0:
        costs.append(-math.fsum(costs))
    solution = solve(costs, "exact", cyclic)
    assert solution.optimal
    assert solution.peak == pytest.approx(optimum(costs, cyclic), rel=1e-9)


def test_order_warns_when_exact_runs_out_and_solve_does_not():
    costs = few_sends(40, np.random.default_rng(0), False)
    with warnings.catch_warnings(action="error"):
        solution = solve(costs, "exact", budget=1000)
        order([2, 2, -3], "exact")
    assert not solution.optimal
    with pytest.warns(BudgetWarning, match=f"peak of {solution.peak} and a lower bound of {solution.lower_bound};"):
        assert order(costs, "exact", budget=1000).tolist() == solution.order.tolist()


def test_exact_raises_the_bound_even_where_it_cannot_finish():
    costs = large_items(30, np.random.default_rng(30), True)
    solution = solve(costs, "exact", cyclic=True, budget=10**7)
    assert 1.02 * lower_bound(costs, cyclic=True) < solution.lower_bound < solution.peak


def test_too_many_distinct_costs_for_a_proof_claim_none():
    values = np.array([*range(100, 170), -1])
    assert descend(values, False, 200, 1, 0, 10**4).bound == 0
    assert descend(values[50:], False, 200, 1, 0, 10**4).bound == 201


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("cyclic", [False, True])
def test_best_is_never_worse_than_its_starts(family, cyclic):
    costs = FAMILIES[family](80, np.random.default_rng(1), cyclic)
    start = min(solve(costs, policy, cyclic).peak for policy in ("identity", "approx", "iss"))
    assert solve(costs, "best", cyclic, budget=0).peak <= start
    assert solve(costs, "best", cyclic, budget=10**6).peak <= start


@pytest.mark.parametrize("cyclic", [False, True])
def test_best_is_not_worse_by_even_a_rounding_error(cyclic):
    for seed in range(150):
        costs = relay(9, np.random.default_rng(seed), cyclic) // 100 * 0.1
        start = min(solve(costs, policy, cyclic).peak for policy in ("identity", "approx", "iss"))
        assert solve(costs, "best", cyclic, budget=0).peak <= start


@pytest.mark.parametrize(
    ("size", "total", "cyclic"),
    [(40, 10**6, True), (200, 50, False), (200, 10**4, True), (1000, 100, True), (1000, 10**6, False)],
)
def test_best_is_within_one_percent_on_planted_three_partition(size, total, cyclic):
    costs = three_partition(size, np.random.default_rng(size), cyclic, total)
    found = order(costs, "best", cyclic, budget=40_000_000)
    assert total <= replayed_peak(arranged(costs, found), cyclic) <= 1.01 * total


@pytest.mark.parametrize("policy", ["random", "best"])
def test_the_seed_fixes_the_order(policy):
    costs = relay(100, np.random.default_rng(0), False)
    first, again, other = (order(costs, policy, seed=seed, budget=10**6).tolist() for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("cyclic", [False, True])
def test_annealing_stops_early_only_with_an_order_that_fits(cyclic):
    for seed in range(30):
        costs = three_partition(24, np.random.default_rng(seed), cyclic)
        found, steps = anneal(costs, np.arange(len(costs)), cyclic, 1050, 10.0, seed, 10**7)
        assert steps < 10**7
        assert replayed_peak(arranged(costs, found), cyclic) <= 1050


def test_interpreted_and_compiled_searches_agree(monkeypatch):
    costs = relay(30, np.random.default_rng(0), True)
    results = []
    for worth_compiling in (lambda *_, **__: False), (lambda *_, **__: True):
        monkeypatch.setattr(compiling, "worth_compiling", worth_compiling)
        annealed, steps = anneal(costs, np.arange(30), True, lower_bound(costs, True), 10.0, 7, 30_000)
        descent = descend(costs, True, 10**4, 1, 0, 30_000)
        results.append((annealed.tolist(), steps, descent.order.tolist(), descent.steps))
    assert results[0] == results[1]
