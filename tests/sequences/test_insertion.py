import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from simulator.sequences import (
    SequenceError,
    best_insertion,
    insertion,
    insertion_of_negative,
    insertion_of_positive,
    insertion_peaks,
    order,
)
from tests.sequences.reference import arranged, problems, replayed_peak, window_peak

pytestmark = pytest.mark.usefixtures("either_form")


def every_insertion(costs, x, cyclic=False, measure=window_peak):
    return [measure([*costs[:at], x, *costs[at:]], cyclic) for at in range(len(costs) + 1)]


@given(problems(10, min_size=1), st.integers(0, 9))
def test_every_position_matches_brute_force(problem, pick):
    costs, cyclic = problem
    x = costs.pop(pick % len(costs))
    expected = every_insertion(costs, x, cyclic)
    assert insertion_peaks(costs, x, cyclic).tolist() == expected
    assert best_insertion(costs, x, cyclic) == expected.index(min(expected))


def test_a_send_may_complete_a_cycle():
    assert insertion_peaks([2, -1, 3], -4, cyclic=True).tolist() == [4, 5, 5, 4]


def test_a_receive_may_not_overfill_a_cycle():
    with pytest.raises(SequenceError, match="costs and x: the sum is 1"):
        best_insertion([2, -3], 2, cyclic=True)


def test_a_float_among_integers_is_not_cut_off():
    assert insertion_peaks([1, -2, 1], 0.5).tolist() == [1.5, 1.5, 1.5, 1.5]
    assert insertion_peaks([2, 2], -0.5).tolist() == [4, 3.5, 4]


def test_a_huge_send_does_not_blur_small_costs():
    costs = [0.5, -0.75, 1.0, -1e300, 0.25, -1.0, 1.0]
    expected = every_insertion(costs, 0.5, measure=replayed_peak)
    assert insertion_peaks(costs, 0.5).tolist() == expected
    assert expected[insertion_of_positive(costs, 0.5)] == min(expected)
    assert insertion_peaks(costs, 0.5, cyclic=True).tolist() == every_insertion(costs, 0.5, True, replayed_peak)


@pytest.mark.parametrize(("insert", "sign"), [(insertion_of_negative, -1), (insertion_of_positive, 1)])
@pytest.mark.parametrize("unit", [1, 0.25])
def test_the_published_insertions_are_optimal(insert, sign, unit):
    rng = random.Random(0)
    for _ in range(400):
        costs = [unit * rng.randint(-9, 8) for _ in range(rng.randint(0, 20))]
        x = sign * unit * rng.randint(1, 25)
        expected = every_insertion(costs, x, measure=replayed_peak)
        assert expected[insert(costs, x)] == min(expected), (costs, x)


@pytest.mark.parametrize("insert", [insertion_of_negative, insertion_of_positive])
def test_the_published_insertions_refuse_zero(insert):
    with pytest.raises(SequenceError, match="use best_insertion"):
        insert([1, 2], 0)


def test_iss_repeats_the_best_insertion_across_batches(monkeypatch):
    monkeypatch.setattr(insertion, "_STEPS_PER_CALL", 100)
    costs = random.Random(1).sample([*range(-40, 0), *range(1, 40)], 30)
    expected = []
    for x in sorted(costs, key=abs, reverse=True):
        peaks = every_insertion(expected, x, measure=replayed_peak)
        expected.insert(peaks.index(min(peaks)), x)
    assert arranged(costs, order(costs, "iss")) == expected


def test_iss_on_a_cycle_places_sends_before_the_receives_that_they_cover():
    costs = [6, 6, -4, -4, -4]
    assert replayed_peak(arranged(costs, order(costs, "iss", cyclic=True)), cyclic=True) == 8
