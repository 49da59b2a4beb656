"""Fibrillation and runs as episodes, from a signal and from intervals alone."""

import numpy as np
import pytest

import qrskit
from qrskit import Beats, label_intervals
from qrskit.datasets import simulate
from tests.episodes import assert_no_nn_in_an_episode, seconds_in, spans, within
from tests.hearts import QRST, SINUS, ecg, fibrillation, sinus
from tests.impostors import WIDE, coloured

AF = "atrial_fibrillation"


def from_times(times, **options):
    return label_intervals(Beats(np.rint(1000 * times), 1000, **options))


@pytest.fixture(params=["signal", "intervals"])
def labelled(request):
    """Gives the labelled beats of some trains of (waves, times)."""

    def label(*trains):
        times = np.sort(np.concatenate([times for _, times in trains]))
        if request.param == "intervals":
            return from_times(times)
        return qrskit.detect(ecg(int(times[-1]) + 2, *trains))

    return label


def test_an_episode_of_fibrillation(labelled):
    beats = labelled(
        (SINUS, np.r_[sinus(0.5, 200), sinus(401, 600)]), (QRST, fibrillation(200, 400))
    )
    np.testing.assert_allclose(spans(beats, AF), [(200, 400)], atol=10)
    assert "S" not in beats.symbol[within(beats.time, spans(beats, AF))]
    assert np.isfinite(beats.nn[abs(beats.time - 300) > 115]).mean() > 0.98
    assert_no_nn_in_an_episode(beats)


@pytest.mark.parametrize("seed", range(3))
def test_a_clip_of_ten_seconds_can_be_judged(seed):
    irregular = qrskit.detect(ecg(10, (QRST, fibrillation(0, 9.8, seed))))
    assert seconds_in(irregular, AF) > 8
    assert np.isnan(irregular.nn).all()
    assert qrskit.episodes(qrskit.detect(simulate(10, random_state=seed)[0])).empty


def test_ventricular_beats_in_fibrillation_stay_ventricular():
    times = fibrillation(0, 179)
    wide = np.arange(len(times)) % 15 == 7
    beats = qrskit.detect(ecg(180, (QRST, times[~wide]), (WIDE, times[wide])))
    assert seconds_in(beats, AF) > 170
    assert np.mean(beats.symbol[wide] == "V") > 0.85
    assert "V" not in beats.symbol[~wide]
    assert "S" not in beats.symbol


def test_deep_breathing_is_not_fibrillation(labelled):
    beats = labelled((SINUS, np.cumsum(0.9 + 0.25 * np.sin(1.4 * np.arange(300)))))
    assert not seconds_in(beats, AF)


@pytest.mark.parametrize("heart_rate", [55, 90])
def test_a_widely_swinging_heart_does_not_fibrillate(labelled, heart_rate):
    _, truth = simulate(300, 100, heart_rate=heart_rate, rr_variability=0.2, ectopic=0)
    beats = labelled((SINUS, truth.time))
    assert not seconds_in(beats, AF)
    assert np.isfinite(beats.nn).mean() > 0.9


@pytest.mark.parametrize("waves", [WIDE, QRST], ids=["ventricular", "atrial"])
@pytest.mark.parametrize("every", [2, 3], ids=["bigeminy", "trigeminy"])
def test_regular_ectopy_is_not_fibrillation(labelled, every, waves):
    times = sinus(0.5, 240)
    is_early = (np.arange(len(times)) % every == 1) & (abs(times - 120) < 80)
    beats = labelled((SINUS, times[~is_early]), (waves, times[is_early] - 0.3))
    assert not seconds_in(beats, AF)
    assert np.isin(beats.symbol[is_early], ["S", "V"]).mean() > 0.95
    assert np.mean(beats.symbol[~is_early] == "N") > 0.95


def test_noise_is_not_fibrillation():
    recording, _ = simulate(180, 250, ectopic=0)
    noise = 0.5 * coloured(np.random.default_rng(0), 180 * 250, 250, 2, 20)
    noise[: 60 * 250] = noise[120 * 250 :] = 0
    assert not seconds_in(qrskit.detect(recording.signal + noise, 250), AF)


