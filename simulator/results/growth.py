"""Telling a queue that grows without bound from one that is merely long."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from simulator.engine.record import Counts
from simulator.frames.model import Frame
from simulator.frames.supply import has_planned_peak, has_schedule
from simulator.network.analysis.capacity import overloaded_links
from simulator.network.model import Network
from simulator.network.planning.imported import own_bytes, utilisation
from simulator.results.warning import PolicyWarning

FEWEST_SAMPLES = 8


def growth_warnings(network: Network, frame: Frame, counts: Counts, planned: Mapping[str, int]) -> list[PolicyWarning]:
    """Name the buffers and backlogs that kept rising, unless their links are known to outpace their traffic.

    ``planned`` has the planned peaks, if the frame has any. This is a sign, not a proof: a short run can miss slow
    growth.
    """
    samples, names = counts.samples, counts.nodes
    if len(samples) < FEWEST_SAMPLES:
        return []
    warnings = []
    for column, what in enumerate(["buffer", "source backlog"]):
        lowest = np.array([quarter.min(axis=0) for quarter in np.array_split(samples[:, :, column], 4)])
        if not len(rising := _rising(lowest)):
            continue
        floor = _one_frame_of_sends(frame) if column or not planned else planned
        if not has_schedule(frame):
            # No link is then known to be stable, so among many nodes some would rise four times by chance.
            early_highest = samples[: len(samples) // 2, :, column].max(axis=0)
            rising = rising[lowest[-1, rising] > early_highest[rising]]
        suspects = _not_surely_stable(network, frame, counts)
        if nodes := [names[n] for n in rising if lowest[-1, n] > floor[names[n]] and names[n] in suspects]:
            remedy = "Raise headroom or lower the load" if has_schedule(frame) else "Lower the load"
            text = (
                f"the {what} grows without bound at {{}}: it rose all through the run, so figures depend on the "
                f"run's length. {remedy}."
            )
            warnings.append(PolicyWarning(text, nodes))
    return warnings


def _rising(lowest: NDArray[np.int64]) -> NDArray[np.intp]:
    """The columns whose lowest sample rises with each quarter of the run, highest first."""
    columns = np.flatnonzero((np.diff(lowest, axis=0) > 0).all(axis=0))
    return columns[np.argsort(-lowest[-1, columns], kind="stable")]


def _one_frame_of_sends(frame: Frame) -> Counter[str]:
    """The bytes of its own that each node could send in a frame. A queue below that is not worth a warning."""
    sends: Counter[str] = Counter()
    if not has_planned_peak(frame):
        for transfer in frame.transfers:
            sends[transfer.sender] += transfer.size_bytes
    else:
        for (node, _), size in own_bytes(frame).items():
            sends[node] += size
    return sends


def _not_surely_stable(network: Network, frame: Frame, counts: Counts) -> set[str]:
    """The senders on links that may deliver less than they are offered.

    Nothing is sure under traces, held transfers, or outages that outlast the run. Nor is it under live ordering, where
    a policy can waste slots that the traffic needs.
    """
    if not has_schedule(frame):
        return set(counts.nodes)
    faults = network.faults
    lasting = any(outage.end >= counts.run_slots for outage in faults.outages)
    if faults.hold or faults.replay or lasting or any(flow.replay for flow in network.flows):
        return set(counts.nodes)
    if not has_planned_peak(frame):
        return {link.sender for link in overloaded_links(network)}
    saturated = any(flow.arrivals == "saturated" for flow in network.flows)
    # No link is offered a larger share of its room than the fullest source is.
    share = max(*utilisation(frame, network.flows, network.frame_s).values(), saturated)
    return {sender for (sender, _), link in network.links.in_use().items() if link.success <= share}
