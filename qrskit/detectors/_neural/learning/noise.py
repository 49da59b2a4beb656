"""Noise and artefacts for training examples, which are `LENGTH` samples at `FS`."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray
from scipy import fft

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
    index = (times[:, None] * FS).astype(np.intp) + np.arange(-reach, reach + 1)
    bells = np.exp(-0.5 * ((index / FS - times[:, None]) / width) ** 2)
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
        return np.interp(TIME, [start, start + 0.1, stop, stop + 0.1], [0, 1.3, 1.3, 0])
    knots = np.linspace(0, SECONDS, rng.integers(4, 40))
    return np.interp(TIME, knots, rng.normal(0, 1.1, len(knots)).clip(min=0))


def disturbance(rng: Generator, recorded: Sequence[Signal]) -> Signal:
    """One kind of noise, for complexes that are 1 high. The ``recorded`` have unit variance."""
    kind = rng.random()
    if kind < 0.52 and len(recorded):
        noise = replayed(rng, recorded) * log_uniform(rng, 0.04, 0.9)
    elif kind < 0.66:
        noise = jerks(rng) * log_uniform(rng, 0.04, 0.7)
    elif kind < 0.81:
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
    index = rng.integers(len(noise)) + direction * np.arange(int(LENGTH * speed) + 2)
    excerpt = sign * noise.take(index % len(noise))
    return np.interp(np.arange(LENGTH) * speed, np.arange(len(excerpt)), excerpt).astype(np.float32)


def coloured(rng: Generator) -> Signal:
    """Gaussian noise of unit variance: white, brown, or in a band."""
    spectrum = (HERTZ + log_uniform(rng, 0.5, 20)) ** -rng.uniform(0, 1.5)
    spectrum *= low_pass(log_uniform(rng, 4, 150), order=4)
    if rng.random() < 0.3:
        spectrum *= HERTZ / (HERTZ + 10)
    return gaussian(rng, spectrum)


def jerks(rng: Generator) -> Signal:
    """Motion of unit variance: kicks of very uneven size, to which the electrode rings or creeps.

    Now and then they keep time, as a runner's steps do.
    """
    kicks = rng.standard_t(rng.uniform(2.5, 5), LENGTH)
    kicks *= rng.random(LENGTH) < log_uniform(rng, 0.02, 1)
    if rng.random() < 0.2:
        cadence = rng.uniform(1, 3)
        kicks *= (1 + np.cos(2 * np.pi * cadence * TIME)) ** 3
    s = 1j * HERTZ / np.float32(log_uniform(rng, 3, 18))
    resonance = 1 / (1 + rng.uniform(0.7, 3) * s + s * s)
    response = resonance * high_pass(log_uniform(rng, 0.5, 3))
    noise = fft.irfft(fft.rfft(kicks.astype(np.float32)) * response)
    return noise / (noise.std() + np.float32(1e-9))


def pops(rng: Generator) -> Signal:
    """Spikes, or the jumps of a loose electrode, which decay."""
    times = rng.uniform(0, TIME[-1], rng.integers(1, 12))
    heights = rng.normal(0, log_uniform(rng, 0.3, 4), len(times))
    if rng.random() < 0.35:
        return waves(times, heights, log_uniform(rng, 0.002, 0.005))
    width = log_uniform(rng, 0.003, 0.04)
    slopes = waves(times, heights / (2.5 * width * FS), width)
    decay = np.exp(-TIME / log_uniform(rng, 0.08, 2)).astype(np.float32)
    return fft.irfft(fft.rfft(slopes) * fft.rfft(decay))


def mains(rng: Generator) -> Signal:
    """Hum of amplitude 1: a railway's, a grid's, or what aliasing makes of those."""
    hertz = rng.choice([16.7, 16.7, 50, 60, rng.uniform(10, 45)]) + rng.normal(0, 0.05)
    phase = 2 * np.pi * (hertz * TIME + rng.random())
    return (np.sin(phase) + rng.uniform(0, 0.15) * np.sin(2 * phase)).astype(np.float32)


def pacing_spikes(rng: Generator, times: Times, widest: float = 0.0035) -> Signal:
    """A pacemaker's stimuli, some with the slow recharge that follows them."""
    height = rng.choice([-1, 1]) * log_uniform(rng, 0.3, 7)
    spikes = waves(times, height, rng.uniform(0.0022, widest))
    if rng.random() < 0.4:
        spikes = shaped(spikes, high_pass(log_uniform(rng, 1, 30)))
    return spikes
