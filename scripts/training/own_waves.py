"""A made-up rhythm, played with a person's own waves.

Sinus P waves, normal complexes and ventricular beats are cut from a labelled recording, and
added up again at made-up times. An ectopic P wave is the sinus one moved, scaled or inverted.
"""

import numpy as np
from numpy.random import Generator

from qrskit import Beats
from qrskit._core.spans import runs

from .made_up_rhythms import AFTER_BLOCK, FIBRILLATING, RHYTHMS, wander

P_WAVE, COMPLEX, VENTRICULAR = (-0.27, -0.06), (-0.06, 0.45), (-0.12, 0.45)  # seconds

_CLEAR = 0.7  # seconds: a shorter interval would bring a neighbour's waves along
_T_ONSET = 0.14  # seconds into `COMPLEX`

Extent = tuple[float, float]


class Person:
    """The waves of one labelled recording, whose ``signal`` is ``(n_leads, n_times)``."""

    def __init__(self, signal: np.ndarray, reference: Beats) -> None:
        self.signal, self.fs = signal, reference.fs
        symbol, sample, rr = reference.symbol, reference.sample, reference.rr
        self.interval = np.nanmedian(rr)

        is_inside = (sample > self.fs) & (sample < sample[-1] - self.fs)
        is_clear = is_inside & (np.roll(rr, -1) > _CLEAR)
        is_steady = abs(np.log(rr / np.roll(rr, 1))) < 0.1
        commonest = max("NLR", key=lambda name: np.sum(symbol == name))
        self.normal = sample[is_clear & (rr > _CLEAR) & is_steady & (symbol == commonest)]
        self.ventricular = sample[is_clear & (symbol == "V")]

        # Where many intervals jump, the rhythm may be fibrillation, which has no P waves to give.
        self.is_usable = len(self.normal) > 0.3 * len(reference)
        self.has_ventricular_beats = len(self.ventricular) >= 5

    def play(self, rng: Generator, kind: str, n: int) -> tuple[np.ndarray, Beats]:
        """A signal of ``n`` beats in a rhythm of this ``kind``, and its true beats."""
        rr, letter = RHYTHMS[kind](rng, n)
        sample = np.rint(self.fs * (0.5 + rr.cumsum())).astype(int)
        first, stop = runs(letter == FIBRILLATING).astype(int).T
        fibrillation = np.column_stack([sample[first], sample[stop - 1] + 1])
        if kind in ("chaotic", "fibrillation") and self.has_ventricular_beats:
            is_early = (letter != "N") & (rr < np.median(rr))
            letter[is_early & (rng.random(n) < rng.uniform(0, 0.4))] = "V"

        signal = np.zeros((len(self.signal), sample[-1] + round(self.fs)))
        source = self.normal.take(rng.integers(len(self.normal)) + np.arange(n), mode="wrap")
        p_waves = self._waves(source, P_WAVE)
        sinus = p_waves.mean(axis=0)
        p_waves[np.isin(letter, ["S", "V", FIBRILLATING])] -= sinus
        p_waves[letter == "S"] += self._ectopic(rng, sinus, 0.5 if kind == "slow" else 1.3)
        self._add(signal, p_waves, sample, P_WAVE)
        is_blocked = letter == AFTER_BLOCK
        halfway = (sample - self.fs * rr / 2).astype(int)
        self._add(signal, p_waves[is_blocked], halfway[is_blocked], P_WAVE)

        is_wide = letter == "V"
        complexes = self._hastened(self._waves(source, COMPLEX), rr)
        self._add(signal, complexes[~is_wide], sample[~is_wide], COMPLEX)
        if is_wide.any():
            picked = rng.choice(self.ventricular, is_wide.sum())
            self._add(signal, self._waves(picked, VENTRICULAR), sample[is_wide], VENTRICULAR)

        times = np.arange(signal.shape[1])
        hertz = rng.uniform(4.5, 8) * np.exp(0.15 * wander(rng, n, 1))
        cycles = np.interp(times, sample, hertz).cumsum() / self.fs
        size = rng.uniform(0.05, 0.6) * np.ptp(sinus, axis=1, keepdims=True)
        fibrillates = np.interp(times, sample, letter == FIBRILLATING)
        signal += size * fibrillates * np.sin(2 * np.pi * cycles)

        symbol = np.where(np.isin(letter, ["S", "V"]), letter, "N")
        episodes = {"atrial_fibrillation": fibrillation}
        return signal, Beats(sample, self.fs, symbol=symbol, episodes=episodes)

    def _offsets(self, extent: Extent) -> np.ndarray:
        start, stop = extent
        return np.arange(round(start * self.fs), round(stop * self.fs))

    def _waves(self, samples: np.ndarray, extent: Extent) -> np.ndarray:
        """Of shape (n_beats, n_leads, n_times), with both ends at zero."""
        offsets = self._offsets(extent)
        waves = self.signal[:, samples[:, None] + offsets].swapaxes(0, 1)
        first = waves[..., :2].mean(axis=2)
        last = waves[..., -2:].mean(axis=2)
        return waves - np.linspace(first, last, len(offsets), axis=2)

    def _add(self, signal: np.ndarray, waves: np.ndarray, at: np.ndarray, extent: Extent) -> None:
        index = at[:, None] + self._offsets(extent)
        for lead, own in zip(signal, waves.swapaxes(0, 1), strict=True):
            lead += np.bincount(index.ravel(), own.ravel(), len(lead))

    def _ectopic(self, rng: Generator, sinus: np.ndarray, most_gain: float) -> np.ndarray:
        gain = rng.uniform(-1.2, most_gain, (len(sinus), 1))
        delay = round(rng.normal(0.01, 0.015) * self.fs)
        return gain * np.roll(sinus, delay, axis=1)

    def _hastened(self, complexes: np.ndarray, rr: np.ndarray) -> np.ndarray:
        """The T wave comes sooner at a higher rate."""
        recent = (rr + np.median(rr)) / 2
        haste = np.sqrt(self.interval / recent).clip(1, 1.6)
        points, onset = np.arange(complexes.shape[2]), round(_T_ONSET * self.fs)
        index = np.minimum(points, onset) + (points - onset).clip(min=0) * haste[:, None]
        index = index.astype(int).clip(max=points[-1])
        return np.take_along_axis(complexes, index[:, None], axis=2)
