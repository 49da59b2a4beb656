"""The removal of baseline wander."""

from dataclasses import KW_ONLY
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qrskit._base.parameters import parameter
from qrskit._base.stage import Stage
from qrskit._core.checks import Number, seconds
from qrskit._core.gaps import BRIDGE, bridged
from qrskit._core.recording import Recording
from qrskit._kernels.blocks.baseline import subtract_smooth

_TOLERANCE = 1e-4  # The summed error of the taps: the most that an output can be off, relatively.


class BaselineFilter(Stage):
    """Remove baseline wander with a linear-phase Kaiser high-pass filter, without delay.

    Missing samples stay NaN, and a flat stretch becomes zero. The signal between two gaps is
    filtered on its own, mirrored at its ends. Detectors do not need this stage: each has its own
    filter.

    Parameters
    ----------
    cutoff : float
        The cut-off frequency in hertz.
    window : float
        The length of the filter in seconds.
    attenuation : float
        The side-lobe attenuation of the Kaiser window in decibels.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    The filter runs as a sum of a few cosines that matches its taps to one part in 10,000, so its
    cost for each sample is the same at any rate.

    Departure from the paper: the taps are scaled to remove an offset entirely. As published they
    pass 3.6 % of it.

    References
    ----------
    Fonseca et al., "A novel low-complexity post-processing algorithm for precise QRS
    localization", SpringerPlus 3:376, 2014.

    Examples
    --------
    >>> from qrskit.datasets import simulate
    >>> recording, _ = simulate(60)
    >>> raised = recording.replace(signal=recording.signal + 500)
    >>> bool(abs(BaselineFilter().transform([raised])[0].signal.mean()) < 0.01)
    True
    """

    cutoff: float = parameter(default=0.8, legal=Number(0, 10, unit="hertz", above=True))
    _: KW_ONLY
    window: float = parameter(default=1.016, legal=seconds(0.1, 10))
    attenuation: float = parameter(default=30.0, legal=Number(0, 120, unit="decibels"))

    def _process(self, recording: Recording) -> Recording:
        signal, rate = recording.signal, recording.fs * recording.time_scale
        half = round(self.window * rate / 2)
        terms = _design(self.cutoff / rate, half, self.attenuation)
        gaps = recording.gaps.astype(np.intp)
        long = gaps[gaps[:, 1] - gaps[:, 0] > round(BRIDGE * rate)]
        out = np.empty(len(signal))
        for start, stop in np.r_[0, long.ravel(), len(signal)].reshape(-1, 2):
            _filter(signal[start:stop], terms, half, len(long) < len(gaps), out[start:stop])
        for start, stop in long:
            out[start:stop] = 0
        if len(gaps):
            out[~np.isfinite(signal)] = np.nan
        return recording.replace(signal=out)


def _filter(
    x: NDArray[Any], terms: NDArray[np.float64], half: int, holes: bool, out: NDArray[np.float64]
) -> None:
    # Starting each block afresh keeps rounding errors, and the trace of a huge spike, from lasting.
    size = max(1 << 15, 32 * half)
    for start in range(0, len(x), size):
        stop = min(start + size, len(x))
        block = x[max(start - half, 0) : stop + half]
        block = bridged(block) if holes else np.require(block, float, ["C", "A"])
        lacking = (max(half - start, 0), max(stop + half - len(x), 0))
        if any(lacking):
            block = np.pad(block, lacking, mode="reflect")
        subtract_smooth(block, terms, out[start:stop])


@lru_cache(maxsize=64)
def _design(cutoff: float, half: int, attenuation: float) -> NDArray[np.float64]:
    """The kernel's terms for the low-pass filter; ``cutoff`` is in cycles a sample."""
    from scipy.signal import kaiser_beta

    beta, m = kaiser_beta(attenuation), np.arange(-half, half + 1)
    taps = np.sinc(2 * cutoff * m) * np.kaiser(len(m), beta)
    taps /= taps.sum()
    highest = min(2 * np.pi * cutoff + (beta + 1) / half, np.pi)
    for count in 4 * 2 ** np.arange(8):
        omega = (np.arange(count) + 0.5) / count * highest
        cosines = np.cos(m[:, None] * omega)
        weight = np.linalg.lstsq(cosines, taps, rcond=1e-9)[0]
        if np.abs(cosines @ weight - taps).sum() < _TOLERANCE:
            break
    weight /= (cosines @ weight).sum()
    ends = weight * np.cos(omega * half), weight * np.cos(omega * (half + 1))
    return np.column_stack([2 * np.cos(omega), *ends])
