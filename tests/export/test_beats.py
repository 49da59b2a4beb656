"""The C finds the beats that the kernels find."""

import numpy as np
import pytest

from qrskit import Beats, Recording
from qrskit.datasets import load_database
from qrskit.detectors import SaadiDetector
from qrskit.localizers import SlopeLocalizer
from qrskit.metrics import jitter
from tests.contract.signals import assert_finds, between, ecg, find
from tests.export.builds import GRID_POINTS, SANITIZED, Host, agreement, call, n_near

RATES = [100, 256, 512, 750, 999.99]


def assert_same(device, counts, **parameters):
    beats, expected = device(counts), find(SaadiDetector(**parameters), counts, device.fs)
    np.testing.assert_allclose(beats.position, expected.position, rtol=0, atol=device.fs // 250 + 1)
    return beats, expected


@pytest.mark.parametrize(
    ("name", "point"), [*[("mitdb", point) for point in GRID_POINTS], ("svdb", GRID_POINTS[0])]
)
def test_databases(needs, data, mitdb, tmp_path, name, point):
    needs("cc")
    X, y = mitdb if name == "mitdb" else load_database(data / name)
    share, python, c = agreement(SaadiDetector(*point), X, y, tmp_path)
    assert share >= 0.999
    assert c.sensitivity == pytest.approx(python.sensitivity, abs=0.0002)
    assert c.ppv == pytest.approx(python.ppv, abs=0.0002)


@pytest.mark.parametrize("fs", RATES)
def test_all_three_modes(compiled, fs):
    signal, truth = ecg(60, fs, wander=0)
    signal[between(truth[20] - 0.1, truth[20] + 0.1, fs)] *= 0.6
    signal[between(truth[40] - 0.1, truth[40] + 0.1, fs)] *= 0.02
    beats, expected = assert_same(compiled(fs), signal.round())
    np.testing.assert_array_equal(beats.mode, expected.mode)
    assert set(beats.mode) == {1, 2, 3}
    assert np.median(beats.reported - beats.sample) < 0.5 * fs


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize("level", [0, 2**23 - 1], ids=["flat", "saturated"])
@pytest.mark.parametrize(("start", "stop"), [(0, 15), (3, 5), (20, 21.5), (20.4, 40.3), (50, 60)])
def test_a_gap(compiled, fs, level, start, stop):
    signal, _ = ecg(60, fs)
    signal[between(start, stop, fs)] = level
    beats, expected = assert_same(compiled(fs), signal)
    np.testing.assert_array_equal(beats.after_gap[1:], np.isnan(expected.rr[1:]))


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize("seconds", [0.3, 0.8])
def test_a_short_saturation_differs_only_at_its_edges(compiled, fs, seconds):
    signal, _ = ecg(60, fs)
    signal[between(20, 20 + seconds, fs)] = 30_000
    expected = find(SaadiDetector(), signal, fs).time
    assert_finds(compiled(fs)(signal), expected, ignore=[(19.6, 20.3 + seconds)], tolerance=0.011)


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize("when", [0.5, 20.5])
def test_a_spike(compiled, fs, when):
    signal, _ = ecg(60, fs)
    signal[round(when * fs) :][:3] += [8e6, 5e6, 1e6]
    assert_same(compiled(fs), signal)


def test_a_signal_that_is_often_level(compiled):
    square = (np.arange(60 * 256) % 200 < 50) * 500
    beats, expected = compiled(256)(square), find(SaadiDetector(), square, 256)
    assert n_near(expected.position, beats.position, 10) >= len(expected) - 1 > 70


@pytest.mark.parametrize("gain", [0.05, 0.2, 5, 50])
def test_a_change_of_amplitude(compiled, gain):
    signal, _ = ecg(60, 256)
    signal[25 * 256 :] *= gain
    assert_same(compiled(256), signal.round())


@pytest.mark.parametrize(("fs", "gain"), [(100, 1), (256, 1), (256, 4000), (999.99, 1)])
def test_a_long_asystole_has_no_beat(compiled, fs, gain):
    signal, truth = ecg(60, fs)
    cut = round((truth[30] + 0.55) * fs)
    quiet = signal[cut] + np.random.default_rng(0).normal(0, 8, round(600 * fs)).round()
    beats, _ = assert_same(compiled(fs), gain * np.insert(signal, cut, quiet))
    assert np.diff(beats.time).max() > 590


def test_a_scrap_of_signal_has_no_beat(compiled):
    signal, truth = ecg(60, 256)
    scrap = signal[between(truth[5] - 0.1, truth[5] + 0.1, 256)]
    for counts in scrap, np.r_[np.zeros(1000), scrap]:
        assert len(assert_same(compiled(256), counts)[0]) == 0


@pytest.mark.parametrize("fs", [256, 999.99])
@pytest.mark.parametrize("seconds", [0, 0.01, 0.03, 1.3, 3, 7.9, 8.1, 10])
def test_a_short_signal(compiled, fs, seconds):
    assert_same(compiled(fs), ecg(60, fs)[0][: round(seconds * fs)])


@pytest.mark.parametrize("offset", [0, 2**23, -(2**31) + 2**23, 2**31 - 2**23 - 1])
@pytest.mark.parametrize("fs", [256, 512, 999.99])
def test_full_scale_at_any_offset(compiled, fs, offset):
    signal, _ = ecg(60, fs)
    counts = np.interp(signal, [signal.min(), signal.max()], [-(2**23), 2**23 - 1]).round()
    assert_same(compiled(fs), counts + offset)


def test_the_counter_wraps(compiled, tmp_path):
    signal, _ = ecg(60, 256)
    signal[between(28, 32, 256)] = 0
    flags = [*SANITIZED, f"-DFIRST_SAMPLE={2**32 - 30 * 256}u"]
    wrapped, plain = Host(SaadiDetector(), 256, tmp_path, flags)(signal), compiled(256)(signal)
    assert len(plain) > 50
    assert wrapped.to_frame().equals(plain.to_frame())


@pytest.mark.parametrize(
    ("fs", "parameters"),
    [
        (256, {}),
        (512, {"t_ref": 1, "rr_scale": 10, "alpha": 2, "beta": 1, "window": 10, "t_theta": 10}),
        (100, {"t_ref": 0.02, "rr_scale": 0.01, "alpha": 0.01, "beta": 0, "window": 0.5}),
        (1000, {"t_ref": 1, "window": 0.5}),
    ],
)
def test_no_input_trips_the_sanitizers(compiled, fs, parameters):
    rng, n = np.random.default_rng(0), 50 * fs
    ends = [-(2**31), 2**31 - 1, -(2**23), 2**23 - 1, 2**24, 0, 1]
    parts = [rng.integers(-(2**bits), 2**bits, n) for bits in (1, 23, 31)]
    parts += [
        np.repeat(rng.choice(ends, 400), rng.integers(1, run, 400)) for run in (3, 40, fs + 9)
    ]
    parts += [np.arange(n) // period % 2 * 2**24 for period in (1, fs // 32)]
    parts += [np.cumsum(np.resize(np.repeat([2**24, -(2**24)], fs // 32), n)), np.arange(n) * 2**24]
    assert len(compiled(fs, **parameters)(np.concatenate(parts))) > 10


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize("polarity", ["positive", "negative"])
def test_the_tangents_are_the_published_ones(compiled, fs, polarity):
    signal = ecg(60, fs)[0] * (1 if polarity == "positive" else -1)
    beats = compiled(fs)(signal)
    localizer = SlopeLocalizer(polarity=polarity, interpolate=False)
    [expected] = localizer.predict([Recording(signal, fs, beats=beats.sample)])
    np.testing.assert_allclose(beats.apex, expected.position, rtol=0, atol=0.02)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("depth", [0.7, 1.0, 1.15, 1.6, 2.5])
def test_a_biphasic_lead_is_marked_on_the_wave_that_python_marks(compiled, depth, sign):
    fs = 256
    since = np.arange(30 * fs)[:, None] / fs - np.arange(0.5, 30, 0.83)
    r_waves = np.exp(-0.5 * (since / 0.009) ** 2).sum(axis=1)
    s_waves = np.exp(-0.5 * ((since - 0.04) / 0.012) ** 2).sum(axis=1)
    noise = np.random.default_rng(0).normal(0, 3, 30 * fs)
    signal = np.round(sign * 1000 * (r_waves - depth * s_waves) + noise)
    beats = compiled(fs)(signal)
    [expected] = SlopeLocalizer().predict([Recording(signal, fs, beats=beats.sample)])
    assert len(beats) == 36
    np.testing.assert_allclose(beats.apex, expected.position, rtol=0, atol=1)


def test_the_tangents_time_a_slow_recording_well(compiled):
    signal, truth = ecg(60, 100)
    beats, truth = compiled(100)(signal), Beats(truth * 100, 100)
    assert jitter(truth, Beats(beats.apex, 100)) < 0.001 < 0.0025 < jitter(truth, beats)


def test_without_tangents_the_beats_are_the_same(compiled, tmp_path):
    signal, _ = ecg(60, 256, ectopic=0.1)
    beats = Host(SaadiDetector(), 256, tmp_path, SANITIZED, tangents=False)(signal)
    np.testing.assert_array_equal(beats.apex, compiled(256)(signal).sample)


def test_the_example(compiled):
    (signal, truth), folder = ecg(60, 256), compiled(256).folder
    call("cc", "saadi.c", "saadi_example.c", "-o", "example", cwd=folder)
    lines = call(folder / "example", input="\n".join(map(str, signal.astype(int)))).splitlines()
    np.testing.assert_allclose(np.loadtxt(lines)[:, 1], truth, atol=0.005)
