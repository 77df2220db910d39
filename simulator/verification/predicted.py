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
"""All runs together take about so many events, which is some seconds."""

EVENTS_A_PACKET = 4  # it is made, and takes about three hops
FEWEST_RUNS = 24
MOST_RUNS = 200


class Predicted(NamedTuple):
    """What runs of so many ``frames`` counted. Arrays have a row for each run, and a column for each flow or node."""

    frames: int
    nodes: list[str]
    messages: Floats
    lost: Floats
    latency_slots: Floats  # summed over the delivered messages
    peaks: Floats  # in packets
    tries: Floats
    heard: Floats


def predict(network: Network, frames: float, warmup: int, seed: int, progress: Progress) -> Predicted:
    """Simulate runs of so many ``frames``. Those for a very long log are cut short, which only widens the ranges."""
    packets = sum(flow.packets(network.frame_s) for flow in network.flows)
    events_a_frame = len(network.frame.transfers) + EVENTS_A_PACKET * packets
    frames = max(1, round(min(frames, EVENTS / FEWEST_RUNS / events_a_frame)))
    length = frames + warmup
    runs = int(np.clip(EVENTS / events_a_frame / length, FEWEST_RUNS, MOST_RUNS))
    engine = choose_engine(None, network, runs * length)
    rows = []
    for run, own_seed in enumerate(stream(seed, "verify").integers(2**62, size=runs).tolist()):
        progress("simulating runs of the same length", run / runs)
        found = count(
            network, network.frame, frames=length, warmup=warmup, seed=own_seed, engine=engine, latencies=True
        )
        assert found.latencies is not None
        flows = found.measured_flows
        rows.append(
            {
                "messages": flows.delivered_messages + flows.lost_messages,
                "lost": flows.lost_messages,
                "latency_slots": found.latencies.total_slots,
                "peaks": found.memory_peak / (network.frame.packet_bytes or 1),
                "tries": found.measured_at_nodes.transmissions,
                "heard": found.measured_at_nodes.receptions,
            }
        )
    arrays = {name: np.array([row[name] for row in rows], float) for name in rows[0]}
    return Predicted(frames, found.nodes, **arrays)


def loss_range(lost: Floats, messages: Floats, seen: float, risk: float, tolerance: float) -> tuple[float, float]:
    """Return the least and the largest share of ``seen`` messages that a run loses, but for that ``risk``.

    Simulated runs ``lost`` so many of their ``messages``, and their mean may be off by the share ``tolerance``. Losses
    come in bursts, so their count is negative binomial, with the variance of the runs.
    """
    runs = len(lost)
    total = max(1.0, messages.sum())
    size = max(1.0, min(seen, total / runs))
    excess = lost - messages * lost.sum() / total
    dispersion = max(1.0, excess.var(ddof=1) * runs / max(1.0, lost.sum()))
    # The mean and the variance are themselves estimates. Student's t allows for the latter.
    widening = (stats.t.isf(risk / 2, runs - 1) / stats.norm.isf(risk / 2)) ** 2
    dispersion = dispersion * (1 + 1 / runs) * widening

    def quantile(chance: float, losses: float) -> float:
        """Return that quantile of the share, if all runs together are expected to have so many ``losses``."""
        mean = max(1e-9, size * losses / total)
        return float(stats.nbinom.ppf(chance, mean / (dispersion - 1), 1 / dispersion)) / size

    low = quantile(risk / 2, (1 - tolerance) * lost.sum())
    high = quantile(1 - risk / 2, (1 + tolerance) * (lost.sum() + 1))
    shares = lost / messages.clip(1)  # the phases of periodic sources can have a longer tail
    return min(low, shares.min()), min(1.0, max(high, shares.max()))


def normal_range(values: Floats, risk: float) -> tuple[float, float]:
    """Return a prediction interval for one more of the ``values``, which it misses with that ``risk``."""
    half = stats.t.isf(risk / 2, len(values) - 1) * values.std(ddof=1) * math.sqrt(1 + 1 / len(values))
    return min(values.mean() - half, values.min()), max(values.mean() + half, values.max())
