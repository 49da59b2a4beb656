"""The short way from a signal or a file to its beats."""

from __future__ import annotations

import os
import reprlib
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike
from sklearn.pipeline import Pipeline

from qrskit._base.blockwise import blockwise_stages, run_blockwise
from qrskit._base.refiner import Source
from qrskit._core.beats import Beats
from qrskit._core.checks import POSITIVE
from qrskit._core.recording import Recording
from qrskit.detectors import NeuralDetector
from qrskit.localizers import SlopeLocalizer
from qrskit.rejectors import TemplateRejector

# Up to this many samples, decoding a file once is worth the memory.
_READ_WHOLE = 1 << 23


def _default_steps(detector: Any = None) -> list[tuple[str, Any]]:
    return [
        ("detect", NeuralDetector() if detector is None else detector),
        ("localize", SlopeLocalizer()),
        ("reject", TemplateRejector(threshold=None)),
    ]


def default_pipeline(detector: Any = None) -> Pipeline:
    """A new pipeline of the steps ``detect``, ``localize`` and ``reject``.

    It finds the beats, times them with `SlopeLocalizer`, and scores each one's ``correlation``
    with `TemplateRejector`. It drops no beat: an ectopic beat is a beat.

    Parameters
    ----------
    detector : estimator, optional
        The first step, instead of `NeuralDetector`.

    Examples
    --------
    >>> pipeline = default_pipeline().set_params(reject__threshold=0.8)
    >>> list(pipeline.named_steps)
    ['detect', 'localize', 'reject']
    """
    return Pipeline(_default_steps(detector))


def detect(
    signal_or_recording: Recording | ArrayLike | os.PathLike[str],
    fs: float | None = None,
    *,
    pipeline: Any = None,
    time_scale: float | None = None,
) -> Beats:
    """Find the beats of one ECG lead.

    Parameters
    ----------
    signal_or_recording : array-like of shape (n_times,), Recording or path
        The samples, in any real dtype and any unit. NaN marks missing ones. A path goes to
        `detect_file`.
    fs : float, optional
        The sampling rate in hertz, which an array needs.
    pipeline : estimator, optional
        Any stage or Pipeline that has ``predict``, instead of `default_pipeline`.
    time_scale : float, optional
        The length of this heart's beat relative to an adult human's: about 0.15 for a mouse.
        By default the recording's own, or 1.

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
    if isinstance(given, str | os.PathLike):
        return detect_file(given, fs=fs, pipeline=pipeline, time_scale=scale)
    _check_pipeline(pipeline)
    if isinstance(given, Recording):
        if fs is not None and fs != given.fs:
            raise ValueError(
                f"fs={fs!r} contradicts the recording's rate of {given.fs:g} Hz. Leave fs out, or "
                "correct the recording with recording.replace(fs=...)."
            )
        recording = given if time_scale is None else given.replace(time_scale=time_scale)
    elif fs is None:
        raise ValueError(
            "fs is None, but an array needs its sampling rate in hertz: detect(signal, fs=360)."
        )
    else:
        recording = Recording(given, fs, time_scale=scale)
    if pipeline is not None:
        return pipeline.predict([recording])[0]
    # A Pipeline's own bookkeeping would cost more than a short clip's beats.
    for _, stage in _default_steps():
        recording = stage._apply(recording)
    assert recording.beats is not None
    return recording.beats


def detect_file(
    path: str | os.PathLike[str],
    *,
    channel: str | int | None = None,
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
        As in `read`.
    pipeline, time_scale
        As in `detect`.
    progress : callable, optional
        Called now and then with the share of the work that is done, from 0 to 1.

    Notes
    -----
    Memory grows with the number of beats alone, provided that the pipeline is one detector and
    any localizers and rejectors. Any other pipeline, and a text table, needs the whole lead in
    memory.
    """
    from qrskit.io._open import open_lead

    _check_pipeline(pipeline)
    POSITIVE.check("time_scale", time_scale)
    report = progress or (lambda share: None)
    lead = open_lead(path, channel, fs)
    stages = blockwise_stages(default_pipeline() if pipeline is None else pipeline)
    if stages is None or lead.n_samples <= _READ_WHOLE:
        recording = Recording(lead.read(0, lead.n_samples), lead.fs, name=lead.name)
        beats = detect(recording, pipeline=pipeline, time_scale=time_scale)
    else:
        source = Source(lead.read, lead.n_samples, lead.fs, time_scale)
        beats = run_blockwise(*stages, source, report)
    report(1.0)
    return beats


def _check_pipeline(pipeline: Any) -> None:
    if pipeline is not None and (isinstance(pipeline, type) or not hasattr(pipeline, "predict")):
        raise TypeError(
            "pipeline must be a stage or a Pipeline that yields beats, such as SaadiDetector(), "
            f"got {reprlib.repr(pipeline)}."
        )
