from typing import Any

import numpy as np
from numpy.typing import NDArray

from qrskit._kernels.windows.snippets import Sampler

N_POINTS: int
POINTS_BEFORE: int
COMPLEX_POINTS: int
POINTS_A_SECOND: int

def cut(
    sampler: Sampler,
    step: float,
    signal: NDArray[Any],
    start: int,
    position: NDArray[np.float64],
    windows: NDArray[np.float32],
) -> None: ...
