"""Label each beat as normal, supraventricular, ventricular or unknown."""

from __future__ import annotations

from dataclasses import KW_ONLY
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qrskit._base.clarity import choose_leads, named_leads
from qrskit._base.inputs import as_references
from qrskit._base.parameters import learned, parameter
from qrskit._base.refiner import Refiner
from qrskit._base.source import Source
from qrskit._core.beats import Beats
from qrskit._core.checks import FRACTION, Number
from qrskit.classifiers._evidence import Evidence, runs
from qrskit.classifiers._model import LEGAL, SYMBOLS, N, Q, S, judge, shipped
from qrskit.localizers._moving import rebuilt
from qrskit.localizers._sampling import Floats, Rows

# As a lead's noise grows past these, a label needs ever more probability, or else it is Q.
_NOISE, _NEEDED = (0.5, 0.8, 0.95), (0.0, 0.9, 1.01)


class BeatClassifier(Refiner):
    """Label each beat by how it differs from this person's usual beat and local rhythm.

    It adds the column ``symbol``: ``N`` (normal, bundle branch block, or paced where that is the
    usual beat), ``S`` (supraventricular ectopic), ``V`` (ventricular) or ``Q`` (cannot tell). It
    takes any detector's beats, and moves and drops none. The labels are a model's: they are for
    research, not diagnosis.

    Parameters
    ----------
    min_confidence : float
        A beat whose ``confidence`` is lower is ``Q``, unless it is plainly normal. Beats that have
        no such column are judged by the signal alone.
    train_steps : int
        For how many batches ``fit`` trains on the ``symbol`` column of ``y``, starting from the
        shipped weights. With 0, or without that column, it learns nothing.
    random_state : int or None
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
    not premature. A beat that is very like it and on time is ``N`` at once. A perceptron judges
    the others by their P, QRS and T waves and their intervals, and a second one judges them again,
    knowing what their neighbours and their cluster were taken for. No beat is ``S`` where the
    normal ones come unevenly and without a steady P wave, as in atrial fibrillation. Of several
    leads, it uses the main one and the clearest other. With fewer than four beats, all are ``Q``.

    The shipped weights were trained on the MIT-BIH Arrhythmia and Supraventricular Arrhythmia
    databases, so a score on either overstates how well they do on new recordings.

    Examples
    --------
    >>> from qrskit.datasets import simulate
    >>> recording, truth = simulate(60, ectopic=0.1)
    >>> [beats] = BeatClassifier().predict([recording.replace(beats=truth.sample)])
    >>> bool((beats.symbol == truth.symbol).all())
    True
    """

    weights_: Rows = learned(legal=LEGAL)
    _: KW_ONLY
    min_confidence: float = parameter(default=0.8, legal=FRACTION)
    train_steps: int = parameter(default=200, legal=Number(0, whole=True))
    random_state: int | None = parameter(default=0, legal=Number(0, whole=True, optional=True))

    def _learn(self, X: Any, y: Any) -> None:
        self.__dict__.pop("weights_", None)
        if y is None or not self.train_steps:
            return
        X = self._samples(X)
        y = as_references(y, len(X))
        if not any(isinstance(item, Beats) and "symbol" in item.columns for item in y):
            return
        from qrskit.classifiers._training import examples, train

        labelled = [
            run
            for sample, reference in self._labelled(X, y)
            if "symbol" in reference.columns and len(beats := self._given_beats(sample))
            for run in examples(_best_first(Source.of(sample), beats), beats, reference)
            if run.weight.any()
        ]
        if labelled:
            rng = np.random.default_rng(self.random_state)
            self.weights_ = train(labelled, self.train_steps, rng, start=shipped())

    def _refined(self, source: Source, beats: Beats) -> Beats:
        # The rhythm must be seen whole, so the beats are not shared out among the leads.
        return self._refine(_best_first(source, beats), beats)

    def _refine(self, source: Source, beats: Beats) -> Beats:
        weights = self.weights_ if hasattr(self, "weights_") else shipped()
        confidence = beats.columns.get("confidence")
        label = np.full(len(beats), Q)

        def fill(run: slice, wider: slice, position: Floats, rr: Floats) -> None:
            evidence = Evidence(source, position, rr)
            found = decide(evidence, judge(evidence, weights))
            if confidence is not None:
                found[(confidence[wider] < self.min_confidence) & ~evidence.plain] = Q
            label[run] = found[run.start - wider.start : run.stop - wider.start]

        self._each(lambda each: fill(*each), list(runs(source, beats)), threads=True)
        return rebuilt(beats, beats.position, np.ones(len(beats), bool), symbol=SYMBOLS[label])


def _best_first(source: Source, beats: Beats) -> Source:
    """The lead that timed most beats, then the next if others timed any, or else all the rest."""
    if not source.others or not len(beats):
        return source
    if (lead := named_leads(source, beats)) is None:
        lead = choose_leads(source, beats)[0]
    counts = np.bincount(lead, minlength=len(source.leads))
    first, second = np.argsort(-counts, kind="stable")[:2]
    return source.only([first, second]) if counts[second] else source.led_by(first)


def decide(evidence: Evidence, odds: Rows) -> NDArray[np.intp]:
    """The label of each beat of a run, given the picks' probabilities."""
    label, picks = np.full(len(evidence.plain), N), evidence.picks
    sure = odds.max(axis=1) >= np.interp(evidence.noise[picks], _NOISE, _NEEDED)
    label[picks] = np.where(sure, odds.argmax(axis=1), Q)
    label[picks[(label[picks] == S) & evidence.fibrillating()]] = N
    label[evidence.plain] = N
    return label
