"""The enhancer that uses the empirical mode decomposition."""

from dataclasses import KW_ONLY

import numpy as np
from numpy.typing import NDArray

from qrskit._base.parameters import parameter
from qrskit._core.checks import Number
from qrskit._core.recording import Recording
from qrskit._engine.filters import windowed_band
from qrskit._engine.graph import Ecg, Feature
from qrskit._engine.run import decimation
from qrskit._kernels.blocks.sift import sift
from qrskit.enhancers._base import GraphEnhancer

# In seconds. A spline forgets a knot within a few more, so a margin hides where a block ends.
_BLOCK = 30.0
_MARGIN = 2.0
_NEAR = 0.03
_LENGTH = 0.25

_LOW = 5.0  # hertz


class EmpiricalModes(GraphEnhancer):
    """The magnitude of the sum of the first intrinsic mode functions (equation 27).

    Parameters
    ----------
    n_modes : int
        How many modes to add, from the fastest on.
    high : float
        The upper edge of the band that is decomposed, in hertz.
    n_sifts : int
        How often each mode is sifted.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    Which mode holds the complexes depends on how much faster noise there is, and so on the
    sampling rate. The signal is therefore first limited to the band from 5 Hz to ``high``. A fixed
    number of siftings stands in for the test of a mode, and the signal is decomposed in overlapping
    blocks of 30 s, so that the time is linear in its length. Splines overshoot in a gap and ring
    for seconds around a spike, so the feature is held to twice the band's largest magnitude within
    30 ms. All the defaults are ours.
    """

    _: KW_ONLY
    n_modes: int = parameter(default=3, legal=Number(1, 20, whole=True))
    high: float = parameter(default=35.0, legal=Number(10, 100, unit="hertz"))
    n_sifts: int = parameter(default=4, legal=Number(1, 1000, whole=True))

    def _feature(self, ecg: Ecg) -> Feature:
        return windowed_band(ecg, _LOW, self.high, _LENGTH)

    def _refine(self, feature: NDArray[np.float32], recording: Recording) -> NDArray[np.float32]:
        from scipy.ndimage import maximum_filter1d

        rate = recording.fs * recording.time_scale
        factor = decimation(rate)
        band = feature[factor // 2 :: factor]
        size, margin = round(_BLOCK * rate / factor), round(_MARGIN * rate / factor)
        modes = np.empty(len(band), dtype=np.float32)
        for start in range(0, len(band), size):
            first = max(start - margin, 0)
            block = first_modes(band[first : start + size + margin], self.n_modes, self.n_sifts)
            modes[start : start + size] = abs(block[start - first :][:size])
        ceiling = 2 * maximum_filter1d(abs(band), 2 * round(_NEAR * rate / factor) + 1)
        np.minimum(modes, ceiling, out=modes)
        if factor == 1 or not len(band):
            return modes if len(band) else np.zeros_like(feature)
        samples = np.arange(len(feature))
        return np.interp(samples, samples[factor // 2 :: factor], modes).astype(np.float32)


def first_modes(x: NDArray[np.floating], n_modes: int, n_sifts: int) -> NDArray[np.float64]:
    """The sum of the first ``n_modes`` intrinsic mode functions of ``x``, or of all it has."""
    work, knots = np.empty((3, len(x))), np.empty((2, len(x)), dtype=np.intp)
    residue = x.astype(np.float64)
    for _ in range(n_modes):
        mode = residue.copy()
        if not sift(mode, n_sifts, work, knots):
            break
        residue -= mode
    return x - residue
