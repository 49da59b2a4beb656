from collections.abc import Sequence
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

class Activation(IntEnum):
    LINEAR = 0
    RECTIFIED = 1
    MAGNITUDE = 2

def geometry(inputs: int, layers: Sequence[Sequence[int]]) -> tuple[list[int], int]: ...

class Convolutions:
    period: int
    output_period: int
    def __init__(
        self,
        inputs: int,
        layers: Sequence[Sequence[int]],
        weights: NDArray[np.float32],
        capacity: int,
    ) -> None: ...
    def run(self, x: NDArray[np.float32], out: NDArray[np.float32]) -> None: ...
