"""Running frames in an engine, for the figure that `run` prints: the peak of the fullest node."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simulator.engine.choice import EngineName, choose_engine, prepare
from simulator.engine.simulation import count
from simulator.engine.streams import stream
from simulator.estimation.replications import Worker
from simulator.frames.model import Frame
from simulator.network.analysis.event_count import expected_events
from simulator.network.model import Chance, Network
from simulator.parallel.tasks import Pool
from simulator.scenario.schema import ScenarioSpec

SEEDS_A_TASK = 4


class Score(NamedTuple):
    """What one frame did on some seeds. The latency is in slots, summed over the delivered messages."""

    peaks_bytes: list[int]  # of the fullest node, by seed
    summed_peaks_bytes: dict[str, int]  # by node
    latency_slots: float
    delivered_messages: int
    delivered_bytes: int
    dropped_bytes: int

    @property
    def mean_peak_bytes(self) -> float:
        return float(np.mean(self.peaks_bytes))

    def joined(self, other: Score) -> Score:
        """The score on the seeds of both."""
        by_node = {node: peak + other.summed_peaks_bytes[node] for node, peak in self.summed_peaks_bytes.items()}
        return Score(
            self.peaks_bytes + other.peaks_bytes,
            by_node,
            self.latency_slots + other.latency_slots,
            self.delivered_messages + other.delivered_messages,
            self.delivered_bytes + other.delivered_bytes,
            self.dropped_bytes + other.dropped_bytes,
        )


class _Task(NamedTuple):
    frame: Frame
    seeds: list[int]
    frames: int
    warmup: int
    engine: EngineName


def without_graph(frame: Frame) -> Frame:
    """The frame as it is sent to or from a worker, which has the graph."""
    return replace(frame, graph=type(frame.graph)())


class Scorer:
    """Runs frames on the workers of a ``pool``, with the traffic of ``network`` and the run length of ``spec``."""

    def __init__(self, pool: Pool, network: Network, spec: ScenarioSpec, engine: EngineName | None) -> None:
        self._pool = pool
        self._network = network
        self._spec = spec
        self._engine = engine

    def seeds(self, purpose: str, limits: tuple[int, int], events: float) -> list[int]:
        """As many seeds as ``events`` allow, within the ``limits``. No two purposes share any, nor does the search."""
        fewest, most = limits
        most = most // 2 if self._network.chance is Chance.STEADY else most
        affordable = int(events / max(1, expected_events(self._network, self._spec.run.frames)))
        wanted = 1 if self._network.chance is Chance.NONE else min(most, max(fewest, affordable))
        seeds: list[int] = stream(self._spec.seed, "frame scores", purpose).integers(2**62, size=wanted).tolist()
        return seeds

    def scores(self, frames: Sequence[Frame], seeds: list[int], progress: Callable[[float], object]) -> list[Score]:
        """The score of each of the ``frames`` on the same ``seeds``."""
        run = self._spec.run
        engine = choose_engine(self._engine, self._network, len(frames) * len(seeds) * run.frames)
        prepare(engine, self._network)
        scores = []
        for frame in frames:
            parts = (seeds[first : first + SEEDS_A_TASK] for first in range(0, len(seeds), SEEDS_A_TASK))
            tasks = [_Task(without_graph(frame), part, run.frames, run.warmup, engine) for part in parts]
            scores.append(_all_joined(self._pool.map(_score, tasks)))
            progress(len(scores) / len(frames))
        return scores


def _all_joined(scores: Sequence[Score]) -> Score:
    total, *others = scores
    for other in others:
        total = total.joined(other)
    return total


def _score(worker: Worker, task: _Task) -> Score:
    frame = replace(task.frame, graph=worker.network.frame.graph)
    network = replace(worker.network, frame=frame)
    scores = []
    for seed in task.seeds:
        counts = count(
            network,
            frame,
            frames=task.frames,
            warmup=task.warmup,
            seed=seed,
            engine=task.engine,
            latencies=True,
            samples=False,
        )
        assert counts.latencies is not None
        flows = counts.measured_flows
        scores.append(
            Score(
                peaks_bytes=[int(counts.memory_peak.max())],
                summed_peaks_bytes=dict(zip(counts.nodes, counts.memory_peak.tolist(), strict=True)),
                latency_slots=float(counts.latencies[0].sum()),
                delivered_messages=int(flows.delivered_messages.sum()),
                delivered_bytes=int(flows.delivered_bytes.sum()),
                dropped_bytes=int(flows.dropped_bytes.sum()),
            )
        )
    return _all_joined(scores)
