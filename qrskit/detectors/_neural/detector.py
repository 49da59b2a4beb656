"""The default detector."""

from dataclasses import KW_ONLY
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qrskit._base.band import FRAME, RATE, chunks, read_bands, unbridged
from qrskit._base.detector import Detector
from qrskit._base.parameters import learned, parameter
from qrskit._base.quality import read_best
from qrskit._base.source import Source
from qrskit._compat import REVIEW_WEIGHTS
from qrskit._core.beats import Beats
from qrskit._core.checks import FLAG, FRACTION, Finite, Number, seconds
from qrskit._core.gaps import EDGE, SHORTEST
from qrskit._core.recording import Recording
from qrskit._core.spans import NO_SPANS, as_spans, touches
from qrskit.detectors._neural.adaptation import second_pass
from qrskit.detectors._neural.evidence import candidates, first_pass
from qrskit.detectors._neural.layout import MAIN, Weights, n_weights
from qrskit.detectors._neural.weights import Pair, shipped

_SIZE = n_weights(MAIN)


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
    adapt : bool
        Whether a second pass decides doubtful stretches anew, by this person's beats and rhythm.
    fs : float, optional
        The sampling rate of plain arrays in ``X``.
    n_jobs : int, optional
        How many recordings, or stretches of a long one, to work on at once.

    Attributes
    ----------
    weights_ : ndarray of float32
        The trained weights. Only ``fit`` with ``train_steps`` above 0 sets them.

    Notes
    -----
    The signal is band-passed, resampled to 100 Hz and divided by the local height of a beat. The
    first layer keeps only magnitudes, so a lead and its inverse give exactly the same beats. Where
    the network is in doubt, the second pass learns templates from the sure beats nearby, whitens
    the noise, and weighs each sequence of candidates by its fit to the templates and the rhythm.
    That takes up to 90 s of signal on either side, so the detector does not stream.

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

    threshold: float = parameter(default=0.5, legal=FRACTION)
    _: KW_ONLY
    t_ref: float = parameter(default=0.2, legal=seconds(0.1, 1))
    train_steps: int = parameter(default=0, legal=Number(0, whole=True))
    random_state: int | None = parameter(default=0, legal=Number(0, whole=True, optional=True))
    adapt: bool = parameter(default=True, legal=FLAG)
    weights_: Weights = learned(legal=Finite((_SIZE, _SIZE + REVIEW_WEIGHTS)))

    def _pair(self) -> Pair:
        if hasattr(self, "weights_"):
            return Pair(np.ascontiguousarray(self.weights_, np.float32).ravel()[:_SIZE])
        return shipped()

    def _process(self, recording: Recording) -> Recording:
        return recording._with_detections(self._detect(Source.of(recording)))

    def _detect(self, source: Source) -> Beats:
        position, confidence, lead = np.empty(0), np.empty(0, np.float32), np.empty(0, np.int16)
        gaps = NO_SPANS
        parts = self._each(lambda chunk: self._chunk(source, *chunk), chunks(source), threads=True)
        if parts:
            position, confidence, lead, gaps = map(np.concatenate, zip(*parts, strict=True))
            gaps = as_spans("gaps", gaps)
        # Two chunks may both have a beat that lies at their seam.
        kept = np.diff(position, prepend=-np.inf) > 0.25 * self.t_ref * source.rate
        edge, slack = EDGE * source.rate, np.array([0, SHORTEST * source.rate])
        ends = np.array([[-np.inf, 0], [source.n_samples - 1, np.inf]])
        dead = as_spans("gaps", np.vstack([ends, unbridged(gaps, source.rate)]) + slack) - slack
        kept &= (confidence > self.threshold) & ~touches(dead, position - edge, position + edge)
        columns = {"lead": lead[kept]} if source.others else {}
        return Beats._trusted(
            position[kept], source.fs, gaps, confidence=confidence[kept], **columns
        )

    def _chunk(
        self, source: Source, first: int, start: int, stop: int, last: int
    ) -> tuple[NDArray[Any], ...]:
        """Each candidate's position, confidence and lead from ``start`` to ``stop``, and gaps."""
        bands = read_best(source, first, last)
        logits, trust = first_pass(bands, self._pair())
        found = candidates(logits, bands.values, trust, self.t_ref)
        if self.adapt:
            place, chance = second_pass(found, logits, bands.values, trust, self.t_ref)
        else:
            place, chance = found.place, found.chance
        inside = slice(*place.searchsorted([start - first - 2, stop - first + 2]))
        lead = trust[:, (place[inside] / FRAME).astype(np.intp)].argmax(axis=0).astype(np.int16)
        position = np.rint((place[inside] + first) * (source.rate / RATE))
        return position, chance[inside].astype(np.float32), lead, bands.gaps

    def _explain(self, recording: Recording) -> tuple[NDArray[Any], NDArray[np.float64], Beats]:
        source, size = Source.of(recording), recording.fs * recording.time_scale / RATE
        band = read_bands(source, 0, chunks(source)[-1][3] if source.n_samples else 0).values[0]
        at = np.arange(source.n_samples) / size
        values = np.interp(at, np.arange(len(band)), band) if len(band) else at
        return values, np.empty((0, 3)), self.predict([recording])[0]

    def _learn(self, X: Any, y: Any) -> None:
        if self.train_steps:
            from qrskit.detectors._neural.training import fine_tune

            rng = np.random.default_rng(self.random_state)
            self.weights_ = fine_tune(shipped().main, self._labelled(X, y), self.train_steps, rng)
        elif hasattr(self, "weights_"):
            del self.weights_
