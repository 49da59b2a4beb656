"""Measure what the classical detectors' guards against noise and T waves rest on.

Usage: python benchmarks/guards.py. The constants are in qrskit/_kernels/decisions/guards.pxd.
"""

import numpy as np

from qrskit import Recording
from qrskit.datasets import load_database, simulate
from qrskit.enhancers import Wavelet

FS = 360


def form_factors(signal):
    """The RMS over the mean of each 2 s of the rectified band from 8 to 27 Hz."""
    feature = Wavelet().transform([Recording(signal, FS)])[0].feature
    windows = feature[: len(feature) // (2 * FS) * 2 * FS].reshape(-1, 2 * FS)
    return np.sqrt((windows**2).mean(axis=1)) / windows.mean(axis=1)


def curvatures(signal, marks):
    """The largest change in 16 ms of the 10 ms slope, within 60 ms of each mark."""
    slope = signal[4:] - signal[:-4]
    bend = abs(slope[6:] - slope[:-6])
    return np.array([bend[max(mark - 24, 0) : mark + 14].max(initial=0) for mark in marks])


def sharpness(signal, marks):
    """Each curvature, per second, over the steepest slope near the same mark."""
    slope = abs(signal[4:] - signal[:-4])
    steepest = np.array([slope[max(mark - 24, 0) : mark + 20].max(initial=1e-9) for mark in marks])
    return curvatures(signal, marks) * FS / 6 / steepest


def early_beats(recording, beats):
    """The curvature of each beat within 0.42 s of the one before, over that one's."""
    bends = curvatures(recording.signal, beats.sample)
    early = np.flatnonzero(beats.rr < 0.42)
    return bends[early] / bends[early - 1]


def with_tall_t_waves():
    """A simulated signal, and the marks of its beats and of their T waves."""
    recording, beats = simulate(60, FS, ectopic=0)
    since = np.arange(60 * FS)[:, None] / FS - beats.time - 0.3
    signal = recording.signal + 1.44 * np.exp(-0.5 * (since / 0.04) ** 2).sum(axis=1)
    return signal, beats.sample[:-1], beats.sample[:-1] + 108


if __name__ == "__main__":
    X, y = load_database("mitdb")
    signal, complexes, t_waves = with_tall_t_waves()
    ratios = curvatures(signal, t_waves) / curvatures(signal, complexes)
    real = [sharpness(r.signal, beats.sample) for r, beats in zip(X, y, strict=True)]
    rows = {
        "Form factor, Gaussian noise": form_factors(np.random.default_rng(0).normal(size=1 << 20)),
        "Form factor, MIT-BIH": np.concatenate([form_factors(r.signal) for r in X]),
        "Curvature ratio, T waves 1.2 times as tall as R": ratios,
        "Curvature ratio, early beats of MIT-BIH": np.concatenate(list(map(early_beats, X, y))),
        "Sharpness, those T waves": sharpness(signal, t_waves),
        "Sharpness, complexes of MIT-BIH": np.concatenate(real),
    }
    print("| Measure | 1st percentile | Median | 99th percentile |\n|---|---:|---:|---:|")
    for name, values in rows.items():
        print(f"| {name} |", *(f"{value:.2f} |" for value in np.percentile(values, [1, 50, 99])))
