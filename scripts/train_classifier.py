"""Train the weights of BeatClassifier from public databases.

    python scripts/train_classifier.py

It learns from the beats that the default detector finds in the MIT-BIH Arrhythmia and
Supraventricular Arrhythmia databases: in either lead and in both, as they are, in short clips, with
added noise, and rearranged into other rhythms; and from simulated hearts. Records 118 and 119 are
never learned from with noise, nor is signal 0 of the noise record ``em``: the Noise Stress Test is
made of them. ``benchmarks/labels.py`` trains in the same way to score out of fold.
"""

import argparse
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import wfdb
from rhythms import Person
from scipy.signal import resample_poly
from sklearn.pipeline import make_pipeline

from qrskit import Recording, read_beats
from qrskit._base.source import Source
from qrskit.classifiers._model import SHIPPED, V
from qrskit.classifiers._training import examples, train
from qrskit.datasets import simulate
from qrskit.detectors import NeuralDetector
from qrskit.localizers import SlopeLocalizer

STEPS = 1000
SAME_PERSON = {"202": "201"}
NOISES = [("bw", 0), ("bw", 1), ("ma", 0), ("ma", 1), ("em", 1), ("em", 1)]
RHYTHMS = 2 * ["deep", "slow", "atrial", "fibrillation"] + [
    "late",
    "chaotic",
    "block",
    "ventricular",
]
# How much an example counts: the first lead as it is, other views of a record, and what is made up.
REAL, OTHER, MADE_UP = 1.0, 0.5, 0.25
FIBRILLATION = 1.6  # counts for more, since its early beats are so easily taken for S
VENTRICULAR = 1.5  # which evens out the missed and the false ones
FINDER = make_pipeline(NeuralDetector(), SlopeLocalizer())


def records(folder):
    """Yield each record's name, its signal as ``(n_leads, n_times)``, and its reference beats."""
    for header in sorted(folder.glob("*.hea")):
        signal = wfdb.rdrecord(str(header.with_suffix(""))).p_signal.T
        yield header.stem, np.ascontiguousarray(signal), read_beats(header.with_suffix(".atr"))


def view(signal, fs):
    """A source whose main lead is the first, and the beats that are found in that lead."""
    main, *others = (Recording(np.ascontiguousarray(lead), fs) for lead in signal)
    return replace(Source.of(main), others=tuple(map(Source.of, others))), FINDER.predict([main])[0]


class Augmenter:
    """Makes variations of a record to learn from."""

    def __init__(self, data, rng):
        self.rng, folder = rng, data / "nstdb"
        noise = np.array([wfdb.rdrecord(str(folder / name)).p_signal[:, k] for name, k in NOISES])
        self.noise = {360: noise, 128: resample_poly(noise, 16, 45, axis=1)}

    def noisy(self, signal, fs, most):
        """With noise in each lead, whose RMS is up to ``most`` of that lead's range."""
        signal = signal.copy()
        for lead in signal:
            noise = self.noise[fs][self.rng.integers(len(NOISES))]
            noise = noise.take(self.rng.integers(len(noise)) + np.arange(len(lead)), mode="wrap")
            size = np.ptp(np.quantile(lead[::7], [0.005, 0.995]))
            lead += noise / noise.std() * size * most * self.rng.uniform(0.2, 1)
        return signal

    def some_leads(self, signal):
        return signal[[[0], [0], [1], [0, 1], [0, 1], [1, 0]][self.rng.integers(6)]]

    def excerpt(self, signal, reference, seconds):
        length = round(seconds * reference.fs)
        start = self.rng.integers(signal.shape[1] - length)
        inside = reference[(reference.sample >= start) & (reference.sample < start + length)]
        moved = inside.replace(position=inside.position - start, excluded=inside.excluded - start)
        return signal[:, start : start + length], moved.replace(flutter_waves=None)

    def variations(self, name, signal, reference):
        """Yield a signal, its reference beats, and how much it counts."""
        rng, fs = self.rng, reference.fs
        yield signal[:1], reference, REAL
        yield signal, reference, OTHER
        yield signal[1:], reference, OTHER
        for seconds in (10, 10, 10, 10, 30, 30, 60):
            yield *self.excerpt(self.some_leads(signal), reference, seconds), OTHER
        if name in ("118", "119"):
            return
        for _ in range(2):
            part, beats = self.excerpt(self.some_leads(signal), reference, 240)
            yield self.noisy(part, fs, 0.45), beats, MADE_UP
        person = Person(signal, reference)
        for kind in RHYTHMS if person.usable else ():
            if kind != "ventricular" or len(person.ventricular) >= 5:
                played, beats = person.play(rng, kind, rng.choice([60, 200, 400, 400]))
                played = self.noisy(self.some_leads(played), fs, rng.choice([0.01, 0.03, 0.1]))
                yield played, beats, FIBRILLATION if kind == "fibrillation" else MADE_UP

    def simulations(self, count):
        for _ in range(count):
            rng = self.rng
            ectopic = rng.choice([0, 0, 0.05, 0.2, 0.6], 2) * rng.uniform(0.5, 1.2, 2)
            ectopic *= 0.75 / max(ectopic.sum(), 0.75) * (rng.random() < 0.6)
            recording, beats = simulate(
                rng.choice([15, 60, 240]),
                rng.choice([128, 250]),
                heart_rate=rng.uniform(38, 135),
                rr_variability=rng.uniform(0.01, 0.08)
                if ectopic.any()
                else rng.uniform(0.08, 0.26),
                ectopic=ectopic[0],
                atrial_ectopic=ectopic[1],
                muscle_noise=rng.choice([0.01, 0.01, 0.05, 0.1]),
                random_state=int(rng.integers(10**6, 10**9)),
            )
            yield recording.signal[None], beats, MADE_UP


def training_set(data, seed):
    """Each person's examples, by the name of their record."""
    augmenter = Augmenter(data, np.random.default_rng(seed))

    def weighted(variations):
        return [
            run._replace(weight=emphasis * np.where(run.label == V, VENTRICULAR, 1) * run.weight)
            for signal, reference, emphasis in variations
            for run in examples(*view(signal, reference.fs), reference)
        ]

    people = {"simulated": weighted(augmenter.simulations(300))}
    for database in ("mitdb", "svdb"):
        for name, signal, reference in records(data / database):
            person = people.setdefault(SAME_PERSON.get(name, name), [])
            person += weighted(augmenter.variations(name, signal, reference))
    return people


def learn(people, seed, without=()):
    """The weights that everyone's examples give, but for those of the people in ``without``."""
    kept = [run for name, own in people.items() if name not in without for run in own]
    return train(kept, STEPS, np.random.default_rng(seed))


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--data", type=Path, default=os.environ.get("QRSKIT_DATA", "."))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, default=SHIPPED)
    args = parser.parse_args()
    np.savez(args.out, weights=learn(training_set(args.data, args.seed), args.seed))
    print(f"Wrote {args.out}")


if __name__ == "__main__":
    main()
