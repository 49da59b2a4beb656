"""The short way from a signal or a file to its beats."""

from __future__ import annotations

import functools
import os
import reprlib
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from numpy.typing import ArrayLike
from sklearn.pipeline import Pipeline

from qrskit._blockwise import blockwise_stages, flattened, run_blockwise
from qrskit._core.beats import Beats
from qrskit._core.checks import POSITIVE, real_array
from qrskit._core.leads import Leads
from qrskit._core.recording import Recording, Sample
from qrskit._core.source import Source
from qrskit._leads.episodes import flat_spans
from qrskit._leads.states import with_lead
from qrskit._live.stream import Stream
from qrskit.classifiers import BeatClassifier
from qrskit.detectors import NeuralDetector
from qrskit.detectors._neural.diagnosis import SignalWarning, diagnose
from qrskit.io._channels import asks_for_several
from qrskit.io._open import is_raw, open_lead, open_leads
from qrskit.localizers import SlopeLocalizer
from qrskit.rejectors import TemplateRejector

# Up to this many samples, decoding a file once is worth the memory.
_READ_WHOLE = 1 << 23


def _default_steps(detector: Any = None) -> list[tuple[str, Any]]:
    return [
        ("detect", NeuralDetector() if detector is None else detector),
        ("localize", SlopeLocalizer()),
        ("classify", BeatClassifier(train_steps=0)),
        ("reject", TemplateRejector(threshold=None)),
    ]


@functools.cache
def _default_stages() -> tuple[Any, list[Any]]:
    # A Pipeline's own bookkeeping would cost more than a short clip's beats.
    detector, *refiners = (stage for _, stage in _default_steps())
    return detector, refiners


def default_pipeline(detector: Any = None) -> Pipeline:
    """A new pipeline of the steps ``detect``, ``localize``, ``classify`` and ``reject``.

    It finds the beats, times them with `SlopeLocalizer`, labels them with `BeatClassifier`, and
    scores each one's ``correlation`` with `TemplateRejector`. It drops no beat: an ectopic beat is
    a beat.

    Parameters
    ----------
    detector : estimator, optional
        The first step, instead of `NeuralDetector`.

    Examples
    --------
    >>> pipeline = default_pipeline().set_params(reject__threshold=0.8)
    >>> list(pipeline.named_steps)
    ['detect', 'localize', 'classify', 'reject']
    """
    return Pipeline(_default_steps(detector))


def detect(
    signal_or_recording: Recording | Leads | ArrayLike | os.PathLike[str],
    fs: float | None = None,
    *,
    pipeline: Any = None,
    time_scale: float | None = None,
) -> Beats:
    """Find the beats of an ECG, in one lead or several.

    Parameters
    ----------
    signal_or_recording : array-like, Recording, Leads, path or mne.io.Raw
        The samples, in any real dtype and any unit. NaN marks missing ones. A 2-D array has a lead
        in each column, or in each row if that is its shorter side. A path or a Raw is read as
        by `detect_file`.
    fs : float, optional
        The sampling rate in hertz, which an array needs.
    pipeline : estimator, optional
        Any stage or Pipeline that has ``predict``, instead of `default_pipeline`.
    time_scale : float, optional
        The length of this heart's beat relative to an adult human's: about 0.15 for a mouse.
        By default the recording's own, or 1.

    Warns
    -----
    SignalWarning
        If most of the signal is no usable ECG. The beats are still returned.

    Examples
    --------
    >>> from qrskit.datasets import simulate
    >>> recording, truth = simulate(60, fs=250)
    >>> beats = detect(recording.signal, fs=250)
    >>> len(beats) == len(truth)
    True
    """
    given = signal_or_recording
    scale = 1.0 if time_scale is None else time_scale
    _check_pipeline(pipeline)
    if isinstance(given, str | os.PathLike) or is_raw(given):
        source, file = open_file(given, None, fs, scale)
        return _warned(source, file.name, detect_opened(source, file, pipeline))
    if isinstance(given, Sample):
        if fs is not None and fs != given.fs:
            raise ValueError(
                f"fs={fs!r} contradicts the recording's rate of {given.fs:g} Hz. Leave fs out, or "
                "correct the recording with recording.replace(fs=...)."
            )
        sample = given if time_scale is None else given.replace(time_scale=time_scale)
    elif fs is None:
        raise ValueError(
            "fs is None, but an array needs its sampling rate in hertz: detect(signal, fs=360)."
        )
    else:
        sample = _wrapped(given, fs, scale)
    source = Source.of(sample)
    return _warned(source, sample.name, detect_opened(source, sample, pipeline))


def _wrapped(signal: Any, fs: float, time_scale: float) -> Sample:
    """An array as one lead, or as several along its shorter side."""
    array = real_array("signal", signal)
    if array.ndim != 2 or 1 in array.shape:
        return Recording(array, fs, time_scale=time_scale)
    if max(array.shape) < 4 * min(array.shape):
        raise ValueError(
            f"signal has the shape {array.shape}, which leaves in doubt which side is time. Pass "
            "Leads(signal, fs), with signal as (n_times, n_leads)."
        )
    return Leads(array.T if 0 < len(array) < array.shape[1] else array, fs, time_scale=time_scale)


