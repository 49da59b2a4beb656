"""Made-up intervals and labels, for the rhythms that the databases show too rarely."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from qrskit.detectors._neural.learning.noise import log_uniform

FIBRILLATING, AFTER_BLOCK = "f", "b"


class Rhythm(NamedTuple):
    rr: np.ndarray
    """The interval before each beat, in seconds."""
    letter: np.ndarray
    """N, S, V, `FIBRILLATING` or `AFTER_BLOCK`."""


class Ectopy(NamedTuple):
    run: float
    """The mean number of ectopic beats in a row."""
    rest: float
    """The mean number of sinus beats between runs."""
    coupling: float
    """An ectopic beat's interval, as a share of the sinus one."""
    spread: float
    """Of the coupling's logarithm."""


def wander(rng: Generator, n: int, beats: int) -> np.ndarray:
    """Smooth noise of unit variance, which changes within about so many ``beats``."""
    window = np.hanning(2 * beats + 1)
    white = rng.normal(size=n + 2 * beats)
    return np.convolve(white, window / np.linalg.norm(window), "valid")


def sinus_intervals(rng: Generator, n: int, is_deep: bool) -> np.ndarray:
    """Intervals that follow uneven breathing, slower waves, and spells of effort or arousal."""
    if is_deep:
        mean = rng.uniform(0.6, 1.55)
        depth = rng.uniform(0.06, 0.3)
    else:
        mean = log_uniform(rng, 0.45, 1.5)
        depth = rng.uniform(0.005, 0.05) * mean

    seconds_a_breath = rng.uniform(3, 9) * np.exp(rng.uniform(0, 0.35) * wander(rng, n, 3))
    radians_a_beat = 2 * np.pi * mean / seconds_a_breath
    phase = np.cumsum(radians_a_beat.clip(0, 2.2))
    skew = rng.uniform(-0.3, 0.8) * np.sin(phase)
    volume = np.exp(rng.uniform(0, 0.4) * wander(rng, n, 4) - 0.05)
    breathing = depth * volume * np.sin(phase + skew)

    pressure_waves = rng.uniform(0, 0.7) * depth * wander(rng, n, 3)
    effort = rng.uniform(0, 0.16) * wander(rng, n, 25)
    scatter = rng.uniform(0, 0.2) * depth * rng.normal(size=n)
    intervals = mean * np.exp(breathing + pressure_waves + effort + scatter)
    return intervals.clip(0.33, 2)


def _sinus(rng: Generator, n: int) -> np.ndarray:
    return sinus_intervals(rng, n, is_deep=rng.random() < 0.1)


def _deep(rng: Generator, n: int) -> Rhythm:
    """Sinus arrhythmia as the young have it."""
    return Rhythm(sinus_intervals(rng, n, is_deep=True), np.full(n, "N"))


def _effort(rng: Generator, n: int) -> Rhythm:
    """Sinus tachycardia. Unlike an atrial one, it comes and goes gradually."""
    resting = sinus_intervals(rng, n, is_deep=False)
    unsteadiness = rng.uniform(0.002, 0.02) * rng.normal(size=n)
    racing = rng.uniform(0.34, 0.55) * np.exp(0.04 * wander(rng, n, 20) + unsteadiness)
    effort = expit(rng.uniform(0, 4) + 2.5 * wander(rng, n, rng.choice([40, 120])))
    return Rhythm(resting ** (1 - effort) * racing**effort, np.full(n, "N"))


def _fibrillation(rng: Generator, n: int) -> Rhythm:
    """Throughout, or in spells."""
    level = rng.choice([-np.inf, -np.inf, -0.3, 0.3, 0.8])
    is_spell = wander(rng, n, rng.choice([20, 60])) > level
    mean = log_uniform(rng, 0.4, 1.1) * np.exp(0.08 * wander(rng, n, 8))

    # The AV node's recovery sets a floor, above which the intervals have a long tail.
    shape = rng.choice([2, 4, 30])
    standardized = (rng.gamma(shape, size=n) - shape) / np.sqrt(shape)
    irregular = mean * (1 + rng.uniform(0.12, 0.3) * standardized)
    rr = np.where(is_spell, irregular.clip(min=0.28), _sinus(rng, n))
    return Rhythm(rr, np.where(is_spell, FIBRILLATING, "N"))


