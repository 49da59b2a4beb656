"""Beats laid over each other, by shape."""

import math
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from numpy.typing import ArrayLike, NDArray

from qrskit._analysis.shapes import beat_shapes
from qrskit._core.beats import Beats
from qrskit._core.checks import Number, design_rate
from qrskit._core.episodes import unusable
from qrskit._core.leads import Leads
from qrskit._core.recording import Recording
from qrskit._core.source import Source
from qrskit._core.spans import touches
from qrskit._kernels.windows.snippets import Sampler
from qrskit._leads.states import leads_of, main_lead
from qrskit._morphology.sampling import cut, sinc_table
from qrskit._morphology.shapes import NO_SHAPE
from qrskit.plot import _axes, _inputs
from qrskit.plot._palette import GREY, PALETTE

# In seconds of an adult human's heart: what is drawn of a beat.
_BEFORE, _AFTER = 0.25, 0.4
_POINTS_A_SECOND = 250
_MAX_BEATS = 500


class Shape(NamedTuple):
    """Beats of one shape, as ``rows`` over ``time`` in ms. Those of no shape have no template."""

    name: str
    color: str
    share: str
    time: NDArray[np.float64]
    rows: NDArray[np.float32]
    template: NDArray[np.float32] | None


def templates(
    recording: Recording | Leads,
    beats: Beats | ArrayLike | None = None,
    *,
    max_beats: int = _MAX_BEATS,
    ax: Axes | None = None,
) -> Axes:
    """Plot beats over each other, coloured by shape, with each shape's template on top.

    Parameters
    ----------
    recording : Recording or Leads
        The signal. Of several leads, the one that timed most of the beats is shown.
    beats : Beats or array-like, optional
        By default the recording's own, or else those that the default pipeline finds.
    max_beats : int
        Of more beats than this, so many are drawn from across the recording.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Its x data are in milliseconds from the beat.

    Notes
    -----
    The beats are grouped as `TemplateRejector` and the review page group them, and a template is
    the median of its group. Each beat is shifted to a median of zero. Beats that reach into a gap
    or past an end are left out.
    """
    source = _inputs.source_of(recording)
    Number(1, whole=True).check("max_beats", max_beats)
    beats = _inputs.beats_of(recording, beats)
    lead, label = _inputs.one_lead(recording, main_lead(source, beats))
    shapes = find_shapes(source, beats.replace(gaps=lead.gaps), max_beats)
    ax = _axes.prepare(ax, (7, 4))
    ax.set(xlabel="Time from the beat (ms)", ylabel=label)
    for shape in shapes:
        draw_shape(ax, shape)
    if shapes:
        ax.set_ylim(extent(shapes))
        legend = ax.legend(fontsize="small", loc="upper right", edgecolor="none")
        for line in legend.get_lines():
            line.set(alpha=1, linewidth=2)
    else:
        _axes.note(ax, "No whole beats")
    return ax


def find_shapes(source: Source, beats: Beats, max_beats: int = _MAX_BEATS) -> list[Shape]:
    """The shapes of the beats, the commonest first, each with some of its beats in the main lead.

    Only whole beats in usable signal, that were timed in that lead, are drawn.
    """
    rate = design_rate(source.fs, source.time_scale)
    main = main_lead(source, beats)
    start, stop = beats.position - _BEFORE * rate, beats.position + _AFTER * rate
    is_shown = (start >= 0) & (stop < source.n_samples) & (leads_of(source, beats) == main)
    shown = np.flatnonzero(is_shown & ~touches(unusable(beats), start, stop))
    if not len(shown):
        return []
    group = beat_shapes(source, beats)
    group[group >= len(PALETTE)] = NO_SHAPE
    # At random, since every n-th beat would miss every other beat of a bigeminy. The first of
    # each shape go first, so that a rare one is not left out.
    drawn = np.random.default_rng(0).permutation(shown)
    _, firsts = np.unique(group[drawn], return_index=True)
    drawn = np.sort(np.concatenate([drawn[firsts], np.delete(drawn, firsts)])[:max_beats])

    up, down = math.ceil(_POINTS_A_SECOND / rate), max(int(rate / _POINTS_A_SECOND), 1)
    before, after = (round(seconds * rate * up / down) for seconds in (_BEFORE, _AFTER))
    sampler = Sampler(sinc_table(16 * up), up, down, before, before + after + 1)
    # One by one, or the whole of a long file would be read for these few.
    marks = beats.position[drawn, None]
    rows = np.vstack([cut(source.leads[main], sampler, mark).rows for mark in marks])
    rows -= np.median(rows, axis=1, keepdims=True)
    time = 1000 * np.arange(-before, after + 1) * down / up / source.fs

    shapes = []
    for number, color in [*enumerate(PALETTE), (NO_SHAPE, GREY)]:
        own, share = rows[group[drawn] == number], _share(group[shown] == number)
        if len(own) and number == NO_SHAPE:
            shapes.append(Shape("Other beats", color, share, time, own, None))
        elif len(own):
            template = np.median(own, axis=0)
            shapes.append(Shape(f"Template {number + 1}", color, share, time, own, template))
    return shapes


def extent(shapes: list[Shape]) -> tuple[float, float]:
    """One range of values that shows every shape, and that a few wild beats do not stretch."""
    low = np.array([np.percentile(s.rows.min(axis=1), 10, method="higher") for s in shapes])
    high = np.array([np.percentile(s.rows.max(axis=1), 90, method="lower") for s in shapes])
    margin = np.where(high > low, 0.15 * (high - low), 1)
    return float(min(low - margin)), float(max(high + margin))


def draw_shape(ax: Axes, shape: Shape) -> None:
    """Draw the beats of one shape, and their template."""
    lines = np.stack(np.broadcast_arrays(shape.time, shape.rows), axis=-1)
    alpha = float(np.clip(1.2 / math.sqrt(len(lines)), 0.04, 0.7))
    ax.add_collection(LineCollection(list(lines), color=shape.color, linewidth=0.6, alpha=alpha))
    label = f"{shape.name}: {shape.share}"
    if shape.template is None:
        ax.plot([], [], color=shape.color, label=label)
    else:
        dark = 0.75 * np.array(to_rgb(shape.color))
        ax.plot(shape.time, shape.template, color=dark, linewidth=1.4, label=label)
    ax.set_xlim(shape.time[0], shape.time[-1])


def _share(mask: NDArray[np.bool_]) -> str:
    percent = 100 * mask.mean()
    return f"{percent:.{int(percent < 1 or 99 < percent < 100)}f} %"
