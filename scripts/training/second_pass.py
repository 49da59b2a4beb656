"""The weights of the second pass's evidence, and the calibration of the confidence.

Each person is judged by networks that never saw them. Every user's noise is new to the networks. So
some of the noise is footsteps, which they never met together with beats, and for the evidence's
weights some of the electrode motion goes to the pretrained networks, which never met that.
"""

from collections.abc import Iterator
from itertools import chain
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
from qrskit.metrics._comparison import MATCH_WINDOW

from .run import Run
from .search import coordinate_search
from .stress import (
    ARREST,
    BURST,
    NONE,
    THROUGHOUT,
    Case,
    Stress,
    as_recorded,
    cases,
    failing_hearts,
    holters,
)

T_REF = 0.2
STRESSES = [
    *5 * [NONE],
    Stress("em", 6, BURST, "pauses"),
    Stress("em", 12, BURST, "pauses"),
    Stress("em", 6, BURST, "new shape"),
    Stress("em", 6, BURST, "new run"),
    Stress("em", 0, BURST),
    Stress("em", -6, BURST),
    Stress("em", 0, THROUGHOUT),
    Stress("ma", 0, BURST),
    Stress("steps", 0, BURST),
    Stress("steps", -6, BURST),
    Stress("steps", 6, BURST, "pauses"),
]
# No weights could mend this, but the confidence must know of it.
HOPELESS = Stress("em", -6, THROUGHOUT)

# The second pass chooses its templates by its own scores, so the fit needs a fair start.
START = EvidenceWeights(
    known=-1,
    known_if_readable=1,
    known_logit=0.6,
    known_certainty=1,
    fit=0.4,
    close_fit=0.15,
    smallness=1.5,
    new=-0.5,
    new_logit=0.6,
    new_certainty=1.5,
    new_if_readable=0.5,
    new_in_tachycardia=2,
)

_NAIVE = 0.35  # the share of the electrode motion that goes to the pretrained networks
_STEPS = 0.5, 0.25  # by which the search moves each piece of evidence's usual effect


class Example(NamedTuple):
    lattice: Lattice
    true_beat: np.ndarray
    """The number of the beat that each hypothesis would match, or -1."""
    is_labelled: np.ndarray
    weight: int


def fit_evidence(run: Run, rng: Generator, held_out: int | None) -> Weights:
    """By a coordinate search for the fewest errors.

    The likeliest weights make more: in heavy noise, they trust a rhythm that false beats keep up.
    """
    stressed = _first_passes(run, rng, held_out, STRESSES, _NAIVE)
    failing = (
        _first_pass(as_recorded(header), run.unseen_by(header, "networks"))
        for header in failing_hearts(held_out, run.most)
    )
    with substituted(Weights.of(second_pass=START)):
        examples = [
            example
            for case, first in chain(stressed, failing)
            for example in _examples(case, first)
        ]
    evidence = np.vstack([example.lattice.evidence[::7] for example in examples])
    usual_size = np.sqrt((evidence**2).sum(axis=0) / (evidence != 0).sum(axis=0).clip(min=1))

    def errors(weights: EvidenceWeights) -> int:
        with substituted(Weights.of(second_pass=weights)):
            return sum(map(_errors, examples))

    steps = [step / usual_size.clip(min=0.5) for step in _STEPS]
    return Weights.of(second_pass=coordinate_search(errors, START, steps, margin=len(examples) / 6))


def fit_calibration(run: Run, rng: Generator, held_out: int | None) -> Weights:
    """By the likelihood of each reported beat's being real."""
    stresses = [NONE, NONE, *(s for s in STRESSES if s != NONE and not s.change), HOPELESS]
    rows = []
    with substituted(run.load("second_pass", held_out)):
        for case, first in _first_passes(run, rng, held_out, stresses):
            found = second_pass(first, T_REF)
            place, logit = found.where((found.logit > 0) & _is_labelled(case, found.place))
            unreadable = at_places(first.states.unreadable, place)
            rows.append([logit, unreadable, _true_beat(case, place) >= 0])
    logit, unreadable, is_real = np.hstack(rows)

    def loss(values: np.ndarray) -> float:
        told = calibrated(logit, unreadable, CalibrationWeights(*values))
        return -100 * log_expit(np.where(is_real, told, -told)).mean()

    best = minimize(loss, [0, 0], method="Nelder-Mead")
    return Weights.of(calibration=CalibrationWeights(*best.x))


def _first_passes(
    run: Run, rng: Generator, held_out: int | None, stresses: list[Stress], naive_share: float = 0
) -> Iterator[tuple[Case, FirstPass]]:
    naive = run.load("pretrained")
    for header in holters(held_out, run.most):
        stranger = run.unseen_by(header, "networks")
        for case in cases(rng, header, stresses):
            is_motion = case.stress.noise == "em" and case.stress != NONE
            is_naive = is_motion and rng.random() < naive_share
            yield _first_pass(case, naive if is_naive else stranger)


def _first_pass(case: Case, networks: Weights) -> tuple[Case, FirstPass]:
    source = Source.of(case.recording)
    with substituted(networks):
        logits = read_logits(source, 0, chunks(source)[-1].last)
    return case, first_pass(logits, T_REF)


def _examples(case: Case, first: FirstPass) -> Iterator[Example]:
    weight = _weight(case.stress)
    for segment in segments(first):
        lattice = segment.lattice(T_REF)
        if lattice is not None:
            place = lattice.time * RATE + segment.first
            yield Example(lattice, _true_beat(case, place), _is_labelled(case, place), weight)


def _weight(stress: Stress) -> int:
    """For how many an error counts."""
    if stress in (NONE, ARREST):  # Most signals are clean.
        return 10
    if stress.change == "pauses":  # A false beat there hides what a user most needs to see.
        return 5
    return 4 if stress.noise == "steps" else 1  # Users' noise is new to the networks.


def _errors(example: Example) -> int:
    """The false beats less the found ones, which is the number of errors less a constant."""
    likeliest, chance = example.lattice.beats(T_REF)
    reported = likeliest[chance > 0.5]
    matched = example.true_beat[reported[example.is_labelled[reported]]]
    n_found = len(np.unique(matched[matched >= 0]))
    return example.weight * (len(matched) - 2 * n_found)


def _is_labelled(case: Case, place: np.ndarray) -> np.ndarray:
    position = place * case.truth.fs / RATE
    return ~touches(case.truth.excluded, position, position)


def _true_beat(case: Case, place: np.ndarray) -> np.ndarray:
    """The number of the beat that a mark at each place would match, or -1."""
    time = place / RATE
    first, stop = case.truth.time.searchsorted([time - MATCH_WINDOW, time + MATCH_WINDOW])
    return np.where(stop > first, first, -1)
