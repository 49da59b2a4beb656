import numpy as np
from numpy.typing import NDArray

from qrskit._kernels.network.forward import Convolutions

class Learner(Convolutions):
    def forward(self, x: NDArray[np.float32], out: NDArray[np.float32]) -> None: ...
    def backward(
        self, output_slopes: NDArray[np.float32], gradient: NDArray[np.float32]
    ) -> None: ...
