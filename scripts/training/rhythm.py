"""The rhythm network: beats with their shapes, from signals, and without, from annotations."""

import io
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import joblib
import numpy as np
from numpy.random import Generator
from scipy.signal import resample_poly
from sklearn.pipeline import make_pipeline

from qrskit import Beats, Leads, Recording, read, read_beats, read_leads
from qrskit._core.source import Source
from qrskit._core.spans import NO_SPANS, touches
from qrskit._network.network import Network
from qrskit._network.training import train
from qrskit._network.weights import Weights, substituted
from qrskit.classifiers._classifier import series_of
from qrskit.classifiers._learning import Series, batches, targets_of
from qrskit.classifiers._model import RHYTHM, Output
from qrskit.datasets import simulate
from qrskit.detectors import NeuralDetector
from qrskit.detectors._neural.learning.noise import FS
from qrskit.io._atomic import write_atomically
from qrskit.localizers import SlopeLocalizer

from .detector import MOTION, OTHER_NOISES, noises
from .grafts import Donors
from .made_up_rhythms import FIBRILLATING, RHYTHMS
from .own_waves import Person
from .people import N_FOLDS, NEVER_LEARNED, clip_rhythms, fold_of, headers
from .run import Run

STEPS = 48_000
SHARES = {
    # With shapes:
    "mitdb": 0.14,
    "svdb": 0.18,
    "made up": 0.105,
    "simulated": 0.015,
    "clips in fibrillation": 0.04,
    "other clips": 0.12,
    # With borrowed shapes:
    "ltafdb, grafted": 0.09,
    "nsrdb, grafted": 0.07,
    # Intervals alone:
    "made-up intervals": 0.06,
    "ltafdb": 0.18,
    "ltdb": 0.015,
    "nsrdb": 0.05,
}
MADE_UP = 2 * ["deep", "effort", "slow", "atrial", "fibrillation"]
MADE_UP += ["late", "chaotic", "block", "ventricular"]

_FINDER = make_pipeline(NeuralDetector(), SlopeLocalizer())
_GRAFTS = 5000
_PIECE = 2000  # beats of a day's annotations in one series

Groups = dict[str, list[Series]]


def gather(run: Run, fold: int) -> None:
    """Store what a fold's people teach, as seen by a detector that never saw them."""
    path = _path(run, fold)
    if path.exists():
        return
    rng = run.rng(path.stem)
    groups: Groups = defaultdict(list)
    with substituted(run.load_all(["networks", "second_pass", "calibration"], fold)):
        for group, series in _all_series(run, rng, fold):
            groups[group].append(series)
    stored = io.BytesIO()
    joblib.dump(dict(groups), stored)
    write_atomically(path, stored.getvalue())


def fit(run: Run, rng: Generator, held_out: int | None) -> Weights:
    groups: Groups = defaultdict(list)
    for fold in set(range(N_FOLDS)) - {held_out}:
        for name, own in joblib.load(_path(run, fold)).items():
            groups[name] += own
    real = ("mitdb", "svdb", "clips in fibrillation", "other clips")
    donors = Donors(series for name in real for series in groups.get(name, []))
    for name in ("ltafdb", "nsrdb"):
        chosen = rng.integers(len(groups[name]), size=run.steps(_GRAFTS))
        groups[f"{name}, grafted"] = [donors.graft(rng, groups[name][index]) for index in chosen]
    made_up = groups.get("made up", []) + groups["simulated"]
    groups["made-up intervals"] = [series._replace(shape=None) for series in made_up]
    groups["made-up intervals"] += [_made_up_intervals(rng) for _ in range(run.steps(2000))]
    drawn = batches(rng, list(groups.values()), [SHARES[name] for name in groups])
    return Weights.of(*train([Network.random(RHYTHM, rng)], drawn, run.steps(STEPS), rate=0.005))


def _path(run: Run, fold: int) -> Path:
    return run.work / f"beats-{fold}.joblib"


def _all_series(run: Run, rng: Generator, fold: int) -> Iterator[tuple[str, Series]]:
    def own(database: str) -> list[Path]:
        return [header for header in headers(database)[: run.most] if fold_of(header) == fold]

    recorded = noises(MOTION[:2] + OTHER_NOISES)
    for header in own("mitdb") + own("svdb_train") + own("svdb"):
        leads, reference = read_leads(header), read_beats(header.with_suffix(".atr"))
        signal, may_be_noisy = leads.signal.T, header.stem not in NEVER_LEARNED
        for part, beats in _views(rng, signal, reference, recorded if may_be_noisy else []):
            group = header.parent.name.removesuffix("_train")
            yield from ((group, series) for series in _detected(part, beats))
        if may_be_noisy:
            for part, beats in _made_up(rng, Person(signal, reference), recorded):
                yield from (("made up", series) for series in _detected(part, beats))

    for _ in range(run.most or 200):
        recording, beats = _simulated(rng)
        yield from (("simulated", series) for series in _detected(recording.signal[None], beats))

    rhythms = clip_rhythms()
    for header in own("cinc2017"):
        if (rhythm := rhythms[header.stem]) != "~":
            group = "clips in fibrillation" if rhythm == "A" else "other clips"
            yield from ((group, series) for series in _handheld(read(header), rhythm))

    for database, suffix in {"ltafdb": ".atr", "ltdb": ".atr", "nsrdb": ".day"}.items():
        for header in own(database):
            day = read_beats(header.with_suffix(suffix))
            yield from ((database, series) for series in _annotated(day))


