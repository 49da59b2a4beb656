"""A recording or a file, and its beats, as the functions that analyse or draw them need them."""

from __future__ import annotations

import os
import reprlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qrskit._api import open_file
from qrskit._core.beats import Beats, as_beats
from qrskit._core.checks import POSITIVE, design_rate
from qrskit._core.gaps import make_gate
from qrskit._core.recording import Sample
from qrskit._core.source import Source
from qrskit._core.spans import NO_SPANS, Spans, as_spans, common
from qrskit._leads.episodes import with_signal_episodes
from qrskit.rejectors import TemplateRejector

_BLOCK = 1 << 20


def open_source(
    source: Any, channel: Any, fs: float | None, time_scale: float
) -> tuple[Source, Any]:
    """The signal of a `Recording`, `Leads` or a file, and what it comes from."""
    if isinstance(source, str | os.PathLike):
        return open_file(source, channel, fs, time_scale)
    POSITIVE.check("time_scale", time_scale)
    if not isinstance(source, Sample):
        raise TypeError(
            f"source must be a Recording, Leads or a file's path, got {reprlib.repr(source)}. "
            "Wrap an array as Recording(signal, fs)."
        )
    scales = (1.0, source.time_scale)
    if channel is not None or fs not in (None, source.fs) or time_scale not in scales:
        raise ValueError(
            f"channel={channel!r}, fs={fs!r} and time_scale={time_scale!r} are for files, and "
            f"source is {source!r}. Leave them out, or use source.replace()."
        )
    return Source.of(source), source


def beats_within(source: Source, beats: Beats | ArrayLike, name: str = "beats") -> Beats:
    """``beats`` at the rate of ``source``, which they must belong to."""
    beats = as_beats(name, beats, source.fs)
    if len(beats) and not 0 <= beats[0] <= beats[-1] < source.n_samples:
        raise ValueError(
            f"{name} run from {beats.time[0]:g} to {beats.time[-1]:g} s, outside the signal's "
            f"{source.n_samples / source.fs:g} s. Pass the beats of this recording."
        )
    return beats


def with_gaps(source: Source, origin: Any, beats: Beats | ArrayLike) -> Beats:
    """``beats`` with the signal's gaps, length and clock."""
    design_rate(source.fs, source.time_scale)
    beats = beats_within(source, beats)
    if isinstance(origin, Sample):
        gaps = origin.gaps
    elif _come_from_the_stages(beats):
        gaps = NO_SPANS  # They knew the gaps, so the file need not be read through.
    else:
        gaps = common(list(map(_scan, source.leads)))
    beats = beats.replace(gaps=np.concatenate([beats.gaps, gaps]).clip(0, source.n_samples))
    return beats._stamped(source.n_samples, origin.start_time, source.time_scale)


def scored(source: Source, origin: Any, beats: Beats | ArrayLike) -> Beats:
    """``beats`` with the signal's gaps and episodes, and with ``correlation``."""
    # What a person has reviewed, or the default pipeline has judged, is left as it is.
    is_judged = isinstance(beats, Beats) and beats._extent and _come_from_the_stages(beats)
    beats = with_gaps(source, origin, beats)
    if not (is_judged and {"confidence", "symbol"} & beats.columns.keys()):
        beats = with_signal_episodes(source, beats)
    if "correlation" in beats.columns:
        return beats
    return TemplateRejector(threshold=None)._refined(source, beats)


def _come_from_the_stages(beats: Beats) -> bool:
    return "correlation" in beats.columns


def _scan(source: Source) -> Spans:
    gate = make_gate(source.rate)
    for start in range(0, source.n_samples, _BLOCK):
        gate.push(source.read(start, start + _BLOCK))
    gate.finish()
    return as_spans("gaps", [gap[:2] for gap in gate.take_gaps()])
