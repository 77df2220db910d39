"""What the queue model needs to know of a flow's messages."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from simulator.arrays import Floats, Ints
from simulator.network.model import Flow

_TAIL = np.geomspace(1e-12, 0.01, 4000)
QUANTILES = np.unique(np.concatenate(([0], _TAIL, np.linspace(0.01, 0.99, 10_000), 1 - _TAIL)))
"""The quantiles at which sizes are taken. They are closer together at both ends, where rare sizes lie."""

PERIODIC_DISPERSION = 0.3
"""One periodic source never bunches, but several at random phases do, over the few frames in which a queue fills."""


def dispersions(flows: Sequence[Flow], packet_bytes: int) -> Floats:
    """Return each flow's variance of packets over their mean, in a long time. A trace is taken as Poisson packets."""
    known: dict[int, float] = {}
    for flow in flows:
        if flow.entry not in known:
            known[flow.entry] = _dispersion(flow, packet_bytes) if flow.sizes else 1.0
    return np.array([known[flow.entry] for flow in flows])


def _dispersion(flow: Flow, packet_bytes: int) -> float:
    weights, _, packets = _typical_messages(flow, packet_bytes)
    mean = weights @ packets
    of_messages = PERIODIC_DISPERSION if flow.arrivals == "periodic" else 2 * flow.burst - 1
    return float(weights @ (packets - mean) ** 2 / mean + of_messages * mean)


def packets_around_a_byte(flow: Flow, packet_bytes: int) -> float:
    """Return the mean packets of the message that a byte belongs to. Losing any of them loses that byte."""
    if flow.sizes is None:
        return 1.0
    weights, sizes, packets = _typical_messages(flow, packet_bytes)
    return float(np.average(packets, weights=weights * sizes))


def lost_at_source(flow: Flow, packet_bytes: int, capacity: float) -> float:
    """Return the least share of its bytes that a flow loses before any cell can help, with ``capacity`` places.

    A message, and a whole burst of them, is made in one instant. What does not fit in the empty memory is lost.
    """
    if flow.sizes is None:
        return 0.0
    weights, sizes, packets = _typical_messages(flow, packet_bytes)
    fits = packets <= capacity
    too_large = float((weights * sizes)[~fits].sum() / flow.sizes.mean_bytes)
    if flow.burst <= 1 or not fits.any():
        return too_large
    # Among the messages that could fit, a burst goes on with this chance. At most so many of them find room.
    goes_on = 1 - 1 / (1 + (flow.burst - 1) * weights[fits].sum())
    beyond = goes_on ** (capacity // packets.min())
    return too_large + float(beyond * weights[fits].sum() * sizes.min() / flow.sizes.mean_bytes)


def _typical_messages(flow: Flow, packet_bytes: int) -> tuple[Floats, Ints, Ints]:
    """Return the shares, bytes and packets of a flow's messages. Sizes are rounded down, so that a floor holds."""
    assert flow.sizes is not None
    at_edges = flow.sizes.quantile(QUANTILES)
    sizes = np.minimum(at_edges[:-1], at_edges[1:])
    return np.diff(QUANTILES) / QUANTILES[-1], sizes, -(-sizes // packet_bytes)
