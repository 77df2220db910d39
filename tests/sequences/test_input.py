import math
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from simulator.sequences import (
    POLICIES,
    SequenceError,
    best_insertion,
    insertion_peaks,
    lower_bound,
    order,
    peak,
    solve,
)

COSTS = [100, 100, -120, 90]


@pytest.mark.parametrize(
    "costs",
    [
        tuple(COSTS),
        np.array(COSTS, np.int8),
        np.array(COSTS, ">i8"),
        np.array(COSTS, object),
        np.repeat(COSTS, 2)[::2],
        [np.int8(cost) for cost in COSTS],
        pd.Series(COSTS, index=[3, 2, 1, 0]),
        pd.Series(COSTS, dtype="Int64"),
        pd.Series(COSTS, dtype=object),
    ],
)
def test_containers_of_integers_give_python_integers(costs):
    solution = solve(costs)
    results = [peak(costs), lower_bound(costs), best_insertion(costs, -50), solution.peak, solution.lower_bound]
    assert results == [200, 170, 1, 190, 190]
    assert {type(result) for result in results} == {int}
    assert order(costs).tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(
    "costs",
    [[1, 0.5], np.array([1, 0.5], np.float16), pd.Series([1, 0.5], dtype="Float64"), [Decimal(1), Fraction(1, 2)]],
)
def test_one_float_makes_every_result_a_float(costs):
    results = [peak(costs), lower_bound(costs), solve(costs).peak, solve(costs).lower_bound]
    assert results == [1.5] * 4
    assert {type(result) for result in results} == {float}


def test_an_iterator_is_read_once():
    assert order(iter([2, 2, -2]), "best").tolist() == [0, 2, 1]


def test_integers_beyond_the_precision_of_floats_stay_exact():
    big = 2**60 + 1
    assert peak(np.array([big, 2], np.uint64)) == peak([np.uint64(big), np.int64(2)]) == big + 2
    assert lower_bound([big, big, -1]) == solve([big, big, -1]).peak == 2 * big - 1
    assert insertion_peaks([big, -big], -1, cyclic=True).tolist() == [big] * 3


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("cyclic", [False, True])
@pytest.mark.parametrize("costs", [[], [0, 0], [-1, -2], [0.0, -0.5], [5e-324, -1e300]])
def test_trivial_sequences_are_solved(costs, policy, cyclic):
    solution = solve(costs, policy, cyclic)
    assert sorted(np.array(costs)[solution.order]) == sorted(costs)
    assert (solution.peak, solution.optimal) == (max([0, *costs]), True)


@pytest.mark.parametrize("policy", POLICIES)
def test_the_costs_are_left_as_they_were(policy):
    costs = np.array([3, 0, 4, -50, 2])
    order(costs, policy, cyclic=True)
    assert costs.tolist() == [3, 0, 4, -50, 2]


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_rounding_does_not_make_a_cycle_grow(policy, dtype):
    costs = np.array([0.1, 0.2, -0.3] if dtype is np.float64 else [0.1, 0.6, -0.7], dtype)
    assert costs.sum(dtype=np.float64) > 0
    assert solve(costs, policy, cyclic=True).peak == pytest.approx(-costs[2])


@pytest.mark.parametrize("costs", [[2, -1], [2**60, 1 - 2**60], [1.0, -1 + 1e-13], [1e-300]])
@pytest.mark.parametrize("function", [peak, lower_bound, order, solve])
def test_a_growing_cycle_is_refused(function, costs):
    with pytest.raises(SequenceError, match=r"costs: the sum is .* add sends"):
        function(costs, cyclic=True)


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        ([1.0, math.nan], r"costs\[1\]: nan is not a finite"),
        (np.array([1, 2, -np.inf]), r"costs\[2\]: -inf is not a finite"),
        (pd.Series([1, None], dtype="Int64"), r"costs\[1\]"),
        (np.ma.array([1, 2], mask=[0, 1]), r"costs\[1\]: masked"),
        ([1, "2"], r"costs\[1\]: '2' is not a real number"),
        ([1, None], r"costs\[1\]: None"),
        ([1j], r"costs\[0\]: 1j"),
        ([[1, 2]], r"costs\[0\]: \[1, 2\]"),
        (np.array([1], "timedelta64[ns]"), r"costs\[0\]"),
        ([1, True], r"costs\[1\]: True is a truth value"),
        (np.array([False]), r"costs\[0\]: False is a truth value"),
        (np.ones((2, 2)), r"the shape is \(2, 2\)"),
        ("12", "not a sequence"),
        ({1: 2}, "not a sequence"),
        (7, "not a sequence"),
        ([2**61, 2**61], rf"costs\[1\]: {2**61} .* overflow; use a larger unit, or floats"),
        ([-1, 2**63], rf"costs\[1\]: {2**63} .* overflow"),
        ([10**5000], r"costs\[0\]: 1.00e\+5000 would overflow"),
        (np.array([-(2**63)]), "overflow"),
        (np.array([2**64 - 1], np.uint64), "overflow"),
        ([3e307, 3e307], r"costs\[1\]: 3e\+307 .* overflow"),
    ],
)
def test_bad_costs_are_named(costs, message):
    with pytest.raises(SequenceError, match=message):
        peak(costs)


@pytest.mark.parametrize("x", [math.nan, math.inf, 2**62, "1", None])
def test_a_bad_inserted_cost_is_named(x):
    with pytest.raises(SequenceError, match=r"^x: "):
        best_insertion([1], x)


@pytest.mark.parametrize("options", [{"policy": "bset"}, {"seed": -1}, {"seed": None}, {"budget": 2.5}])
@pytest.mark.parametrize("function", [order, solve])
def test_bad_options_are_named(function, options):
    with pytest.raises(SequenceError, match=f"^{next(iter(options))}: "):
        function([1], **options)


def test_small_inputs_load_neither_numba_nor_the_rest_of_the_package():
    script = """
import sys
from simulator.sequences import POLICIES, best_insertion, solve
for policy in POLICIES:
    solve([7, 5, 5, 4, 3, -6, -9, -9], policy, cyclic=True)
best_insertion(range(1000), -5)
print(*sorted({".".join(name.split(".")[:2]) for name in sys.modules if name.startswith(("numba", "simulator."))}))
"""
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert loaded.split() == ["simulator.compiling", "simulator.sequences"]
