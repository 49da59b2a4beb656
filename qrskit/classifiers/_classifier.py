"""Label each beat as normal, supraventricular, ventricular or unknown, and find fibrillation."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import KW_ONLY
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qrskit._base.inputs import as_references
from qrskit._base.parameters import learned, parameter
from qrskit._base.refiner import Refiner
from qrskit._compat.classifier import OLD_SIZE, old_symbols
from qrskit._core.beats import Beats
from qrskit._core.checks import FRACTION, SEED, Finite, Number, as_generator
from qrskit._core.source import Source
from qrskit._leads.episodes import with_signal_episodes
from qrskit._leads.states import leads_of
from qrskit._morphology.sampling import Floats, Rows
from qrskit._network.network import Network
from qrskit._network.weights import shipped
from qrskit.classifiers import _learning
from qrskit.classifiers._features import log_intervals, shape_features, timing_features, view_of
from qrskit.classifiers._model import (
    FEWEST,
    RHYTHM,
    Output,
    Run,
    judge,
    runs_of,
    symbols_of,
    with_labels,
)
from qrskit.localizers import SlopeLocalizer

_PLAINLY_NORMAL = -4.0  # the logit of being abnormal


class BeatClassifier(Refiner):
    """Label each beat by how it differs from this person's usual beat and local rhythm.

    It adds the column ``symbol``: ``N`` (normal, bundle branch block, or paced where that is the
    usual beat), ``S`` (supraventricular ectopic), ``V`` (ventricular) or ``Q`` (cannot tell). It
    also adds the episodes of ``atrial_fibrillation``, and those that the signal shows. It takes any
    detector's beats, and moves and drops none. The labels are a model's: they are for research,
    not diagnosis.

    Parameters
    ----------
    min_confidence : float
        A beat whose ``confidence`` is lower is ``Q``, unless it is plainly normal. Beats that have
        no such column are judged by the signal alone.
    train_steps : int
        For how many batches ``fit`` trains on the ``symbol`` column of ``y``, starting from the
        shipped weights. With 0, or without that column, it learns nothing.
    random_state : int, RandomState or None
        The seed of the training.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings, or stretches of a long one, to work on at once.

    Attributes
    ----------
    weights_ : ndarray
        What ``fit`` learned, if anything.

    Notes
    -----
    Complexes are clustered by shape, and the usual cluster is the one that is common, narrow and
    not premature. A network reads each beat's interval and how its P, QRS and T waves differ from
    the usual beat's, for 60 beats on either side, and gives its class and its rhythm. Of several
    leads, the best two count. In atrial fibrillation no beat is ``S``; in a ventricular
    tachyarrhythmia all are ``V``; in a noisy stretch, or with fewer than four beats, all are ``Q``.

    The shipped weights were trained on public databases, MIT-BIH among them, so a score on one of
    those overstates how well they do on new recordings. The manual lists them.

    Examples
    --------
    >>> from qrskit.datasets import simulate
    >>> recording, truth = simulate(60, ectopic=0.1)
    >>> [beats] = BeatClassifier().predict([recording.replace(beats=truth.sample)])
    >>> bool((beats.symbol == truth.symbol).all())
    True
    """

    weights_: Rows = learned(legal=Finite((RHYTHM.n_weights, OLD_SIZE)))
    _: KW_ONLY
    min_confidence: float = parameter(default=0.8, legal=FRACTION)
    train_steps: int = parameter(default=200, legal=Number(0, whole=True))
    random_state: Any = parameter(default=0, legal=SEED)

    _streams = True

    def _refined(self, source: Source, beats: Beats) -> Beats:
        # The rhythm must be seen whole, so the beats are not shared out among the leads.
        return self._refine(source, beats)

    def _refine(self, source: Source, beats: Beats) -> Beats:
        beats = beats._stamped(source.n_samples, beats.start_time, source.time_scale)
        symbol, logits = self._classify(source, beats)
        # The neural detector has judged the signal already, if it gave these their episodes.
        if not (beats.episodes and "confidence" in beats.columns):
            beats = with_signal_episodes(source, beats)
        return with_labels(beats, symbol, logits[:, Output.FIBRILLATION])

    def _classify(self, source: Source, beats: Beats) -> tuple[NDArray[np.str_], Rows]:
        """Each beat's label, whatever episode it lies in, and its logits."""
        if len(beats) < FEWEST:
            no_logits = np.zeros((len(beats), len(Output)), np.float32)
            return np.full(len(beats), "Q"), no_logits
        peak, rr = _peaks_and_intervals(source, beats)

        def judged(run: Run) -> tuple[NDArray[np.str_], Rows]:
            symbol, logits = self._judge(source, peak[run.seen], rr[run.seen])
            return symbol[run.inner], logits[run.inner]

        parts = self._each(judged, runs_of(len(beats)), threads=True)
        symbol, logits = map(np.concatenate, zip(*parts, strict=True))
        if "confidence" in beats.columns:
            is_plain = logits[:, Output.ABNORMAL] < _PLAINLY_NORMAL
            symbol[(beats.confidence < self.min_confidence) & ~is_plain] = "Q"
        return symbol, logits

    def _judge(self, source: Source, peak: Floats, rr: Floats) -> tuple[NDArray[np.str_], Rows]:
        """The labels and the logits of one run."""
        network = shipped().network(RHYTHM)
        learned_weights = getattr(self, "weights_", ())
        own = np.ascontiguousarray(learned_weights, np.float32).ravel()
        if len(own) == RHYTHM.n_weights:
            network = Network(RHYTHM, own)

        view = view_of(source, peak)
        logits = judge(network, timing_features(rr), shape_features(view, rr))
        if len(own) == OLD_SIZE:
            symbol = old_symbols(own, view.windows, view.lead_weight, log_intervals(rr))
        else:
            symbol = symbols_of(logits)
        symbol[~view.lead_weight.any(axis=0)] = "Q"
        return symbol, logits

    def _learn(self, X: Any, y: Any) -> None:
        self.__dict__.pop("weights_", None)
        if y is None or not self.train_steps:
            return
        X = self._samples(X)
        y = as_references(y, len(X))
        if not any(isinstance(item, Beats) and "symbol" in item.columns for item in y):
            return
        labelled = [
            series
            for sample, reference in self._labelled(X, y)
            if "symbol" in reference.columns
            for series in series_of(Source.of(sample), self._given_beats(sample), reference)
        ]
        if labelled:
            start, rng = shipped().network(RHYTHM), as_generator(self.random_state)
            self.weights_ = _learning.fine_tune(start, labelled, self.train_steps, rng).weights


def series_of(source: Source, beats: Beats, reference: Beats) -> Iterator[_learning.Series]:
    """What there is to learn about ``beats`` from the ``reference``, which has ``symbol``."""
    if len(beats) < FEWEST:
        return
    peak, rr = _peaks_and_intervals(source, beats)
    targets = _learning.matched_targets(beats, reference)
    for _, seen in runs_of(len(beats)):
        shape = shape_features(view_of(source, peak[seen]), rr[seen])
        yield _learning.Series(rr[seen], shape, targets[seen])


def _peaks_and_intervals(source: Source, beats: Beats) -> tuple[Floats, Floats]:
    """Each beat's main peak, and its interval in seconds of an adult human's heart."""
    peak, rr = beats.position, beats.rr
    if "upslope" not in beats.columns:
        # Another detector's marks may lie anywhere on the complex.
        peak, lead = peak.copy(), leads_of(source, beats)
        for number in np.unique(lead):
            is_own = lead == number
            peak[is_own] = SlopeLocalizer()._peaks(source.leads[number], peak[is_own])
        peak = np.maximum.accumulate(peak)
        rr[1:] += np.diff(peak - beats.position) / beats.fs
    return peak, rr / source.time_scale
