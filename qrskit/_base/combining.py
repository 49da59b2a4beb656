"""One rule's beats in the weighted mean of several leads' features."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from qrskit._base.band import PIECE, Band, unbridged
from qrskit._base.quality import timing_lead
from qrskit._base.source import Source
from qrskit._base.voting import merits, weights
from qrskit._core.beats import Beats
from qrskit._core.gaps import HOLD
from qrskit._core.recording import Recording
from qrskit._core.spans import common
from qrskit._engine.graph import Ecg, Feature
from qrskit._engine.program import Program
from qrskit._engine.run import Timeline, build, compute_feature
from qrskit._kernels.decisions.base import Rule

Features = Callable[[Ecg], Sequence[Feature]]

_MARGIN = 5  # seconds on either side of a piece, for the filters to settle
_STEP = 0.16  # seconds between the moments at which the leads are weighed


def decide_combined(
    source: Source, found: Sequence[Beats], features: Features, rule: Rule
) -> Beats:
    """Run ``rule`` on the mean of the leads' ``features``, weighted by the beats ``found`` in each.

    The last feature has a sign, which could cancel in a mean, so it is that of the best lead.
    """
    gaps, n = common([beats.gaps for beats in found]), source.n_samples
    if not any(map(len, found)):
        return Beats([], source.fs, gaps=gaps, lead=np.empty(0, np.int16))
    timeline, hold = Timeline(source.fs, source.rate, None), round(HOLD * source.rate)
    for start, stop in unbridged(gaps, source.rate).astype(int).tolist():
        cut = max(stop - start - hold, 0) // timeline.factor * timeline.factor
        timeline.gaps.append((start, stop, cut))
    step, margin = _STEP * source.rate, math.ceil(_MARGIN * source.rate)
    moments = np.arange(0, n, step)
    merit, height = merits(source, found, moments)
    shares, gains = weights(merit), _gains(merit, height)
    shares /= shares.sum(axis=0) + np.float32(1e-30)
    programs = [_program(features, row, source) for row in range(rule.n_features)]
    for start in range(0, n, PIECE):
        first, stop = max(start - margin, 0), min(start + PIECE, n)
        ahead = timeline.locate(rule.stop + np.arange(PIECE // timeline.factor + 1.0))
        index = ahead[ahead < stop].astype(np.intp)
        moment = (index / step).astype(np.intp)
        during = slice(int(start / step), int(stop / step) + 1)
        combined = np.zeros((len(programs), len(index)), np.float32)
        for number in np.flatnonzero(shares[:, during].any(axis=1)):
            signal = source.leads[number].read(first, min(stop + margin, n))
            lead = Recording(signal, source.fs, time_scale=source.time_scale)
            share, gain = shares[number, moment], gains[number, moment]
            is_best = (merit[:, during].argmax(axis=0) == number)[moment - during.start]
            for row, program in zip(combined, programs, strict=True):
                values = compute_feature(program, lead)[index - first]
                row += values * gain * (is_best if program is programs[-1] else share)
        rule.push(combined)
    rule.finish()
    beats = timeline.collect(rule.take_beats(), gaps)
    return beats.replace(lead=timing_lead(merit[:, (beats.position / step).astype(np.intp)]))


def _gains(merit: Band, height: Band) -> Band:
    """What makes each lead's beats about 1 high. An asystole must stay faint, so it has a limit."""
    usual = [
        np.median(own[good >= good.max() / 2]) for own, good in zip(height, merit, strict=True)
    ]
    return 1 / np.maximum(height, np.array(usual)[:, None] / 2 + np.float32(1e-30))


def _program(features: Features, row: int, source: Source) -> Program:
    return build(lambda ecg: [features(ecg)[row]], source.fs, source.rate)