def _detected(signal: np.ndarray, reference: Beats) -> Iterator[Series]:
    """Of the default pipeline's own beats in a signal of shape (n_leads, n_times)."""
    fs = reference.fs
    sample = Recording(signal[0], fs) if len(signal) == 1 else Leads(signal.T, fs)
    (found,) = _FINDER.transform([sample])
    for series in series_of(Source.of(found), found.beats, reference):
        # Wherever these references name no fibrillation, there is none.
        np.nan_to_num(series.targets[:, Output.FIBRILLATION], copy=False)
        yield series


def _views(rng: Generator, signal: np.ndarray, reference: Beats, recorded: list) -> Iterator:
    """A record in each lead and in both, in short clips, and in noise."""
    for leads in ([0], [0], [1], [0, 1]):
        yield signal[leads], reference
    for seconds in (10, 10, 30):
        yield _excerpt(rng, _some_leads(rng, signal), reference, seconds)
    for _ in range(2 if recorded else 0):
        part, beats = _excerpt(rng, _some_leads(rng, signal), reference, 240)
        yield _noisy(rng, part, reference.fs, recorded, most=0.3), beats


def _made_up(rng: Generator, person: Person, recorded: list) -> Iterator:
    for kind in MADE_UP if person.is_usable else ():
        if kind != "ventricular" or person.has_ventricular_beats:
            played, beats = person.play(rng, kind, rng.choice([60, 200, 400, 400]))
            most = rng.choice([0.01, 0.03, 0.07]) * (2 if kind == "effort" else 1)
            yield _noisy(rng, _some_leads(rng, played), person.fs, recorded, most), beats


def _made_up_intervals(rng: Generator) -> Series:
    """These need no signal, so there can be many."""
    rr, letter = RHYTHMS[rng.choice(["deep", "deep", *MADE_UP])](rng, 256)
    targets = targets_of(np.where(np.isin(letter, ["S", "V"]), letter, "N"))
    targets[:, Output.FIBRILLATION] = letter == FIBRILLATING
    return Series(rr, None, targets)


def _some_leads(rng: Generator, signal: np.ndarray) -> np.ndarray:
    return signal[[[0], [0], [0], [1], [0, 1], [0, 1]][rng.integers(6)]]


def _excerpt(rng: Generator, signal: np.ndarray, reference: Beats, seconds: float):
    length = round(seconds * reference.fs)
    start = int(rng.integers(int(reference.position[-1]) - length))
    beats = reference.crop(start / reference.fs, (start + length) / reference.fs)
    return signal[:, start : start + length], beats


def _noisy(rng: Generator, signal: np.ndarray, fs: float, recorded: list, most: float):
    """With noise in each lead, whose RMS is up to ``most`` of that lead's range."""
    signal = signal.copy()
    for lead in signal:
        noise = recorded[rng.integers(len(recorded))]
        index = rng.integers(len(noise)) + np.arange(int(len(lead) * FS / fs) + 2)
        noise = resample_poly(noise.take(index, mode="wrap"), round(fs), round(FS))[: len(lead)]
        size = np.ptp(np.quantile(lead[::7], [0.005, 0.995]))
        lead += noise * size * most * rng.uniform(0.2, 1)
    return signal


def _simulated(rng: Generator) -> tuple[Recording, Beats]:
    ectopic = rng.choice([0, 0, 0.05, 0.2, 0.6], 2) * rng.uniform(0.5, 1.2, 2)
    ectopic *= 0.75 / max(ectopic.sum(), 0.75) * (rng.random() < 0.6)
    return simulate(
        rng.choice([15, 60, 240]),
        rng.choice([128, 250]),
        heart_rate=rng.uniform(38, 135),
        rr_variability=rng.uniform(0.01, 0.08) if ectopic.any() else rng.uniform(0.05, 0.26),
        ectopic=ectopic[0],
        atrial_ectopic=ectopic[1],
        muscle_noise=rng.choice([0.01, 0.01, 0.05, 0.1]),
        random_state=int(rng.integers(10**6, 10**9)),
    )


def _handheld(recording: Recording, rhythm: str) -> Iterator[Series]:
    """Only the clip has a label. In a normal one, the detector's sure beats are taken as normal."""
    (found,) = _FINDER.transform([recording])
    beats = found.beats
    symbol = np.where((rhythm == "N") & (beats.confidence > 0.98), "N", "Q")
    for series in series_of(
        Source.of(found), beats, Beats(beats.position, beats.fs, symbol=symbol)
    ):
        series.targets[:, Output.FIBRILLATION] = rhythm == "A"
        yield series


def _annotated(day: Beats) -> Iterator[Series]:
    targets = targets_of(day.symbol)
    fibrillation = day.episodes.get("atrial_fibrillation", NO_SPANS)
    targets[:, Output.FIBRILLATION] = touches(fibrillation, day.position, day.position)
    # A longer interval is mostly a stretch that the annotators left out.
    rr = np.where(day.rr < 3, day.rr, np.nan)
    for start in range(0, len(day) - _PIECE, _PIECE):
        yield Series(rr[start : start + _PIECE], None, targets[start : start + _PIECE])
