"""An architecture with its weights: inference."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qrskit._core.checks import Finite, read_only
from qrskit._kernels.network.forward import Convolutions
from qrskit._network.layers import MAGNITUDE, Architecture

Values = NDArray[np.float32]

_PIECE = 32  # rows of the coarsest layer at a time, so that all the layers stay in the cache


@dataclass(frozen=True, eq=False)
class Network:
    """A function from rows of inputs to rows of logits."""

    architecture: Architecture
    weights: Values
    # Setting a kernel up costs more than a short input does. Each serves one thread at a time.
    _idle: list[Convolutions] = field(default_factory=list, init=False, repr=False)

    def __call__(self, inputs: Values) -> Values:
        """The outputs. The number of input rows is a multiple of the longest of the periods."""
        architecture = self.architecture
        periods = architecture.periods
        # Each output is contiguous, since callers take them apart.
        n_rows = len(inputs) // periods[-1]
        outputs = np.empty((architecture.outputs, n_rows), np.float32).T
        try:
            kernel = self._idle.pop()
        except IndexError:
            capacity = _PIECE * max(periods)
            kernel = Convolutions(architecture.inputs, architecture.layers, self.weights, capacity)
        kernel.run(inputs, outputs)
        self._idle.append(kernel)
        return outputs

    @classmethod
    def random(cls, architecture: Architecture, rng: np.random.Generator) -> Network:
        """Weights to start learning from."""
        weights = np.zeros(architecture.n_weights, np.float32)
        matrices = architecture.matrices(weights)
        for layer, matrix in zip(architecture.layers, matrices, strict=True):
            kernel = matrix[:-1]
            gain = 0.5 if layer.skip else 1.2
            spread = gain / np.sqrt(len(kernel))
            kernel[:] = rng.normal(0, spread, kernel.shape)
            if layer.activation == MAGNITUDE:
                # Filters that fade at their ends start as band-passes.
                taper = 2 * np.hanning(layer.taps + 2)[1:-1]
                kernel *= np.repeat(taper, len(kernel) // layer.taps)[:, None]

        head = matrices[-1]
        head *= 0.2
        head[:, architecture.outputs :] = 0
        return cls(architecture, weights)

    def to_arrays(self) -> dict[str, Values]:
        """The kernel and the bias of each layer, by name."""
        arrays = {}
        for number, matrix in enumerate(self.architecture.matrices(self.weights), start=1):
            prefix = f"{self.architecture.name}.layer{number:02}"
            arrays[f"{prefix}.kernel"] = matrix[:-1]
            arrays[f"{prefix}.bias"] = matrix[-1]
        return arrays

    @classmethod
    def from_arrays(cls, architecture: Architecture, arrays: Mapping[str, Any]) -> Network:
        """The inverse of `to_arrays`."""
        weights = np.empty(architecture.n_weights, np.float32)
        for name, part in cls(architecture, weights).to_arrays().items():
            if name not in arrays or np.shape(arrays[name]) != part.shape:
                raise ValueError(f"The weights lack {name} of shape {part.shape}. Train again.")
            Finite().check(name, arrays[name])
            part[:] = arrays[name]
        return cls(architecture, read_only(weights))
