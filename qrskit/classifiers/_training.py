"""Fit the perceptrons to labelled beats, with scikit-learn."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn.neural_network import MLPClassifier

from qrskit._base.source import Source
from qrskit._core.beats import Beats
from qrskit.classifiers._evidence import Evidence, runs
from qrskit.classifiers._model import HIDDEN, LEGAL, N, Q, S, V, layers, probabilities
from qrskit.localizers._sampling import Floats, Rows
from qrskit.metrics._comparison import MATCH_WINDOW
from qrskit.metrics._labels import aami_class
from qrskit.metrics._pairing import Pairing

Labels = NDArray[np.intp]

_UNKNOWN = -1
_BATCH, _ROUND = 512, 50  # beats in a step, and steps that are drawn at once
_PLAIN_SHARE = 10  # one plainly normal beat in this many is learned from
_PLENTY = 50  # beats of one kind in one run, beyond which each counts for less


class Examples(NamedTuple):
    """The ``label`` of each of the evidence's picks, and the ``weight`` that it is drawn with."""

    evidence: Evidence
    label: Labels
    weight: Floats


def examples(source: Source, beats: Beats, reference: Beats) -> Iterator[Examples]:
    """What there is to learn about ``beats`` from the ``reference``, which has ``symbol``."""
    labels = _true_labels(beats, reference)
    for _, wider, position, rr in runs(source, beats):
        evidence = Evidence(source, position, rr, also=np.arange(len(rr)) % _PLAIN_SHARE == 0)
        label, plain = labels[wider][evidence.picks], evidence.plain[evidence.picks]
        # So that no one person's many beats of a kind outweigh everyone else's few.
        alike = np.bincount(label[~plain] + 1, minlength=5)[label + 1]
        weight = np.where(plain, 1, np.sqrt(_PLENTY / alike.clip(_PLENTY)))
        yield Examples(evidence, label, weight * (label != _UNKNOWN))


def _true_labels(beats: Beats, reference: Beats) -> Labels:
    """False detections are Q, and paced beats N. Fusion and unclassified beats teach nothing."""
    pairing = Pairing(reference, Beats(beats.position, beats.fs), MATCH_WINDOW, 0)
    outcome, known = pairing.outcome(), {"N": N, "S": S, "V": V}
    labels = np.full(len(beats), _UNKNOWN, np.intp)
    labels[outcome.false] = Q
    labels[outcome.finders] = [
        N if symbol in ("/", "f") else known.get(aami_class(symbol), _UNKNOWN)
        for symbol in pairing.reference.symbol[outcome.found].tolist()
    ]
    return labels


def train(
    labelled: Sequence[Examples], steps: int, rng: np.random.Generator, start: Rows | None = None
) -> Rows:
    """Weights learned in ``steps`` batches for each perceptron: anew, or gently from ``start``."""
    weights = np.zeros(LEGAL.sizes[0], np.float32) if start is None else start.copy()
    parts = layers(weights)
    labels = np.concatenate([run.label for run in labelled])
    odds = np.concatenate([run.weight for run in labelled])
    draws = rng.choice(len(odds), (2, steps * _BATCH), p=odds / odds.sum())
    for drawn, (hidden, output) in zip(draws, (parts[:2], parts[2:]), strict=True):
        features = np.vstack([run.evidence.features[:, : len(hidden) - 1] for run in labelled])
        _fit(features, labels, drawn, hidden, output, anew=start is None)
        for evidence, _, _ in labelled:
            evidence.consider(probabilities(evidence.features, *parts[:2]))
    return weights


def _fit(
    features: Rows, labels: Labels, drawn: Labels, hidden: Rows, output: Rows, *, anew: bool
) -> None:
    """Train one perceptron in place. Its layers take raw features, and scikit-learn's scaled."""
    some = features[drawn[: _ROUND * _BATCH]]
    centre, spread = some.mean(axis=0), some.std(axis=0).clip(0.25)
    model = MLPClassifier(
        (HIDDEN,),
        alpha=3.0 if anew else 0.0,
        batch_size=_BATCH,
        learning_rate_init=4e-3 if anew else 1e-3,
        shuffle=False,
        random_state=int(drawn[0]),
    )

    def learn(rows: Labels) -> None:
        model.partial_fit((features[rows] - centre) / spread, labels[rows], classes=[N, S, V, Q])

    def arrays() -> list[Rows]:
        return [*model.coefs_, *model.intercepts_]

    if not anew:
        learn(drawn[:_BATCH])  # which makes the arrays
        given = hidden[:-1] * spread[:, None], output[:-1], hidden[-1] + centre @ hidden[:-1]
        for array, values in zip(arrays(), (*given, output[-1]), strict=True):
            array[:] = values
    # The mean over the second half of the training is steadier than where it happens to end.
    rounds = np.split(drawn, range(_ROUND * _BATCH, len(drawn), _ROUND * _BATCH))
    history = []
    for rows in rounds:
        learn(rows)
        history.append([array.copy() for array in arrays()])
    means = [np.mean(values, axis=0) for values in zip(*history[len(rounds) // 2 :], strict=True)]
    hidden[:-1], output[:-1], output[-1] = means[0] / spread[:, None], means[1], means[3]
    hidden[-1] = means[2] - centre @ hidden[:-1]
