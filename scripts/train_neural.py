"""Train the weights of NeuralDetector from public databases, and cross-validate them by subject.

    python scripts/train_neural.py

The network first learns from LUDB and made-up hearts alone. For each fold, a copy then learns from
the MIT-BIH subjects outside that fold, and the review learns from its doubts about those inside.
Each fold is scored with its copy, and a review trained on the other folds. The mean of the copies
goes on to learn from every subject, and is written to the package. Records 118 and 119 and signal
0 of the noise record ``em`` are never learned from: the Noise Stress Test is made of them.
"""

import argparse
import logging
import math
from itertools import chain
from pathlib import Path

import numpy as np
import wfdb
from review import cases, fit_review, trials
from scipy.ndimage import uniform_filter1d

from qrskit import Recording, read, read_beats
from qrskit.datasets import load_database
from qrskit.detectors import NeuralDetector
from qrskit.detectors._neural import weights as store
from qrskit.detectors._neural.artefacts import FS, Signal
from qrskit.detectors._neural.augment import Strip
from qrskit.detectors._neural.examples import as_strip, batches, resampled
from qrskit.detectors._neural.layout import LAYERS, N_WEIGHTS, Weights, matrices
from qrskit.detectors._neural.training import optimise
from qrskit.metrics import Comparison, compare

N_FOLDS = 3
NEVER_LEARNED = ("118", "119")
SAME_PERSON = {"202": "201"}
# Electrode motion is the noise that most resembles beats, so it is drawn half of the time.
NOISES = [("bw", 0), ("bw", 1), ("ma", 0), ("ma", 1), *[("em", 1)] * 4]
# Steps and learning rate.
FIRST, FOLD, LAST = (7000, 0.008), (6000, 0.004), (25000, 0.003)
# Noisy trials of each record for the review.
ROUNDS = 30


def initial(rng: np.random.Generator) -> Weights:
    """Random weights."""
    weights = np.zeros(N_WEIGHTS, np.float32)
    layers = matrices(weights)
    for layer, matrix in zip(LAYERS, layers, strict=True):
        spread = (0.5 if layer.skip else 1.2) / np.sqrt(len(matrix) - 1)
        matrix[:-1] = rng.normal(0, spread, matrix[:-1].shape)
    layers[0][:-1] *= 2 * np.hanning(LAYERS[0].taps + 2)[1:-1, None]
    layers[-1][:-1] *= 0.2
    layers[-1][-1] = np.repeat([0.5, 0.8], LAYERS[-1].channels // 2)
    return weights


def leads(header: Path) -> list[Recording]:
    record = wfdb.rdrecord(str(header.with_suffix("")))
    return [Recording(signal, record.fs) for signal in record.p_signal.T]


def looped(strip: Strip) -> Strip:
    """The whole beats between the first label and the last, tilted so that the ends meet."""
    start, stop = np.rint((strip.beats[[0, -1]] - 0.1) * FS).astype(int).clip(min=0)
    step = strip.leads[:, [stop]] - strip.leads[:, [start]]
    tilt = step * np.linspace(0, 1, stop - start, endpoint=False, dtype=np.float32)
    return Strip(
        strip.leads[:, start:stop] - tilt, strip.beats[:-1] - start / FS, strip.unlabelled, True
    )


def load_ludb() -> list[Strip]:
    """Each lead has labels of its own, and a few lack a beat, so the fuller of two sets is used."""
    headers, second = load_database("ludb", annotator="ii", as_paths=True)
    third = [read_beats(Path(header).with_suffix(".iii")) for header in headers]
    return [
        looped(as_strip(leads(Path(header)), max(labels, key=len)))
        for header, *labels in zip(headers, second, third, strict=True)
    ]


def load_noises() -> list[Signal]:
    """Each with unit variance once its slow wander is taken out."""
    names = sorted({name for name, _ in NOISES})
    headers = dict(zip(names, load_database("nstdb", records=names, as_paths=True)[0], strict=True))
    noises = [resampled(read(headers[name], channel=channel)) for name, channel in NOISES]
    return [noise / (noise - uniform_filter1d(noise, int(FS))).std() for noise in noises]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--effort", type=float, default=1, help="scales the number of steps")
    parser.add_argument("--output", type=Path, default=store.SHIPPED)
    parser.add_argument(
        "--stages", type=Path, help="a folder to keep each stage in and resume from"
    )
    options = parser.parse_args()
    logging.basicConfig(format="%(asctime)s %(message)s")
    logging.getLogger(optimise.__module__).setLevel(logging.INFO)

    ludb, noises = load_ludb(), load_noises()
    headers, references = load_database("mitdb", as_paths=True)
    mitdb = {Path(h).stem: (Path(h), beats) for h, beats in zip(headers, references, strict=True)}
    strips = {
        name: as_strip(leads(header), beats)
        for name, (header, beats) in mitdb.items()
        if name not in NEVER_LEARNED
    }
    subjects = sorted(set(mitdb) - set(SAME_PERSON))
    fold_of = {name: subjects.index(SAME_PERSON.get(name, name)) % N_FOLDS for name in mitdb}

    def train(stage: int, start: Weights, names: list[str], steps: int, rate: float) -> Weights:
        kept = options.stages and options.stages / f"stage{stage}.npz"
        if kept and kept.exists():
            return store.load(kept)
        odds = [0.65 / len(names) for _ in names] + [0.22 / len(ludb)] * len(ludb) + [0.13]
        rng = np.random.default_rng([options.seed, stage])
        clips = batches(rng, [*(strips[name] for name in names), *ludb, None], odds, noises)
        weights = optimise(start, clips, round(steps * options.effort), rate)
        if kept:
            options.stages.mkdir(parents=True, exist_ok=True)
            store.save(kept, weights)
        return weights

    first = train(1, initial(np.random.default_rng(options.seed)), [], *FIRST)
    copies, doubts = [], []
    for fold in range(N_FOLDS):
        copies.append(train(2 + fold, first, [n for n in strips if fold_of[n] != fold], *FOLD))
        rng = np.random.default_rng([options.seed, 0, fold])
        rounds = math.ceil(ROUNDS * options.effort)
        unseen = [trials(rng, strips[n], noises, rounds) for n in strips if fold_of[n] == fold]
        doubts.append(cases(copies[fold], chain(*unseen)))

    total = Comparison()
    for fold, network in enumerate(copies):
        others = np.concatenate(doubts[:fold] + doubts[fold + 1 :])
        detector = NeuralDetector()
        detector.weights_ = np.r_[network, fit_review(others, options.seed)]
        if options.stages:
            store.save(options.stages / f"fold{fold}.npz", detector.weights_)
        for name, (header, beats) in mitdb.items():
            if fold_of[name] == fold:
                result = compare(beats, detector.predict([header])[0], start=300)
                print(f"{name}: {result.fn} missed, {result.fp} false", flush=True)
                total += result
    print(f"Out of fold: {total}\nVentricular beats: {total.by_class['V']}", flush=True)

    review = fit_review(np.concatenate(doubts), options.seed)
    network = train(2 + N_FOLDS, np.mean(copies, axis=0), list(strips), *LAST)
    store.save(options.output, np.r_[network, review])


if __name__ == "__main__":
    main()
