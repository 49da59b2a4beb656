"""Noise and artefacts for training examples, which are `LENGTH` samples at `FS`."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray
from scipy import fft
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

FS = 200.0
LENGTH = 4096
SECONDS = LENGTH / FS
TIME = np.arange(LENGTH) / FS
HERTZ = fft.rfftfreq(LENGTH, 1 / FS).astype(np.float32)

Signal = NDArray[np.float32]
Times = NDArray[np.float64]


def log_uniform(rng: Generator, low: float, high: float) -> float:
    """A number from ``low`` to ``high``, with every octave equally likely."""
    return low * (high / low) ** rng.random()


def waves(times: Times, height: ArrayLike, width: float) -> Signal:
    """A bell curve at each of ``times``; ``width`` is its standard deviation in seconds."""
    reach = math.ceil(4 * width * FS)
    centres = (times * FS).astype(np.intp)
    index = centres[:, None] + np.arange(-reach, reach + 1)
    lag = index / FS - times[:, None]
    bells = np.exp(-0.5 * (lag / width) ** 2)
    bells *= np.reshape(height, (-1, 1))
    # What lies beyond either end is gathered in one more bin there, and dropped.
    bins = (index + 1).clip(0, LENGTH + 1)
    total = np.bincount(bins.ravel(), bells.ravel(), LENGTH + 2)
    return total[1:-1].astype(np.float32)


def shaped(signal: Signal, response: NDArray[np.inexact]) -> Signal:
    """Through a filter that has this ``response`` at each of `HERTZ`."""
    trend = np.linspace(signal[0], signal[-1], LENGTH, dtype=np.float32)
    spectrum = fft.rfft((signal - trend).astype(np.float32))
    return fft.irfft(spectrum * response).astype(np.float32)


def high_pass(hertz: float) -> NDArray[np.complex64]:
    """The response of a recorder's coupling capacitor."""
    return HERTZ / (HERTZ - np.complex64(1j * hertz))


def low_pass(hertz: float, order: int = 8) -> NDArray[np.float32]:
    return 1 / (1 + (HERTZ / np.float32(hertz)) ** order)


def gaussian(rng: Generator, spectrum: NDArray[np.floating]) -> Signal:
    """Noise of unit variance with this amplitude at each of `HERTZ`."""
    white = rng.standard_normal(LENGTH + 2, np.float32).view(np.complex64)
    noise = fft.irfft(white * spectrum.astype(np.float32))
    return noise / noise.std()


def envelope(rng: Generator) -> Times:
    """A gain that comes and goes, gradually or at once."""
    if rng.random() < 0.3:
        start = rng.uniform(-4, SECONDS - 1)
        stop = start + log_uniform(rng, 1, 25)
        corners = [start, start + 0.1, stop, stop + 0.1]
        return np.interp(TIME, corners, [0, 1.3, 1.3, 0])
    knots = np.linspace(0, SECONDS, rng.integers(4, 40))
    gains = rng.normal(0, 1.1, len(knots)).clip(min=0)
    return np.interp(TIME, knots, gains)


def disturbance(rng: Generator, recorded: Sequence[Signal]) -> Signal:
    """One kind of noise, for complexes that are 1 high. The ``recorded`` have unit variance."""
    kind = rng.random()
    if kind < 0.54 and len(recorded):
        noise = replayed(rng, recorded) * log_uniform(rng, 0.04, 0.9)
    elif kind < 0.67:
        noise = jerks(rng) * log_uniform(rng, 0.04, 0.7)
    elif kind < 0.82:
        noise = coloured(rng) * log_uniform(rng, 0.02, 0.45)
    elif kind < 0.94:
        noise = pops(rng)
    else:
        noise = mains(rng) * log_uniform(rng, 0.03, 0.6)
    if rng.random() < 0.45:
        noise = noise * envelope(rng)
    return noise.astype(np.float32)


def replayed(rng: Generator, recorded: Sequence[Signal]) -> Signal:
    """An excerpt of recorded noise at another speed, forwards or backwards."""
    noise = recorded[int(rng.integers(len(recorded)))]
    speed = log_uniform(rng, 0.65, 2)
    direction, sign = rng.choice([-1, 1], 2)
    start = rng.integers(len(noise))
    index = start + direction * np.arange(int(LENGTH * speed) + 2)
    excerpt = sign * noise.take(index % len(noise))
    played = np.interp(np.arange(LENGTH) * speed, np.arange(len(excerpt)), excerpt)
    return played.astype(np.float32)


def coloured(rng: Generator) -> Signal:
    """Gaussian noise of unit variance: white, brown, or in a band."""
    corner = log_uniform(rng, 0.5, 20)
    spectrum = (HERTZ + corner) ** -rng.uniform(0, 1.5)
    spectrum *= low_pass(log_uniform(rng, 4, 150), order=4)
    if rng.random() < 0.3:
        spectrum *= HERTZ / (HERTZ + 10)
    return gaussian(rng, spectrum)


