"""The matched filter."""

from dataclasses import KW_ONLY
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qrskit._base.parameters import parameter
from qrskit._core.checks import real_vector, seconds
from qrskit._core.recording import Recording
from qrskit._engine.filters import EDGE, check_band, resample_taps, windowed_band
from qrskit._engine.graph import Ecg, Feature
from qrskit._engine.run import build, compute_feature
from qrskit.enhancers._base import GraphEnhancer

# In seconds: the band-pass filter, a stretch that holds a beat, and the longest template.
_LENGTH = 0.2
_STRETCH = 2.0
_LONGEST = 2.0
_N_EXAMPLES = 128


class _Template:
    def check(self, name: str, value: Any) -> None:
        if value is not None:
            template = real_vector(name, value)
            if len(template) < 3 or not np.isfinite(template).all() or np.ptp(template) == 0:
                raise ValueError(
                    f"{name} must be None or at least 3 finite samples of a complex, not all "
                    f"equal, got {template!r}."
                )


class MatchedFilter(GraphEnhancer):
    """The magnitude of the correlation with a QRS complex, both band-passed.

    The band-pass filter stands in for whitening, without which wander and T waves would dominate.
    The template is scaled to unit energy, so the feature is in the signal's unit.

    Parameters
    ----------
    template : array-like, optional
        A complex, sampled at the recordings' rate, with its fiducial point in the middle. By
        default each recording gives its own: the median of the largest waves of up to 128
        stretches of 2 s.
    window : float
        The length of a recording's own template, in seconds.
    low, high : float
        The edges of the band, in hertz.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.
    """

    _: KW_ONLY
    template: ArrayLike | None = parameter(default=None, legal=_Template())
    window: float = parameter(default=0.1, legal=seconds(0.02, 1))
    low: float = parameter(default=8.0, legal=EDGE)
    high: float = parameter(default=35.0, legal=EDGE)

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_band(self.low, self.high)

    def _feature(self, ecg: Ecg) -> Feature:
        return windowed_band(ecg, self.low, self.high, _LENGTH)

    def _refine(self, feature: NDArray[np.float32], recording: Recording) -> NDArray[np.float32]:
        rate = recording.fs * recording.time_scale
        if self.template is None:
            template = typical_wave(feature, round(self.window / 2 * rate), round(_STRETCH * rate))
        else:
            template = self._passed(real_vector("template", self.template), recording)
        if not template.any():
            return abs(feature)

        def matched(ecg: Ecg) -> list[Feature]:
            taps = resample_taps(template[::-1], rate, ecg.rate)
            return [abs(self._feature(ecg).fir(taps / np.linalg.norm(taps)))]

        return compute_feature(build(matched, recording.fs, rate), recording)

    def _passed(self, template: NDArray[Any], recording: Recording) -> NDArray[np.float64]:
        """A given template, band-passed as the recording is."""
        rate = recording.fs * recording.time_scale
        if len(template) > _LONGEST * rate:
            raise ValueError(
                f"template must be one complex of at most {int(_LONGEST * rate)} samples at "
                f"fs={recording.fs:g}, got {len(template)}. Cut it to about a tenth of a second."
            )
        padded = np.pad(template, round(_LENGTH / 2 * rate), mode="edge")
        alone = Recording(padded, recording.fs, time_scale=recording.time_scale)
        return compute_feature(self._program(recording.fs, rate), alone).astype(np.float64)


def typical_wave(x: NDArray[np.float32], half: int, stretch: int) -> NDArray[np.float64]:
    """The median of the largest waves of stretches of ``x``, each turned upright."""
    inner = abs(x[half : len(x) - half])
    if not len(inner):
        return np.zeros(1)
    stretch = min(stretch, len(inner))
    rows = inner[: len(inner) // stretch * stretch].reshape(-1, stretch)
    peaks = rows.argmax(axis=1) + stretch * np.arange(len(rows)) + half
    peaks = peaks[x[peaks] != 0]
    if not len(peaks):
        return np.zeros(1)
    peaks = peaks[:: -(-len(peaks) // _N_EXAMPLES), None]
    return np.median(x[peaks + np.arange(-half, half + 1)] / x[peaks].astype(np.float64), axis=0)
