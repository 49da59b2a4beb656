"""Plots of one value a beat against time: the intervals, and the quality."""

import reprlib

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter
from numpy.typing import ArrayLike

from qrskit._analysis.inputs import scored
from qrskit._analysis.summary import beat_classes
from qrskit._core.beats import Beats
from qrskit._core.episodes import episode_spans
from qrskit._core.leads import Leads
from qrskit._core.recording import Recording
from qrskit.plot import _axes, _inputs
from qrskit.plot._palette import BLACK, BLUE, GREY, INK

_MOST_JOINED = 400
_SCORES = {"correlation": ("Beat's correlation", BLUE), "confidence": ("Confidence", INK)}
_HIGHEST_FLOOR = 0.8  # The axis of the scores reaches down at least this far.


def tachogram(beats: Beats, *, ax: Axes | None = None) -> Axes:
    """Plot each RR interval at the time of the beat that ends it, with the heart rate beside it.

    Parameters
    ----------
    beats : Beats
        An interval across a gap is left out, and one that holds a rejected detection is marked.
        One that ends at an ectopic or unclassified beat has that beat's colour. Episodes are
        shaded, and with a ``start_time`` the axis shows the time of day.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Its data are in seconds and milliseconds. Rare, very long intervals lie above its view,
        and are marked at the top.
    """
    if not isinstance(beats, Beats):
        raise TypeError(
            f"beats must be Beats, got {reprlib.repr(beats)}. Use qrskit.detect(recording), or "
            "qrskit.Beats(indices, fs)."
        )
    start, stop = np.divide(beats.extent, beats.fs)
    margin = 0.005 * (stop - start)
    ax = _axes.prepare(ax)
    draw_tachogram(ax, beats, (max(start - margin, 0), stop + margin))
    _axes.legend(ax)
    return ax


def draw_tachogram(ax: Axes, beats: Beats, view: tuple[float, float]) -> None:
    """Draw the intervals, and show the seconds ``view``."""
    time, rr = beats.time, 1000 * beats.rr
    known = np.isfinite(rr)
    plain, marked = known & ~beats.after_rejection, known & beats.after_rejection
    if len(beats) <= _MOST_JOINED:
        ax.plot(time, rr, color=BLUE, linewidth=0.7, alpha=0.4)
    _axes.dots(ax, time[plain], rr[plain], "_RR interval", BLUE)
    _axes.dots(ax, time[marked], rr[marked], "Holds a rejection", BLACK)
    _axes.class_dots(ax, time, rr, beat_classes(beats))
    if known.any():
        middle, high = np.percentile(rr[known], [50, 95], method="lower")
        beyond = rr > max(3 * middle, 1.5 * high)
        low, top = rr[known].min(), rr[known & ~beyond].max()
        margin = max(0.08 * (top - low), 0.02 * middle)
        ax.set_ylim(max(low - margin, 0), top + margin)
        edge = np.full(beyond.sum(), top + margin / 3)
        _axes.mark(ax, time[beyond], edge, "Off the scale", "^", INK, markersize=5)
        rate = ax.secondary_yaxis("right", functions=(np.asarray, np.asarray))
        rate.yaxis.set_major_formatter(FuncFormatter(_rate_label))
        rate.set_ylabel("Heart rate (bpm)")
        rate.tick_params(color=GREY, labelsize="small")
        rate.spines[:].set_color(GREY)
    else:
        ax.set_yticks([])
        _axes.note(ax, "No intervals")
    _draw_episodes(ax, beats, view)
    ax.set_ylabel("RR interval (ms)")


def _rate_label(rr: float, _: int | None) -> str:
    return f"{60_000 / rr:.0f}" if rr > 0 else ""


def quality(
    recording: Recording | Leads, beats: Beats | ArrayLike | None = None, *, ax: Axes | None = None
) -> Axes:
    """Plot each beat's correlation with its template and its confidence, and shade the episodes.

    Parameters
    ----------
    recording : Recording or Leads
        The signal.
    beats : Beats or array-like, optional
        By default the recording's own, or else those that the default pipeline finds. Beats that
        have no ``correlation`` are scored first.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Its x data are in seconds. Rejected detections and negative correlations are at zero.
    """
    source = _inputs.source_of(recording)
    beats = scored(source, recording, _inputs.beats_of(recording, beats))
    ax = _axes.prepare(ax)
    draw_quality(ax, beats, (0, source.n_samples / source.fs))
    _axes.legend(ax)
    return ax


def draw_quality(ax: Axes, beats: Beats, view: tuple[float, float]) -> None:
    """Draw the scores of beats that have a ``correlation``, and show the seconds ``view``."""
    lowest = 0.0 if len(beats.rejected) else _HIGHEST_FLOOR
    for column, (label, color) in _SCORES.items():
        if column in beats.columns:
            score = beats.columns[column].astype(np.float64).clip(0, 1)
            known = np.isfinite(score)
            _axes.dots(ax, beats.time[known], score[known], label, color)
            lowest = score[known].min(initial=lowest)
    rejected = beats.rejected / beats.fs
    _axes.dots(ax, rejected, np.zeros(len(rejected)), "Rejected", BLACK, "X", size=5)
    if not len(beats):
        _axes.note(ax, "No beats")

    # The margins leave room for the episodes' bands.
    margin = 0.08 * (1 - lowest)
    ax.set_ylim(lowest - margin, 1 + margin)
    _draw_episodes(ax, beats, view)
    ax.set_ylabel("Correlation or\nconfidence (0 to 1)")


def _draw_episodes(ax: Axes, beats: Beats, view: tuple[float, float]) -> None:
    """Shade the episodes, and lay out the axis of time."""
    start, stop = view
    _axes.shade(ax, episode_spans(beats), beats.fs, start, stop)
    _axes.time_axis(ax, start, stop, stop, beats.start_time)
