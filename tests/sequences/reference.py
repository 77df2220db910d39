"""Slow and obvious answers, and the inputs to try them on. Nothing here uses the package."""

from itertools import permutations

from hypothesis import strategies as st


def window_peak(costs, cyclic=False):
    """The largest sum over every window of at most one lap."""
    costs = list(costs)
    size, laps = len(costs), costs * (2 if cyclic else 1)
    return max([0] + [sum(laps[start : start + length]) for start in range(size) for length in range(1, size + 1)])


def replayed_peak(costs, cyclic=False):
    level = top = 0
    for cost in list(costs) * (2 if cyclic else 1):
        level = max(0, level + cost)
        top = max(top, level)
    return top


def optimum(costs, cyclic=False):
    return min(replayed_peak(order, cyclic) for order in set(permutations(costs)))


def fits(costs, capacity, cyclic=False):
    """Whether some order peaks within ``capacity``, from the lowest level of every subset, with no pruning."""
    lowest = {0: 0}
    for _ in costs:
        reached = {}
        for subset, level in lowest.items():
            for index, cost in enumerate(costs):
                larger, after = subset | 1 << index, max(0, level + cost)
                if larger != subset and after < reached.get(larger, capacity + 1):
                    reached[larger] = after
        lowest = reached
    return any(level == 0 or not cyclic for level in lowest.values())


def arranged(costs, order):
    assert sorted(order) == list(range(len(costs)))
    return [costs[index] for index in order]


@st.composite
def problems(draw, max_size, min_size=0):
    """Integer costs, and whether to take them as a cycle. Many sum to exactly 0, which leaves no room for waste."""
    top = draw(st.sampled_from([3, 20, 10**15]))
    costs = draw(st.lists(st.integers(-top, top), min_size=min_size, max_size=max_size))
    cyclic = draw(st.booleans())
    if costs and (draw(st.booleans()) or (cyclic and sum(costs) > 0)):
        costs[draw(st.integers(0, len(costs) - 1))] -= sum(costs)
    return costs, cyclic
