"""The default detector."""

from dataclasses import KW_ONLY
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from qrskit._base.detector import Detector
from qrskit._base.parameters import learned, parameter
from qrskit._compat.weights import OLD_SIZES, old_detector
from qrskit._core.beats import Beats
from qrskit._core.checks import FLAG, FRACTION, SEED, Finite, Number, as_generator, seconds
from qrskit._core.recording import Recording
from qrskit._core.source import Source
from qrskit._core.spans import Spans, common, touches, union
from qrskit._leads.architectures import DETECTOR
from qrskit._leads.band import FRAMES_A_BLOCK, RATE, Band, Chunk, chunks, read_bands
from qrskit._leads.episodes import signal_episodes
from qrskit._leads.interference import without_interference
from qrskit._leads.logits import quality, read_logits
from qrskit._leads.states import States, remember, timing_lead
from qrskit._network.network import Network, Values
from qrskit._network.weights import shipped
from qrskit.detectors._neural.calibration import calibrated
from qrskit.detectors._neural.first_pass import (
    Floats,
    at_an_edge,
    at_places,
    first_pass,
    non_maximum_suppression,
    timing_quality,
)
from qrskit.detectors._neural.live import LiveFinder
from qrskit.detectors._neural.second_pass import second_pass

_NONE = np.empty(0)
_SEAM = 2  # samples of the band, by which two chunks may place one beat apart


class _Found(NamedTuple):
    """The candidates of a chunk, and what it shows of each lead."""

    position: Floats
    confidence: Floats
    quality: Band
    """Of each lead, for timing each candidate."""
    states: list[States]
    gaps: Spans


class NeuralDetector(Detector):
    """A small convolutional network that judges each wave by its shape and the rhythm around it.

    It comes trained. Each beat has a ``confidence``, the estimated probability that it is one.
    The beats carry the episodes that the signal shows: ``flat``, ``no_ecg``, ``noisy`` and
    ``ventricular_run``.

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
    random_state : int or RandomState, optional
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
    The signal is cleaned of mains hum and pacing spikes, band-passed, resampled to 100 Hz and
    divided by the local height of a beat. The first layer keeps only magnitudes, so a lead and its
    inverse give exactly the same beats. Where the network is in doubt, the second pass learns
    templates from the sure beats nearby, whitens the noise, and weighs each sequence of candidates
    by its fit to the templates and the rhythm.
    That takes up to 90 s of signal on either side. A `stream` has only the past, so in noise its
    beats may differ from those of ``predict``.

    The shipped weights were trained on public databases, MIT-BIH among them, so a score on one of
    those overstates how well they do on new recordings. The manual lists them.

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
    random_state: Any = parameter(default=0, legal=SEED)
    adapt: bool = parameter(default=True, legal=FLAG)
    weights_: Values = learned(legal=Finite((DETECTOR.n_weights, *OLD_SIZES)))

    _streams = True
    _streams_exactly = False

    def _process(self, recording: Recording) -> Recording:
        source = Source.of(recording)
        return source.with_beats(recording, self._detect(source))

    def _detect(self, source: Source) -> Beats:
        search = partial(self._in_chunk, without_interference(source), self._own_network())
        parts = self._each(search, chunks(source), threads=True)
        remember(source, [part.states for part in parts])
        position = np.concatenate([_NONE, *(part.position for part in parts)])
        confidence = np.concatenate([_NONE, *(part.confidence for part in parts)])
        gaps = union(*(part.gaps for part in parts))

        # Marks have moved since each pass kept them apart, and two chunks may share a beat.
        order = position.argsort(kind="stable")
        order = order[~at_an_edge(position[order], gaps, source.n_samples, source.rate)]
        apart, _ = non_maximum_suppression(
            position[order], confidence[order], self.t_ref * source.rate
        )
        kept = order[apart]
        confidence = confidence[kept].astype(np.float32)
        columns: dict[str, NDArray[Any]] = {"confidence": confidence}
        if source.others:
            none = np.empty((len(source.leads), 0))
            qualities = np.hstack([none, *(part.quality for part in parts)])
            columns["lead"] = timing_lead(qualities[:, kept])
        found = Beats._trusted(position[kept], source.fs, gaps, **columns)

        # Neither the episodes nor the timing lead may depend on the threshold.
        beats = found._with(keep=found.confidence > 0.5)
        episodes = signal_episodes(source, beats)
        if self.threshold != 0.5:
            beats = found._with(keep=found.confidence > self.threshold)
        if "no_ecg" in episodes:
            is_false = touches(episodes["no_ecg"], beats.position, beats.position)
            beats = beats._with(keep=~is_false)
        return beats._with_episodes(episodes) if episodes else beats

    def _in_chunk(self, source: Source, own: Network | None, chunk: Chunk) -> _Found:
        logits = read_logits(source, chunk.first, chunk.last, own)
        first = first_pass(logits, self.t_ref)
        found = second_pass(first, self.t_ref) if self.adapt else first.candidates

        start, stop = chunk.start - chunk.first, chunk.stop - chunk.first
        place, logit = found.between(start - _SEAM, stop + _SEAM)
        confidence = expit(calibrated(logit, at_places(first.states.unreadable, place)))
        position = np.rint((place + chunk.first) * (source.rate / RATE))

        qualities = np.empty((0, 0), np.float32)
        if source.others:
            qualities = np.repeat(quality(logits.unreadable, logits.no_ecg), FRAMES_A_BLOCK, axis=1)
            qualities = timing_quality(logits.beat, qualities * logits.present, place)
        states = States.of_chunk(logits, chunk)
        return _Found(position, confidence, qualities, states, common(logits.gaps))

    def _finder(self, fs: float, time_scale: float) -> LiveFinder:
        return LiveFinder(self, self._own_network())

    def _own_network(self) -> Network | None:
        if not hasattr(self, "weights_"):
            return None
        weights = np.ascontiguousarray(self.weights_, np.float32).ravel()
        return old_detector(weights) if len(weights) in OLD_SIZES else Network(DETECTOR, weights)

    def _explain(self, recording: Recording) -> tuple[NDArray[Any], NDArray[np.float64], Beats]:
        source = without_interference(Source.of(recording))
        values = np.zeros(source.n_samples)
        if source.n_samples:
            last = chunks(source)[-1].last
            (band,) = read_bands(source, 0, last).values
            place = np.arange(source.n_samples) * (RATE / source.rate)
            values = np.interp(place, np.arange(len(band)), band)
        no_thresholds = np.empty((0, 3))
        return values, no_thresholds, self.predict([recording])[0]

    def _learn(self, X: Any, y: Any) -> None:
        self.__dict__.pop("weights_", None)
        if self.train_steps:
            from qrskit.detectors._neural.learning.strips import fine_tune

            start = shipped().network(DETECTOR)
            rng = as_generator(self.random_state)
            tuned = fine_tune(start, self._labelled(X, y), self.train_steps, rng)
            self.weights_ = tuned.weights
