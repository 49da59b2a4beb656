"""What a network is made of, and how its weights are laid out."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit._kernels.network.forward import Activation, geometry

LINEAR, RECTIFIED, MAGNITUDE = Activation.LINEAR, Activation.RECTIFIED, Activation.MAGNITUDE


class Layer(NamedTuple):
    """A centred convolution of the layer before it. ``channels`` is a multiple of 16."""

    channels: int
    taps: int
    stride: int = 1
    dilation: int = 1
    upsample: int = 1
    """Output rows for each position: 2 doubles the rate."""
    skip: int = 0
    """How many layers back the output lies that is added to this one, if any."""
    activation: int = RECTIFIED
    """`MAGNITUDE` takes the root of each sum's size, and so is blind to the input's sign."""


@dataclass(frozen=True)
class Architecture:
    """The layers between some ``inputs`` channels and the first ``outputs`` of the last layer."""

    name: str
    inputs: int
    layers: tuple[Layer, ...]
    outputs: int

    @functools.cached_property
    def shapes(self) -> list[tuple[int, int]]:
        """Each layer's weights: a row for each tap and input channel, and a last row of biases."""
        shapes, inputs = [], self.inputs
        for layer in self.layers:
            shapes.append((layer.taps * inputs + 1, layer.upsample * layer.channels))
            inputs = layer.channels
        return shapes

    @functools.cached_property
    def n_weights(self) -> int:
        return sum(rows * columns for rows, columns in self.shapes)

    @functools.cached_property
    def periods(self) -> list[int]:
        """The input rows to a row of the input, and of each layer."""
        return geometry(self.inputs, self.layers)[0]

    def matrices(self, weights: NDArray[Any]) -> list[NDArray[Any]]:
        """A view of each layer's part of the flat ``weights``."""
        ends = np.cumsum([rows * columns for rows, columns in self.shapes])
        parts = np.split(weights, ends[:-1])
        return [part.reshape(shape) for part, shape in zip(parts, self.shapes, strict=True)]
