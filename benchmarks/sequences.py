"""Speed of the linear-time functions on one sequence, beside numpy and beside quadratic insertion."""

from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.cost_families import Costs
from benchmarks.timing import interleaved, print_table
from simulator.sequences import best_insertion, order, peak

LARGEST = 10**6
# At ten times this size one run of the quadratic method takes longer than the rest of the benchmark.
LARGEST_QUADRATIC = 10**4
INSERTED = -500


def quadratic_insertion(costs: Costs, x: int) -> int:
    """The method that the linear insertion replaces: the same compiled `peak`, once for each position."""
    trial = np.insert(costs, 0, x)
    peaks = [peak(trial)]
    for position, cost in enumerate(costs):
        trial[position], trial[position + 1] = cost, x
        peaks.append(peak(trial))
    return peaks.index(min(peaks))


def draw(size: int, floats: bool = False) -> Costs:
    """Uniform costs with a slight downward drift, so that they also make a cycle."""
    rng = np.random.default_rng(size)
    return rng.uniform(-1010, 1000, size) if floats else rng.integers(-1010, 1001, size)


def jobs_on(costs: Costs, cyclic: bool = False) -> dict[str, Callable[[], object]]:
    return {
        "numpy.cumsum": lambda: np.cumsum(costs),
        "peak": lambda: peak(costs, cyclic),
        "best_insertion": lambda: best_insertion(costs, INSERTED, cyclic),
        "numpy.argsort": lambda: np.argsort(costs),
        "approx": lambda: order(costs, "approx", cyclic),
        "paired": lambda: order(costs, "paired", cyclic),
    }


def ratio_rows() -> Iterator[list[object]]:
    peers = dict.fromkeys(("peak", "best_insertion"), "numpy.cumsum") | dict.fromkeys(
        ("approx", "paired"), "numpy.argsort"
    )
    for floats, cyclic in (False, False), (True, False), (False, True):
        seconds = interleaved(jobs_on(draw(LARGEST, floats), cyclic), rounds=3)
        kind = f"{'floats' if floats else 'integers'}, {'cyclic' if cyclic else 'linear'}"
        for name, peer in peers.items():
            yield [name, kind, f"{1000 * seconds[name]:.0f}", peer, f"{seconds[name] / seconds[peer]:.2f}"]


def growth_rows() -> Iterator[list[object]]:
    for size in (10**power for power in range(3, 7)):
        costs = draw(size)
        jobs = jobs_on(costs)
        if size <= LARGEST_QUADRATIC:
            if quadratic_insertion(costs, INSERTED) != best_insertion(costs, INSERTED):
                raise RuntimeError(f"the two insertions disagree on {size} costs")
            jobs["quadratic"] = lambda costs=costs: quadratic_insertion(costs, INSERTED)
        cells = [f"{1000 * seconds:,.3f}" for seconds in interleaved(jobs, rounds=3).values()]
        yield [f"{size:,}", *cells, *([] if "quadratic" in jobs else ["not run"])]


def main() -> None:
    print_table(f"Speed on {LARGEST:,} costs", ["function", "costs", "CPU ms", "peer", "times the peer"], ratio_rows())
    print_table(
        "Growth, in CPU ms, once the loops are compiled",
        ["costs", *jobs_on(draw(0)), "quadratic insertion"],
        growth_rows(),
    )


if __name__ == "__main__":
    main()
