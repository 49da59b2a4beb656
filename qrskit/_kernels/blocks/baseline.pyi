import numpy as np
from numpy.typing import NDArray

def subtract_smooth(
    x: NDArray[np.float64], terms: NDArray[np.float64], out: NDArray[np.float64]
) -> None: ...
