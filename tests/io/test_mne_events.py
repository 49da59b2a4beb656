from datetime import UTC, datetime

import numpy as np
import pytest

from qrskit import Beats, detect
from qrskit.datasets import simulate
from qrskit.io import to_mne_events

mne = pytest.importorskip("mne")
START = datetime(2024, 5, 1, 22, tzinfo=UTC)


@pytest.fixture
def cropped():
    """A spike at 1, 2, ... 9 s, of which those from 3 s to 7 s are left."""
    signal = np.zeros((1, 1000))
    signal[0, 100::100] = 1
    raw = mne.io.RawArray(signal, mne.create_info(1, 100, "ecg"), verbose=False)
    return raw.set_meas_date(START).crop(2.5, 7.5)


def test_epochs_of_a_cropped_raw_are_on_the_beats(cropped):
    events = to_mne_events(Beats(np.arange(100, 1000, 200) + 0.4, 200), cropped)
    assert events.tolist() == [[sample, 0, 999] for sample in range(300, 800, 100)]
    epochs = mne.Epochs(cropped, events, tmin=0, tmax=0.1, baseline=None, verbose=False)
    assert epochs.get_data(verbose=False)[:, 0, 0].tolist() == [1] * 5


@pytest.mark.parametrize("start", [START, START.replace(tzinfo=None)])
def test_beats_from_before_the_crop_are_placed_by_the_clock(cropped, start):
    whole = Beats(np.arange(100, 1000, 100), 100)
    events = to_mne_events(whole.replace(start_time=start), cropped, event_id=1)
    assert events.tolist() == [[sample, 0, 1] for sample in range(300, 800, 100)]
    with pytest.raises(ValueError, match="outside"):
        to_mne_events(whole, cropped)


def test_no_beats(cropped):
    assert to_mne_events(Beats([], 100), cropped).shape == (0, 3)


def test_detect_takes_a_raw_and_finds_its_ecg():
    recording, _ = simulate(60, 250)
    signals = [np.random.default_rng(0).normal(size=15_000), recording.signal]
    info = mne.create_info(["Cz", "chest"], 250, ["eeg", "ecg"])
    raw = mne.io.RawArray(np.multiply(signals, 1e-3), info, verbose=False)
    raw.set_meas_date(START).crop(10)
    beats, expected = detect(raw), detect(recording.crop(10, 60))
    np.testing.assert_allclose(beats.position, expected.position, atol=0.01)
    np.testing.assert_array_equal(beats.symbol, expected.symbol)
    assert (beats.start_time.minute, beats.start_time.second) == (0, 10)
    np.testing.assert_array_equal(to_mne_events(beats, raw)[:, 0], beats.sample + 2500)
