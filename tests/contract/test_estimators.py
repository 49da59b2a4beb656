"""Every stage is a well-behaved scikit-learn estimator."""

import inspect
import pickle

import numpy as np
import pytest
from sklearn.base import clone

import qrskit
from qrskit import Recording
from qrskit._base.stage import Stage
from tests.contract.signals import FS, ecg

PACKAGES = ["preprocessing", "enhancers", "decisions", "detectors", "localizers", "rejectors"]
BASES = {"Enhancer", "DecisionRule"}


def stage_classes():
    for package in PACKAGES:
        module = getattr(qrskit, package)
        for name in sorted(set(module.__all__) - BASES):
            member = getattr(module, name)
            if isinstance(member, type) and issubclass(member, Stage):
                yield member


pytestmark = pytest.mark.parametrize("cls", list(stage_classes()))


def ready(signal, times):
    """A recording that any stage can take."""
    feature = np.abs(np.diff(signal, prepend=signal[:1]))
    return Recording(signal, FS, name="x", beats=np.round(times * FS), feature=feature)


def test_clone_pickle_and_repr(cls):
    stage = cls(n_jobs=2)
    assert clone(stage).get_params() == stage.get_params()
    assert pickle.loads(pickle.dumps(stage)).get_params() == stage.get_params()
    assert repr(stage) == f"{cls.__name__}(n_jobs=2)"
    assert stage.set_params(fs=250).fs == 250


def test_every_parameter_is_checked_and_documented(cls):
    for name in inspect.signature(cls).parameters:
        assert name in cls.__doc__
        with pytest.raises((TypeError, ValueError), match=f"{name}.*nonsense"):
            cls(**{name: "nonsense"}).transform([ready(*ecg(10))])


def test_transform_keeps_order_and_leaves_its_input(cls):
    X = [ready(*ecg(10)), ready(*ecg(30)).replace(name="y")]
    before = pickle.dumps(X)
    results = cls().fit(X).transform(X)
    assert [result.name for result in results] == ["x", "y"]
    assert pickle.dumps(X) == before
    for one, other in zip(results, cls(n_jobs=2).transform(X), strict=True):
        assert one.beats == other.beats


@pytest.mark.parametrize("signal", [[], [1.0], np.zeros(2000), np.full(2000, np.nan)], ids=len)
def test_nothing_to_work_on(cls, signal):
    (result,) = cls().transform([ready(np.asarray(signal), np.empty(0))])
    assert len(result.beats) == 0


def test_wrong_inputs_name_the_remedy(cls):
    signal, _ = ecg(10)
    with pytest.raises(ValueError, match=r"qrskit\.detect"):
        cls(fs=FS).transform(signal)
    with pytest.raises(ValueError, match="fs="):
        cls().transform([signal])
    with pytest.raises(ValueError, match=r"signal must be 1-D, got shape \(3600, 2\)"):
        cls(fs=FS).transform([np.column_stack([signal, signal])])
    with pytest.raises(TypeError, match="real numbers"):
        cls(fs=FS).transform([signal * 1j])
