"""Stress tests made of people who may be learned from: noise, pauses and foreign beats."""

import functools
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from qrskit import Beats, Recording
from qrskit._core.spans import union
from qrskit.detectors._neural.learning.noise import FS, Signal, steps

from .detector import cudb_strip, holter_strip, noises
from .people import NEVER_LEARNED, headers, may_learn

SECONDS = 360
BURST, THROUGHOUT = (120, 240), (0, SECONDS)

_LENGTH = round(SECONDS * FS)
_WAVE = np.arange(round(-0.25 * FS), round(0.45 * FS))  # samples around a beat


class Stress(NamedTuple):
    """A noise at a signal-to-noise ratio as the Noise Stress Test defines it."""

    noise: str
    decibels: float
    span: tuple[float, float]
    change: str = ""
    """To the beats in the noise: "pauses", "new shape", "new run", "no heart"."""

    def __str__(self) -> str:
        where = "in a burst" if self.span == BURST else "throughout"
        return f"{self.noise} at {self.decibels} dB {where} {self.change}".strip()


NONE = Stress("em", np.inf, THROUGHOUT)
ARREST = NONE._replace(change="arrest")


class Case(NamedTuple):
    recording: Recording
    truth: Beats
    stress: Stress


def holters(held_out: int | None, most: int | None) -> list[Path]:
    """The records whose every beat is labelled, and that may be learned from with noise."""
    every = headers("mitdb")[:most] + headers("svdb_train")[:most]
    return [h for h in every if may_learn(h, held_out) and h.stem not in NEVER_LEARNED]


def failing_hearts(held_out: int | None, most: int | None) -> list[Path]:
    """Records around a cardiac arrest, whose beats keep to no shape and no rhythm."""
    return [header for header in headers("cudb")[:most] if may_learn(header, held_out)]


def as_recorded(header: Path) -> Case:
    """The whole of one of the `failing_hearts`."""
    strip = cudb_strip(header)
    unlabelled = union(strip.labels.unlabelled, strip.labels.tachyarrhythmia)
    truth = Beats(strip.labels.beats * FS, FS, excluded=unlabelled * FS)
    return Case(Recording(strip.leads[0], FS), truth, ARREST)


def cases(rng: Generator, header: Path, stresses: list[Stress]) -> Iterator[Case]:
    """An excerpt of the record under each stress, mostly from the first lead."""
    strip = holter_strip(header)
    for stress in stresses:
        lead = strip.leads[int(rng.random() < (0.5 if stress == NONE else 0.15))]
        start = int(rng.integers(len(lead) - _LENGTH))
        signal = lead[start : start + _LENGTH].copy()
        beats = np.rint(strip.labels.beats * FS).astype(np.intp) - start
        beats = beats[(beats > 0) & (beats < _LENGTH)]
        complexes = signal.take(beats[:, None] + np.arange(-10, 11), mode="clip")
        height = np.median(np.ptp(complexes, axis=1))
        if stress.change:
            beats = _change(rng, signal, beats, stress.change, height)
        add_noise(rng, signal, stress, height)

        ends = [[-1, 0.3 * FS], [_LENGTH - 0.3 * FS, _LENGTH + 1]]
        unlabelled = np.vstack([strip.labels.unlabelled * FS - start, ends])
        yield Case(Recording(signal, FS), Beats(beats, FS, excluded=unlabelled), stress)


def add_noise(rng: Generator, signal: Signal, stress: Stress, height: float) -> None:
    """To a signal at `FS` whose complexes have this ``height``."""
    if stress.noise == "steps":  # which no network has met together with beats
        noise = np.concatenate([steps(rng, _recorded("em")) for _ in range(18)])
    else:
        choices = _recorded(stress.noise)
        noise = choices[rng.integers(len(choices))]
    start, stop = (min(round(time * FS), len(signal)) for time in stress.span)
    # Played faster, motion is more like a beat, as it is in other electrodes.
    speed = rng.choice([1, 1, 1.3, 1.7]) if stress.noise == "em" else 1
    index = rng.integers(len(noise)) + speed * np.arange(stop - start)
    played = np.interp(index % (len(noise) - 1), np.arange(len(noise)), noise)
    gain = height / np.sqrt(8) * 10 ** (-stress.decibels / 20) * rng.choice([-1, 1])
    signal[start:stop] += gain * (played - played[0])
    signal[stop:] += gain * (played[-1] - played[0])


@functools.cache
def _recorded(name: str) -> list[Signal]:
    return noises([("em", 1)] if name == "em" else [(name, 0), (name, 1)])


def _change(rng: Generator, signal: Signal, beats: np.ndarray, how: str, height: float):
    """Cut beats out of the burst, and put wide ones of a new shape in. Return the true beats."""
    if how == "no heart":
        start, stop = (round(time * FS) for time in BURST)
        signal[start:stop] = np.linspace(signal[start], signal[stop], stop - start)
        return beats[(beats < start) | (beats >= stop)]
    inside = np.flatnonzero((beats > (BURST[0] + 5) * FS) & (beats < (BURST[1] - 5) * FS))
    chosen = inside[30 : 30 + rng.integers(4, 30)] if how == "new run" else inside[::17]
    if not len(chosen):
        return beats
    for index in chosen:
        start = beats[index] + _WAVE[0]
        stop = max(min(beats[index] + _WAVE[-1], beats[index + 1] - 30), start + 1)
        signal[start:stop] = np.linspace(signal[start], signal[stop], stop - start)
    if how == "pauses":
        return np.delete(beats, chosen)

    new = (0.3 * beats[chosen - 1] + 0.7 * beats[chosen]).astype(np.intp)
    if how == "new run":
        new = np.arange(new[0], beats[chosen[-1]], rng.integers(60, 110))
        new += rng.integers(-2, 3, len(new))
    wave = height * rng.uniform(0.7, 2) * _wide_beat(rng)
    np.add.at(signal, new[:, None] + _WAVE, np.tile(wave, (len(new), 1)))
    return np.union1d(np.delete(beats, chosen), new)


def _wide_beat(rng: Generator) -> np.ndarray:
    """A broad complex and an opposite T wave, 1 high."""

    def bell(centre: float, width: float) -> np.ndarray:
        return np.exp(-0.5 * ((_WAVE / FS - centre) / width) ** 2)

    width = rng.uniform(0.015, 0.03)
    wave = bell(0, width) - rng.uniform(0, 0.7) * bell(2.2 * width, width)
    wave -= rng.uniform(0.1, 0.5) * bell(0.26, 0.055)
    return rng.choice([-1, 1]) * wave / np.ptp(wave)
