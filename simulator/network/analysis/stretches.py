"""The worst stretch of each link of a trace: what a design plans for, and where a mote would lose its clock."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from simulator.arrays import Floats
from simulator.network.links import Link
from simulator.readers.traces.connectivity import Connectivity

SHORTEST_STRETCH_S = 120
"""After so long without an acknowledgement, a mote of Contiki-NG leaves the network."""

MOST_STRETCHES = 100


def stretch_s(trace: Connectivity) -> float:
    """The length of the equal stretches into which the trace is cut."""
    return trace.span_s / max(1, min(MOST_STRETCHES, trace.span_s // SHORTEST_STRETCH_S))


def by_stretch(trace: Connectivity, links: Sequence[Link]) -> Floats:
    """The mean delivery by link, direction (there and back), channel and stretch."""
    edges = np.linspace(0, trace.span_s, 1 + round(trace.span_s / stretch_s(trace)))
    means = np.zeros((len(links), 2, len(trace.channels), len(edges) - 1))
    for row, link in zip(means, links, strict=True):
        for way, ends in zip(row, (link, link[::-1]), strict=True):
            for place, channel in enumerate(trace.channels):
                if (steps := trace.steps.get((ends[0], ends[1], channel))) is not None:
                    way[place] = steps.delivered(edges) / edges[1]
    return means.round(9)  # so that a dead stretch is 0, and a perfect one 1


def worst_round_trips(means: Floats) -> Floats:
    """For each link of `by_stretch`, the chance of a packet and its acknowledgement in its worst stretch."""
    worst: Floats = (means[:, 0] * means[:, 1]).mean(axis=1).min(axis=1)
    return worst


def traced(trace: Connectivity, links: Sequence[Link]) -> list[Link]:
    """Those of ``links`` that the trace tells of, in either direction."""
    known = {key[:2] for key in trace.steps}
    return [(a, b) for a, b in links if (a, b) in known or (b, a) in known]
