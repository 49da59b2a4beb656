import numpy as np
from numpy.typing import NDArray

COMPARED: int

def take_profiles(
    windows: NDArray[np.float32],
    time: NDArray[np.float64],
    profiles: NDArray[np.float32],
    neighbour: NDArray[np.float32],
) -> None: ...
def match_profiles(
    profiles: NDArray[np.float32],
    templates: NDArray[np.float32],
    number: NDArray[np.intp],
    nearest: NDArray[np.intp],
    correlation: NDArray[np.float32],
) -> None: ...
def keep_distinct(
    templates: NDArray[np.float32], number: NDArray[np.intp], n_fresh: int, same: float, most: int
) -> int: ...
