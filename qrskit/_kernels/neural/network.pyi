from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

RATE: int
FRAME: int
BLOCK: int
CAPACITY: int
DELAY: int

class Network:
    def __init__(self, layers: Sequence[Sequence[int]], weights: NDArray[np.float32]) -> None: ...
    def logits(self, x: NDArray[np.float32], out: NDArray[np.float32]) -> None: ...
