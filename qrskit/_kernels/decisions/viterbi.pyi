import numpy as np
from numpy.typing import NDArray

def decode(
    symbols: NDArray[np.uint8],
    emission: NDArray[np.float64],
    restart: NDArray[np.float64],
    proceed: NDArray[np.float64],
    path: NDArray[np.uint8],
) -> None: ...
