"""The signal contract: what every detector makes of the signals that people really have."""

import numpy as np
import pandas as pd
import pytest

from tests.contract.signals import FS, assert_finds, between, ecg, find


@pytest.mark.parametrize(("gain", "offset"), [(1e-6, 0), (1e-3, 5), (1e3, 0), (1, 1e9), (1e-12, 0)])
def test_gain_and_offset(finder, gain, offset):
    signal, _ = ecg(30)
    expected, beats = find(finder, signal), find(finder, signal * gain + offset)
    np.testing.assert_allclose(beats.position, expected.position, atol=1)


def test_containers_and_dtypes(finder):
    signal, truth = ecg(30)
    expected = find(finder, signal)
    assert_finds(expected, truth)
    frozen = signal.copy()
    frozen.setflags(write=False)
    forms = [
        signal.astype(np.int16),
        signal.astype(np.float32),
        signal.astype(">i4"),
        (signal + 40_000).astype(np.uint16),
        signal.tolist(),
        pd.Series(signal, index=np.arange(len(signal)) + 7),
        signal[:, None],
        np.column_stack([signal, -signal])[:, 0],
        signal[::-1].copy()[::-1],
        frozen,
    ]
    for form in forms:
        np.testing.assert_allclose(find(finder, form).position, expected.position, atol=0.01)
    np.testing.assert_array_equal(signal, ecg(30)[0])
    assert signal.flags.writeable


def test_inverted_lead(finder):
    signal, _ = ecg(ectopic=0.1)
    np.testing.assert_allclose(find(finder, -signal).position, find(finder, signal).position)


@pytest.mark.parametrize("fs", [50, 62.5, 100, 128, 250, 512, 700, 999.99, 2048, 20_000])
def test_any_rate(finder, fs):
    signal, truth = ecg(30, fs)
    assert_finds(find(finder, signal, fs), truth)


@pytest.mark.parametrize("fs", [49.9, 20_001])
def test_rate_out_of_range(finder, fs):
    with pytest.raises(ValueError, match=f"fs={fs:g}.*50"):
        find(finder, ecg(10)[0], fs)


@pytest.mark.parametrize("heart_rate", [35, 180])
def test_slow_and_fast_hearts(finder, heart_rate):
    signal, truth = ecg(heart_rate=heart_rate)
    assert_finds(find(finder, signal), truth, ignore=[(0, 0.1), (59.9, 60)])


def test_mouse(finder):
    signal, truth = ecg(10, 2000, time_scale=0.15, heart_rate=600)
    beats = find(finder, signal, 2000, time_scale=0.15)
    assert_finds(beats, truth, tolerance=0.008, ignore=[(0, 0.015), (9.985, 10)])


@pytest.mark.parametrize("value", [0, 30_000, np.nan, np.inf, -np.inf])
@pytest.mark.parametrize(("start", "stop"), [(0, 15), (20, 21.5), (20.4, 40.3), (50, 60)])
def test_flat_or_missing_stretch(finder, value, start, stop):
    signal, truth = ecg()
    signal[between(start, stop)] = value
    beats = find(finder, signal)
    cut_short = [(t - 0.06, t + 0.06) for t in truth if min(abs(t - start), abs(t - stop)) < 0.08]
    assert_finds(beats, truth[(truth < start) | (truth > stop)], ignore=cut_short)
    assert not np.any((beats.time >= start) & (beats.time < stop))
    np.testing.assert_allclose(beats.gaps / FS, [(start, stop)], atol=0.02)
    assert np.isnan(beats.rr).sum() == 1 + (start > 0 and stop < 60)


def test_an_hour_missing(finder):
    signal, truth = ecg()
    cut = round((truth[30] + truth[31]) / 2 * FS)
    beats = find(finder, np.insert(signal, cut, np.full(3600 * FS, np.nan)))
    assert_finds(beats, np.r_[truth[:31], truth[31:] + 3600])


@pytest.mark.parametrize("length", [1, 4])
def test_short_dropouts_lose_no_beat(finder, length):
    signal, truth = ecg()
    for k, time in enumerate(truth[2:-2:2]):
        start = round(time * FS) + 3 * (k - 15)
        signal[start : start + length] = np.nan
    assert_finds(find(finder, signal), truth)


