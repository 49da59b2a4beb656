"""Simulated signals that hold no ECG, however much they may look like one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import fft

from qrskit.detectors._neural.learning import noise
from qrskit.detectors._neural.learning.noise import (
    FS,
    HERTZ,
    LENGTH,
    SECONDS,
    TIME,
    Signal,
    Times,
    log_uniform,
)


class Impostor(NamedTuple):
    signal: Signal
    """About 1 from trough to peak."""
    is_beatless: bool
    """Whether to teach that none of its waves is a beat."""


def impostor(rng: Generator, recorded: Sequence[Signal]) -> Impostor:
    """One of them. Motion is drawn most often, since it is the most like an ECG.

    If motion alone always taught that there is no beat, beats in heavy motion would be lost too,
    and wide ones with footsteps. The state says that there is no ECG, which drops what is found.
    """
    kind = rng.random()
    if kind < 0.17:
        signal, is_beatless = noise.steps(rng, recorded), False
    elif kind < 0.55:
        signal, is_beatless = _motion(rng, recorded), rng.random() < 0.15
    else:
        makers = [_calibration, _calibration, _pulse, _pulse, _breathing, _breathing]
        makers += [_eeg, _muscle, _off_skin]
        signal, is_beatless = makers[rng.integers(len(makers))](rng), True
    signal = signal / (np.ptp(signal) + 1e-9)
    signal += log_uniform(rng, 0.0003, 0.02) * rng.standard_normal(LENGTH)
    if rng.random() < 0.15:
        step = log_uniform(rng, 0.003, 0.1)
        signal = step * np.rint(signal / step)
    return Impostor(signal.astype(np.float32), is_beatless)


def _motion(rng: Generator, recorded: Sequence[Signal]) -> Signal:
    is_recorded = len(recorded) and rng.random() < 0.6
    signal = noise.replayed(rng, recorded) if is_recorded else noise.jerks(rng)
    if rng.random() < 0.4:
        signal = signal + noise.disturbance(rng, recorded)
    return signal


def _calibration(rng: Generator) -> Signal:
    """A generator's square, trapezoid or sawtooth pulses, or the gradients of an MRI scanner."""
    like_a_heart = log_uniform(rng, 0.25, 3)
    any_period = log_uniform(rng, 0.07, 3)
    period = rng.choice([1, 1, like_a_heart, any_period])
    width = min(log_uniform(rng, 0.03, 0.6), period / 2)
    since_onset = (TIME + rng.uniform(0, period)) % period
    kind = rng.random()
    if kind < 0.7:
        edge = min(log_uniform(rng, 0.003, 0.02), width / 6)
        corners = [0, edge, width, width + edge]
        signal = np.interp(since_onset, corners, [0, 1, 1, 0])
    elif kind < 0.8:
        signal = since_onset / period
    elif kind < 0.9:
        signal = np.exp(-since_onset / max(width, 0.06))
    else:
        # A narrower triangle is the standard stand-in for a QRS complex.
        base = min(max(2 * width, 0.2), period)
        signal = np.interp(since_onset, [0, base / 2, base], [0, 1, 0])
    response = noise.high_pass(log_uniform(rng, 0.03, 1.5))
    low_pass = noise.low_pass(log_uniform(rng, 28, 150), order=4)
    return noise.shaped(signal, response * low_pass)


def _pulse(rng: Generator) -> Signal:
    """A photoplethysmogram, or an arterial, pulmonary or venous pressure."""
    period = log_uniform(rng, 0.4, 1.4)
    times = _cycles(rng, period, spread=rng.choice([0.01, 0.04, 0.2]))
    lag = TIME[: int(2 * FS)]
    upstroke = log_uniform(rng, 0.035, 0.14)
    rise = 1 - np.exp(-((lag / upstroke) ** 2))
    decay = np.exp(-lag / rng.uniform(0.15, 0.6))
    wave = rise * decay
    dicrotic = (lag - rng.uniform(0.25, 0.42)) / rng.uniform(0.015, 0.07)
    wave += rng.uniform(-0.15, 0.25) * np.exp(-0.5 * dicrotic**2)
    if rng.random() < 0.3:  # an underdamped catheter
        hertz = rng.uniform(5, 14)
        ringing = np.sin(2 * np.pi * hertz * lag) * np.exp(-lag / 0.15)
        onset = (lag / 0.05).clip(max=1)
        wave += rng.uniform(0, 0.25) * ringing * onset

    volumes = rng.lognormal(0, 0.1, len(times))
    strokes = noise.waves(times, volumes, 0.005)
    signal = fft.irfft(fft.rfft(strokes) * fft.rfft(wave, LENGTH))
    breathing = rng.uniform(0, 0.4) * _slow_wave(rng)
    return _out_of_range(rng, signal / np.ptp(signal) + breathing)


