"""The one trainer serves any small convolutional network."""

from typing import NamedTuple

import numpy as np
import pytest

from qrskit._network.layers import LINEAR, Architecture, Layer
from qrskit._network.network import Network
from qrskit._network.training import cross_entropy, gradient_of, train

TOY = Architecture(
    "toy", 2, (Layer(16, 3), Layer(16, 3, skip=1), Layer(16, 1, activation=LINEAR)), 1
)


class Parity(NamedTuple):
    """Whether one input's sign differs from the other's a row before: no linear filter can tell."""

    inputs: np.ndarray

    @classmethod
    def random(cls, rng, n=40):
        return cls(rng.choice(np.float32([-1, 1]), (n, 2)))

    @property
    def targets(self):
        return np.float32(self.inputs[:, :1] != np.roll(self.inputs[:, 1:], 1, axis=0))

    def loss(self, outputs):
        return cross_entropy(outputs, self.targets, np.float32(1))


def batches(seed):
    rng = np.random.default_rng(seed)
    while True:
        yield [Parity.random(rng, n) for n in (40, 25, 60)]


def start(seed=0):
    return Network.random(TOY, np.random.default_rng(seed))


def accuracy(network):
    unseen = Parity.random(np.random.default_rng(99), 1000)
    return np.mean((network(unseen.inputs) > 0) == unseen.targets)


def test_it_learns_and_leaves_its_start_alone():
    untrained = start()
    (trained,) = train([untrained], batches(0), 200, 0.02)
    assert accuracy(untrained) < 0.7 < 0.99 < accuracy(trained)
    np.testing.assert_array_equal(untrained.weights, start().weights)


def test_networks_that_share_batches_learn_as_each_would_alone():
    together = train([start(0), start(1)], batches(0), 10, 0.02)
    for seed, network in enumerate(together):
        (alone,) = train([start(seed)], batches(0), 10, 0.02)
        np.testing.assert_array_equal(network.weights, alone.weights)


def test_a_batch_is_the_sum_of_its_examples():
    batch = next(batches(0))
    losses, gradients = zip(*(gradient_of(start(), [each]) for each in batch), strict=True)
    loss, gradient = gradient_of(start(), batch)
    assert loss == pytest.approx(sum(losses))
    np.testing.assert_allclose(gradient, sum(gradients), atol=1e-4)


def test_cross_entropy_and_its_derivative():
    rng = np.random.default_rng(0)
    logits, targets, weights = rng.normal(0, 2, 30), rng.integers(2, size=30), rng.random(30)

    def losses(values):
        return weights * (np.logaddexp(0, values) - targets * values)

    loss, slopes = cross_entropy(logits, targets, weights)
    assert loss == pytest.approx(losses(logits).sum(), rel=1e-4)
    np.testing.assert_allclose(slopes, (losses(logits + 1e-6) - losses(logits)) / 1e-6, atol=1e-5)
