"""What simulations as long as a log give, and the ranges into which another such run falls."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import stats

from simulator.arrays import Floats
from simulator.engine.choice import choose_engine
from simulator.engine.simulation import count
from simulator.engine.streams import stream
from simulator.network.model import Network
from simulator.progress import Progress

EVENTS = 6e7
FEWEST_RUNS, MOST_RUNS = 24, 200


class Predicted(NamedTuple):
    """Arrays have a row for each run, and a column for each flow or each of ``nodes``. Counts are over ``frames``."""

    frames: int
    nodes: list[str]
    messages: Floats
    lost: Floats
    latency_slots: Floats  # summed over the delivered messages
    peaks: Floats  # in packets
    tries: Floats
    heard: Floats


def predict(network: Network, frames: float, warmup: int, seed: int, progress: Progress) -> Predicted:
    """Runs of a very long log are cut short, which only widens the ranges."""
    events = len(network.frame.transfers) + 4 * sum(flow.packets(network.frame_s) for flow in network.flows)
    frames = max(1, round(min(frames, EVENTS / FEWEST_RUNS / events)))
    runs = int(np.clip(EVENTS / events / (frames + warmup), FEWEST_RUNS, MOST_RUNS))
    engine, rows = choose_engine(None, network, runs * (frames + warmup)), []
    for run, own_seed in enumerate(stream(seed, "verify").integers(2**62, size=runs).tolist()):
        progress("simulating runs of the same length", run / runs)
        found = count(
            network, network.frame, frames=frames + warmup, warmup=warmup, seed=own_seed, engine=engine, latencies=True
        )
        flows, nodes = found.measured_flows, found.measured_at_nodes
        assert found.latencies is not None
        by_flow = flows.delivered_messages + flows.lost_messages, flows.lost_messages, found.latencies.total_slots
        rows.append(
            (*by_flow, found.memory_peak / (network.frame.packet_bytes or 1), nodes.transmissions, nodes.receptions)
        )
    return Predicted(frames, found.nodes, *(np.array(column, float) for column in zip(*rows, strict=True)))


def loss_range(lost: Floats, messages: Floats, seen: float, risk: float, tolerance: float) -> tuple[float, float]:
    """The shares of ``seen`` messages that a run loses but for that ``risk``, with a ``tolerance`` on the mean.

    Losses come in bursts, so their count is negative binomial, with the variance of the runs.
    """
    runs, total = len(lost), max(1.0, messages.sum())
    size = max(1.0, min(seen, total / runs))
    spread = (lost - messages * lost.sum() / total).var(ddof=1) * runs / max(1.0, lost.sum())
    # The variance is itself an estimate, which Student's t allows for.
    spread = max(1.0, spread) * (1 + 1 / runs) * (stats.t.isf(risk / 2, runs - 1) / stats.norm.isf(risk / 2)) ** 2
    low, high = (
        stats.nbinom.ppf(share, max(1e-9, size * factor * events / total) / (spread - 1), 1 / spread) / size
        for share, factor, events in (
            (risk / 2, 1 - tolerance, lost.sum()),
            (1 - risk / 2, 1 + tolerance, lost.sum() + 1),
        )
    )
    shares = lost / messages.clip(1)  # the phases of periodic sources can have a longer tail
    return min(low, shares.min()), min(1.0, max(high, shares.max()))


def normal_range(values: Floats, risk: float) -> tuple[float, float]:
    """A prediction interval for one more of the ``values``."""
    half = stats.t.isf(risk / 2, len(values) - 1) * values.std(ddof=1) * math.sqrt(1 + 1 / len(values))
    return min(values.mean() - half, values.min()), max(values.mean() + half, values.max())
