"""Excerpts of real recordings, and what the rows of the signal contract do to them."""

from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.signal import resample_poly

from qrskit import Beats, Recording
from qrskit.datasets import load_database
from qrskit.metrics import compare


class Excerpt(NamedTuple):
    """A signal, the times of its beats, and the span in which errors are forgiven."""

    signal: np.ndarray
    fs: float
    truth: np.ndarray
    forgiven: tuple[float, float] = (0, 0)

    @property
    def time(self):
        return np.arange(len(self.signal)) / self.fs

    @property
    def height(self):
        """That of the usual complex, from its lowest point to its highest."""
        radius = round(0.06 * self.fs)
        marks = np.round(self.truth * self.fs).astype(int)
        return np.median([np.ptp(self.signal[max(i - radius, 0) : i + radius]) for i in marks])

    def lull_after(self, time):
        """The first sample after ``time`` that lies between a T wave and the next complex."""
        first, second = self.truth[self.truth > time][:2]
        return round((first + 0.65 * (second - first)) * self.fs)

    def cut(self, start, stop):
        """The part between two samples."""
        inside = (self.truth > start / self.fs) & (self.truth < stop / self.fs)
        return Excerpt(self.signal[start:stop], self.fs, self.truth[inside] - start / self.fs)

    def errors(self, detector):
        """How many beats are missed or false."""
        [beats] = detector.predict([Recording(self.signal, self.fs)])
        result = compare(Beats(self.truth * self.fs, self.fs), beats)
        times = np.concatenate([result.missed.time, result.false.time])
        start, stop = self.forgiven
        return int(np.sum((times < start) | (times > stop)))


def load_excerpts(folder, records):
    """About 40 s from the sixth minute of each record, by its name."""
    excerpts = {}
    for recording, beats in zip(*load_database(folder, records=records), strict=True):
        whole = Excerpt(recording.signal, recording.fs, beats.time)
        part = whole.cut(whole.lull_after(300), whole.lull_after(340))
        excerpts[recording.name] = part._replace(signal=part.signal.astype(float))
    return excerpts


def scaled(excerpt, gain, offset):
    return excerpt._replace(signal=gain * excerpt.signal + offset)


def resampled(excerpt, fs):
    ratio = Fraction(fs) / Fraction(excerpt.fs)
    signal = resample_poly(excerpt.signal, ratio.numerator, ratio.denominator, padtype="line")
    return excerpt._replace(signal=signal, fs=fs)


def with_gap(excerpt, value):
    start, stop = excerpt.lull_after(12), excerpt.lull_after(24)
    signal = excerpt.signal.copy()
    signal[start:stop] = value
    outside = (excerpt.truth < start / excerpt.fs) | (excerpt.truth > stop / excerpt.fs)
    return excerpt._replace(signal=signal, truth=excerpt.truth[outside])


def with_dropouts(excerpt):
    """Every other beat loses one sample, each at another place in its complex."""
    times = excerpt.truth[2:-2:2]
    offsets = np.resize(np.arange(-0.07, 0.07, 0.01), len(times))
    signal = excerpt.signal.copy()
    signal[np.round((times + offsets) * excerpt.fs).astype(int)] = np.nan
    return excerpt._replace(signal=signal)


def with_spike(excerpt):
    spike = 50 * excerpt.height * (abs(excerpt.time - 15) < 0.025)
    return excerpt._replace(signal=excerpt.signal + spike, forgiven=(12, 25))


def with_noisy_opening(excerpt):
    noise = np.random.default_rng(0).normal(0, 10 * excerpt.height, len(excerpt.signal))
    return excerpt._replace(signal=excerpt.signal + noise * (excerpt.time < 8), forgiven=(0, 18))


def with_change_of_amplitude(excerpt, gain):
    centred = excerpt.signal - np.median(excerpt.signal)
    signal = centred * np.where(excerpt.time > 15, gain, 1)
    return excerpt._replace(signal=signal, forgiven=(12, 25))


def clipped_short(excerpt):
    """Ten seconds, with a complex near either end."""
    kept = excerpt.truth[(excerpt.truth > 15) & (excerpt.truth < 25)]
    return excerpt.cut(round((kept[0] - 0.12) * excerpt.fs), round((kept[-1] + 0.12) * excerpt.fs))


def with_asystole(excerpt):
    start, seconds = excerpt.lull_after(20), 20
    noise = np.random.default_rng(0).normal(0, 0.01 * excerpt.height, round(seconds * excerpt.fs))
    signal = np.insert(excerpt.signal, start, excerpt.signal[start] + noise)
    truth = excerpt.truth + seconds * (excerpt.truth > start / excerpt.fs)
    return excerpt._replace(signal=signal, truth=truth)


def with_t_waves(excerpt, times_as_tall):
    """A bell with a deviation of 40 ms, 280 ms after each beat that leaves room for one."""
    roomy = np.diff(excerpt.truth, append=np.inf) > 0.5
    since = excerpt.time[:, None] - excerpt.truth[roomy] - 0.28
    bells = np.exp(-0.5 * (since / 0.04) ** 2).sum(axis=1)
    return excerpt._replace(signal=excerpt.signal + times_as_tall * excerpt.height * bells)


ROWS = {
    "gain and offset": partial(scaled, gain=1e-3, offset=50),
    "inverted": partial(scaled, gain=-1, offset=0),
    "50 Hz": partial(resampled, fs=50),
    "62.5 Hz": partial(resampled, fs=62.5),
    "1000 Hz": partial(resampled, fs=1000),
    "flat": partial(with_gap, value=0),
    "missing": partial(with_gap, value=np.nan),
    "dropouts": with_dropouts,
    "spike": with_spike,
    "noisy opening": with_noisy_opening,
    "drop in amplitude": partial(with_change_of_amplitude, gain=0.1),
    "rise in amplitude": partial(with_change_of_amplitude, gain=10),
    "clip": clipped_short,
    "asystole": with_asystole,
}
