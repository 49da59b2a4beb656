import numpy as np
import pytest

from qrskit.datasets import load_database
from qrskit.detectors import NygardsSornmoDetector
from qrskit.metrics import Comparison, compare
from tests.contract.signals import assert_finds, ecg, find
from tests.detectors.humps import finished, run, spikes


def f1(X, y):
    pairs = zip(y, NygardsSornmoDetector().predict(X), strict=True)
    return sum((compare(*pair, start=300) for pair in pairs), Comparison()).f1


def test_mitdb(mitdb):
    assert f1(*mitdb) >= 0.998


def test_european_st_t(data):
    records = sorted(path.stem for path in (data / "qtdb").glob("sele*.hea"))
    assert f1(*load_database(data / "qtdb", records=records)) >= 0.985


def test_strong_mains():
    signal, truth = ecg(30, mains_noise=3)
    assert_finds(find(NygardsSornmoDetector(), signal), truth, ignore=[(0, 0.3), (29.7, 30)])


def test_threshold_lies_between_the_mean_and_the_running_height():
    feature = 0.2 + spikes({28.5: 5, 29.5: 0.7})
    height = 1.2 + (2 * 1.2 - 1.2) / 8
    height += (0.9 - height) / 8
    rule = finished(NygardsSornmoDetector(), feature)
    floor = rule.state()["floor"]
    assert floor == pytest.approx(0.21)
    expected = floor + np.array([0.3, 0.12]) * (height - floor)
    assert rule.take_log()[-1][1:] == pytest.approx(expected)


@pytest.mark.parametrize(("gain", "relearned"), [(0.4, 1), (0.6, 0), (2.9, 0), (3.1, 1)])
def test_a_level_that_is_far_off_is_learned_anew(gain, relearned):
    rule = finished(NygardsSornmoDetector(adaptation=0), np.r_[spikes({}), gain * spikes({})])
    assert rule.state()["height"] == pytest.approx(gain if relearned else 1)


def test_a_level_is_not_learned_from_faint_noise():
    feature = np.r_[spikes({}), np.random.default_rng(0).random(3000) * 0.05]
    assert len(run(NygardsSornmoDetector(), feature)) == 30
