"""Random numbers inside kernels: Marsaglia's xorshift, which gives the same ones interpreted and compiled."""

import numpy as np
from numpy.typing import NDArray

from simulator.compiling import helper

RandomState = NDArray[np.uint64]


def new_random_state(rng: np.random.Generator) -> RandomState:
    """The state of a generator, seeded from ``rng``. It must not be 0."""
    return rng.integers(1, 2**63, size=1, dtype=np.uint64)


@helper
def uniform(random: RandomState) -> float:
    """A random number in [0, 1)."""
    state = random[0]
    state ^= state << np.uint64(13)  # with these three shifts, the state visits every value but 0
    state ^= state >> np.uint64(7)
    state ^= state << np.uint64(17)
    random[0] = state
    return float(state >> np.uint64(11)) / 2.0**53  # the top 53 bits, which a float holds exactly


@helper
def below(random: RandomState, limit: int) -> int:
    """A random integer in [0, limit)."""
    return int(uniform(random) * limit)
