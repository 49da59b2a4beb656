import numpy as np
from numpy.typing import NDArray

class Clusters:
    def __init__(self, n_leads: int, points: int, stride: int = 1) -> None: ...
    def assign(
        self,
        beats: NDArray[np.float32],
        lead_weight: NDArray[np.float32],
        weight: NDArray[np.float32],
        tolerance: NDArray[np.float32],
        number: NDArray[np.intp],
        lag: NDArray[np.intp],
        distance: NDArray[np.float32],
    ) -> None: ...
    def assign_complexes(
        self,
        windows: NDArray[np.float32],
        lead_weight: NDArray[np.float32],
        weight: NDArray[np.float32],
        tolerance: float,
        number: NDArray[np.intp],
        distance: NDArray[np.float32],
    ) -> None: ...
