"""A designed frame of bytes beside the best policy and live ordering, and the time that a design takes."""

import time
from collections.abc import Iterator
from typing import Any

import simulator
from benchmarks.live import CASES, mean_peaks, scenario_of, shown
from benchmarks.timing import print_table

LARGE_SITE = {
    "seed": 1,
    "topology": {"topohub": "gabriel/500/0", "rate": "12 Mbit/s"},
    "frame": {"slots": 1500, "slot": "1 ms", "interference": "two_hop"},
    "traffic": [{"from": "all", "to": "R0", "load": "90%", "size": {"uniform": [64, 1500]}, "headroom": "20%"}],
    "run": {"frames": 30, "warmup": 10},
}


def rows(scenarios: dict[str, simulator.Scenario]) -> Iterator[list[Any]]:
    for name, scenario in scenarios.items():
        start = time.process_time()
        design = simulator.design(scenario, engine="compiled")
        seconds = time.process_time() - start
        frames = design.design.assign(mean=design.design["memory_peak_bytes"] / 1000)
        figures = list(zip(frames["mean"], frames["memory_peak_ci95_bytes"] / 1000, strict=True))
        live = mean_peaks(scenario.with_overrides({"frame.order": "live"}), ("iss",))["iss"]
        yield [name, *map(shown, (*figures[:2], figures[design.chosen], live)), f"{seconds:.0f}"]


def main() -> None:
    simulator.design(
        scenario_of("abilene-matrix, heavy-tailed sizes").with_overrides({"effort": 0.1}), engine="compiled"
    )  # to compile
    scenarios = {case: scenario_of(case) for case in CASES} | {
        "500 nodes, Poisson": simulator.load_scenario(LARGE_SITE)
    }
    header = ["scenario", "best policy", "largest headroom", "design", "live iss", "CPU s"]
    print_table("Peak of node memory in kB", header, rows(scenarios))


if __name__ == "__main__":
    main()
