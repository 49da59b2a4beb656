import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float32]

N_FEATURES: int
P_STEADINESS: int

class Shapes:
    def __init__(
        self,
        rows: _Floats,
        number: NDArray[np.intp],
        strangeness: _Floats,
        interval: _Floats,
        hint: _Floats,
        usual: _Floats,
        plain: NDArray[np.bool_],
        noise: _Floats,
    ) -> None: ...
    def describe(self, picks: NDArray[np.intp], out: _Floats) -> None: ...
