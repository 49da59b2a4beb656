"""The usual interval at each moment, by which a beat is early or late, or a pause long."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

NEARBY = 15
"""How many intervals make the usual one."""


def usual_interval(intervals: Floats, nearby: int = NEARBY) -> Floats:
    """The usual interval at each of ``intervals``, in their unit: a running median.

    An unknown interval (NaN) gets the value of those around it. If none is known, all are NaN.
    """
    is_known = np.isfinite(intervals)
    known = intervals[is_known]
    if not len(known):
        return np.full(len(intervals), np.nan)

    # In bigeminy a plain median would flip between the short interval and the long one.
    # A mean of two is steady, but with few intervals one pause would then count twice.
    if len(known) > 5:
        previous = np.concatenate([known[1:2], known[:-1]])
        known = (known + previous) / 2
    usual = running_median(known, nearby)

    if is_known.all():
        return usual
    return np.interp(np.arange(len(intervals)), np.flatnonzero(is_known), usual)


def running_median(values: Floats, length: int = NEARBY) -> Floats:
    """The median of the ``length`` values around each, mirrored at the ends."""
    from scipy.ndimage import median_filter

    longest_odd = (len(values) - 1) | 1
    return median_filter(values, max(min(length, longest_odd), 1), mode="mirror")
