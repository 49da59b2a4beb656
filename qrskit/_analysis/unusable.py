"""Which stretches of a recording are of no use, and why."""

from __future__ import annotations

import os
import reprlib
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from qrskit._base.refiner import Source
from qrskit._core.beats import Beats, as_beats
from qrskit._core.checks import POSITIVE, Number, design_rate
from qrskit._core.gaps import make_gate
from qrskit._core.recording import Recording
from qrskit._core.spans import NO_SPANS, Spans, as_spans, touches
from qrskit.io._lead import Lead, StrPath
from qrskit.io._open import open_lead
from qrskit.localizers._sampling import Floats

if TYPE_CHECKING:
    import pandas as pd

THRESHOLD = 0.9
WINDOW = 10.0

_FEWEST_POOR = 3  # One or two odd beats are ectopic, or a click: no stretch of noise.
_SILENCE, _COMPLEX = 3.0, 0.12  # In seconds: a long time without a beat, and a beat's length.
_PROBES = 25
_BLOCK = 1 << 20


def unusable_spans(
    source: Recording | StrPath,
    beats: Beats | ArrayLike | None = None,
    *,
    threshold: float = THRESHOLD,
    window: float = WINDOW,
    channel: str | int | None = None,
    fs: float | None = None,
    time_scale: float = 1.0,
) -> pd.DataFrame:
    """The stretches of a recording that are missing, flat or noisy.

    Parameters
    ----------
    source : Recording, str or path-like
        A recording, or a file, which is read block by block.
    beats : Beats or array-like, optional
        Its beats, from any detector. By default the recording's own, or else those that the
        default pipeline finds. Beats that have no ``correlation`` are scored first.
    threshold : float
        The signal is noisy where the beats' mean correlation with their templates falls below
        this, and on both sides until the mean is half way back to 1.
    window : float
        The time to take that mean over, in seconds of an adult human's heart.
    channel, fs, time_scale
        For a file, as in `qrskit.read` and `Recording`.

    Returns
    -------
    pandas.DataFrame
        One row a span, in order and never overlapping: ``start`` and ``stop`` in seconds, and
        ``reason``, which is ``"missing"``, ``"flat"`` or ``"noisy"``.

    Notes
    -----
    A noisy span takes at least three poor beats within one window, and a rejected detection
    counts as a poor beat. More than 3 s without a beat is noisy too, unless the signal is quiet
    beside the recording's beats, as in a true pause. Ventricular fibrillation looks the same as
    noise.

    Examples
    --------
    >>> from qrskit.datasets import simulate
    >>> signal = simulate(60, fs=250)[0].signal.copy()
    >>> signal[2500:5000], signal[10000:11000] = np.nan, 0
    >>> unusable_spans(Recording(signal, 250))
       start  stop   reason
    0   10.0  20.0  missing
    1   40.0  44.0     flat
    """
    import pandas as pd

    Number(-1, 1).check("threshold", threshold)
    Number(0, unit="seconds", above=True).check("window", window)
    signal, origin = open_source(source, channel, fs, time_scale)
    if beats is None:
        from qrskit._api import detect, detect_file

        if isinstance(source, Recording):
            whole = source.replace(time_scale=signal.time_scale)
            beats = detect(whole) if source.beats is None else source.beats
        else:
            beats = detect_file(source, channel=channel, fs=fs, time_scale=time_scale)
    found = classify(signal, scored(signal, origin, beats), threshold, window)
    start, stop = np.concatenate(list(found.values())).T / signal.fs
    reason = np.repeat(list(found), [len(spans) for spans in found.values()])
    table = pd.DataFrame({"start": start, "stop": stop, "reason": reason})
    return table.sort_values("start", ignore_index=True)


