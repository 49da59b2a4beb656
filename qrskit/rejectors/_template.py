"""Rejection of false detections by template matching."""

from __future__ import annotations

import math
import warnings
from dataclasses import KW_ONLY
from typing import Any

import numpy as np
from sklearn.exceptions import NotFittedError

from qrskit._base.parameters import learned, parameter
from qrskit._base.refiner import Refiner
from qrskit._core.beats import Beats
from qrskit._core.checks import Number, seconds
from qrskit._core.source import Source
from qrskit._kernels.windows.snippets import Sampler, standardize_rows
from qrskit._morphology.published import beat_length, mean_shape
from qrskit._morphology.sampling import Floats, batches, each_cut, sinc_table
from qrskit._morphology.shapes import N_TEMPLATES, Matches, match_templates
from qrskit.localizers import SlopeLocalizer
from qrskit.metrics._comparison import MATCH_WINDOW
from qrskit.rejectors._verdict import Mask, better_of_close, plausible

# A learned threshold is one beat's correlation, which another processor may round to a lower one.
_ROUNDING = 1e-5
_INDEPENDENT = 16_384  # beats, after which the templates are learned afresh
_SINGLE = 0.6  # what "auto" stands for with one template


class _Threshold:
    def check(self, name: str, value: Any) -> None:
        if not isinstance(value, str):
            Number(-1, 1, optional=True).check(name, value)
        elif value != "auto":
            raise ValueError(f"{name} must be 'auto', None or from -1 to 1, got {value!r}.")


