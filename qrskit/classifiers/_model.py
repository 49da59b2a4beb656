"""The rhythm network, which reads a row for each beat, and the labels and episodes that follow."""

from __future__ import annotations

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import logit

from qrskit._core.beats import Beats
from qrskit._core.episodes import SHORTEST_RUN, unusable
from qrskit._core.spans import NO_SPANS, Spans, closed, count_within, runs, touches, union, without
from qrskit._morphology.sampling import Rows, batches
from qrskit._morphology.windows import AT_ONCE
from qrskit._network.layers import LINEAR, Architecture, Layer
from qrskit._network.network import Network
from qrskit.classifiers._features import N_SHAPE, N_TIMING


class Output(IntEnum):
    """What each logit is the odds of."""

    ABNORMAL = 0  # The detection is ectopic, or no beat.
    FALSE = 1  # If so, it is no beat.
    VENTRICULAR = 2  # If it is ectopic, it is ventricular.
    FIBRILLATION = 3  # The atria fibrillate.


RHYTHM = Architecture(
    "rhythm",
    inputs=N_TIMING + N_SHAPE,
    layers=(
        Layer(32, 1),
        Layer(32, 3, skip=1),
        # Down to one row in four beats, where dilated layers see 60 beats on either side,
        Layer(32, 2, stride=2),
        Layer(32, 3, skip=1),
        Layer(32, 2, stride=2),
        Layer(32, 3, skip=1),
        Layer(32, 3, dilation=3, skip=1),
        Layer(32, 3, dilation=9, skip=1),
        # and up again.
        Layer(32, 1, upsample=2, skip=5),
        Layer(32, 1, upsample=2, skip=8),
        Layer(32, 3, skip=1),
        Layer(16, 1, activation=LINEAR),
    ),
    outputs=len(Output),
)

FEWEST = 4
"""With fewer beats than this, there is no usual beat to go by."""

_CONTEXT = 64  # beats
_ECTOPIC = logit(0.45)  # of being abnormal, from which a beat is called S or V,
_DOUBTED = logit(0.3)  # and from which it is Q
_ABRUPT = 0.12  # the logarithm of the ratio of two intervals in a row
_SLOW = 0.65  # seconds: a normal beat after a longer interval is no part of a tachycardia
_LASTS = -1.5  # the logit above which fibrillation that has been seen goes on
_BRIEF = 12  # beats: no episode of fibrillation is shorter, nor any break in one
_CONVINCING = 40.0  # the sum of an episode's logits, unless it is most of a short clip


class Run(NamedTuple):
    """Some beats that are judged together: their ``own``, and ``seen`` with those around."""

    own: slice
    seen: slice

    @property
    def inner(self) -> slice:
        """Its own among those that it sees."""
        origin = self.seen.start
        return slice(self.own.start - origin, self.own.stop - origin)


def runs_of(n_beats: int) -> list[Run]:
    """All the beats, a bounded number at a time."""
    all_runs = []
    for own in batches(n_beats, AT_ONCE):
        start = max(own.start - _CONTEXT, 0)
        stop = min(own.stop + _CONTEXT, n_beats)
        all_runs.append(Run(own, slice(start, stop)))
    return all_runs


def inputs_of(timing: Rows, shape: Rows | None) -> Rows:
    """The network's input, padded to a whole number of its coarsest rows."""
    period = max(RHYTHM.periods)
    n_rows = math.ceil(len(timing) / period) * period
    inputs = np.zeros((n_rows, RHYTHM.inputs), np.float32)
    inputs[: len(timing), :N_TIMING] = timing
    if shape is not None:
        inputs[: len(timing), N_TIMING:] = shape
    return inputs


def judge(network: Network, timing: Rows, shape: Rows | None = None) -> Rows:
    """A row of logits for each beat."""
    return network(inputs_of(timing, shape))[: len(timing)]


def symbols_of(logits: Rows) -> NDArray[np.str_]:
    """N, S, V or Q for each beat on its own."""
    abnormal = logits[:, Output.ABNORMAL]
    symbol = np.where(abnormal > _DOUBTED, "Q", "N")
    is_ectopic = (abnormal > _ECTOPIC) & (logits[:, Output.FALSE] < 0)
    is_ventricular = logits[:, Output.VENTRICULAR] > 0
    symbol[is_ectopic] = "S"
    symbol[is_ectopic & is_ventricular] = "V"
    return symbol


