"""Fit the constants WEIGHTS and CEILING of NeuralDetector's second pass, and print them.

    python scripts/train_neural.py && python scripts/fit_second_pass.py

The cases are MIT-BIH records as they are, and with noise added in bursts or throughout, some with
beats cut out. Each is judged by a network that has not seen that person, and half of the noisy ones
by a network that has never met electrode motion. Records 118 and 119 and signal 0 of the noise
record ``em`` are left out: the Noise Stress Test is made of them.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from train_neural import FOLDS, MITDB, NEVER_LEARNED, fold

from qrskit import Beats, Recording, read
from qrskit._base.band import FRAME, RATE, Band, Bands, chunks, read_bands
from qrskit._base.source import Source
from qrskit._core.spans import NO_SPANS, touches
from qrskit.datasets import load_database
from qrskit.detectors._neural.adaptation import second_pass, segments
from qrskit.detectors._neural.evidence import candidates, first_pass
from qrskit.detectors._neural.lattice import CEILING, WEIGHTS, Lattice, tempered
from qrskit.detectors._neural.weights import Pair, load
from qrskit.metrics import Comparison, compare

T_REF, LENGTH = 0.2, 35840
BURST = slice(12000, 24000)
# The noise, its level in decibels, whether it is a burst, and whether beats are cut out.
KINDS = [
    ("em", 6, True, True),
    ("em", 0, True, False),
    ("em", -6, True, False),
    ("em", 0, False, False),
    ("ma", 0, True, False),
]
START = np.array([-3.5, 0.4, 0.3, 0, 0.9, 0.7, 0.3, -1, 0, 0, -4, 0.5, 0.4, 5, 0])


class Case(NamedTuple):
    kind: str
    truth: Beats
    cut: np.ndarray
    first_pass: tuple


def band(recording: Recording) -> Band:
    source = Source.of(recording)
    return read_bands(source, 0, chunks(source)[-1][3]).values[0]


def noise(name: str, channel: int, speed: float = 1) -> Band:
    """Scaled as the Noise Stress Test does: by its root mean square within seconds."""
    recording = read(load_database("nstdb", records=[name], as_paths=True)[0][0], channel=channel)
    size = np.sqrt(np.sort(recording.signal[:108000].reshape(300, -1).var(axis=1))[15:-15].mean())
    played = band(recording.replace(fs=360 * speed))
    return played * np.float32(band(recording).std() / played.std() / size)


def judged(values: Band, pair: Pair) -> tuple:
    bands = Bands(values[None], np.ones((1, len(values) // FRAME), bool), NO_SPANS)
    logits, trust = first_pass(bands, pair)
    return candidates(logits, bands.values, trust, T_REF), logits, bands.values, trust


def make_cases(folds: Path, rng: np.random.Generator) -> Iterator[Case]:
    noises = {
        "em": [noise("em", 1, speed) for speed in (1, 1, 1.3, 1.7)],
        "ma": [noise("ma", 0), noise("ma", 1)],
    }
    names = [str(number) for number in MITDB if str(number) not in NEVER_LEARNED]
    for name, recording, truth in zip(names, *load_database("mitdb", records=names), strict=True):
        pairs = {"": load(folds / f"fold{fold(name)}.npz"), ", naive": load(folds / "naive.npz")}
        whole, truth = band(recording), Recording([], RATE, beats=truth).beats
        yield Case("clean", truth, np.empty(0), judged(whole, pairs[""]))
        around = np.rint(truth.time[5:305, None] * 360).astype(int) + np.arange(-18, 19)
        size = np.median(np.ptp(recording.signal[around], axis=1)) / np.sqrt(8)
        for source, decibels, burst, pauses in KINDS:
            start = rng.integers(len(whole) - LENGTH)
            values, beats = whole[start : start + LENGTH].copy(), truth.position - start
            beats = beats[(beats > 0) & (beats < LENGTH)]
            cut = np.flatnonzero((beats > BURST.start + 500) & (beats < BURST.stop - 500) & pauses)[
                ::17
            ]
            for index in cut:
                values[
                    int(beats[index]) - 25 : int(min(beats[index] + 45, beats[index + 1] - 15))
                ] = 0
            added = noises[source][rng.integers(len(noises[source]))]
            added = added[rng.integers(len(added) - LENGTH) :][:LENGTH] * rng.choice([-1, 1])
            span = BURST if burst else slice(None)
            values[span] += added[span] * size * 10 ** (-decibels / 20)
            ends = [[-1, 30], [LENGTH - 30, LENGTH + 1]]
            kept = Beats(np.delete(beats, cut), RATE, excluded=np.r_[truth.excluded - start, ends])
            which = rng.choice(list(pairs))
            kind = f"{source} {decibels} dB {'burst' if burst else 'throughout'}{which}"
            yield Case(kind, kept, beats[cut], judged(values, pairs[which]))


def lattices(cases: list[Case]) -> Iterator[tuple[Lattice, np.ndarray, str]]:
    """Each segment's last lattice, and which of its ways lie on a true beat."""
    for case in cases:
        for segment in segments(*case.first_pass):
            segment.decide(T_REF)
            if segment.lattice is not None:
                place = segment.lattice.time * RATE + segment.first
                if touches(case.truth.excluded, place, place).sum() <= 8:
                    near = np.diff(
                        case.truth.position.searchsorted([place - 9.5, place + 9.5]), axis=0
                    )
                    yield segment.lattice, near[0] > 0, case.kind


