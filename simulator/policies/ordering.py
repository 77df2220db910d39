"""What the policies that order the queues share: the way from a frame to their kernels, and back."""

from collections.abc import Callable

import numpy as np

from simulator.frames.channels import fewest_offsets
from simulator.frames.model import Frame
from simulator.frames.peaks import peaks_of
from simulator.policies import chain, even, random
from simulator.policies.kernels import spacing
from simulator.policies.kernels.problem import (
    Placement,
    Problem,
    given_placement,
    placed_frame,
    planning_slots,
    problem_of,
)
from simulator.policies.kernels.smoothing import smooth

Method = Callable[[Problem, Placement, np.random.Generator], Placement]
"""It gets a valid placement in random order, to fall back on."""

SLOTS_PER_TRANSFER = 2
"""Any order fits in one slot per transfer, so planning ignores slots far beyond that."""

FULL = 0.9
"""With more spare cells than that, when a packet comes is left to chance, and even gaps matter more than chains."""


def ordered(frame: Frame, rng: np.random.Generator, method: Method) -> Frame:
    """The frame as ``method`` places it."""
    if all(hop.receiver == hop.destination for hop in frame.routes):
        # Nothing is relayed, so every order needs no buffer.
        return random.place(frame, rng) if frame.packet_bytes is None else even.place(frame, rng)
    slots = planning_slots(frame, SLOTS_PER_TRANSFER)
    problem, given = problem_of(frame, len(slots)), given_placement(frame)
    shuffled = given._replace(slot_of=rng.permutation(len(slots))[given.slot_of])
    placement = method(problem, shuffled, rng)
    if frame.packet_bytes is not None:
        coarse, slots = slots, planning_slots(frame, spacing.SLOTS_PER_TRANSFER)
        placement = placement._replace(slot_of=np.searchsorted(slots, coarse[placement.slot_of]))
        placement = smooth(problem._replace(slots=len(slots)), placement, slots, frame.slots)
        return fewest_offsets(placed_frame(frame, slots, placement))
    return placed_frame(frame, slots, placement)


def or_chained(planned: Frame, rng: np.random.Generator) -> Frame:
    """Where nearly every cell carries a packet, chains deliver soonest. They are taken if their peaks are as low."""
    if planned.packet_bytes is None or sum(planned.loads.values()) < FULL * len(planned.transfers):
        return planned
    return min(chain.place(planned, rng), planned, key=peak_score)


def peak_score(frame: Frame) -> tuple[int, int]:
    """The largest planned peak, and their sum."""
    peaks = peaks_of(frame).values()
    return max(peaks, default=0), sum(peaks)
