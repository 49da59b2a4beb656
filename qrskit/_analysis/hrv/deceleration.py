"""Deceleration capacity, by phase-rectified signal averaging (Bauer et al., 2006)."""

import math
from typing import NamedTuple

from qrskit._analysis.hrv.tachogram import ROUNDING, Tachogram

_LARGEST_RISE = 0.05  # an interval that is longer than the last by a greater share is no anchor
_FEWEST_ANCHORS = 20


class Deceleration(NamedTuple):
    """In milliseconds."""

    deceleration_capacity: float = math.nan


def deceleration(span: Tachogram) -> Deceleration:
    """Half the mean step, at an interval that lengthens, from the two before to it and the next."""
    second_last, last, anchor, following = span.successive(4).T
    rise = anchor - last
    is_anchor = (rise > ROUNDING) & (rise <= _LARGEST_RISE * last + ROUNDING)
    if is_anchor.sum() < _FEWEST_ANCHORS:
        return Deceleration()
    step = (anchor + following - last - second_last) / 4
    return Deceleration(step[is_anchor].mean())
