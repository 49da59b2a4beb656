import numpy as np
import pytest

from qrskit import Recording
from qrskit.detectors import PanTompkinsDetector
from tests.contract.signals import assert_finds, ecg, find
from tests.detectors.humps import fast, finished, run, spikes, with_t_waves


def decide(integrated, band=None):
    band = integrated if band is None else band
    return run(PanTompkinsDetector(), integrated, band, np.ones_like(band))


def test_feature_is_the_published_path(vector_path):
    signal, _ = ecg(10, 200)
    low = np.convolve(signal, np.convolve(np.ones(6), np.ones(6))) / 36
    band = np.convolve(low, 32 * (np.arange(32) == 16) - np.ones(32)) / 32
    slope = np.convolve(band, [1, 2, 0, -2, -1]) / 8
    expected = np.convolve(slope**2, np.ones(30) / 30)[37 : 37 + len(signal)]
    feature, _, _ = PanTompkinsDetector()._explain(Recording(signal, 200))
    np.testing.assert_allclose(feature[50:-50], expected[50:-50], atol=1e-5 * expected.max())


@pytest.mark.parametrize(("height", "mode"), [(0.26, 1), (0.24, 2), (0.13, 2), (0.12, None)])
def test_a_beat_must_pass_both_sets_of_thresholds(height, mode):
    weak, usual = spikes({15.5: height}), spikes({})
    assert decide(weak, usual).get(15.5) == mode
    assert decide(usual, weak).get(15.5) == mode


def test_search_back_takes_the_highest_peak():
    found = decide(spikes({15.1: 0.18, 15.5: 0.22}))
    assert (found.get(15.1), found.get(15.5)) == (None, 2)


def test_noise_peaks_raise_the_threshold():
    noise = {float(time): 0.2 for time in range(1, 30)}
    assert decide(spikes({25.5: 0.35}))[25.5] == 1
    assert decide(spikes({25.5: 0.35, **noise}))[25.5] == 2


def test_thresholds_are_halved_for_eight_beats_after_an_unusual_interval():
    early = {12.2: 1, 12.5: 0}
    assert decide(spikes({15.5: 0.2, **early}))[15.5] == 1
    assert decide(spikes({25.5: 0.2, **early}))[25.5] == 2


def test_tall_t_waves_are_no_beats():
    signal, truth = with_t_waves(1000, 0.03)
    assert_finds(find(PanTompkinsDetector(), signal), truth)
    assert len(find(PanTompkinsDetector(t_slope=0), signal)) > 1.5 * len(truth)


@pytest.mark.parametrize(("height", "weight"), [(0.6, 1 / 8), (0.2, 1 / 4)])
def test_a_beat_moves_both_signal_levels(height, weight):
    feature = spikes({28.5: height, 29.5: 0})
    state = finished(PanTompkinsDetector(), feature, 2 * feature).state()
    assert state["integrated"]["signal"] == pytest.approx(1 + weight * (height - 1))
    assert state["band"]["signal"] == pytest.approx(2 * state["integrated"]["signal"])


def test_a_noise_peak_moves_both_noise_levels():
    feature = spikes({29: 0.08})
    state = finished(PanTompkinsDetector(), feature, 2 * feature).state()
    assert (state["integrated"]["noise"], state["band"]["noise"]) == pytest.approx((0.01, 0.02))


@pytest.mark.parametrize(("rr", "usual"), [(0.9, False), (0.93, True), (1.15, True), (1.2, False)])
def test_limits_of_a_usual_interval(rr, usual):
    feature = spikes({29.5: 0, 28.5 + rr: 1})
    assert (finished(PanTompkinsDetector(), feature, feature).state()["n_usual"] == 8) == usual


def test_search_back_is_timed_by_the_usual_interval():
    assert decide(fast({18: 0.2})).get(18) == 2


@pytest.mark.parametrize(("slope", "found"), [(0.45, False), (0.55, True)])
def test_a_t_wave_has_under_half_the_slope(slope, found):
    feature = spikes({15.8: 0.8})
    assert (15.8 in run(PanTompkinsDetector(), feature, feature, spikes({15.8: slope}))) == found
