import numpy as np
from numpy.typing import NDArray

from qrskit._kernels.neural.network import Network

class Learner(Network):
    def learn(
        self,
        signal: NDArray[np.float32],
        beats: NDArray[np.float64],
        known: NDArray[np.uint8],
        gradient: NDArray[np.float32],
    ) -> float: ...
