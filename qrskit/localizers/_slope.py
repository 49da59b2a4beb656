"""Localization by the intersection of tangents."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit._base.parameters import parameter
from qrskit._base.refiner import Refiner
from qrskit._core.beats import Beats
from qrskit._core.checks import FLAG, OneOf, seconds
from qrskit._core.moving import MEETING, apart
from qrskit._core.source import Source
from qrskit._kernels.windows.slope import TangentFinder, as_published
from qrskit._kernels.windows.snippets import Sampler
from qrskit._leads.interference import without_interference
from qrskit._morphology.sampling import SAMPLES, Floats, smoothing_table

SIGNS = {"auto": 0, "positive": 1, "negative": -1}

_ROWS = 7
_OPENING_BEATS, _OPENING_SECONDS = 8, 10.0
_GRID, _CUTOFF = 240.0, 50.0  # Hz: the least rate of the points, and the band that they keep


class Row:
    """The rows of a table of tangents, which has a column for each beat. Slopes are per second."""

    POSITION, AMPLITUDE, UPSLOPE, DOWNSLOPE, POLARITY, PEAK, BASELINE = range(_ROWS)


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

    - Each beat is aligned, by its slopes, with one of eight running templates, which says where
      its main peak and flanks are. The choice is causal, except that the first 8 beats (or those
      of the first 10 s) are seen together. A stream holds those back, and no later beat.
    - The tangents may meet up to a twentieth of ``qrs_width`` from the aligned template's, and
      less in noise. A beat in noise that resembles no template keeps its mark, moved as most are.
    - Strong mains hum and pacing spikes are taken out first, except in a stream.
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
    polarity: str = parameter(default="auto", legal=OneOf(*SIGNS))
    interpolate: bool = parameter(default=True, legal=FLAG)

    _times_beats = _streams = True

    def _refine(self, source: Source, beats: Beats) -> Beats:
        table = self._table(source, beats.position)
        return _localized(beats, table, apart(table[Row.POSITION], source.rate))

    def _table(self, source: Source, marks: Floats) -> Floats:
        """The table of tangents for all the sorted marks of a signal."""
        tangents, table = _Tangents(self, source.fs, source.rate), np.empty((_ROWS, len(marks)))
        if self.interpolate:
            source = without_interference(source)
        if tangents.finder:
            opening = marks[: _count_opening(marks, source.rate)]
            for window, start, served in source.windows(opening, tangents.margin):
                tangents.finder.locate(window, start, opening[served], source.fs, table[:, served])
            tangents.finder.recentre_all()
        for window, start, served in source.windows(marks, tangents.margin):
            tangents.locate(window, start, marks[served], table[:, served])
        return table

    def _peaks(self, source: Source, marks: Floats) -> Floats:
        """Where each of the sorted marks would move to, for a stage that must not move them."""
        return self._table(source, marks)[Row.POSITION]

    def _tracker(self, fs: float, time_scale: float) -> SlopeTracker:
        self._check_parameters()
        return SlopeTracker(_Tangents(self, fs, fs * time_scale), fs * time_scale)

    def _apexes(self, source: Source, marks: Floats) -> Apexes:
        """The tangents at each of the sorted marks, for drawing."""
        table = self._table(source, marks)
        sign = table[Row.POLARITY]
        height = table[Row.BASELINE] + sign * table[Row.AMPLITUDE]
        slopes = sign * table[[Row.UPSLOPE, Row.DOWNSLOPE]]
        return Apexes(table[Row.POSITION], height, *slopes)


class _Tangents:
    """The kernels for a localizer's settings, which read ``margin`` samples around each mark."""

    def __init__(self, stage: SlopeLocalizer, fs: float, rate: float) -> None:
        self.fs, self.sign, self.margin = fs, SIGNS[stage.polarity], 0
        self.finder: TangentFinder | None = None
        self.published: tuple[Sampler, int, int] | None = None
        if stage.interpolate or not self.sign:
            up, down = math.ceil(_GRID / rate), max(int(rate / _GRID), 1)
            grid = rate * up / down  # points a second
            width = max(round(stage.qrs_width * grid), 1)
            step = max(round(stage.step * grid), 1)
            reach = max(round(0.85 * stage.qrs_width * grid), 1)
            # Either half of a template holds a flank and its last secant, in whole vectors.
            flank = width + max(step, width // 4)
            half = 8 * (flank // 8 + 1)
            # To align a beat, 120 points a second are enough, or 8 in a complex.
            stride = max(min(int(grid / 120), width // 8), 1)
            table = smoothing_table(up, rate / down, _CUTOFF)
            sampler = Sampler(table, up, down, half + reach, 2 * (half + reach))
            self.finder = TangentFinder(sampler, width, step, reach, 2 * half, stride, self.sign)
            self.margin += sampler.margin
        if not stage.interpolate:
            width, step = max(round(stage.qrs_width * rate), 1), max(round(stage.step * rate), 1)
            sampler = Sampler(SAMPLES, 1, 1, 2 * width, 4 * width + step + 1)
            self.published = sampler, width, step
            self.margin += sampler.margin

    def locate(self, window: NDArray[Any], start: int, marks: Floats, table: Floats) -> None:
        if self.finder:
            self.finder.locate(window, start, marks, self.fs, table)
        else:
            table[Row.PEAK], table[Row.POLARITY] = marks, self.sign
        if self.published:
            as_published(*self.published, window, start, self.fs, table)


class SlopeTracker:
    """`SlopeLocalizer` on a stream. It holds the opening beats back until it has seen them all."""

    def __init__(self, tangents: _Tangents, rate: float) -> None:
        self.margin, self._tangents, self._rate = tangents.margin, tangents, rate
        self.is_opening = tangents.finder is not None
        self._pieces: list[tuple[NDArray[Any], int, Floats]] = []  # of (samples, start, marks)
        # The beats of the pieces; with none, only a pattern of columns.
        self._held = Beats([], tangents.fs)
        self._last = -np.inf

    def push(self, window: NDArray[Any], start: int, beats: Beats) -> Beats:
        self._held = Beats.concatenate([self._held, beats]) if self._pieces else beats
        if not (self.is_opening or self._pieces):
            table = np.empty((_ROWS, len(beats.position)))
            if len(beats.position):
                self._tangents.locate(window, start, beats.position, table)
            return self._release(beats, table)
        if len(beats):
            low = max(int(beats[0]) - self.margin - start, 0)
            high = int(beats[-1]) + self.margin + 2 - start
            self._pieces.append((window[low:high].copy(), start + low, beats.position))
        marks = self._held.position
        if self.is_opening and _count_opening(marks, self._rate) == len(marks) < _OPENING_BEATS:
            return _localized(beats[:0], np.empty((_ROWS, 0)), None)
        return self.flush()

    def open_with(self, window: NDArray[Any], start: int, marks: Floats) -> None:
        """Learn the templates from these marks, so that no beat need be held back."""
        if finder := self._tangents.finder:
            finder.locate(window, start, marks, self._tangents.fs, np.empty((_ROWS, len(marks))))
            finder.recentre_all()
        self.is_opening = False

    def flush(self) -> Beats:
        beats, finder = self._held if self._pieces else self._held[:0], self._tangents.finder
        table, done = np.empty((_ROWS, len(beats))), 0
        if self.is_opening and finder and len(beats):
            last = beats[_count_opening(beats.position, self._rate) - 1]
            for window, start, marks in self._pieces:
                finder.locate(window, start, marks[marks <= last], beats.fs, table)
            finder.recentre_all()
            self.is_opening = False
        for window, start, marks in self._pieces:
            self._tangents.locate(window, start, marks, table[:, done : done + len(marks)])
            done += len(marks)
        self._pieces = []
        return self._release(beats, table)

    def _release(self, beats: Beats, table: Floats) -> Beats:
        position, last = table[Row.POSITION], self._last
        self._last = max([last, *position.tolist()])
        if len(position) == 1 and self._last > last + MEETING * self._rate:  # the usual case
            return _localized(beats, table, None)
        return _localized(beats, table, apart(position, self._rate, last))

    def state(self) -> dict[str, Any]:
        """What `restore` needs to go on from here: numbers, arrays and `Beats`."""
        finder = self._tangents.finder
        templates = finder.state() if finder and not self.is_opening else None
        held, last = self._held if self._pieces else self._held[:0], float(self._last)
        return {"templates": templates, "opening": list(self._pieces), "held": held, "last": last}

    def restore(self, state: dict[str, Any]) -> None:
        """Give a new tracker the `state` of one with the same settings."""
        try:
            if self._tangents.finder and state["templates"] is not None:
                self._tangents.finder.restore(state["templates"])
                self.is_opening = False
            self._held, self._last = state["held"], float(state["last"])
            for samples, start, marks in state["opening"]:
                self._pieces.append((np.array(samples, float), int(start), np.array(marks, float)))
                if not start <= np.min(marks) <= np.max(marks) < start + len(samples):
                    raise ValueError("the opening beats must lie within their samples")
            if [mark for *_, marks in self._pieces for mark in marks] != list(self._held):
                raise ValueError("the held beats must be the opening ones")
        except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
            raise ValueError(f"The stream's localizer has a damaged state: {error!r}.") from error


def _count_opening(marks: Floats, rate: float) -> int:
    """How many beats the templates learn from before any beat is placed."""
    first = marks[:_OPENING_BEATS]
    return int(np.count_nonzero(first < first[:1] + _OPENING_SECONDS * rate))


def _localized(beats: Beats, table: Floats, keep: NDArray[np.bool_] | None) -> Beats:
    return beats._with(
        table[Row.POSITION],
        keep,
        amplitude=table[Row.AMPLITUDE],
        upslope=table[Row.UPSLOPE],
        downslope=table[Row.DOWNSLOPE],
        polarity=table[Row.POLARITY].astype(np.int8),
    )
