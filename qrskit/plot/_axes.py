"""What the plots share: the time axis, shaded spans and the legend."""

import math
import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.ticker import Formatter, MaxNLocator, ScalarFormatter
from numpy.typing import NDArray

from qrskit._core.spans import Spans, as_spans
from qrskit.plot._palette import CLASSES, EPISODES, GREY
from qrskit.plot._trace import Dots

SHADES = {kind: style.color for kind, style in EPISODES.items()}
SHADES |= {"gap": GREY, "not scored": SHADES["excluded"]}
SHADES["irregular"] = SHADES["atrial_fibrillation"]

_LONGEST_IN_SECONDS = 600
_CLOCK_STEPS = np.outer([1, 60], [1, 2, 5, 10, 15, 30]).ravel().tolist()
_CLOCK_STEPS += [3600 * hours for hours in (1, 2, 3, 4, 6, 12, 24)]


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


def clock(seconds: float, decimals: int = 0) -> str:
    """A time from the start as h:mm:ss."""
    ticks = round(abs(seconds) * 10**decimals)
    whole, fraction = divmod(ticks, 10**decimals)
    text = f"{whole // 3600}:{whole // 60 % 60:02}:{whole % 60:02}"
    sign = "−" if seconds < 0 < ticks else ""
    return sign + text + (f".{fraction:0{decimals}}" if decimals else "")


class _ClockLocator(MaxNLocator):
    """Ticks at round numbers of seconds, minutes or hours, as far apart as their labels need."""

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        vmin, vmax = sorted((vmin, vmax))
        room = max(int(self.axis.get_tick_space() * 0.5), 2)  # type: ignore[union-attr]
        least = (vmax - vmin) / room
        if least <= 0.5:
            return MaxNLocator(room, steps=[1, 2, 5, 10]).tick_values(vmin, vmax)
        days = 86400 * math.ceil(least / 86400)
        step = next((step for step in _CLOCK_STEPS if step >= least), days)
        return (step * np.arange(math.ceil(vmin / step), vmax // step + 1)).tolist()


class _ClockFormatter(Formatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return clock(x, 3)

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        step = values[1] - values[0] if len(values) > 1 else 1
        decimals = max(math.ceil(-math.log10(step) - 1e-3), 0)
        return [clock(value, decimals) for value in values]


def time_axis(ax: Axes, start: float, stop: float, duration: float) -> None:
    """Show ``start`` to ``stop``. The data are in seconds, also where the labels are h:mm:ss."""
    ax.set_xlim(start, stop if stop > start else start + 1)
    if duration <= _LONGEST_IN_SECONDS:
        ax.set_xlabel("Time (s)")
        ax.xaxis.set_major_formatter(ScalarFormatter(useOffset=False))
    else:
        ax.set_xlabel("Time (h:mm:ss)")
        ax.xaxis.set_major_locator(_ClockLocator())
        ax.xaxis.set_major_formatter(_ClockFormatter())


def shade(ax: Axes, spans: Mapping[str, Spans], fs: float, start: float, stop: float) -> None:
    """Shade the spans that lie between two times. A short one stays visible as a hairline."""
    for reason, samples in spans.items():
        # An episode of flutter may have no end.
        times = np.nan_to_num(samples / fs, posinf=stop)
        times = times[(times[:, 1] > start) & (times[:, 0] < stop)]
        if not len(times):
            continue
        # Spans that share a pixel are drawn as one.
        slack = [0, (stop - start) / 1e5]
        times = as_spans(reason, times + slack) - slack
        corners = np.stack(np.broadcast_arrays(times[:, [0, 0, 1, 1]], [0, 1, 1, 0]), axis=-1)
        patches = PolyCollection(
            list(corners),
            transform=ax.get_xaxis_transform(),
            facecolor=to_rgba(SHADES[reason], 0.25),
            # The hairlines of many short spans must not add up to a tint.
            edgecolor=to_rgba(SHADES[reason], 0.3 * min(20 / len(times), 1)),
            snap=False,
            linewidth=0.6,
            label=reason.capitalize(),
            zorder=0.4,
        )
        ax.add_collection(patches, autolim=False)


def mark(ax: Axes, x: Any, y: Any, label: str, marker: str, color: str, **style: Any) -> None:
    """Draw markers, and leave them out of the legend if there are none."""
    if len(x):
        ax.plot(x, y, linestyle="none", marker=marker, color=color, label=label, **style)


def legend(ax: Axes, columns: int = 7) -> None:
    """A legend above the axes, where it hides nothing."""
    if ax.get_legend_handles_labels()[0]:
        tight = {"borderpad": 0, "borderaxespad": 0.3, "handletextpad": 0.4, "columnspacing": 1.1}
        look = {"frameon": False, "fontsize": "small", "handlelength": 1.3}
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=columns, **tight, **look)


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
