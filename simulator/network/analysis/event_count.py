"""About how many changes of memory a run has, without simulating it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from pathlib import Path

from simulator.frames.supply import transfers_a_frame
from simulator.network.model import Flow, Network, Replay
from simulator.readers.traces.packets import read_trace


def expected_events(network: Network, frames: int) -> float:
    """The events in ``frames`` frames under one policy. The estimate leans high, as if no two messages shared a send.

    A message is one event at its source, and each transfer that carries something is one at either end.
    """
    frame = network.frame
    run_s = float(frames * network.frame_s)
    traced = {path: _packets_of_trace(path, run_s) for path in {f.replay.path for f in network.flows if f.replay}}
    transfer_bytes = sum(transfer.size_bytes for transfer in frame.transfers) / len(frame.transfers)
    created = 0.0
    pieces = 0.0
    for flow in network.flows:
        messages, size_bytes = _traffic(flow, run_s, traced)
        created += messages or size_bytes / transfer_bytes  # a source without sizes makes one for each transfer
        pieces += (messages + size_bytes / transfer_bytes) * len(frame.path(flow.source, flow.destination))
    return created + 2 * min(pieces, frames * transfers_a_frame(frame))


def _traffic(
    flow: Flow, run_s: float, traced: Mapping[Path, tuple[Counter[Replay], Counter[Replay]]]
) -> tuple[float, float]:
    """The messages and the bytes that a flow offers in the run."""
    if flow.replay is not None:
        messages, sizes = traced[flow.replay.path]
        return messages[flow.replay], sizes[flow.replay]
    size_bytes = float(flow.rate_bps) * run_s / 8
    return size_bytes / flow.sizes.mean_bytes if flow.sizes else 0.0, size_bytes


def _packets_of_trace(path: Path, run_s: float) -> tuple[Counter[Replay], Counter[Replay]]:
    """How many packets each flow of a trace has before the run ends, and their bytes."""
    messages: Counter[Replay] = Counter()
    sizes: Counter[Replay] = Counter()
    for packet in read_trace(path):
        if packet.time_s >= run_s:
            break
        flow = Replay(path, packet.source, packet.destination)
        messages[flow] += 1
        sizes[flow] += packet.size_bytes
    return messages, sizes
