from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

class Feature(IntEnum):
    UNLIKENESS = 0
    MISFIT = 1
    SIZE = 2
    SLOPE_UNLIKENESS = 3
    EXTRA_BREADTH = 4
    EXTRA_BLUNTNESS = 5
    TEMPLATE_BREADTH = 6
    TEMPLATE_BLUNTNESS = 7
    P_LIKENESS = 8
    P_MISFIT = 9
    TEMPLATE_P_SIZE = 10
    T_MISFIT = 11
    T_LIKENESS = 12
    ROUGHNESS = 13
    UNLIKENESS_TO_PREVIOUS = 14
    P_LIKENESS_TO_PREVIOUS = 15

def compare(
    windows: NDArray[np.float32],
    templates: NDArray[np.float32],
    which: NDArray[np.intp],
    out: NDArray[np.float32],
) -> None: ...
