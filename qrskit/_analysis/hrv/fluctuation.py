"""Detrended fluctuation analysis (Peng et al., 1995)."""

import math
from typing import NamedTuple

import numpy as np

from qrskit._analysis.hrv.tachogram import ROUNDING, Floats, Tachogram

_SHORT_TERM = range(4, 17)  # the sizes of the boxes, in beats
_LONG_TERM = range(16, 65)
_FEWEST_BOXES = 3  # of the largest size


class Fluctuation(NamedTuple):
    """The scaling exponents: 0.5 for white noise, 1 for 1/f noise, 1.5 for a random walk."""

    dfa_alpha1: float
    dfa_alpha2: float


def fluctuation(span: Tachogram) -> Fluctuation:
    """Both exponents of a span. No box reaches across a long gap."""
    profiles = [np.cumsum(each.nn - each.nn.mean()) for each in span.stretches]
    return Fluctuation(_exponent(profiles, _SHORT_TERM), _exponent(profiles, _LONG_TERM))


def _exponent(profiles: list[Floats], sizes: range) -> float:
    """The slope of the fluctuation against the size of the boxes, both on logarithmic scales."""
    # Every size must see the same stretches, or their differences would tilt the line.
    largest = sizes[-1]
    profiles = [profile for profile in profiles if len(profile) >= largest]
    if sum(len(profile) // largest for profile in profiles) < _FEWEST_BOXES:
        return math.nan
    fluctuations = [_about_trends(profiles, size) for size in sizes]
    if min(fluctuations) <= ROUNDING:
        return math.nan
    slope, _ = np.polyfit(np.log(sizes), np.log(fluctuations), 1)
    return float(slope)


def _about_trends(profiles: list[Floats], size: int) -> float:
    """The root mean square of the profiles about a straight line in each box of ``size``."""
    whole_boxes = [profile[: len(profile) - len(profile) % size] for profile in profiles]
    boxes = np.concatenate(whole_boxes).reshape(-1, size)
    ramp = np.arange(size) - (size - 1) / 2
    slopes = boxes @ ramp / (ramp @ ramp)
    residuals = boxes - boxes.mean(axis=1, keepdims=True) - np.outer(slopes, ramp)
    return math.sqrt(np.mean(residuals**2))
