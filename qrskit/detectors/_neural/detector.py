"""The default detector."""

from dataclasses import KW_ONLY
from typing import Any

import numpy as np

from qrskit._base.detector import Detector
from qrskit._base.parameters import learned, parameter
from qrskit._core.checks import FRACTION, Number, seconds
from qrskit._engine.graph import Ecg, Feature
from qrskit._kernels.neural.network import Network
from qrskit._kernels.neural.rule import NeuralRule
from qrskit.detectors._neural.layout import LAYERS, N_WEIGHTS, Weights, band_pass
from qrskit.detectors._neural.weights import LEGAL, shipped


class NeuralDetector(Detector):
    """A small convolutional network that judges each wave by its shape and the rhythm around it.

    It comes trained. Each beat has a ``confidence``, the estimated probability that it is one.

    Parameters
    ----------
    threshold : float
        The confidence that a beat must exceed. A lower one misses fewer beats, and a higher one
        reports fewer false ones.
    t_ref : float
        The refractory period in seconds. Of two beats within it, the more confident is kept.
    train_steps : int
        For how many batches ``fit`` trains on ``X`` and ``y``, starting from the shipped weights.
        With 0 it learns nothing. A few hundred adapt the network to a new kind of recording.
    random_state : int, optional
        The seed of that training.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings to work on at once.

    Attributes
    ----------
    weights_ : ndarray of float32
        The trained weights. Only ``fit`` with ``train_steps`` above 0 sets them.

    Notes
    -----
    The signal is band-passed, resampled to 100 Hz and divided by the local height of a beat. The
    first layer keeps only magnitudes, so a lead and its inverse give exactly the same beats. Where
    the network is in doubt, a perceptron weighs how the candidate fits the shape and the rhythm of
    its neighbours. That takes up to 30 s of signal on either side, so the detector does not stream.

    The shipped weights were trained on the MIT-BIH Arrhythmia and Lobachevsky University
    databases, so a score on either overstates how well they do on new recordings.

    Examples
    --------
    >>> from qrskit.datasets import simulate
    >>> recording, truth = simulate(60)
    >>> (beats,) = NeuralDetector().predict([recording])
    >>> len(beats) == len(truth), bool(beats.confidence.min() > 0.9)
    (True, True)
    """

    weights_: Weights = learned(legal=LEGAL)
    _tag = ("confidence", np.float32)
    threshold: float = parameter(default=0.5, legal=FRACTION)
    _: KW_ONLY
    t_ref: float = parameter(default=0.2, legal=seconds(0.1, 1))
    train_steps: int = parameter(default=0, legal=Number(0, whole=True))
    random_state: int | None = parameter(default=0, legal=Number(0, whole=True, optional=True))

    def _features(self, ecg: Ecg) -> list[Feature]:
        return [ecg.fir(band_pass(ecg.rate))]

    def _rule(self, rate: float) -> NeuralRule:
        weights = self.weights_ if hasattr(self, "weights_") else shipped()
        network = Network(LAYERS, weights[:N_WEIGHTS])
        return NeuralRule(rate, network, weights[N_WEIGHTS:], self.threshold, self.t_ref)

    def _learn(self, X: Any, y: Any) -> None:
        if self.train_steps:
            from qrskit.detectors._neural.training import adapt

            rng = np.random.default_rng(self.random_state)
            self.weights_ = adapt(shipped(), self._labelled(X, y), self.train_steps, rng)
        elif hasattr(self, "weights_"):
            del self.weights_
