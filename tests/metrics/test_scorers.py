import pickle

import pytest
import sklearn
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline

from qrskit import metrics
from qrskit.datasets import simulate
from qrskit.detectors import SaadiDetector
from qrskit.preprocessing import BaselineFilter
from qrskit.rejectors import TemplateRejector


def test_a_pickled_scorer_names_no_private_module():
    scorer = metrics.make_scorer("ppv", window=0.1, start=300)
    data = pickle.dumps(scorer)
    assert b"._" not in data
    assert pickle.loads(data) == scorer


@pytest.mark.parametrize("routing", [False, True])
def test_a_grid_may_end_in_passthrough(routing):
    X, y = zip(*(simulate(20, random_state=seed) for seed in range(2)), strict=True)
    pipeline = Pipeline([("detect", SaadiDetector()), ("reject", TemplateRejector())])
    grid = {"reject": [TemplateRejector(threshold=1.0), "passthrough"]}
    with sklearn.config_context(enable_metadata_routing=routing):
        search = GridSearchCV(pipeline, grid, scoring=metrics.f1_scorer, cv=2).fit(X, y)
        assert search.score(X, y) == 1
    assert search.cv_results_["mean_test_score"].tolist() == [0, 1]
    with pytest.raises(ValueError, match="no beats"):
        metrics.f1_scorer(make_pipeline(BaselineFilter(), "passthrough"), X, y)
