"""Samples of a network's traffic, drawn as the engines draw it, in the form that the kernels take."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from simulator.arrays import Ints, full
from simulator.engine.arrivals import Arrivals, Batch, joined_batches
from simulator.frame_design.kernels.state import Levels
from simulator.frame_design.streams import Streams
from simulator.network.model import Network

MOST_CELLS = 8_000_000
FEWEST_BINS = 8
"""Where a table of every source, slot and frame would have too many cells, neighbouring slots share a bin."""


class Runs(NamedTuple):
    """A sample is a ``number`` of runs of so many ``frames``, end to end. The first ``skipped`` of each do not count.

    Each run has its own seed, and so its own phases of the periodic sources. Where two runs meet, such a source has an
    uneven gap, which is why a run's first frame is skipped.
    """

    number: int
    frames: int
    skipped: int


class Sample(NamedTuple):
    """``created`` and ``counts`` are those of `Traffic`. Row 0 is for the streams and nodes that create nothing."""

    slots_a_bin: int
    bins: int
    row_of_stream: Ints
    row_of_node: Ints
    created: Levels
    counts: Levels


def draw_sample(network: Network, streams: Streams, runs: Runs, rng: np.random.Generator) -> Sample:
    """Draw the messages of the ``runs``."""
    slots = network.frame.slots
    batches = []
    for number in range(runs.number):
        arrivals = Arrivals(network.flows, float(network.slot_s), int(rng.integers(2**62)))
        batch = arrivals.before(runs.frames * slots)
        batches.append(batch._replace(time=batch.time + number * runs.frames * slots))
    counts = np.tile(np.arange(runs.frames) >= runs.skipped, runs.number).astype(np.float32)
    return tabulated(joined_batches(batches), streams, slots, counts)


def tabulated(messages: Batch, streams: Streams, slots: int, counts: Levels) -> Sample:
    """Add up what each stream and node has created by each slot of each frame. ``counts`` has one entry a frame."""
    frames = len(counts)
    first_usable_slot = np.ceil(messages.time).astype(np.int64)
    frame, slot = np.divmod(first_usable_slot % (frames * slots), slots)

    sources = np.unique(streams.of_flow)
    row_of_stream = full(len(streams.hops))
    row_of_stream[sources] = 1 + np.arange(len(sources))
    # A node with one source shares that stream's row. Only a node with several needs a row for their sum.
    senders = streams.records["sender"][sources]
    row_of_node = full(len(streams.nodes))
    row_of_node[senders] = row_of_stream[sources]
    with_several = np.flatnonzero(np.bincount(senders) > 1)
    row_of_node[with_several] = 1 + len(sources) + np.arange(len(with_several))
    rows = 1 + len(sources) + len(with_several)

    slots_a_bin = math.ceil(slots / max(FEWEST_BINS, MOST_CELLS // (rows * frames)))
    bins = math.ceil(slots / slots_a_bin)
    created = np.zeros((rows, bins, frames), np.float32)
    cells = (row_of_stream[streams.of_flow[messages.flow]] * bins + slot // slots_a_bin) * frames + frame
    np.add.at(created.ravel(), cells, messages.size.astype(np.float32))
    for index in range(1, bins):
        created[:, index] += created[:, index - 1]
    for node in with_several:
        created[row_of_node[node]] = created[row_of_stream[sources[senders == node]]].sum(axis=0)
    return Sample(slots_a_bin, bins, row_of_stream, row_of_node, created.reshape(-1, frames), counts[None])
