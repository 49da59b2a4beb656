"""Simulated signals that are no adult's ECG at rest, as (signal, fs)."""

import numpy as np
from scipy.signal import butter, fftconvolve, sosfilt

from qrskit.datasets import simulate

# Each wave's time and standard deviation in ms, and its height.
MOUSE = [(-35, 4, 0.1), (-4, 1, -0.1), (0, 1.6, 1), (4.5, 1.6, -0.3), (10, 3, 0.3), (28, 9, -0.1)]
RAT = [(-48, 5, 0.12), (0, 3, 1), (8, 3, -0.3), (20, 6, 0.2), (42, 14, 0.15)]
RABBIT = [(-65, 8, 0.12), (-9, 3, -0.1), (0, 4.5, 1), (12, 4.5, -0.4), (95, 18, 0.35)]
RABBIT_TALL_T = [(-65, 8, 0.2), (0, 5, 1), (13, 5, -0.7), (85, 13, 0.8)]
NARROW = [(-24, 7, -0.1), (0, 9, 1), (24, 8, -0.3), (170, 32, 0.25)]
WIDE = [(0, 24, 1), (55, 25, -0.5), (170, 40, -0.45)]


def coloured(rng, n, fs, low, high):
    """Noise between two frequencies, with an RMS of 1."""
    noise = sosfilt(butter(2, (low, high), "band", fs=fs, output="sos"), rng.normal(size=n))
    return noise / noise.std()


def train(waves, times, n, fs):
    time = np.arange(-fs // 2, fs // 2 + 1) * 1000 / fs
    shape = sum(height * np.exp(-0.5 * ((time - at) / sd) ** 2) for at, sd, height in waves)
    marks = np.rint(times * fs).astype(int)
    return fftconvolve(np.bincount(marks[marks < n], minlength=n), shape, "same")


def heart(waves, pulse, fs=1000, seconds=60, seed=0):
    rng, n = np.random.default_rng(seed), seconds * fs
    times = np.cumsum(rng.normal(1, 0.015, seconds * pulse // 50) * 60 / pulse)
    breath = 1 + 0.1 * np.sin(np.arange(n) / fs * pulse / 40)
    noise = 0.02 * rng.normal(size=n) + 0.1 * coloured(rng, n, fs, 0.2, 2)
    return breath * train(waves, times, n, fs) + noise, fs


def eeg(kind, fs=200, seconds=300, seed=0):
    """A background that falls with frequency, and the waves of one state."""
    rng, n = np.random.default_rng(seed), seconds * fs

    def bursts(low, high):
        return coloured(rng, n, fs, low, high) * coloured(rng, n, fs, 0.05, 0.4).clip(0) ** 2

    def events(waves, every):
        return train(waves, rng.uniform(0, seconds, int(seconds / every)), n, fs)

    waves = {
        "alpha": lambda: 2 * bursts(9, 11),
        "sleep": lambda: 4 * coloured(rng, n, fs, 0.5, 2) + bursts(12, 14),
        "blinks": lambda: events([(0, 60, 15)], 3),
        "muscle": lambda: 2 * bursts(20, 90),
        "spikes": lambda: events([(0, 12, 10), (150, 60, 5)], 6),
    }[kind]()
    return sum(coloured(rng, n, fs, low, 3 * low) / low**0.5 for low in (0.4, 2, 10)) + waves, fs


def scanner(hertz=12, width=0.02, fs=500, ecg=None):
    """Two minutes of ECG, with 3 mV pulses on all but the first and last 10 s."""
    signal = simulate(120, fs)[0].signal if ecg is None else ecg[: 120 * fs]
    time = np.arange(len(signal)) / fs
    return signal + 3 * ((time % (1 / hertz) < width) & (abs(time - 60) < 50)), fs
