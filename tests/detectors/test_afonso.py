import numpy as np
import pytest

from qrskit import Recording
from qrskit._engine.published import BANDWIDTH, FEATURES, bank_feature, subbands
from qrskit._engine.run import build, compute_feature
from qrskit.detectors import AfonsoDetector
from tests.contract.signals import FS, assert_finds, between, ecg, find
from tests.detectors.humps import RATE, fast, finished, run, spikes


def computed(feature, signal):
    program = build(lambda ecg: [feature(subbands(ecg))], FS, FS)
    return compute_feature(program, Recording(signal, FS))[FS:-FS]


@pytest.mark.parametrize("k", range(4))
def test_each_band_passes_its_own_centre(k):
    tone = np.sin(2 * np.pi * (k + 1.5) * BANDWIDTH * np.arange(4 * FS) / FS)
    gains = [computed(lambda bands, i=i: bands[i], tone).max() for i in range(4)]
    assert gains.pop(k) == pytest.approx(1, abs=0.02)
    assert max(gains) < 0.6


def test_features_are_sums_over_the_bands(vector_path):
    signal, _ = ecg(10)
    w = np.abs([computed(lambda bands, i=i: bands[i], signal) for i in range(4)])
    sums = [part.sum(axis=0) for v in (w, w**2) for part in (v[:3], v, v[1:])]
    for name, expected in zip(FEATURES, sums, strict=True):
        feature = computed(lambda bands, name=name: bank_feature(bands, name), signal)
        np.testing.assert_allclose(feature, expected, atol=1e-5 * expected.max())


@pytest.mark.parametrize(
    ("at", "f2", "f3", "level"),
    [
        (2050, 0.8, 0.01, 3),  # both detectors agree
        (2050, 0.5, 0.01, 3),  # the sensitive one is the surer
        (2050, 0.3, 0.01, None),  # the strict one is
        (2050, 0.3, 0.4, 4),
        (2050, 0.3, 0.27, 5),
        (2050, 0.3, 0.1, None),
        (2000, 0.3, 0.27, None),  # the same, in an interval that is not long
        (1970, 0.8, 0.8, None),  # level 6: too close to a larger beat
    ],
)
def test_levels(at, f2, f3, level):
    features = np.zeros((5, 3000), dtype=np.float32)
    features[:4, 50::100] = 1
    features[:4, at] = f2, f2, f3, f2
    rule = AfonsoDetector()._rule(100)
    rule.push(features)
    rule.finish()
    levels = dict(np.frombuffer(rule.take_beats()).reshape(-1, 2))
    assert levels.pop(at, None) == level
    assert levels == {beat: 3 for beat in range(50, 3000, 100) if beat != at}


def test_mode_is_the_level():
    signal, truth = ecg(wander=0)
    signal[between(truth[20] - 0.1, truth[20] + 0.1)] *= 0.27
    beats = find(AfonsoDetector(), signal)
    assert_finds(beats, truth)
    assert (beats.mode[19], beats.mode[20]) == (3, 5)


def test_signal_level_follows_the_beats():
    feature = spikes({}) * np.where(np.arange(30 * RATE) < 1500, 1, 1.5)
    *_, (_, strict, _) = finished(AfonsoDetector(), *[feature] * 4).take_log()
    assert strict == pytest.approx(0.7 * (1.5 - 0.5 * 0.8**14), rel=0.01)


def test_a_long_interval_is_long_for_this_heart():
    f2, f3 = fast({18: 0.3}), fast({18: 0.27})
    assert run(AfonsoDetector(), f2, f2, f3, f2).get(18) == 5