def _warned(source: Source, name: str | None, beats: Beats) -> Beats:
    if (fault := diagnose(source, beats)) is not None:
        # Python shows the same words only once, so without names a loop would hide all but one.
        warnings.warn(f"{name}: {fault}" if name else fault, SignalWarning, stacklevel=3)
    return beats


def detect_file(
    path: str | os.PathLike[str],
    *,
    channel: str | int | Sequence[str | int] | None = None,
    fs: float | None = None,
    pipeline: Any = None,
    time_scale: float = 1.0,
    progress: Callable[[float], object] | None = None,
) -> Beats:
    """Find the beats in a file of any length, a block at a time.

    The beats are exactly those of ``detect(read(path))``.

    Parameters
    ----------
    path, channel, fs
        As in `read`. With ``channel="all"`` or a list, several leads are used, as in `read_leads`.
    pipeline, time_scale
        As in `detect`.
    progress : callable, optional
        Called now and then with the share of the work that is done, from 0 to 1.

    Warns
    -----
    SignalWarning
        As in `detect`.

    Notes
    -----
    Memory grows with the number of beats alone, provided that the pipeline is one detector and
    any localizers, classifiers and rejectors. Any other pipeline, and a text table, needs the
    whole lead in memory.
    """
    _check_pipeline(pipeline)
    source, file = open_file(path, channel, fs, time_scale)
    return _warned(source, file.name, detect_opened(source, file, pipeline, progress))


def stream(fs: float, *, pipeline: Any = None, time_scale: float = 1.0) -> Stream:
    """Find, time and label beats as their samples arrive.

    Parameters
    ----------
    fs : float
        The sampling rate in hertz.
    pipeline : estimator, optional
        Instead of `default_pipeline`: a detector that streams, and after it any of
        `SlopeLocalizer`, `BeatClassifier` and `TemplateRejector`, with the localizer first.
    time_scale : float
        As in `detect`.

    Examples
    --------
    >>> from qrskit.datasets import simulate
    >>> recording, truth = simulate(73, fs=130)
    >>> live = stream(130)
    >>> parts = [live.push(packet) for packet in recording.signal.reshape(-1, 73)]
    >>> live.state
    'readable'
    >>> len(Beats.concatenate([*parts, live.flush()])) == len(truth)
    True
    """
    _check_pipeline(pipeline)
    return Stream(flattened(default_pipeline() if pipeline is None else pipeline), fs, time_scale)


def open_file(path: Any, channel: Any, fs: float | None, time_scale: float) -> tuple[Source, Any]:
    """The signal of one lead of a file, or of "all" or a list of them, and the open file."""
    POSITIVE.check("time_scale", time_scale)
    file = (open_leads if asks_for_several(channel) else open_lead)(path, channel, fs)
    return Source.of_file(file, time_scale), file


def detect_opened(
    source: Source,
    origin: Any,
    pipeline: Any = None,
    progress: Callable[[float], object] | None = None,
) -> Beats:
    """The beats of ``source``, which comes from an open file or a recording, with no warning."""
    stages = _default_stages() if pipeline is None else blockwise_stages(pipeline)
    has_leads = isinstance(origin, Leads) or hasattr(origin, "labels")
    is_small = source.n_samples * len(source.leads) <= _READ_WHOLE
    if not isinstance(origin, Sample) and (stages is None or is_small):
        origin = _read_whole(source, origin)
        source = Source.of(origin).sharing_memos(source)

    if stages is None or (isinstance(origin, Sample) and pipeline is not None):
        beats = _predicted(pipeline, origin)
    else:
        detector, refiners = stages
        beats = run_blockwise(detector, refiners, source, progress)
        beats = beats._stamped(source.n_samples, origin.start_time, source.time_scale)
    if progress:
        progress(1.0)

    if len(beats.gaps) and beats.fs == source.fs and "flat" not in beats.episodes:
        beats = beats._with_episodes({"flat": flat_spans(source, beats.gaps)})
    return with_lead(beats) if has_leads else beats


def _read_whole(source: Source, file: Any) -> Sample:
    kind = Leads if source.others else Recording
    signal = file.read(0, source.n_samples)
    return kind(
        signal, source.fs, name=file.name, time_scale=source.time_scale, start_time=file.start_time
    )


def _predicted(pipeline: Any, sample: Any) -> Beats:
    if hasattr(pipeline, "predict"):
        return pipeline.predict([sample])[0]
    for stage in flattened(pipeline):
        sample = stage.transform([sample])[0]
    return sample.beats


def _check_pipeline(pipeline: Any) -> None:
    if pipeline is None:
        return
    # A Pipeline that ends in "passthrough" has no predict.
    last = flattened(pipeline)[-1:]
    if isinstance(pipeline, type) or not any(hasattr(stage, "predict") for stage in last):
        raise TypeError(
            "pipeline must be a stage or a Pipeline that yields beats, such as SaadiDetector(), "
            f"got {reprlib.repr(pipeline)}."
        )
