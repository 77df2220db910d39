"""Whole-node memory and loss under each policy: where the order of the cells matters, and where it hardly does."""

import simulator
from benchmarks.timing import print_table

POLICIES = ("even", "tasa", "chain", "random", "approx", "iss")
RANDOM = {"traffic.arrivals": "poisson", "traffic.every": "4 s", "traffic.headroom": "50%", "run.frames": 1000}
CASES = (
    ("mixed-rates", "periodic, 200 B", {}, "memory_peak_bytes", 10),
    ("periodic-meters", "one packet a slotframe", {}, "latency_mean_s", 10),
    ("periodic-meters", "one packet a slotframe", {}, "memory_peak_packets", 10),
    ("periodic-meters", "periodic, every 3 s", {"traffic.every": "3 s", "run.frames": 200}, "memory_peak_packets", 10),
    ("periodic-meters", "Poisson, every 4 s, 50% headroom", RANDOM, "memory_peak_packets", 10),
    (
        "tsch-site",
        "Poisson, 5 packets a node",
        {"buffer.capacity": "5 packets", "run.frames": 20_000},
        "loss_ratio",
        10,
    ),
)
FIGURES = {
    "memory_peak_bytes": ("peak, kB", 1e-3),
    "memory_peak_packets": ("peak, packets", 1),
    "latency_mean_s": ("mean latency, s", 1),
    "loss_ratio": ("loss, %", 100),
}


def main() -> None:
    rows = []
    for name, traffic, overrides, metric, seeds in CASES:
        scenario = simulator.load_scenario(f"scenarios/{name}.yaml", overrides)
        table = simulator.compare(scenario, seeds, policies=POLICIES, engine="compiled").comparison
        figure, scale = FIGURES[metric]
        figures = zip(table[f"{metric}_mean"] * scale, table[f"{metric}_ci95"] * scale, strict=True)
        rows.append((name, traffic, seeds, figure, *(f"{mean:.2f} ± {margin:.2f}" for mean, margin in figures)))
    print_table("Whole-node memory", ["example", "traffic", "seeds", "figure", *POLICIES], rows)


if __name__ == "__main__":
    main()
