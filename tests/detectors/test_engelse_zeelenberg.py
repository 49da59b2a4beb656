import numpy as np
import pytest

from qrskit import Recording
from qrskit.detectors import EngelseZeelenbergDetector
from tests.contract.signals import ecg
from tests.detectors.humps import finished, run, spikes


def decide(heights):
    slope = spikes({time + 0.54: -0.8 for time in range(30)} | heights)
    return run(EngelseZeelenbergDetector(), np.abs(slope), slope)


def test_feature_is_the_published_filter(vector_path):
    signal, _ = ecg(10, 250)
    expected = np.abs(np.convolve(signal, [1, 4, 6, 4, 1, -1, -4, -6, -4, -1], "same"))
    feature, _, _ = EngelseZeelenbergDetector()._explain(Recording(signal, 250))
    np.testing.assert_allclose(feature[50:-50], expected[50:-50], atol=1e-5 * expected.max())


@pytest.mark.parametrize("count", range(1, 9))
def test_two_to_four_crossings_are_a_beat(count):
    found = decide({15 + 0.02 * k: (-1) ** k * 0.5 for k in range(count)})
    assert len(found) == 30 + (2 <= count <= 4)


@pytest.mark.parametrize(("later", "found"), [(15.16, True), (15.17, False)])
def test_the_second_crossing_must_come_in_time(later, found):
    assert (15.0 in decide({15: -0.5, later: 0.5})) == found


@pytest.mark.parametrize(("time", "steps"), [(16, 0), (17, 1), (19, 2)])
def test_threshold_steps_down_in_a_pause(time, steps):
    pause = {second + offset: 0 for second in range(15, 19) for offset in (0.5, 0.54)}
    for factor, found in [(1.01, True), (0.99, False)]:
        height = factor * 0.25 * (15 / 16) ** steps
        assert (time in decide(pause | {time: height, time + 0.04: -height})) == found


@pytest.mark.parametrize(("size", "found"), [(0.45, True), (0.55, False)])
def test_waves_under_half_as_steep_make_no_artefact(size, found):
    assert (15.5 in decide({15.6 + 0.03 * k: (-1) ** k * size for k in range(4)})) == found


@pytest.mark.parametrize(("size", "found"), [(0.45, False), (0.55, True)])
def test_a_t_wave_is_under_half_as_steep(size, found):
    assert (15.8 in decide({15.8: size, 15.84: -size})) == found


def height_after(heights):
    slope = spikes({time + 0.54: -0.8 for time in range(30)} | heights)
    return finished(EngelseZeelenbergDetector(), np.abs(slope), slope).state()["height"]


def test_a_beat_moves_the_running_mean():
    assert height_after({29.5: 1.8}) == pytest.approx(1.1)


def test_threshold_steps_up_in_an_artefact():
    artefact = {27 + 0.02 * k: (-1) ** k * 0.9 for k in range(148)}
    assert height_after(artefact) == pytest.approx(17 / 16)
