import numpy as np
from numpy.typing import NDArray

def pair(
    reference: NDArray[np.float64],
    detected: NDArray[np.float64],
    window: float,
    start: float,
    partner: NDArray[np.intp],
) -> tuple[int, int, int]: ...
