import pickle

import numpy as np
import pytest

from qrskit import Beats, hrv, metrics
from tests.hrv.intervals import beats_of


def known(beats):
    return np.flatnonzero(np.isfinite(beats.nn)).tolist()


def test_nn_needs_a_normal_beat_at_both_ends():
    beats = beats_of([0.8] * 11, "NLRVejSNBQ/N")
    assert known(beats) == [1, 2, 5, 8]
    np.testing.assert_array_equal(beats.nn[known(beats)], beats.rr[known(beats)])


@pytest.mark.parametrize(
    "obstacle", [{"gaps": [(1500, 1600)]}, {"excluded": [(1500, 1600)]}, {"rejected": [1500]}]
)
def test_nn_does_not_cross(obstacle):
    assert known(beats_of([0.8] * 4, **obstacle)) == [1, 3, 4]


def test_nn_leaves_out_missed_beats_but_not_sinus_arrhythmia():
    rr = np.full(30, 0.8)
    rr[[0, 10, 11, 20]] = 1.55, 1.6, 1.6, 2.4
    assert np.flatnonzero(np.isnan(beats_of(rr).nn)).tolist() == [0, 1, 11, 12, 21]
    assert len(known(beats_of([0.62, 0.6, 0.63, 1.05, 0.9, 0.66] * 8))) == 48


def test_without_labels_the_error_names_the_classifier():
    with pytest.raises(AttributeError, match="BeatClassifier"):
        _ = Beats([1, 2], 100).nn
    with pytest.raises(ValueError, match="BeatClassifier"):
        hrv(Beats([1, 2], 100))
    with pytest.raises(TypeError, match="beats must be Beats"):
        hrv([1, 2])
    with pytest.raises(ValueError, match="window"):
        hrv(beats_of([1]), window=0)


def test_a_callers_own_nn_column_survives():
    assert pickle.loads(pickle.dumps(Beats([1, 2], 100, nn=[3, 4]))).nn.tolist() == [3, 4]


def test_hrv_equals_the_definitions_in_each_window():
    rng = np.random.default_rng(0)
    beats = beats_of(rng.normal(0.8, 0.04, 400), "".join(rng.choice(["N", "V"], 401, p=[0.9, 0.1])))
    table = hrv(beats, window=100)
    assert list(table) == ["start", "heart_rate", "sdnn", "rmssd", "pnn50", "usable", "stop"]
    assert table.start.tolist() == [0, 100, 200, 300]
    for row in table.itertuples():
        nn = 1000 * beats.nn[(beats.time >= row.start) & (beats.time < row.start + 100)]
        steps = np.diff(nn)[np.isfinite(np.diff(nn))]
        assert row.heart_rate == pytest.approx(60_000 / np.nanmean(nn))
        assert row.sdnn == pytest.approx(np.nanstd(nn, ddof=1))
        assert row.rmssd == pytest.approx(np.sqrt(np.mean(steps**2)))
        assert row.pnn50 == pytest.approx(100 * np.mean(np.abs(steps) > 50))
        assert row.usable == pytest.approx(np.nansum(nn) / 100_000, abs=0.01)


@pytest.mark.parametrize("n", [0, 1, 2])
def test_hrv_of_too_few_beats(n):
    beats = beats_of([0.8] * 3)[:n]
    [row] = hrv(beats).itertuples()
    assert np.isnan([row.sdnn, row.rmssd, row.pnn50]).all()
    assert (row.usable > 0) == (n == 2)


def test_pickles_name_no_private_module():
    beats = beats_of([0.8] * 9, "NNVNNN!NNN")
    result = metrics.compare(beats, beats[:-2], start=1) + metrics.compare(beats[:2], beats[:3])
    stored = pickle.dumps(result)
    assert b"qrskit._" not in stored
    assert b"qrskit.metrics._" not in stored
    copy = pickle.loads(stored)
    assert (repr(copy), copy.by_symbol) == (repr(result), result.by_symbol)
