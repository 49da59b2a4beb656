"""Take out the offsets between leads, so that intervals show no step where the lead changes.

A complex peaks earlier in one lead than in another, by an amount that depends on its shape.
"""

from collections.abc import Mapping
from itertools import product

import numpy as np
from numpy.typing import NDArray

from qrskit._core.beats import Beats

Floats = NDArray[np.float64]

_SHAPE = ("amplitude", "upslope", "downslope", "polarity")
_ALIKE = 0.003  # seconds by which the offsets of beats of one shape may differ
_FEWEST, _MOST, _NEIGHBOURS, _AT_ONCE = 3, 256, 9, 1024
_OFFSETS, _USUAL = np.linspace(-0.1, 0.1, 401), 0.02  # seconds: those tried, and their usual size
_RUN = 8  # beats beside a change of lead, which show how steady the rhythm is


def without_offsets(timed: Mapping[int, Beats], lead: NDArray[np.int16], rate: float) -> Floats:
    """Each beat's position on the clock of the commonest lead, or NaN if it was not timed.

    ``timed`` has each lead's beats, wherever it is usable, with the ``row`` of each in ``lead``.
    """
    known, position = np.full((2, len(lead)), np.nan)
    for number in sorted(timed, key=lambda number: -np.count_nonzero(lead == number)):
        beats = timed[number]
        own, moved = lead[beats.row] == number, beats.position.copy()
        if not np.isnan(known).all():
            shared = np.flatnonzero(~np.isnan(known[beats.row]))
            if len(shared) >= max(_FEWEST, np.count_nonzero(np.diff(lead == number)) / 2):
                offsets = known[beats.row[shared]] - moved[shared]
                moved += _by_shape(beats, shared, offsets, _ALIKE * rate)
            else:
                ours = np.full(len(lead), np.nan)
                ours[beats.row] = moved
                moved += _by_rhythm(known / rate, ours / rate) * rate
        position[beats.row[own]] = moved[own]
        known[beats.row] = np.where(np.isnan(known[beats.row]), moved, known[beats.row])
    return position


def _by_shape(beats: Beats, shared: NDArray[np.intp], offsets: Floats, alike: float) -> Floats:
    """For each beat, the usual offset of those ``shared`` beats, nearby, that look most like it."""
    shape = np.column_stack(
        [np.zeros(len(beats)), *(beats.columns[name] for name in _SHAPE if name in beats.columns)]
    )
    shape = (shape / (np.median(abs(shape), axis=0) + 1e-300)).astype(np.float32)
    out = np.empty(len(beats))
    for start in range(0, len(beats), 4 * _AT_ONCE):
        run = slice(start, start + 4 * _AT_ONCE)
        low, high = shared.searchsorted([run.start, run.stop])
        near = np.arange(max(low - _MOST // 2, 0), min(high + _MOST // 2, len(shared)))
        near = near[:: -(-len(near) // _MOST)]
        usual = _modes(offsets[near], alike)
        ours, theirs = shape[run], shape[shared[near]]
        distance = (theirs**2).sum(axis=1) - 2 * ours @ theirs.T
        count = min(_NEIGHBOURS, len(near)) if shape.shape[1] > 1 else len(near)
        nearest = distance.argpartition(count - 1, axis=1)[:, :count]
        out[run] = np.sort(usual[nearest], axis=1)[:, count // 2]
    return out


def _modes(values: Floats, alike: float) -> Floats:
    """Each value as the median of its crowd, so that an offset adds no jitter of its own."""
    close, out = abs(values[:, None] - values) < alike, values.copy()
    while (crowd := close[close.sum(axis=1).argmax()].copy()).sum() > 2:
        out[crowd] = np.median(values[crowd])
        close[:, crowd] = False
    return out


def _by_rhythm(known: Floats, ours: Floats) -> float:
    """With no beat in common, the offset that makes the interval at each change of lead most like
    those beside it. A change counts for more where the rhythm is steady.
    """
    cost = (_OFFSETS / _USUAL) ** 2 / 2
    for (here, there, sign), way in product([(known, ours, 1), (ours, known, -1)], [1, -1]):
        near, far = here[::way], there[::way]
        last = np.flatnonzero(np.isnan(near[1:]) & ~np.isnan(near[:-1] + far[1:]))
        last = last[last >= _RUN][:: len(last) // _AT_ONCE + 1]
        intervals = np.diff(near[last[:, None] + np.arange(-_RUN, 1)])
        spread = 1.5 * np.median(abs(np.diff(intervals)), axis=1) + 0.002
        step = far[last + 1] - near[last] - intervals[:, -1]
        cost += np.nansum(np.log1p(((step + sign * _OFFSETS[:, None]) / spread) ** 2 / 2), axis=1)
    return float(_OFFSETS[cost.argmin()])
