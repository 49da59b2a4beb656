"""Hearts for training examples: excerpts of labelled recordings, and made-up ones."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from qrskit._core.spans import NO_SPANS, Spans, touches, union, without
from qrskit.detectors._neural.learning.noise import (
    FS,
    LENGTH,
    SECONDS,
    TIME,
    Signal,
    Times,
    log_uniform,
    waves,
)

_RACING = 0.42  # seconds: wide complexes at shorter intervals are taken to be ventricular


class Labels(NamedTuple):
    """What is known of a signal, in seconds."""

    beats: Times
    unlabelled: Spans = NO_SPANS
    """Where there may be beats that are not listed."""
    tachyarrhythmia: Spans = NO_SPANS
    unknown_rhythm: Spans = NO_SPANS
    """Where there may be a tachyarrhythmia that is not listed."""
    unreadable: Spans = NO_SPANS
    unknown_quality: Spans = NO_SPANS


class Strip(NamedTuple):
    """Simultaneous leads at `FS`, with their labels."""

    leads: NDArray[np.floating]
    labels: Labels
    looped: bool = False
    """Whether the end joins the start, so that a short strip can fill a long example."""
    ventricular: Times = np.empty(0)
    """Ventricular beats that stand clear of their neighbours."""


class Heart(NamedTuple):
    """`LENGTH` samples at `FS`, with their labels."""

    signal: Signal
    labels: Labels


def excerpt(rng: Generator, strip: Strip) -> Heart:
    """A random mix of the leads, played at another speed and rhythm."""
    beats, duration = strip.labels.beats, strip.leads.shape[1] / FS
    if strip.looped:
        repeats = duration * np.arange(4 * SECONDS // duration + 2)
        beats = (beats + repeats[:, None]).ravel()
        start = rng.uniform(0, duration)
    else:
        start = _start(rng, strip.labels, duration)
    first, stop = np.searchsorted(beats, [start, start + 4 * SECONDS])
    beats = beats[first:stop]

    # The rhythm can be changed only where every beat is known, and is no tachyarrhythmia.
    obstacles = (strip.labels.tachyarrhythmia, strip.labels.unlabelled)
    is_fixed = any(touches(spans, start, start + SECONDS) for spans in obstacles)
    # Where the rate is what makes a tachycardia, it must stay nearly as it is.
    spread = 0.07 if len(strip.labels.tachyarrhythmia) else 0.17
    speed = np.exp(rng.normal(0, spread))
    source, target = _warp(rng, start, beats[:0] if is_fixed else beats, speed)
    position = np.interp(TIME, target, source) * FS
    if not strip.looped:
        position = position.clip(max=strip.leads.shape[1] - 1)

    index = np.arange(int(position[0]), int(position[-1]) + 2)
    one, other = rng.integers(len(strip.leads), size=2)
    main = one if rng.random() < 0.7 else 0
    lead = strip.leads[main].take(index, mode="wrap")
    if rng.random() < 0.4 and len(strip.leads) > 1:
        admixed = strip.leads[other].take(index, mode="wrap")
        lead = lead + rng.normal(0, 0.7) * admixed
    signal = np.interp(position, index, lead).astype(np.float32)

    beats = np.interp(beats, source, target)
    spans = []
    for original in strip.labels[1:]:
        warped = np.interp(original, source, target)
        is_within = (warped[:, 1] > 0) & (warped[:, 0] < SECONDS)
        spans.append(warped[is_within])
    return Heart(signal, Labels(beats[beats < SECONDS], *spans))


def _start(rng: Generator, labels: Labels, duration: float) -> float:
    """Where to begin: often at a tachyarrhythmia or an ectopic beat, which are rare and hard."""
    latest = max(duration - SECONDS, 0)
    lengths = np.diff(labels.tachyarrhythmia).ravel()
    if rng.random() < min(lengths.sum() / 100, 0.45):
        odds = np.sqrt(lengths)
        chosen = rng.choice(len(odds), p=odds / odds.sum())
        middle = rng.uniform(*labels.tachyarrhythmia[chosen])
        return float(np.clip(middle - SECONDS / 2, 0, latest))
    if len(labels.beats) > 100 and rng.random() < 0.4:
        some = rng.integers(1, len(labels.beats) - 1, 24)
        before = labels.beats[some] - labels.beats[some - 1]
        after = labels.beats[some + 1] - labels.beats[some]
        most_uneven = some[abs(np.log(after / before)).argmax()]
        start = labels.beats[most_uneven] - rng.uniform(2, SECONDS - 6)
        return float(np.clip(start, 0, latest))
    return rng.uniform(0, latest)


def _warp(rng: Generator, start: float, beats: Times, speed: float) -> tuple[Times, Times]:
    """Matching times in a strip and in its example.

    A heart changes its rate mostly between the T wave and the next P wave, and least within the
    complex, so each interval is cut into those parts, and each part stretched on its own.
    """
    rr = np.diff(beats)
    half_complex = np.minimum(0.09, 0.2 * rr)
    t_wave_end = np.minimum(0.5, 0.66 * rr)
    p_wave_onset = rr - np.minimum(0.25, 0.28 * rr)
    cuts = np.array([half_complex, t_wave_end, p_wave_onset, rr - half_complex, rr])
    cut_times = (beats[:-1] + cuts).T.ravel()
    source = np.concatenate([[start], beats[:1], cut_times])

    t_and_p_waves, diastole = [1, 3], 2
    stretch = np.ones((len(rr), 5))
    kind = rng.random()
    if kind < 0.16:  # faster
        stretch[:, t_and_p_waves] = rng.uniform(0.35, 0.9)
        stretch[:, diastole] = rng.uniform(0.1, 0.5)
    elif kind < 0.26:  # slower
        stretch[:, t_and_p_waves] = rng.uniform(1, 1.4, 2)
        stretch[:, diastole] = rng.uniform(2, 10)
    elif kind < 0.38:  # irregular
        factor = rng.lognormal(-0.1, 0.35, (len(rr), 1))
        stretch[:, 1:4] = factor ** np.array([0.7, 2, 1])
    # With wider complexes. A fast rhythm has them often, lest all such be taken for ventricular.
    if rng.random() < (0.4 if kind < 0.16 else 0.07):
        widened = stretch.copy()
        widened[:, [0, 4]] = rng.uniform(1.2, 1.9)
        played = (np.diff(cuts, axis=0, prepend=0).T * widened).sum(axis=1) / speed
        if played.sum() > _RACING * len(played):
            stretch = widened
    if rng.random() < 0.12:  # with pauses
        is_pause = rng.random(len(rr)) < 0.1
        stretch[is_pause, diastole] *= log_uniform(rng, 5, 80)
    steps = np.diff(source)
    steps[1:] *= stretch.ravel()

    # No interval is squeezed below 0.23 s, unless it was shorter already.
    parts = steps[1:].reshape(-1, 5)
    shortest = np.minimum(rr, 0.23) * speed
    parts *= np.maximum(shortest / parts.sum(axis=1), 1)[:, None]
    rest = 8 * SECONDS
    target = np.concatenate([[0], steps, [rest]]).cumsum() / speed
    return np.concatenate([source, source[-1:] + rest]), target


def with_ventricular_rhythm(rng: Generator, strip: Strip) -> Heart:
    """An excerpt in which one of the strip's ventricular beats repeats for a while, or throughout.

    The databases have such rhythms in few people, and so in few shapes. Below 117 a minute, wide
    complexes are escape, paced or conducted beats, and no tachycardia. Up to 135 they may be
    either, unless they are seen to begin or to end.
    """
    signal, labels = excerpt(rng, strip)
    is_fast = rng.random() < 0.5
    if is_fast:
        period = log_uniform(rng, 0.225, 0.505)
    else:  # mostly just short of a tachycardia
        slowness = rng.random() ** 1.5
        period = 0.525 * 3.3**slowness
    start = rng.uniform(-12, SECONDS - 6)
    stop = start + log_uniform(rng, 5, 80) - min(start, 0)
    irregularity = rng.choice([0.005, 0.02, 0.05])
    intervals = period * rng.lognormal(0, irregularity, 200)
    times = start + 0.25 + np.cumsum(intervals) - period
    times = times[times < min(stop - 0.4, SECONDS + 1)]

    widening = rng.uniform(0.9, 1.6 if is_fast else 2.1)
    end = period * rng.uniform(0.75, 1.1)
    run = _ventricular_beats(rng, strip, times, widening, end)

    span = np.array([[start, stop]])
    is_outside = (labels.beats < start - 0.05) | (labels.beats > stop + 0.05)
    is_shown = (times > 0) & (times < SECONDS)
    beats = np.union1d(labels.beats[is_outside], times[is_shown])
    seams = span.T + np.array([-0.12, 0.12])
    labels = labels._replace(
        beats=beats,
        unlabelled=union(labels.unlabelled, seams),
        tachyarrhythmia=(union if is_fast else without)(labels.tachyarrhythmia, span),
    )
    if is_fast and period > 60 / 135 and start < 0 and stop > SECONDS:
        labels = labels._replace(unknown_rhythm=span)
    return Heart((bridged(signal, span) + run).astype(np.float32), labels)


def with_interpolated_beats(rng: Generator, strip: Strip) -> Heart:
    """An excerpt with ventricular beats between others, whose rhythm they leave undisturbed.

    They are rare in the databases, and nothing but their shape tells them from an artefact.
    """
    signal, labels = excerpt(rng, strip)
    rr = np.diff(labels.beats)
    is_drawn = rng.random(len(rr)) < rng.uniform(0.05, 0.3)
    is_chosen = is_drawn & (rr > 0.6)
    coupling = np.maximum(rng.uniform(0.4, 0.62) * rr, 0.3)
    times = (labels.beats[:-1] + coupling)[is_chosen]
    widening = rng.uniform(0.8, 1.2)
    end = rng.uniform(0.36, 0.5)
    extra = _ventricular_beats(rng, strip, times, widening, end)
    labels = labels._replace(beats=np.union1d(labels.beats, times))
    return Heart((signal + extra).astype(np.float32), labels)


def _ventricular_beats(
    rng: Generator, strip: Strip, times: Times, widening: float, end: float
) -> Times:
    """One of the strip's at each time: its complex widened, and its T wave over by ``end``."""
    lead = strip.leads[rng.integers(len(strip.leads))]
    recorded = np.array([-0.12, 0.08, 0.46])  # the complex's start and end, and the T wave's end
    played = recorded * widening
    played[2] = np.clip(end, played[1] + 0.1, 0.65)
    lag = np.arange(played[0], played[-1], 1 / FS)
    source = rng.choice(strip.ventricular) + np.interp(lag, played, recorded)
    samples = np.rint(source * FS).astype(np.intp)
    wave = lead.take(samples, mode="clip")
    wave = wave - np.linspace(wave[0], wave[-1], len(wave))

    total = np.zeros(LENGTH)
    spread = rng.uniform(0.02, 0.15)
    for time in times:
        total += rng.lognormal(0, spread) * np.interp(TIME, time + lag, wave)
    return total


