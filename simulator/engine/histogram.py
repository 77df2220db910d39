"""Weighted percentiles for many groups, in memory that does not grow with the length of a run."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

MANTISSA_BITS = 7
BUCKET_BITS = 11 + MANTISSA_BITS


class Histogram:
    """Values that agree in exponent and first 7 binary places share a bucket, which remembers its largest.

    So a percentile is a value that occurred, never below the true one and less than 0.8% above it.

    >>> histogram = Histogram()
    >>> histogram.add(np.array([0, 0, 1]), np.array([10.0, 30.0, 7.0]), np.array([3.0, 1.0, 1.0]))
    >>> histogram.percentiles(2, [50, 99]).tolist()
    [[10.0, 7.0], [30.0, 7.0]]
    """

    def __init__(self) -> None:
        self._keys: Ints = np.empty(0, np.int64)
        self._weights: Floats = np.empty(0)
        self._largest: Floats = np.empty(0)

    def add(self, groups: Ints, values: Floats, weights: Floats) -> None:
        """Count ``values``, none below 0, each in its group."""
        buckets = np.ascontiguousarray(values).view(np.int64) >> (52 - MANTISSA_BITS)
        keys, inverse = np.unique(groups << BUCKET_BITS | buckets, return_inverse=True)
        places = self._keys.searchsorted(keys)
        new = self._keys.searchsorted(keys, "right") == places
        if new.any():
            self._keys = np.insert(self._keys, places[new], keys[new])
            self._weights = np.insert(self._weights, places[new], 0.0)
            self._largest = np.insert(self._largest, places[new], 0.0)
            places = self._keys.searchsorted(keys)
        self._weights[places] += np.bincount(inverse, weights, len(keys))
        np.maximum.at(self._largest, places[inverse], values)

    def percentiles(self, groups: int, percents: Sequence[float]) -> Floats:
        """One row for each percent and one column for each group; NaN for a group without values."""
        result = np.full((len(percents), groups), np.nan)
        present, first = np.unique(self._keys >> BUCKET_BITS, return_index=True)
        running = np.concatenate(([0.0], self._weights.cumsum()))
        before, through = running[first], running[np.append(first, len(self._keys))[1:]]
        for row, percent in enumerate(percents):
            reached = running.searchsorted(before + np.ceil((through - before) * percent / 100)) - 1
            result[row, present] = self._largest[reached]
        return result

    def pooled(self) -> "Histogram":
        """All groups as group 0."""
        pooled = Histogram()
        pooled.add(np.zeros_like(self._keys), self._largest, self._weights)
        return pooled
