"""Confidence bounds on the share of something that is lost, from independent runs in which losses come in bursts."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincinv, ndtri, stdtrit

RISK = 0.05
"""The chance that a bound which bufsim reports is too low."""

BURSTS_UNSEEN = math.log(40 / RISK)
"""A sample without loss is credited with so many bursts, at the usual risk of one look of a confirmation."""


class Estimate(NamedTuple):
    """A figure of a sample, between its confidence bounds."""

    lower: float
    value: float
    upper: float


def runs_to_bound(allowed_bytes: float, burst_bytes: float) -> float:
    """Return how many runs without loss show that a run loses at most ``allowed_bytes``, in bursts of that size."""
    return BURSTS_UNSEEN * burst_bytes / allowed_bytes if allowed_bytes else math.inf


def upper_bound(mean: float, variance: float, runs: float, risk: float, least_burst: float, burst: float = 0) -> float:
    """Return a share that the true loss exceeds with a chance of about ``risk`` or less.

    All amounts are shares of the sample. It lost ``mean``, and so many ``runs`` gave the ``variance`` of that.

    A sum of rare bursts is skewed, and often 0, so Student's interval is far too narrow. This is the gamma interval for
    a weighted sum of Poisson counts (Fay and Feuer, Statistics in Medicine 16, 1997, 791-801), or Student's where that
    is wider. The weight is the size of a burst, which the variance gives, and at least ``least_burst``.

    The sample is credited with one more burst of twice that size, since a small sample tends to miss the large ones,
    or of the size ``burst`` if the caller knows of a larger one. Without that knowledge the bound covers too little
    below about five bursts.

    >>> round(upper_bound(0, 0, runs=10, risk=0.05, least_burst=1 / 1000), 4)
    0.003
    """
    typical = max(least_burst, variance / mean if mean else 0)
    unseen = max(burst, 2 * typical if mean else typical)
    by_bursts = _gamma_quantile(mean + unseen, typical * mean + unseen**2, 1 - risk)
    by_t = mean + stdtrit(runs - 1, 1 - risk) * math.sqrt(variance) if runs > 1 else 0
    return min(1.0, float(max(by_bursts, by_t)))


class Tally(NamedTuple):
    """What some runs lost of what they carried, and the spread between them. Build one with `tally`."""

    runs: int
    lost: float
    total: float
    variance: float  # of ``lost``
    worst_excess: float  # the most that one run lost beyond its share

    @property
    def ratio(self) -> float:
        """The share that was lost, or NaN if the runs carried nothing."""
        return self.lost / self.total if self.total else math.nan

    def upper(self, burst: float, risk: float) -> float:
        """Return the `upper_bound` of the ratio, if a ``burst`` may be lost at once, or what the worst run shows."""
        if self.runs < 2 or not self.total:
            return 1.0
        unseen = max(burst, self.worst_excess) / self.total
        return upper_bound(self.ratio, self._widened(risk) / self.total**2, math.inf, risk, 1 / self.total, unseen)

    def lower(self, risk: float) -> float:
        """Return a ratio that the true one falls short of with a chance of about ``risk``."""
        if self.runs < 2 or not self.lost:
            return 0.0
        return _gamma_quantile(self.lost, self._widened(risk), risk) / self.total

    def _widened(self, risk: float) -> float:
        """Return the variance, widened by Student's t: it is only an estimate, which matters at small risks."""
        return self.variance * float(stdtrit(self.runs - 1, risk) / ndtri(risk)) ** 2


def tally(lost: ArrayLike, total: ArrayLike) -> Tally:
    """Sum up runs, of which each ``lost`` so much of its ``total``."""
    lost = np.asarray(lost, float)
    total = np.asarray(total, float)
    excess = lost - total * (lost.sum() / (total.sum() or 1))
    variance = float(np.square(excess).sum()) * len(lost) / max(1, len(lost) - 1)
    return Tally(len(lost), float(lost.sum()), float(total.sum()), variance, float(excess.max(initial=0)))


def _gamma_quantile(mean: float, variance: float, share: float) -> float:
    """Return the value below which that ``share`` of a gamma distribution with this mean and variance lies."""
    if variance <= (1e-9 * mean) ** 2:
        return mean
    return float(gammaincinv(mean**2 / variance, share)) * variance / mean
