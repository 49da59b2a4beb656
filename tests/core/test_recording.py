import pickle

import numpy as np
import pytest

from qrskit import Beats, Recording


def test_signal_is_shared_and_the_caller_keeps_write_access():
    signal = np.arange(10, dtype=np.int16)
    recording = Recording(signal, 100)
    assert np.shares_memory(recording.replace(name="a").signal, signal)
    assert signal.flags.writeable
    assert not recording.signal.flags.writeable
    with pytest.raises(AttributeError, match="immutable"):
        recording.fs = 1


def test_bare_indices_are_sorted_and_merged():
    assert Recording(np.zeros(9), 100, beats=[7, 2, 7]).beats == Beats([2, 7], 100)


def test_beats_of_another_rate_keep_their_times():
    assert Recording(np.zeros(9), 100, beats=Beats([8], 200)).beats == Beats([4], 100)


def test_masked_samples_are_missing():
    signal = np.ma.array(np.arange(300), mask=np.arange(300) // 100 == 1)
    assert Recording(signal, 100).gaps.tolist() == [[100, 200]]


def test_pickle():
    recording = Recording([1, 2, 3], 400, name="a", beats=[1], feature=[0, 1, 0], time_scale=0.5)
    twin = pickle.loads(pickle.dumps(recording))
    assert repr(twin) == repr(recording)
    assert twin.feature.tolist() == [0, 1, 0]


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"fs": None}, TypeError, "fs must be"),
        ({"fs": np.nan}, ValueError, "fs must be"),
        ({"signal": ["a"]}, TypeError, "real numbers"),
        ({"signal": np.zeros((5, 2))}, ValueError, r"signal\[:, 0\]"),
        ({"feature": [1]}, ValueError, "one value for each"),
        ({"time_scale": 0}, ValueError, "time_scale"),
    ],
)
def test_bad_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        Recording(**{"signal": [1, 2], "fs": 100, **arguments})


def test_correcting_the_rate_keeps_beats_on_their_samples():
    beats = Beats([3, 7], 100, gaps=[(4, 5)], rejected=[6], upslope=[1.0, 2.0])
    corrected = Recording(np.zeros(9), 100, beats=beats).replace(fs=200)
    assert corrected.beats == beats.replace(fs=200, upslope=[2.0, 4.0])


def test_beats_keep_their_times_in_a_resampled_signal():
    resampled = Recording(np.zeros(9), 100, beats=[3]).replace(signal=np.zeros(18), fs=200)
    assert resampled.beats == Beats([6], 200)


def test_gaps_follow_the_callers_array():
    signal = np.arange(300.0)
    recording = Recording(signal, 100)
    assert not len(recording.gaps)
    signal[100:200] = np.nan
    assert recording.gaps.tolist() == recording.replace(name="a").gaps.tolist() == [[100, 200]]
