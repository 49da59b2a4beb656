"""Fit the constants WEIGHTS and CEILING of NeuralDetector's second pass, and print them.

    python scripts/train_neural.py && python scripts/fit_second_pass.py

The cases are MIT-BIH records as they are, and with noise added in bursts or throughout, some with
beats cut out or with another person's ventricular beats put in. Each is judged by a network that
has not seen that person, and half of the noisy ones by a network that has never met electrode
motion. Records 118 and 119 and signal 0 of the noise record ``em`` are left out: the Noise Stress
Test is made of them.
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
from qrskit.detectors._neural.lattice import CEILING, WEIGHTS, Lattice, ceiling, tempered
from qrskit.detectors._neural.weights import Pair, load
from qrskit.metrics import Comparison, compare

T_REF, LENGTH = 0.2, 35840
BURST = slice(12000, 24000)
WAVE = np.arange(-25, 45)
# The noise, its level in decibels, where it is, and what happens to the beats in it.
KINDS = [
    ("em", 6, BURST, "pauses"),
    ("em", 12, BURST, "pauses"),
    ("em", 6, BURST, "new shape"),
    ("em", 6, BURST, "new run"),
    ("em", 0, BURST, ""),
    ("em", -6, BURST, ""),
    ("em", 0, slice(None), ""),
    ("ma", 0, BURST, ""),
]
# No weights could mend these, but the confidence must know of them.
HOPELESS = [("em", -6, slice(None), ""), ("em", 0, slice(None), "no heart")]
START = np.array([-3.5, 0.4, 0.3, 0, 0.9, 0.7, 0.3, -1, 0, 0, -4, 0.5, 0.4, 5, 0, 0, 0])


class Case(NamedTuple):
    kind: str
    truth: Beats
    changed: np.ndarray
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


def ventricular_beat(values: Band, truth: Beats) -> Band:
    """The median one, 1 high."""
    around = truth.sample[truth.symbol == "V", None] + WAVE
    wave = np.median(values.take(around, mode="clip"), axis=0)
    return wave / np.ptp(wave)


def change(
    values: Band, beats: np.ndarray, how: str, wave: Band, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Change ``values`` in the burst. Return the beats, and where some were cut out or put in."""
    if how == "no heart":
        values[:] = 0
        return beats[:0], np.empty(0)
    chosen = np.flatnonzero((beats > BURST.start + 500) & (beats < BURST.stop - 500) & bool(how))
    chosen = chosen[30 : 30 + rng.integers(4, 30)] if how == "new run" else chosen[::17]
    if not len(chosen):
        return beats, np.empty(0)
    height = np.median(np.ptp(values.take(beats[:, None] + WAVE, mode="clip"), axis=1))
    for index in chosen:
        values[beats[index] + WAVE[0] : min(beats[index] + WAVE[-1], beats[index + 1] - 15)] = 0
    if how == "pauses":
        return np.delete(beats, chosen), beats[chosen]
    new = (0.3 * beats[chosen - 1] + 0.7 * beats[chosen]).astype(int)
    if how == "new run":
        new = np.arange(new[0], beats[chosen[-1]], rng.integers(30, 55))
        new += rng.integers(-1, 2, len(new))
    np.add.at(
        values, new[:, None] + WAVE, np.tile(height * rng.uniform(0.7, 2) * wave, (len(new), 1))
    )
    return np.union1d(np.delete(beats, chosen), new), new


def make_cases(folds: Path, kinds: list[tuple], rng: np.random.Generator) -> Iterator[Case]:
    noises = {
        "em": [noise("em", 1, speed) for speed in (1, 1, 1.3, 1.7)],
        "ma": [noise("ma", 0), noise("ma", 1)],
    }
    names = [str(number) for number in MITDB if str(number) not in NEVER_LEARNED]
    records = {
        name: (recording, band(recording), Recording([], RATE, beats=truth).beats)
        for name, recording, truth in zip(
            names, *load_database("mitdb", records=names), strict=True
        )
    }
    foreign = {
        name: ventricular_beat(whole, truth)
        for name, (_, whole, truth) in records.items()
        if (truth.symbol == "V").sum() >= 10
    }
    for name, (recording, whole, truth) in records.items():
        pairs = {"": load(folds / f"fold{fold(name)}.npz"), ", naive": load(folds / "naive.npz")}
        waves = [foreign[n] for n in foreign if n != name and fold(n) == fold(name)]
        (second,), _ = load_database("mitdb", records=[name], channel=1)
        yield Case("clean, lead 1", truth, np.empty(0), judged(whole, pairs[""]))
        yield Case("clean, lead 2", truth, np.empty(0), judged(band(second), pairs[""]))
        around = np.rint(truth.time[5:305, None] * 360).astype(int) + np.arange(-18, 19)
        size = np.median(np.ptp(recording.signal[around], axis=1)) / np.sqrt(8)
        for source, decibels, span, how in kinds:
            start = rng.integers(len(whole) - LENGTH)
            values, beats = whole[start : start + LENGTH].copy(), truth.sample - start
            beats = beats[(beats > 0) & (beats < LENGTH)]
            beats, changed = change(values, beats, how, rng.choice(waves), rng)
            added = noises[source][rng.integers(len(noises[source]))]
            added = added[rng.integers(len(added) - LENGTH) :][:LENGTH] * rng.choice([-1, 1])
            values[span] += added[span] * size * 10 ** (-decibels / 20)
            ends = [[-1, 30], [LENGTH - 30, LENGTH + 1]]
            kept = Beats(beats, RATE, excluded=np.r_[truth.excluded - start, ends])
            which = rng.choice(list(pairs))
            kind = (
                f"{source} {decibels} dB {how or ('burst' if span.stop else 'throughout')}{which}"
            )
            yield Case(kind, kept, changed, judged(values, pairs[which]))


