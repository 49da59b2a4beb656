"""The first pass: from the networks' logits in each lead to one list of candidates."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from qrskit._core.gaps import EDGE, SHORTEST
from qrskit._core.spans import Spans, closed, touches
from qrskit._kernels.neural.candidates import move_to_deflection
from qrskit._kernels.neural.sequence import suppress
from qrskit._leads.band import BLOCK, FRAME, FRAMES_A_BLOCK, RATE, Band, unbridged
from qrskit._leads.episodes import FusedStates, fused_states
from qrskit._leads.logits import NO_BEAT, Logits, peaks, quality, shows_beat
from qrskit._leads.states import lead_weights, ranking, timing_lead

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

_HOPELESS = -4.0  # A peak whose logit is lower is no candidate.
_NEGLIGIBLE = 0.002  # a chance
_REACH = 0.05 * RATE  # from a peak of the logits to the deflection that it stands for
# The stump of a complex at the edge of a gap is still evidence, if no other lead has any.
_STUMP = np.float32(0.01)
_CLEAR, _QUIET = 0.5, 0.3  # the qualities of a clear lead, and of one that has fallen quiet
_OPINION = -5.0, 10.0  # A beat can fade from one lead, so a lead's no counts for less than its yes.


class Candidates(NamedTuple):
    """Their ``place`` in samples of the band, and the ``logit`` of each being a beat."""

    place: Floats
    logit: Floats

    @property
    def chance(self) -> Floats:
        return expit(self.logit)

    def where(self, which: slice | NDArray[np.bool_] | Indices) -> "Candidates":
        return Candidates(self.place[which], self.logit[which])

    def between(self, start: float, stop: float) -> "Candidates":
        low, high = self.place.searchsorted((start, stop))
        return self.where(slice(low, high))

    def moved(self, by: float) -> "Candidates":
        return Candidates(self.place + by, self.logit)

    def followed_by(self, later: "Candidates") -> "Candidates":
        return Candidates(*map(np.concatenate, zip(self, later, strict=True)))


class FirstPass(NamedTuple):
    """What the second pass starts from. The leads are in order, from the best to the worst."""

    candidates: Candidates
    beat: Band
    """The leads' fused logit in each frame."""
    states: FusedStates
    band: Band
    quality: Band
    """Of each lead in each frame."""


def first_pass(logits: Logits, t_ref: float) -> FirstPass:
    """The peaks of the fused logits, each at the largest deflection near it in its timing lead."""
    if len(logits.band) > 1:
        logits, qualities = _best_first(logits)
    else:
        qualities = np.where(logits.present, np.float32(1), _STUMP)
    band, beat = logits.band, logits.beat

    fused = beat[0] if len(beat) == 1 else _fused(beat, lead_weights(qualities))
    place, logit = peaks(fused, _HOPELESS, t_ref * RATE)
    if len(band) == 1:
        move_to_deflection(band[0], _REACH, place)
    else:
        lead = timing_lead(timing_quality(beat, qualities, place))
        for number in np.unique(lead):
            moved = place[lead == number]
            move_to_deflection(band[number], _REACH, moved)
            place[lead == number] = moved

    states = fused_states(logits.unreadable, logits.no_ecg, logits.tachyarrhythmia)
    candidates = Candidates(place, logit.astype(np.float64)).where(place >= 0)
    return FirstPass(candidates, fused, states, band, qualities)


def _best_first(logits: Logits) -> tuple[Logits, Band]:
    """The leads that show anything, from the best to the worst, and their quality in each frame."""
    qualities = quality(logits.unreadable, logits.no_ecg)
    is_quiet = _is_quiet(logits, qualities)
    qualities[is_quiet] = qualities[is_quiet].clip(min=_QUIET)
    n_showing = np.count_nonzero(qualities.any(axis=1))
    order = ranking(qualities)[: max(n_showing, 1)]
    reordered = [rows[order] for rows in logits.arrays]
    logits = Logits._make([*reordered, []])
    qualities = np.repeat(qualities[order], FRAMES_A_BLOCK, axis=1)
    qualities[~logits.present] *= _STUMP
    return logits, qualities


def _is_quiet(logits: Logits, qualities: Band) -> NDArray[np.bool_]:
    """Whether each block of a lead is far lower than the clear beats within 15 s of it.

    The networks see only its noise there, but it is a witness to a pause.
    """
    from scipy.ndimage import maximum_filter1d

    clear_beats = maximum_filter1d(logits.height * (qualities > _CLEAR), 47)
    return (maximum_filter1d(logits.peak, 3) < 0.15 * clear_beats) & (qualities > 0)


def timing_quality(beat: Band, qualities: Band, place: Floats) -> Band:
    """Each lead's quality at some places, but less if the lead hardly shows a beat there."""
    frame = (place / FRAME).astype(np.intp)
    return qualities[:, frame] * shows_beat(beat, place)


def at_places(values: NDArray[Any], place: Floats, length: int = BLOCK) -> NDArray[Any]:
    """Of values that each stand for ``length`` samples of the band."""
    index = (place / length).astype(np.intp)
    return values.take(index, mode="clip")


def at_an_edge(position: Floats, gaps: Spans, n_samples: int, rate: float) -> NDArray[np.bool_]:
    """Which marks are at a gap or an end, or in too little signal between two of those."""
    before, after = (-np.inf, 0), (n_samples - 1, np.inf)
    no_signal = np.array([before, after])
    if len(gaps) or n_samples - 1 <= SHORTEST * rate:
        with_gaps = np.vstack([no_signal, unbridged(gaps, rate)])
        no_signal = closed(with_gaps, SHORTEST * rate)
    return touches(no_signal, position - EDGE * rate, position + EDGE * rate)


def pooled_odds(logits: Band) -> Band:
    """The odds of a beat in each frame or in one beside it, along the last axis."""
    return _with_neighbours(np.exp(logits.clip(NO_BEAT, -NO_BEAT)))


def non_maximum_suppression(
    place: Floats, chance: Floats, apart: float, gathered: float = 0
) -> tuple[Indices, Floats]:
    """The likeliest of the sorted places that lie ``apart``.

    Each gets the summed chance of those within the distance ``gathered``.
    """
    total = np.empty(len(place))
    suppress(place, chance, _NEGLIGIBLE, gathered, apart, total)
    kept = total.nonzero()[0]
    return kept, total[kept]


def _fused(beat: Band, weights: Band) -> Band:
    """The weighted mean of the leads' opinions, so a copy of a lead adds nothing.

    Leads may put one beat in neighbouring frames, so whether and where are fused apart.
    """
    odds = np.exp(beat.clip(NO_BEAT, -NO_BEAT))
    pooled = _with_neighbours(odds)
    shares = weights / (weights.sum(axis=0) + np.float32(1e-30))
    opinions = np.log(pooled).clip(*_OPINION)
    whether = (shares * opinions).sum(axis=0)
    chances = odds / (1 + pooled)
    where = (shares * chances).sum(axis=0) + np.float32(1e-20)
    fused = whether + np.log(where / _with_neighbours(where))
    return np.where(weights.any(axis=0), fused, np.float32(NO_BEAT))


def _with_neighbours(values: Band) -> Band:
    total = values.copy()
    total[..., 1:] += values[..., :-1]
    total[..., :-1] += values[..., 1:]
    return total
