"""Noise and artefacts for training examples."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray
from scipy import fft

FS = 200.0
LENGTH = 4096
TIME = np.arange(LENGTH) / FS

Signal = NDArray[np.float32]


def log_uniform(rng: Generator, low: float, high: float) -> float:
    """A number from ``low`` to ``high``, with every octave equally likely."""
    return low * (high / low) ** rng.random()


def waves(times: NDArray[np.float64], height: ArrayLike, width: float) -> Signal:
    """A bell curve at each of ``times``; ``width`` is its standard deviation in seconds."""
    reach = math.ceil(4 * width * FS)
    index = (times[:, None] * FS).astype(np.intp) + np.arange(-reach, reach + 1)
    bells = np.exp(-0.5 * ((index / FS - times[:, None]) / width) ** 2) * np.reshape(
        height, (-1, 1)
    )
    total = np.bincount((index + 1).clip(0, LENGTH + 1).ravel(), bells.ravel(), LENGTH + 2)
    return total[1:-1].astype(np.float32)


def disturbance(rng: Generator, noises: Sequence[Signal], *, always: bool) -> Signal:
    """Noise for a signal whose complexes are 1 high. Each of ``noises`` has unit variance."""
    total = rng.standard_normal(LENGTH, np.float32) * np.float32(log_uniform(rng, 0.001, 0.03))
    for _ in range(rng.choice(3, p=[0.1, 0.6, 0.3] if always else [0.6, 0.32, 0.08])):
        kind = rng.random()
        if kind < 0.62 and len(noises):
            noise = recorded(rng, noises[int(rng.integers(len(noises)))]) * log_uniform(
                rng, 0.04, 0.7
            )
        elif kind < 0.8:
            noise = _coloured(rng) * log_uniform(rng, 0.02, 0.3)
        elif kind < 0.96:
            noise = _pops(rng)
        else:
            noise = np.sin(2 * np.pi * rng.uniform(22, 62) * TIME) * log_uniform(rng, 0.03, 0.5)
        if rng.random() < 0.4:
            knots = np.linspace(0, TIME[-1], rng.integers(4, 40))
            noise = noise * np.interp(TIME, knots, rng.normal(0, 1.1, len(knots)).clip(min=0))
        total += noise
    return total


def recorded(rng: Generator, noise: Signal, n: int = LENGTH) -> Signal:
    """An excerpt at another speed, forwards or backwards."""
    step = log_uniform(rng, 0.65, 2)
    index = rng.integers(len(noise)) + rng.choice([-1, 1]) * np.arange(int(n * step) + 2)
    excerpt = noise.take(index % len(noise)) * rng.choice([-1, 1])
    times = np.arange(n) / FS * (FS * step)
    return np.interp(times, np.arange(len(excerpt)), excerpt).astype(np.float32)


def _coloured(rng: Generator) -> Signal:
    """Gaussian noise of unit variance: white, brown, or in a band."""
    hertz = np.arange(1, LENGTH // 2 + 2, dtype=np.float32) * (FS / LENGTH)
    shape = (hertz + log_uniform(rng, 0.5, 20)) ** -rng.uniform(0, 1.5)
    shape /= 1 + (hertz / log_uniform(rng, 4, 150)) ** 4
    if rng.random() < 0.3:
        shape *= hertz / (hertz + 10)
    noise = fft.irfft(rng.standard_normal(LENGTH + 2, np.float32).view(np.complex64) * shape)
    return noise / noise.std()


def _pops(rng: Generator) -> Signal:
    """Spikes, or the jumps of a loose electrode, which decay."""
    times = rng.uniform(0, TIME[-1], rng.integers(1, 12))
    heights = rng.normal(0, log_uniform(rng, 0.3, 4), len(times))
    if rng.random() < 0.35:
        return waves(times, heights, log_uniform(rng, 0.002, 0.005))
    width = log_uniform(rng, 0.003, 0.04)
    slopes = waves(times, heights / (2.5 * width * FS), width)
    decay = np.exp(-TIME / log_uniform(rng, 0.08, 2)).astype(np.float32)
    return fft.irfft(fft.rfft(slopes) * fft.rfft(decay))