class TemplateRejector(Refiner):
    """Score each detection against the recording's own beats, and drop those that are no beats.

    It adds the column ``correlation``, from -1 to 1. The positions of the detections that it drops
    go into ``Beats.rejected``, and ``Beats.after_rejection`` marks the intervals that held one.

    Parameters
    ----------
    threshold : "auto", float or None
        A number drops every detection whose correlation is lower. ``"auto"`` weighs the
        correlation together with the complex's steepness and its place in the rhythm, so that a
        beat of a rare shape survives; with one template it stands for 0.6. None scores every
        detection and drops none.
    min_sensitivity : float, optional
        Makes ``fit(X, y)`` learn the highest threshold that keeps this share of the reference
        beats. It then takes the place of ``threshold``.
    n_templates : int
        How many shapes of beat to know at a time. 1 is the paper.
    t_ref : float
        Of two detections closer than this, in seconds, only the better is kept. It has no effect
        with one template, or where nothing is dropped.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings, or stretches of a long one, to work on at once.

    Attributes
    ----------
    threshold_ : float
        The threshold that ``fit`` learned for ``min_sensitivity``.

    Notes
    -----
    The paper's template is the mean of all detections, one median interval long. It takes ectopic
    beats for false ones, and wants a `BaselineFilter` and a localizer before it. With more
    templates, these are the departures:

    - A template is the mean of at least three like beats, from 90 ms before the main peak to
      100 ms after it, below 32 Hz and without tilt. Marks on P and T waves found none.
    - Templates are made anew for every 512 detections or fewer, and so follow slow changes.
      Earlier ones are remembered while there is room.
    - Marks that `SlopeLocalizer` did not place are scored at the main peak that they point at.
      They are not moved.

    References
    ----------
    Fonseca, Aarts, Foussier and Long, "A novel low-complexity post-processing algorithm for
    precise QRS localization", SpringerPlus 3:376, 2014.

    Examples
    --------
    >>> from qrskit.datasets import simulate
    >>> recording, truth = simulate(60, ectopic=0.1)
    >>> marks = [*truth.sample, truth.sample[5] + 100]
    >>> [beats] = TemplateRejector().predict([recording.replace(beats=marks)])
    >>> len(beats) == len(truth), len(beats.rejected)
    (True, 1)
    """

    threshold: float | str | None = parameter(default="auto", legal=_Threshold())
    min_sensitivity: float | None = parameter(
        default=None, legal=Number(0, 1, above=True, optional=True)
    )
    n_templates: int = parameter(default=N_TEMPLATES, legal=Number(1, 64, whole=True))
    _: KW_ONLY
    t_ref: float = parameter(default=0.2, legal=seconds(0.01, 1))
    threshold_: float = learned(legal=Number(-1, 1))

    _streams = True

    def __sklearn_is_fitted__(self) -> bool:
        return self.min_sensitivity is None or hasattr(self, "threshold_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit = self.min_sensitivity is not None
        return tags

    def _learn(self, X: Any, y: Any) -> None:
        self.__dict__.pop("threshold_", None)
        if self.min_sensitivity is None:
            return
        lenient = TemplateRejector(-1.0, n_templates=self.n_templates, t_ref=self.t_ref)
        best = [np.empty(0)]
        for recording, reference in self._labelled(X, y):
            kept = lenient._refined(Source.of(recording), self._given_beats(recording))
            best.append(best_near(reference, kept, kept.correlation))
        ranked = np.sort(np.concatenate(best))[::-1]
        if not len(ranked):
            raise ValueError("min_sensitivity needs reference beats to learn from, and y has none.")
        n_needed = math.ceil(self.min_sensitivity * len(ranked) - 1e-9)
        threshold = ranked[max(n_needed, 1) - 1]
        if threshold < -1:
            warnings.warn(
                f"min_sensitivity={self.min_sensitivity:g} is out of reach: the detections hold "
                f"only {np.mean(ranked >= -1):.4f} of the reference beats. threshold_ is set to "
                "keep all of those; ask for less, or use a more sensitive detector.",
                stacklevel=3,
            )
            detected = ranked[ranked >= -1]
            threshold = detected[-1] if len(detected) else -1
        self.threshold_ = float(threshold)

    def _refine(self, source: Source, beats: Beats) -> Beats:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(
                f"min_sensitivity={self.min_sensitivity:g} needs a learned threshold. "
                "Call fit(X, y) first, or give threshold= instead."
            )
        threshold = self.threshold if self.min_sensitivity is None else self.threshold_ - _ROUNDING
        correlation, keep = self._judge(source, beats, threshold)
        kept = beats._with(keep=keep, correlation=correlation)
        if len(kept) == len(beats):
            return kept
        dropped = beats.position[~keep]
        return kept.replace(rejected=np.concatenate([beats.rejected, dropped]))

    def _judge(
        self, source: Source, beats: Beats, threshold: float | str | None
    ) -> tuple[Floats, Mask]:
        """Each detection's correlation, and whether to keep it."""
        peak, keep = beats.position, np.ones(len(beats), bool)
        if self.n_templates == 1:
            correlation = _score_as_published(source, peak)
            if threshold is not None:
                keep = correlation >= (_SINGLE if isinstance(threshold, str) else threshold)
            return correlation, keep

        if "upslope" not in beats.columns:
            peak = SlopeLocalizer()._peaks(source, peak)
        matches = self._matches(source, peak)
        correlation = matches.correlation.astype(np.float64)
        if threshold is None or not len(beats):
            return correlation, keep

        time = beats.position / source.rate
        off_peak = abs(beats.position - peak) / source.rate
        if isinstance(threshold, str):
            return correlation, plausible(matches, time, off_peak, self.t_ref)
        keep = better_of_close(matches, time, off_peak, self.t_ref)
        return correlation, keep & (correlation >= threshold)

    def _matches(self, source: Source, peak: Floats) -> Matches:
        """Some hours at a time, which threads can share."""

        def match(run: slice) -> Matches:
            return match_templates(source, peak[run], self.n_templates)

        if len(peak) <= _INDEPENDENT:
            return match(slice(None))
        parts = self._each(match, batches(len(peak), _INDEPENDENT), threads=True)
        return Matches._make(map(np.concatenate, zip(*parts, strict=True)))


def _score_as_published(source: Source, position: Floats) -> Floats:
    down = max(int(source.rate / 1000), 1)
    half = round(beat_length(position, source.rate) / down / 2)
    sampler = Sampler(sinc_table(64), 1, down, half, 2 * half + 1)
    template = mean_shape(source, sampler, position)
    correlation = np.empty(len(position))
    for run, (rows, *_) in each_cut(source, sampler, position):
        standardize_rows(rows)
        correlation[run] = rows @ template
    return correlation.clip(-1, 1)


def best_near(reference: Beats, detected: Beats, correlation: Floats) -> Floats:
    """For each reference beat, the best correlation of a detection that it could pair with.

    It is minus infinity where there is none.
    """
    best, known = np.full(len(reference), -np.inf), reference.sample
    if len(known):
        midpoints = (known[1:] + known[:-1]) / 2
        nearest = midpoints.searchsorted(detected.sample)
        reach = int(MATCH_WINDOW * detected.fs + 0.5)
        near = abs(known[nearest] - detected.sample) <= reach
        np.maximum.at(best, nearest[near], correlation[near])
    return best
