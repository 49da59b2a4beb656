"""Beats as the events of MNE-Python."""

from __future__ import annotations

import reprlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qrskit._core.beats import Beats
from qrskit._core.checks import Number

_EVENT_ID = Number(1, 2**31 - 1, whole=True)


def to_mne_events(beats: Beats, raw: Any, *, event_id: int = 999) -> NDArray[np.int64]:
    """The beats as an array of events, for ``mne.Epochs`` and the like.

    Parameters
    ----------
    beats : Beats
        Those found in ``raw``, at any rate. If both know their time on the clock, they may also
        come from before ``raw`` was cropped, and those outside it are then left out.
    raw : mne.io.Raw
        The recording that the events are for.
    event_id : int
        The events' code. The default is that of MNE's own ``find_ecg_events``.

    Returns
    -------
    ndarray of shape (n_beats, 3)
        Each beat's sample, which as always in MNE includes ``raw.first_samp``; 0; and the code.
    """
    if not isinstance(beats, Beats):
        raise TypeError(f"beats must be Beats, got {reprlib.repr(beats)}.")
    if not all(hasattr(raw, name) for name in ("info", "first_samp", "n_times")):
        raise TypeError(f"raw must be an MNE Raw, got {reprlib.repr(raw)}.")
    _EVENT_ID.check("event_id", event_id)

    fs = raw.info["sfreq"]
    shift = _seconds_after(beats, raw)
    sample = np.floor(beats._at_rate(fs).position + round((shift or 0) * fs) + 0.5)
    # A beat in the last half of the last sample is still on that sample.
    inside = (sample >= 0) & (sample <= raw.n_times)
    if not (inside.all() if shift is None else inside.any()) and len(beats):
        raise ValueError(
            f"beats run from {beats.time[0] + (shift or 0):g} to {beats.time[-1] + (shift or 0):g}"
            f" s, outside the {raw.n_times / fs:g} s of raw. Detect them in this raw, or crop both."
        )
    if shift:
        inside &= sample < raw.n_times
    sample = sample[inside].clip(max=raw.n_times - 1).astype(np.int64) + raw.first_samp
    return np.column_stack([sample, np.zeros_like(sample), np.full_like(sample, event_id)])


def _seconds_after(beats: Beats, raw: Any) -> float | None:
    """How long after the first sample of ``raw`` the beats' time 0 is, if both have a clock."""
    measured = raw.info["meas_date"]
    if beats.start_time is None or measured is None:
        return None
    # MNE calls a file's time UTC even if the file states no zone.
    start = beats.start_time.replace(tzinfo=beats.start_time.tzinfo or measured.tzinfo)
    return float((start - measured).total_seconds() - raw.first_samp / raw.info["sfreq"])
