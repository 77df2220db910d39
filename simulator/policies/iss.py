"""The policy ``iss``."""

import numpy as np

from simulator.frames.model import Frame
from simulator.policies.kernels.reinsertion import place_by_insertion
from simulator.policies.ordering import or_chained, ordered


def place(frame: Frame, rng: np.random.Generator) -> Frame:
    """Insert each transfer where it raises its receiver's peak least, then reinsert those at peaks. A heuristic."""
    return or_chained(ordered(frame, rng, place_by_insertion), rng)
