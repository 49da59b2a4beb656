"""How far to believe a beat's odds. A model of one person's beats in noise can be wrong."""

from typing import NamedTuple

import numpy as np

from qrskit._leads.band import Band
from qrskit._network.weights import shipped
from qrskit.detectors._neural.first_pass import Floats


class CalibrationWeights(NamedTuple):
    """Of the logarithm of the factor on a beat's logit."""

    level: float  # where the signal is as likely to be unreadable as not
    noise: float  # for each unit of the logit of being unreadable


def calibrated(
    logit: Floats, unreadable: Band, weights: CalibrationWeights | None = None
) -> Floats:
    """Temperature scaling, with a temperature that rises with the noise. The sign stays."""
    weights = weights or shipped().coefficients("calibration", CalibrationWeights)
    noise = np.minimum(np.maximum(unreadable, -6), 6)
    return logit * np.exp(weights.level + weights.noise * noise)
