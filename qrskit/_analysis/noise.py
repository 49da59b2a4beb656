"""Where the signal is too noisy for its beats to be trusted."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from qrskit._base.source import Source
from qrskit._core.beats import Beats
from qrskit._core.spans import Spans, as_spans, touches
from qrskit.localizers._sampling import Floats

_FEWEST_POOR = 3  # One or two odd beats are ectopic, or a click: no stretch of noise.
_SILENCE, _COMPLEX = 3.0, 0.12  # In seconds: a long time without a beat, and a beat's length.
_PROBES = 25


def noisy_spans(source: Source, beats: Beats, threshold: float, width: float) -> Spans:
    # Heavy noise finds templates of its own, so its mean hovers about the threshold.
    local = local_correlation(beats, width)
    wide, core = (_below(*local, limit, width) for limit in ((1 + threshold) / 2, threshold))
    # A good detector finds nothing at all in the heaviest.
    loud = _loud_silences(source, beats)
    wide = _joined(np.concatenate([wide, loud]), width)
    return wide[touches(as_spans("noise", np.concatenate([core, loud])), wide[:, 0], wide[:, 1])]


def local_correlation(beats: Beats, width: float) -> tuple[Floats, Floats, Floats]:
    """Each detection's position, its correlation, and the mean over ``width`` samples around it.

    Noise that the detector saw through does no harm, so a ``confidence`` of 0.99 counts as a
    correlation of at least 0.9. A rejected detection counts as zero, as does a negative
    correlation. A beat that is unscored, or in a gap, is left out.
    """
    score = np.fmax(beats.correlation, 1 - 10 * (1 - beats.columns.get("confidence", 0)))
    known = np.isfinite(beats.correlation) & ~touches(beats.gaps, beats.position, beats.position)
    position = np.concatenate([beats.position[known], beats.rejected])
    score = np.concatenate([score[known].clip(0, 1), np.zeros(len(beats.rejected))])
    order = np.argsort(position, kind="stable")
    position, score = position[order], score[order]
    count = _moving_sum(position, np.ones(len(position)), width)
    return position, score, _moving_sum(position, score, width) / count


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