def bridged(signal: Signal, spans: Spans) -> Signal:
    """With a straight line across each span."""
    inside = np.searchsorted(spans.ravel(), TIME) % 2 == 1
    inside[[0, -1]] = False
    filled = np.interp(TIME, TIME[~inside], signal[~inside])
    return filled.astype(np.float32)


def invented(rng: Generator) -> Heart:
    """A heart drawn from bell curves: any rate, ectopic beats, block, flutter, or standstill."""
    period = log_uniform(rng, 0.24, 2.2)
    irregularity = rng.choice([0.01, 0.04, 0.25])
    rr = period * rng.lognormal(0, irregularity, 100)
    ectopic = rng.random(100) < rng.choice([0, 0.1, 0.4])
    if rng.random() < 0.15:
        ectopic = np.arange(100) % 2 == 0
        rr[~ectopic] *= rng.uniform(1.1, 1.4)
    rr[ectopic] *= rng.uniform(0.5, 0.9)
    beats = np.cumsum(rr.clip(min=0.23)) - rng.uniform(0, rr[0])

    conducted = beats < SECONDS
    pr_interval = min(rng.uniform(0.12, 0.26), 0.35 * period)
    atrial = beats[conducted & ~ectopic] - pr_interval
    kind = rng.random()
    stands_still = kind < 0.27
    if stands_still:  # with or without the atria
        start = rng.uniform(-10, SECONDS)
        conducted &= (beats < start) | (beats > start + log_uniform(rng, 2, 40))
        atrial = atrial if period > 0.45 else np.arange(rng.random(), SECONDS, 0.8)
        if rng.random() < 0.5:
            last_beat = beats[conducted].max(initial=0)
            atrial = atrial[(atrial < start) | (atrial > last_beat)]
    elif kind < 0.47:  # The atria go their own way.
        atrial = np.arange(rng.random(), SECONDS, log_uniform(rng, 0.18, 1))

    if kind > 0.72:
        return Heart(_bare_complexes(rng, beats[conducted], period), Labels(beats[conducted]))
    is_wide = rng.random() < 0.2
    p_height = rng.uniform(0, 0.25)
    p_width = rng.uniform(0.018, 0.035)
    signal = waves(atrial, p_height, p_width)
    signal += _complexes(rng, beats[conducted & ~ectopic], period, is_wide)
    signal += _complexes(rng, beats[conducted & ectopic], period, wide=True)
    labels = Labels(beats[conducted])
    throughout = np.array([[0, SECONDS]])
    if is_wide and period < _RACING and not stands_still:
        labels = labels._replace(tachyarrhythmia=throughout)
    elif is_wide and period < 0.56:
        labels = labels._replace(unknown_rhythm=throughout)
    return Heart(signal, labels)


