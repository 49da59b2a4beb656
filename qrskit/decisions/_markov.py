"""The hidden Markov model."""

from dataclasses import KW_ONLY
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from qrskit._base.parameters import learned, parameter
from qrskit._core.beats import Beats
from qrskit._core.checks import FRACTION, POSITIVE, Finite, seconds
from qrskit._core.recording import Recording
from qrskit._core.spans import touches
from qrskit._engine.run import decimation
from qrskit._kernels.decisions.viterbi import decode
from qrskit.decisions._base import DecisionRule
from qrskit.decisions._windows import maxima, starts

_FRAME = 0.02  # seconds
_N_STATES = 40
# In frames: what a peak tops on either side, and a window that holds a beat.
_NEAR = 5
_WINDOW = 100
# Symbol 0 is no peak. Symbol k is a peak whose relative height is from k - 1 to k steps.
_N_SYMBOLS = 22
_STEP = 0.0625
# Each state's counts start at this many frames of the default model, so that none is empty.
_PRIOR = 20.0

_Table = NDArray[np.float64]


class HiddenMarkov(DecisionRule):
    """A hidden Markov model of the time since the last beat, decoded by Viterbi.

    The feature is cut into frames of 20 ms. A frame's symbol says whether it is the highest within
    0.1 s, and if so how high, relative to the beats of the 10 s around it. Its state is the number
    of frames since the last beat, up to 39. So a peak is judged by where it falls in the cycle,
    and against the peaks both before and after it.

    It works unfitted. ``fit(X, y)`` counts both tables from labelled beats, for one enhancer.

    Parameters
    ----------
    t_ref : float
        The refractory period in seconds, rounded to frames.
    odds : float
        What the odds of every beat are multiplied by. More finds more beats, true and false.
    shrinkage : float
        The weight that the default tables keep in a fit. Counts alone leave no room for rhythms
        that the examples lack, such as pauses.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.

    Attributes
    ----------
    emission_ : ndarray of shape (40, 22)
        The probability of each symbol in each state.
    hazard_ : ndarray of shape (40,)
        The probability, in each state, that the next frame is a beat.

    Notes
    -----
    The model and its default tables are ours, and were tuned on the MIT-BIH Arrhythmia Database.
    """

    _: KW_ONLY
    t_ref: float = parameter(default=0.2, legal=seconds(0.02, 0.75))
    odds: float = parameter(default=1.0, legal=POSITIVE)
    shrinkage: float = parameter(default=0.5, legal=FRACTION)
    emission_: _Table = learned(legal=Finite((_N_STATES * _N_SYMBOLS,)))
    hazard_: _Table = learned(legal=Finite((_N_STATES,)))

    def decide(self, feature: NDArray[np.float32], rate: float) -> NDArray[np.intp]:
        """The indices of the beats in a finite ``feature`` with ``rate`` values a second."""
        emission, hazard = (self.emission_, self.hazard_) if hasattr(self, "hazard_") else _model()
        hazard = np.where(np.arange(1, _N_STATES + 1) < round(self.t_ref / _FRAME), 0, hazard)
        width = max(_FRAME * rate, 1)
        symbols = _symbols(maxima(feature, width))
        path = np.empty_like(symbols)
        with np.errstate(divide="ignore"):
            restart = np.log(hazard) + np.log(self.odds)
            decode(symbols, np.log(emission.T).copy(), restart, np.log1p(-hazard), path)
        edges = np.append(starts(len(feature), width), len(feature))
        beats = np.flatnonzero(path == 0)[:, None]
        within = np.minimum(edges[beats] + np.arange(int(2 * width) + 1), edges[beats + 1] - 1)
        return edges[beats[:, 0]] + feature[within].argmax(axis=1)

    def _learn(self, X: Any, y: Any) -> None:
        emission, hazard = _model()
        if y is not None:
            emitted, ended = _PRIOR * emission, _PRIOR * hazard
            n_labels = 0
            for recording, reference in self._labelled(X, y):
                states, symbols, known = self._frames(recording, reference)
                np.add.at(emitted, (states[known], symbols[known]), 1)
                np.add.at(ended, states[:-1][known[:-1] & (states[1:] == 0)], 1)
                n_labels += int(np.count_nonzero(states[known] == 0))
            if not n_labels:
                raise ValueError(
                    "y has no beat within 0.1 s of a peak of the feature, so there is nothing to "
                    "learn from. Give the beats as sample indices, or fit with y=None."
                )
            visits = emitted.sum(axis=1)
            emission += (1 - self.shrinkage) * (emitted / visits[:, None] - emission)
            hazard += (1 - self.shrinkage) * (ended / visits - hazard)
        self.emission_, self.hazard_ = emission, hazard

    def _frames(
        self, recording: Recording, reference: Beats
    ) -> tuple[NDArray[np.intp], NDArray[np.uint8], NDArray[np.bool_]]:
        """Each frame's true state, its symbol, and whether the labels can be trusted there."""
        rate = recording.fs * recording.time_scale
        factor, width = decimation(rate), _FRAME * rate
        feature = self._feature(recording)[factor // 2 :: factor].astype(np.float32)
        feature = np.append(np.nan_to_num(feature, posinf=0, neginf=0), np.float32(0))
        symbols = _symbols(maxima(feature, max(width / factor, 1)))
        frames = np.arange(len(symbols))

        # A beat's frame is the highest peak near its label. One with no peak cannot be found.
        labels = (reference.position / width).astype(np.intp)
        labels = labels[(labels >= 0) & (labels < len(symbols))]
        near = sliding_window_view(np.pad(symbols, _NEAR), 2 * _NEAR + 1)[labels]
        beats = np.unique((labels + near.argmax(axis=1) - _NEAR)[near.any(axis=1)])
        if not len(beats):
            return frames, symbols, np.zeros(len(frames), dtype=bool)
        previous = beats[np.searchsorted(beats, frames, side="right") - 1]
        known = (frames >= beats[0]) & (frames <= beats[-1])
        for spans in (recording.gaps, reference.excluded):
            known &= ~touches(spans, previous * width, (frames + 1) * width)
        return np.clip(frames - previous, 0, _N_STATES - 1), symbols, known


def _symbols(frames: NDArray[np.float32]) -> NDArray[np.uint8]:
    """What the model observes of the frames' maxima."""
    n = len(frames)
    peak = frames > 0
    for lag in range(1, _NEAR + 1):
        peak[lag:] &= frames[lag:] > frames[:-lag]
        peak[:-lag] &= frames[:-lag] >= frames[lag:]
    peaks = np.flatnonzero(peak)

    first = starts(n, _WINDOW)
    means = np.add.reduceat(frames, first, dtype=np.float64) / np.diff(first, append=n)
    window = np.minimum(peaks // _WINDOW, len(first) - 1)
    floor = _typical(means)[window]
    span = _typical(maxima(frames, _WINDOW))[window] - floor
    height = np.divide(frames[peaks] - floor, span, out=np.ones(len(peaks)), where=span > 0)
    symbols = np.zeros(n, dtype=np.uint8)
    symbols[peaks] = 1 + np.clip(height / _STEP, 0, _N_SYMBOLS - 2)
    return symbols


def _typical(values: NDArray[np.floating]) -> NDArray[np.floating]:
    """The median of the five values around each, or of the five nearest at either end."""
    size = min(len(values), 5)
    medians = np.sort(sliding_window_view(values, size))[:, (size - 1) // 2]
    return medians[np.clip(np.arange(len(values)) - 2, 0, len(medians) - 1)]


def _model() -> tuple[_Table, _Table]:
    """The default emission and hazard tables."""
    time = np.arange(_N_STATES) * _FRAME
    height = (np.arange(_N_SYMBOLS - 1) + 0.5) * _STEP
    # Other peaks are mostly low, though less so where the T wave falls. A beat is near the
    # typical height, or else ectopic and of almost any.
    peaks = np.exp(-height / np.where(time < 0.4, 0.06, 0.05)[:, None]) + 0.004
    peaks[0] = np.exp(-8 * (height - 1) ** 2) + 0.3 * np.minimum(height / 0.4, 1) ** 2
    share = np.where(time > 0, 0.05, 1)[:, None]
    emission = np.hstack([1 - share, share * peaks / peaks.sum(axis=1, keepdims=True)])
    return emission, 0.1 / (1 + np.exp((0.6 - time) / 0.175))
