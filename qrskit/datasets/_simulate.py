"""A synthetic ECG whose beats are known exactly."""

import math

import numpy as np
from scipy.signal import butter, resample_poly, sosfilt, sosfreqz

from qrskit._core.beats import Beats
from qrskit._core.checks import FRACTION, HERTZ, POSITIVE, Legal, Number, design_rate
from qrskit._core.recording import Recording
from qrskit.datasets._simulate_heart import Floats, make_heart

_RESTING_RATE = 70.0
_SLOWEST, _FASTEST = 15.0, 300.0
_ALIAS_FREE = 250.0  # The narrowest wave has no energy to speak of above half of this rate.
_MILLIVOLTS = Number(0, unit="millivolts")
_LEGAL: dict[str, Legal] = {
    "duration": Number(0, unit="seconds"),
    "fs": HERTZ,
    "rr_variability": Number(0, 0.3),
    "ectopic": FRACTION,
    "atrial_ectopic": FRACTION,
    "wander": _MILLIVOLTS,
    "mains_noise": _MILLIVOLTS,
    "mains": Number(10, 400, unit="hertz"),
    "muscle_noise": _MILLIVOLTS,
    "time_scale": POSITIVE,
}


def simulate(
    duration: float = 60.0,
    fs: float = 360.0,
    *,
    heart_rate: float | None = None,
    rr_variability: float = 0.04,
    ectopic: float = 0.02,
    atrial_ectopic: float = 0.0,
    wander: float = 0.1,
    mains_noise: float = 0.01,
    mains: float = 50.0,
    muscle_noise: float = 0.01,
    time_scale: float = 1.0,
    random_state: int | np.random.Generator | np.random.RandomState | None = 0,
) -> tuple[Recording, Beats]:
    """Simulate one lead of an ECG, in millivolts, with its true beats.

    Parameters
    ----------
    duration : float
        The length in seconds.
    fs : float
        The sampling rate in hertz.
    heart_rate : float, optional
        The mean sinus rate in beats a minute: 15 to 300, and by default 70, each divided by
        ``time_scale``.
    rr_variability : float
        The standard deviation of the sinus intervals relative to their mean. It comes from
        breathing, blood-pressure waves and a slow drift.
    ectopic : float
        The share of premature ventricular beats (``V``): wide, with no P wave, an inverted T wave
        and a compensatory pause.
    atrial_ectopic : float
        The share of premature atrial beats (``A``), whose QRS complex is normal.
    wander : float
        The RMS of the baseline wander, in millivolts. The R wave is about 1.2 mV high.
    mains_noise : float
        The amplitude of the mains hum before the anti-aliasing filter, in millivolts.
    mains : float
        The mains frequency in hertz.
    muscle_noise : float
        The RMS of the muscle noise, in millivolts. It waxes and wanes.
    time_scale : float
        The length of this heart's beat relative to an adult human's: about 0.15 for a mouse.
    random_state : int, numpy.random.Generator, numpy.random.RandomState or None
        The seed. It gives the same heart at any ``fs`` and with any noise.

    Returns
    -------
    recording : Recording
        The signal, without beats.
    beats : Beats
        The exact time of each R wave's maximum in the continuous, noiseless waveform, and each
        beat's ``symbol``.

    Notes
    -----
    Each wave is a Gaussian. At low rates a zero-phase anti-aliasing filter comes before the
    sampling, as in a recorder, so the complex is blunted and hum above ``fs / 2`` is removed.

    Examples
    --------
    >>> recording, beats = simulate(10, fs=250, heart_rate=60, ectopic=0)
    >>> recording.signal.shape, len(beats)
    ((2500,), 10)
    """
    arguments = locals()
    for name, legal in _LEGAL.items():
        legal.check(name, arguments[name])
    design_rate(fs, time_scale)
    if heart_rate is None:
        heart_rate = _RESTING_RATE / time_scale
    unit = f"beats a minute, at time_scale={time_scale:g}"
    Number(_SLOWEST / time_scale, _FASTEST / time_scale, unit).check("heart_rate", heart_rate)
    if ectopic + atrial_ectopic > 1:
        raise ValueError(
            f"ectopic={ectopic:g} and atrial_ectopic={atrial_ectopic:g} are shares of all beats, "
            "so they must add up to 1 at most."
        )

    if isinstance(random_state, np.random.RandomState):  # scikit-learn's kind, which cannot spawn
        random_state = int(random_state.randint(2**31 - 1))
    body, baseline, hum, muscle = np.random.default_rng(random_state).spawn(4)
    rr = 60 / heart_rate / time_scale
    heart = make_heart(duration / time_scale, rr, rr_variability, ectopic, atrial_ectopic, body)

    n_times = round(duration * fs)
    factor = math.ceil(max(_ALIAS_FREE / time_scale, 2.5 * mains) / fs)
    signal = heart.sampled(n_times * factor, fs * factor * time_scale)
    if mains_noise:
        signal += mains_noise * _sine(len(signal), mains / (fs * factor), hum)
    if n_times:
        signal = np.require(resample_poly(signal, 1, factor), requirements=["OWNDATA"])
        if wander:
            signal += wander * _wander(n_times, fs * time_scale, baseline)
        if muscle_noise:
            signal += muscle_noise * _muscle(n_times, fs, muscle)

    signal.setflags(write=False)
    recording = Recording(signal, fs, name="simulated", time_scale=time_scale)
    return recording, Beats(heart.peaks() * time_scale * fs, fs, symbol=heart.symbol)


def _sine(n_times: int, cycles_per_sample: float, rng: np.random.Generator) -> Floats:
    """A sine of amplitude 1 and random phase, built from two short ones by angle addition."""
    side = math.isqrt(n_times) + 1
    fine = 2 * np.pi * cycles_per_sample * np.arange(side)
    coarse = side * fine + rng.uniform(0, 2 * np.pi)
    sine = np.column_stack([np.sin(coarse), np.cos(coarse)]) @ [np.cos(fine), np.sin(fine)]
    return sine.ravel()[:n_times]


def _wander(n_times: int, fs: float, rng: np.random.Generator) -> Floats:
    """Breathing and slower movement, with an RMS of 1."""
    total = np.zeros(n_times)
    for low, high, power in [(0.02, 0.05, 0.3), (0.07, 0.15, 0.3), (0.2, 0.35, 0.4)]:
        total += math.sqrt(2 * power) * _sine(n_times, rng.uniform(low, high) / fs, rng)
    return total


def _muscle(n_times: int, fs: float, rng: np.random.Generator) -> Floats:
    """Noise from 20 to 200 Hz, or as much of that as the rate holds, with an RMS of 1."""
    band = butter(2, [min(20, 0.2 * fs), min(200, 0.45 * fs)], "bandpass", fs=fs, output="sos")
    power = np.mean(np.abs(sosfreqz(band, 4096)[1]) ** 2)
    depth = 0.5
    effort = 1 + depth * _sine(n_times, rng.uniform(0.05, 0.15) / fs, rng)
    effort /= math.sqrt(power * (1 + depth**2 / 2))
    return effort * sosfilt(band, rng.standard_normal(n_times))
