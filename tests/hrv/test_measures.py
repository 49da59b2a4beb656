"""Each measure against its definition, written the slow way."""

import itertools

import numpy as np
import pytest

from qrskit import hrv
from qrskit._analysis.hrv import entropy
from tests.hrv.intervals import BROAD, beats_of, of_known_power, with_ectopic


@pytest.fixture(scope="module")
def beats():
    return with_ectopic(of_known_power(frequencies=BROAD), 0.03)


@pytest.fixture(scope="module")
def found(beats):
    return hrv(beats, measures="all").iloc[0]


def in_a_row(beats, count):
    nn = 1000 * beats.nn
    rows = np.array([nn[i : i + count] for i in range(len(nn) - count + 1)])
    return rows[~np.isnan(rows).any(axis=1)]


def test_statistical_measures(beats, found):
    nn = 1000 * beats.nn
    segments = [nn[beats.time // 300 == k] for k in range(3)]
    assert found.mean_nn == pytest.approx(np.nanmean(nn))
    assert found.sdsd == pytest.approx(np.nanstd(np.diff(nn), ddof=1))
    assert found.nn50 == np.sum(np.abs(np.diff(nn)) > 50)
    assert found.sdann == pytest.approx(np.std([np.nanmean(s) for s in segments], ddof=1))
    assert found.sdnn_index == pytest.approx(np.mean([np.nanstd(s, ddof=1) for s in segments]))


def test_histogram_measures(beats, found):
    counts, edges = np.histogram(in_a_row(beats, 1), np.arange(256) * 1000 / 128)
    mode = counts.argmax()

    def error(corners):
        triangle = np.interp(np.arange(255), [corners[0], mode, corners[1]], [0, counts[mode], 0])
        return np.sum((triangle - counts) ** 2)

    corners = itertools.product(range(mode - 40, mode), range(mode + 1, mode + 40))
    left, right = min(corners, key=error)
    assert found.tinn == pytest.approx(edges[right] - edges[left])
    assert found.triangular_index == pytest.approx(counts.sum() / counts.max())


def test_poincare_measures(beats, found):
    rotated = in_a_row(beats, 2) @ np.array([[-1, 1], [1, 1]]) / np.sqrt(2)
    assert [found.sd1, found.sd2] == pytest.approx(rotated.std(axis=0, ddof=1))


def test_sample_entropy(beats, found):
    templates = in_a_row(beats, 3)
    close = np.abs(templates[:, None] - templates) <= 0.2 * found.sdnn
    two, three = (np.triu(close[..., :m].all(axis=2), 1).sum() for m in (2, 3))
    assert found.sample_entropy == pytest.approx(np.log(two / three))


def test_sample_entropy_in_groups_is_close_to_the_exact_one(monkeypatch):
    # The rate drifts, so groups of neighbours would give another result.
    drift = np.linspace(0.6, 1.1, 12_000)
    beats = beats_of(drift + np.random.default_rng(0).normal(0, 0.02, len(drift)))
    grouped = hrv(beats, measures="sample_entropy").sample_entropy[0]
    monkeypatch.setattr(entropy, "_EXACT", len(beats))
    exact = hrv(beats, measures="sample_entropy").sample_entropy[0]
    assert grouped != exact
    assert grouped == pytest.approx(exact, rel=0.005)


def test_fluctuation_exponents():
    beats = of_known_power(frequencies=BROAD)
    profile = np.cumsum(beats.nn[1:] - beats.nn[1:].mean())

    def fluctuation(size):
        boxes = profile[: len(profile) // size * size].reshape(-1, size)
        squares = np.polyfit(np.arange(size), boxes.T, 1, full=True)[1]
        return np.sqrt(squares.sum() / boxes.size)

    for name, sizes in [("dfa_alpha1", range(4, 17)), ("dfa_alpha2", range(16, 65))]:
        slope = np.polyfit(np.log(sizes), np.log(list(map(fluctuation, sizes))), 1)[0]
        assert hrv(beats, measures=name)[name][0] == pytest.approx(slope)


def test_white_noise_scales_by_a_half_though_the_rate_changes_in_every_gap():
    rng = np.random.default_rng(0)
    parts = [np.r_[rng.normal(mean, 0.01, 200), 30] for mean in [0.6, 1.0] * 15]
    found = hrv(beats_of(np.concatenate(parts)), measures="dfa_alpha2")
    assert found.dfa_alpha2[0] == pytest.approx(0.5, abs=0.05)


def test_deceleration_capacity(beats, found):
    anchored = [row for row in in_a_row(beats, 4) if row[1] < row[2] <= 1.05 * row[1]]
    assert found.deceleration_capacity == pytest.approx(np.mean(anchored, 0) @ [-1, -1, 1, 1] / 4)


def test_a_paced_heart_has_no_variability_and_no_ratios():
    found = hrv(with_ectopic(beats_of([0.8333] * 800), 0.02), measures="all").iloc[0]
    assert found[["sdnn", "rmssd", "sd2", "lf", "hf"]].tolist() == pytest.approx([0] * 5, abs=1e-6)
    undefined = ["lf_hf", "hf_peak", "sample_entropy", "dfa_alpha1", "deceleration_capacity"]
    assert found[undefined].isna().all()
