"""What the policies that order the queues share: the way from a frame to their kernels, and back."""

from collections.abc import Callable

import numpy as np

from simulator.frames.model import Frame
from simulator.policies import even, random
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
    return placed_frame(frame, slots, placement)
