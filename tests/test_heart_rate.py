import numpy as np
import pytest

import qrskit
from qrskit import Beats, heart_rate
from tests.hrv.intervals import beats_of, with_ectopic

STEADY = beats_of([0.8] * 150)  # 75 a minute, for two minutes
AT = np.arange(5, 115, 0.25)


def in_noise(position):
    symbol = ["Q"] * len(position)
    return Beats(position, 1000, symbol=symbol, episodes={"noisy": [(0, position[-1] + 1)]})


def test_the_result_has_the_shape_of_the_times():
    trials = np.array([[40.0], [10.0]]) + np.arange(-2, 3)
    np.testing.assert_allclose(heart_rate(STEADY, trials), np.full((2, 5), 75))
    assert heart_rate(STEADY, 10) == pytest.approx(75)
    assert heart_rate(STEADY, []).shape == (0,)
    assert np.isnan(heart_rate(STEADY, [-1, 0.4, 121, np.nan, np.inf])).all()
    assert np.isnan(heart_rate(STEADY[:1], trials)).all()


def test_the_rate_follows_a_swing_without_delay():
    time = np.arange(0, 120, 0.001)
    rate = 70 + 10 * np.sin(2 * np.pi * time / 15)
    beats = Beats(np.interp(np.arange(135), np.cumsum(rate) / 60_000, 1000 * time), 1000)
    np.testing.assert_allclose(
        heart_rate(beats, AT[:400]), np.interp(AT[:400], time, rate), atol=0.5
    )


def test_ectopic_and_missed_beats_make_no_spikes():
    ectopic = with_ectopic(STEADY, 0.1)
    missed = Beats(np.delete(STEADY.position, [30, 90]), 1000)
    for beats in (ectopic, ectopic[ectopic.symbol == "N"], missed):
        rate = heart_rate(beats, AT)
        assert np.isfinite(rate).mean() > 0.8
        assert np.nanmax(np.abs(rate / 75 - 1)) < 0.07


def test_a_selection_never_halves_the_rate():
    assert np.isnan(heart_rate(STEADY[::2], AT)).all()


@pytest.mark.parametrize("kind", ["missing", "flat", "no_ecg", "excluded"])
def test_the_rate_is_unknown_without_an_ecg(kind):
    rate = heart_rate(STEADY.replace(episodes={kind: [(40_000, 60_000)]}), AT)
    assert np.isnan(rate[(AT >= 40) & (AT < 60)]).all()
    np.testing.assert_allclose(rate[(AT < 39) | (AT > 61)], 75)


def test_in_noise_the_rate_is_known_if_it_is_plain():
    rng = np.random.default_rng(0)
    true = np.arange(0, 120_000, 375) + rng.normal(0, 8, 320)
    found = np.union1d(true[rng.random(320) > 0.05], rng.uniform(0, 120_000, 15))
    rate = heart_rate(in_noise(found), AT)
    assert np.isfinite(rate).mean() > 0.9
    assert np.nanmax(np.abs(rate / 160 - 1)) < 0.04

    at_random = in_noise(np.cumsum(250 + rng.exponential(300, 2000)))
    assert np.isfinite(heart_rate(at_random, np.arange(1000))).mean() < 0.02


def test_in_fibrillation_the_rate_is_the_mean():
    rr = np.random.default_rng(0).lognormal(np.log(0.5), 0.25, 250)
    rate = heart_rate(beats_of(rr, episodes={"atrial_fibrillation": [(0, np.inf)]}), AT)
    assert rate.mean() == pytest.approx(60 / rr.mean(), rel=0.02)
    assert rate.std() < 0.07 * rate.mean()


def test_a_run_and_a_pause_have_their_own_rate():
    rr = [0.8] * 20 + [0.3] * 10 + [0.8] * 20 + [6] + [0.8] * 20
    beats = beats_of(rr, "N" * 21 + "V" * 10 + "N" * 41)
    at = [10, 18, 25, 35.4, 35.6, 41.4, 41.6]
    np.testing.assert_allclose(heart_rate(beats, at), [75, 200, 75, 75, 10, 10, 75])


def test_ventricular_fibrillation_has_no_rate():
    beats = beats_of([0.8] * 20 + [30] + [0.8] * 20, episodes={"ventricular_run": [(17e3, 46e3)]})
    assert np.isnan(heart_rate(beats, 30))


def test_wrong_arguments_are_named():
    with pytest.raises(TypeError, match="beats must be Beats"):
        heart_rate([1, 2, 3], 1)
    with pytest.raises(TypeError, match="at must"):
        heart_rate(STEADY, "noon")


def test_the_rate_of_someone_running(data):
    truth = qrskit.read_beats(data / "wrist" / "s5_run.atr")
    at = np.arange(truth.time[0] + 4, truth.time[-1] - 4)
    before, after = np.interp([at - 4, at + 4], truth.time, np.arange(len(truth)))
    rate = heart_rate(qrskit.detect(data / "wrist" / "s5_run.hea"), at)
    assert np.isfinite(rate).mean() > 0.7
    assert np.nanmean(np.abs(rate / (7.5 * (after - before)) - 1)) < 0.04
