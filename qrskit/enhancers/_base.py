"""What enhancers derive from: a filter graph on the engine, or a function of arrays."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qrskit._base.detector import Filtering
from qrskit._base.stage import Stage
from qrskit._core.checks import real_vector, seconds
from qrskit._core.gaps import BRIDGE, bridged
from qrskit._core.recording import Recording
from qrskit._engine.filters import resample_taps
from qrskit._engine.graph import Ecg, Feature
from qrskit._engine.run import compute_feature

STEP = seconds(0.001, 0.02)


def stepped(ecg: Ecg, taps: ArrayLike, step: float) -> Feature:
    """The signal filtered by ``taps`` that lie ``step`` seconds apart."""
    return ecg.fir(resample_taps(taps, round(1 / step, 6), ecg.rate))


class Enhancer(Stage, ABC):
    """The base class for an enhancer of one's own, which implements `enhance`.

    A subclass with parameters stores them in ``__init__``, as any scikit-learn estimator does.

    Parameters
    ----------
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.

    Examples
    --------
    >>> class Slope(Enhancer):
    ...     def enhance(self, signal, rate):
    ...         return abs(np.gradient(signal))
    >>> Slope(fs=250).transform([[0, 2, np.nan, 6]])[0].feature
    array([1., 2., 2., 1.])
    """

    @abstractmethod
    def enhance(self, signal: NDArray[np.float64], rate: float) -> ArrayLike:
        """One value for each sample, large on the QRS complexes and small between them.

        Parameters
        ----------
        signal : ndarray of shape (n_times,)
            A finite float64 copy of the recording's signal. A straight line crosses each gap, and
            its first and last values are held for one more second, so it is never short. The
            result is cut back to the recording, and set to zero in gaps of over 0.1 s.
        rate : float
            The rate to design for, in hertz: ``fs * time_scale``.
        """

    def _process(self, recording: Recording) -> Recording:
        rate, n = recording.fs * recording.time_scale, len(recording.signal)
        gaps, margin = recording.gaps.astype(np.intp), round(rate)
        if np.diff(gaps).sum() == n:
            return recording.replace(feature=np.zeros(n))
        signal = np.pad(bridged(recording.signal, gaps), margin, mode="edge")
        name = f"The result of {type(self).__name__}.enhance"
        feature = real_vector(name, self.enhance(signal, rate))
        if len(feature) != len(signal):
            raise ValueError(
                f"{name} must have one value for each of the {len(signal)} samples that it was "
                f"given, got {len(feature)}. Pad it, as numpy.convolve does with mode='same'."
            )
        feature = feature[margin : margin + n].astype(np.float64)
        for start, stop in gaps[np.diff(gaps)[:, 0] > round(BRIDGE * rate)]:
            feature[start:stop] = 0
        return recording.replace(feature=feature)


class GraphEnhancer(Filtering):
    """An enhancer whose ``_feature`` runs on the engine, and is then given to ``_refine``.

    A graph may be of the second degree in the signal at most, or it could overflow float32.
    """

    def _feature(self, ecg: Ecg) -> Feature:
        raise NotImplementedError

    def _refine(self, feature: NDArray[np.float32], recording: Recording) -> NDArray[Any]:
        return feature

    def _features(self, ecg: Ecg) -> list[Feature]:
        return [self._feature(ecg)]

    def _process(self, recording: Recording) -> Recording:
        program = self._program(recording.fs, recording.fs * recording.time_scale)
        feature = compute_feature(program, recording)
        return recording.replace(feature=self._refine(feature, recording))
