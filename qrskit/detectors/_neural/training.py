"""Fit the network's weights."""

import logging
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from qrskit._core.beats import Beats
from qrskit._core.recording import Recording
from qrskit._kernels.neural.gradient import Learner
from qrskit.detectors._neural.examples import Clip, as_strip, batches
from qrskit.detectors._neural.layout import MAIN, Layers, Weights, matrices

_LOG = logging.getLogger(__name__)


def optimise(
    layers: Layers, start: Weights, batches: Iterator[list[Clip]], steps: int, rate: float
) -> Iterator[Weights]:
    """The weights after each of ``steps`` batches, as the learning rate falls from ``rate`` to 0.

    The biases and the first layer follow Adam. The other weights follow their momentum, made
    orthogonal layer by layer (Muon).
    """
    weights = start.copy()
    gradient, momentum, power, update = np.zeros((4, len(weights)), np.float32)
    hidden = [_wide(matrix[:-1]) for matrix in matrices(layers, update)[1:]]
    stack = np.zeros((len(hidden), *np.max([m.shape for m in hidden], axis=0)), np.float32)
    corners = [padded[: len(m), : m.shape[1]] for padded, m in zip(stack, hidden, strict=True)]
    adam = np.ones(len(weights), bool)
    for matrix in matrices(layers, adam)[1:]:
        matrix[:-1] = False
    adam = np.flatnonzero(adam)
    power, recent = power[adam], 0.0
    for step in range(steps):
        learner, batch = Learner(layers, weights), next(batches)
        gradient[:] = 0
        loss = sum(learner.learn(*clip, gradient) for clip in batch) / len(batch)
        gradient /= max(float(np.linalg.norm(gradient)), 25 * len(batch))
        momentum += 0.07 * (gradient - momentum)
        power += max(0.01, 1 / (step + 1)) * (gradient[adam] ** 2 + 1e-20 - power)
        update[:] = momentum + 0.07 * (gradient - momentum)
        for matrix, corner in zip(hidden, corners, strict=True):
            corner[:] = matrix
        for matrix, padded in zip(hidden, _orthogonalise(stack), strict=True):
            matrix[:] = padded[: len(matrix), : matrix.shape[1]]
        update[adam] *= 0.3 / np.sqrt(power)
        now = rate * min((step + 1) / 30, 1, 1.25 * (1 - step / steps))
        weights -= now * (update + 0.03 * weights)
        weights[abs(weights) < 1e-12] = 0
        momentum[abs(momentum) < 1e-15] = 0
        recent += (loss - recent) / min(step + 1, 300)
        if step % 500 == 499:
            _LOG.info("step %d of %d: loss %.3f", step + 1, steps, recent)
        yield weights


def fine_tune(
    start: Weights,
    labelled: Iterable[tuple[Any, Beats]],
    steps: int,
    rng: np.random.Generator,
) -> Weights:
    """Trained weights, moved towards some labelled recordings.

    A quarter of the examples are made up, so that rhythms which the recordings lack are kept.
    """
    strips = [
        as_strip([recording] if isinstance(recording, Recording) else list(recording), beats)
        for recording, beats in labelled
        if len(beats) and np.isfinite(recording.signal).any()
    ]
    if not strips:
        raise ValueError(
            f"train_steps={steps} needs a recording in X with beats in y, got none. "
            "Pass labelled recordings, or set train_steps=0."
        )
    odds = np.sqrt([strip.leads.shape[1] for strip in strips])
    clips = batches(rng, [*strips, None], [*odds, odds.sum() / 3], [])
    *_, weights = optimise(MAIN, start, clips, steps, 0.001)
    return weights


def _wide(matrix: Weights) -> Weights:
    return matrix.T if matrix.shape[0] > matrix.shape[1] else matrix


def _orthogonalise(x: Weights) -> Weights:
    """Bring the singular values of each matrix near 1, by Newton-Schulz steps."""
    x = x / (np.linalg.norm(x, axis=(1, 2), keepdims=True) + 1e-12)
    for _ in range(4):
        gram = x @ x.transpose(0, 2, 1).copy()
        x = 3.4445 * x + (2.0315 * gram @ gram - 4.775 * gram) @ x
    return x
