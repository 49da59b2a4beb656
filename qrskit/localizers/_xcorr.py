"""Localization by cross-correlation with a template."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY

import numpy as np
from numpy.typing import NDArray

from qrskit._base.parameters import parameter
from qrskit._base.refiner import Refiner
from qrskit._base.source import Source
from qrskit._core.beats import Beats
from qrskit._core.checks import FLAG, Number, seconds
from qrskit._kernels.windows.snippets import Sampler, standardize_rows
from qrskit.localizers._alignment import align_on_grid, beat_length, best_lags, products
from qrskit.localizers._moving import apart, rebuilt
from qrskit.localizers._sampling import Floats, Rows, batches, cut, sinc_table
from qrskit.localizers._slope import Row, SlopeLocalizer
from qrskit.localizers._templates import BATCH, N_TEMPLATES, match_templates

_PASSES = 2
_MATCHED = 0.5
_FINEST = 2000.0  # Hz: faster signals are averaged down to between this and half of it


class XCorrLocalizer(Refiner):
    """Time each beat where it correlates best with the mean of the beats like it.

    Whole complexes are compared, so it stands noise and clipping better than `SlopeLocalizer`.
    It costs several times as much, and cannot stream.

    Parameters
    ----------
    upsample_to : float, optional
        Interpolate the signal around each beat, by the least whole factor that reaches this rate
        in hertz. It is of use only with ``subsample=False``.
    subsample : bool
        Whether to find the correlation's peak between the samples. False is the paper to the
        letter: one template, one median interval long, two passes, and whole lags.
    qrs_width : float
        The expected length of a complex, in seconds.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    The paper gives no range of lags, and does not say which point of the template marks the beat.
    With ``subsample=False`` the lags reach 0.75 of ``qrs_width`` either way, and the template's
    largest deflection is the mark. In either mode, of beats that land within 10 ms of each other
    the first remains. Departures from the paper by default:

    - It starts from the marks of `SlopeLocalizer`, whose mean it keeps.
    - Each shape of beat has its own template, made anew for every 512 beats or fewer. A beat that
      resembles none keeps its first mark.
    - The template is two ``qrs_width`` long, and tapered.

    References
    ----------
    Fonseca, Aarts, Foussier and Long, "A novel low-complexity post-processing algorithm for
    precise QRS localization", SpringerPlus 3:376, 2014.

    Examples
    --------
    >>> from qrskit.datasets import simulate
    >>> from qrskit.metrics import jitter
    >>> recording, truth = simulate(60, fs=128, ectopic=0, muscle_noise=0.03)
    >>> [beats] = XCorrLocalizer().predict([recording.replace(beats=truth.sample)])
    >>> jitter(truth, beats) < 0.0004
    True
    """

    upsample_to: float | None = parameter(
        default=None, legal=Number(0, 100_000, unit="hertz", above=True, optional=True)
    )
    subsample: bool = parameter(default=True, legal=FLAG)
    _: KW_ONLY
    qrs_width: float = parameter(default=0.08, legal=seconds(0.01, 0.3))

    _times_beats = True

    def _refine(self, source: Source, beats: Beats) -> Beats:
        up = max(math.ceil((self.upsample_to or 0) / source.fs - 1e-9), 1)
        width, position = self.qrs_width * source.rate, beats.position
        if self.subsample:
            table = SlopeLocalizer(self.qrs_width / 4, self.qrs_width)._table(source, position)
            position = _by_shape(source, table[Row.POSITION], up, width)
        else:
            length = beat_length(position, source.rate)
            for _ in range(_PASSES):
                position = align_on_grid(source, position, up, length, 0.75 * width)
        return rebuilt(beats, position, apart(position, source.rate))


def _by_shape(source: Source, marks: Floats, up: int, width: float) -> Floats:
    down = math.ceil(source.rate / _FINEST) if up == 1 else 1
    half = max(round(width * up / down), 2)
    lags = max(half // 2, 2)
    table = sinc_table(up * math.ceil(256 / up))
    sampler = Sampler(table, up, down, half + lags, 2 * (half + lags) + 1)
    taper = np.sin(
        np.minimum(np.pi * (1 - abs(np.arange(-half, half + 1)) / (half + 1)), np.pi / 2)
    )
    taper = (taper**2).astype(np.float32)
    position = marks.copy()
    matches = match_templates(source, marks, N_TEMPLATES)
    for run in batches(len(marks), BATCH):
        left = np.arange(run.start, run.stop)
        label = np.where(matches.correlation[run] >= _MATCHED, matches.template[run], -1)
        templates, sizes = np.unique(label[label >= 0], return_counts=True)
        # A poor first mark can set a beat among the wrong ones, so larger groups choose first.
        for template in templates[np.argsort(-sizes, kind="stable")]:
            seed = label == template
            if np.count_nonzero(seed) < 2:
                continue
            rows, moved, *_ = cut(source, sampler, marks[left])
            moved = moved + sampler.spacing * _lags(rows, seed, taper)
            rows, moved, *_ = cut(source, sampler, moved.clip(0, source.n_samples - 1))
            moved = moved + sampler.spacing * _lags(rows, seed, taper)
            group = _like(rows[:, lags:-lags].copy(), seed)
            # The correlation orders like beats; where they lie as a group is for the marks to say.
            position[left[group]] = moved[group] + _typical((marks[left] - moved)[group | seed])
            left, label = left[~group], label[~group]
    return position.clip(0, source.n_samples - 1)


def _like(rows: Rows, seed: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Which aligned rows resemble the seeds' mean nearly as well as the seeds do."""
    standardize_rows(rows)
    mean = seed.astype(np.float32) @ rows
    correlation = rows @ mean / (np.linalg.norm(mean) or 1)
    usual = _typical(correlation[seed])
    return correlation >= np.where(seed, _MATCHED, min(max(4 * usual - 3, _MATCHED), 0.9))


def _lags(rows: Rows, seed: NDArray[np.bool_], taper: Rows) -> Floats:
    """How many points each row's complex lies after that of the seeds' mean."""
    lags = (rows.shape[1] - len(taper)) // 2
    core = rows[:, lags:-lags]
    size = np.sqrt(np.einsum("ij,ij->i", core, core))
    # An artefact may not outweigh the beats.
    template = (seed / np.maximum(size, np.float32(2 * _typical(size[seed]) or 1))) @ core
    template = taper * (template - taper @ template / taper.sum())
    sums = products(rows, template)
    best = best_lags(sums).clip(1, 2 * lags - 1)
    left, top, right = np.take_along_axis(sums, best[:, None] + [-1, 0, 1], axis=1).T
    bend = 2 * top.astype(np.float64) - left - right
    part = np.divide(right - left, 2 * bend, out=np.zeros(len(rows)), where=bend > 0)
    return best - lags + part.clip(-1, 1)


def _typical(values: Floats | Rows) -> float:
    """The mean of the middle half."""
    quarter = len(values) // 4
    return float(np.sort(values)[quarter : len(values) - quarter].mean())
