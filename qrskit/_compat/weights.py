"""The detector's weights of 0.1.0 (version 1) and 0.2.0 (version 2).

Their networks gave one logit, of a beat: the sum of the first half of the last layer's channels,
less that of the second half. A further, linear layer does the same today.
"""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qrskit._network.layers import LINEAR, MAGNITUDE, Architecture, Layer
from qrskit._network.network import Network
from qrskit._network.weights import Weights

# Each layer's channels, taps, stride, dilation, upsampling and skip.
_MAIN = [
    (16, 20, 2, 1, 1, 0),
    (16, 4, 2, 1, 1, 0),
    (32, 4, 2, 1, 1, 0),
    (32, 3, 1, 1, 1, 1),
    (32, 2, 2, 1, 1, 0),
    (32, 3, 1, 1, 1, 1),
    (32, 2, 2, 1, 1, 0),
    (32, 3, 1, 1, 1, 1),
    (32, 3, 1, 2, 1, 1),
    (32, 3, 1, 4, 1, 1),
    (32, 3, 1, 8, 1, 1),
    (32, 1, 1, 1, 2, 6),
    (32, 3, 1, 1, 1, 1),
    (32, 1, 1, 1, 2, 10),
    (32, 3, 1, 1, 1, 1),
    (16, 1, 1, 1, 1, 0),
]
_N_MAIN = 37_200
_N_REVIEW = 529  # values of a perceptron, which followed the network's in version 1

OLD_SIZES = (_N_MAIN, _N_MAIN + _N_REVIEW)
"""The sizes that ``NeuralDetector.weights_`` has had."""


def old_detector(weights: NDArray[Any]) -> Network:
    """The network of a detector that an earlier release fitted."""
    return _with_head("detector", _MAIN, weights[:_N_MAIN])


def old_file(path: Path) -> Weights:
    """A file of weights that an earlier release's training wrote, under today's names."""
    with np.load(path, allow_pickle=False) as archive:
        arrays = dict(archive)
    networks = [old_detector(arrays["weights" if arrays["version"] == 1 else "main"])]
    if "screen" in arrays:
        networks.append(_with_head("screen", arrays["screen_layers"].tolist(), arrays["screen"]))
    return Weights.of(*networks)


def _with_head(name: str, geometry: list[Any], weights: NDArray[Any]) -> Network:
    first, *rest = (Layer(*numbers) for numbers in geometry)
    layers = (first._replace(activation=MAGNITUDE), *rest, Layer(16, 1, activation=LINEAR))
    head = np.zeros((17, 16), np.float32)
    head[:8, 0] = 1
    head[8:16, 0] = -1
    flat = np.concatenate([weights, head.ravel()], dtype=np.float32)
    return Network(Architecture(name, 1, layers, outputs=1), flat)
