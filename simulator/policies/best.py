"""The policy ``best``."""

from copy import deepcopy
from functools import partial

import numpy as np

from simulator.frames.model import Frame
from simulator.policies import approx, iss
from simulator.policies.kernels.search import place_by_search
from simulator.policies.ordering import or_chained, ordered, peak_score


def place(frame: Frame, rng: np.random.Generator, effort: float = 1.0) -> Frame:
    """Local search on the largest peak and then the sum of peaks, never worse than `approx` or `iss`. A heuristic."""
    # Packet frames are smoothed after the search, which can lower a rival's peaks past the search's own.
    rivals = [] if frame.packet_bytes is None else [policy.place(frame, deepcopy(rng)) for policy in (approx, iss)]
    searched = ordered(frame, rng, partial(place_by_search, frame, effort))
    return or_chained(min(searched, *rivals, key=peak_score), rng) if rivals else searched