def _block(rng: Generator, n: int) -> Rhythm:
    """Some P waves are not conducted."""
    sinus = _sinus(rng, n)
    is_blocked = wander(rng, n, rng.choice([1, 4, 20])) > rng.uniform(0, 2)
    rr = np.where(is_blocked, 2 * sinus, sinus)
    return Rhythm(rr, np.where(is_blocked, AFTER_BLOCK, "N"))


def _premature(rng: Generator, n: int, letter: str) -> Rhythm:
    """Single beats, bigeminy, and runs of any length."""
    run = rng.choice([1, 1, 1.5, 4, 15, 60])
    rest = rng.choice([1, 2, 4, 15]) * run**0.8
    ectopy = Ectopy(run, rest, coupling=rng.uniform(0.5, 0.8), spread=rng.uniform(0.01, 0.1))
    return _with_ectopy(rng, _sinus(rng, n), ectopy, letter)


def _slow(rng: Generator, n: int) -> Rhythm:
    """A sluggish sinus node, which atrial runs keep overtaking."""
    unsteadiness = rng.uniform(0.02, 0.2) * wander(rng, n, 1)
    sinus = rng.uniform(1.1, 2) * np.exp(unsteadiness)
    ectopy = Ectopy(
        run=rng.uniform(1.5, 10),
        rest=rng.uniform(1, 2.5),
        coupling=rng.uniform(0.35, 0.7),
        spread=rng.uniform(0.01, 0.1),
    )
    return _with_ectopy(rng, sinus, ectopy, "S", follows_sinus=False)


def _late(rng: Generator, n: int) -> Rhythm:
    """Barely premature beats, which only a steady sinus rhythm gives away."""
    sinus = _sinus(rng, n)
    steady = sinus.mean() * (sinus / sinus.mean()) ** 0.4
    ectopy = Ectopy(
        run=1,
        rest=rng.choice([1.1, 1.5, 3, 10]),
        coupling=rng.uniform(0.72, 0.86),
        spread=rng.uniform(0.01, 0.03),
    )
    return _with_ectopy(rng, steady, ectopy, "S")


def _chaotic(rng: Generator, n: int) -> Rhythm:
    """Many foci, and only the sinus P waves to tell it from fibrillation."""
    ectopy = Ectopy(
        run=rng.uniform(1, 1.6),
        rest=rng.uniform(1.3, 5),
        coupling=rng.uniform(0.6, 0.75),
        spread=rng.uniform(0.07, 0.14),
    )
    return _with_ectopy(rng, _sinus(rng, n), ectopy, "S")


def _with_ectopy(
    rng: Generator, sinus: np.ndarray, ectopy: Ectopy, letter: str, follows_sinus: bool = True
) -> Rhythm:
    n = len(sinus)
    rr, letters = sinus.copy(), np.full(n, "N")
    # A tachycardia from one focus is regular.
    spread = min(ectopy.spread, 0.04) if ectopy.run > 3 else ectopy.spread
    start = rng.geometric(1 / ectopy.rest)
    while start < n - 1:
        stop = min(start + rng.geometric(1 / ectopy.run), n - 1)
        interval = ectopy.coupling * (sinus[start] if follows_sinus else sinus.mean())
        intervals = interval * rng.lognormal(0, spread, stop - start)
        rr[start:stop] = intervals.clip(min=0.3)
        letters[start:stop] = letter

        # A ventricular beat leaves the sinus node alone, so the pause after it is a full one.
        compensation = 1 if letter == "V" else rng.uniform(0, 0.8)
        rr[stop] += compensation * max(sinus[stop] - rr[start], 0)
        start = stop + rng.geometric(1 / ectopy.rest)
    return Rhythm(rr, letters)


RHYTHMS: dict[str, Callable[[Generator, int], Rhythm]] = {
    "deep": _deep,
    "effort": _effort,
    "fibrillation": _fibrillation,
    "block": _block,
    "atrial": partial(_premature, letter="S"),
    "ventricular": partial(_premature, letter="V"),
    "slow": _slow,
    "late": _late,
    "chaotic": _chaotic,
}
