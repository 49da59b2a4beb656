import numpy as np
from numpy.typing import NDArray

def running_medians(x: NDArray[np.float64], length: int, out: NDArray[np.float64]) -> None: ...
def usual_intervals(
    intervals: NDArray[np.float64], length: int, out: NDArray[np.float64]
) -> None: ...
