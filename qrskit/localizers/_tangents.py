"""Find each beat's main peak and tangents, in one causal pass that streams and batches share."""

from __future__ import annotations

import math
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qrskit._base.refiner import Source
from qrskit._core.checks import OneOf
from qrskit._kernels.windows.slope import Guide, as_published
from qrskit._kernels.windows.snippets import Sampler
from qrskit.localizers._sampling import SAMPLES, Floats, smoothing_table

STEP, QRS_WIDTH = 0.02, 0.08
SIGNS = {"auto": 0, "positive": 1, "negative": -1}
POLARITIES = OneOf(*SIGNS)

_OPENING_BEATS, _OPENING_SECONDS = 8, 10.0
_GRID, _CUTOFF = 240.0, 50.0  # Hz: the least rate of the points, and the band that they keep


class Row(IntEnum):
    """The rows of a table of tangents, which has a column for each beat. Slopes are per sample."""

    POSITION = 0
    AMPLITUDE = 1
    UPSLOPE = 2
    DOWNSLOPE = 3
    POLARITY = 4
    PEAK = 5
    BASELINE = 6


_NOTHING = np.empty((len(Row), 0))


class Tangents:
    """Turns marks into a table of tangents, in order, at the design rate ``rate``.

    Where shapes guide it, the opening beats are held back until they have all been seen.
    """

    def __init__(
        self,
        rate: float,
        step: float = STEP,
        qrs_width: float = QRS_WIDTH,
        polarity: str = "auto",
        interpolate: bool = True,
    ) -> None:
        self._sign = SIGNS[polarity]
        self._guide: Guide | None = None
        self._published: tuple[Sampler, int, int] | None = None
        self.margin = 0
        if interpolate or not self._sign:
            self._guide, self.margin = _make_guide(rate, step, qrs_width, self._sign)
        if not interpolate:
            width, lag = _points(qrs_width, rate), _points(step, rate)
            before = 2 * width
            sampler = Sampler(SAMPLES, 1, 1, before, 2 * before + lag + 1)
            self._published = sampler, width, lag
            self.margin += sampler.margin
        self._opening = self._guide is not None
        self._patience = _OPENING_SECONDS * rate
        self._held: list[tuple[NDArray[Any], int, Floats]] = []

    def push(self, window: NDArray[Any], start: int, marks: Floats) -> Floats:
        """The table for the marks that are finished, the held ones first."""
        if not len(marks):
            return _NOTHING
        if not self._opening:
            return self._locate(window, start, marks)
        first = self._held[0][2][0] if self._held else marks[0]
        room = _OPENING_BEATS - sum(len(held) for *_, held in self._held)
        early = int(marks[:room].searchsorted(first + self._patience))
        if early == len(marks) < room:
            low = max(int(marks[0]) - self.margin - start, 0)
            high = int(marks[-1]) + self.margin + 2 - start
            self._held.append((window[low:high].copy(), start + low, marks))
            return _NOTHING
        return self._open([*self._held, (window, start, marks)], len(marks) - early)

    def flush(self) -> Floats:
        """The table for the marks that are still held."""
        return self._open(self._held, 0) if self._held else _NOTHING

    def state(self) -> dict[str, Any]:
        """The ``templates``, and the ``opening``: (samples, start, marks) of the held beats."""
        templates = self._guide.templates() if self._guide and not self._opening else None
        return {"templates": templates, "opening": list(self._held)}

    def restore(self, state: dict[str, Any]) -> None:
        """Take up what `state` gave."""
        if self._guide and state["templates"] is not None:
            self._guide.restore(state["templates"])
            self._opening = False
        for samples, start, marks in state["opening"]:
            window, marks = np.array(samples, np.float64), np.array(marks, np.float64)
            inside = (start <= marks) & (marks < start + len(window))
            if not inside.all() or self.push(window, start, marks).size:
                raise ValueError("the opening beats must be few, and lie within their samples")

    def table(self, source: Source, marks: Floats) -> Floats:
        """The table for all the marks of a signal."""
        table, done = np.empty((len(Row), len(marks))), 0
        for window, start, served in source.windows(marks, self.margin):
            part = self.push(window, start, marks[served])
            if part.shape == table.shape:
                return part
            table[:, done : done + part.shape[1]] = part
            done += part.shape[1]
        table[:, done:] = self.flush()
        return table

    def positions(self, source: Source, marks: Floats) -> Floats:
        """Where the tangents of each mark meet."""
        return self.table(source, marks)[Row.POSITION].copy()

    def _open(self, pieces: list[tuple[NDArray[Any], int, Floats]], late: int) -> Floats:
        assert self._guide is not None
        window, start, marks = pieces[-1]
        for piece in [*pieces[:-1], (window, start, marks[: len(marks) - late])]:
            self._guide.locate(*piece, np.empty((len(Row), len(piece[2]))))
        self._guide.settle()
        self._opening, self._held = False, []
        return np.concatenate([self._locate(*piece) for piece in pieces], axis=1)

    def _locate(self, window: NDArray[Any], start: int, marks: Floats) -> Floats:
        table = np.empty((len(Row), len(marks)))
        if self._guide is None:
            table[Row.PEAK], table[Row.POLARITY] = marks, self._sign
        else:
            self._guide.locate(window, start, marks, table)
        if self._published is not None:
            sampler, width, lag = self._published
            as_published(sampler, window, start, width, lag, table)
        # No beat moves as far as the margin, so only the signal's own ends can stop one.
        ends = table[:: Row.PEAK]
        np.minimum(np.maximum(ends, start, out=ends), start + len(window) - 1, out=ends)
        return table


def _points(seconds: float, rate: float) -> int:
    return max(round(seconds * rate), 1)


def _make_guide(rate: float, step: float, qrs_width: float, sign: int) -> tuple[Guide, int]:
    up, down = math.ceil(_GRID / rate), max(int(rate / _GRID), 1)
    grid = rate * up / down
    width, lag = _points(qrs_width, grid), _points(step, grid)
    reach = _points(0.85 * qrs_width, grid)
    span = 16 * ((max(width + lag, width + width // 4) + 8) // 8)
    table = smoothing_table(up, rate / down, _CUTOFF)
    sampler = Sampler(table, up, down, span // 2 + reach, span + 2 * reach)
    stride = max(min(int(2 * grid / _GRID), width // 8), 1)
    return Guide(sampler, width, lag, reach, span, stride, sign), sampler.margin
