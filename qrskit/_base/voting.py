"""One list of beats from a detector's beats in each of several leads."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from qrskit._base.band import BLOCK, FRAME, RATE, Band, chunks, read_bands
from qrskit._base.clarity import contrast, of_five
from qrskit._base.quality import quality, timing_lead
from qrskit._base.source import Source
from qrskit._core.beats import Beats
from qrskit._core.spans import common

Floats = NDArray[np.float64]

_SAME_BEAT = 0.2  # seconds between two leads' marks on one complex, at most
_CROWDED = 0.5  # seconds; a mark nearer than this to the next in its lead may be a P or T wave
_HEARD = 0.15  # of the best merit


def merits(source: Source, found: Sequence[Beats], position: Floats) -> tuple[Band, Band]:
    """How good each lead is at the sorted positions, and the height of its beats there.

    That goes by its quality, and by how much the marks ``found`` in it nearby look like beats.
    """
    merit, heights = np.zeros((2, len(found), len(position)), np.float32)
    scale = RATE / source.rate
    for first, start, stop, last in chunks(source):
        served = slice(*position.searchsorted([start / scale, stop / scale]))
        bands, place = read_bands(source, first, last), position[served] * scale - first
        frames = (place / FRAME).astype(np.intp)
        for lead, beats in enumerate(found):
            kept, level, floor, height = bands.levelled(lead)
            both = np.zeros((2, (last - first) // BLOCK), np.float32)
            both[:, kept] = quality(level, floor, least=0.001), height
            merit[lead, served], heights[lead, served] = both[:, frames * FRAME // BLOCK]
            own = beats.position[slice(*beats.position.searchsorted([first / scale, last / scale]))]
            if len(own := own * scale - first):
                likeness = _likeness(bands.values[lead], np.rint(own).astype(np.intp))
                merit[lead, served] *= likeness[_nearest(own, place)[0]]
        merit[:, served] *= bands.present[:, frames]
    return merit, heights


def _likeness(band: Band, at: NDArray[np.intp]) -> Band:
    """How far the waves around each mark are sharp and recur. Electrode motion does neither."""
    peak = at - 6 + abs(band.take(at[:, None] + np.arange(-6, 7), mode="clip")).argmax(axis=1)
    waves = band.take(peak[:, None] + np.arange(-20, 21), mode="clip")
    waves /= np.linalg.norm(waves, axis=1, keepdims=True) + np.float32(1e-20)
    alike = np.zeros(len(at), np.float32)
    for lag in (1, 2, 3):
        correlation = abs(np.einsum("ij,ij->i", waves[lag:], waves[:-lag]))
        for part in (alike[lag:], alike[:-lag]):
            np.maximum(part, correlation, out=part)
    return (of_five(contrast(band, at)) - 1.5).clip(0.2, 3) / (1.05 - of_five(alike))


def weights(merit: Band) -> Band:
    """How much each lead counts at each moment. One that is far worse than the best has no say."""
    best = merit.max(axis=0)
    return (merit / (best + np.float32(1e-30))) ** 1.5 * (merit >= _HEARD * best)


def vote(source: Source, found: Sequence[Beats]) -> Beats:
    """The beats that the leads vote for, each with the mark and the columns of its ``lead``.

    A lead's vote for a beat counts less if the beat crowds its others. Its vote against one counts
    less if that would leave it a pause. The powers come from a logistic fit to the beats of
    MIT-BIH on which the two leads disagree.
    """
    lead = np.repeat(np.arange(len(found), dtype=np.int16), list(map(len, found)))
    position = np.concatenate([beats.position for beats in found])
    usual = np.concatenate([_usual_intervals(beats.position) for beats in found])
    order = position.argsort(kind="stable")
    position, lead, usual = position[order], lead[order], usual[order]
    merit, reach = merits(source, found, position)[0], _SAME_BEAT * source.rate
    balance, has_say = np.zeros(len(position)), np.zeros(len(position), bool)
    for number, (beats, weight) in enumerate(zip(found, weights(merit), strict=True)):
        balance += weight * _opinion(beats.position, position, usual, source.rate)
        has_say |= (lead == number) & (weight > 0)

    # Of one beat's marks, that of the lead which times beats best comes first.
    won, kept = has_say & (balance > 0), np.zeros(len(position), bool)
    for eligible in (won & (lead == timing_lead(merit)), won):
        for number in range(len(found)):
            marks = np.flatnonzero(eligible & (lead == number))
            kept[marks[_nearest(position[kept], position[marks])[1] > reach]] = True
    columns = {
        name: np.concatenate([beats.columns[name] for beats in found])[order][kept]
        for name in found[0].columns
    }
    gaps = common([beats.gaps for beats in found])
    return Beats._trusted(position[kept], source.fs, gaps, **columns, lead=lead[kept])


def _opinion(own: Floats, marks: Floats, usual: Floats, rate: float) -> Floats:
    """The vote on each mark of the lead whose beats are ``own``: above zero if it has that beat.

    ``usual`` is the usual interval at each mark, in the lead that made it.
    """
    if len(own) < 2:
        return np.where(_nearest(own, marks)[1] <= _SAME_BEAT * rate, 1.0, -1.0)
    index, distance = _nearest(own, marks)
    intervals = np.diff(own, prepend=-np.inf, append=np.inf)
    room = np.minimum(intervals[:-1], intervals[1:]) / (_CROWDED * rate)
    pause = intervals[own.searchsorted(marks)] / np.sqrt(usual * _usual_intervals(own)[index])
    return np.where(
        distance <= _SAME_BEAT * rate, room.clip(0.4, 1)[index] ** 5, -1.7 / pause.clip(1, 2) ** 6
    )


def _usual_intervals(beats: Floats) -> Floats:
    """The median of the 15 intervals around each beat."""
    from scipy.ndimage import median_filter

    if len(beats) < 2:
        return np.ones(len(beats))
    intervals = np.diff(beats)
    return median_filter(np.r_[intervals[0], intervals], min(15, len(beats)), mode="mirror")


def _nearest(beats: Floats, marks: Floats) -> tuple[NDArray[np.intp], Floats]:
    """Which beat is the nearest to each mark, and how far from it."""
    if not len(beats):
        return np.zeros(len(marks), np.intp), np.full(len(marks), np.inf)
    index = ((beats[:-1] + beats[1:]) / 2).searchsorted(marks)
    return index, abs(beats[index] - marks)
