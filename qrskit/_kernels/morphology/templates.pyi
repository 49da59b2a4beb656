import numpy as np
from numpy.typing import NDArray

def heaviest_means(
    windows: NDArray[np.float32],
    cluster: NDArray[np.intp],
    weight: NDArray[np.float32],
    fewest: int,
    number: NDArray[np.intp],
    means: NDArray[np.float32],
    mass: NDArray[np.float32],
) -> int: ...
def choose_usual(
    means: NDArray[np.float32],
    lead_weight: NDArray[np.float32],
    number: NDArray[np.intp],
    lateness: NDArray[np.float64],
    cluster: NDArray[np.intp],
    chosen: NDArray[np.intp],
) -> None: ...
def segment_means(
    windows: NDArray[np.float32], weight: NDArray[np.float32], means: NDArray[np.float32]
) -> None: ...
