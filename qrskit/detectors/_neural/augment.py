"""Endless training examples from a few labelled recordings."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import fft

from qrskit._core.gaps import HOLD
from qrskit.detectors._neural.artefacts import (
    FS,
    LENGTH,
    TIME,
    Signal,
    disturbance,
    log_uniform,
    waves,
)

Times = NDArray[np.float64]
SECONDS = LENGTH / FS
_HERTZ = fft.rfftfreq(LENGTH, 1 / FS).astype(np.float32)


class Strip(NamedTuple):
    """Simultaneous leads at `FS`, with their beats and their unlabelled spans in seconds."""

    leads: NDArray[np.float32]
    beats: Times
    unlabelled: Times
    looped: bool = False
    """Whether the end joins the start, so that a short strip can fill a long example."""


class Example(NamedTuple):
    """`LENGTH` samples at `FS`, with their beats and their unlabelled spans in seconds."""

    signal: Signal
    beats: Times
    unlabelled: Times


def draw(rng: Generator, strip: Strip | None, noises: Sequence[Signal]) -> Example:
    """A distorted and disturbed excerpt of ``strip``, or of a made-up heart if that is None."""
    signal, beats, unlabelled = _invent(rng) if strip is None else _excerpt(rng, strip)
    signal /= usual_height(signal, beats)
    if strip is not None and len(beats) > 3 and rng.random() < 0.08:
        signal, beats = _block(rng, signal, beats)
    if len(beats) > 3 and rng.random() < 0.12:
        signal = _tall_ectopy(rng, signal, beats)
    if len(beats) and rng.random() < 0.15:
        width = rng.uniform(0.03, 0.07)
        delay = min(rng.uniform(0.2, 0.36), 0.55 * np.median(np.diff(beats, append=SECONDS + 1)))
        signal += waves(beats + delay, rng.uniform(-1.6, 1.6), width)
    if rng.random() < 0.04:
        paced = beats[rng.random(len(beats)) < rng.uniform(0.5, 1.5)]
        for lead_in in rng.uniform([0.04, 0.17], [0.09, 0.28])[: rng.integers(1, 3)]:
            signal += waves(paced - lead_in, rng.normal(0, 3), 0.003)
    if rng.random() < 0.3:
        knots = np.linspace(0, SECONDS, rng.integers(3, 30))
        signal *= np.interp(TIME, knots, rng.lognormal(0, rng.uniform(0.1, 0.5), len(knots)))
    if len(beats) and rng.random() < 0.12:
        signal *= 1 - waves(rng.choice(beats, 2), rng.uniform(0.2, 0.85), 0.15).clip(max=0.85)
    signal += disturbance(rng, noises, always=not len(beats))
    if rng.random() < 0.08:
        start, stop = np.sort(rng.integers(0, LENGTH, 2))
        gain = np.ones(LENGTH, np.float32)
        gain[start:stop] = log_uniform(rng, 0.1, 8)
        signal = np.cumsum(np.diff(signal, prepend=signal[0]) * gain)
    if rng.random() < 0.05:
        level = np.median(signal)
        signal = signal.clip(*(level + rng.uniform(0.25, 1.2, 2) * [-1, 1]))
    if rng.random() < 0.5:
        signal = _recolour(rng, signal)
    example = Example(signal.astype(np.float32), beats, unlabelled)
    return _cut(rng, example) if rng.random() < 0.06 else example


def usual_height(signal: Signal, beats: Times) -> float:
    """The usual height of a complex."""
    around = (beats[:, None] * FS).astype(int) + np.arange(-12, 13)
    heights = np.sort(np.ptp(signal.take(around, mode="clip"), axis=1))
    return float(heights[len(heights) // 2] or 1) if len(heights) else 1.0


def _excerpt(rng: Generator, strip: Strip) -> Example:
    """A random mix of the leads, played at another speed and rhythm."""
    leads, beats, unlabelled, looped = strip
    duration = leads.shape[1] / FS
    if looped:
        beats = (beats + duration * np.arange(4 * SECONDS // duration + 2)[:, None]).ravel()
    start = rng.uniform(0, duration if looped else max(duration - SECONDS, 0))
    if not looped and len(beats) > 2 and rng.random() < 0.4:
        # The most irregular of a few beats: ectopic ones are rare, and the hardest.
        some = rng.integers(1, len(beats) - 1, 24)
        unevenness = abs(np.log((beats[some + 1] - beats[some]) / (beats[some] - beats[some - 1])))
        start = max(beats[some[unevenness.argmax()]] - rng.uniform(2, SECONDS - 6), 0)
    beats = beats[slice(*np.searchsorted(beats, [start, start + 4 * SECONDS]))]
    source, target = _warp(rng, start, beats)
    position = np.interp(TIME, target, source) * FS
    if not looped:
        position = position.clip(max=leads.shape[1] - 1)
    index = position.astype(np.intp)
    span = np.arange(index[0], index[-1] + 2)
    first, second = rng.integers(len(leads), size=2)
    lead = leads[first if rng.random() < 0.7 else 0].take(span, mode="wrap")
    if rng.random() < 0.4:
        lead = lead + np.float32(rng.normal(0, 0.7)) * leads[second].take(span, mode="wrap")
    index -= index[0]
    signal = lead[index] + np.diff(lead)[index] * (position - np.floor(position)).astype(np.float32)
    beats = np.interp(beats, source, target)
    return Example(signal, beats[beats < SECONDS], np.interp(unlabelled, source, target))


def _warp(rng: Generator, start: float, beats: Times) -> tuple[Times, Times]:
    """Matching times in a strip and in its example.

    A heart changes its rate mostly between the T wave and the next P wave, and least within the
    complex, so each interval is cut into those parts, and each part stretched on its own.
    """
    rr = np.diff(beats)
    edge = np.minimum(0.09, 0.2 * rr)
    cuts = [edge, np.minimum(0.5, 0.66 * rr), rr - np.minimum(0.25, 0.28 * rr), rr - edge, rr]
    source = np.concatenate([[start], beats[:1], (beats[:-1] + np.array(cuts)).T.ravel()])
    stretch = np.ones((len(rr), 5))
    kind = rng.random()
    if kind < 0.12:
        stretch[:, [1, 3]] = rng.uniform(0.35, 0.9)
        stretch[:, 2] = rng.uniform(0.1, 0.5)
    elif kind < 0.22:
        stretch[:, [1, 3]] = rng.uniform(1, 1.4, 2)
        stretch[:, 2] = rng.uniform(2, 10)
    elif kind < 0.34:
        stretch[:, 1:4] = rng.lognormal(-0.1, 0.35, (len(rr), 1)) ** np.array([0.7, 2, 1])
    if rng.random() < 0.12:
        stretch[rng.random(len(rr)) < 0.1, 2] *= log_uniform(rng, 5, 80)
    steps = np.diff(source)
    steps[1:] *= stretch.ravel()
    # No interval is squeezed below 0.23 s, unless it was shorter already.
    speed = np.exp(rng.normal(0, 0.17))
    parts = steps[1:].reshape(-1, 5)
    parts *= np.maximum(np.minimum(rr, 0.23) * speed / parts.sum(axis=1), 1)[:, None]
    rest = 8 * SECONDS
    target = np.concatenate([[0], steps, [rest]]).cumsum() / speed
    return np.concatenate([source, source[-1:] + rest]), target


def _block(rng: Generator, signal: Signal, beats: Times) -> tuple[Signal, Times]:
    """Heart block: some complexes and their T waves are wiped out, and their P waves stay."""
    if rng.random() < 0.5:
        lost = rng.random(len(beats)) < 0.3
    else:
        lost = abs(beats - rng.uniform(0, SECONDS)) < log_uniform(rng, 1, 20)
    rr = np.diff(beats, append=2 * beats[-1] - beats[-2])
    stops = beats + np.where(rr > 0.62, np.minimum(0.55, rr - 0.24), rr - 0.09)
    wiped = np.searchsorted(np.c_[beats - 0.09, stops][lost].ravel(), TIME) % 2 == 1
    wiped[[0, -1]] = False
    signal[wiped] = np.interp(TIME[wiped], TIME[~wiped], signal[~wiped])
    return signal, beats[~lost]


def _tall_ectopy(rng: Generator, signal: Signal, beats: Times) -> Signal:
    """The premature beats, with their T waves, made so tall that they dwarf the others."""
    rr = np.diff(beats)
    early = np.flatnonzero(rr[:-1] < 0.8 * rr[1:]) + 1
    edges = np.c_[beats[early] - 0.1, beats[early] + np.minimum(0.5, rr[early] - 0.1)].ravel()
    inside = np.searchsorted(edges, TIME) % 2 == 1
    inside[[0, -1]] = False
    level = np.interp(TIME, TIME[~inside], signal[~inside])
    return (level + (signal - level) * log_uniform(rng, 2, 10)).astype(np.float32)


def _invent(rng: Generator) -> Example:
    """A heart drawn from bell curves: any rate, ectopic beats, block, flutter, or standstill."""
    kind = rng.random()
    signal = np.zeros(LENGTH, np.float32)
    if kind < 0.25:
        return Example(signal, np.empty(0), np.empty((0, 2)))
    period = log_uniform(rng, 0.24, 2.2)
    rr = period * rng.lognormal(0, rng.choice([0.01, 0.04, 0.25]), 100)
    ectopic = rng.random(100) < rng.choice([0, 0.1, 0.4])
    if rng.random() < 0.15:
        ectopic = np.arange(100) % 2 == 0
        rr[~ectopic] *= rng.uniform(1.1, 1.4)
    rr[ectopic] *= rng.uniform(0.5, 0.9)
    beats = np.cumsum(rr.clip(min=0.23)) - rng.uniform(0, rr[0])
    conducted = beats < SECONDS
    atrial = beats[conducted & ~ectopic] - min(rng.uniform(0.12, 0.26), 0.35 * period)
    if kind < 0.45:
        start = rng.uniform(-10, SECONDS)
        conducted &= (beats < start) | (beats > start + log_uniform(rng, 2, 40))
        atrial = atrial if period > 0.45 else np.arange(rng.random(), SECONDS, 0.8)
        if rng.random() < 0.5:
            atrial = atrial[(atrial < start) | (atrial > beats[conducted].max(initial=0))]
    elif kind < 0.6:
        atrial = np.arange(rng.random(), SECONDS, log_uniform(rng, 0.18, 1))
    signal += waves(atrial, rng.uniform(0.03, 0.25), rng.uniform(0.018, 0.035))
    for chosen, wide in ((~ectopic, rng.random() < 0.2), (ectopic, True)):
        times = beats[chosen & conducted]
        width = rng.uniform(0.015, 0.035) if wide else rng.uniform(0.006, 0.015)
        height = rng.choice([-1, 1]) * (log_uniform(rng, 0.5, 3) if wide else 1)
        signal += waves(times, height, width)
        for side in (-1, 1):
            lag = side * rng.uniform(1.5, 3) * min(width, 0.025)
            signal += waves(times + lag, height * (0.2 - rng.random() ** 2), width)
        t_wave = height * (rng.uniform(-0.7, 0.1) if wide else rng.normal(0.2, 0.3))
        scale = min(period, 1.3) ** 0.5
        signal += waves(times + rng.uniform(0.24, 0.34) * scale, t_wave, 0.055 * scale)
    return Example(signal, beats[conducted], np.empty((0, 2)))


def _recolour(rng: Generator, signal: Signal) -> Signal:
    """The signal through another recorder: a low sampling rate, or a causal high-pass filter."""
    response = 1 / (1 + (_HERTZ / np.float32(log_uniform(rng, 17, 70))) ** 8)
    if rng.random() < 0.4:
        response = response * _HERTZ / (_HERTZ - np.complex64(1j * log_uniform(rng, 0.3, 5)))
    level = np.linspace(signal[0], signal[-1], LENGTH, dtype=np.float32)
    return fft.irfft(fft.rfft((signal - level).astype(np.float32)) * response)


def _cut(rng: Generator, example: Example) -> Example:
    """Hold the signal level for a moment, which is what the detector leaves of a gap."""
    signal, beats, unlabelled = example
    start = rng.uniform(0, SECONDS)
    edges = np.array([[start], [start + HOLD]])
    slopes = np.diff(signal, prepend=signal[0])
    slopes[round(start * FS) : round((start + HOLD) * FS)] = 0
    clear = abs(beats - edges.mean()) > HOLD / 2 + 0.02
    stumps = beats[~clear & (abs(beats - edges) < 0.05).any(axis=0)]
    spans = np.vstack([unlabelled, stumps[:, None] + [-0.1, 0.1]])
    return Example(slopes.cumsum(), beats[clear], spans)
