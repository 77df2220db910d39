"""A frame and a sample of traffic as the kernels' arrays, and the way back to a frame."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from simulator.arrays import NONE, Ints, full
from simulator.compiling import compiled
from simulator.frame_design.kernels.annealing import anneal, place_all
from simulator.frame_design.kernels.levels import SCRATCH_ROWS
from simulator.frame_design.kernels.state import EDIT, NODE, SEARCH, EndLists, Layout, Levels, Traffic
from simulator.frame_design.sample import Sample
from simulator.frame_design.streams import Streams
from simulator.frames.model import Frame, Hop, Transfer
from simulator.frames.unbalanced import with_transfers
from simulator.policies.kernels.problem import planning_slots, problem_of
from simulator.policies.kernels.random_state import new_random_state
from simulator.policies.kernels.slot_table import MOST_FOUND, new_table
from simulator.policies.kernels.spacing import SLOTS_PER_TRANSFER

ROWS_OF_LUCK = 251
"""Sends on lossy links share so many rows of random numbers. A prime keeps the streams out of step."""


class Workbench:
    """A valid ``frame`` that may grow to ``pool`` transfers, judged on a ``sample``.

    A level counts by its ``power``, relative to ``peak_bytes``, which need only be of about the right size.
    """

    def __init__(
        self,
        frame: Frame,
        streams: Streams,
        pool: int,
        sample: Sample,
        power: int,
        peak_bytes: float,
        rng: np.random.Generator,
    ) -> None:
        self._frame = frame
        self._streams = streams
        self._slots = np.union1d(planning_slots(frame, SLOTS_PER_TRANSFER), frame.slot_of)
        given = len(frame.transfers)

        stream = full(pool)
        stream[:given] = [streams.number_of[transfer.sender, transfer.destination] for transfer in frame.transfers]
        ends = np.column_stack((streams.records["sender"][stream], streams.records["receiver"][stream])).ravel()
        # With one transfer for each stream, the problem numbers the nodes as the streams do.
        one_for_each = replace(frame, transfers=tuple(Transfer(*hop, 1) for hop in streams.hops))
        self._problem = problem_of(one_for_each, len(self._slots), queues=False)._replace(stream=stream, node=ends)
        self._table = new_table(self._problem)
        if self._problem.channels > 1:
            self._table.channel_of[:given] = frame.channel_of or 0

        self._layout = _empty_layout(streams, pool, given, sample)
        self._layout.search["power"] = power
        self._layout.search["per_byte"] = 1 / peak_bytes
        self._layout.size[:given] = [transfer.size_bytes for transfer in frame.transfers]
        self._traffic = _traffic(streams, pool, sample, self._slots, rng)
        self._random = new_random_state(rng)
        compiled(place_all)(self._problem, self._table, self._layout, np.searchsorted(self._slots, frame.slot_of))

    def anneal(self, steps: float, temperature: float = 0.0, price: float = 0.0) -> None:
        """Make moves for about so many ``steps``. With none, this only works out the levels.

        The ``temperature``, and the ``price`` of one more transfer, are shares of the peak.
        """
        stop = int(self._table.steps[0] + steps)
        arrays = self._problem, self._table, self._layout, self._traffic, self._random
        compiled(anneal)(*arrays, float(temperature), float(price), stop)

    def soft_peak_bytes(self) -> float:
        """The level that, reached once in every frame, would give the same penalty as all the levels together."""
        search = self._layout.search[0]
        return float((search["penalty"] / self._traffic.counts.sum()) ** (1 / search["power"]) / search["per_byte"])

    def frame(self) -> Frame:
        """The frame as it stands now."""
        placed = np.flatnonzero(self._table.slot_of != NONE)
        hops: list[Hop] = [self._streams.hops[number] for number in self._problem.stream[placed].tolist()]
        sizes = self._layout.size[placed].tolist()
        return with_transfers(
            self._frame,
            transfers=(Transfer(*hop, size) for hop, size in zip(hops, sizes, strict=True)),
            slot_of=self._slots[self._table.slot_of[placed]].tolist(),
            channel_of=self._table.channel_of[placed].tolist() if self._frame.channels > 1 else (),
        )


def _empty_layout(streams: Streams, pool: int, given: int, sample: Sample) -> Layout:
    """A layout in which nothing is placed yet. The first ``given`` transfers of the ``pool`` are not spare."""
    search = np.zeros(1, SEARCH)
    search["spare"] = pool - given
    search["bins"] = sample.bins
    records = streams.records.copy()
    records["own_row"] = sample.row_of_stream
    nodes = np.zeros(len(streams.nodes), NODE)
    nodes["first_stream"] = streams.first_of_node
    nodes["own_row"] = sample.row_of_node
    return Layout(
        search=search,
        streams=records,
        nodes=nodes,
        size=full(pool),
        spare=np.arange(pool - 1, -1, -1),
        by_stream=EndLists(full(len(records), NONE), full(2 * pool)),
        by_node=EndLists(full(len(nodes), NONE), full(2 * pool)),
        edits=np.zeros(MOST_FOUND, EDIT),
        touched=full(len(records)),
    )


def _traffic(streams: Streams, pool: int, sample: Sample, slots: Ints, rng: np.random.Generator) -> Traffic:
    frames = sample.counts.shape[1]

    def zeros(rows: int) -> Levels:
        return np.zeros((rows, frames), np.float32)

    has_lossy_links = (streams.records["delivery"] < 1).any()
    return Traffic(
        bin_of_slot=slots // sample.slots_a_bin,
        created=sample.created,
        counts=sample.counts,
        luck=rng.random((ROWS_OF_LUCK, frames), np.float32) if has_lossy_links else zeros(1),
        carried=zeros(2 * pool),
        at_start=zeros(2 * len(streams.hops)),
        scratch=zeros(SCRATCH_ROWS),
    )
