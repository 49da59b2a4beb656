"""Lines and dots that suit themselves to the view, for recordings of any length."""

import math
from typing import Any

import numpy as np
from matplotlib.artist import allow_rasterization
from matplotlib.backend_bases import RendererBase
from matplotlib.lines import Line2D
from numpy.typing import NDArray

_BINS = 4000  # More than a screen or a page has pixels across.
_BLOCK = 1 << 20


def envelope(values: NDArray[Any]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Positions and values that look like ``values``: if those are many, each bin's extremes.

    What is not finite becomes NaN, and so does a bin that holds nothing else.
    """
    size = math.ceil(len(values) / _BINS)
    if size <= 2:
        return np.arange(len(values), dtype=np.float64), finite(values)
    step = max(_BLOCK // size, 1) * size
    extremes = []
    for start in range(0, len(values), step):
        block = finite(values[start : start + step])
        edges = np.arange(0, len(block), size)
        extremes.append(np.column_stack([f.reduceat(block, edges) for f in (np.fmin, np.fmax)]))
    first = np.arange(0, len(values), size)
    middle = (first + np.minimum(first + size, len(values)) - 1) / 2
    return np.repeat(middle, 2), np.concatenate(extremes).ravel()


def finite(values: NDArray[Any]) -> NDArray[np.float64]:
    """``values`` as float64, with NaN for the infinities."""
    return np.where(np.isfinite(values), values, np.float64("nan")).astype(np.float64, copy=False)


class Trace(Line2D):
    """Samples from ``first`` on, thinned anew for each view, so that zooming in shows them all."""

    def __init__(self, values: NDArray[Any], first: int, fs: float, **style: Any) -> None:
        super().__init__([], [], **style)
        self._values, self._first, self._fs = values, first, fs
        self._shown: tuple[int, int] | None = None
        self._show(0, len(values))

    def _show(self, start: int, stop: int) -> None:
        if self._shown != (start, stop):
            self._shown = start, stop
            position, values = envelope(self._values[start:stop])
            self.set_data((self._first + start + position) / self._fs, values)

    @allow_rasterization
    def draw(self, renderer: RendererBase) -> None:
        if self.axes is not None:
            view = np.sort(self.axes.get_xlim()) * self._fs - self._first + [-1, 2]
            self._show(*view.clip(0, len(self._values)).astype(int).tolist())
        super().draw(renderer)


class Dots(Line2D):
    """Markers that shrink and fade as the view takes in more beats, so that density shows."""

    def __init__(self, x: NDArray[Any], y: NDArray[Any], size: float, **style: Any) -> None:
        super().__init__(x, y, linestyle="none", markersize=size, markeredgewidth=0, **style)
        self._time, self._full_size = x, size
        self.set_rasterized(len(x) > 5000)

    @allow_rasterization
    def draw(self, renderer: RendererBase) -> None:
        if self.axes is not None:
            view = np.sort(self.axes.get_xlim())
            kin = [line for line in self.axes.lines if isinstance(line, Dots)]
            count = sum(np.ptp(np.searchsorted(line._time, view)) for line in kin)
            crowding = np.log10(count + 1)
            self.set_markersize(self._full_size * np.interp(crowding, [2, 3.3, 5], [1, 0.55, 0.3]))
            # Dots that lie on others would mix with their colour.
            if self is kin[0]:
                self.set_alpha(float(np.interp(crowding, [2.5, 5], [1, 0.4])))
        super().draw(renderer)