@pytest.mark.parametrize("when", [0.5, 20.5])
@pytest.mark.parametrize(("height", "length"), [(5e4, 20), (1e9, 1)])
def test_recovery_from_a_spike(finder, when, height, length):
    signal, truth = ecg()
    signal[round(when * FS) :][:length] += height
    assert_finds(find(finder, signal), truth, ignore=[(when - 3, when + 10)])


def test_recovery_from_a_noisy_opening(finder):
    signal, truth = ecg()
    signal[: 8 * FS] += np.random.default_rng(0).normal(0, 10_000, 8 * FS)
    assert_finds(find(finder, signal), truth, ignore=[(0, 18)])


@pytest.mark.parametrize("gain", [0.02, 0.2, 5, 50])
def test_recovery_from_a_change_of_amplitude(finder, gain):
    signal, truth = ecg()
    signal[25 * FS :] *= gain
    assert_finds(find(finder, signal), truth, ignore=[(22, 35)])


@pytest.mark.parametrize("first", [3, 10, 24])
@pytest.mark.parametrize("n_beats", [4, 12])
def test_clip_with_a_beat_near_each_end(finder, first, n_beats):
    signal, truth = ecg()
    truth = truth[first : first + n_beats]
    clip = between(truth[0] - 0.08, truth[-1] + 0.08)
    assert_finds(find(finder, signal[clip]), truth - clip.start / FS)


def test_marks_are_on_the_complex(finder):
    signal, truth = ecg()
    assert abs(np.median(find(finder, signal).time - truth)) < 0.025


@pytest.mark.parametrize(
    "signal",
    [[], [1.0], [0, 1], [0, 3, 1, 2, 0], np.zeros(5000), np.full(100, 7), np.full(5000, np.nan)],
    ids=["empty", "one", "two", "five", "zeros", "constant", "missing"],
)
@pytest.mark.parametrize("fs", [FS, 1000])
def test_nothing_to_find(finder, signal, fs):
    beats, usual = find(finder, signal, fs), find(finder, ecg(10)[0])
    assert len(beats) == 0
    assert beats.position.dtype == beats.rr.dtype == np.float64
    assert beats.sample.dtype == np.int64
    assert beats.to_frame().dtypes.to_dict() == usual.to_frame().dtypes.to_dict()


@pytest.mark.parametrize("n_beats", [1, 2])
def test_one_or_two_beats(finder, n_beats):
    signal, truth = ecg()
    truth = truth[5 : 5 + n_beats]
    clip = between(truth[0] - 0.35, truth[-1] + 0.5)
    assert_finds(find(finder, signal[clip]), truth - clip.start / FS)


@pytest.mark.parametrize("fs", [50, FS, 1000])
def test_ten_samples_hold_no_beat(finder, fs):
    signal, _ = ecg(10, fs)
    for start in np.linspace(fs, 2 * fs, 12, dtype=int):
        clip = signal[start : start + 10]
        assert len(find(finder, clip, fs)) == 0
        assert len(find(finder, np.pad(clip, 2 * fs, constant_values=np.nan), fs)) == 0


@pytest.mark.parametrize(("seconds", "fs", "noise"), [(8, FS, 20), (30, 128, 20), (600, FS, 8)])
def test_no_beat_in_an_asystole(finder, seconds, fs, noise):
    signal, truth = ecg(60, fs)
    cut = round((truth[30] + 0.55) * fs)
    quiet = signal[cut] + np.random.default_rng(0).normal(0, noise, seconds * fs)
    beats = find(finder, np.insert(signal, cut, quiet), fs)
    assert_finds(beats, np.r_[truth[:31], truth[31:] + seconds])


@pytest.mark.parametrize("fs", [50, 128, FS])
@pytest.mark.parametrize(("heart_rate", "delay"), [(60, 0.3), (75, 0.26)])
def test_tall_t_waves(finder, fs, heart_rate, delay):
    signal, truth = ecg(30, fs, heart_rate=heart_rate)
    since = np.arange(len(signal))[:, None] / fs - truth - delay
    t_waves = 1.2 * 1200 * np.exp(-0.5 * (since / 0.04) ** 2).sum(axis=1)
    assert_finds(find(finder, signal + t_waves, fs), truth, ignore=[(29.9, 30)])
