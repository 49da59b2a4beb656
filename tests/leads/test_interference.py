"""No beat comes of mains hum or of a pacemaker's spikes, and none is lost or moved."""

import numpy as np
import pytest

import qrskit
from qrskit.datasets import load_database, simulate
from tests.hearts import hum, paced


def assert_unmoved(beats, expected):
    np.testing.assert_allclose(beats.time, expected.time, atol=0.001)
    assert qrskit.episodes(beats).empty


@pytest.mark.parametrize("hertz", [16.7, 50, 49.9, 60])
@pytest.mark.parametrize("fs", [130, 250, 999.99])
def test_mains(fs, hertz):
    recording, _ = simulate(60, fs, ectopic=0, mains_noise=0)
    assert_unmoved(qrskit.detect(hum(recording, hertz)), qrskit.detect(recording))


@pytest.mark.parametrize("leads", [[0.05], [0.04, 0.2]], ids=["ventricular", "dual"])
@pytest.mark.parametrize("millivolts", [2, -8])
@pytest.mark.parametrize("fs", [250, 360, 1000])
def test_pacing_spikes(fs, millivolts, leads):
    recording, truth = simulate(60, fs, ectopic=0)
    times = np.subtract.outer(truth.time[1:], leads).ravel()
    assert_unmoved(qrskit.detect(paced(recording, times, millivolts)), qrskit.detect(recording))


def test_mains_and_spikes_together_around_a_gap():
    recording, truth = simulate(90, 500, ectopic=0)
    signal = recording.signal.copy()
    signal[20_000:22_000] = np.nan
    recording = recording.replace(signal=signal)
    beats = qrskit.detect(hum(paced(recording, truth.time[1:] - 0.05), 50))
    np.testing.assert_allclose(beats.time, qrskit.detect(recording).time, atol=0.001)
    assert beats.gaps.tolist() == [[20_000, 22_000]]


@pytest.mark.parametrize("hertz", [16.7, 50, 60])
def test_mains_in_a_stream(hertz):
    recording, _ = simulate(60, 250, ectopic=0, mains_noise=0)

    def settled(recording):
        return qrskit.stream(250).push(recording.signal).crop(15, 58).time

    np.testing.assert_allclose(settled(hum(recording, hertz)), settled(recording), atol=0.002)


def test_a_file_is_cleaned_as_its_array_is(tmp_path, monkeypatch):
    recording, truth = simulate(1200, 250)
    signal = hum(paced(recording, truth.time[1:] - 0.05), 16.7).signal
    np.save(tmp_path / "train.npy", signal)
    monkeypatch.setattr("qrskit._api._READ_WHOLE", 0)
    assert qrskit.detect_file(tmp_path / "train.npy", fs=250) == qrskit.detect(signal, 250)


def test_a_railways_mains_leaves_the_variability_of_real_hearts(data):
    def rmssd(recording):
        return qrskit.hrv(qrskit.detect(recording)).rmssd[0]

    X, _ = load_database(data / "qtdb")
    errors = [rmssd(hum(recording, 16.7)) / rmssd(recording) - 1 for recording in X]
    assert np.count_nonzero(np.abs(errors) <= 0.1) >= len(X) - 2
