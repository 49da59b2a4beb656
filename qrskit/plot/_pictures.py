"""The report's pictures, as HTML elements that hold their own data. Pyplot is never involved."""

import base64
import io
from collections.abc import Callable, Sequence
from html import escape

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from qrskit._core.beats import Beats
from qrskit._core.source import Source
from qrskit.plot import _axes
from qrskit.plot._palette import GREY, INK
from qrskit.plot._rhythm import draw_quality, draw_tachogram
from qrskit.plot._shapes import Shape, draw_shape
from qrskit.plot._signal import draw_ecg
from qrskit.plot._strips import Strip
from qrskit.plot._times import moment_text
from qrskit.plot._variability import draw_poincare, draw_spectrum

_DPI = 180
_NARROW = "(max-width: 700px)"


def timeline(source: Source, beats: Beats, strips: Sequence[Strip]) -> str:
    """The tachogram above the quality, drawn once for wide screens and once for narrow ones."""
    duration = source.n_samples / source.fs

    def draw(figure: Figure) -> None:
        narrow = figure.get_figwidth() < 6
        top, bottom = map(_axes.prepare, figure.subplots(2, height_ratios=(3, 2)))
        draw_tachogram(top, beats, (0, duration))
        draw_quality(bottom, beats, (0, duration))
        top.set_xlabel("")
        for shading in (*top.collections, *bottom.collections):
            shading.set_label("_in the page's key")
        _axes.legend(top)
        _axes.legend(bottom)
        _number(top, strips, (0.072 if narrow else 0.024) * duration)

    return (
        f'<picture><source media="{_NARROW}" srcset="{_png(draw, (4.4, 5.4))}">'
        f'<img src="{_png(draw, (11.5, 5.2))}" '
        'alt="The RR intervals, and each beat\'s correlation, over time"></picture>'
    )


def strip_picture(source: Source, names: Sequence[str], beats: Beats, strip: Strip) -> str:
    """A strip of ECG with its beats, and a bar under what it shows unless that is shaded."""

    def draw(ax: Axes) -> None:
        draw_ecg(ax, source, names, beats, strip.view)
        ax.set_ylabel("ECG")
        if beats.start_time:  # The labels take two lines, and speak for themselves.
            ax.set_xlabel("")
        if strip.focus and not strip.kind:
            pad = 0.015 * (strip.view[1] - strip.view[0])
            ends = np.clip([strip.focus[0] - pad, strip.focus[1] + pad], *strip.view)
            style = {"color": INK, "linewidth": 4, "solid_capstyle": "butt", "zorder": 4}
            ax.plot(ends, [0, 0], transform=ax.get_xaxis_transform(), clip_on=False, **style)  # type: ignore[arg-type]

    size = 4.8, max(1.8, 1.2 + 0.4 * len(names))
    began = moment_text(strip.view[0], beats.start_time)
    return _card(draw, size, f"ECG from {began}: {strip.title}")


def shape_picture(shape: Shape, limits: tuple[float, float]) -> str:
    """The beats of one shape, between ``limits``."""

    def draw(ax: Axes) -> None:
        # Each has a card of its own, where a colour would be taken for that of a label.
        draw_shape(ax, shape._replace(color=GREY))
        ax.set(ylim=limits, xlabel="Time (ms)", ylabel="ECG")
        ax.locator_params(axis="x", nbins=4)

    return _card(draw, (2.4, 2.0), shape.name)


def spectrum_picture(beats: Beats) -> str:
    """The spectrum of the NN intervals."""
    return _card(lambda ax: draw_spectrum(ax, beats), (4.8, 3), "The spectrum of the NN intervals")


def poincare_picture(beats: Beats) -> str:
    """The Poincaré plot."""
    return _card(lambda ax: draw_poincare(ax, beats), (4.8, 3), "Each interval against the next")


def _card(draw: Callable[[Axes], None], size: tuple[float, float], description: str) -> str:
    """A small picture, ``size`` inches large."""

    def fill(figure: Figure) -> None:
        ax = _axes.prepare(figure.subplots())
        ax.locator_params(axis="y", nbins=4)
        draw(ax)
        ax.yaxis.label.set_fontsize("small")
        ax.xaxis.label.set_fontsize("small")

    return f'<img src="{_png(fill, size)}" alt="{escape(description)}">'


def _number(ax: Axes, strips: Sequence[Strip], spacing: float) -> None:
    """Number the strips' places under the axes, moving the numbers apart where they crowd."""
    places = np.array([np.mean(np.clip(strip.focus, *strip.view)) for strip in strips])
    order = np.argsort(places)
    rows = 1 if spacing * len(places) < ax.get_xlim()[1] else 2
    steps = spacing / rows * np.arange(len(places))
    shifted = np.minimum(
        np.maximum.accumulate(places[order] - steps), ax.get_xlim()[1] - steps[-1:]
    )
    ax.tick_params(labelbottom=False, bottom=False)
    for rank, (index, x) in enumerate(zip(order, shifted + steps, strict=True)):
        ax.annotate(
            str(index + 1),
            (places[index], 0),
            (x, -0.1 - 0.08 * (rank % rows)),
            xycoords=ax.get_xaxis_transform(),
            textcoords=ax.get_xaxis_transform(),
            ha="center",
            va="center",
            color=INK,
            fontsize="small",
            fontweight="bold",
            arrowprops={"arrowstyle": "-", "color": GREY, "shrinkA": 0, "shrinkB": 0},
            bbox={"pad": 1, "facecolor": "none", "edgecolor": "none"},
            annotation_clip=False,
        )


def _png(draw: Callable[[Figure], None], size: tuple[float, float]) -> str:
    figure = Figure(figsize=size, dpi=_DPI, layout="constrained")
    canvas = FigureCanvasAgg(figure)
    draw(figure)
    data = io.BytesIO()
    canvas.print_png(data, metadata={"Software": None})
    figure.clear()
    return "data:image/png;base64," + base64.b64encode(data.getvalue()).decode()
