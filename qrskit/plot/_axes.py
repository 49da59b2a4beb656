"""What the plots share: the time axis, shaded spans and the legend."""

import reprlib
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.ticker import Formatter, Locator, ScalarFormatter
from numpy.typing import NDArray

from qrskit._core.episodes import UNUSABLE, Episodes
from qrskit._core.spans import Spans, as_spans
from qrskit.plot._palette import CLASSES, EPISODES, GREY, TINT
from qrskit.plot._times import clock, round_times, tick_labels, tick_step
from qrskit.plot._trace import Dots

_LONGEST_IN_SECONDS = 600
_BAND = 4  # The height, in points, of an episode's band of full colour.


def prepare(ax: Axes | None, size: tuple[float, float] = (10, 3)) -> Axes:
    """``ax``, or the axes of a new pyplot figure, in the style of these plots."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    elif not isinstance(ax, Axes):
        raise TypeError(f"ax must be one Matplotlib Axes or None, got {reprlib.repr(ax)}.")
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[:].set_color(GREY)
    ax.tick_params(color=GREY, labelsize="small")
    ax.grid(color=GREY, alpha=0.2, linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


class _ClockLocator(Locator):
    """Ticks at round times on the clock, as far apart as their labels need."""

    def __init__(self, start_time: datetime | None) -> None:
        self._start_time = start_time

    def __call__(self) -> Sequence[float]:
        return self.tick_values(*self.axis.get_view_interval())  # type: ignore[union-attr]

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        start, stop = sorted((vmin, vmax))
        room = max(int(self.axis.get_tick_space() * 0.5), 2)  # type: ignore[union-attr]
        return round_times(start, stop, tick_step(stop - start, room), self._start_time)


class _ClockFormatter(Formatter):
    """Times, with the date under the first and wherever it changes."""

    def __init__(self, start_time: datetime | None) -> None:
        self._start_time = start_time

    def __call__(self, x: float, pos: int | None = None) -> str:
        return clock(x, 3, self._start_time)

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        return [f"{time}\n{date}".strip() for time, date in tick_labels(values, self._start_time)]


def time_axis(
    ax: Axes, start: float, stop: float, duration: float, start_time: datetime | None
) -> None:
    """Show ``start`` to ``stop``. The data are in seconds, also where the labels are h:mm:ss."""
    ax.set_xlim(start, stop if stop > start else start + 1)
    if start_time is None and duration <= _LONGEST_IN_SECONDS:
        ax.set_xlabel("Time (s)")
        ax.xaxis.set_major_formatter(ScalarFormatter(useOffset=False))
        return
    if start_time is None:
        ax.set_xlabel("Time (h:mm:ss)")
    else:
        zone = start_time.tzname()
        ax.set_xlabel(f"Time of day ({zone})" if zone else "Time of day")
    ax.xaxis.set_major_locator(_ClockLocator(start_time))
    ax.xaxis.set_major_formatter(_ClockFormatter(start_time))


def shade(ax: Axes, episodes: Episodes, fs: float, start: float, stop: float) -> None:
    """Shade the episodes that lie between two times, each kind in its colour."""
    for kind, spans in episodes.items():
        shade_kind(ax, kind, EPISODES[kind].name, spans / fs, start, stop)


def shade_kind(ax: Axes, kind: str, label: str, times: Spans, start: float, stop: float) -> None:
    """Tint some spans in seconds, and draw a band of the full colour along one edge.

    Tints mix where episodes overlap, and vanish where they are short; the band does neither. It
    lies at the bottom for unusable signal, and at the top for a rhythm.
    """
    # In annotations, an episode that lasts to the end has no stop.
    times = np.nan_to_num(times, posinf=stop)
    times = times[(times[:, 1] > start) & (times[:, 0] < stop)]
    if not len(times):
        return
    # Spans that share a pixel are drawn as one.
    slack = [0, (stop - start) / 1e5]
    times = as_spans(kind, times + slack) - slack
    color = EPISODES[kind].color
    placing: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "snap": False}

    corners = np.stack(np.broadcast_arrays(times[:, [0, 0, 1, 1]], [0, 1, 1, 0]), axis=-1)
    tint = PolyCollection(
        list(corners),
        facecolor=to_rgba(color, TINT),
        edgecolor=color,
        linewidth=0,
        label=label,
        zorder=0.4,
        **placing,
    )
    ax.add_collection(tint, autolim=False)

    # The markers keep a short span visible. Those of many must not add up to a solid band.
    x = np.insert(times, 2, np.nan, axis=1).ravel()
    y = np.full(len(x), 0 if kind in UNUSABLE else 1)
    band = Line2D(
        x,
        y,
        color=color,
        linewidth=2 * _BAND,  # The axes clip half of it.
        solid_capstyle="butt",
        marker="|",
        markersize=2 * _BAND,
        markeredgewidth=np.clip(40 / len(times), 0.15, 1.2),
        label=f"_{kind}",
        zorder=2.61 if kind == "pause" else 2.6,  # A pause may lie within a rhythm.
        **placing,
    )
    ax.add_artist(band)


def mark(ax: Axes, x: Any, y: Any, label: str, marker: str, color: str, **style: Any) -> None:
    """Draw markers, and leave them out of the legend if there are none."""
    if len(x):
        ax.plot(x, y, linestyle="none", marker=marker, color=color, label=label, **style)


def legend(ax: Axes) -> None:
    """A legend above the axes, where it hides nothing, in as many rows as their width needs."""
    labels = ax.get_legend_handles_labels()[1]
    if not labels:
        return
    tight = {"borderpad": 0, "borderaxespad": 0.3, "handletextpad": 0.4, "columnspacing": 1.1}
    look = {"frameon": False, "fontsize": "small", "handlelength": 1.3}
    for columns in range(len(labels), 0, -1):
        box = ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=columns, **tight, **look)
        if box.get_window_extent().width <= ax.bbox.width:
            break
    # An episode's key shows both its tint and its full colour.
    for key in box.get_patches():
        key.set_linewidth(1.5)


def note(ax: Axes, text: str) -> None:
    """Say why the axes are empty."""
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color=GREY)


def dots(
    ax: Axes, x: Any, y: Any, label: str, color: str, marker: str = "o", size: float = 3.5
) -> None:
    """Draw one marker a beat, at the increasing times ``x``."""
    if len(x):
        ax.add_line(Dots(x, y, size, label=label, color=color, marker=marker, zorder=2.5))
        ax.autoscale_view()


def class_dots(ax: Axes, x: Any, y: Any, classes: NDArray[np.str_], size: float = 3.5) -> None:
    """Colour the dots of the beats that are not normal, and count them in the legend."""
    for symbol, (name, color, marker) in CLASSES.items():
        own = (classes == symbol) & (symbol != "N")
        dots(ax, x[own], y[own], f"{name} ({np.count_nonzero(own):,})", color, marker, size)
