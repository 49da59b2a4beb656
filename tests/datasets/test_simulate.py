import numpy as np
import pytest
from scipy.signal import periodogram

from qrskit.datasets import simulate

QUIET = {"wander": 0, "mains_noise": 0, "muscle_noise": 0}


@pytest.mark.parametrize(
    ("heart_rate", "time_scale"), [(30, 1), (70, 1), (250, 1), (700, 0.15), (40, 2)]
)
def test_beats_are_the_maxima_of_the_waveform(heart_rate, time_scale):
    options = {"heart_rate": heart_rate, "time_scale": time_scale, "ectopic": 0.3, **QUIET}
    recording, beats = simulate(12 * time_scale, 5000 / time_scale, atrial_ectopic=0.2, **options)
    around = recording.signal[beats.sample[:, None] + np.arange(-200, 201)]
    assert (around.argmax(axis=1) == 200).all()
    left, top, right = around[:, 199:202].T
    vertex = beats.sample + 0.5 * (left - right) / (left - 2 * top + right)
    np.testing.assert_allclose(vertex, beats.position, atol=0.005)


@pytest.mark.parametrize("fs", [50, 128, 999.99, 20_000])
def test_the_heart_depends_on_the_seed_alone(fs):
    _, expected = simulate(10, 360, ectopic=0.2, **QUIET)
    recording, beats = simulate(10, fs, ectopic=0.2)
    assert len(recording.signal) == round(10 * fs)
    np.testing.assert_allclose(beats.time, expected.time, atol=1e-9)
    assert beats.symbol.tolist() == expected.symbol.tolist()
    assert recording.signal[beats.sample].min() > 0.5


@pytest.mark.parametrize("kind", [int, np.random.default_rng, np.random.RandomState])
def test_seeds_repeat_and_differ(kind):
    first, again, other = (simulate(5, random_state=kind(seed))[0].signal for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.allclose(first, other, atol=0.1)


@pytest.mark.parametrize("heart_rate", [30, 70, 250])
def test_rate_and_variability_are_those_asked_for(heart_rate):
    _, beats = simulate(600, 50, heart_rate=heart_rate, ectopic=0, rr_variability=0.05, **QUIET)
    rr = beats.rr[1:]
    assert 60 / rr.mean() == pytest.approx(heart_rate, rel=0.02)
    assert rr.std() / rr.mean() == pytest.approx(0.05, rel=0.15)


def test_ectopic_beats_are_early_and_only_ventricular_ones_are_compensated():
    options = {"heart_rate": 60, "rr_variability": 0, "ectopic": 0.1, "atrial_ectopic": 0.1}
    _, beats = simulate(900, 50, **options, **QUIET)
    symbol, rr = beats.symbol, beats.rr
    lone = np.flatnonzero((symbol[:-2] == "N") & (symbol[2:] == "N")) + 1
    ventricular, atrial = lone[symbol[lone] == "V"], lone[symbol[lone] == "A"]
    assert np.mean(symbol == "V") == pytest.approx(0.1, abs=0.03)
    assert max(rr[ventricular].max(), rr[atrial].max()) < 0.76
    np.testing.assert_allclose(rr[ventricular] + rr[ventricular + 1], 2, atol=1e-3)
    np.testing.assert_allclose(rr[atrial + 1], 1, atol=1e-3)


@pytest.mark.parametrize(
    ("kind", "rms", "low", "high"),
    [("wander", 0.2, 0, 0.5), ("mains_noise", 0.1414, 59, 61), ("muscle_noise", 0.2, 15, 300)],
)
def test_each_noise_has_its_size_and_its_band(kind, rms, low, high):
    clean, _ = simulate(120, 1000, mains=60, **QUIET)
    noise = simulate(120, 1000, mains=60, **{**QUIET, kind: 0.2})[0].signal - clean.signal
    assert noise.std() == pytest.approx(rms, rel=0.06)
    frequency, power = periodogram(noise, 1000, "hann")
    assert power[(low <= frequency) & (frequency <= high)].sum() > 0.95 * power.sum()


def test_hum_above_half_the_rate_does_not_alias():
    clean, _ = simulate(10, 64, **QUIET)
    hummed, _ = simulate(10, 64, **{**QUIET, "mains_noise": 1})
    assert np.abs(hummed.signal - clean.signal)[20:-20].max() < 0.01


@pytest.mark.parametrize("duration", [0, 0.004, 0.2])
def test_too_short_for_a_beat(duration):
    recording, beats = simulate(duration, 200)
    assert (len(recording.signal), len(beats)) == (round(duration * 200), 0)


@pytest.mark.parametrize(
    "options",
    [{"fs": 10}, {"heart_rate": 700}, {"duration": -1}, {"ectopic": 0.6, "atrial_ectopic": 0.6}],
)
def test_bad_arguments_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        simulate(**options)
