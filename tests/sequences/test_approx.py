import numpy as np
import pytest
from hypothesis import given

from benchmarks.cost_families import three_partition
from simulator.sequences import SequenceError, approx_sorting, lower_bound, parametrized_sorting
from tests.sequences.reference import arranged, optimum, problems, replayed_peak

pytestmark = pytest.mark.usefixtures("either_form")


def b(costs, x):
    return sum(costs) + sum(-cost - x for cost in costs if cost < -x)


def published_threshold(costs):
    least = max(0, *costs, sum(costs))
    p = sorted({least} | {-cost for cost in costs if cost < -least}, reverse=True)
    i = max(i for i in range(len(p)) if i == 0 or b(costs, p[i]) < p[i - 1])
    return max(least, b(costs, p[i]))


@given(problems(30))
def test_the_bound_is_the_smallest_whole_threshold_that_covers(problem):
    costs, cyclic = problem
    bound, largest = lower_bound(costs, cyclic), max([0, *costs])
    assert bound >= largest
    assert b(costs, bound) <= (0 if cyclic else bound)
    assert bound == largest or b(costs, bound - 1) > (0 if cyclic else bound - 1)


@given(problems(6))
def test_no_order_beats_the_bound(problem):
    assert lower_bound(*problem) <= optimum(*problem)


def test_a_float_bound_is_not_rounded_up():
    assert lower_bound([1.0] * 9 + [-100.0] * 2, cyclic=True) == 4.5


@given(problems(40))
def test_approx_stays_within_the_bound_plus_the_largest_cost(problem):
    costs, cyclic = problem
    for given_costs in costs, [cost / 10 for cost in costs]:
        reached = replayed_peak(arranged(given_costs, approx_sorting(given_costs, cyclic)), cyclic)
        promised = lower_bound(given_costs, cyclic) + max([0, *given_costs])
        assert reached <= (promised if given_costs is costs else promised * (1 + 1e-12))


@pytest.mark.parametrize(
    ("costs", "published", "best"), [([1] * 9 + [-100] * 2, 7, 3), ([1] * 500 + [-1000] * 9, 491, 50)]
)
def test_the_published_threshold_breaks_the_factor_two_and_ours_does_not(costs, published, best):
    assert published_threshold(costs) == published
    assert replayed_peak(arranged(costs, parametrized_sorting(costs, published))) == published > 2 * best
    assert replayed_peak(arranged(costs, approx_sorting(costs))) == lower_bound(costs) == best


def test_the_factor_two_is_tight():
    x, y = 1000, 999
    costs = [y, -x, y, -x, x]
    assert optimum(costs) == lower_bound(costs) == x
    assert replayed_peak(arranged(costs, approx_sorting(costs))) == 2 * y


@pytest.mark.parametrize("seed", range(5))
def test_approx_is_within_three_halves_on_three_partition(seed):
    costs = three_partition(99, np.random.default_rng(seed), cyclic=False, total=1000).tolist()
    assert lower_bound(costs) == 1000
    assert replayed_peak(arranged(costs, approx_sorting(costs))) < 1500


@given(problems(20))
def test_receives_keep_their_order_and_so_do_sends(problem):
    costs, _ = problem
    result = arranged(costs, parametrized_sorting(costs, max([0, *costs]) + 2))
    assert sorted(result, key=lambda cost: cost < 0) == sorted(costs, key=lambda cost: cost < 0)


def test_a_fractional_or_huge_threshold_works_on_integers():
    assert parametrized_sorting([1, 1, 1, -9], 1.5).tolist() == [0, 1, 3, 2]
    assert parametrized_sorting([-9, 1, 1], 1e30).tolist() == [1, 2, 0]


def test_a_threshold_below_the_largest_cost_is_refused():
    with pytest.raises(SequenceError, match="threshold: 4 is below the largest receive; give at least 5"):
        parametrized_sorting([5, -5], 4)
