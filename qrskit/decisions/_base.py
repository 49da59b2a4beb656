"""What decision rules derive from: a state machine on the engine, or a function of arrays."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qrskit._base.detector import Deciding
from qrskit._core.beats import Beats
from qrskit._core.checks import design_rate, real_vector
from qrskit._core.recording import Recording
from qrskit._engine.run import decide, thresholds, working_rate
from qrskit._kernels.decisions.base import Rule

# A high power of the signal can leave the range of float32. Within this factor of one, it is safe.
_EXTREME = 1e20


class Decision(Deciding):
    """A stage that runs its ``_rule`` on the recording's feature."""

    def _process(self, recording: Recording) -> Recording:
        rule = self._rule(working_rate(recording.fs * recording.time_scale))
        beats, _ = decide(rule, self._tag, self._feature(recording), recording)
        return recording._with_detections(beats)

    def _explain(self, recording: Recording) -> tuple[NDArray[Any], NDArray[np.float64], Beats]:
        """What the rule runs on, rows of (position, high, low) thresholds, and the beats."""
        self._check_parameters()
        rate = design_rate(recording.fs, recording.time_scale)
        rule, feature = self._rule(working_rate(rate)), self._feature(recording)
        rule.logging = True
        beats, timeline = decide(rule, self._tag, feature, recording)
        return feature, thresholds(rule, timeline), beats

    def _feature(self, recording: Recording) -> NDArray[Any]:
        """What the rule runs on."""
        feature = self._given_feature(recording)
        return within_float32(feature) if feature.dtype.itemsize > 4 else feature

    def _given_feature(self, recording: Recording) -> NDArray[Any]:
        if recording.feature is None:
            name = type(self).__name__
            raise ValueError(
                f"{name} needs a recording with a feature, but {recording!r} has none. Put an "
                f"enhancer before it, as in make_pipeline(HilbertEnvelope(), {name}()), or pass "
                "Recording(signal, fs, feature=...)."
            )
        return recording.feature


def within_float32(feature: NDArray[Any]) -> NDArray[Any]:
    """``feature`` as float32, scaled by a power of two if its usual values would not fit."""
    some = abs(feature[:: len(feature) // 4096 + 1])
    some = some[np.isfinite(some) & (some > 0)]
    usual = np.quantile(some, 0.9) if len(some) else 1
    with np.errstate(over="ignore"):
        if not 1 / _EXTREME < usual < _EXTREME:
            feature = np.ldexp(feature, -np.frexp(usual)[1])
        return feature.astype(np.float32)


class DecisionRule(Decision, ABC):
    """The base class for a decision rule of one's own, which implements `decide`.

    A subclass with parameters stores them in ``__init__``, as any scikit-learn estimator does.

    Parameters
    ----------
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.

    Examples
    --------
    >>> class Highest(DecisionRule):
    ...     def decide(self, feature, rate):
    ...         return [feature.argmax()]
    >>> recording = Recording([0, 1, 5, 2], fs=250, feature=[0, 1, 4, 3])
    >>> Highest().predict([recording])[0].sample
    array([2])
    """

    @abstractmethod
    def decide(self, feature: NDArray[np.float32], rate: float) -> ArrayLike:
        """The indices of the beats in ``feature``, in any order.

        Parameters
        ----------
        feature : ndarray of shape (n,)
            The feature as every rule sees it: finite, not empty, with each gap cut to 0.5 s, and
            thinned to between 250 and 375 Hz if its rate was above 512 Hz. The indices are mapped
            back to the recording, and those in a gap are dropped.
        rate : float
            How many values of ``feature`` make a second of an adult human's time.
        """

    def _rule(self, rate: float) -> Rule:
        return _Whole(self, rate)

    def _level(self, feature: NDArray[np.float32], rate: float) -> float | None:
        """The one threshold for all of ``feature``, if there is such a thing to plot."""
        return None

    def _checked(self, feature: NDArray[np.float32], rate: float) -> NDArray[np.float64]:
        name = f"The result of {type(self).__name__}.decide"
        result = self.decide(feature, rate)
        if getattr(result, "dtype", None) == np.bool_:
            raise TypeError(f"{name} must be indices, got a mask. Use numpy.flatnonzero.")
        found = np.unique(real_vector(name, result)).astype(np.float64)
        if len(found) and not 0 <= found[0] <= found[-1] <= len(feature) - 1:
            raise ValueError(
                f"{name} must be indices of the feature, from 0 to {len(feature) - 1}, got values "
                f"from {found[0]:g} to {found[-1]:g}."
            )
        return found


class _Whole(Rule):
    """The rule that keeps its feature until it ends, and then lets ``stage`` decide."""

    def __init__(self, stage: DecisionRule, rate: float) -> None:
        super().__init__(1, 0)
        self._stage = stage
        self._rate = rate
        self._blocks: list[NDArray[np.float32]] = []

    def push(self, features: NDArray[np.float32]) -> None:
        self._blocks.append(features[0])

    def take_beats(self) -> bytearray:
        if not self._blocks:
            return bytearray()
        found = self._stage._checked(np.concatenate(self._blocks), self._rate)
        return bytearray(np.column_stack([found, np.zeros_like(found)]).tobytes())

    def take_log(self) -> list[tuple[int, float, float]]:
        level = (
            self._stage._level(np.concatenate(self._blocks), self._rate) if self._blocks else None
        )
        return [] if level is None else [(0, level, np.nan)]
