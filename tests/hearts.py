"""Simulated hearts with any rhythm, and what can disturb their signal."""

import numpy as np

from qrskit import Recording
from tests.impostors import WIDE, train

# Each wave's time and standard deviation in ms, and its height.
P_WAVE = [(-160, 22, 0.15)]
QRST = [(-24, 7, -0.1), (0, 10, 1.1), (26, 8, -0.3), (240, 45, 0.28)]
SINUS = P_WAVE + QRST


def sinus(start, stop, interval=0.85):
    """The times of beats whose rate swings with the breath."""
    count = np.arange(round(1.2 * (stop - start) / interval))
    times = start + interval * (count + 0.025 * np.sin(1.3 * count))
    return times[times < stop]


def ecg(seconds, *trains, fs=250):
    """With the waves of each (waves, times), and a little noise."""
    n = seconds * fs
    signal = sum(train(waves, times, n, fs) for waves, times in trains)
    noise = np.random.default_rng(0).normal(0, 0.008, n) + 0.05 * np.sin(np.arange(n) / fs)
    return Recording(signal + noise, fs)


def tachycardia(pulse=180, fs=250):
    """Ventricular from 30 s to 50 s of 80. Also the times of the normal beats, and of the run's."""
    normal, run = np.r_[sinus(0.5, 29.7), sinus(51, 79.5)], np.arange(30, 50, 60 / pulse)
    return ecg(80, (SINUS, normal), (WIDE, run), fs=fs), normal, run


def fibrillation(start, stop, seed=0):
    """The times of beats in atrial fibrillation."""
    times = start + np.random.default_rng(seed).lognormal(np.log(0.7), 0.22, 2000).cumsum()
    return times[times < stop]


def hum(recording, hertz, millivolts=0.5):
    time = np.arange(len(recording.signal)) / recording.fs
    wave = millivolts * np.sin(2 * np.pi * hertz * time + 1)
    return recording.replace(signal=recording.signal + wave)


def paced(recording, times, millivolts=4):
    """With a spike of 2 ms, or of one sample, at each of the times."""
    signal, first = recording.signal.copy(), np.rint(times * recording.fs).astype(int)
    for offset in range(max(round(0.002 * recording.fs), 1)):
        signal[first + offset] += millivolts
    return recording.replace(signal=signal)
