import pickle

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import qrskit
from qrskit.datasets import simulate
from qrskit.features import HRVFeatures
from tests.hrv.intervals import of_known_power


def test_a_classifier_of_recordings_cross_validates():
    rates = [55, 95] * 4
    X = [simulate(20, 125, heart_rate=r, random_state=seed)[0] for seed, r in enumerate(rates)]
    model = make_pipeline(
        qrskit.default_pipeline(), HRVFeatures(), StandardScaler(), LogisticRegression()
    )
    assert cross_val_score(model, X, ["rest", "task"] * 4, cv=2, error_score="raise").mean() > 0.8


def test_the_rows_are_those_of_hrv():
    options = {"measures": "all", "bands": {"hf": (0.3, 0.4)}}
    beats = of_known_power(300)
    features = HRVFeatures(**options).set_output(transform="pandas")
    table = features.fit_transform([beats, beats[:0]])
    expected = qrskit.hrv(beats, **options).drop(columns=["start", "stop"])
    assert list(table) == list(expected) == list(features.get_feature_names_out())
    np.testing.assert_array_equal(table[:1], expected)
    assert table.drop(columns="usable").iloc[1].isna().all()


def test_it_clones_pickles_and_works_unfitted():
    stored = pickle.dumps(clone(HRVFeatures()).set_params(measures=["hf", "rmssd"]))
    assert b"._hrv" not in stored
    assert pickle.loads(stored).transform([of_known_power(100)]).shape == (1, 2)
    assert HRVFeatures().transform([]).shape == (0, 5)


def test_wrong_input_is_named():
    recording = qrskit.Recording(np.zeros(100), 100)
    with pytest.raises(ValueError, match=r"X\[0\].*default_pipeline"):
        HRVFeatures().transform([recording])
    with pytest.raises(TypeError, match="sequence"):
        HRVFeatures().transform(recording)
    with pytest.raises(ValueError, match="measures"):
        HRVFeatures("most").fit([])
