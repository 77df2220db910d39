"""Guesses at a capacity for each node, from runs at capacities that were alike. They still have to be confirmed."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from simulator.estimation.sampling import Sample

MOST_LOSS = 0.1  # a sample that loses more starves the nodes downstream, which then seem to need less


def above_peaks(limits: Mapping[str, int], peaks: Mapping[str, int], margin: float, step: int) -> dict[str, int]:
    """Return for each node its peak and the share ``margin`` more, in whole steps and within its limit.

    >>> above_peaks({"a": 700, "b": 700, "c": 700}, {"a": 700, "b": 300, "c": 0}, 0.15, 100)
    {'a': 700, 'b': 400, 'c': 200}
    """
    capacities = {}
    for node, limit in limits.items():
        steps = math.ceil((1 + margin) * max(step, peaks[node]) / step)
        capacities[node] = min(limit, steps * step)
    return capacities


class _Cut(NamedTuple):
    """Lowering a ``node`` to ``capacity`` bytes loses the ``share`` of all traffic. The cheapest cut sorts first."""

    share_a_byte_saved: float
    node: str
    capacity: int
    share: float


def trimmed(capacities: Mapping[str, int], samples: Mapping[int, Sample], spare_loss: float) -> dict[str, int]:
    """Lower the capacities where that saves most for the least loss, until ``spare_loss`` is spent.

    ``samples`` tell what each node dropped when all had a lower capacity.
    """
    lowered = dict(capacities)
    spent = dict.fromkeys(capacities, 0.0)
    for cut in sorted(_cuts(capacities, samples)):
        extra_loss = cut.share - spent[cut.node]
        if cut.capacity < lowered[cut.node] and extra_loss <= spare_loss:
            spare_loss -= extra_loss
            lowered[cut.node] = cut.capacity
            spent[cut.node] = cut.share
    return lowered


def _cuts(capacities: Mapping[str, int], samples: Mapping[int, Sample]) -> Iterator[_Cut]:
    """Yield every lower capacity of a node that a sample can price. Each sample is taken to have missed a burst."""
    for size, sample in samples.items():
        loss = sample.loss
        is_telling = size > 0 and loss.ratio <= MOST_LOSS
        if not is_telling:
            continue
        dropped = sample.by_node("dropped_full_bytes")
        for node, capacity in capacities.items():
            if size < capacity:
                share = (dropped[node] + sample.length.burst_bytes) / loss.total
                yield _Cut(share / (capacity - size), node, size, share)
