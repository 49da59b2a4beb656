from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

def shortest(
    values: NDArray[np.float64], bits: int, otherwise: Callable[[int], str]
) -> list[str]: ...
