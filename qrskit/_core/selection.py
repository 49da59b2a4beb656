"""What some beats remember of the whole that they were picked from.

Without it, the interval across a dropped beat would pass for a normal one or for a pause, and
two ectopic beats that are far apart for part of a run.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit._core.episodes import (
    NO_EPISODES,
    RUN_SYMBOLS,
    Episodes,
    episode_spans,
    in_order,
    labelled_runs,
)
from qrskit._core.normal import NORMAL_SYMBOLS, after_missed_beat
from qrskit._core.spans import NO_SPANS, count_within

if TYPE_CHECKING:
    from qrskit._core.beats import Beats

Floats = NDArray[np.float64]


class Selection(NamedTuple):
    """All in samples."""

    omitted: Floats = np.empty(0)  # the first and the last of each row of dropped beats
    doubted: Floats = np.empty(0)  # the middle of each interval that seemed to hold a missed beat
    bounds: Floats = np.array([-np.inf, np.inf])  # what is left of the extent
    episodes: Episodes = NO_EPISODES  # all pauses, and the runs that lost a beat

    def moved(self, move: Callable[[Floats], Floats]) -> Selection:
        """The same, on another scale of time."""
        episodes = in_order({kind: move(spans) for kind, spans in self.episodes.items()})
        return Selection(move(self.omitted), move(self.doubted), move(self.bounds), episodes)


class Earlier(NamedTuple):
    """What a stream returned before some part: its last beat, and the gaps since that."""

    position: float
    gaps: Floats


def select(whole: Beats, keep: NDArray[np.bool_]) -> Selection:
    """What the beats that ``keep`` picks must remember."""
    before = whole._selection or Selection()
    position = whole.position

    is_edge = np.pad(keep, 1, constant_values=True)
    is_edge = ~keep & (is_edge[:-2] | is_edge[2:])
    omitted = np.union1d(before.omitted, position[is_edge])

    doubted = before.doubted
    if "symbol" in whole.columns:
        last = np.flatnonzero(after_missed_beat(whole))
        doubted = np.union1d(doubted, (position[last - 1] + position[last]) / 2)

    dropped = position[~keep]
    episodes = {"pause": episode_spans(whole)["pause"]}
    for kind in RUN_SYMBOLS:
        found = labelled_runs(whole, kind)
        is_cut = count_within(dropped, found[:, 0], np.nextafter(found[:, 1], np.inf)) > 0
        episodes[kind] = _distinct([found[is_cut], before.episodes.get(kind, NO_SPANS)])
    return Selection(omitted, doubted, _bounds(whole, keep, before.bounds), in_order(episodes))


def rejoin(parts: Sequence[Beats], position: Floats) -> Selection | None:
    """What ``parts``, joined at ``position``, must remember: nothing, if no beat is left out."""
    omitted = [part._selection.omitted for part in parts if part._selection]
    if not omitted:
        return None
    still_omitted = np.setdiff1d(np.concatenate(omitted), position)
    if not len(still_omitted):
        return None

    each = [part._selection or select(part, np.ones(len(part), bool)) for part in parts]
    doubted = np.unique(np.concatenate([one.doubted for one in each]))
    bounds = np.array([one.bounds for one in each])
    episodes = {
        kind: _distinct([one.episodes.get(kind, NO_SPANS) for one in each])
        for kind in ("pause", *RUN_SYMBOLS)
    }
    hull = np.array([bounds[:, 0].min(), bounds[:, 1].max()])
    return Selection(still_omitted, doubted, hull, in_order(episodes))


def _bounds(whole: Beats, keep: NDArray[np.bool_], before: Floats) -> Floats:
    """A slice covers only its own time. Dropping ectopic beats at an end takes no time away."""
    counts = ~keep
    if "symbol" in whole.columns:
        counts &= np.isin(whole.symbol, list(NORMAL_SYMBOLS))
    if not counts.any():
        return before
    if not keep.any():
        return np.repeat(whole.position[0], 2)

    first, last = np.flatnonzero(keep)[[0, -1]]
    start = whole.position[first] if counts[:first].any() else before[0]
    stop = whole.position[last] if counts[last:].any() else before[1]
    return np.array([start, stop])


def _distinct(each: Sequence[Floats]) -> Floats:
    """The spans in order, each once. Those that touch stay apart."""
    spans = np.concatenate(each)
    return np.unique(spans, axis=0) if len(spans) > 1 else spans
