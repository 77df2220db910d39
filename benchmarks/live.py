"""Live ordering: its memory beside the baselines, the cost of a lag, and its speed."""

from functools import partial
from typing import Any

import simulator
from benchmarks.timing import interleaved, print_table
from simulator.policies.live import iss

SEEDS = 20
LIVE = ("identity", "lqf", "backpressure", "approx", "iss")
LAGS = (0, 10, 30, 100)  # in slots

PERIODIC = {"traffic.arrivals": "periodic", "traffic.size": "200 B", "run.frames": 26, "run.warmup": 16}
HEAVY_TAILED = {"traffic.size": {"pareto": {"shape": 1.2, "min": 200, "max": "20 kB"}}}
CASES = {
    "germany50, Poisson": ("germany50", {}),
    "germany50, periodic": ("germany50", PERIODIC),
    "germany50, heavy-tailed sizes": ("germany50", HEAVY_TAILED),
    "mixed-rates, periodic": ("mixed-rates", {"topology.generator.seed": 1}),
    "abilene-matrix, heavy-tailed sizes": ("abilene-matrix", {}),
}


def scenario_of(case: str) -> simulator.Scenario:
    example, overrides = CASES[case]
    return simulator.load_scenario(f"scenarios/{example}.yaml", overrides)


def mean_peaks(scenario: simulator.Scenario, policies: tuple[str, ...]) -> dict[str, tuple[float, float]]:
    """Each policy's mean peak of whole-node memory, and the half-width of its interval, in kB."""
    table = simulator.compare(scenario, SEEDS, policies=policies, engine="compiled").comparison
    figures = zip(table["memory_peak_bytes_mean"] / 1000, table["memory_peak_bytes_ci95"] / 1000, strict=True)
    return dict(zip(table["policy"], figures, strict=True))


def shown(figure: tuple[float, float]) -> str:
    return "{:.1f} ± {:.1f}".format(*figure)


def memory() -> None:
    by_policy = []
    by_lag = []
    for case in CASES:
        live = scenario_of(case).with_overrides({"frame.order": "live"})
        lags = (live.with_overrides({"frame.lag": f"{float(lag * live.spec.frame.slot)} s"}) for lag in LAGS)
        lagged = [mean_peaks(scenario, ("iss",))["iss"] for scenario in lags]
        by_policy.append((case, *map(shown, mean_peaks(live, LIVE).values())))
        by_lag.append((case, *map(shown, lagged)))
    print_table(f"Live ordering: peak of node memory in kB, over {SEEDS} seeds", ["scenario", *LIVE], by_policy)
    header = ["scenario", *(f"lag of {lag} slots" for lag in LAGS)]
    print_table("Live iss against the lag, in kB", header, by_lag)


def simulate(scenario: Any, policy: Any, engine: str) -> float:
    """The seconds of the simulation alone, without routing or tables."""
    timings_s = simulator.run(scenario, policies={"timed": policy}, engine=engine).timings_s
    return timings_s["simulate timed"]


def speed() -> None:
    demo = simulator.load_scenario("scenarios/demo.yaml", {"run.frames": 500})
    rows = []
    for policy in LIVE:
        jobs = {engine: partial(simulate, demo, policy, engine) for engine in ("simpy", "compiled")}
        seconds = interleaved(jobs, rounds=2)
        rows.append(
            (policy, *(f"{each:.2f}" for each in seconds.values()), f"{seconds['simpy'] / seconds['compiled']:.0f}")
        )
    print_table("The demo for 50,000 slots, with its tables", ["policy", "SimPy, s", "compiled, s", "ratio"], rows)


def crowded_grid(rows: int, columns: int, slots: int) -> dict[str, Any]:
    """Every source is saturated, so that nearly every node has a waiting send in every slot."""
    return {
        "topology": {"generator": {"kind": "grid", "rows": rows, "columns": columns}, "rate": "12 Mbit/s"},
        "frame": {"slots": slots, "slot": "1 ms", "interference": "two_hop", "order": "live"},
        "traffic": [
            {"from": "all", "to": 0, "rate": "1 bit/s", "size": {"uniform": [64, 1500]}, "arrivals": "saturated"}
        ],
        "run": {"frames": 1},
    }


def waiting_sends(scenario: dict[str, Any]) -> float:
    """The mean number of sends that wait in a slot."""
    counts = []

    def counting(sends: list[simulator.WaitingSend], rng: Any) -> list[simulator.WaitingSend]:
        counts.append(len(sends))
        return iss(sends, rng)

    simulator.run(scenario, policies=[counting])
    return sum(counts) / len(counts)


def cost_of_a_slot() -> None:
    """The difference between a run and one three times as long leaves out the cost of starting."""
    table = []
    for rows, columns in ((5, 10), (20, 25), (50, 100)):
        nodes = rows * columns
        waiting = waiting_sends(crowded_grid(rows, columns, 20))
        row = [f"{nodes:,}", f"{waiting:,.0f}"]
        for engine, sends_in_all in (("simpy", 100_000), ("compiled", 4_000_000)):
            slots = sends_in_all // nodes
            short = crowded_grid(rows, columns, slots)
            long = crowded_grid(rows, columns, 3 * slots)
            seconds = [min(simulate(scenario, "iss", engine) for _ in range(2)) for scenario in (short, long)]
            row.append(f"{(seconds[1] - seconds[0]) / (2 * slots) / waiting * 1e6:.2f}")
        table.append(row)
    print_table("A slot under iss, in µs for each waiting send", ["nodes", "waiting sends", "SimPy", "compiled"], table)


def main() -> None:
    memory()
    speed()
    cost_of_a_slot()


if __name__ == "__main__":
    main()