def jerks(rng: Generator) -> Signal:
    """Motion of unit variance: kicks of uneven size, to which the electrode rings or creeps."""
    kicks = rng.standard_t(rng.uniform(2.5, 5), LENGTH)
    kicks *= rng.random(LENGTH) < log_uniform(rng, 0.015, 1)
    if rng.random() < 0.3:  # Each is one smooth bump.
        return _standardized(gaussian_filter1d(kicks, log_uniform(rng, 0.012, 0.045) * FS))
    return _standardized(_electrode(rng, kicks, log_uniform(rng, 3, 18)))


def steps(rng: Generator, recorded: Sequence[Signal]) -> Signal:
    """Walking or running, of unit variance: a few jolts in each stride, over other motion.

    They keep time as a heart does, but no two strides are as alike as two beats.
    """
    period = log_uniform(rng, 0.35, 1.4)
    irregularity = rng.uniform(0.01, 0.05)
    intervals = period * rng.lognormal(0, irregularity, 80)
    strides = np.cumsum(intervals) - 2 * period
    total = np.zeros(LENGTH, np.float32)
    for jolt in range(rng.integers(2, 6)):
        # The heel strikes first, with two components that vary on their own.
        is_heel = jolt < 2
        lag = rng.uniform(0, 0.06) if is_heel else rng.uniform(0.1, 0.9) * period
        size = rng.choice([-1, 1])
        if jolt:
            size = size * rng.uniform(0.2, 0.8)
        times = strides + lag + rng.normal(0, 0.012, len(strides))
        heights = rng.lognormal(0, rng.uniform(0.2, 0.5), len(times))
        kicks = waves(times, heights, log_uniform(rng, 0.004, 0.025))
        total += size * _standardized(_electrode(rng, kicks, log_uniform(rng, 2, 12)))

    is_recorded = len(recorded) and rng.random() < 0.6
    other = replayed(rng, recorded) if is_recorded else jerks(rng)
    phase = 2 * np.pi * np.interp(TIME, strides, np.arange(80))
    effort = 1 + rng.random() * np.cos(phase)
    muscle = gaussian(rng, abs(high_pass(20))) * effort**2
    muscle *= rng.uniform(0, 0.15)
    return _standardized(_standardized(total) + rng.uniform(0.25, 1) * other + muscle)


def _electrode(rng: Generator, kicks: NDArray[np.floating], hertz: float) -> Signal:
    """How an electrode with this natural frequency answers to some kicks."""
    s = 1j * HERTZ / np.float32(hertz)
    resonance = 1 / (1 + rng.uniform(0.7, 3) * s + s * s)
    response = resonance * high_pass(log_uniform(rng, 0.5, 3))
    return fft.irfft(fft.rfft(kicks.astype(np.float32)) * response)


def _standardized(noise: NDArray[np.floating]) -> Signal:
    """Scaled as the recorded noises are: to unit variance, but for the slow wander."""
    quick = noise - uniform_filter1d(noise, int(FS))
    return (noise / (quick.std() + 1e-9)).astype(np.float32)


def pops(rng: Generator) -> Signal:
    """Spikes, or the jumps of a loose electrode, which decay."""
    times = rng.uniform(0, TIME[-1], rng.integers(1, 12))
    heights = rng.normal(0, log_uniform(rng, 0.3, 4), len(times))
    if rng.random() < 0.35:
        return waves(times, heights, log_uniform(rng, 0.002, 0.005))
    width = log_uniform(rng, 0.003, 0.04)
    slopes = waves(times, heights / (2.5 * width * FS), width)
    seconds = log_uniform(rng, 0.08, 2)
    decay = np.exp(-TIME / seconds).astype(np.float32)
    return fft.irfft(fft.rfft(slopes) * fft.rfft(decay))


def mains(rng: Generator) -> Signal:
    """Hum of amplitude 1: a railway's, a grid's, or what aliasing makes of those."""
    nominal = rng.choice([16.7, 16.7, 50, 60, rng.uniform(10, 45)])
    hertz = nominal + rng.normal(0, 0.05)
    phase = 2 * np.pi * (hertz * TIME + rng.random())
    harmonic = rng.uniform(0, 0.15) * np.sin(2 * phase)
    return (np.sin(phase) + harmonic).astype(np.float32)


def pacing_spikes(rng: Generator, times: Times, widest: float = 0.0035) -> Signal:
    """A pacemaker's stimuli, some with the slow recharge that follows them."""
    height = rng.choice([-1, 1]) * log_uniform(rng, 0.3, 7)
    spikes = waves(times, height, rng.uniform(0.0022, widest))
    if rng.random() < 0.4:
        spikes = shaped(spikes, high_pass(log_uniform(rng, 1, 30)))
    return spikes
