"""The ECG against time, with its beats."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike, NDArray

from qrskit._analysis.inputs import beats_within
from qrskit._analysis.summary import beat_classes
from qrskit._core.beats import Beats, as_beats
from qrskit._core.checks import Number
from qrskit._core.episodes import episode_spans
from qrskit._core.leads import Leads
from qrskit._core.recording import Recording
from qrskit._core.source import Source
from qrskit._leads.states import leads_of
from qrskit.metrics import compare
from qrskit.metrics._comparison import MATCH_WINDOW
from qrskit.plot import _axes, _inputs
from qrskit.plot._palette import BLACK, BLUE, CLASSES, INK, ORANGE, RED
from qrskit.plot._trace import Trace, finite

DOT = 5.2
_MOST_LETTERED = 80


def ecg(
    recording: Recording | Leads,
    beats: Beats | ArrayLike | None = None,
    *,
    reference: Beats | ArrayLike | None = None,
    start: float = 0.0,
    stop: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the ECG with its beats and episodes, and against a reference, the errors.

    Parameters
    ----------
    recording : Recording or Leads
        Of any length. A long one is drawn as its envelope, which is redone on zooming in. Several
        leads lie one below another, each scaled to its row, with a beat on the lead that timed it.
    beats : Beats or array-like, optional
        By default the recording's own, if it has any. Those whose ``symbol`` is not normal are
        marked by their AAMI class, and counted in the legend. Their episodes are shaded.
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
        Its x data are in seconds, also where a ``start_time`` labels them with the time of day.
    """
    source = _inputs.source_of(recording)
    view = checked_view(source, start, stop)
    beats = recording.beats if beats is None else beats
    if beats is None and reference is not None:
        raise ValueError(
            "reference needs beats to be compared with, and the recording has none. Pass "
            "beats=qrskit.detect(recording), or pass the reference as beats to see it alone."
        )
    beats = beats_within(source, [] if beats is None else beats)
    beats = _inputs.on_clock(beats, source, recording)
    beats = _inputs.with_gaps(beats, source, recording.gaps)
    errors = None
    if reference is not None:
        reference = as_beats("reference", reference, source.fs)
        result = compare(reference, beats, window=MATCH_WINDOW * source.time_scale)
        errors = result.missed.position, result.false.position
    ax = _axes.prepare(ax, (10, max(3, 1.5 + 0.6 * len(source.leads))))
    draw_ecg(ax, source, _inputs.lead_names(recording), beats, view, errors)
    if reference is not None:
        _axes.shade_kind(ax, "excluded", "Not scored", reference.excluded / source.fs, *view)
    _axes.legend(ax)
    return ax


def draw_ecg(
    ax: Axes,
    source: Source,
    names: Sequence[str],
    beats: Beats,
    view: tuple[float, float],
    errors: tuple[NDArray[np.float64], NDArray[np.float64]] | None = None,
) -> None:
    """Draw the seconds ``view``, reading no more. ``errors`` are the missed and false positions."""
    stretch = Stretch(ax, source, view, beats)
    missed, false = errors or (np.empty(0), np.empty(0))
    shown = beats[stretch.holds(beats.position) & ~np.isin(beats.position, false)]
    x, y = stretch.points(shown.position, leads_of(source, shown))
    classes = beat_classes(shown)
    is_plain = classes != "F"  # A dot would show through the cross of a fusion beat.
    _axes.dots(ax, x[is_plain], y[is_plain], "Beat", BLUE, size=DOT)
    _axes.class_dots(ax, x, y, classes, DOT)
    if len(x) <= _MOST_LETTERED:
        look: dict[str, Any] = {"size": "small", "weight": "bold", "in_layout": False}
        for i in np.flatnonzero(classes != "N"):
            look["color"] = CLASSES[classes[i]].color
            ax.annotate(classes[i], (x[i], y[i]), (5, -3), textcoords="offset points", **look)
        if source.others:
            ax.vlines(x, *ax.get_ylim(), color=BLUE, linewidth=0.5, alpha=0.3, zorder=1)
    bold = {"markeredgewidth": 1.6, "zorder": 3}
    _axes.mark(ax, *stretch.points(beats.rejected), "Rejected", "x", BLACK, markersize=6, **bold)
    ring = {"markersize": 9, "fillstyle": "none", **bold}
    _axes.mark(ax, *stretch.points(missed), "Missed", "o", ORANGE, **ring)
    _axes.mark(ax, *stretch.points(false), "False", "x", RED, markersize=7, **bold)
    ax.set_ylabel("Lead" if source.others else _inputs.ECG_LABEL)
    if source.others:
        ax.set_yticks(stretch.baselines, list(map(_inputs.literal, names)))


