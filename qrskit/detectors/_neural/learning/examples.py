"""A heart or an impostor, distorted at random, with what each frame of it is."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.ndimage import correlate1d, uniform_filter1d

from qrskit._core.gaps import HOLD
from qrskit._core.spans import NO_SPANS, Spans, as_spans, touches, without
from qrskit._leads.band import FRAME, RATE, band_pass
from qrskit.detectors._neural.learning import noise
from qrskit.detectors._neural.learning.hearts import Heart, Labels, bridged
from qrskit.detectors._neural.learning.impostors import Impostor, impostor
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

SAMPLES_A_FRAME = round(FRAME * FS / RATE)
FRAME_TIME = TIME[SAMPLES_A_FRAME // 2 :: SAMPLES_A_FRAME]

_TAPS = band_pass(np.arange(-24, 25) / FS, FS)
_COMPARABLE = 4.5  # seconds, within which the networks see two waves together
_LONGEST_PAUSE = 6.0  # seconds; within a longer one, nothing shows that there is a heart

Track = NDArray[np.float32]
"""A value for each frame. NaN is unknown."""


class Example(NamedTuple):
    """A band-passed ``signal`` and its truth. Times are in seconds."""

    signal: Signal
    beats: Times
    unlabelled: Spans
    height: float
    """Of a complex in the band."""
    noise_power: Track
    """Of the noise that was added, in the band."""
    unreadable: Track
    """Whatever noise is added."""
    no_ecg: Track
    tachyarrhythmia: Track


def filtered(signal: Signal) -> Signal:
    """Through the band-pass filter. What is flat comes out as zero, as it does in the detector."""
    band = correlate1d(signal, _TAPS, output=np.float32, mode="nearest")
    return band * (abs(band) > 1e-9)


def power_of(band: Signal) -> Track:
    """The mean square over the second around each frame."""
    frames = np.square(band).reshape(-1, SAMPLES_A_FRAME).mean(axis=1)
    return uniform_filter1d(frames, 13).clip(min=0)


def without_heart(rng: Generator, recorded: Sequence[Signal]) -> Example:
    """An impostor throughout."""
    signal, is_beatless = impostor(rng, recorded)
    if rng.random() < 0.3:
        signal = _recoloured(rng, signal)
    band = filtered(signal)
    always = np.ones(len(FRAME_TIME), np.float32)
    return Example(
        band,
        beats=np.empty(0),
        unlabelled=NO_SPANS if is_beatless else np.array([[0, SECONDS]]),
        height=float(abs(band).max()) / 4 + 1e-6,
        noise_power=0 * always,
        unreadable=always,
        no_ecg=always,
        tachyarrhythmia=0 * always,
    )


def from_heart(rng: Generator, heart: Heart, recorded: Sequence[Signal]) -> Example:
    """The heart with other waves, through another recorder, and often with noise."""
    signal = heart.signal / _usual_height(heart)
    heart = Heart(signal, heart.labels)
    is_known = not len(heart.labels.unlabelled) and not len(heart.labels.tachyarrhythmia)
    if is_known and len(heart.labels.beats) > 3:
        heart = _with_other_waves(rng, heart)
    signal, labels = heart
    if rng.random() < 0.3:
        knots = np.linspace(0, SECONDS, rng.integers(3, 30))
        gains = rng.lognormal(0, rng.uniform(0.1, 0.5), len(knots))
        signal = (signal * np.interp(TIME, knots, gains)).astype(np.float32)
    height = _band_height(filtered(signal), labels.beats)

    # A pacemaker's spikes make no ECG unreadable, so they do not count as noise.
    if is_known and rng.random() < 0.07:
        signal = signal + _paced(rng, labels.beats)
    elif len(labels.tachyarrhythmia) and rng.random() < 0.15:
        signal = signal + _paced_blindly(rng, widest=0.007)
    hiss = np.float32(log_uniform(rng, 0.001, 0.03))
    added = hiss * rng.standard_normal(LENGTH, np.float32)
    for _ in range(rng.choice(3, p=[0.68, 0.26, 0.06])):
        added += noise.disturbance(rng, recorded)
    signal = _through_recorder(rng, signal + added)

    example = Example(
        signal,
        labels.beats,
        _unlabelled(rng, labels),
        height,
        power_of(filtered(added)),
        *_state_tracks(labels),
    )
    kind = rng.random()
    if kind < 0.06:
        example = _with_gap(rng, example)
    elif kind < 0.12:
        example = _interrupted(rng, example, impostor(rng, recorded))
    return example._replace(signal=filtered(example.signal))


def _unlabelled(rng: Generator, labels: Labels) -> Spans:
    """Fibrillation has no beats, but if that is always taught, a fast tachycardia loses some."""
    if not len(labels.tachyarrhythmia) or rng.random() < 0.3:
        return labels.unlabelled
    near_beats = as_spans("beats", labels.beats[:, None] + [-0.5, 0.5])
    return np.vstack([labels.unlabelled, without(labels.tachyarrhythmia, near_beats)])


def _state_tracks(labels: Labels) -> tuple[Track, Track, Track]:
    """Whether each frame is unreadable, no ECG, and a tachyarrhythmia."""

    def within(spans: Spans) -> NDArray[np.bool_]:
        return touches(as_spans("spans", spans), FRAME_TIME, FRAME_TIME)

    unreadable = within(labels.unreadable).astype(np.float32)
    tachyarrhythmia = within(labels.tachyarrhythmia).astype(np.float32)
    no_ecg = np.zeros(len(FRAME_TIME), np.float32)

    events = np.concatenate([[-2.0], labels.beats, [SECONDS + 2]])
    intervals = np.column_stack([events[:-1], events[1:]])
    silences = intervals[np.diff(events) > _LONGEST_PAUSE]
    is_silent = within(silences) & ~within(labels.unlabelled) & (tachyarrhythmia == 0)
    is_doubtful = is_silent | within(labels.unknown_quality)
    no_ecg[is_doubtful | (unreadable > 0)] = np.nan
    unreadable[is_doubtful] = np.nan
    tachyarrhythmia[within(labels.unknown_rhythm)] = np.nan
    return unreadable, no_ecg, tachyarrhythmia


def _usual_height(heart: Heart) -> float:
    """Of a complex, from trough to peak."""
    heights = np.ptp(_around_beats(heart.signal, heart.labels.beats), axis=1)
    return float(np.median(heights)) or 1.0


def _band_height(band: Signal, beats: Times) -> float:
    heights = abs(_around_beats(band, beats)).max(axis=1)
    return float(np.median(heights)) + 1e-6


def _around_beats(signal: Signal, beats: Times) -> Signal:
    """Rows of 125 ms. Where too few beats are known, each second stands for one."""
    if len(beats) < 3:
        return signal[: int(20 * FS)].reshape(20, -1)
    samples = (beats * FS).astype(int)
    return signal.take(samples[:, None] + np.arange(-12, 13), mode="clip")


def _with_other_waves(rng: Generator, heart: Heart) -> Heart:
    """Sometimes with heart block, giant ectopic beats, tall T waves, or beats that fade."""
    signal, beats = heart.signal, heart.labels.beats
    if rng.random() < 0.08:
        signal, beats = _blocked(rng, signal, beats)
    if len(beats) > 3 and rng.random() < 0.12:
        signal = _tall_ectopy(rng, signal, beats)
    if len(beats) > 3 and rng.random() < 0.15:
        usual = np.median(np.diff(beats))
        delay = min(rng.uniform(0.2, 0.36), 0.55 * usual)
        height = rng.uniform(-1.6, 1.6)
        width = rng.uniform(0.03, 0.07)
        signal = signal + waves(beats + delay, height, width)
    if len(beats) > 3 and rng.random() < 0.12:
        faded = rng.choice(beats, 2)
        fading = waves(faded, height=rng.uniform(0.2, 0.85), width=0.15)
        signal = signal * (1 - fading.clip(max=0.85))
    return Heart(signal, heart.labels._replace(beats=beats))


def _blocked(rng: Generator, signal: Signal, beats: Times) -> tuple[Signal, Times]:
    """Heart block: some complexes and their T waves are wiped out, and their P waves stay."""
    if rng.random() < 0.5:
        lost = rng.random(len(beats)) < 0.3
    else:
        middle = rng.uniform(0, SECONDS)
        lost = abs(beats - middle) < log_uniform(rng, 1, 20)
    rr = np.diff(beats, append=2 * beats[-1] - beats[-2])
    # In a fast rhythm the next P wave lies on the T wave, and goes with it.
    before_p_wave = np.minimum(0.55, rr - 0.24)
    lengths = np.where(rr > 0.62, before_p_wave, rr - 0.09)
    wiped = np.column_stack([beats - 0.09, beats + lengths])
    return bridged(signal, wiped[lost]), beats[~lost]


def _tall_ectopy(rng: Generator, signal: Signal, beats: Times) -> Signal:
    """The premature beats, with their T waves, made so tall that they dwarf the others."""
    rr = np.diff(beats)
    early = np.flatnonzero(rr[:-1] < 0.8 * rr[1:]) + 1
    stops = beats[early] + np.minimum(0.5, rr[early] - 0.1)
    level = bridged(signal, np.column_stack([beats[early] - 0.1, stops]))
    return level + (signal - level) * np.float32(log_uniform(rng, 2, 10))


def _paced(rng: Generator, beats: Times) -> Signal:
    """Spikes before the beats, and on into any pause, as when capture is lost."""
    interval = 1.0
    if len(beats) > 3:
        interval = float(np.median(np.diff(beats)))
    longest = np.diff(beats, prepend=0, append=SECONDS).max()
    if rng.random() < 0.2 and longest < _COMPARABLE:
        return _paced_blindly(rng, widest=0.0035)
    is_paced = rng.random(len(beats)) < rng.uniform(0.5, 2)
    times = [beats[is_paced]]
    before, after = -interval * rng.random(), SECONDS + interval
    events = np.concatenate([[before], beats, [after]])
    for index in np.flatnonzero(np.diff(events) > 1.7 * interval):
        start, stop = events[index : index + 2]
        lost = np.arange(start + interval, stop - 0.3, interval)
        # Far from any beat, a filtered spike cannot be told from a narrow complex.
        distance = abs(lost[:, None] - beats).min(axis=1, initial=np.inf)
        is_near_a_beat = distance < _COMPARABLE
        times.append(lost[is_near_a_beat])
    expected = np.concatenate(times)
    spikes = noise.pacing_spikes(rng, expected - rng.uniform(0.03, 0.1))
    if rng.random() < 0.35:  # in the atrium too
        spikes += noise.pacing_spikes(rng, expected - rng.uniform(0.17, 0.28))
    return spikes


def _paced_blindly(rng: Generator, widest: float) -> Signal:
    """The spikes of a pacemaker that does not sense the heart."""
    times = np.arange(rng.random(), SECONDS, rng.uniform(0.6, 1.2))
    return noise.pacing_spikes(rng, times, widest)


def _through_recorder(rng: Generator, signal: Signal) -> Signal:
    """Sometimes with a change of gain, saturation, or other filters."""
    if rng.random() < 0.08:
        start, stop = np.sort(rng.integers(0, LENGTH, 2))
        gain = np.ones(LENGTH, np.float32)
        gain[start:stop] = log_uniform(rng, 0.1, 8)
        signal = np.cumsum(np.diff(signal, prepend=signal[0]) * gain)
    if rng.random() < 0.05:
        level = np.median(signal)
        low = level - rng.uniform(0.25, 1.2)
        high = level + rng.uniform(0.25, 1.2)
        signal = signal.clip(low, high)
    if rng.random() < 0.5:
        signal = _recoloured(rng, signal)
    return signal.astype(np.float32)


def _recoloured(rng: Generator, signal: Signal) -> Signal:
    """As at a low sampling rate, and sometimes through a causal high-pass filter."""
    response = noise.low_pass(log_uniform(rng, 17, 70))
    if rng.random() < 0.4:
        return noise.shaped(signal, response * noise.high_pass(log_uniform(rng, 0.3, 5)))
    return noise.shaped(signal, response)


def _with_gap(rng: Generator, example: Example) -> Example:
    """Level for a moment, which is what the detector leaves of a gap."""
    start = rng.uniform(0, SECONDS)
    return _replaced(example, start, start + HOLD, np.zeros(LENGTH, np.float32))


def _interrupted(rng: Generator, example: Example, other: Impostor) -> Example:
    """With an impostor in place of its beginning or its end."""
    change = rng.uniform(4, SECONDS - 4)
    is_first = rng.random() < 0.5
    start, stop = (-1.0, change) if is_first else (change, SECONDS + 1)
    inside = (start < FRAME_TIME) & (stop > FRAME_TIME)
    gain = np.float32(log_uniform(rng, 0.02, 6))
    example = _replaced(example, start, stop, gain * other.signal)
    if not other.is_beatless:
        unlabelled = np.vstack([example.unlabelled, [start, stop]])
        example = example._replace(unlabelled=unlabelled)
    return example._replace(
        unreadable=np.where(inside, 1, example.unreadable),
        no_ecg=np.where(inside, 1, example.no_ecg),
        tachyarrhythmia=np.where(inside, 0, example.tachyarrhythmia),
    )


def _replaced(example: Example, start: float, stop: float, other: Signal) -> Example:
    """With the slopes of another signal from ``start`` to ``stop``, and no beat there."""
    inside = (start <= TIME) & (stop > TIME)
    ours = np.diff(example.signal, prepend=example.signal[0])
    theirs = np.diff(other, prepend=other[0])
    signal = np.where(inside, theirs, ours).cumsum()

    beats = example.beats
    is_clear = (beats < start - 0.02) | (beats > stop + 0.02)
    at_edge = np.minimum(abs(beats - start), abs(beats - stop)) < 0.05
    stumps = beats[at_edge & ~is_clear, None] + [-0.1, 0.1]
    unlabelled = np.vstack([example.unlabelled, stumps])
    return example._replace(signal=signal, beats=beats[is_clear], unlabelled=unlabelled)