def test_a_run_of_premature_beats_is_an_episode(labelled):
    before = sinus(0.5, 60)
    run = before[-1] + 0.45 * np.arange(1, 8)
    beats = labelled((SINUS, np.r_[before, sinus(run[-1] + 1.05, 120)]), (QRST, run))
    assert qrskit.episodes(beats).kind.tolist() == ["supraventricular_run"]
    np.testing.assert_allclose(spans(beats), [run[[0, -1]]], atol=0.01)
    assert_no_nn_in_an_episode(beats)


@pytest.mark.parametrize("name", ["201", "210", "221"])
def test_real_fibrillation(data, name):
    """A floor against regressions: these records were trained on."""
    known = spans(qrskit.read_beats(data / "mitdb" / f"{name}.atr"), AF)
    beats = qrskit.detect(data / "mitdb" / name)
    is_found = within(beats.time, spans(beats, AF))
    assert is_found[within(beats.time, known)].mean() > 0.9
    assert "S" not in beats.symbol[is_found]
    assert_no_nn_in_an_episode(beats)


def test_real_fibrillation_from_intervals(data):
    counts = np.zeros(3)
    for path in sorted((data / "afdb").glob("*.qrs"))[:8]:
        marks = qrskit.read_beats(path)
        beats = label_intervals(Beats(marks.position, marks.fs))
        seconds = np.arange(0, beats.time[-1], 5)
        known = within(seconds, spans(qrskit.read_beats(path.with_suffix(".atr")), AF))
        found = within(seconds, spans(beats, AF))
        counts += (known & found).sum(), known.sum(), found.sum()
    assert min(counts[0] / counts[1:]) > 0.9


def test_intervals_with_a_missed_or_an_extra_beat_are_not_normal():
    times = sinus(0.5, 300)
    extra = times[[100, 200, 250]] + [0.42, 0.25, 0.6]
    missed = times[[50, 150]]
    beats = from_times(np.sort(np.r_[np.setdiff1d(times, missed), extra]))
    holds_a_fault = beats.time.searchsorted(np.r_[missed, extra - 0.01, extra + 0.01])
    assert np.isnan(beats.nn[holds_a_fault]).all()
    assert np.isnan(beats.nn).sum() <= 2 * len(holds_a_fault)
    assert not seconds_in(beats, AF)
    true_rmssd = 1000 * np.sqrt(np.mean(np.diff(times, 2) ** 2))
    assert qrskit.hrv(beats).rmssd[0] == pytest.approx(true_rmssd, rel=0.03)


def test_labelling_intervals_moves_no_beat_and_keeps_what_is_known():
    position = np.rint(1000 * np.r_[sinus(0.5, 60), sinus(70, 130)])
    given = Beats(position, 1000, gaps=[(60_000, 69_500)], height=np.arange(len(position)))
    beats = label_intervals(given)
    assert beats == given.replace(symbol=np.full(len(given), "N"))
    assert qrskit.episodes(beats).kind.tolist() == ["missing"]
    assert np.isnan(beats.nn).sum() == 2


def test_intervals_are_judged_at_their_time_scale():
    position = np.rint(1000 * np.r_[sinus(0.5, 100), fibrillation(100, 200)])
    human = label_intervals(Beats(position, 1000))
    mouse = label_intervals(Beats(position, 8000, time_scale=1 / 8))
    np.testing.assert_array_equal(mouse.symbol, human.symbol)
    assert 8 * seconds_in(mouse, AF) == pytest.approx(seconds_in(human, AF))
    assert seconds_in(human, AF) > 80


def test_more_intervals_than_one_batch():
    times = sinus(0.5, 8000)
    times[50::97] -= 0.3
    ectopic = np.flatnonzero(from_times(times).symbol != "N")
    np.testing.assert_array_equal(ectopic, np.arange(50, len(times), 97))


@pytest.mark.parametrize("n", [0, 1, 3])
def test_too_few_intervals_are_unknown(n):
    beats = from_times(np.arange(n))
    assert beats.symbol.tolist() == ["Q"] * n
    assert qrskit.episodes(beats).empty


def test_what_is_no_beats_is_refused():
    with pytest.raises(TypeError, match=r"must be Beats.*read_intervals"):
        label_intervals([800, 810, 790])


@pytest.mark.parametrize("name", ["s2_high_resistance_bike", "s2_low_resistance_bike"])
def test_a_cyclists_rising_rate_is_no_run(data, name):
    beats = qrskit.detect(data / "wrist" / f"{name}.hea")
    assert not seconds_in(beats, "supraventricular_run")
    assert np.isfinite(beats.nn).mean() > 0.9
