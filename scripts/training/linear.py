"""The small models: the leads' vote, the rejector's verdict, and the review queue's suspects."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.random import Generator
from sklearn.linear_model import LogisticRegression

from qrskit import Beats, Leads, Recording, default_pipeline, read_beats, read_leads
from qrskit._core.source import Source
from qrskit._core.spans import touches
from qrskit._leads.states import states_of
from qrskit._leads.voting import VoteWeights, vote
from qrskit._morphology.shapes import N_TEMPLATES, match_templates
from qrskit._network.weights import Weights, substituted
from qrskit._review.error_features import FalseBeatWeights, MissedBeatWeights, error_features
from qrskit.datasets import add_false_positives
from qrskit.detectors import PanTompkinsDetector, SaadiDetector
from qrskit.detectors._neural.learning.noise import FS
from qrskit.localizers import SlopeLocalizer
from qrskit.metrics import compare
from qrskit.rejectors._verdict import VerdictWeights, plausible

from .detector import holter_strip
from .run import Run
from .search import coordinate_search
from .stress import BURST, NONE, SECONDS, THROUGHOUT, Stress, add_noise, cases, holters

_MOST_ERRORS = 30  # A recording with more counts for no more than one with these.


def fit_vote(run: Run, rng: Generator, held_out: int | None) -> Weights:
    """For two classical detectors on two leads: as they are, and with noise in one."""
    polls = []
    for header in holters(held_out, run.most):
        strip = holter_strip(header)
        for stress in (NONE, Stress("em", 6, BURST), Stress("ma", 0, BURST)):
            start = rng.integers(strip.leads.shape[1] - SECONDS * FS)
            signal = strip.leads[:, start : start + round(SECONDS * FS)].copy()
            spoiled = signal[rng.integers(2)]
            add_noise(rng, spoiled, stress, height=np.ptp(np.quantile(spoiled, [0.005, 0.995])))
            whole = Beats(strip.labels.beats * FS, FS, excluded=strip.labels.unlabelled * FS)
            truth = whole.crop(start / FS, start / FS + SECONDS)

            leads = Leads(signal.T, FS)
            source = Source.of(leads)
            with substituted(run.unseen_by(header, "networks")):
                states_of(source)
            for detector in (SaadiDetector(), PanTompkinsDetector()):
                polls.append((source, detector.predict(list(leads)), truth))

    def errors(weights: VoteWeights) -> int:
        return sum(_errors(truth, vote(source, found, weights)) for source, found, truth in polls)

    return Weights.of(vote=_searched(errors, VoteWeights(crowding=4, against=1.5, pause=4)))


def fit_rejector(run: Run, rng: Generator, held_out: int | None) -> Weights:
    """For SaadiDetector's detections: as they are, with mock false ones, and in noise."""
    trials = []
    stresses = [*7 * [NONE], Stress("em", 6, THROUGHOUT), Stress("ma", 6, THROUGHOUT)]
    stresses.append(Stress("ma", 0, BURST, "no heart"))
    counts = [1, *6 * [10], 1, 1, 1]  # Most signals are as they were recorded.
    for header in holters(held_out, run.most):
        recordings, truths, _ = zip(*cases(rng, header, stresses), strict=True)
        found = SaadiDetector().transform(list(recordings))
        found[0] = add_false_positives(found[0], 0.2)
        localized = SlopeLocalizer().transform(found)
        for each, truth, count in zip(localized, truths, counts, strict=True):
            matches = match_templates(Source.of(each), each.beats.position, N_TEMPLATES)
            trials.append((matches, each.beats, truth, count))

    def errors(weights: VerdictWeights) -> int:
        total = 0
        for matches, beats, truth, count in trials:
            is_kept = plausible(matches, beats.time, 0 * beats.time, 0.2, weights)
            result = compare(truth, beats[is_kept])
            # A false beat that stays still has its low correlation. A true one that goes is lost.
            total += count * (2 * result.fn + result.fp)
        return total

    start = VerdictWeights(prior=4, blunt=3, overshadowed=2, noisy=30, early=4)
    return Weights.of(rejector=_searched(errors, start))


def fit_review_queue(run: Run, rng: Generator, held_out: int | None) -> Weights:
    """To the errors of pipelines that never saw the person, in both leads and in each alone."""
    of_beats, of_intervals = [], []
    for header in holters(held_out, run.most):
        leads, truth = read_leads(header), read_beats(header.with_suffix(".atr"))
        parts = "networks", "second_pass", "calibration", "rhythm"
        with substituted(run.unseen_by(header, *parts)):
            for sample in (leads, *leads):
                false, missed = _suspects(sample, truth)
                of_beats.append(false)
                of_intervals.append(missed)
    return Weights.of(
        false_beat=FalseBeatWeights(*_logistic(of_beats)),
        missed_beat=MissedBeatWeights(*_logistic(of_intervals)),
    )


def _suspects(sample: Recording | Leads, truth: Beats) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The features of each scored beat and whether it is false; then the same of each interval."""
    (found,) = default_pipeline().transform([sample])
    position, result = found.beats.position, compare(truth, found.beats)
    features = error_features(Source.of(found), found.beats)
    is_scored = ~touches(truth.excluded, position, position)
    yield features.of_beats[is_scored], np.isin(position, result.false.position)[is_scored]

    is_scored = is_scored[1:] & is_scored[:-1]
    holds_a_miss = np.diff(result.missed.position.searchsorted(position)) > 0
    yield features.of_intervals[is_scored], holds_a_miss[is_scored]


def _logistic(records: list[tuple[np.ndarray, np.ndarray]]) -> list[float]:
    """The intercept and the coefficients. The first column of the features is ones."""
    features, is_wrong = map(np.concatenate, zip(*records, strict=True))
    weight = [np.full(len(own), _MOST_ERRORS / max(own.sum(), _MOST_ERRORS)) for _, own in records]

    # An ordinary case counts once each way, so that there is a fit even if nothing is wrong.
    features = np.vstack([features, np.tile(np.median(features, axis=0), (2, 1))])
    is_wrong = np.append(is_wrong, [False, True])
    model = LogisticRegression(solver="newton-cholesky")
    model.fit(features[:, 1:], is_wrong, np.concatenate([*weight, [0.1, 0.1]]))
    return [*model.intercept_, *model.coef_[0]]


def _errors(truth: Beats, found: Beats) -> int:
    result = compare(truth, found)
    return result.fn + result.fp


def _searched(errors: Callable[[Any], int], start: Any) -> Any:
    """In steps of a share of each starting value."""
    steps = [share * np.array(start) for share in (0.3, 0.15)]
    return coordinate_search(errors, start, steps, margin=0.01 * errors(start))
