"""Train the weights of NeuralDetector from public databases.

    python scripts/train_neural.py

Both networks first learn from LUDB and made-up hearts alone. For each of three folds, copies then
learn from the MIT-BIH subjects outside that fold, and are kept for benchmarks/neural.py to score
on those inside. The mean of the copies goes on to learn from every subject, and is written to the
package. Records 118 and 119 and signal 0 of the noise record ``em`` are never learned from: the
Noise Stress Test is made of them.
"""

import argparse
import logging
from collections import deque
from itertools import tee
from pathlib import Path

import numpy as np
import wfdb
from scipy.ndimage import uniform_filter1d

from qrskit import Recording, read, read_beats
from qrskit.datasets import load_database
from qrskit.detectors._neural.artefacts import FS, Signal
from qrskit.detectors._neural.augment import Strip
from qrskit.detectors._neural.examples import as_strip, batches, resampled
from qrskit.detectors._neural.layout import MAIN, SCREEN, Layers, Weights, matrices, n_weights
from qrskit.detectors._neural.training import optimise
from qrskit.detectors._neural.weights import SHIPPED, Pair, save

FOLDS = Path(__file__).parents[1] / "build" / "folds"
N_FOLDS = 3
NEVER_LEARNED = ("118", "119")
# Electrode motion is the noise that most resembles beats, so it is drawn half of the time.
NOISES = [("bw", 0), ("bw", 1), ("ma", 0), ("ma", 1), *[("em", 1)] * 4]
# Steps and learning rate.
NAIVE, FIRST, FOLD, LAST = (3000, 0.008), (7000, 0.008), (6000, 0.004), (25000, 0.003)
MITDB = [
    *range(100, 110), *range(111, 120), *range(121, 125), *range(200, 204), 205, *range(207, 211),
    *range(212, 216), 217, *range(219, 224), 228, *range(230, 235),
]  # fmt: skip


def fold(record: str) -> int:
    """The fold of an MIT-BIH record. Records 201 and 202 are of one person."""
    subjects = [str(number) for number in MITDB if number != 202]
    return subjects.index("201" if record == "202" else record) % N_FOLDS


def initial(layers: Layers, rng: np.random.Generator) -> Weights:
    """Random weights."""
    weights = np.zeros(n_weights(layers), np.float32)
    each = matrices(layers, weights)
    for layer, matrix in zip(layers, each, strict=True):
        spread = (0.5 if layer.skip else 1.2) / np.sqrt(len(matrix) - 1)
        matrix[:-1] = rng.normal(0, spread, matrix[:-1].shape)
    each[0][:-1] *= 2 * np.hanning(layers[0].taps + 2)[1:-1, None]
    each[-1][:-1] *= 0.2
    each[-1][-1] = np.repeat([0.5, 0.8], layers[-1].channels // 2)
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


def naive(ludb: list[Strip], noises: list[Signal], seed: int, effort: float) -> Pair:
    """A main network that has never met electrode motion, nor anybody in MIT-BIH.

    Users' noise is never the noise that was trained on, so fit_second_pass.py needs such a one.
    """
    rng = np.random.default_rng([seed, 0])
    others = [noise for noise, (name, _) in zip(noises, NOISES, strict=True) if name != "em"]
    clips = batches(rng, [*ludb, None], [0.22 / len(ludb)] * len(ludb) + [0.13], others)
    *_, weights = optimise(MAIN, initial(MAIN, rng), clips, round(NAIVE[0] * effort), NAIVE[1])
    return Pair(weights)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--effort", type=float, default=1, help="scales the number of steps")
    parser.add_argument("--output", type=Path, default=SHIPPED)
    parser.add_argument("--folds", type=Path, default=FOLDS, help="where to keep the copies")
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

    def train(stage: int, start: Pair, names: list[str], steps: int, rate: float) -> Pair:
        odds = [0.65 / len(names) for _ in names] + [0.22 / len(ludb)] * len(ludb) + [0.13]
        rng = np.random.default_rng([options.seed, stage])
        clips = tee(batches(rng, [*(strips[name] for name in names), *ludb, None], odds, noises))
        steps = round(steps * options.effort)
        runs = [
            optimise(*run, steps, rate) for run in zip((MAIN, SCREEN), start, clips, strict=True)
        ]
        return Pair(*deque(zip(*runs, strict=True), maxlen=1)[0])

    rng = np.random.default_rng(options.seed)
    first = train(1, Pair(initial(MAIN, rng), initial(SCREEN, rng)), [], *FIRST)
    options.folds.mkdir(parents=True, exist_ok=True)
    save(options.folds / "naive.npz", naive(ludb, noises, options.seed, options.effort))
    copies = []
    for number in range(N_FOLDS):
        copies.append(train(2 + number, first, [n for n in strips if fold(n) != number], *FOLD))
        save(options.folds / f"fold{number}.npz", copies[-1])
    mean = Pair(*(np.mean(each, axis=0) for each in zip(*copies, strict=True)))
    save(options.output, train(2 + N_FOLDS, mean, list(strips), *LAST))


if __name__ == "__main__":
    main()