def fit_weights(examples: list[tuple[Lattice, np.ndarray, str]]) -> np.ndarray:
    """A conditional random field, with a loss that no hopeless segment can dominate."""
    scale = np.concatenate([lattice.features[::7] for lattice, *_ in examples]).std(axis=0) + 0.1

    def loss(scaled: np.ndarray) -> tuple[float, np.ndarray]:
        away = scaled - START * scale
        total, gradient = 5 * away @ away, 10 * away
        for lattice, true, _ in examples:
            score, bonus = lattice.features @ (scaled / scale), np.where(true, 15, -25)
            free, whole = lattice.chances(score.clip(-14, 25), T_REF)
            held, part = lattice.chances(score.clip(-14, 25) + bonus, T_REF)
            surprise = 1 + max(whole - part + held @ bonus, 0) / 50
            total += 50 * np.log(surprise)
            gradient += (
                ((free - held) * (score > -14) * (score < 25)) @ lattice.features / scale / surprise
            )
        return total / 100, gradient / 100

    return (
        minimize(loss, START * scale, jac=True, method="L-BFGS-B", options={"maxfun": 40}).x / scale
    )


def fit_ceiling(examples: list[tuple[Lattice, np.ndarray, str]]) -> np.ndarray:
    """By likelihood, for the naive network alone, since users' noise is new to the shipped one."""
    rows = []
    for lattice, true, kind in examples:
        ways, chance = lattice.beats(T_REF)
        if kind == "clean" or "naive" in kind:
            rows.append(np.vstack([true[ways], chance, lattice.conditions[:, ways]]))
    true, chance, *conditions = np.concatenate(rows, axis=1)

    def loss(ceiling: np.ndarray) -> float:
        return -np.log(abs(1 - true - tempered(chance, ceiling @ conditions))).mean() * 100

    return minimize(loss, [4, 4, 2], bounds=[(1, 20), (0, 20), (0, 20)]).x


def report(cases: list[Case]) -> None:
    """For each kind: both passes' errors, the share of sure beats that are real, and filled pauses."""
    for kind in sorted({case.kind for case in cases}):
        before, after, sure, filled = Comparison(), Comparison(), Comparison(), []
        for case in (case for case in cases if case.kind == kind):
            found, (place, chance) = case.first_pass[0], second_pass(*case.first_pass, T_REF)
            before += compare(case.truth, found.place[found.logit > 0])
            after += compare(case.truth, place[chance > 0.5])
            sure += compare(case.truth, place[chance >= 0.9])
            filled += [(abs(place[chance > 0.5] - cut) < 25).any() for cut in case.cut]
        print(
            f"{kind}: F1 {100 * before.f1:.2f} to {100 * after.f1:.2f} ({after.fn} missed, {after.fp} false); "
            f"{sure.ppv:.2%} of sure beats are real"
            + (f"; {np.mean(filled):.0%} of pauses are filled" if filled else "")
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--folds", type=Path, default=FOLDS, help="as train_neural.py wrote them")
    cases = list(make_cases(parser.parse_args().folds, np.random.default_rng(0)))
    WEIGHTS[:] = START
    examples = list(lattices(cases))
    WEIGHTS[:] = fit_weights(examples).round(2)
    CEILING[:] = fit_ceiling(list(lattices(cases))).round(2)
    print(f"WEIGHTS = {WEIGHTS.tolist()}\nCEILING = {CEILING.tolist()}")
    report(cases)


if __name__ == "__main__":
    main()
