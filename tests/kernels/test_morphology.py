"""Windows, clusters and differences of beats, against plain NumPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qrskit._kernels.morphology.clusters import Clusters
from qrskit._kernels.morphology.differences import Feature, compare
from qrskit._kernels.morphology.windows import N_POINTS, POINTS_A_SECOND, POINTS_BEFORE, cut
from qrskit._kernels.windows.snippets import Sampler
from qrskit._morphology.clusters import NO_CLUSTER, assign
from qrskit._morphology.sampling import SAMPLES
from qrskit._morphology.usual import differences_from

POINTS = np.arange(N_POINTS) - POINTS_BEFORE
QRS, T = slice(16, 32), slice(32, 48)


def windows_at(signal, position, step=2.5):
    windows = np.empty((len(position), N_POINTS), np.float32)
    cut(Sampler(SAMPLES, 1, 1, 60, 130), step, signal, 0, np.array(position, float), windows)
    return windows


def centred(rows):
    return rows - rows.mean(axis=-1, keepdims=True)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("step", [1, 2, 2.5])
def test_a_window_is_the_signal_between_its_samples(vector_path, dtype, step):
    signal, position = np.random.default_rng(0).normal(size=1000).astype(dtype), [100, 333, 900]
    expected = np.interp(np.add.outer(position, step * POINTS), np.arange(1000), signal)
    found = windows_at(signal, position, step)
    np.testing.assert_allclose(centred(found), centred(expected), atol=1e-5)


def test_a_window_is_blank_where_more_than_a_few_samples_are_missing():
    signal = np.sin(np.arange(1000) / 9)
    signal[200:203] = signal[500:520] = np.nan
    nicked, lost, whole = windows_at(signal, [210, 510, 800])
    assert np.ptp(nicked) == pytest.approx(np.ptp(whole), abs=0.1)
    assert not lost.any()


def test_windows_at_the_ends_stay_within_the_signal():
    assert np.isfinite(windows_at(np.arange(30.0), [0, 15, 29])).all()


@pytest.mark.parametrize("step", [0, -1, 3, np.nan])
def test_a_window_must_lie_within_the_sampler(step):
    with pytest.raises(ValueError, match="which the sampler spans"):
        windows_at(np.zeros(500), [250], step)


def clustered(rows, weight=1, tolerance=0.1, clusters=None):
    """Of beats in one lead."""
    beats = np.array(rows, np.float32)[:, None]
    return assign(clusters or Clusters(1, beats.shape[2]), beats, 1, weight, tolerance)


@pytest.mark.usefixtures("vector_path")
@settings(max_examples=25)
@given(seed=st.integers(0, 9999), count=st.integers(20, 70), n=st.integers(2, 40))
def test_each_beat_is_measured_against_the_mean_of_its_like(seed, count, n):
    rng = np.random.default_rng(seed)
    group = np.r_[0, rng.permutation(np.arange(n) % 2)]
    shapes = np.sin(np.outer([1, 1.8], np.arange(count)))
    rows = shapes[group] + rng.normal(0, 0.05, (len(group), count))
    found = clustered(rows)
    np.testing.assert_array_equal(found.cluster, group)
    for index, row in enumerate(rows):
        earlier = rows[:index][group[:index] == group[index]]
        if len(earlier):
            mean = earlier.mean(axis=0)
            expected = np.sum((row - mean) ** 2) / (row @ row + mean @ mean)
            assert found.distance[index] == pytest.approx(expected, abs=1e-5)


def test_clusters_do_not_depend_on_where_a_batch_ends():
    rng, clusters = np.random.default_rng(0), Clusters(1, 20)
    rows = rng.normal(size=(30, 20))[rng.integers(30, size=300)] + rng.normal(0, 0.2, (300, 20))
    parts = [clustered(part, clusters=clusters) for part in np.split(rows, [1, 17, 200])]
    for whole, *pieces in zip(clustered(rows), *parts, strict=True):
        np.testing.assert_array_equal(np.concatenate(pieces), whole)


@pytest.mark.parametrize("stride", [1, 2])
def test_a_wider_beat_is_aligned(vector_path, stride):
    lags, span = np.array([0, 3, -4, 1, 5]), 19 * stride + 1
    time = np.arange(span + 10) - (span + 9) / 2 - lags[:, None]
    found = clustered(time * np.exp(-((time / 4) ** 2)), clusters=Clusters(1, 20, stride))
    assert not found.cluster.any()
    np.testing.assert_array_equal(found.lag, lags)


def test_a_beat_of_no_weight_joins_a_cluster_but_starts_none():
    found = clustered(np.eye(8)[[0, 1, 0, 1, 1]], weight=[1, 0, 0, 1, 0])
    assert found.cluster.tolist() == [0, NO_CLUSTER, 0, 1, 1]


def test_a_common_shape_outlasts_many_that_come_once():
    found = clustered(np.eye(61)[[0] * 30 + [*range(1, 61), 0, 1]])
    assert found.cluster[30:].tolist() == [*range(1, 61), 0, 61]


def test_a_lead_of_no_weight_neither_counts_nor_spoils_its_mean():
    beats = np.tile(np.eye(2, 8, dtype=np.float32), (6, 1, 1))
    beats[2:4, 1] = np.random.default_rng(0).normal(0, 50, (2, 8))
    lead_weight = np.ones((6, 2))
    lead_weight[2:4, 1] = 0
    found = assign(Clusters(2, 8), beats, lead_weight, 1, 0.1)
    assert not found.cluster.any()
    np.testing.assert_allclose(found.distance[1:], 0, atol=1e-6)


@pytest.mark.parametrize("shape", [(3, 2, 8), (3, 1, 7), (3, 1, 60)])
def test_beats_must_fit_their_clusters(shape):
    with pytest.raises(ValueError, match="do not fit together"):
        assign(Clusters(1, 8), np.zeros(shape, np.float32), 1, 1, 0.1)
    with pytest.raises(ValueError, match="must be positive"):
        Clusters(1, 0)


def beat(p=0.15, width=0.015, t=0.3, late=0.0):
    time = POINTS / POINTS_A_SECOND - late
    waves = [(-0.17, 0.025, p), (0, width, 1), (0.22, 0.04, t)]
    return sum(height * np.exp(-0.5 * ((time - at) / sd) ** 2) for at, sd, height in waves)


def differences(*windows, template=None):
    """A row for each feature."""
    template = np.float32([beat() if template is None else template])
    return differences_from(np.float32(windows), template, np.zeros(len(windows), np.intp)).T


def test_differences_are_correlations_and_ratios(vector_path):
    rng = np.random.default_rng(0)
    windows = rng.uniform(0.5, 2, (20, 1)) * beat() + rng.normal(0, 0.03, (20, N_POINTS))
    found = differences(*windows)

    def likeness(part):
        return np.corrcoef(beat()[part], windows[:, part])[0, 1:]

    own, usual = centred(windows[:, QRS]), centred(beat()[QRS])
    expected = {
        Feature.UNLIKENESS: np.log(1.01 - likeness(QRS)),
        Feature.SIZE: np.log(own.std(axis=1) / usual.std()),
        Feature.MISFIT: np.log((own - usual).var(axis=1) / usual.var() + 0.005),
        Feature.T_LIKENESS: likeness(T),
        Feature.UNLIKENESS_TO_PREVIOUS: np.log(1.01 - np.r_[1, np.corrcoef(own).diagonal(1)]),
    }
    for feature, values in expected.items():
        np.testing.assert_allclose(found[feature], values, atol=0.003, err_msg=feature.name)


def test_each_wave_shows_in_its_own_features():
    same, inverted_p, wide, inverted_t = differences(
        beat(), beat(p=-0.15), beat(width=0.035), beat(t=-0.3)
    ).T
    assert same[[Feature.P_LIKENESS, Feature.T_LIKENESS]] == pytest.approx(1)
    assert max(inverted_p[Feature.P_LIKENESS], inverted_t[Feature.T_LIKENESS]) < -0.99
    for other in (inverted_p, inverted_t):
        assert other[Feature.UNLIKENESS] == pytest.approx(same[Feature.UNLIKENESS], abs=0.05)
    assert min(wide[[Feature.EXTRA_BREADTH, Feature.EXTRA_BLUNTNESS]]) > 0.4


def test_gain_and_offset_make_no_difference():
    odd = beat(p=0.05, width=0.02, t=-0.1)
    found = differences(7 - 300 * odd, template=-300 * beat())
    np.testing.assert_allclose(found, differences(odd), atol=0.01)


@pytest.mark.parametrize("late", [-0.03, 0.02, 0.035])
def test_a_mark_on_another_peak_of_the_same_complex_is_no_other_shape(late):
    assert np.corrcoef(beat()[QRS], beat(late=late)[QRS])[0, 1] < 0.6
    assert differences(beat(late=late))[Feature.UNLIKENESS] < np.log(0.03)


def test_blank_windows_and_templates_give_finite_differences():
    blank = np.zeros(N_POINTS)
    for template in (blank, beat()):
        assert np.isfinite(differences(blank, beat(), 1e15 * beat(), template=template)).all()


def test_windows_must_fit_their_templates():
    windows, out = np.float32([beat()]), np.empty((1, len(Feature)), np.float32)
    for which in (-1, 1):
        with pytest.raises(ValueError, match="indices of the templates"):
            compare(windows, windows, np.array([which], np.intp), out)
    with pytest.raises(ValueError, match="do not fit together"):
        compare(windows[:, 1:], windows, np.zeros(1, np.intp), out)
