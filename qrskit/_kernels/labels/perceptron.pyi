import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float32]

N_HIDDEN: int

def probabilities(features: _Floats, hidden: _Floats, output: _Floats, out: _Floats) -> None: ...
