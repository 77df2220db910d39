"""How low each policy brings the peak, and how long planning takes on a large mesh."""

import math
import statistics
import time
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import networkx as nx
import numpy as np
from scipy.spatial import Delaunay

from benchmarks.timing import interleaved, print_table
from simulator import compiling
from simulator.frames.bounds import lower_bounds
from simulator.frames.first_fit import first_fit
from simulator.frames.model import Frame, Interference, Transfer
from simulator.frames.peaks import planned_peaks, queues_over_guarantee
from simulator.policies import POLICIES, plan

SEEDS = (0, 1, 2)
EFFORT = 0.15
INTERFERENCES: tuple[Interference, ...] = ("node", "two_hop")
TRANSFER_BYTES = (500, 1000, 1500)


def mesh(nodes: int, rng: np.random.Generator) -> nx.Graph:
    """The Delaunay triangulation of random points, with each link's length and the largest transfer it can carry."""
    points = rng.random((nodes, 2))
    graph = nx.Graph()
    for triangle in Delaunay(points).simplices:
        for a, b in zip(triangle, np.roll(triangle, 1), strict=True):
            length = math.dist(points[a], points[b])
            graph.add_edge(f"n{a}", f"n{b}", length=length, most_bytes=int(rng.choice(TRANSFER_BYTES)))
    return graph


def tight_frame(nodes: int, destinations: int, transfers: int, interference: Interference, seed: int = 0) -> Frame:
    """About ``transfers`` transfers from every node to each destination, in exactly the slots that first-fit needs."""
    rng = np.random.default_rng(seed)
    graph = mesh(nodes, rng)
    routes = [
        (rng.lognormal(), [(sender, receiver, destination) for receiver, sender in pairwise(path)])
        for destination in rng.choice(list(graph), destinations, replace=False).tolist()
        for path in nx.single_source_dijkstra_path(graph, destination, weight="length").values()
    ]
    full_transfers = sum(demand / graph.edges[hop[:2]]["most_bytes"] for demand, route in routes for hop in route)
    part_transfers = 0.7 * destinations * (nodes - 1)  # every stream ends in one
    scale = (transfers - part_transfers) / full_transfers
    hop_bytes: Counter[tuple[str, str, str]] = Counter()
    for demand, route in routes:
        hop_bytes.update(dict.fromkeys(route, math.ceil(demand * scale)))
    cut = []
    for hop, total in hop_bytes.items():
        most = graph.edges[hop[:2]]["most_bytes"]
        cut += [Transfer(*hop, min(most, total - done)) for done in range(0, total, most)]
    slot_of = first_fit(graph, cut, interference)
    return Frame(graph, tuple(cut), tuple(slot_of), max(slot_of) + 1, interference)


def peaks_row(frame: Frame) -> Iterator[object]:
    """The bound, then each policy's largest planned peak, as the median over the seeds."""
    bound = max(lower_bounds(frame).values())
    yield f"{bound:,}"
    for policy in POLICIES:
        frames = [plan(frame, policy, seed=seed, effort=EFFORT) for seed in SEEDS]
        yield f"{statistics.median(map(largest_peak, frames)):,}"
    yield len(queues_over_guarantee(plan(frame, "approx")))


def largest_peak(frame: Frame) -> int:
    return max(planned_peaks(frame).values())


def quality_rows() -> Iterator[list[object]]:
    for nodes, destinations, transfers in ((50, 1, 500), (300, 1, 3000), (15, 15, 500), (40, 40, 2000)):
        for interference in INTERFERENCES:
            frame = tight_frame(nodes, destinations, transfers, interference)
            yield [nodes, destinations, interference, f"{len(frame.transfers):,}", frame.slots, *peaks_row(frame)]


def effort_rows() -> Iterator[list[object]]:
    frame = tight_frame(40, 40, 2000, "node")
    bounds = lower_bounds(frame).values()
    for effort in (0, 0.03, 0.1, 0.3, 1):
        start = time.process_time()
        peaks = planned_peaks(plan(frame, "best", effort=effort)).values()
        seconds = time.process_time() - start
        yield [effort, f"{max(peaks) / max(bounds):.2f}", f"{sum(peaks) / sum(bounds):.2f}", f"{seconds:.1f}"]


def speed_row(destinations: int, interference: Interference) -> list[object]:
    frame = tight_frame(2000, destinations, 50_000, interference)
    planned: dict[str, Frame] = {}

    def run(policy: str) -> None:
        planned[policy] = plan(frame, policy)

    seconds = interleaved(
        {policy: partial(run, policy) for policy in ("random", "even", "tasa", "chain", "approx", "iss")}, rounds=1
    )
    seconds["best"] = -time.process_time()  # run once: the others have warmed it up
    run("best")
    seconds["best"] += time.process_time()
    cells = [f"{seconds[policy]:.1f} s, {largest_peak(planned[policy]):,}" for policy in seconds]
    return [destinations, interference, f"{len(frame.transfers):,}", f"{frame.slots:,}", *cells]


def main() -> None:
    compiling.STEPS_TO_COMPILE = 0  # time the compiled kernels, even on the small frames
    print_table(
        f"Largest planned peak in bytes, with no spare slot (median of {len(SEEDS)} seeds; `best` at effort {EFFORT})",
        ["nodes", "destinations", "interference", "transfers", "slots", "bound", *POLICIES, "approx over L + M"],
        quality_rows(),
    )
    print_table(
        "`best` by effort, on 40 nodes that all send to each other",
        ["effort", "largest peak / bound", "sum of peaks / sum of bounds", "CPU s"],
        effort_rows(),
    )
    print_table(
        "Planning 2,000 nodes: CPU time with checks, and largest planned peak in bytes",
        [
            "destinations",
            "interference",
            "transfers",
            "slots",
            "random",
            "even",
            "tasa",
            "chain",
            "approx",
            "iss",
            "best",
        ],
        (speed_row(*case) for case in ((1, "node"), (1, "two_hop"), (10, "two_hop"))),
    )


if __name__ == "__main__":
    main()
