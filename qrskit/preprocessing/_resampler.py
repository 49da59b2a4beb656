"""A change of sampling rate."""

import math
from fractions import Fraction

import numpy as np

from qrskit._base.parameters import parameter
from qrskit._base.stage import Stage
from qrskit._core.checks import HERTZ, design_rate
from qrskit._core.gaps import bridged
from qrskit._core.recording import Recording

_LARGEST_TERM = 100_000  # The filter has 20 taps for each unit of the ratio's larger term.


class Resampler(Stage):
    """Resample to another rate, band-limited and without delay.

    Beats and gaps keep their times. A feature is dropped. Detectors do not need this stage: each
    works at any rate.

    Parameters
    ----------
    target_fs : float
        The new rate in hertz. Where its ratio to the old one is no fraction with terms up to
        100,000, the nearest such fraction is used, and the result's ``fs`` is the true rate.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.

    Examples
    --------
    >>> from qrskit.datasets import simulate
    >>> Resampler(128).transform([simulate(10, fs=360)[0]])[0].signal.shape
    (1280,)
    """

    target_fs: float = parameter(default=250.0, legal=HERTZ)

    def _process(self, recording: Recording) -> Recording:
        from scipy.signal import resample_poly

        design_rate(self.target_fs, recording.time_scale, "target_fs")
        if self.target_fs == recording.fs:
            return recording
        ratio = _ratio(self.target_fs / recording.fs)
        fs = float(recording.fs * ratio)
        fs = self.target_fs if math.isclose(fs, self.target_fs, rel_tol=1e-12) else fs

        signal, gaps = recording.signal, recording.gaps.astype(np.intp).tolist()
        out = bridged(signal, gaps)
        if len(out):
            # The filter's phases differ slightly in gain, which would turn an offset into a tone.
            level = np.median(out[:: len(out) // 1000 + 1])
            out = level + resample_poly(out - level, *ratio.as_integer_ratio(), padtype="edge")
        for start, stop in gaps:
            flat = np.isfinite(signal[start:stop]).all()
            out[math.floor(start * ratio) : math.ceil(stop * ratio)] = (
                signal[start] if flat else np.nan
            )
        return recording.replace(signal=out, fs=fs, feature=None)


def _ratio(value: float) -> Fraction:
    if value > 1:
        return 1 / _ratio(1 / value)
    return Fraction(value).limit_denominator(_LARGEST_TERM)
