"""Two small perceptrons: one judges each beat alone, and one again among its judged neighbours."""

from __future__ import annotations

import functools
from pathlib import Path

import numpy as np

from qrskit._core.checks import Finite, read_only
from qrskit._kernels.labels import perceptron
from qrskit.classifiers._evidence import N_FEATURES, N_OWN, Evidence
from qrskit.localizers._sampling import Rows

SYMBOLS = read_only(np.array(list("NSVQ")))
N, S, V, Q = range(4)
HIDDEN = perceptron.N_HIDDEN
# Each layer is a matrix, whose last row is the bias. All of them in a row are the weights.
SHAPES = [(N_OWN + 1, HIDDEN), (HIDDEN + 1, 4), (N_FEATURES + 1, HIDDEN), (HIDDEN + 1, 4)]
_ENDS = np.cumsum([rows * columns for rows, columns in SHAPES]).tolist()
LEGAL = Finite((_ENDS[-1],))
SHIPPED = Path(__file__).with_name("weights.npz")


@functools.cache
def shipped() -> Rows:
    with np.load(SHIPPED, allow_pickle=False) as archive:
        LEGAL.check(f"The weights in {SHIPPED}", archive["weights"])
        return read_only(archive["weights"])


def layers(weights: Rows) -> list[Rows]:
    """Views of the hidden and the output layer of the first perceptron, then of the second."""
    flat, starts = np.ascontiguousarray(weights, np.float32).ravel(), [0, *_ENDS]
    return [flat[starts[i] : _ENDS[i]].reshape(shape) for i, shape in enumerate(SHAPES)]


def probabilities(features: Rows, hidden: Rows, output: Rows) -> Rows:
    """Of N, S, V and Q for each row, by one perceptron. It reads as many columns as it knows."""
    odds = np.empty((len(features), 4), np.float32)
    perceptron.probabilities(features, hidden, output, odds)
    return odds


def judge(evidence: Evidence, weights: Rows) -> Rows:
    """The final probabilities of N, S, V and Q for each of the evidence's picks."""
    parts = layers(weights)
    evidence.consider(probabilities(evidence.features, *parts[:2]))
    return probabilities(evidence.features, *parts[2:])