def open_source(
    source: Recording | StrPath, channel: str | int | None, fs: float | None, time_scale: float
) -> tuple[Source, Recording | Lead]:
    """The signal of a recording or a file, and what it comes from."""
    POSITIVE.check("time_scale", time_scale)
    if isinstance(source, str | os.PathLike):
        lead = open_lead(source, channel, fs)
        return Source(lead.read, lead.n_samples, lead.fs, time_scale), lead
    if not isinstance(source, Recording):
        raise TypeError(
            f"source must be a Recording or a file's path, got {reprlib.repr(source)}. "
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


def scored(source: Source, origin: Recording | Lead, beats: Beats | ArrayLike) -> Beats:
    """``beats`` with the signal's gaps and a ``correlation`` column."""
    design_rate(source.fs, source.time_scale)
    beats = beats_within(source, beats)
    has_scores = "correlation" in beats.columns
    if isinstance(origin, Recording):
        gaps = origin.gaps
    else:
        # The stage that scored the beats knew the gaps, so the file need not be read through.
        gaps = NO_SPANS if has_scores else _scan(source)
    beats = beats.replace(gaps=np.concatenate([beats.gaps, gaps]).clip(0, source.n_samples))
    if has_scores:
        return beats
    from qrskit.rejectors import TemplateRejector

    return TemplateRejector(threshold=None)._refine(source, beats)


def classify(
    source: Source, beats: Beats, threshold: float = THRESHOLD, window: float = WINDOW
) -> dict[str, Spans]:
    """The unusable spans in samples, by reason, for beats that `scored` gave."""
    noisy = _noisy(source, beats, threshold, window * source.rate).clip(0, source.n_samples)
    return {**split_gaps(source, beats.gaps), "noisy": _without(noisy, beats.gaps)}


def split_gaps(source: Source, gaps: Spans) -> dict[str, Spans]:
    """The parts of ``gaps`` that are missing and those that are flat. Only gaps are read."""
    runs, done = [NO_SPANS], 0
    while (first := np.searchsorted(np.ceil(gaps[:, 1]), done, side="right")) < len(gaps):
        start = max(int(gaps[first, 0]), done)
        last = np.searchsorted(gaps[:, 0], start + _BLOCK) - 1
        done = min(int(np.ceil(gaps[last, 1])), start + _BLOCK)
        runs.append(start + _runs(~np.isfinite(source.read(start, done))))
    missing = as_spans("gaps", np.concatenate(runs))
    flat = _without(gaps, missing)
    # Gaps that were found at another rate overhang the missing samples a little.
    return {"missing": missing, "flat": flat[flat[:, 1] - flat[:, 0] > 1]}


def local_correlation(beats: Beats, width: float) -> tuple[Floats, Floats, Floats]:
    """Each detection's position, its correlation, and the mean over ``width`` samples around it.

    A rejected detection counts as zero, as does a negative correlation. A beat that is unscored, or
    in a gap, is left out.
    """
    known = np.isfinite(beats.correlation) & ~touches(beats.gaps, beats.position, beats.position)
    position = np.concatenate([beats.position[known], beats.rejected])
    score = np.concatenate([beats.correlation[known].clip(0, 1), np.zeros(len(beats.rejected))])
    order = np.argsort(position, kind="stable")
    position, score = position[order], score[order]
    count = _moving_sum(position, np.ones(len(position)), width)
    return position, score, _moving_sum(position, score, width) / count


def _noisy(source: Source, beats: Beats, threshold: float, width: float) -> Spans:
    # Heavy noise finds templates of its own, so its mean hovers about the threshold.
    local = local_correlation(beats, width)
    wide, core = (_below(*local, limit, width) for limit in ((1 + threshold) / 2, threshold))
    # A good detector finds nothing at all in the heaviest.
    loud = _loud_silences(source, beats)
    wide = _joined(np.concatenate([wide, loud]), width)
    return wide[touches(as_spans("noise", np.concatenate([core, loud])), wide[:, 0], wide[:, 1])]


def _below(position: Floats, score: Floats, mean: Floats, threshold: float, width: float) -> Spans:
    poor = score < threshold
    bad = poor & (mean < threshold) & (_moving_sum(position, poor, width) >= _FEWEST_POOR)
    # A bad beat spoils the signal half way to its neighbours, but for half a window at most.
    reach = np.minimum(np.diff(position, prepend=-np.inf, append=np.inf), width) / 2
    start, stop = (position - reach[:-1])[bad], (position + reach[1:])[bad]
    return _joined(np.column_stack([start, stop]), width)


def _joined(spans: Spans, width: float) -> Spans:
    """A few good beats between two noisy spans are no usable stretch."""
    slack = np.array([0, width / 2])
    return np.round(as_spans("noise", spans + slack) - slack)


def silences(source: Source, beats: Beats) -> Spans:
    """The long stretches of signal without a beat. Each ends at a beat, a gap or an end."""
    events = np.union1d(beats.position, [0, *beats.gaps.ravel(), source.n_samples])
    spans = np.column_stack([events[:-1], events[1:]])
    spans = spans[np.diff(events) > _SILENCE * source.rate]
    middle = spans.mean(axis=1)
    return spans[~touches(beats.gaps, middle, middle)]


def _loud_silences(source: Source, beats: Beats) -> Spans:
    """The silences that swing half as much as a complex does. A true pause is quiet."""
    spans = silences(source, beats)
    if not len(spans) or not len(beats):
        return spans
    size = round(_COMPLEX * source.rate)

    def swing(middle: float, reach: float) -> float:
        values = source.read(max(round(middle - reach), 0), round(middle + reach))
        values = values[np.isfinite(values)].astype(np.float64)
        if len(values) < size:
            return 0.0
        return float(np.percentile(np.ptp(sliding_window_view(values, size), axis=1), 90))

    probes = beats.position[:: -(-len(beats) // _PROBES)]
    usual = np.median([swing(position, size) for position in probes])
    swings = np.array([swing(middle, source.rate) for middle in spans.mean(axis=1)])
    return spans[swings > usual / 2]


def _moving_sum(position: Floats, values: NDArray[Any], width: float) -> Floats:
    total = np.concatenate([[0.0], np.cumsum(values)])
    first = np.searchsorted(position, position - width / 2)
    return total[np.searchsorted(position, position + width / 2, side="right")] - total[first]


def _scan(source: Source) -> Spans:
    gate = make_gate(source.rate)
    for start in range(0, source.n_samples, _BLOCK):
        gate.push(source.read(start, start + _BLOCK))
    gate.finish()
    return as_spans("gaps", [gap[:2] for gap in gate.take_gaps()])


def _runs(mask: NDArray[np.bool_]) -> Spans:
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2).astype(float)


def _without(spans: Spans, holes: Spans) -> Spans:
    edges = np.unique(np.concatenate([spans, holes]))
    middle = (edges[:-1] + edges[1:]) / 2
    kept = touches(spans, middle, middle) & ~touches(holes, middle, middle)
    return as_spans("spans", np.column_stack([edges[:-1], edges[1:]])[kept])
