"""Train the perceptron that reviews doubtful candidates by how they fit their neighbours.

It must learn from a network's doubts about people whom that network has not seen.
"""

import warnings
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from qrskit._core.spans import touches
from qrskit._kernels.neural.network import Network
from qrskit._kernels.neural.rule import N_CLUES, N_HIDDEN, NeuralRule
from qrskit.detectors._neural.artefacts import FS, Signal, log_uniform, recorded
from qrskit.detectors._neural.augment import Example, Strip, draw, usual_height
from qrskit.detectors._neural.examples import filtered
from qrskit.detectors._neural.layout import LAYERS, Weights

Cases = NDArray[np.float64]
"""A row for each doubtful candidate: 1 if it is a beat and 0 if not, and then its clues."""

_LONG = round(120 * FS)


def trials(
    rng: Generator, strip: Strip, noises: Sequence[Signal], n_rounds: int
) -> Iterator[Example]:
    """The first lead as it is, then rounds of one long noisy excerpt and three distorted ones."""
    yield Example(strip.leads[0], strip.beats, strip.unlabelled)
    for _ in range(n_rounds):
        start = rng.integers(strip.leads.shape[1] - _LONG)
        signal = strip.leads[int(rng.random() < 0.25), start : start + _LONG]
        beats = strip.beats[(strip.beats >= start / FS) & (strip.beats < (start + _LONG) / FS)]
        beats = beats - start / FS
        noise = np.zeros(_LONG, np.float32)
        for _ in range(1 + (rng.random() < 0.3)):
            recording = noises[int(rng.integers(len(noises)))]
            noise += recorded(rng, recording, _LONG) * log_uniform(rng, 0.1, 0.7)
        if rng.random() < 0.08:
            yield Example(noise, np.empty(0), np.empty((0, 2)))
        else:
            noisy = signal / usual_height(signal, beats) + noise
            yield Example(noisy, beats, strip.unlabelled - start / FS)
        for source in (strip, strip, None):
            yield draw(rng, source, noises)


def cases(network: Weights, examples: Iterable[Example]) -> Cases:
    """What the network doubts in these examples."""
    found = []
    for signal, beats, unlabelled in examples:
        rule = NeuralRule(FS, Network(LAYERS, network), np.empty(0, np.float32), 0, 0.2)
        rule.cases = []
        rule.push(filtered(signal)[None])
        rule.finish()
        rows = np.reshape(rule.cases, (-1, 1 + N_CLUES))
        rows = rows[~touches(np.sort(unlabelled, axis=0), rows[:, 0], rows[:, 0])]
        rows[:, 0] = abs(rows[:, :1] - beats).min(axis=1, initial=1) < 0.12
        found.append(rows)
    return np.concatenate(found)


def fit_review(rows: Cases, seed: int) -> Weights:
    """The perceptron's weights, in the order in which the rule reads them."""
    middle, spread = rows[:, 1:].mean(axis=0), rows[:, 1:].std(axis=0)
    model = MLPClassifier(
        [N_HIDDEN], alpha=0.02, batch_size=min(512, len(rows)), random_state=seed, warm_start=True
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        for rate, epochs in ((0.006, 20), (0.0007, 6)):
            model.set_params(learning_rate_init=rate, max_iter=epochs, n_iter_no_change=100)
            model.fit((rows[:, 1:] - middle) / spread, rows[:, 0])
    inner = model.coefs_[0].T / spread
    units = np.c_[inner, model.intercepts_[0] - inner @ middle, model.coefs_[1]]
    return np.r_[units.ravel(), model.intercepts_[1]].astype(np.float32)