def with_labels(beats: Beats, symbol: NDArray[np.str_], fibrillation: Rows) -> Beats:
    """``beats`` with a ``symbol`` that agrees with their episodes, fibrillation among them."""
    symbol = _without_gradual_runs(beats, symbol)
    spans = _fibrillation(beats, fibrillation)
    if not (len(spans) or beats.episodes):
        return beats._with(symbol=symbol)
    position, symbol = beats.position, symbol.copy()
    tachyarrhythmia = beats.episodes.get("ventricular_run", NO_SPANS)
    no_ecg = beats.episodes.get("no_ecg", NO_SPANS)
    noisy = beats.episodes.get("noisy", NO_SPANS)
    unreadable = union(no_ecg, noisy)
    symbol[(symbol == "S") & touches(spans, position, position)] = "N"
    symbol[touches(unreadable, position, position)] = "Q"
    if len(tachyarrhythmia):
        symbol[_in_tachycardia(beats, symbol, tachyarrhythmia)] = "V"
    if len(spans):
        spans = without(spans, union(unusable(beats), tachyarrhythmia))
    return beats._with(symbol=symbol)._with_episodes({"atrial_fibrillation": spans})


def _without_gradual_runs(beats: Beats, symbol: NDArray[np.str_]) -> NDArray[np.str_]:
    """A run that is seen to begin gradually, and does not end abruptly, is a sinus tachycardia.

    The ends of a long run are out of the network's sight.
    """
    is_supraventricular = symbol == "S"
    if np.count_nonzero(is_supraventricular) < SHORTEST_RUN:
        return symbol
    step = abs(np.diff(np.log(beats.rr), prepend=np.nan))
    # An unknown interval may hide the onset, as the start of a clip or of a stream's window does.
    jumps = np.flatnonzero((step > _ABRUPT) | np.isnan(step))
    first, stop = runs(is_supraventricular).astype(np.intp).T
    reach = 1.5  # beats, since the labels may begin or end one beat off
    is_gradual = count_within(jumps, first - reach, stop + reach) == 0
    is_gradual &= stop - first >= SHORTEST_RUN
    symbol = symbol.copy()
    for begin, end in zip(first[is_gradual], stop[is_gradual], strict=True):
        symbol[begin:end] = "N"
    return symbol


def _in_tachycardia(beats: Beats, symbol: NDArray[np.str_], spans: Spans) -> NDArray[np.bool_]:
    """Which beats belong to one. The spans' ends are off by a second or two."""
    is_inside = touches(spans, beats.position, beats.position)
    is_slow = beats.rr > _SLOW * beats.time_scale
    margin = 2 * beats.fs * beats.time_scale
    ends = count_within(spans.ravel(), beats.position - margin, beats.position + margin)
    is_inside &= ~(is_slow & (symbol == "N") & (ends > 0))
    for first, stop in runs(is_inside | (symbol == "S")).astype(np.intp):
        is_inside[first:stop] = is_inside[first:stop].any()
    return is_inside


def _fibrillation(beats: Beats, logits: Rows) -> Spans:
    """From the beat before each episode's first irregular interval to just after its last."""
    if not (logits > 0).any():
        return NO_SPANS
    spells = closed(runs(logits > _LASTS), _BRIEF)
    first, stop = spells.astype(np.intp).T
    bounded = logits.clip(-4, 4).astype(np.float64)
    totals = np.concatenate([[0], bounded.cumsum()])
    evidence = totals[stop] - totals[first]
    is_most = stop - first > max(len(logits) / 2, FEWEST)
    is_kept = (evidence > _CONVINCING) | (is_most & (evidence > 0))
    first, stop = first[is_kept], stop[is_kept]

    # Before the first beat and after the last, the rhythm is taken to go on for an interval.
    position, (begin, end) = beats.position, beats.extent
    reach = 2 * beats.fs * beats.time_scale
    before = max(begin, position[0] - reach)
    after = min(end, position[-1] + reach)
    edges = np.concatenate([[before], position, [after]])
    stops = np.where(stop == len(position), edges[-1], edges[stop])
    stops = np.nextafter(stops, np.inf).clip(max=end)  # so that the last beat is inside
    return union(np.column_stack([edges[first], stops]))
