"""Plots of samples against time: the ECG, and what a detector makes of it."""

import math
import reprlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike, NDArray

from qrskit._analysis.inputs import beats_within
from qrskit._analysis.unusable import split_gaps
from qrskit._base.refiner import Source
from qrskit._core.beats import Beats, as_beats
from qrskit._core.checks import Number
from qrskit._core.recording import Recording
from qrskit._core.spans import Spans
from qrskit.detectors import AfonsoDetector, SaadiDetector
from qrskit.metrics import compare
from qrskit.plot import _axes
from qrskit.plot._axes import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED
from qrskit.plot._trace import Trace, envelope, finite

_DOT = 5.2
_MOST_STEPS = 50_000
_MODE_STYLES = ((BLUE, "o"), (RED, "D"), (GREEN, "s"))
_MODE_NAMES = {1: ": threshold", 2: ": search back", 3: ": low threshold"}


def ecg(
    recording: Recording,
    beats: Beats | ArrayLike | None = None,
    *,
    reference: Beats | ArrayLike | None = None,
    start: float = 0.0,
    stop: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the ECG with its beats, and against a reference, the missed and the false ones.

    Parameters
    ----------
    recording : Recording
        Of any length. A long one is drawn as its envelope, which is redone on zooming in.
    beats : Beats or array-like, optional
        By default the recording's own, if it has any.
    reference : Beats or array-like, optional
        True beats, which `qrskit.metrics.compare` pairs with ``beats`` within 150 ms times the
        recording's ``time_scale``.
    start, stop : float
        The stretch to show, in seconds. By default, all.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Its x data are in seconds.
    """
    source = _axes.source_of(recording)
    view = _view(source, start, stop)
    beats = recording.beats if beats is None else beats
    if beats is None and reference is not None:
        raise ValueError(
            "reference needs beats to be compared with, and the recording has none. Pass "
            "beats=qrskit.detect(recording), or pass the reference as beats to see it alone."
        )
    beats = beats_within(source, [] if beats is None else beats)
    spans = split_gaps(source, recording.gaps)
    errors = None
    if reference is not None:
        reference = as_beats("reference", reference, source.fs)
        result = compare(reference, beats, window=0.15 * source.time_scale)
        errors = result.missed.position, result.false.position
        spans["not scored"] = reference.excluded
    ax = _axes.prepare(ax)
    draw_ecg(ax, source, beats, spans, view, errors)
    _axes.legend(ax)
    return ax


def draw_ecg(
    ax: Axes,
    source: Source,
    beats: Beats,
    spans: Mapping[str, Spans],
    view: tuple[float, float],
    errors: tuple[NDArray[np.float64], NDArray[np.float64]] | None = None,
) -> None:
    """Draw the seconds ``view``, reading no more. ``errors`` are the missed and false positions."""
    stretch = _Stretch(ax, source, view, spans)
    missed, false = errors or (np.empty(0), np.empty(0))
    _axes.dots(ax, *stretch.points(np.setdiff1d(beats.position, false)), "Beat", BLUE, size=_DOT)
    bold = {"markeredgewidth": 1.6, "zorder": 3}
    _axes.mark(ax, *stretch.points(beats.rejected), "Rejected", "x", PURPLE, markersize=6, **bold)
    ring = {"markersize": 9, "fillstyle": "none", **bold}
    _axes.mark(ax, *stretch.points(missed), "Missed", "o", ORANGE, **ring)
    _axes.mark(ax, *stretch.points(false), "False", "x", RED, markersize=7, **bold)
    ax.set_ylabel(_axes.ECG_LABEL)


def feature(
    recording: Recording,
    detector: Any = None,
    *,
    start: float = 0.0,
    stop: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the feature that a detector decides on, its thresholds, and each beat's mode.

    Parameters
    ----------
    recording : Recording
        The detector runs on all of it, so that its state at ``start`` is the true one.
    detector : detector or Pipeline, optional
        By default ``SaadiDetector()``. Of a pipeline, the stages up to its detector are run.
    start, stop : float
        The stretch to show, in seconds. By default, all.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Its x data are in seconds.

    Notes
    -----
    Of a detector with several features, the first is shown.
    """
    view = _view(_axes.source_of(recording), start, stop)
    recording, detector = _up_to_detector(recording, detector)
    values, thresholds, beats = detector._explain(recording)
    spans = split_gaps(Source.of(recording), beats.gaps)
    ax = _axes.prepare(ax)
    stretch = _Stretch(ax, Source.of(recording.replace(signal=values)), view, spans)
    _draw_thresholds(ax, thresholds[:, 0] / recording.fs, thresholds[:, 1:].T, view)
    if "mode" in beats.columns:
        names = {} if isinstance(detector, AfonsoDetector) else _MODE_NAMES
        for mode in np.unique(beats.mode).tolist():
            points = stretch.points(beats.position[beats.mode == mode])
            label = f"Mode {mode}{names.get(mode, '')}"
            _axes.dots(ax, *points, label, *_MODE_STYLES[(mode - 1) % 3], size=_DOT)
    else:
        _axes.dots(ax, *stretch.points(beats.position), "Beat", BLUE, size=_DOT)
    ax.set_ylabel("Feature (arbitrary units)")
    _axes.legend(ax)
    return ax


def _draw_thresholds(
    ax: Axes, time: NDArray[np.float64], levels: NDArray[np.float64], view: tuple[float, float]
) -> None:
    """Each level holds from its time until the next."""
    first = max(int(np.searchsorted(time, view[0], side="right")) - 1, 0)
    shown = slice(first, max(int(np.searchsorted(time, view[1])), first))
    names = "High threshold" if np.isfinite(levels[1]).any() else "Threshold", "Low threshold"
    for level, name, color in zip(levels[:, shown], names, (ORANGE, GREY), strict=True):
        if not np.isfinite(level).any():
            continue
        starts = time[shown].clip(*view)
        if len(level) > _MOST_STEPS:
            index, level = envelope(level)
            starts = starts[index.astype(np.intp)]
        steps = np.append(starts, view[1])
        held = np.append(level, level[-1])
        ax.step(steps, held, where="post", color=color, linewidth=1.3, label=name)


def _up_to_detector(recording: Recording, detector: Any) -> tuple[Recording, Any]:
    """The first stage that can explain itself, and the recording as it reaches that stage."""
    detector = SaadiDetector() if detector is None else detector
    stages = [stage for _, stage in getattr(detector, "steps", [("", detector)])]
    for index, stage in enumerate(stages):
        if hasattr(stage, "_explain") and not isinstance(stage, type):
            for earlier in stages[:index]:
                if earlier not in (None, "passthrough"):
                    (recording,) = earlier.transform([recording])
            return recording, stage
    raise TypeError(
        "detector must be a detector, such as SaadiDetector(), or a Pipeline that holds one, "
        f"got {reprlib.repr(detector)}."
    )


def _view(source: Source, start: float, stop: float | None) -> tuple[float, float]:
    duration = source.n_samples / source.fs
    Number(0, unit="seconds").check("start", start)
    Number(start, unit="seconds", above=True, optional=True).check("stop", stop)
    if start and start >= duration:
        raise ValueError(
            f"start={start:g} is past the recording's end at {duration:g} s; give it in seconds."
        )
    return start, duration if stop is None else min(stop, duration)


class _Stretch:
    """A stretch of samples, drawn, on which positions can be marked."""

    def __init__(
        self, ax: Axes, source: Source, view: tuple[float, float], spans: Mapping[str, Spans]
    ) -> None:
        self._fs = source.fs
        self._first = int(view[0] * source.fs)
        last = min(math.ceil(view[1] * source.fs) + 1, source.n_samples)
        self._values = source.read(self._first, last)
        width = 0.9 if len(self._values) <= 60 * source.rate else 0.6
        ax.add_line(Trace(self._values, self._first, source.fs, color=INK, linewidth=width))
        ax.margins(y=0.08)
        self._level = np.mean(ax.get_ylim())
        _axes.shade(ax, spans, source.fs, *view)
        _axes.time_axis(ax, *view, source.n_samples / source.fs)

    def points(self, position: NDArray[np.float64]) -> tuple[NDArray[Any], NDArray[Any]]:
        """The time and the height of each position that lies within the stretch."""
        offset = position - self._first
        offset = offset[(offset >= 0) & (offset < len(self._values))]
        below = offset.astype(np.intp)
        left = finite(self._values[below])
        right = finite(self._values[np.minimum(below + 1, len(self._values) - 1)])
        height = left + (offset - below) * np.nan_to_num(right - left)
        # A beat on missing samples is still shown, level with the others.
        known = np.isfinite(height)
        height[~known] = np.median(height[known]) if known.any() else self._level
        return (offset + self._first) / self._fs, height
