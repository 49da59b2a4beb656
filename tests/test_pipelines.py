"""The stages inside scikit-learn's own tools."""

import pickle

import joblib
import numpy as np
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import Pipeline

from qrskit import Recording
from qrskit.datasets import simulate
from qrskit.detectors import HamiltonDetector, SaadiDetector
from qrskit.localizers import SlopeLocalizer
from qrskit.metrics import sensitivity_scorer
from qrskit.preprocessing import BaselineFilter
from qrskit.rejectors import TemplateRejector

GRID = {
    "detect__t_ref": [0.2, 0.25, 0.3],
    "detect__rr_scale": [1.0, 1.2, 1.3],
    "detect__alpha": [0.8, 0.9, 0.99],
    "detect__beta": [0.4, 0.5, 0.6],
}


def four_stages(**options):
    steps = [
        ("baseline", BaselineFilter()),
        ("detect", SaadiDetector()),
        ("localize", SlopeLocalizer()),
        ("reject", TemplateRejector()),
    ]
    return Pipeline(steps, **options)


@pytest.fixture(scope="module")
def cohort():
    pairs = [simulate(30, 250, heart_rate=150, ectopic=0, random_state=k) for k in range(4)]
    return [recording for recording, _ in pairs], [truth for _, truth in pairs]


def test_grid_search_on_real_records(mitdb):
    X, y = mitdb[0][:3], mitdb[1][:3]
    search = GridSearchCV(four_stages(), GRID, cv=3, n_jobs=2, error_score="raise").fit(X, y)
    assert search.best_score_ > 0.995
    assert [len(beats) for beats in search.predict(X)] == pytest.approx(list(map(len, y)), rel=0.01)


@pytest.mark.parametrize("scoring", [None, sensitivity_scorer])
def test_grid_search_finds_the_better_setting(cohort, scoring):
    search = GridSearchCV(four_stages(), {"detect__t_ref": [0.6, 0.2]}, cv=2, scoring=scoring)
    assert search.fit(*cohort).best_params_ == {"detect__t_ref": 0.2}


def test_grid_search_swaps_a_step(cohort):
    grid = {"detect": [SaadiDetector(t_ref=0.6), HamiltonDetector()], "baseline": ["passthrough"]}
    search = GridSearchCV(four_stages(), grid, cv=2).fit(*cohort)
    assert isinstance(search.best_params_["detect"], HamiltonDetector)


def test_arrays_and_indices(cohort):
    X, y = np.array([r.signal for r in cohort[0]]), [truth.sample for truth in cohort[1]]
    assert cross_val_score(SaadiDetector(fs=250), X, y, cv=2).min() > 0.99


def test_clone_pickle_dump_and_memory(cohort, tmp_path):
    X, y = cohort
    fitted = four_stages().fit(X, y)
    joblib.dump(fitted, tmp_path / "pipeline.joblib")
    twins = [
        clone(fitted),
        pickle.loads(pickle.dumps(fitted)),
        joblib.load(tmp_path / "pipeline.joblib"),
        four_stages(memory=str(tmp_path / "cache")).fit(X, y),
        four_stages(memory=str(tmp_path / "cache")).fit(X, y),
    ]
    for twin in twins:
        assert twin.predict(X) == fitted.predict(X)


def test_threads_give_the_same_beats(cohort):
    X = cohort[0] * 4
    threaded = four_stages().set_params(detect__n_jobs=2, localize__n_jobs=2, reject__n_jobs=2)
    assert threaded.predict(X) == four_stages().predict(X)


def test_a_stage_shares_what_it_does_not_change(cohort):
    (result,) = four_stages()[1:].transform(cohort[0][:1])
    assert isinstance(result, Recording)
    assert np.shares_memory(result.signal, cohort[0][0].signal)


def test_mismatched_references(cohort):
    with pytest.raises(ValueError, match="each of the 4 recordings"):
        SaadiDetector().score(cohort[0], cohort[1][:2])
    with pytest.raises(TypeError, match="y must be a sequence"):
        SaadiDetector().score(cohort[0][:1], cohort[1][0])
