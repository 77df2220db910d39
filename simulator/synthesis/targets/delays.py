"""The queue model's guess at how a message's latency is spread, for a simulation to scale. Times are in frames."""

from __future__ import annotations

import numpy as np

from simulator.arrays import Floats

SCATTER = 0.8
"""The standard deviation of the time in a queue, over its mean."""


def share_later_than(time: float | Floats, mean: Floats, deviation: Floats) -> Floats:
    """Return the share that takes longer than ``time``, if latency has an exponential tail with these moments.

    Far below the mean the share rises past 1, which keeps a slope for the search to follow.
    """
    exponent = (mean - time) / deviation.clip(1e-9) - 1
    late: Floats = np.exp(exponent.clip(-200, 60))  # so that it stays finite and above 0
    return late
