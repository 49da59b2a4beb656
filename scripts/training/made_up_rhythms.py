"""New rhythms made of a person's own waves, for what the databases show too rarely.

Sinus P waves, normal complexes and ventricular beats are cut from a labelled recording, and
added up again at made-up times. An ectopic P wave is the sinus one moved, scaled or inverted.
"""

import numpy as np

from qrskit import Beats
from qrskit._core.spans import runs

P_WAVE, COMPLEX, VENTRICULAR = (-0.27, -0.06), (-0.06, 0.45), (-0.12, 0.45)  # seconds
CLEAR = 0.7  # seconds: a shorter interval would bring a neighbour's waves along


def sinus_intervals(rng, n, deep):
    """Intervals that follow uneven breathing, slower waves, and spells of effort or arousal."""
    mean = rng.uniform(0.6, 1.4) if deep else np.exp(rng.uniform(np.log(0.45), np.log(1.5)))
    depth = rng.uniform(0.06, 0.3) if deep else rng.uniform(0.005, 0.05) * mean
    pace = 2 * np.pi * mean / rng.uniform(3, 9) * np.exp(rng.uniform(0, 0.35) * wander(rng, n, 3))
    phase = np.cumsum(pace.clip(0, 1.9))
    breath = np.sin(phase + rng.uniform(-0.3, 0.8) * np.sin(phase))
    breath *= np.exp(rng.uniform(0, 0.4) * wander(rng, n, 4) - 0.05)
    slow = rng.uniform(0, 0.7) * depth * wander(rng, n, 3) + rng.uniform(0, 0.16) * wander(
        rng, n, 25
    )
    return (
        mean * np.exp(depth * breath + slow + rng.uniform(0, 0.2) * depth * rng.normal(size=n))
    ).clip(0.33, 2)


def wander(rng, n, beats):
    window = np.hanning(2 * beats + 1)
    return np.convolve(rng.normal(size=n + 2 * beats), window / np.linalg.norm(window), "valid")


def rhythm(rng, kind, n):
    """Each beat's interval, and its letter: N, S, V, f (fibrillation) or b (after a blocked P)."""
    sinus = sinus_intervals(rng, n, deep=kind == "deep" or rng.random() < 0.1)
    if kind == "slow":  # a sluggish sinus node, which atrial runs keep overtaking
        sinus = rng.uniform(1.1, 2) * np.exp(rng.uniform(0.02, 0.2) * wander(rng, n, 1))
    letter, rr = np.full(n, "N"), sinus.copy()
    if kind == "fibrillation":
        spell = wander(rng, n, rng.choice([20, 60])) > rng.choice([-9, -9, -0.3, 0.3, 0.8])
        mean = np.exp(rng.uniform(np.log(0.4), np.log(1.1)) + 0.08 * wander(rng, n, 8))
        # The AV node's recovery sets a floor, above which the intervals have a long tail.
        shape = rng.choice([2, 4, 30])
        spread = rng.uniform(0.12, 0.3) * (rng.gamma(shape, size=n) - shape) / np.sqrt(shape)
        letter[spell], rr[spell] = "f", (mean * (1 + spread)).clip(0.28)[spell]
    elif kind == "block":
        blocked = wander(rng, n, rng.choice([1, 4, 20])) > rng.uniform(0, 2)
        letter[blocked], rr[blocked] = "b", 2 * sinus[blocked]
    elif kind != "deep":
        ectopic = "V" if kind == "ventricular" else "S"
        if kind == "slow":
            run, rest, early = rng.uniform(1.5, 10), rng.uniform(1, 2.5), rng.uniform(0.35, 0.7)
        elif kind == "late":  # barely premature, which only a steady sinus rhythm gives away
            sinus = sinus.mean() * (sinus / sinus.mean()) ** 0.4
            run, rest, early = 1, rng.choice([1.1, 1.5, 3, 10]), rng.uniform(0.72, 0.86)
        elif (
            kind == "chaotic"
        ):  # many foci, and only the sinus P waves to tell it from fibrillation
            run, rest, early = rng.uniform(1, 1.6), rng.uniform(1.3, 5), rng.uniform(0.6, 0.75)
        else:
            run, early = rng.choice([1, 1, 1.5, 4, 15, 60]), rng.uniform(0.5, 0.8)
            rest = rng.choice([1, 2, 4, 15]) * run**0.8
        spread = rng.uniform(
            *{"late": (0.01, 0.03), "chaotic": (0.07, 0.14)}.get(kind, (0.01, 0.1))
        )
        spread = min(spread, 0.04) if run > 3 else spread  # an atrial tachycardia is regular
        rr, i = sinus.copy(), rng.geometric(1 / rest)
        while i < n - 1:
            stop = min(i + rng.geometric(1 / run), n - 1)
            coupling = early * (sinus.mean() if kind == "slow" else sinus[i])
            coupling *= np.exp(spread * rng.normal(size=stop - i))
            letter[i:stop], rr[i:stop] = ectopic, coupling.clip(0.3)
            pause = 1 if ectopic == "V" else rng.uniform(0, 0.8)
            rr[stop] += pause * (sinus[stop] - rr[i]).clip(0)
            i = stop + rng.geometric(1 / rest)
    return rr, letter


