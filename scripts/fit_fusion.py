"""Fit the perceptron that weighs the leads against each other, and write its weights.

    python scripts/fit_fusion.py

It learns from MIT-BIH as it is and spoilt in several ways, as judged by networks that never saw
the record. scripts/train_neural.py leaves those in ``--folds``. For benchmarks/leads.py, a
perceptron that never saw the records of a fold is left there too.
"""

import argparse
import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit
from train_neural import FOLDS, MITDB, N_FOLDS, NEVER_LEARNED, NOISES, fold

from qrskit import Beats, Leads, read
from qrskit._base.band import FRAME, RATE, Band, chunks, read_bands
from qrskit._base.source import Source
from qrskit._core.spans import touches
from qrskit.datasets import load_database
from qrskit.detectors._neural import weights
from qrskit.detectors._neural.evidence import judge
from qrskit.detectors._neural.fusion import SHIPPED, Panel, Perceptron

Floats = NDArray[np.float64]

HIDDEN, STEPS, BATCH, LEARNING_RATE, DECAY = 24, 2500, 512, 0.01, 0.01
SEEDS = 4  # of as many perceptrons, which are averaged
MOST = 1500  # examples from one version of a record
SAME, OTHER = (
    0.11,
    0.16,
)  # seconds from a beat: up to which a moment is that beat, and from which not


def versions(
    leads: Leads, truth: Beats, noises: list[Floats], rng: np.random.Generator
) -> Iterator[Floats]:
    """The two leads as they are, and then with faults."""
    clean, n = leads.signal - np.median(leads.signal, axis=0), len(leads.signal)

    def noise(low: float, high: float, shared: float = 0) -> Floats:
        """Noise for both leads, whose size relative to theirs changes every minute."""
        picked = [np.roll(noises[k], rng.integers(n))[:n] for k in rng.choice(len(noises), 2)]
        picked[1] = np.sqrt(1 - shared) * picked[1] + np.sqrt(shared) * np.roll(picked[0], 5)
        size = np.exp(rng.uniform(np.log(low), np.log(high), (n // 21600 + 1, 2)))
        return np.column_stack(picked) * clean.std(axis=0) * np.repeat(size, 21600, axis=0)[:n]

    def turns() -> NDArray[np.bool_]:
        turn = np.arange(n) // int(rng.uniform(8, 20) * leads.fs) % 2
        return turn[:, None] == [0, 1]

    yield clean
    yield np.where(turns(), np.nan, clean)
    yield np.where(turns(), noise(0.3, 8), clean)
    yield np.where(turns(), noise(0.3, 8), clean)
    yield clean + turns() * noise(0.5, 8)
    yield clean + noise(0.3, 4)
    yield clean + noise(1, 6)
    # One movement disturbs every electrode.
    yield clean + noise(0.5, 5, shared=rng.uniform(0.3, 0.9))
    yield np.where([True, False], clean, noise(1, 2))
    yield np.where([False, True], clean, noise(1, 2))
    time, pulse = np.arange(int(1.5 * leads.fs)) / leads.fs, np.zeros(n + int(leads.fs))
    pulse[truth.sample + int(rng.uniform(0.1, 0.4) * leads.fs)] = 1
    wave = (1 - np.exp(-((time * rng.uniform(6, 30)) ** 2))) * np.exp(-time / 0.3)
    yield np.column_stack([(clean + noise(0.05, 1))[:, 0], np.convolve(pulse, wave)[:n]])


def examples(record: str, folds: Path, noises: list[Floats]) -> tuple[Band, NDArray[np.bool_]]:
    """The features of disputed moments, and which of those are beats."""
    [leads], [truth] = load_database("mitdb", records=[record], channel="all")
    pair, rng = weights.load(folds / f"fold{fold(record)}.npz"), np.random.default_rng(int(record))
    X, y = [], []
    for number, signal in enumerate(versions(leads, truth, noises, rng)):
        source = Source.of(Leads(signal, leads.fs))
        panel = Panel(read_bands(source, 0, chunks(source)[-1][3]), partial(judge, pair=pair))
        frames = panel.disputed()
        time = (frames + 0.5) * FRAME / RATE
        after = truth.time.searchsorted(time).clip(1, len(truth) - 1)
        distance = np.minimum(abs(truth.time[after] - time), abs(truth.time[after - 1] - time))
        known = (distance < SAME) | (distance > OTHER)
        known &= ~touches(truth.excluded, time * leads.fs, time * leads.fs + 1)
        picked = rng.permutation(np.flatnonzero(known))[:MOST]
        # Real faults are rare, and count for more than those that are made.
        picked = np.tile(picked, 1 if number else 3)
        X.append(panel.features(frames[picked])[0])
        y.append(distance[picked] < SAME)
    return np.concatenate(X, axis=1), np.concatenate(y)


def fit(X: Band, y: NDArray[np.bool_]) -> Perceptron:
    """The mean of several perceptrons, as one with all their hidden units."""
    first, bias, second = zip(*(fit_one(X, y, seed) for seed in range(SEEDS)), strict=True)
    return Perceptron(np.hstack(first), np.hstack(bias), np.vstack(second) / SEEDS)


def fit_one(X: Band, y: NDArray[np.bool_], seed: int) -> Perceptron:
    """Minimise the cross-entropy with Adam."""
    rng = np.random.default_rng(seed)
    shapes = (X.shape[2], HIDDEN), (HIDDEN,), (HIDDEN, 2)
    model = Perceptron(*(rng.normal(0, 0.15, shape).astype(np.float32) for shape in shapes))
    moments = [np.zeros((2, *shape)) for shape in shapes]
    for step in range(STEPS):
        batch = rng.integers(len(y), size=BATCH)
        features = X[:, batch]
        hidden, opinion, share = model(features)
        logit = (share * opinion).sum(axis=0)
        error = (expit(logit) - y[batch]) * share / BATCH
        outer = np.stack([error, error * (opinion - logit)], axis=-1).reshape(-1, 2)
        hidden = hidden.reshape(-1, HIDDEN)
        inner = outer @ model.second.T * (hidden > 0)
        gradients = features.reshape(len(inner), -1).T @ inner, inner.sum(axis=0), hidden.T @ outer
        rate = LEARNING_RATE * min(step / 200, 1 - step / STEPS)
        for values, gradient, (mean, square) in zip(model, gradients, moments, strict=True):
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient**2 - square)
            values -= rate * (mean / (np.sqrt(square) + 1e-8) + DECAY * values)
    return model


def recorded_noises() -> list[Floats]:
    folder = Path(os.environ["QRSKIT_DATA"], "nstdb")
    signals = [read(folder / name, channel=channel).signal for name, channel in NOISES]
    return [(signal - signal.mean()) / signal.std() for signal in signals]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--folds", type=Path, default=FOLDS, help="the folder of fold0.npz")
    folds, noises = parser.parse_args().folds, recorded_noises()
    records = [str(number) for number in MITDB if str(number) not in NEVER_LEARNED]
    X, y = zip(*(examples(record, folds, noises) for record in records), strict=True)
    held_out = np.repeat(list(map(fold, records)), list(map(len, y)))
    features, beats = np.concatenate(X, axis=1), np.concatenate(y)
    np.savez(SHIPPED, **fit(features, beats)._asdict())
    for number in range(N_FOLDS):
        model = fit(features[:, held_out != number], beats[held_out != number])
        np.savez(folds / f"fusion{number}.npz", **model._asdict())


if __name__ == "__main__":
    main()