def lattices(cases: list[Case], reach: float) -> Iterator[tuple[Lattice, np.ndarray, str]]:
    """Each segment's last lattice, and which of its ways lie within ``reach`` of a true beat."""
    for case in cases:
        for segment in segments(*case.first_pass):
            segment.decide(T_REF)
            if segment.lattice is not None:
                place = segment.lattice.time * RATE + segment.first
                if touches(case.truth.excluded, place, place).sum() <= 8:
                    low, high = case.truth.position.searchsorted([place - reach, place + reach])
                    yield segment.lattice, high > low, case.kind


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
            pull = (free - held) * (score > -14) * (score < 25)
            gradient += pull @ lattice.features / scale / surprise
        return total / 100, gradient / 100

    return (
        minimize(loss, START * scale, jac=True, method="L-BFGS-B", options={"maxfun": 40}).x / scale
    )


def fit_ceiling(examples: list[tuple[Lattice, np.ndarray, str]]) -> np.ndarray:
    """By likelihood, for the naive network alone, since users' noise is new to the shipped one.

    The first row is fitted where there is hope, and then the second on everything.
    """
    rows = []
    for lattice, true, kind in examples:
        ways, chance = lattice.beats(T_REF)
        if "clean" in kind or "naive" in kind:
            hope = np.full(len(ways), "-6 dB throughout" not in kind and "no heart" not in kind)
            rows.append(np.vstack([hope, true[ways], chance, lattice.conditions(ways, chance)]))
    table, weights = np.concatenate(rows, axis=1), np.zeros((2, 6))
    weights[1, 0] = 9

    def loss(values: np.ndarray, free: tuple, cases: np.ndarray) -> float:
        weights[free] = values
        told = tempered(cases[2], ceiling(cases[3:], weights))
        return -100 * np.log(abs(1 - cases[1] - told) + 1e-9).mean() + values @ values / 1000

    for free, cases in [
        ((0, [0, 1, 2]), table[:, table[0] > 0]),
        ((1, [0, 3, 4, 5]), table[:, table[2] > 0.5]),
    ]:
        weights[free] = minimize(loss, np.eye(len(free[1]))[0], (free, cases)).x
    return weights


def report(cases: list[Case]) -> None:
    """For each kind, before and after the second pass: F1, errors, the share of sure beats that are
    real, and that of the places with a beat cut out or put in that get a mark.
    """
    for kind in sorted({case.kind for case in cases}):
        some, cells = [case for case in cases if case.kind == kind], []
        for adapt in (False, True):
            every, sure, marked = Comparison(), Comparison(), []
            for _, truth, changed, (found, *rest) in some:
                place, chance = (
                    second_pass(found, *rest, T_REF) if adapt else (found.place, found.chance)
                )
                every += compare(truth, place[chance > 0.5])
                sure += compare(truth, place[chance >= 0.9])
                marked += [(abs(place[chance > 0.5] - at) < 20).any() for at in changed]
            cells.append(f"{every.f1:7.2%} {every.fn:4} {every.fp:4} {sure.ppv:7.2%}")
            cells.append(f"{np.mean(marked):4.0%}" if marked else "    ")
        print(f"{kind:27}", *cells)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--folds", type=Path, default=FOLDS, help="as train_neural.py wrote them")
    folds = parser.parse_args().folds
    cases = list(make_cases(folds, KINDS, np.random.default_rng(0)))
    WEIGHTS[:] = START
    WEIGHTS[:] = fit_weights(list(lattices(cases, 0.095 * RATE))).round(2)
    more = make_cases(folds, HOPELESS, np.random.default_rng(1))
    cases += [case for case in more if "clean" not in case.kind]
    CEILING[:] = fit_ceiling(list(lattices(cases, 0.15 * RATE))).round(2)
    print(f"WEIGHTS = {WEIGHTS.tolist()}\nCEILING = {CEILING.tolist()}")
    report(cases)


if __name__ == "__main__":
    main()
