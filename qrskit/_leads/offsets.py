"""Take out the offsets between leads, so that intervals show no step where the lead changes.

A complex peaks earlier in one lead than in another, by an amount that depends on its shape.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from qrskit._core.beats import Beats

Floats = NDArray[np.float64]

_TANGENTS = ("amplitude", "upslope", "downslope", "polarity")
_ALIKE = 0.003  # seconds by which the offsets of beats of one shape may differ
_FEWEST, _MOST, _NEIGHBOURS, _AT_ONCE = 3, 256, 9, 4096  # beats
_OFFSETS, _USUAL = np.linspace(-0.1, 0.1, 401), 0.02  # seconds: those tried, and their usual size
_RUN = 8  # beats beside a change of lead, which show how steady the rhythm is
_MOST_CHANGES = 1024


def without_offsets(timed: Mapping[int, Beats], lead: NDArray[np.int16], rate: float) -> Floats:
    """Each beat's position on the clock of the commonest lead, or NaN if it was not timed.

    ``timed`` has each lead's beats, wherever it is usable, with the ``row`` of each in ``lead``.
    """

    def precedence(number: int) -> tuple[int, int]:
        """The lead with the most beats is first, and of equals the earlier."""
        is_own = lead == number
        return -int(is_own.sum()), int(is_own.argmax())

    known, position = np.full((2, len(lead)), np.nan)
    for number in sorted(timed, key=precedence):
        beats = timed[number]
        moved = beats.position.copy()
        shared = np.flatnonzero(~np.isnan(known[beats.row]))
        n_changes = np.count_nonzero(np.diff(lead == number))
        if len(shared) >= max(_FEWEST, n_changes / 2):
            offsets = known[beats.row[shared]] - moved[shared]
            moved += _by_tangents(beats, shared, offsets, _ALIKE * rate)
        elif not np.isnan(known).all():
            ours = np.full(len(lead), np.nan)
            ours[beats.row] = moved
            moved += _by_rhythm(known / rate, ours / rate) * rate

        is_own = lead[beats.row] == number
        is_new = np.isnan(known[beats.row])
        position[beats.row[is_own]] = moved[is_own]
        known[beats.row[is_new]] = moved[is_new]
    return position


def _by_tangents(beats: Beats, shared: NDArray[np.intp], offsets: Floats, alike: float) -> Floats:
    """For each beat, the usual offset of the ``shared`` beats nearby whose tangents are nearest."""
    columns = [beats.columns[name] for name in _TANGENTS if name in beats.columns]
    tangents = np.column_stack([np.zeros(len(beats)), *columns])
    usual_size = np.median(abs(tangents), axis=0) + 1e-300
    tangents = (tangents / usual_size).astype(np.float32)

    result = np.empty(len(beats))
    for start in range(0, len(beats), _AT_ONCE):
        run = slice(start, start + _AT_ONCE)
        low, high = shared.searchsorted([run.start, run.stop])
        low = max(low - _MOST // 2, 0)
        high = min(high + _MOST // 2, len(shared))
        stride = -(-(high - low) // _MOST)
        near = np.arange(low, high, stride)

        theirs = tangents[shared[near]]
        # The squared distance, less a term that is the same for all of a beat's neighbours.
        energy = (theirs**2).sum(axis=1)
        distance = energy - 2 * tangents[run] @ theirs.T
        count = min(_NEIGHBOURS, len(near)) if columns else len(near)
        nearest = distance.argpartition(count - 1, axis=1)[:, :count]
        their_offsets = _modes(offsets[near], alike)[nearest]
        result[run] = np.sort(their_offsets, axis=1)[:, count // 2]
    return result


def _modes(values: Floats, alike: float) -> Floats:
    """Each value as the median of its crowd, so that an offset adds no jitter of its own."""
    is_close = abs(values[:, None] - values) < alike
    modes = values.copy()
    while True:
        crowd = is_close[is_close.sum(axis=1).argmax()].copy()
        if np.count_nonzero(crowd) < _FEWEST:
            return modes
        modes[crowd] = np.median(values[crowd])
        is_close[:, crowd] = False


def _by_rhythm(known: Floats, ours: Floats) -> float:
    """With no beat in common: the offset, in seconds, that best keeps the rhythm at each change."""
    cost = (_OFFSETS / _USUAL) ** 2 / 2
    for direction in (1, -1):
        cost += _cost_of_changes(known[::direction], ours[::direction], _OFFSETS)
        cost += _cost_of_changes(ours[::direction], known[::direction], -_OFFSETS)
    return float(_OFFSETS[cost.argmin()])


def _cost_of_changes(before: Floats, after: Floats, offsets: Floats) -> Floats:
    """How unlike the intervals ``before`` each change the one across it is, for each offset.

    A change counts for more where the rhythm is steady.
    """
    has_before, has_after = ~np.isnan(before), ~np.isnan(after)
    is_change = has_before[:-1] & ~has_before[1:] & has_after[1:]
    last = np.flatnonzero(is_change)
    last = last[last >= _RUN][:: len(last) // _MOST_CHANGES + 1]

    leading_up = last[:, None] + np.arange(-_RUN, 1)
    intervals = np.diff(before[leading_up])
    unsteadiness = np.median(abs(np.diff(intervals)), axis=1)
    spread = 1.5 * unsteadiness + 0.002
    step = after[last + 1] - before[last] - intervals[:, -1]
    surprise = (step + offsets[:, None]) / spread
    return np.nansum(np.log1p(surprise**2 / 2), axis=1)
