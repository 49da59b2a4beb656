"""The usual interval at each moment, by which a beat is early or late, or a pause long."""

import numpy as np
from numpy.typing import NDArray

from qrskit._kernels.rhythm.medians import running_medians, usual_intervals

Floats = NDArray[np.float64]

NEARBY = 15
"""How many intervals make the usual one."""


def usual_interval(intervals: Floats, nearby: int = NEARBY) -> Floats:
    """The usual interval at each of ``intervals``, in their unit: a running median.

    An unknown interval (NaN) gets the value of those around it. If none is known, all are NaN.
    """
    usual = np.empty(len(intervals))
    usual_intervals(np.ascontiguousarray(intervals, np.float64), nearby, usual)
    return usual


def running_median(values: Floats, length: int = NEARBY) -> Floats:
    """The median of the ``length`` values around each, mirrored at the ends."""
    medians = np.empty(len(values))
    running_medians(np.ascontiguousarray(values, np.float64), length, medians)
    return medians
