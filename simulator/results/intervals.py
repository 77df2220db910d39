"""The confidence interval of a mean over seeds."""

import math
from typing import Any

import numpy as np


def mean_and_margin(values: Any) -> tuple[float, float]:
    """The mean, and the half-width of its 95% confidence interval by Student's t. NaNs are left out.

    >>> mean, margin = mean_and_margin(np.array([1.0, 2.0, 3.0]))
    >>> mean, round(margin, 3)
    (2.0, 2.484)
    """
    from scipy.special import stdtrit  # which a single run need not wait for

    values = values[~np.isnan(values)]
    if len(values) < 2:
        return float(values[0]) if len(values) else math.nan, math.nan
    margin = stdtrit(len(values) - 1, 0.975) * (values - values[0]).std(ddof=1) / math.sqrt(len(values))
    return float(values.mean()), float(margin)
