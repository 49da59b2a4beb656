"""The parameters of the rules that sort peaks into beats and noise."""

from typing import ClassVar

import numpy as np

from qrskit._base.detector import Deciding
from qrskit._core.checks import FRACTION, Legal, Number, seconds

MEMORY = Number(1, 40, whole=True)


class PeakDecision(Deciding):
    _legal: ClassVar[dict[str, Legal]] = {
        "t_ref": seconds(0.02, 1),
        "threshold": Number(0, 1, above=True),
        "low_threshold": Number(0, 1, above=True),
        "rr_scale": Number(0, 10, above=True),
        "t_wave": seconds(0, 1),
        "t_slope": FRACTION,
        "memory": MEMORY,
    }
    _tag = ("mode", np.int8)
