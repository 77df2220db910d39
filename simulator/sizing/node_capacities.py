"""Guesses at a capacity for each node, from runs at capacities that were alike. They still have to be confirmed."""

from __future__ import annotations

import math
from collections.abc import Mapping

from simulator.estimation.sampling import Sample

MOST_LOSS = 0.1  # a sample that loses more starves the nodes downstream, which then seem to need less


def above_peaks(limits: Mapping[str, int], peaks: Mapping[str, int], margin: float, step: int) -> dict[str, int]:
    """Each node's peak and a ``margin``, in whole steps and within its limit.

    >>> above_peaks({"a": 700, "b": 700, "c": 700}, {"a": 700, "b": 300, "c": 0}, 0.15, 100)
    {'a': 700, 'b': 400, 'c': 200}
    """
    return {n: min(limit, math.ceil((1 + margin) * max(step, peaks[n]) / step) * step) for n, limit in limits.items()}


def trimmed(capacities: Mapping[str, int], samples: Mapping[int, Sample], spare_loss: float) -> dict[str, int]:
    """Lower the capacities where that saves most for the least loss, until ``spare_loss`` is spent.

    ``samples`` tell what each node dropped when all had a lower capacity. Each is taken to have missed a burst.
    """
    cuts = []
    for size, sample in samples.items():
        if size and (loss := sample.loss).ratio <= MOST_LOSS:
            dropped = sample.by_node("dropped_full_bytes")
            for node, capacity in capacities.items():
                if size < capacity:
                    share = (dropped[node] + sample.length.burst_bytes) / loss.total
                    cuts.append((share / (capacity - size), node, size, share))
    lowered, spent = dict(capacities), dict.fromkeys(capacities, 0.0)
    for _, node, size, share in sorted(cuts):
        if size < lowered[node] and share - spent[node] <= spare_loss:
            spare_loss -= share - spent[node]
            lowered[node], spent[node] = size, share
    return lowered
