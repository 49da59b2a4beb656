"""One rule's beats in the weighted mean of several leads' features."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from qrskit._core.beats import Beats
from qrskit._core.gaps import HOLD
from qrskit._core.recording import Recording
from qrskit._core.source import Source
from qrskit._core.spans import common
from qrskit._engine.graph import Ecg, Feature
from qrskit._engine.program import Program
from qrskit._engine.run import Timeline, build, compute_feature
from qrskit._kernels.decisions.base import Rule
from qrskit._leads.band import PIECE, Band, unbridged
from qrskit._leads.states import (
    block_of,
    lead_weights,
    quality_at,
    ranking,
    states_of,
    timing_lead,
)

Features = Callable[[Ecg], Sequence[Feature]]

_MARGIN = 5  # seconds on either side of a piece, for the filters to settle
_STEP = 0.16  # seconds between the moments at which the leads are weighed
_LEAST_WEIGHT = 0.05


def decide_combined(
    source: Source, found: Sequence[Beats], features: Features, rule: Rule
) -> Beats:
    """Run ``rule`` on the mean of the leads' ``features``. ``found`` are each lead's own beats.

    The last feature has a sign, which could cancel in a mean, so it is that of the best lead.
    """
    gaps = common([beats.gaps for beats in found])
    if not any(map(len, found)):
        no_leads = np.empty(0, np.int16)
        return Beats([], source.fs, gaps=gaps, lead=no_leads)
    timeline = Timeline(source.fs, source.rate, None)
    hold = round(HOLD * source.rate)
    for start, stop in unbridged(gaps, source.rate).astype(int).tolist():
        cut = max(stop - start - hold, 0) // timeline.factor * timeline.factor
        timeline.gaps.append((start, stop, cut))

    n, step = source.n_samples, _STEP * source.rate
    moments = np.arange(0, n, step)
    qualities = quality_at(source, moments)
    best = qualities.argmax(axis=0)
    shares = lead_weights(qualities)
    shares[shares < _LEAST_WEIGHT] = 0
    shares /= shares.sum(axis=0) + np.float32(1e-30)
    block = block_of(source, moments)
    heights = np.array([states.height[block] for states in states_of(source)])
    gains = _gains(qualities, heights)

    programs = [_program(features, row, source) for row in range(rule.n_features)]
    margin = math.ceil(_MARGIN * source.rate)
    for start in range(0, n, PIECE):
        first, stop = max(start - margin, 0), min(start + PIECE, n)
        ahead = timeline.locate(rule.stop + np.arange(PIECE // timeline.factor + 1.0))
        index = ahead[ahead < stop].astype(np.intp)
        moment = (index / step).astype(np.intp)
        combined = np.zeros((len(programs), len(index)), np.float32)
        for number in ranking(qualities):
            share, gain = shares[number, moment], gains[number, moment]
            if not share.any():
                continue
            signal = source.leads[number].read(first, min(stop + margin, n))
            lead = Recording(signal, source.fs, time_scale=source.time_scale)
            for row, program in zip(combined, programs, strict=True):
                weight = best[moment] == number if program is programs[-1] else share
                row += compute_feature(program, lead)[index - first] * gain * weight
        rule.push(combined)
    rule.finish()
    beats = timeline.collect(rule.take_beats(), gaps)
    return beats._with(lead=timing_lead(quality_at(source, beats.position)))


def _gains(qualities: Band, heights: Band) -> Band:
    """What makes each lead's beats about 1 high. An asystole must stay faint, so it has a limit."""
    usual = [
        np.median(height[quality >= quality.max() / 2])
        for height, quality in zip(heights, qualities, strict=True)
    ]
    lowest = np.array(usual)[:, None] / 2 + np.float32(1e-30)
    return 1 / np.maximum(heights, lowest)


def _program(features: Features, row: int, source: Source) -> Program:
    return build(lambda ecg: [features(ecg)[row]], source.fs, source.rate)
