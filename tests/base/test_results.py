"""A result is fixed when its call returns, and bad input fails in the call that got it."""

import pickle
import tracemalloc

import numpy as np
import pytest
from sklearn import config_context
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from qrskit import Recording
from qrskit._base import stage
from qrskit.datasets import simulate
from qrskit.decisions import AdaptiveThreshold
from qrskit.detectors import SaadiDetector
from qrskit.enhancers import Enhancer
from qrskit.localizers import SlopeLocalizer
from qrskit.preprocessing import BaselineFilter, Resampler
from qrskit.rejectors import TemplateRejector

HEARTS = [simulate(60, fs=250, heart_rate=rate) for rate in (50, 71, 109)]
X, Y = map(list, zip(*HEARTS, strict=True))
COUNTS = list(map(len, Y))


def pipeline():
    return make_pipeline(BaselineFilter(fs=250), SaadiDetector(), SlopeLocalizer())


@pytest.fixture
def paths(tmp_path):
    for k, recording in enumerate(X):
        np.save(tmp_path / f"{k}.npy", recording.signal)
    return sorted(tmp_path.iterdir())


@pytest.fixture
def lengths(monkeypatch):
    """The length of each signal that the detector has run on."""
    seen, apply = [], SaadiDetector._apply

    def counted(self, recording):
        seen.extend(recording.signal.shape if len(recording.signal) else ())
        return apply(self, recording)

    monkeypatch.setattr(SaadiDetector, "_apply", counted)
    return seen


@pytest.mark.parametrize("method", ["transform", "fit_transform"])
@pytest.mark.parametrize("wrap", [np.asarray, lambda x: Recording(x, 250)])
def test_a_buffer_that_is_filled_again(method, wrap):
    buffer, results = np.empty(15000), []
    for recording in X:
        buffer[:] = recording.signal
        results += getattr(SaadiDetector(fs=250), method)([wrap(buffer)])
    assert [len(result.beats) for result in results] == COUNTS


@pytest.mark.parametrize("method", ["transform", "fit_transform"])
@pytest.mark.parametrize("budget", [0, stage._IN_MEMORY])
def test_a_file_that_is_written_again(tmp_path, monkeypatch, method, budget):
    monkeypatch.setattr(stage, "_IN_MEMORY", budget)
    results = []
    for recording in X:
        np.save(tmp_path / "x.npy", recording.signal)
        results += getattr(SaadiDetector(fs=250), method)([tmp_path / "x.npy"])
    assert [len(result.beats) for result in results] == COUNTS
    if budget:
        assert np.array_equal(results[0].signal, X[0].signal)
    else:
        with pytest.raises(ValueError, match="has changed"):
            results[0].signal  # noqa: B018


def test_a_stage_that_is_changed_afterwards():
    class Scaled(Enhancer):
        def enhance(self, signal, rate):
            return signal * 0 + gains[-1]

    gains, detector = [1], SaadiDetector()
    (found,), (enhanced,) = detector.fit_transform(X[2:]), Scaled().fit_transform(X[2:])
    detector.set_params(t_ref=1)
    gains.append(2)
    assert (len(found.beats), enhanced.feature.max()) == (COUNTS[2], 1)


@pytest.mark.parametrize(
    ("steps", "given", "message"),
    [
        ([BaselineFilter(fs=10)], X[0].signal, "supported range"),
        ([Resampler(), SlopeLocalizer()], X[0], "needs beats"),
        ([BaselineFilter(), AdaptiveThreshold()], X[0], "with a feature"),
        ([BaselineFilter(), SlopeLocalizer()], X[0].replace(beats=[1e9]), "within the signal"),
    ],
)
def test_bad_input_fails_in_fit(steps, given, message):
    with pytest.raises(ValueError, match=message):
        make_pipeline(*steps, TemplateRejector()).fit([given])


def test_a_bad_file_fails_in_transform(tmp_path):
    (tmp_path / "x.npy").write_bytes(b"nothing")
    with pytest.raises(ValueError, match=r"x\.npy"):
        SaadiDetector(fs=250).transform([tmp_path / "x.npy"])


def test_fitting_does_no_work_for_stages_that_learn_nothing(lengths):
    pipeline().fit(X, Y)
    assert lengths == []


def test_the_detector_runs_once_for_all_consumers(lengths, paths, monkeypatch):
    monkeypatch.setattr(stage, "_IN_MEMORY", 0)
    for given in (X, paths):
        found = SaadiDetector(fs=250).fit_transform(given)
        assert SlopeLocalizer().predict(found) == SlopeLocalizer().predict(found)
        assert len(pickle.loads(pickle.dumps(found[0])).beats) == COUNTS[0]
    assert len(lengths) == 2 * len(X)


def test_a_cohort_of_files_stays_out_of_memory(paths, monkeypatch):
    monkeypatch.setattr(stage, "_IN_MEMORY", 0)
    expected = pipeline().predict(X)
    assert pipeline().predict(paths) == expected
    tracemalloc.start()
    found = pipeline().predict(paths * 30)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == expected * 30
    assert peak < 30 * X[0].signal.nbytes


def test_fit_leaves_a_generator_for_predict():
    recordings = (recording for recording in X)
    assert list(map(len, SaadiDetector().fit(recordings).predict(recordings))) == COUNTS
    assert SaadiDetector().predict(recording for recording in []) == []


@pytest.mark.parametrize("once", [iter, lambda X: (x for x in X)])
def test_an_iterator_that_is_used_up(once):
    recordings = once(X)
    with pytest.raises(ValueError, match="used up"):
        pipeline().fit(recordings).predict(recordings)


def test_metadata_routing():
    with config_context(enable_metadata_routing=True):
        assert pipeline().score(X, Y) == 1
        search = GridSearchCV(pipeline(), {"saadidetector__t_ref": [0.2]}, cv=3).fit(X, Y)
    assert search.best_score_ == 1


def test_weights_count_in_the_score():
    references = [Y[0], Y[1][:0]]
    assert SaadiDetector().score(X[:2], references, sample_weight=[1, 0]) == 1
    expected = 2 * COUNTS[0] / (2 * COUNTS[0] + 3 * COUNTS[1])
    assert SaadiDetector().score(X[:2], references, [1, 3]) == pytest.approx(expected)
    with pytest.raises(ValueError, match="each of the 2 recordings, got 3"):
        SaadiDetector().score(X[:2], references, [1, 2, 3])


def test_the_masked_samples_of_a_table_are_missing():
    table = np.ma.array([recording.signal for recording in X])
    table[:, 5000:10000] = np.ma.masked
    detector = SaadiDetector(fs=250)
    assert detector.predict(table) == detector.predict(table.filled(np.nan))