class Person:
    """The waves of one labelled recording, whose ``signal`` is ``(n_leads, n_times)``."""

    def __init__(self, signal, reference):
        self.signal, self.fs = signal, reference.fs
        symbol, sample, rr = reference.symbol, reference.sample, reference.rr
        clear = (np.roll(rr, -1) > CLEAR) & (sample > self.fs) & (sample < sample[-1] - self.fs)
        commonest = max("NLR", key=lambda name: np.sum(symbol == name))
        steady = np.abs(np.log(rr / np.roll(rr, 1))) < 0.1
        self.normal = sample[clear & (rr > CLEAR) & steady & (symbol == commonest)]
        self.ventricular = sample[clear & (symbol == "V")]
        self.interval = np.nanmedian(rr)
        # Where many intervals jump, the rhythm may be fibrillation, which has no P waves to give.
        self.usable = len(self.normal) > 0.3 * len(reference)

    def waves(self, samples, extent):
        """Of shape (n_beats, n_leads, n_times), with both ends at zero."""
        offset = np.arange(round(extent[0] * self.fs), round(extent[1] * self.fs))
        waves = self.signal[:, samples[:, None] + offset].swapaxes(0, 1)
        first, last = waves[..., :2].mean(axis=2), waves[..., -2:].mean(axis=2)
        return waves - np.linspace(first, last, len(offset), axis=2)

    def play(self, rng, kind, n):
        """A signal of ``n`` beats in a rhythm of this ``kind``, and its true beats."""
        fs, (rr, letter) = self.fs, rhythm(rng, kind, n)
        sample = np.round(fs * (0.5 + np.cumsum(rr))).astype(int)
        first, stop = runs(letter == "f").astype(int).T
        episodes = {"atrial_fibrillation": np.column_stack([sample[first], sample[stop - 1] + 1])}
        if kind in ("chaotic", "fibrillation") and len(self.ventricular) >= 5:
            early = (letter != "N") & (rr < np.median(rr))
            letter[early & (rng.random(n) < rng.uniform(0, 0.4))] = "V"
        signal = np.zeros((len(self.signal), sample[-1] + round(fs)))

        def add(waves, at, extent):
            index = at[:, None] + round(extent[0] * fs) + np.arange(waves.shape[2])
            for lead, wave in zip(signal, waves.swapaxes(0, 1), strict=True):
                lead += np.bincount(index.ravel(), wave.ravel(), len(lead))

        source = self.normal[(rng.integers(len(self.normal)) + np.arange(n)) % len(self.normal)]
        p_waves, complexes = self.waves(source, P_WAVE), self.waves(source, COMPLEX)
        sinus = p_waves.mean(axis=0)
        p_waves[np.isin(letter, list("SVf"))] -= sinus
        gain = rng.uniform(-1.2, 0.5 if kind == "slow" else 1.3, (len(sinus), 1))
        p_waves[letter == "S"] += gain * np.roll(sinus, round(rng.normal(0.01, 0.015) * fs), 1)
        add(p_waves, sample, P_WAVE)
        blocked = letter == "b"
        add(p_waves[blocked], (sample - fs * rr / 2).astype(int)[blocked], P_WAVE)

        # The T wave comes sooner at a higher rate.
        haste = np.sqrt(self.interval / (0.5 * rr + 0.5 * np.median(rr))).clip(1, 1.6)
        points, kept = np.arange(complexes.shape[2]), round(0.14 * fs)
        index = np.minimum(points, kept) + (points - kept).clip(0) * haste[:, None]
        complexes = np.take_along_axis(complexes, index.astype(int).clip(0, points[-1])[:, None], 2)
        wide = letter == "V"
        add(complexes[~wide], sample[~wide], COMPLEX)
        if wide.any():
            picked = rng.choice(self.ventricular, wide.sum())
            add(self.waves(picked, VENTRICULAR), sample[wide], VENTRICULAR)

        hertz = rng.uniform(4.5, 8) * np.exp(0.15 * wander(rng, n, 1))
        times = np.arange(signal.shape[1])
        flutter = np.sin(2 * np.pi * np.cumsum(np.interp(times, sample, hertz)) / fs)
        size = rng.uniform(0.05, 0.6) * np.ptp(sinus, axis=1, keepdims=True)
        signal += size * flutter * np.interp(times, sample, letter == "f")
        symbol = np.where(np.isin(letter, list("fb")), "N", letter)
        return signal, Beats(sample, fs, symbol=symbol, episodes=episodes)
