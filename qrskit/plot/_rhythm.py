"""Plots of one value a beat against time: the intervals, and the quality."""

import reprlib
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter
from numpy.typing import ArrayLike

from qrskit._analysis.inputs import scored
from qrskit._analysis.noise import local_correlation
from qrskit._analysis.summary import beat_classes
from qrskit._analysis.unusable import THRESHOLD, WINDOW, classify
from qrskit._base.source import Source
from qrskit._core.beats import Beats
from qrskit._core.leads import Leads
from qrskit._core.recording import Recording
from qrskit._core.spans import Spans
from qrskit.plot import _axes, _inputs
from qrskit.plot._palette import BLACK, BLUE, GREY, INK, RED

_MOST_JOINED = 400


def tachogram(beats: Beats, *, ax: Axes | None = None) -> Axes:
    """Plot each RR interval at the time of the beat that ends it, with the heart rate beside it.

    Parameters
    ----------
    beats : Beats
        An interval across a gap is left out, and one that holds a rejected detection is marked.
        One that ends at an ectopic or unclassified beat has that beat's colour.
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
    end = np.max([0, *beats.position[-1:], *beats.gaps[np.isfinite(beats.gaps)]]) / beats.fs
    ax = _axes.prepare(ax)
    draw_tachogram(ax, beats, {"gap": beats.gaps}, 1.005 * end)
    _axes.legend(ax)
    return ax


def draw_tachogram(ax: Axes, beats: Beats, spans: Mapping[str, Spans], duration: float) -> None:
    """Draw the intervals over the first ``duration`` seconds."""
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
        edge = np.full(beyond.sum(), top + margin)
        _axes.mark(ax, time[beyond], edge, "Off the scale", "^", INK, markersize=5, clip_on=False)
        rate = ax.secondary_yaxis("right", functions=(np.asarray, np.asarray))
        rate.yaxis.set_major_formatter(FuncFormatter(_rate_label))
        rate.set_ylabel("Heart rate (bpm)")
        rate.tick_params(color=GREY, labelsize="small")
        rate.spines[:].set_color(GREY)
    else:
        ax.set_yticks([])
        _axes.note(ax, "No intervals")
    _axes.shade(ax, spans, beats.fs, 0, duration)
    _axes.time_axis(ax, 0, duration, duration)
    ax.set_ylabel("RR interval (ms)")


def _rate_label(rr: float, _: int | None) -> str:
    return f"{60_000 / rr:.0f}" if rr > 0 else ""


def quality(
    recording: Recording | Leads, beats: Beats | ArrayLike | None = None, *, ax: Axes | None = None
) -> Axes:
    """Plot each beat's correlation with its template, and the spans of `qrskit.unusable_spans`.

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
    draw_quality(ax, source, beats, classify(source, beats))
    _axes.legend(ax)
    return ax


def draw_quality(ax: Axes, source: Source, beats: Beats, spans: Mapping[str, Spans]) -> None:
    """Draw the correlations of beats that have them."""
    width, duration = WINDOW * source.rate, source.n_samples / source.fs
    position, score, mean = local_correlation(beats, width)
    time = position / source.fs
    _axes.dots(ax, time, score, "Beat", BLUE)
    if not len(time):
        _axes.note(ax, "No beats")
    # Over many windows, the line of their means would be a blot.
    elif source.n_samples <= 1000 * width:
        breaks = np.flatnonzero(np.diff(position) > width / 2) + 1
        line = np.insert([time, mean], breaks, np.nan, axis=1)
        label = f"{WINDOW * source.time_scale:.3g} s mean"
        ax.plot(*line, color=INK, linewidth=1, zorder=3, label=label)
    ax.axhline(THRESHOLD, color=RED, linewidth=0.8, linestyle=(0, (4, 3)), label="Noise limit")
    ax.set_ylim(min(score.min(initial=1), THRESHOLD - 0.1) - 0.03, 1.02)
    _axes.shade(ax, spans, source.fs, 0, duration)
    _axes.time_axis(ax, 0, duration, duration)
    ax.set_ylabel("Correlation or\nconfidence (0 to 1)")
