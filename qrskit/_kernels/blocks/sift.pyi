import numpy as np
from numpy.typing import NDArray

def sift(
    mode: NDArray[np.float64], n_sifts: int, work: NDArray[np.float64], knots: NDArray[np.intp]
) -> bool: ...
