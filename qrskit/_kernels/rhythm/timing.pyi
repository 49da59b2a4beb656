from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

class Timing(IntEnum):
    STEP = 0
    EARLINESS = 1
    LONG_EARLINESS = 2
    RELATIVE_STEP = 3
    STEP_SIZE = 4
    ALTERNATION = 5
    BEND = 6
    SCATTER = 7
    INTERVAL = 8
    IS_UNKNOWN = 9

def describe_timing(
    interval: NDArray[np.float64], nearby: int, out: NDArray[np.float32]
) -> None: ...
