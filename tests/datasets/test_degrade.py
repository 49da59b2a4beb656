import tracemalloc

import numpy as np
import pytest
from scipy.signal import resample_poly

from qrskit import Recording
from qrskit.datasets import add_false_positives, add_noise, clip, decimate, ground_truth, simulate


@pytest.fixture(scope="module")
def marked():
    recording, truth = simulate(30, 250, ectopic=0, wander=0)
    return recording.replace(beats=truth)


def test_clip_is_equations_17_and_18_and_leaves_missing_samples(marked):
    signal = np.r_[marked.signal, np.nan]
    median, top = np.percentile(marked.signal, [50, 99.9])
    clipped = clip(marked.replace(signal=signal), 0.6)
    np.testing.assert_allclose(clipped.signal, np.minimum(signal, median + 0.6 * (top - median)))
    assert clipped.beats == marked.beats
    np.testing.assert_array_equal(clip(marked, 1).signal, marked.signal)


def test_noise_has_the_ratio_asked_for_and_follows_the_seed(marked):
    noise = add_noise(marked.replace(signal=marked.signal + 9), 5).signal - marked.signal
    assert 10 * np.log10(marked.signal.var() / noise.var()) == pytest.approx(5, abs=0.2)
    first, again, other = (add_noise(marked, 5, random_state=s).signal[0] for s in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("fs", [500, 128, 50])
def test_decimation_keeps_the_band_in_place_and_lets_nothing_alias(fs):
    def wave(share, rate):
        return np.sin(np.pi * share * fs * np.arange(4 * rate) / rate)

    low = decimate(Recording(900 + wave(0.6, 1000) + wave(1.02, 1000), 1000, beats=[1500]), fs)
    np.testing.assert_allclose(low.signal[fs:-fs], 900 + wave(0.6, fs)[fs:-fs], atol=0.005)
    assert (low.fs, low.beats.time[0]) == (fs, 1.5)


def test_mock_detections_fill_only_free_samples():
    beats = add_false_positives(Recording(np.zeros(9), 250, beats=[0, 4, 5]), 2).beats
    assert beats.sample.tolist() == list(range(9))
    assert beats[~beats.mock].sample.tolist() == [0, 4, 5]


def test_ground_truth_is_cross_correlation_on_the_whole_upsampled_signal(marked):
    truth = marked.beats[1:-1]
    marks = truth.sample + np.random.default_rng(0).integers(-8, 9, len(truth))
    found = ground_truth(marked, marks)
    fine = resample_poly(marked.signal, 40, 1)
    centres = np.round(found.position * 40).astype(int)
    rows = fine[centres[:, None] + np.arange(-1020, 1021)]
    template = rows[:, 20:-20].mean(axis=0)
    lags = [np.correlate(row, template - template.mean()).argmax() - 20 for row in rows]
    assert np.abs(lags).max() <= 1
    assert np.abs(found.time - truth.time).max() < 0.0005


def test_ground_truth_upsamples_a_few_beats_at_a_time():
    recording, truth = simulate(1800, 128, ectopic=0)
    tracemalloc.start()
    ground_truth(recording, truth)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10e6


@pytest.mark.parametrize("signal", [[], [np.nan] * 50, [3] * 50])
def test_signals_with_nothing_in_them(signal):
    recording = Recording(signal, 250, beats=[])
    result = add_false_positives(decimate(add_noise(clip(recording, 0.3), 5), 125), 2)
    assert len(result.signal) == len(signal) // 2
    assert not len(ground_truth(result))


@pytest.mark.parametrize(
    ("function", "argument", "message"),
    [
        (clip, 0, "factor"),
        (add_noise, np.nan, "snr"),
        (decimate, 500, "fs .* <= 250"),
        (add_false_positives, 1e4, "share"),
        (ground_truth, [1e9], "within the signal"),
    ],
)
def test_bad_arguments_are_named(marked, function, argument, message):
    with pytest.raises(ValueError, match=message):
        function(marked, argument)
    with pytest.raises(TypeError, match="Recording"):
        function(marked.signal, 1)


@pytest.mark.parametrize("fs", [100, 500])
def test_nothing_can_write_to_a_made_signal(fs):
    made = simulate(5, fs)[0]
    for recording in (made, clip(made, 0.5), add_noise(made, 10), decimate(made, 50)):
        owner = recording.signal if recording.signal.base is None else recording.signal.base
        assert owner.flags.owndata
        assert not owner.flags.writeable
