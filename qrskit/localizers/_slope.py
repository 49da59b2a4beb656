"""Localization by the intersection of tangents."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit._base.parameters import parameter
from qrskit._base.refiner import Refiner, Source
from qrskit._core.beats import Beats
from qrskit._core.checks import FLAG, seconds
from qrskit.localizers._moving import apart, rebuilt
from qrskit.localizers._sampling import Floats
from qrskit.localizers._tangents import POLARITIES, Row, Tangents


class Apexes(NamedTuple):
    """Where each beat's tangents meet, and their slopes a second, in the signal as it is."""

    position: Floats
    height: Floats
    first_slope: Floats
    second_slope: Floats


class SlopeLocalizer(Refiner):
    """Time each beat where the tangents to the two flanks of its main peak meet.

    It adds four columns. ``polarity`` is 1 where the main peak points up and -1 where it points
    down. The others describe the beat turned upright, so an inverted lead gives the same values:
    ``amplitude`` is the height of the tangents' meeting point, in the signal's unit, and
    ``upslope`` and ``downslope`` are their slopes, in that unit a second.

    Parameters
    ----------
    step : float
        The length of the secants that stand for the tangents, in seconds.
    qrs_width : float
        The expected length of a complex, in seconds. A mark may be 0.85 of it from its main
        peak, or half of it as published.
    polarity : {"auto", "positive", "negative"}
        Which way the main peak points. ``"auto"`` chooses for each shape of beat.
    interpolate : bool
        Whether to work between the samples. ``polarity="positive", interpolate=False`` is the
        paper to the letter, which measures ``amplitude`` from zero and so wants a
        `BaselineFilter` before it.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    Departures from the paper, in every mode:

    - Tangents that do not rise and then fall, or that meet far from the peak, give way to the peak.
    - Where a higher sample lies under the two tangents, they are found again around that one,
      if it is within ``qrs_width`` of the mark. Otherwise they give way to the peak.
    - Of beats that land within 10 ms of each other, the first remains.
    - Missing samples are bridged by a straight line.

    And by default:

    - Each beat is matched to the running mean of one of eight remembered shapes, which says where
      its main peak and flanks are. The choice is causal, except that the first 8 beats (or those
      of the first 10 s) are seen together. A stream holds those back, and no later beat.
    - The signal around each beat is interpolated to at least 240 Hz and limited to 50 Hz.
    - A tangent is a weighted mean of the flank's steeper secants, not the steepest alone.
    - ``amplitude`` is measured from the level one ``qrs_width`` before the peak.

    References
    ----------
    Fonseca, Aarts, Foussier and Long, "A novel low-complexity post-processing algorithm for
    precise QRS localization", SpringerPlus 3:376, 2014.

    Examples
    --------
    >>> from qrskit.datasets import simulate
    >>> from qrskit.metrics import jitter
    >>> recording, truth = simulate(60, fs=128, ectopic=0)
    >>> [beats] = SlopeLocalizer().predict([recording.replace(beats=truth.sample)])
    >>> jitter(truth, truth.sample) > 0.002, jitter(truth, beats) < 0.0003
    (True, True)
    """

    step: float = parameter(default=0.02, legal=seconds(0.0005, 0.1))
    qrs_width: float = parameter(default=0.08, legal=seconds(0.01, 0.3))
    polarity: str = parameter(default="auto", legal=POLARITIES)
    interpolate: bool = parameter(default=True, legal=FLAG)

    def _tangents(self, rate: float) -> Tangents:
        return Tangents(rate, self.step, self.qrs_width, self.polarity, self.interpolate)

    def _refine(self, source: Source, beats: Beats) -> Beats:
        table = self._tangents(source.rate).table(source, beats.position)
        return _localized(beats, table, apart(table[Row.POSITION], source.rate))

    def _tracker(self, fs: float, time_scale: float) -> SlopeTracker:
        self._check_parameters()
        return SlopeTracker(self._tangents(fs * time_scale), fs, fs * time_scale)

    def _apexes(self, source: Source, marks: Floats) -> Apexes:
        """The tangents at each of the sorted marks, for drawing."""
        table = self._tangents(source.rate).table(source, marks)
        sign = table[Row.POLARITY]
        height = table[Row.BASELINE] + sign * table[Row.AMPLITUDE]
        slopes = sign * source.fs * table[[Row.UPSLOPE, Row.DOWNSLOPE]]
        return Apexes(table[Row.POSITION], height, *slopes)


class SlopeTracker:
    """`SlopeLocalizer` on a stream."""

    def __init__(self, tangents: Tangents, fs: float, rate: float) -> None:
        self.margin = tangents.margin
        self._tangents = tangents
        self._rate = rate
        self._held = Beats([], fs)
        self._last = -np.inf

    def push(self, window: NDArray[Any], start: int, beats: Beats) -> Beats:
        table = self._tangents.push(window, start, beats.position)
        if len(self._held):
            beats = Beats.concatenate([self._held, beats])
        self._held = beats
        return self._release(table)

    def flush(self) -> Beats:
        return self._release(self._tangents.flush())

    def state(self) -> dict[str, Any]:
        """What `restore` needs to go on from here: numbers, arrays and `Beats`."""
        return {**self._tangents.state(), "held": self._held, "last": float(self._last)}

    def restore(self, state: dict[str, Any]) -> None:
        """Give a new tracker the `state` of one with the same settings."""
        try:
            self._tangents.restore(state)
            self._held, self._last = state["held"], float(state["last"])
            if len(self._held.position) != sum(len(marks) for *_, marks in state["opening"]):
                raise ValueError("the held beats must be the opening ones")
        except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
            raise ValueError(f"The stream's localizer has a damaged state: {error!r}.") from error

    def _release(self, table: Floats) -> Beats:
        # The table is for all the held beats, or for none.
        held, position = self._held, table[Row.POSITION]
        none = rebuilt(held, held.position, np.zeros(len(held), bool))
        if not len(position):
            return _localized(none, table, np.zeros(0, bool))
        keep = apart(position, self._rate, self._last)
        self._held, self._last = none, max(self._last, position.max())
        return _localized(held, table, keep)


def _localized(beats: Beats, table: Floats, keep: NDArray[np.bool_]) -> Beats:
    return rebuilt(
        beats,
        table[Row.POSITION].copy(),
        keep,
        amplitude=table[Row.AMPLITUDE].copy(),
        upslope=table[Row.UPSLOPE] * beats.fs,
        downslope=table[Row.DOWNSLOPE] * beats.fs,
        polarity=table[Row.POLARITY].astype(np.int8),
    )