def _bare_complexes(rng: Generator, times: Times, period: float) -> Signal:
    """One narrow wave a beat, and little or nothing else: a flat T wave, or a test signal."""
    width = log_uniform(rng, 0.004, min(0.019, 0.045 * period))
    spread = rng.choice([0, 0.1])
    heights = rng.lognormal(0, spread, len(times))
    if rng.random() < 0.3:
        midpoints = (times[1:] + times[:-1]) / 2
        nearest = times[midpoints.searchsorted(TIME)]
        triangles = 1 - abs(TIME - nearest) / (2.5 * width)
        return triangles.clip(min=0).astype(np.float32)
    t_wave = rng.choice([0, rng.normal(0, 0.08)])
    return waves(times, heights, width) + waves(times + 0.25, t_wave, 0.05)


def _complexes(rng: Generator, times: Times, period: float, wide: bool) -> Signal:
    """Q, R, S and T waves of one shape."""
    width = rng.uniform(0.015, 0.045) if wide else rng.uniform(0.006, 0.015)
    sign = rng.choice([-1, 1])
    height = sign * (log_uniform(rng, 0.5, 3) if wide else 1)
    signal = np.zeros(LENGTH, np.float32)
    signal += waves(times, height, width)
    for side in (-1, 1):
        lag = side * rng.uniform(1.5, 3) * min(width, 0.035)
        depth = 0.2 - rng.random() ** 2
        signal += waves(times + lag, height * depth, width)
    # A wide complex has a T wave that points the other way.
    t_share = rng.uniform(-0.7, 0.1) if wide else rng.normal(0.2, 0.3)
    scale = min(period, 1.3) ** 0.5
    t_delay = rng.uniform(0.24, 0.34) * scale
    return signal + waves(times + t_delay, height * t_share, 0.055 * scale)
