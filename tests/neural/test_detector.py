"""What NeuralDetector promises beyond the signal contract."""

import numpy as np
import pytest
from scipy import signal as dsp

import qrskit
from qrskit import Recording
from qrskit.datasets import simulate
from qrskit.detectors import NeuralDetector
from qrskit.metrics import compare

FS = 250


def find(signal, fs=FS, **parameters):
    return NeuralDetector(**parameters).predict([Recording(signal, fs)])[0]


@pytest.fixture(scope="module")
def noisy():
    """So noisy that many beats are in doubt."""
    return simulate(300, FS, muscle_noise=1.0, ectopic=0.1)


def test_it_is_the_default():
    assert isinstance(qrskit.default_pipeline()["detect"], NeuralDetector)


@pytest.mark.parametrize("gain", [-1, 2.0**40, -(2.0**-40)])
def test_sign_and_gain_change_no_bit(vector_path, noisy, gain):
    assert find(noisy[0].signal * gain) == find(noisy[0].signal)


@pytest.mark.parametrize("gain", [1e-3, 0.37, 1234.5])
def test_any_gain_gives_the_same_beats(noisy, gain):
    expected, beats = find(noisy[0].signal), find(noisy[0].signal * gain)
    np.testing.assert_array_equal(beats.position, expected.position)
    np.testing.assert_allclose(beats.confidence, expected.confidence, atol=1e-4)


def test_threshold_trades_sensitivity_for_predictivity(noisy):
    recording, truth = noisy
    low, high = (find(recording.signal, threshold=threshold) for threshold in (0.05, 0.95))
    assert compare(truth, low).sensitivity > compare(truth, high).sensitivity
    assert compare(truth, low).ppv < compare(truth, high).ppv
    assert 0.05 < low.confidence.min() < 0.5 < low.confidence.max() <= 1
    assert high == low[low.confidence > 0.95]
    assert len(find(recording.signal, threshold=1)) == 0
    assert len(find(recording.signal, threshold=0)) >= len(low)


def test_refractory_period():
    recording, truth = simulate(60, FS, heart_rate=150, ectopic=0)
    assert len(find(recording.signal)) == len(truth)
    assert np.nanmin(find(recording.signal, t_ref=0.6).rr) > 0.6


@pytest.mark.parametrize("heart_rate", [30, 220])
def test_extreme_heart_rates(heart_rate):
    recording, truth = simulate(120, FS, heart_rate=heart_rate, ectopic=0)
    assert compare(truth, find(recording.signal)).f1 > 0.995


def noise(kind, seconds=600):
    white = np.random.default_rng(1).normal(size=seconds * FS)
    return {
        "white": white,
        "brown": white.cumsum(),
        "band": dsp.lfilter(*dsp.butter(2, [5, 25], "band", fs=FS), white),
        "mains": np.sin(2 * np.pi * 50 / FS * np.arange(len(white))) + 0.01 * white,
        "quantized": white.round(),
    }[kind]


@pytest.mark.parametrize("kind", ["white", "brown", "band", "mains", "quantized"])
def test_no_rhythm_in_pure_noise(kind):
    beats = find(noise(kind))
    assert len(beats) <= (10 if kind == "brown" else 5)
    assert (beats.confidence < 0.9).all()


@pytest.mark.parametrize("seconds", [2, 4, 8, 15, 120])
def test_no_beat_in_a_pause(seconds):
    recording, truth = simulate(60, FS, heart_rate=60, ectopic=0, wander=0)
    cut = round(truth.position[30] + 0.6 * FS)
    pause = recording.signal[cut] + 0.01 * noise("white", seconds)
    beats = find(np.insert(recording.signal, cut, pause))
    result = compare(truth.position + len(pause) * (truth.position > cut), beats)
    assert (result.fn, result.fp) == (0, 0)


@pytest.mark.parametrize("adapt", [True, False])
@pytest.mark.parametrize("t_ref", [0.2, 0.3, 0.45])
@pytest.mark.parametrize("record", ["mitdb/203", "nstdb/118e_6"])
def test_no_two_beats_are_within_the_refractory_period(data, record, t_ref, adapt):
    leads = qrskit.read_leads(data / record)
    for beats in NeuralDetector(t_ref=t_ref, adapt=adapt).predict([leads[0], leads]):
        assert np.diff(beats.position).min() >= t_ref * leads.fs
