"""The cells that `design` needs on generated sites, against one headroom on every link, and whether its claim holds."""

import statistics
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import simulator
from benchmarks.timing import print_table
from simulator.studies import design as study

TARGET = 0.001
CHECKED_FRAMES = 200_000
UPLINK = {"from": "all", "to": 0, "every": "2.5 s", "arrivals": "poisson"}
CASES: dict[str, tuple[int, float, list[dict[str, Any]], tuple[int, ...]]] = {
    # nodes, radius, traffic and capacities
    "uplink": (40, 0.25, [UPLINK], (5, 7, 15)),
    "uplink, larger": (70, 0.2, [UPLINK | {"every": "4 s"}], (7,)),
    "periodic": (40, 0.25, [UPLINK | {"arrivals": "periodic"}], (4,)),
    "both ways": (40, 0.25, [UPLINK, {"from": 0, "to": "all", "every": "10 s"}], (10,)),
    "bursty": (40, 0.25, [UPLINK | {"arrivals": "bursty", "burst": 1.5}], (12,)),
    "three sinks": (40, 0.25, [UPLINK | {"to": [0, 1, 2]}], (5,)),
}


FLOW_SEEDS = 8
LARGE = (150, 500, 1000)
SWITCHED_OFF: dict[str, dict[str, Any]] = {
    "annealing of the routes": {"moves_a_choice": 0},
    "annealing again after a simulation": {"restarts": 0},
    "keeping the best of the last stages": {"last_stages": 1},
    "penalties that adapt": {"penalty_range": 1},
    "a correction for each node": {"prior_packets": 1e15},
    "the order of iss, for even": {"order": "even"},
}


def site(nodes: int, radius: float, traffic: list[dict[str, Any]], slots: int = 101) -> dict[str, Any]:
    return {
        "topology": {
            "generator": {"kind": "radio_field", "nodes": nodes, "radius": radius, "seed": 2},
            "component": "destination",
        },
        "routing": "etx2",
        "frame": {"slots": slots, "slot": "10 ms", "packet": "100 B", "channels": 16, "reserved": [0]},
        "traffic": traffic,
    }


def independent_loss(design: simulator.Design) -> float:
    """Of the saved scenario, in one long run on a seed of its own."""
    with tempfile.TemporaryDirectory() as folder:
        design.save(folder, plots=None)
        length = {"seed": 12345, "run.frames": CHECKED_FRAMES, "run.warmup": 100}
        run = simulator.run(simulator.load_scenario(Path(folder, "scenario.yaml"), length), engine="compiled")
    return float(run.summary["loss_ratio"].iloc[0])


def rows(ratios: list[float]) -> Iterator[list[object]]:
    for name, (nodes, radius, traffic, capacities) in CASES.items():
        for packets in capacities:
            start = time.process_time()
            design = simulator.design(site(nodes, radius, traffic), TARGET, capacity=f"{packets} packets")
            seconds = time.process_time() - start
            row = design.design.to_dict("records")[0]
            gain = "–"
            if row["uniform_cells"] is not None:
                ratios.append(row["cells"] / row["uniform_cells"])
                gain = f"{1 - ratios[-1]:.0%}"
            figures = row["uniform_cells"] or "–", row["cells"], gain, row["status"], f"{row['loss_upper_ratio']:.4%}"
            yield [name, nodes, packets, *figures, f"{independent_loss(design):.4%}", f"{seconds:.0f}"]


def large_rows() -> Iterator[list[object]]:
    """The sites are equally dense, and their sink gets 16 packets a second."""
    for nodes in LARGE:
        scenario = site(nodes, (2.6 / nodes) ** 0.5, [UPLINK | {"every": f"{nodes / 16} s"}], slots=397)
        start = time.perf_counter()
        row = simulator.design(scenario, TARGET, capacity="7 packets", jobs=2).design.iloc[0]
        yield [nodes, row["uniform_cells"], row["cells"], row["status"], f"{time.perf_counter() - start:.0f}"]


def mechanism_rows() -> Iterator[list[object]]:
    settings = study.SETTINGS
    kinds = [CASES[name] for name in ("uplink", "bursty", "periodic")]
    for name, off in {"nothing": {}, **SWITCHED_OFF}.items():
        study.SETTINGS = replace(settings, **off)
        designs = (simulator.design(site(*case[:3]), TARGET, capacity=f"{case[3][0]} packets") for case in kinds)
        yield [name, *(design.design["cells"][0] for design in designs)]
    study.SETTINGS = settings


def flow_rows() -> Iterator[list[object]]:
    """Each of 41 flows has a target, and the small budget leaves each with few losses to tell by."""
    scenario = {
        "topology": {"generator": {"kind": "grid", "rows": 6, "columns": 7}, "delivery": "90%"},
        "frame": {"slots": 101, "slot": "10 ms", "packet": "100 B", "channels": 4, "reserved": [0]},
        "traffic": [UPLINK],
    }
    settings = study.SETTINGS
    ways: dict[str, dict[str, Any]] = {
        "the sample and the model": {},
        "the sample alone": {"flow_prior_packets": 0},
        "a sample of half the length, and the model": {"flow_share_of_budget": settings.share_of_budget},
    }
    for name, changes in ways.items():
        study.SETTINGS = replace(settings, **changes)
        designs = (
            simulator.design(scenario, "3%", capacity="3 packets", each_flow=True, seed=seed, budget=3e7)
            for seed in range(FLOW_SEEDS)
        )
        yield [name, f"{statistics.mean(int(design.design['cells'][0]) for design in designs):.1f}"]
    study.SETTINGS = settings


def main() -> None:
    ratios: list[float] = []
    header = ["traffic", "nodes", "packets", "one headroom", "design", "fewer", "status", "bound", "long run", "CPU s"]
    print_table(f"Cells for a loss of {TARGET:.1%}", header, rows(ratios))
    print(f"\nIn geometric mean, design needs {1 - statistics.geometric_mean(ratios):.1%} fewer cells.")
    print_table("Large sites", ["motes", "one headroom", "design", "status", "seconds on two cores"], large_rows())
    print_table("Cells without each mechanism", ["switched off", "Poisson", "bursty", "periodic"], mechanism_rows())
    print_table("A target for each flow", ["a flow's loss is told by", "mean cells"], flow_rows())


if __name__ == "__main__":
    main()
