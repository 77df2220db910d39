"""The search's levels, which it updates move by move, against a replay of every slot."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import simulator
from simulator.engine.arrivals import Arrivals
from simulator.frame_design.sample import tabulated
from simulator.frame_design.streams import Streams
from simulator.frame_design.workbench import Workbench
from simulator.frames.check import check_frame
from simulator.network.analysis.capacity import overloaded_links
from simulator.network.build import build_network
from tests.frame_design.cases import random_scenario

FRAMES = 24
POWER = 8


def replayed_levels(network, frame, messages, laps=12):
    """What each sender holds before each of its sends, in the last of some laps through the same messages."""
    created = {}
    for time, size, flow in zip(*messages, strict=True):
        ends = network.flows[flow].source, network.flows[flow].destination
        created.setdefault(int(np.ceil(time)) % (FRAMES * frame.slots), []).append((ends, size))
    in_slot = {}
    for slot, transfer in frame.in_order():
        in_slot.setdefault(slot, []).append(transfer)
    queues = Counter()
    for _ in range(laps):
        levels = []
        left_over = queues.total()
        for slot in range(FRAMES * frame.slots):
            for ends, size in created.get(slot, ()):
                queues[ends] += size
            for sender, receiver, destination, room in in_slot.get(slot % frame.slots, ()):
                levels.append(sum(size for (node, _), size in queues.items() if node == sender))
                sent = min(room, queues[sender, destination])
                queues[sender, destination] -= sent
                queues[receiver, destination] += sent * (receiver != destination)
    return np.array(levels, float) if queues.total() == left_over else None


def test_the_soft_peak_is_that_of_a_replay_before_and_after_many_moves():
    compared = 0
    for seed in range(12):
        rng = np.random.default_rng(seed)
        network = build_network(simulator.load_scenario(random_scenario(rng, lossy=False, saturated=False)))
        streams = Streams(network, spare_room=0.02)
        messages = Arrivals(network.flows, 0.001, seed).before(FRAMES * network.frame.slots)
        sample = tabulated(messages, streams, network.frame.slots, np.ones(FRAMES, np.float32))
        bench = Workbench(network.frame, streams, 3 * len(network.frame.transfers), sample, POWER, 2000, rng)
        peaks = []
        for steps in (0, 2e7):
            bench.anneal(steps, temperature=1e-4)
            frame = bench.frame()
            check_frame(frame)
            assert overloaded_links(replace(network, frame=frame)) == []
            peaks.append(bench.soft_peak_bytes())
            levels = replayed_levels(network, frame, messages)
            if levels is not None:  # so short a sample may offer a link more than its room, and then it never settles
                compared += 1
                assert peaks[-1] == pytest.approx(((levels.clip(100) ** POWER).sum() / FRAMES) ** (1 / POWER), rel=1e-4)
        assert peaks[1] < peaks[0]
    assert compared >= 14
