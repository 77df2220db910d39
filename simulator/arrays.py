"""The array types of the engines and the kernels."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Records = NDArray[np.void]
Record = Any

NONE = -1
"""In place of an index: no slot, queue, hop and so on."""

UNLIMITED = 2**62
"""A number of bytes or slots that no run reaches, and to which a few more can be added in 64 bits."""


def record_type(integers: str, floats: str = "", unsigned: str = "", short: str = "") -> np.dtype[np.void]:
    """A record with these fields, whose names are separated by blanks."""
    kinds = (integers, np.int64), (floats, np.float64), (unsigned, np.uint64), (short, np.int32)
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


def full(length: int, value: int = 0) -> Ints:
    """An array of the one integer type that the kernels are compiled for."""
    return np.full(length, value, dtype=np.int64)


def grouped(keys: Ints, groups: int) -> tuple[Ints, Ints]:
    """``(start, members)``, where ``members[start[g]:start[g + 1]]`` are the indices at which ``keys`` is ``g``."""
    members = np.argsort(keys, kind="stable")
    return np.searchsorted(keys[members], np.arange(groups + 1)), members
