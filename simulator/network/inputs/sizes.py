"""Distributions of message sizes."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from simulator.limits import MAX_MESSAGE_BYTES
from simulator.readers.traces.sizes import SizeCdf, read_size_cdf
from simulator.scenario import Scenario
from simulator.scenario.schema import ParetoSpec, SizeSpec

Shares = NDArray[np.float64]
Bytes = NDArray[np.int64]

MOST_TERMS = 100_000  # of a heavy tail's sum; the rest is an integral, which by then is right to 12 digits


@dataclass(frozen=True)
class Sizes:
    """``quantile`` turns uniform draws from [0, 1) into whole bytes.

    ``mean_packets`` is the mean of ``ceil(size / frame.packet)``. That is more than the mean size over the packet size,
    because the last packet of a message is seldom full. It means nothing in the byte model.
    """

    mean_bytes: float
    quantile: Callable[[Shares], Bytes]
    max_bytes: int
    min_bytes: int = 1
    mean_packets: float = 1.0

    def always_alike(self, packet_bytes: int | None) -> bool:
        """Whether every message takes the same room."""
        return packets_in(self.min_bytes, packet_bytes or 1) == packets_in(self.max_bytes, packet_bytes or 1)


def packets_in(size_bytes: int, packet_bytes: int) -> int:
    """The packets of one message."""
    return max(1, -(-size_bytes // packet_bytes))


def message_sizes(spec: SizeSpec, scenario: Scenario) -> Sizes:
    packet = scenario.spec.frame.packet or MAX_MESSAGE_BYTES
    if spec.cdf is not None:
        cdf = read_size_cdf(scenario.path(spec.cdf), spec.scale or 1, scenario.spec.columns.cdf)
        return Sizes(cdf.mean_bytes, cdf.quantile, cdf.sizes_bytes[-1], cdf.sizes_bytes[0], _cdf_packets(cdf, packet))
    if (tail := spec.pareto) is not None:
        return Sizes(_pareto_mean(tail), partial(_pareto, tail), tail.max, tail.min, _pareto_packets(tail, packet))
    if spec.uniform is not None:
        low, high = spec.uniform
        packets = (_packets_up_to(high, packet) - _packets_up_to(low - 1, packet)) / (high - low + 1)
        return Sizes((low + high) / 2, partial(_uniform, low, high), high, low, packets)
    sizes = np.array(spec.choice or [spec.fixed or 1], dtype=np.int64)
    weights = np.array(spec.weights or [1.0] * len(sizes))
    return Sizes(
        float(np.average(sizes, weights=weights)),
        partial(_choice, sizes, np.cumsum(weights)[:-1] / weights.sum()),
        int(sizes.max()),
        int(sizes.min()),
        float(np.average(-(-sizes // packet), weights=weights)),
    )


def _choice(sizes: Bytes, steps: Shares, shares: Shares) -> Bytes:
    return sizes[steps.searchsorted(shares, "right")]


def _uniform(low: int, high: int, shares: Shares) -> Bytes:
    return low + (shares * (high - low + 1)).astype(np.int64)


def _packets_up_to(size_bytes: int, packet_bytes: int) -> int:
    """The packets of one message of each size from 1 to ``size_bytes``, together."""
    full, rest = divmod(size_bytes, packet_bytes)
    return packet_bytes * full * (full + 1) // 2 + rest * (full + 1)


def _cdf_packets(cdf: SizeCdf, packet_bytes: int) -> float:
    """Sizes are rounded, so each end of a range has half the weight of a size inside it."""

    def mean_between(low: int, high: int) -> float:
        ends = (packets_in(low, packet_bytes) + packets_in(high, packet_bytes)) / 2
        if low == high:
            return ends
        return (_packets_up_to(high - 1, packet_bytes) - _packets_up_to(low, packet_bytes) + ends) / (high - low)

    ranges: Iterable[tuple[int, int]] = pairwise((cdf.sizes_bytes[0], *cdf.sizes_bytes))
    return float(np.diff(cdf.shares, prepend=0) @ [mean_between(low, high) for low, high in ranges])


def _pareto(spec: ParetoSpec, shares: Shares) -> Bytes:
    within = 1 - (spec.min / spec.max) ** spec.shape
    sizes: Bytes = np.rint(spec.min * (1 - shares * within) ** (-1 / spec.shape)).astype(np.int64)
    return sizes


def _pareto_mean(spec: ParetoSpec) -> float:
    span = math.log(spec.max / spec.min)
    return spec.min * spec.shape * _power_integral(spec.shape, span) / -math.expm1(-spec.shape * span)


def _power_integral(shape: float, span: float) -> float:
    """The integral of ``x ** -shape`` from 1 to ``exp(span)``."""
    return span if shape == 1 else math.expm1((1 - shape) * span) / (1 - shape)


def _pareto_packets(spec: ParetoSpec, packet_bytes: int) -> float:
    """The sum over k of the chance that a message needs more than k packets: that it rounds to over k of them."""
    fewest, most = packets_in(spec.min, packet_bytes), packets_in(spec.max, packet_bytes)
    summed = min(most, fewest + MOST_TERMS)
    powers = float(((spec.min / (np.arange(fewest, summed) * packet_bytes + 0.5)) ** spec.shape).sum())
    if summed < most:
        start, end = ((count - 0.5) * packet_bytes + 0.5 for count in (summed, most))
        integral = _power_integral(spec.shape, math.log(end / start))
        powers += (spec.min / start) ** spec.shape * start / packet_bytes * integral
    beyond = float((spec.min / spec.max) ** spec.shape)
    return fewest + (powers - beyond * (most - fewest)) / (1 - beyond)
