import numpy as np
from numpy.typing import NDArray

from qrskit._kernels.decisions.base import Rule
from qrskit._kernels.neural.network import Network

N_CLUES: int
N_HIDDEN: int

class NeuralRule(Rule):
    cases: list[list[float]] | None
    def __init__(
        self,
        rate: float,
        network: Network,
        review: NDArray[np.float32],
        threshold: float,
        t_ref: float,
    ) -> None: ...
