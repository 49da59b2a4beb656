"""One list of beats from a detector's beats in each of several leads."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit._core.beats import Beats
from qrskit._core.rhythm import usual_interval
from qrskit._core.source import Source
from qrskit._core.spans import common
from qrskit._leads.states import lead_weights, quality_at, ranking, timing_lead
from qrskit._network.weights import shipped

Floats = NDArray[np.float64]

_SAME_BEAT = 0.2  # seconds between two leads' marks on one complex, at most
_CROWDED = 0.5  # seconds; a mark nearer than this to the next in its lead may be a P or T wave
_UNREADABLE = 0.04  # a quality
_LEAST_SAY = 0.05  # the weight below which a lead's own marks are not used


class VoteWeights(NamedTuple):
    """A lead's vote for a beat is at most 1."""

    crowding: float  # the power by which a vote for a beat falls, if it crowds the lead's others
    against: float  # a vote against a beat
    pause: float  # the power by which that falls, if it would leave the lead a pause


def vote(source: Source, found: Sequence[Beats], weights: VoteWeights | None = None) -> Beats:
    """The beats that the leads vote for, each with the mark and the columns of its ``lead``."""
    weights = weights or shipped().coefficients("vote", VoteWeights)

    # Every lead's marks, in order of time.
    numbers = np.arange(len(found), dtype=np.int16)
    lead = numbers.repeat([len(beats) for beats in found])
    position = np.concatenate([beats.position for beats in found])
    usual = [_usual_intervals(beats.position) for beats in found]
    order = position.argsort(kind="stable")
    position, lead = position[order], lead[order]
    usual_at_mark = np.concatenate(usual)[order]

    qualities = quality_at(source, position)
    # Where no lead is readable, as in an asystole, none is better than another, and only
    # a beat that none opposes wins.
    levelled = qualities.clip(min=_UNREADABLE)
    say = lead_weights(np.where(qualities > 0, levelled, 0))
    best_first = ranking(qualities)
    balance = np.zeros(len(position))
    for number in best_first:
        own = _Lead(found[number].position, usual[number])
        votes = _votes(own, position, usual_at_mark, source.rate, weights)
        credit = (qualities[number] / _UNREADABLE).clip(max=1)
        balance += say[number] * np.where(votes > 0, credit * votes, votes)
    own_say = say[lead, np.arange(len(lead))]
    has_won = (balance > 0) & (own_say > _LEAST_SAY)

    # Of one beat's marks, that of the timing lead comes first, and then that of the better lead.
    kept = np.zeros(len(position), bool)
    for eligible in (has_won & (lead == timing_lead(qualities)), has_won):
        for number in best_first:
            marks = np.flatnonzero(eligible & (lead == number))
            _, distance = _nearest(position[kept], position[marks])
            kept[marks[distance > _SAME_BEAT * source.rate]] = True

    columns = {}
    for name in found[0].columns:
        values = np.concatenate([beats.columns[name] for beats in found])
        columns[name] = values[order][kept]
    gaps = common([beats.gaps for beats in found])
    return Beats._trusted(position[kept], source.fs, gaps, **columns, lead=lead[kept])


class _Lead(NamedTuple):
    beats: Floats
    usual: Floats


def _votes(lead: _Lead, marks: Floats, usual: Floats, rate: float, weights: VoteWeights) -> Floats:
    """A lead's vote on each mark. ``usual`` is the interval there in the lead that made it."""
    nearest, distance = _nearest(lead.beats, marks)
    has_it = distance <= _SAME_BEAT * rate
    if len(lead.beats) < 2:
        return np.where(has_it, 1.0, -1.0)

    intervals = np.diff(lead.beats, prepend=-np.inf, append=np.inf)
    to_nearer_neighbour = np.minimum(intervals[:-1], intervals[1:])
    room = to_nearer_neighbour / (_CROWDED * rate)
    in_favour = room.clip(0.4, 1)[nearest] ** weights.crowding

    surrounding = intervals[lead.beats.searchsorted(marks)]
    surrounding[np.isinf(surrounding)] = 0  # The ends of a recording are no pause.
    pause = surrounding / np.sqrt(usual * lead.usual[nearest])
    against = weights.against / pause.clip(1, 2) ** weights.pause
    return np.where(has_it, in_favour, -against)


def _usual_intervals(beats: Floats) -> Floats:
    intervals = np.diff(beats, prepend=np.nan)
    return np.nan_to_num(usual_interval(intervals), nan=1)


def _nearest(beats: Floats, marks: Floats) -> tuple[NDArray[np.intp], Floats]:
    """Which beat is the nearest to each mark, and how far from it."""
    if not len(beats):
        return np.zeros(len(marks), np.intp), np.full(len(marks), np.inf)
    midpoints = (beats[:-1] + beats[1:]) / 2
    index = midpoints.searchsorted(marks)
    return index, abs(beats[index] - marks)
