"""The shapes of the two networks, which training and inference share."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Weights = NDArray[np.float32]


class Layer(NamedTuple):
    """A centred convolution of the layer before it.

    The first layer has no bias and takes the root of each magnitude, which makes the network
    blind to the sign of its input. The others are rectified.
    """

    channels: int
    taps: int
    stride: int = 1
    dilation: int = 1
    rows: int = 1
    """Output rows for each position: 2 doubles the rate."""
    skip: int = 0
    """How many layers back the output lies that is added to this one, if any."""


Layers = tuple[Layer, ...]

MAIN = (
    Layer(16, 20, stride=2),
    Layer(16, 4, stride=2),
    Layer(32, 4, stride=2),
    Layer(32, 3, skip=1),
    Layer(32, 2, stride=2),
    Layer(32, 3, skip=1),
    Layer(32, 2, stride=2),
    Layer(32, 3, skip=1),
    Layer(32, 3, dilation=2, skip=1),
    Layer(32, 3, dilation=4, skip=1),
    Layer(32, 3, dilation=8, skip=1),
    Layer(32, 1, rows=2, skip=6),
    Layer(32, 3, skip=1),
    Layer(32, 1, rows=2, skip=10),
    Layer(32, 3, skip=1),
    Layer(16, 1),
)
SCREEN = (
    Layer(16, 16, stride=4),
    Layer(16, 4, stride=2),
    Layer(16, 2, stride=2),
    Layer(16, 2, stride=2),
    Layer(16, 3, skip=1),
    Layer(16, 3, dilation=2, skip=1),
    Layer(16, 1, rows=2, skip=4),
    Layer(16, 1, rows=2, skip=6),
    Layer(16, 1),
)
"""It takes a seventh of the main network's work, and settles what is easy."""


def shapes(layers: Layers) -> list[tuple[int, int]]:
    """Each layer's weights: a row for each tap and input channel, and a last row of biases."""
    inputs = [1, *(layer.channels for layer in layers[:-1])]
    return [(a.taps * n + 1, a.rows * a.channels) for a, n in zip(layers, inputs, strict=True)]


def n_weights(layers: Layers) -> int:
    return sum(rows * columns for rows, columns in shapes(layers))


def matrices(layers: Layers, weights: NDArray[Any]) -> list[NDArray[Any]]:
    """A view of each layer's weights."""
    parts = np.split(weights, np.cumsum(np.prod(shapes(layers), axis=1))[:-1])
    return [part.reshape(shape) for part, shape in zip(parts, shapes(layers), strict=True)]
