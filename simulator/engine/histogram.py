"""Weighted percentiles for many groups, in memory that does not grow with the length of a run."""

from collections.abc import Sequence

import numpy as np

from simulator.arrays import Floats, Ints

MANTISSA_BITS = 7
BUCKET_BITS = 11 + MANTISSA_BITS
"""A bucket is the leading bits of a float: its 11 of exponent, and the first of its 52 of mantissa."""

VALUES_AT_A_TIME = 2**18
MOST_BUCKETS_A_VALUE = 16
"""Up to here, counting into every possible bucket is quicker than sorting the values."""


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
        for start in range(0, len(values), VALUES_AT_A_TIME):
            part = slice(start, start + VALUES_AT_A_TIME)
            self._add_buckets(*_bucketed(groups[part], values[part], weights[part]))

    def _add_buckets(self, keys: Ints, weights: Floats, largest: Floats) -> None:
        places = self._keys.searchsorted(keys)
        new = self._keys.searchsorted(keys, "right") == places
        if new.any():
            self._keys = np.insert(self._keys, places[new], keys[new])
            self._weights = np.insert(self._weights, places[new], 0.0)
            self._largest = np.insert(self._largest, places[new], 0.0)
            places = self._keys.searchsorted(keys)
        self._weights[places] += weights
        self._largest[places] = np.maximum(self._largest[places], largest)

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

    def merge(self, other: "Histogram") -> None:
        """Count the values of ``other`` too."""
        self.add(other._keys >> BUCKET_BITS, other._largest, other._weights)


def _bucketed(groups: Ints, values: Floats, weights: Floats) -> tuple[Ints, Floats, Floats]:
    """The key of each group's buckets that hold a value, in rising order, with its weight and its largest value."""
    buckets = np.ascontiguousarray(values).view(np.int64) >> (52 - MANTISSA_BITS)
    highest = int(buckets.max())
    # The bucket of 0 lies far from all others, so it takes the place just below them.
    below = max(0, int(np.where(buckets, buckets, highest).min()) - 1)
    width = highest - below + 1
    if (places := (int(groups.max()) + 1) * width) <= MOST_BUCKETS_A_VALUE * len(values):
        place = groups * width + np.maximum(buckets - below, 0)
    else:
        group_and_bucket, place = np.unique(groups << BUCKET_BITS | buckets, return_inverse=True)
        places, width = len(group_and_bucket), 0
    largest = np.full(places, -1.0)
    np.maximum.at(largest, place, values)
    used = np.flatnonzero(largest >= 0)
    if width:
        group_and_bucket = used // width << BUCKET_BITS | np.where(used % width, used % width + below, 0)
    return group_and_bucket, np.bincount(place, weights, places)[used].astype(float), largest[used]
