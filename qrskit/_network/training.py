"""Fit a network's weights by stochastic gradient descent."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from qrskit._kernels.network.backward import Learner
from qrskit._network.network import Network, Values

_LOG = logging.getLogger(__name__)

_MOMENTUM_SHARE = 0.07  # of the newest gradient
_WEIGHT_DECAY = 0.03
_WARM_UP = 30  # steps
_LARGEST_GRADIENT = 25  # its norm, for each example
_ADAM_STEP = 0.3  # relative to Muon's


class Example(Protocol):
    """An input, and what the network should make of it."""

    @property
    def inputs(self) -> Values: ...

    def loss(self, outputs: Values) -> tuple[float, Values]:
        """How wrong the ``outputs`` are, and the derivative of that by each of them."""


def train(
    networks: Sequence[Network], batches: Iterator[Sequence[Example]], steps: int, rate: float
) -> list[Network]:
    """The networks after learning from the same ``steps`` batches, at a rate that falls to zero."""
    optimizers = [_Optimizer(network) for network in networks]
    losses = []
    for step in range(steps):
        batch = next(batches)
        warming_up = (step + 1) / _WARM_UP
        cooling_down = 1.25 * (1 - step / steps)
        schedule = min(warming_up, 1, cooling_down)
        losses.append([optimizer.learn(batch, rate * schedule) for optimizer in optimizers])
        if len(losses) == 1000:
            _LOG.info("step %d of %d: loss %s", step + 1, steps, np.mean(losses, 0).round(3))
            losses.clear()
    return [optimizer.network for optimizer in optimizers]


def gradient_of(network: Network, batch: Sequence[Example]) -> tuple[float, Values]:
    """The summed loss of the examples, and its gradient by the weights."""
    architecture = network.architecture
    longest = max(len(example.inputs) for example in batch)
    learner = Learner(architecture.inputs, architecture.layers, network.weights, longest)
    gradient = np.zeros_like(network.weights)
    total = 0.0
    for example in batch:
        n_rows = len(example.inputs) // learner.output_period
        outputs = np.empty((n_rows, architecture.outputs), np.float32)
        learner.forward(example.inputs, outputs)
        loss, slopes = example.loss(outputs)
        # What is certain already would only fill the gradient with slow, denormal numbers.
        slopes[abs(slopes) < 1e-7] = 0
        learner.backward(slopes, gradient)
        total += loss
    return total, gradient


def cross_entropy(logits: Values, targets: Values, weights: Any) -> tuple[float, Values]:
    """The weighted loss of independent yes-or-no outputs, and its derivative by each logit."""
    chance = expit(logits)
    likelihood = 1 - abs(chance - targets)
    log_likelihood = np.log(likelihood + np.float32(1e-7))
    loss = -(weights * log_likelihood).sum()
    return float(loss), weights * (chance - targets)


class _Optimizer:
    """Muon for the hidden kernels: their momentum, made orthogonal. Adam for the rest."""

    def __init__(self, start: Network) -> None:
        architecture = start.architecture
        self.network = Network(architecture, start.weights.copy())
        self._steps = 0
        self._momentum = np.zeros_like(start.weights)
        self._update = np.zeros_like(start.weights)
        hidden_layers = architecture.matrices(self._update)[1:-1]
        self._hidden = [matrix[:-1] for matrix in hidden_layers]

        follows_adam = np.ones(architecture.n_weights, bool)
        for matrix in architecture.matrices(follows_adam)[1:-1]:
            matrix[:-1] = False
        self._adam = np.flatnonzero(follows_adam)
        self._power = np.zeros(len(self._adam), np.float32)

    def learn(self, batch: Sequence[Example], rate: float) -> float:
        """Take one step, and return the mean loss before it."""
        loss, gradient = gradient_of(self.network, batch)
        gradient /= max(float(np.linalg.norm(gradient)), _LARGEST_GRADIENT * len(batch))
        self._steps += 1

        # Nesterov's momentum looks one step ahead.
        self._momentum += _MOMENTUM_SHARE * (gradient - self._momentum)
        self._update[:] = self._momentum + _MOMENTUM_SHARE * (gradient - self._momentum)

        squares = gradient[self._adam] ** 2 + 1e-20
        self._power += max(0.01, 1 / self._steps) * (squares - self._power)
        self._update[self._adam] *= _ADAM_STEP / np.sqrt(self._power)
        for kernel in self._hidden:
            wide = kernel.T if len(kernel) > kernel.shape[1] else kernel
            wide[:] = _orthogonalized(wide)

        weights = self.network.weights
        weights -= rate * (self._update + _WEIGHT_DECAY * weights)
        weights[abs(weights) < 1e-12] = 0
        self._momentum[abs(self._momentum) < 1e-15] = 0
        return loss / len(batch)


def _orthogonalized(matrix: NDArray[np.float32]) -> NDArray[np.float32]:
    """With its singular values brought near 1, by Newton-Schulz steps."""
    norm = np.float32(np.linalg.norm(matrix) + 1e-12)
    matrix = np.ascontiguousarray(matrix) / norm
    for _ in range(4):
        gram = matrix @ matrix.T.copy()
        matrix = 3.4445 * matrix + (2.0315 * gram @ gram - 4.775 * gram) @ matrix
    return matrix
