from itertools import accumulate

import pytest
from hypothesis import given

from simulator.sequences import intervals, max_subsequence, peak
from tests.sequences.reference import problems, window_peak

pytestmark = pytest.mark.usefixtures("either_form")


@pytest.mark.parametrize("costs", [[], [0, 0], [-3, -1]])
@pytest.mark.parametrize("cyclic", [False, True])
def test_nothing_received_needs_no_buffer(costs, cyclic):
    assert peak(costs, cyclic) == 0
    assert max_subsequence(costs, cyclic) == (0, 0, 0)


def test_a_cycle_carries_its_end_into_its_start():
    assert max_subsequence([3, -9, 2, 2]) == (2, 4, 4)
    assert max_subsequence([3, -9, 2, 2], cyclic=True) == (2, 5, 7)


def test_rounding_does_not_stretch_a_subsequence_past_one_lap():
    assert max_subsequence([0.1, 0.2, -0.3], cyclic=True) == (0, 2, 0.1 + 0.2)


@given(problems(12))
def test_peak_is_the_largest_window(problem):
    costs, cyclic = problem
    assert peak(costs, cyclic) == window_peak(costs, cyclic)
    assert peak([cost / 4 for cost in costs], cyclic) == pytest.approx(window_peak(costs, cyclic) / 4)


@given(problems(12))
def test_max_subsequence_is_minimal(problem):
    costs, cyclic = problem
    start, stop, score = max_subsequence(costs, cyclic)
    window = (costs * 2)[start:stop]
    assert score == sum(window) == window_peak(costs, cyclic)
    assert all(0 < part < score for part in accumulate(window[:-1]))


@given(problems(12))
def test_intervals_end_where_their_sum_first_falls_below_zero(problem):
    costs, cyclic = problem
    found = intervals(costs, cyclic)
    covered = [index % len(costs) for start, stop, _ in found for index in range(start, stop)]
    first = covered[0] if cyclic and costs else 0
    assert covered == [(first + step) % len(costs) for step in range(len(costs))]
    parts = [(costs * 2)[start:stop] for start, stop, _ in found]
    assert [sum(part) for part in parts] == [interval.score for interval in found]
    assert all(level >= 0 for part in parts for level in accumulate(part[:-1]))
    assert all(sum(part) < 0 for part in parts[:-1])
    assert max(map(window_peak, parts), default=0) == window_peak(costs, cyclic)
