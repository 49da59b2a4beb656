"""Measures of shape: of the histogram of NN intervals, and of their Poincaré plot."""

import math
from typing import NamedTuple

import numpy as np

from qrskit._analysis.hrv.tachogram import ROUNDING, Floats, Tachogram
from qrskit._analysis.hrv.time_domain import standard_deviation

_BIN = 1000 / 128  # milliseconds, as the Task Force has it
_FEWEST = 100  # intervals that make a histogram


class Histogram(NamedTuple):
    """The count of intervals over that of the fullest bin, and TINN in milliseconds."""

    triangular_index: float = math.nan
    tinn: float = math.nan


class Poincare(NamedTuple):
    """The spread across the line of identity and along it, in milliseconds."""

    sd1: float
    sd2: float


def histogram(span: Tachogram) -> Histogram:
    """The triangular index, and the base of the triangle that fits the histogram best."""
    if len(span.known) < _FEWEST:
        return Histogram()
    width = _BIN * span.time_scale
    # At 128 Hz every interval lies on the edge of a bin, where rounding must not decide.
    counts = np.bincount(((span.known + ROUNDING) / width).astype(np.intp)).astype(float)
    mode = counts.argmax()
    base = _foot(counts[mode::-1]) + _foot(counts[mode:])
    return Histogram(triangular_index=len(span.known) / counts[mode], tinn=base * width)


def _foot(side: Floats) -> int:
    """After how many bins the least-squares line from the peak, ``side[0]``, reaches zero."""
    peak = side[0]
    counts = np.pad(side, (0, len(side)))
    distance = np.arange(len(counts))
    foot = distance + 1

    # The line is peak * (1 - distance / foot) up to its foot. Its squared error is its own sum of
    # squares, less twice its product with the counts, plus a constant.
    squares = peak**2 * (foot + 1) * (2 * foot + 1) / (6 * foot)
    product = peak * (np.cumsum(counts) - np.cumsum(counts * distance) / foot)
    return int(foot[np.argmin(squares - 2 * product)])


def poincare(span: Tachogram) -> Poincare:
    """SD1 and SD2 of the plot of each NN interval against the one before."""
    earlier, later = span.successive(2).T
    return Poincare(
        sd1=standard_deviation(later - earlier) / math.sqrt(2),
        sd2=standard_deviation(later + earlier) / math.sqrt(2),
    )
