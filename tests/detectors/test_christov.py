import numpy as np
import pytest

from qrskit import Recording
from qrskit._engine.run import build, compute_feature
from qrskit.detectors import ChristovDetector
from tests.contract.signals import ecg
from tests.detectors.humps import fast, finished, run, spikes


def decide(feature, **parameters):
    return run(ChristovDetector(**parameters), feature, feature)


def test_feature_is_the_published_path(vector_path):
    signal, _ = ecg(10, 250)
    smooth = np.convolve(signal, np.convolve(np.ones(5) / 5, np.ones(7) / 7), "same")
    slope = np.abs(np.convolve(smooth, [1, 0, -1], "same"))
    expected = np.convolve(slope, np.ones(10) / 10, "same")
    feature, _, _ = ChristovDetector(mains=50)._explain(Recording(signal, 250))
    np.testing.assert_allclose(feature[50:-50], expected[50:-50], atol=1e-5 * expected.max())


def test_noise_part_follows_the_recursion():
    recording, detector = Recording(ecg(10, 400)[0], 400), ChristovDetector(noise_weight=0.8)
    y, rest = (
        compute_feature(build(lambda e, k=k: [detector._features(e)[k]], 400, 400), recording)
        for k in (0, 1)
    )
    steps = [(y[n - 19 : n + 1].max() - y[n - 139 : n - 119].max()) / 150 for n in range(200, 3900)]
    noise = y - rest
    np.testing.assert_allclose(noise[200:3900], noise[199] + np.cumsum(steps), atol=1e-3 * y.max())


@pytest.mark.parametrize(
    ("time", "share"),
    [(15.0, 1 - 0.4 * 0.3), (15.4, 1 - 0.4 * 0.7 - 0.4 / 1.4 * 0.233), (16.2, 0.6 - 0.4 / 1.4 / 3)],
)
def test_threshold_is_m_plus_r(time, share):
    for factor, found in [(1.01, True), (0.99, False)]:
        assert (time in decide(spikes({15.5: 0, time: factor * 0.6 * share}))) == found


def test_a_tall_beat_counts_as_little_more_than_the_one_before():
    tall = spikes({29.5: 10})
    assert finished(ChristovDetector(), tall, tall).state()["height"] == pytest.approx(5.1 / 5)
    feature = spikes({14.5: 10, 15.5: 0.4})
    assert 15.5 in decide(feature)
    assert 15.5 not in decide(feature, limit=100)


def test_expectation_follows_the_mean_interval():
    threshold = 0.6 * (1 - 0.4 * 0.4 - 0.4 / 1.4 * 0.2)
    assert [18 in decide(fast({18: factor * threshold})) for factor in (1.01, 0.99)] == [1, 0]
