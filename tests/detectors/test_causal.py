"""What holds for each of the detectors that sort peaks or wait for a steep slope."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qrskit import Beats, Recording
from qrskit._core.checks import OneOf
from qrskit._engine.filters import comb
from qrskit.datasets import load_database
from qrskit.detectors import (
    ChristovDetector,
    EngelseZeelenbergDetector,
    HamiltonDetector,
    PanTompkinsDetector,
    SteepSlopeDetector,
)
from qrskit.metrics import compare
from tests.contract.signals import FS, assert_finds, between, ecg, find

# The F1 floor on MIT-BIH, and from the docstring: how long the first beats are held, the delay,
# and the delay of a search back.
PROMISES = {
    HamiltonDetector: (0.997, 8.2, 0.4, 3.5),
    PanTompkinsDetector: (0.996, 8.3, 0.5, 3.5),
    SteepSlopeDetector: (0.993, 8.1, 0.25, None),
    ChristovDetector: (0.995, 8.1, 0.3, None),
    EngelseZeelenbergDetector: (0.99, 8.1, 0.7, None),
}
each = pytest.mark.parametrize("cls", PROMISES)


def gross_f1(detector, X, y, start):
    pairs = zip(y, detector.predict(X), strict=True)
    return sum(compare(truth, beats, start=start) for truth, beats in pairs).f1


@pytest.fixture(scope="module")
def st_t(data):
    names = sorted(path.stem for path in (data / "qtdb").glob("sele*.hea"))
    return load_database(data / "qtdb", records=names)


@each
def test_mitdb(cls, mitdb):
    assert gross_f1(cls(), *mitdb, start=300) >= PROMISES[cls][0]


@each
@pytest.mark.parametrize("start", [0, 300])
def test_st_t_excerpts(cls, st_t, start):
    assert gross_f1(cls(), *st_t, start=start) >= 0.985


@each
@pytest.mark.parametrize(("fs", "heart_rate"), [(100, 25), (360, 70), (1000, 150)])
def test_stream_keeps_the_stated_delays(cls, fs, heart_rate):
    _, hold, usual, late = PROMISES[cls]
    assert all(f" {limit} s" in cls.__doc__ for limit in (hold, usual, late) if limit)
    signal, truth = ecg(24, fs, heart_rate=heart_rate, wander=0)
    weak = truth[truth > 11][0]
    signal[between(weak - 0.1, weak + 0.1, fs)] *= 0.25 if cls is HamiltonDetector else 0.42
    stream, parts, step = cls().stream(fs), [], fs // 100
    for stop in range(step, len(signal) + step, step):
        beats = stream.push(signal[stop - step : stop])
        if len(beats):
            parts.append(beats)
            delay = np.where(beats.mode == 2, late, usual) if late else usual
            assert np.all(stop / fs <= np.maximum(beats.time + delay, hold))
    assert sum(map(len, parts)) >= len(truth) - 3
    assert Beats.concatenate([*parts, stream.flush()]) == find(cls(), signal, fs)


def extremes(legal):
    if isinstance(legal, OneOf):
        return legal.options
    return [legal.low + 1e-3 if legal.above else legal.low, legal.high]


@each
@settings(max_examples=25)
@given(draw=st.data(), fs=st.sampled_from([50, 128, 512]), size=st.sampled_from([7, 300]))
def test_any_legal_parameters_stream_as_in_batch(cls, draw, fs, size):
    detector = cls()
    for name, default in detector.get_params().items():
        if name not in ("fs", "n_jobs"):
            options = [default, *extremes(cls._legal[name])]
            detector.set_params(**{name: draw.draw(st.sampled_from(options), name)})
    assert_streams_as_in_batch(detector, fs, size)


@pytest.mark.parametrize(
    "detector",
    [
        HamiltonDetector(t_ref=0.02, low_threshold=0.001, slope_window=0.1),
        PanTompkinsDetector(t_ref=0.02, smoothing=0),
    ],
    ids=["Hamilton", "PanTompkins"],
)
def test_a_mark_between_samples_waits_for_the_next_sample(detector):
    assert_streams_as_in_batch(detector, 512, 7)


def assert_streams_as_in_batch(detector, fs, size):
    signal, _ = ecg(20, fs, ectopic=0.2, muscle_noise=0.1)
    signal[11 * fs :] *= 0.1
    stream = detector.stream(fs)
    parts = [stream.push(signal[start : start + size]) for start in range(0, len(signal), size)]
    assert Beats.concatenate([*parts, stream.flush()]) == find(detector, signal, fs)


@each
def test_noted_threshold_separates_the_beats(cls):
    signal, _ = ecg(30)
    feature, thresholds, beats = cls()._explain(Recording(signal, FS))
    assert beats == find(cls(), signal)
    assert np.all(np.diff(thresholds[:, 0]) >= 0)
    high = thresholds[np.searchsorted(thresholds[:, 0], beats.position) - 1, 1]
    assert np.all(feature[beats.sample] > high)
    assert np.all(high > 0.1 * feature[beats.sample])


@each
@pytest.mark.parametrize("gain", [0.1, 0.3, 0.5, 2.5, 4])
def test_fast_rhythm_recovers_from_a_change_of_amplitude(cls, gain):
    signal, truth = ecg(40, heart_rate=180)
    signal[between(20.1, 40)] *= gain
    assert_finds(find(cls(), signal), truth, ignore=[(0, 0.1), (20, 30), (39.8, 40)])


@each
def test_no_beats_in_a_pause_of_five_seconds(cls):
    signal, truth = ecg(40, wander=0)
    cut = round((truth[20] + 0.55) * FS)
    quiet = signal[cut] + np.random.default_rng(0).normal(0, 8, 4 * FS)
    assert_finds(find(cls(), np.insert(signal, cut, quiet)), np.r_[truth[:21], truth[21:] + 4])


@pytest.mark.parametrize("length", [1, 2, 5, 6, 31])
def test_comb_of_a_whole_length_is_the_moving_average(length):
    np.testing.assert_allclose(comb(length), np.full(length, 1 / length), atol=1e-8)


@given(st.floats(2.001, 32))
def test_comb_cancels_each_harmonic(length):
    taps = comb(length)
    harmonics = np.arange(1, np.ceil(length / 2 - 1e-6))[:, None] / length
    assert np.abs(np.exp(2j * np.pi * harmonics * np.arange(len(taps))) @ taps).max() < 1e-7
    assert taps.min() > 0