def checked_view(source: Source, start: float, stop: float | None) -> tuple[float, float]:
    duration = source.n_samples / source.fs
    Number(0, unit="seconds").check("start", start)
    Number(start, unit="seconds", above=True, optional=True).check("stop", stop)
    if start and start >= duration:
        raise ValueError(
            f"start={start:g} is past the recording's end at {duration:g} s; give it in seconds."
        )
    return start, duration if stop is None else min(stop, duration)


class Stretch:
    """A stretch of samples, drawn with the episodes of ``beats``, on which to mark positions.

    One lead keeps its unit. Of several, lead ``i`` is fitted to a row around the height ``-i``.
    """

    def __init__(self, ax: Axes, source: Source, view: tuple[float, float], beats: Beats) -> None:
        self._fs = source.fs
        self._first = int(view[0] * source.fs)
        self._last = min(math.ceil(view[1] * source.fs) + 1, source.n_samples)
        width = 0.9 if self._last - self._first <= 60 * source.rate else 0.6
        self._rows = []
        self.baselines: list[float] = []
        for row, lead in enumerate(source.leads):
            values, gain, offset = lead.read(self._first, self._last), 1.0, 0.0
            trace = Trace(values, self._first, source.fs, color=INK, linewidth=width)
            if source.others:
                heights = np.asarray(trace.get_ydata())
                heights = heights[np.isfinite(heights)]
                low, usual, high = np.percentile(heights if len(heights) else 0, [0, 50, 100])
                gain = 0.88 / (high - low or 1)
                offset = -row - gain * (low + high) / 2
                trace.set_transform(Affine2D().scale(1, gain).translate(0, offset) + ax.transData)
                self.baselines.append(gain * usual + offset)
                ax.set_ylim(-row - 0.6, 0.6)
            ax.add_line(trace)
            self._rows.append((values, gain, offset))
        ax.margins(y=0.08)
        self._level = np.mean(ax.get_ylim())
        _axes.shade(ax, episode_spans(beats), source.fs, *view)
        _axes.time_axis(ax, *view, source.n_samples / source.fs, beats.start_time)

    def holds(self, position: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Whether each position lies within the stretch."""
        return (position >= self._first) & (position < self._last)

    def points(
        self, position: NDArray[np.float64], lead: NDArray[np.integer] | int = 0
    ) -> tuple[NDArray[Any], NDArray[Any]]:
        """The time, and the height on its ``lead``, of each position within the stretch."""
        lead = np.broadcast_to(lead, position.shape)[self.holds(position)]
        position = position[self.holds(position)]
        height = np.empty(len(position))
        for row, (values, gain, offset) in enumerate(self._rows):
            part, whole = np.modf(position[lead == row] - self._first)
            below = whole.astype(np.intp)
            left, right = finite(values[[below, np.minimum(below + 1, len(values) - 1)],])
            height[lead == row] = gain * (left + part * np.nan_to_num(right - left)) + offset
        # A beat on missing samples is still shown, level with the others.
        known = np.isfinite(height)
        height[~known] = np.median(height[known]) if known.any() else self._level
        return position / self._fs, height
