import numpy as np
import pytest
from scipy.signal import freqz

from qrskit import Recording
from qrskit._engine.published import wavelet
from qrskit._engine.run import build, compute_feature
from qrskit.detectors import WaveletDetector
from tests.contract.signals import FS, assert_finds, between, ecg, find
from tests.detectors.humps import run, spikes


def impulse_response(scale, fs):
    impulse = np.zeros(160)
    impulse[80] = 1
    program = build(lambda ecg: [wavelet(ecg, scale)], fs, fs)
    return compute_feature(program, Recording(impulse, fs))


def test_published_taps_at_scale_two(vector_path):
    expected = np.array([0, 1, 3, 2, -2, -3, -1, 0]) / 4
    np.testing.assert_allclose(impulse_response(2, 250)[77:85], expected, atol=1e-6)


@pytest.mark.parametrize("fs", [250, 360, 500])
@pytest.mark.parametrize(("scale", "band"), [(2, (18, 58.6)), (3, (8.4, 27.5)), (4, (4.1, 13.5))])
def test_bands_are_kept_at_other_rates(fs, scale, band):
    frequency, response = freqz(impulse_response(scale, fs), worN=4096, fs=fs)
    passed = frequency[abs(response) >= abs(response).max() / np.sqrt(2)]
    assert passed[[0, -1]] == pytest.approx(band, rel=0.03)


def test_mark_is_the_apex():
    signal, truth = ecg()
    assert_finds(find(WaveletDetector(), signal), truth, tolerance=1.5 / FS)


def test_a_step_is_an_isolated_line():
    signal, truth = ecg()
    signal[round((truth[20] + 0.5) * FS) :] += 1000
    assert_finds(find(WaveletDetector(), signal), truth)


def test_search_back_finds_a_small_beat():
    signal, truth = ecg(heart_rate=100, wander=0)
    signal[between(truth[20] - 0.1, truth[20] + 0.1)] *= 0.38
    assert_finds(find(WaveletDetector(), signal), truth, ignore=[(59.9, 60)])
    beats = find(WaveletDetector(rr_scale=10), signal)
    assert_finds(beats, np.delete(truth, 20), ignore=[(59.9, 60)])


def marks(lines, **parameters):
    """The marks from 15.1 to 16 s, with these lines there at every scale, amid plain beats."""
    w = spikes({time + 0.54: -1 for time in range(30)} | {15.5: 0, 15.54: 0} | lines)
    found = run(WaveletDetector(weakness=3, t_ref=0.02, **parameters), abs(w), w, w, w, w)
    return [time for time in found if 15.1 < time < 16]


def test_a_redundant_line_chooses_no_partner():
    lines = {15.5: 1, 15.54: -1, 15.6: 0.9, 15.63: -0.9}
    assert marks(lines) == [15.5]
    assert marks(lines, t_redundant=0) == [15.5, 15.6]


def test_the_steeper_partner_wins_over_the_nearer():
    assert marks({15.44: -1, 15.5: 1, 15.55: -0.6}) == [15.44]


def test_the_second_search_halves_the_thresholds():
    assert marks({15.5: 0.05, 15.54: -0.05}) == [15.5]
    assert marks({15.5: 0.03, 15.54: -0.03}) == []
