"""The usual interval and the rhythm network's timing features, against plain NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import median_filter

from qrskit._core.rhythm import running_median, usual_interval
from qrskit._kernels.rhythm.timing import Timing
from qrskit.classifiers._features import timing_features


@given(st.lists(st.integers(0, 9), min_size=1, max_size=60), st.integers(1, 31))
def test_a_running_median_is_mirrored_at_the_ends(values, length):
    odd = (min(length, len(values)) - 1) // 2 * 2 + 1
    expected = median_filter(np.array(values, float), odd, mode="mirror")
    np.testing.assert_array_equal(running_median(values, length), expected)


@pytest.mark.parametrize("length", [0, 10**6])
def test_a_median_of_no_or_too_many_values_is_refused(length):
    with pytest.raises(ValueError, match="length from 1 to"):
        running_median(np.ones(9), length)


def test_the_usual_interval_is_steady_in_bigeminy_and_across_a_pause():
    np.testing.assert_allclose(usual_interval(np.tile([0.5, 1.1], 20)), 0.8)
    np.testing.assert_allclose(usual_interval(np.r_[[0.8] * 9, 7, [0.8] * 9]), 0.8)


def test_an_unknown_interval_gets_the_value_of_those_around_it():
    usual = usual_interval(np.r_[np.nan, [1.0] * 9, [np.nan] * 3, [2.0] * 9, np.nan], 1)
    np.testing.assert_allclose(
        usual[[0, 9, 10, 11, 12, 13, -1]], [1, 1, 1.125, 1.25, 1.375, 1.5, 2]
    )
    assert np.isnan(usual_interval(np.full(3, np.nan))).all()
    assert usual_interval(np.empty(0)).shape == (0,)


def test_timing_features():
    rr = np.random.default_rng(0).lognormal(np.log(0.8), 0.2, 200)
    rr[[0, 77]] = np.nan
    usual = usual_interval(np.log(rr))
    interval = np.where(np.isnan(rr), usual, np.log(rr))
    step = np.diff(interval, prepend=interval[0])
    scatter = median_filter(abs(step), 31, mode="mirror") + 0.008

    def squashed(values):
        return np.sign(values) * np.log1p(abs(values))

    expected = {
        Timing.STEP: squashed(8 * step),
        Timing.EARLINESS: squashed(8 * (interval - usual)),
        Timing.RELATIVE_STEP: squashed(step / (3 * scatter)),
        Timing.ALTERNATION: np.log(abs(step + np.r_[0, step[:-1]]) + 0.015) + 3,
        Timing.SCATTER: np.log(scatter) + 3,
        Timing.IS_UNKNOWN: np.isnan(rr),
    }
    found = timing_features(rr)
    for feature, values in expected.items():
        np.testing.assert_allclose(found[:, feature], values, atol=0.003, err_msg=feature.name)


@pytest.mark.parametrize("rr", [[np.nan], [np.nan] * 9, [0.0, 1e9, 1e-9, np.inf]], ids=str)
def test_odd_intervals_give_finite_features(rr):
    assert np.isfinite(timing_features(np.array(rr))).all()
