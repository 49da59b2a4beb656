"""Localization by cross-correlation with a template."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY

import numpy as np

from qrskit._base.parameters import parameter
from qrskit._base.refiner import Refiner
from qrskit._core.beats import Beats
from qrskit._core.checks import FLAG, Number, seconds
from qrskit._core.moving import apart
from qrskit._core.source import Source
from qrskit._kernels.windows.snippets import Sampler
from qrskit._leads.interference import without_interference
from qrskit._morphology.published import align_on_grid, beat_length, best_lags, products
from qrskit._morphology.sampling import Floats, Rows, batches, cut, sinc_table
from qrskit._morphology.shapes import BATCH, match_templates
from qrskit.localizers._slope import SlopeLocalizer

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
            marks = SlopeLocalizer(self.qrs_width / 4, self.qrs_width)._peaks(source, position)
            position = _aligned(without_interference(source), marks, up, width)
        else:
            length = beat_length(position, source.rate)
            for _ in range(_PASSES):
                position = align_on_grid(source, position, up, length, 0.75 * width)
        return beats._with(position, apart(position, source.rate))


def _aligned(source: Source, marks: Floats, up: int, width: float) -> Floats:
    """Each mark where its complex best matches the mean of those that share its template."""
    down = math.ceil(source.rate / _FINEST) if up == 1 else 1
    half = max(round(width * up / down), 2)
    lags = max(half // 2, 2)
    table = sinc_table(up * math.ceil(256 / up))
    sampler = Sampler(table, up, down, half + lags, 2 * (half + lags) + 1)
    from_ends = 1 - abs(np.arange(-half, half + 1)) / (half + 1)
    taper = (np.sin(np.pi * from_ends.clip(max=0.5)) ** 2).astype(np.float32)

    position = marks.copy()
    matches = match_templates(source, marks)
    for run in batches(len(marks), BATCH):
        is_matched = matches.correlation[run] >= _MATCHED
        for template in np.unique(matches.template[run][is_matched]):
            group = run.start + np.flatnonzero(is_matched & (matches.template[run] == template))
            if len(group) < 2:
                continue
            moved = marks[group]
            for _ in range(_PASSES):
                snippets = cut(source, sampler, moved.clip(0, source.n_samples - 1))
                moved = snippets.position + sampler.spacing * _lags(snippets.rows, taper)
            # The correlation orders like beats; where they lie as a group is for the marks to say.
            position[group] = moved + _typical(marks[group] - moved)
    return position.clip(0, source.n_samples - 1)


def _lags(rows: Rows, taper: Rows) -> Floats:
    """How many points each row's complex lies after that of their mean."""
    lags = (rows.shape[1] - len(taper)) // 2
    core = rows[:, lags:-lags]
    size = np.sqrt(np.einsum("ij,ij->i", core, core))
    # An artefact may not outweigh the beats.
    template = (1 / np.maximum(size, np.float32(2 * _typical(size) or 1))) @ core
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
