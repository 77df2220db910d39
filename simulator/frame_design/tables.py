"""The tables of a finished contest between frames."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from simulator.frame_design.designer import Contest
from simulator.frame_design.scoring import Score
from simulator.frames.model import Frame
from simulator.frames.unbalanced import UnbalancedFrame
from simulator.network.analysis.capacity import link_loads, overloaded_links
from simulator.network.analysis.memory import planned_memory
from simulator.network.model import Network
from simulator.results.intervals import mean_and_margin

Row = dict[str, Any]


class ContestTables:
    """The rows of a design's tables. ``saved`` is the place of the candidate with the lowest mean peak.

    A frame that cannot keep up with its load is saved only if none can, since its peak grows with the run.
    """

    def __init__(self, network: Network, contest: Contest) -> None:
        self._contest = contest
        self._networks = [replace(network, frame=candidate.frame) for candidate in contest.candidates]
        self._is_overloaded = [bool(overloaded_links(each)) for each in self._networks]
        self._planned = [planned_memory(each, each.frame).by_node for each in self._networks]
        self.saved = min(range(len(self._networks)), key=self._rank)
        self.saved_network = self._networks[self.saved]

    def _rank(self, place: int) -> tuple[bool, bool, float]:
        is_overloaded = self._is_overloaded[place]
        would_be_refused = is_overloaded and isinstance(self._networks[place].frame, UnbalancedFrame)
        return would_be_refused, is_overloaded, self._contest.scores[place].mean_peak_bytes

    def frames(self, lower_bound_bytes: float) -> list[Row]:
        """A row for each candidate."""
        saved_peaks = np.array(self._contest.scores[self.saved].peaks_bytes, float)
        rows = []
        for place, (candidate, score) in enumerate(zip(self._contest.candidates, self._contest.scores, strict=True)):
            peaks = np.array(score.peaks_bytes, float)
            mean, margin = mean_and_margin(peaks)
            above, above_margin = mean_and_margin(peaks - saved_peaks)
            planned = list(self._planned[place].values())
            rows.append(
                {
                    "frame": candidate.name,
                    "policy": candidate.policy,
                    "headroom_ratio": None if candidate.headroom is None else float(candidate.headroom),
                    "transfers": len(candidate.frame.transfers),
                    "memory_peak_bytes": mean,
                    "memory_peak_ci95_bytes": margin,
                    "above_saved_bytes": above,
                    "above_saved_ci95_bytes": above_margin,
                    "fresh_seeds": len(peaks),
                    "planned_memory_bytes": None if None in planned else max(filter(None, planned), default=0),
                    "lower_bound_bytes": lower_bound_bytes or None,
                    "latency_mean_s": self._mean_latency_s(score),
                    "loss_ratio": score.dropped_bytes / max(1, score.dropped_bytes + score.delivered_bytes),
                    "is_overloaded": self._is_overloaded[place],
                }
            )
        return rows

    def _mean_latency_s(self, score: Score) -> float | None:
        if not score.delivered_messages:
            return None
        return score.latency_slots / score.delivered_messages * float(self.saved_network.slot_s)

    def nodes(self) -> list[Row]:
        """A row for each node that has a transfer, under the first candidate and under the saved one."""
        seeds = len(self._contest.seeds)
        peaks_before = self._contest.scores[0].summed_peaks_bytes
        peaks = self._contest.scores[self.saved].summed_peaks_bytes
        busy_before = _transfers_by_node(self._networks[0].frame)
        busy = _transfers_by_node(self.saved_network.frame)
        return [
            {
                "node": node,
                "memory_before_bytes": peaks_before.get(node, 0) / seeds,
                "memory_peak_bytes": peaks.get(node, 0) / seeds,
                "planned_memory_bytes": self._planned[self.saved][node],
                "transfers_before": busy_before[node],
                "transfers": busy[node],
            }
            for node in self.saved_network.frame.graph
            if busy[node] or busy_before[node]
        ]

    def links(self) -> list[Row]:
        """A row for each link and destination of the saved frame."""
        before = self._networks[0]
        room_before = {load[:3]: load.reserved for load in link_loads(before)}
        transfers_before = Counter(transfer[:3] for transfer in before.frame.transfers)
        transfers = Counter(transfer[:3] for transfer in self.saved_network.frame.transfers)
        return [
            {
                "sender": load.sender,
                "receiver": load.receiver,
                "destination": load.destination,
                "load_bytes": load.needed,
                "room_before_bytes": room_before.get(load[:3], 0),
                "room_bytes": load.reserved,
                "transfers_before": transfers_before[load[:3]],
                "transfers": transfers[load[:3]],
            }
            for load in link_loads(self.saved_network)
        ]


def _transfers_by_node(frame: Frame) -> Counter[str]:
    return Counter(node for transfer in frame.transfers for node in transfer[:2])