def _breathing(rng: Generator) -> Signal:
    """A belt's or an impedance's slow waves, with a ripple from the heart or a ventilator."""
    signal = _slow_wave(rng)
    if rng.random() < 0.4:
        signal = np.tanh(rng.uniform(2, 20) * signal) / 2
    beats = _cycles(rng, rng.uniform(0.5, 1.2), 0.03)
    ripple = noise.waves(beats, height=1, width=rng.uniform(0.06, 0.15))
    signal = signal + rng.uniform(0, 0.2) * ripple
    if rng.random() < 0.4:  # A converter's glitches stand out in so smooth a signal.
        times = rng.uniform(0, SECONDS, rng.integers(1, 8))
        heights = rng.normal(0, log_uniform(rng, 0.1, 2), len(times))
        signal += noise.waves(times, heights, log_uniform(rng, 0.002, 0.008))
    return _out_of_range(rng, signal)


def _eeg(rng: Generator) -> Signal:
    """A background that falls with frequency, with rhythms, blinks or epileptic spikes."""
    corner = rng.uniform(0.5, 3)
    slope = rng.uniform(0.5, 1.5)
    signal = noise.gaussian(rng, (HERTZ + corner) ** -slope)
    if rng.random() < 0.6:
        centre = rng.uniform(7, 16)  # alpha waves, or spindles
        width = rng.uniform(0.4, 2)
        band = np.exp(-0.5 * ((HERTZ - centre) / width) ** 2)
        rhythm = rng.uniform(0.3, 3) * noise.gaussian(rng, band)
        signal += rhythm * noise.envelope(rng)
    times = rng.uniform(0, SECONDS, rng.integers(1, 9))
    kind = rng.random()
    if kind < 0.25:
        blink = rng.uniform(3, 12)
        signal += noise.waves(times, blink, width=rng.uniform(0.04, 0.1))
    elif kind < 0.4:
        height = rng.uniform(2, 8)
        signal += noise.waves(times[:4], height, rng.uniform(0.008, 0.02))
        signal += noise.waves(times[:4] + 0.15, height / 2, 0.06)
    return signal


def _muscle(rng: Generator) -> Signal:
    band = abs(noise.high_pass(rng.uniform(10, 40))) ** 2
    effort = rng.uniform(0.02, 0.5) + noise.envelope(rng) ** 2
    return noise.gaussian(rng, band) * effort.astype(np.float32)


def _off_skin(rng: Generator) -> Signal:
    """An open input: the amplifier's own noise, hum, and a touch now and then."""
    signal = noise.coloured(rng)
    if rng.random() < 0.5:
        signal += log_uniform(rng, 0.3, 100) * noise.mains(rng)
    if rng.random() < 0.4:
        signal += log_uniform(rng, 1, 100) * noise.pops(rng)
    if rng.random() < 0.2:
        shares = rng.uniform(0, 0.3), rng.uniform(0.7, 1)
        signal = signal.clip(*np.quantile(signal, shares))
    return signal


def _cycles(rng: Generator, period: float, spread: float) -> Times:
    count = int(2 * SECONDS / period)
    times = np.cumsum(period * rng.lognormal(0, spread, count))
    return times[times < SECONDS]


def _slow_wave(rng: Generator) -> Times:
    """From -0.5 to 0.5, at the pace of breathing."""
    period = log_uniform(rng, 1.2, 7)
    phase = 2 * np.pi * (TIME / period + rng.random())
    skew = rng.uniform(0, 0.8) * np.sin(phase)
    return np.sin(phase + skew) / 2


def _out_of_range(rng: Generator, signal: Times) -> Signal:
    """Sometimes too large for its converter, which then saturates or wraps around."""
    shares = rng.uniform(0, 0.2), rng.uniform(0.6, 1)
    low, high = np.quantile(signal, shares)
    kind = rng.random()
    if kind < 0.15:
        signal = signal.clip(low, high)
    elif kind < 0.3:
        signal = (signal - low) % (high - low)
    return signal.astype(np.float32)
