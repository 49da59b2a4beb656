"""The weights of the second pass's evidence, and the calibration of the confidence.

Each person is judged by networks that never saw them, and in half of the noisy cases by networks
that never met electrode motion either, since every user's noise is new.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.optimize import minimize
from scipy.special import log_expit

from qrskit._core.source import Source
from qrskit._core.spans import touches
from qrskit._leads.band import RATE, chunks
from qrskit._leads.logits import read_logits
from qrskit._network.weights import Weights, substituted
from qrskit.detectors._neural.calibration import CalibrationWeights, calibrated
from qrskit.detectors._neural.first_pass import FirstPass, at_places, first_pass
from qrskit.detectors._neural.lattice import EvidenceWeights, Lattice
from qrskit.detectors._neural.second_pass import second_pass, segments

from .run import Run
from .stress import BURST, NONE, THROUGHOUT, Case, Stress, cases, holters

T_REF = 0.2
STRESSES = [
    NONE,
    NONE,
    NONE,
    Stress("em", 6, BURST, "pauses"),
    Stress("em", 12, BURST, "pauses"),
    Stress("em", 6, BURST, "new shape"),
    Stress("em", 6, BURST, "new run"),
    Stress("em", 0, BURST),
    Stress("em", -6, BURST),
    Stress("em", 0, THROUGHOUT),
    Stress("ma", 0, BURST),
]
# No weights could mend this, but the confidence must know of it.
HOPELESS = Stress("em", -6, THROUGHOUT)

# The second pass chooses its templates by its own scores, so the fit needs a fair start.
START = EvidenceWeights(
    known=-1,
    known_logit=0.6,
    known_certainty=1,
    fit=0.4,
    close_fit=0.15,
    smallness=1.5,
    new=-1,
    new_logit=0.6,
    new_certainty=1.5,
    new_if_readable=0.5,
    new_in_tachycardia=2,
)

_HELD, _FORBIDDEN = 15, -25  # added to the scores, so that only the true sequence remains
_LOWEST, _HIGHEST = -14, 25  # scores
_ROBUST = 50  # nats, beyond which one segment's loss grows ever more slowly


class Example(NamedTuple):
    lattice: Lattice
    is_true: np.ndarray


def fit_evidence(run: Run, rng: Generator, held_out: int | None) -> Weights:
    """A conditional random field, by the likelihood of the true sequences."""
    with substituted(Weights.of(second_pass=START)):
        examples = [
            example
            for case, first in _first_passes(run, rng, held_out, STRESSES)
            for example in _examples(case, first)
        ]
    scale = np.vstack([example.lattice.evidence[::7] for example in examples]).std(axis=0) + 0.1

    def loss(scaled: np.ndarray) -> tuple[float, np.ndarray]:
        away = scaled - START * scale
        total, gradient = 5 * away @ away, 10 * away
        for example in examples:
            own, slope = _surprise(example, scaled / scale)
            total += _ROBUST * np.log1p(own / _ROBUST)
            gradient += slope / scale / (1 + own / _ROBUST)
        return total / 100, gradient / 100

    best = minimize(loss, START * scale, jac=True, method="L-BFGS-B", options={"maxfun": 30})
    return Weights.of(second_pass=EvidenceWeights(*best.x / scale))


def fit_calibration(run: Run, rng: Generator, held_out: int | None) -> Weights:
    """By the likelihood of each reported beat's being real."""
    stresses = [NONE, NONE, *(s for s in STRESSES if s != NONE and not s.change), HOPELESS]
    rows = []
    with substituted(run.load("second_pass", held_out)):
        for case, first in _first_passes(run, rng, held_out, stresses):
            found = second_pass(first, T_REF)
            place, logit = found.where((found.logit > 0) & _is_labelled(case, found.place))
            unreadable = at_places(first.states.unreadable, place)
            rows.append([logit, unreadable, _is_near_a_beat(case, place, 0.15)])
    logit, unreadable, is_real = np.hstack(rows)

    def loss(values: np.ndarray) -> float:
        told = calibrated(logit, unreadable, CalibrationWeights(*values))
        return -100 * log_expit(np.where(is_real, told, -told)).mean()

    best = minimize(loss, [2, 0], method="Nelder-Mead")
    return Weights.of(calibration=CalibrationWeights(*best.x))


def _first_passes(
    run: Run, rng: Generator, held_out: int | None, stresses: list[Stress]
) -> Iterator[tuple[Case, FirstPass]]:
    naive = run.load("pretrained")
    for header in holters(held_out, run.most):
        stranger = run.unseen_by(header, "networks")
        for stress, case in zip(stresses, cases(rng, header, stresses), strict=True):
            source = Source.of(case.recording)
            with substituted(naive if stress != NONE and rng.random() < 0.5 else stranger):
                logits = read_logits(source, 0, chunks(source)[-1].last)
            yield case, first_pass(logits, T_REF)


def _examples(case: Case, first: FirstPass) -> Iterator[Example]:
    for segment in segments(first):
        lattice = segment.lattice(T_REF)
        if lattice is not None:
            place = lattice.time * RATE + segment.first
            if np.count_nonzero(~_is_labelled(case, place)) <= 8:
                yield Example(lattice, _is_near_a_beat(case, place, 0.095))


def _surprise(example: Example, weights: np.ndarray) -> tuple[float, np.ndarray]:
    """The negative log-likelihood of the true sequence, and its gradient."""
    lattice, is_true = example
    raw = lattice.evidence @ weights
    score = raw.clip(_LOWEST, _HIGHEST)
    bonus = np.where(is_true, _HELD, _FORBIDDEN)
    free, log_all = lattice.chances(score, T_REF)
    held, log_true = lattice.chances(score + bonus, T_REF)
    surprise = max(log_all - (log_true - held @ bonus), 0)
    return surprise, ((free - held) * (raw == score)) @ lattice.evidence


def _is_labelled(case: Case, place: np.ndarray) -> np.ndarray:
    position = place * case.truth.fs / RATE
    return ~touches(case.truth.excluded, position, position)


def _is_near_a_beat(case: Case, place: np.ndarray, seconds: float) -> np.ndarray:
    first, stop = case.truth.time.searchsorted([place / RATE - seconds, place / RATE + seconds])
    return stop > first
