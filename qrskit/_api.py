"""The short way from a signal or a file to its beats."""

from __future__ import annotations

import os
import reprlib
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from numpy.typing import ArrayLike
from sklearn.pipeline import Pipeline

from qrskit._base.blockwise import blockwise_stages, flattened, run_blockwise
from qrskit._base.clarity import with_lead
from qrskit._base.source import Source
from qrskit._core.beats import Beats
from qrskit._core.checks import POSITIVE, real_array
from qrskit._core.leads import Leads
from qrskit._core.recording import Recording, Sample
from qrskit.classifiers import BeatClassifier
from qrskit.detectors import NeuralDetector
from qrskit.detectors._neural.diagnosis import SignalWarning, diagnose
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
    signal_or_recording : array-like, Recording, Leads or path
        The samples, in any real dtype and any unit. NaN marks missing ones. A 2-D array has a lead
        in each column, or in each row if that is its shorter side. A path is read as by
        `detect_file`.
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
    if isinstance(given, str | os.PathLike):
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
    return _warned(Source.of(sample), sample.name, _run(sample, pipeline))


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


def _run(sample: Any, pipeline: Any) -> Beats:
    if hasattr(pipeline, "predict"):
        return pipeline.predict([sample])[0]
    if pipeline is None:
        # A Pipeline's own bookkeeping would cost more than a short clip's beats.
        for _, stage in _default_steps():
            sample = stage._apply(sample)
    else:
        for stage in flattened(pipeline):
            sample = stage.transform([sample])[0]
    return sample.beats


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


def open_file(path: Any, channel: Any, fs: float | None, time_scale: float) -> tuple[Source, Any]:
    """The signal of one lead of a file, or of "all" or a list of them, and the open file."""
    from qrskit.io._channels import asks_for_several
    from qrskit.io._open import open_lead, open_leads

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
    report = progress or (lambda share: None)
    stages = blockwise_stages(default_pipeline() if pipeline is None else pipeline)
    if isinstance(origin, Sample):
        beats = _run(origin, pipeline)
    elif stages is None or source.n_samples * len(source.leads) <= _READ_WHOLE:
        signal = origin.read(0, source.n_samples)
        beats = _run(
            (Leads if source.others else Recording)(
                signal, source.fs, name=origin.name, time_scale=source.time_scale
            ),
            pipeline,
        )
    else:
        beats = run_blockwise(*stages, source, report)
    report(1.0)
    return with_lead(beats) if hasattr(origin, "labels") else beats


def _check_pipeline(pipeline: Any) -> None:
    # A Pipeline that ends in "passthrough" has no predict.
    last = flattened(pipeline)[-1:]
    if pipeline is not None and (
        isinstance(pipeline, type) or not any(hasattr(stage, "predict") for stage in last)
    ):
        raise TypeError(
            "pipeline must be a stage or a Pipeline that yields beats, such as SaadiDetector(), "
            f"got {reprlib.repr(pipeline)}."
        )
