"""How low each policy brings the peak of one sequence, and how ``best`` compares with OR-Tools CP-SAT."""

import statistics
import time
from collections import Counter
from collections.abc import Iterator

import numpy as np
from ortools.sat.python import cp_model

from benchmarks.cost_families import FAMILIES, Costs
from benchmarks.timing import print_table
from simulator.sequences import Solution, peak, solve

SOLVER_SECONDS = 10
HEURISTICS = ("identity", "random", "approx", "iss", "best")


def cp_sat_peak(costs: Costs, start: Solution, seconds: float) -> int:
    """The peak of the linear order that CP-SAT finds from ``start``, whose lower bound it is also told.

    The model has one stage for each send and one to finish: some receives, and then that send. It counts how many
    costs of each value a stage takes, so neither equal costs nor the order within a stage give it symmetric solutions.
    Building the model is not charged to ``seconds``.
    """
    copies = Counter(cost for cost in costs.tolist() if cost)
    hints: list[Counter[int]] = [Counter()]
    for cost in costs[start.order].tolist():
        hints[-1][cost] += 1
        if cost < 0:
            hints.append(Counter())

    model = cp_model.CpModel()

    def variable(low: int, high: int, hint: int) -> cp_model.IntVar:
        made = model.new_int_var(low, high, "")
        model.add_hint(made, hint)
        return made

    top = variable(start.lower_bound, start.peak, start.peak)
    receives, sends = [cost for cost in copies if cost > 0], [cost for cost in copies if cost < 0]
    stages = []
    level, hinted_level = 0, 0
    for hint in hints:
        taken = {cost: variable(0, min(copies[cost], start.peak // cost), hint[cost]) for cost in receives}
        full = level + cp_model.LinearExpr.weighted_sum(list(taken.values()), receives)
        model.add(full <= top)
        if hint is not hints[-1]:
            chosen = {cost: variable(0, 1, hint[cost]) for cost in sends}
            model.add_exactly_one(chosen.values())
            hinted_level = max(0, hinted_level + sum(cost * count for cost, count in hint.items()))
            level = variable(0, start.peak, hinted_level)
            model.add(level >= full + cp_model.LinearExpr.weighted_sum(list(chosen.values()), sends))
            taken |= chosen
        stages.append(taken)
    for cost, count in copies.items():
        model.add(cp_model.LinearExpr.sum([stage[cost] for stage in stages if cost in stage]) == count)
    model.minimize(top)

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = 8  # On few cores the default leaves out most of its subsolvers.
    status = solver.solve(model)
    if status == cp_model.UNKNOWN:
        return start.peak
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        raise RuntimeError(f"CP-SAT calls the model {solver.status_name(status)}")
    found = [cost for stage in stages for cost, count in stage.items() for _ in range(solver.value(count))]
    if Counter(found) != copies:
        raise RuntimeError("CP-SAT's order is not a permutation of the costs")
    return peak(found)


def solver_rows() -> Iterator[list[object]]:
    for name in ("3-partition", "relay", "large items"):
        for size in (50, 200, 1000):
            costs = FAMILIES[name](size, np.random.default_rng(size), False)
            began = time.process_time()
            best = solve(costs, "best")
            seconds = time.process_time() - began
            start = min(solve(costs, "approx"), solve(costs, "iss"), key=lambda solution: solution.peak)
            rival = cp_sat_peak(costs, start, SOLVER_SECONDS)
            peaks = (f"{value:,}" for value in (best.lower_bound, start.peak, rival, best.peak))
            yield [name, f"{len(costs):,}", *peaks, f"{best.peak / rival:.4f}", f"{seconds:.2f}"]


def policy_rows(seeds: int = 2) -> Iterator[list[object]]:
    for name, family in FAMILIES.items():
        for size, cyclic in (20, False), (200, False), (1000, True):
            ratios: dict[str, list[float]] = {policy: [] for policy in HEURISTICS}
            proved = 0
            for seed in range(seeds):
                costs = family(size, np.random.default_rng(seed), cyclic)
                solutions = {policy: solve(costs, policy, cyclic, seed=seed) for policy in HEURISTICS}
                reference = solve(costs, "exact", cyclic) if size <= 22 else solutions["best"]
                proved += reference.optimal
                for policy, solution in solutions.items():
                    ratios[policy].append(solution.peak / reference.lower_bound)
            means = (f"{statistics.geometric_mean(ratios[policy]):.4f}" for policy in HEURISTICS)
            yield [name, f"{len(costs):,}", "cyclic" if cyclic else "linear", *means, f"{proved} of {seeds}"]


def main() -> None:
    solve(FAMILIES["relay"](200, np.random.default_rng(0), False), budget=10**7)  # Compile before any timing.
    print_table(
        "Peak over the best lower bound, by policy (geometric mean)",
        ["family", "costs", "form", *HEURISTICS, "bound proved to be the optimum"],
        policy_rows(),
    )
    print_table(
        f"Peaks of best and of CP-SAT, which gets {SOLVER_SECONDS} s on all cores and starts from approx or iss",
        ["family", "costs", "lower bound", "start", "CP-SAT", "best", "best / CP-SAT", "best, CPU s"],
        solver_rows(),
    )


if __name__ == "__main__":
    main()
