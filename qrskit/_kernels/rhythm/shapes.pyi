from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

class Context(IntEnum):
    IS_USUAL = 0
    SHARE = 1
    LATENESS = 2
    DISTANCE = 3
    UNREADABLE = 4
    HAS_SHAPE = 5

def describe_shapes(
    differences: NDArray[np.float32],
    lead_weight: NDArray[np.float32],
    centre: NDArray[np.float32],
    spread: NDArray[np.float32],
    is_usual: NDArray[np.uint8],
    share: NDArray[np.float64],
    lateness: NDArray[np.float64],
    distance: NDArray[np.float32],
    unreadable: NDArray[np.float32],
    out: NDArray[np.float32],
) -> None: ...
