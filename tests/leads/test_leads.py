"""Leads as a type, and as a sample wherever a recording goes."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import qrskit
from qrskit import Leads, Recording
from qrskit.datasets import simulate
from qrskit.decisions import AdaptiveThreshold
from qrskit.detectors import ChristovDetector, SaadiDetector
from qrskit.enhancers import PanTompkins
from qrskit.localizers import SlopeLocalizer
from qrskit.preprocessing import BaselineFilter, Resampler
from qrskit.rejectors import TemplateRejector
from tests.leads.conftest import FS, errors, heart, spoilt


def test_a_lead_is_a_recording():
    signal = np.arange(6000, dtype=np.int16).reshape(-1, 3)
    leads = Leads(signal, 100, names=["I", "II", "V5"], name="night", time_scale=0.5)
    for lead in (leads["V5"], leads[2], leads[-1], [*pickle.loads(pickle.dumps(leads))][2]):
        assert type(lead) is Recording
        assert (lead.fs, lead.name, lead.time_scale) == (100, "night", 0.5)
        assert lead.signal.dtype == np.int16
        assert np.array_equal(lead.signal, signal[:, 2])
    assert Leads(pd.DataFrame(signal, columns=list("abc")), 100).names == ("a", "b", "c")
    assert signal.flags.writeable
    assert not leads.signal.flags.writeable


def test_mistakes_are_named(two):
    leads = two[0]
    with pytest.raises(KeyError, match=r"no lead 'V5'.*'II', 'V1'"):
        leads["V5"]
    with pytest.raises(IndexError, match="there are 2"):
        leads[2]
    with pytest.raises(ValueError, match=r"pass signal\.T"):
        Leads(leads.signal.T, FS)
    with pytest.raises(ValueError, match="names must name each of 2"):
        Leads(leads.signal, FS, names="II")
    with pytest.raises(ValueError, match="which side is time"):
        qrskit.detect(np.zeros((12, 20)), FS)


def test_an_array_may_lie_either_way(two):
    leads = two[0]
    expected = qrskit.detect(leads).position
    for array in (np.ascontiguousarray(leads.signal), leads.signal.T, leads.signal.tolist()):
        assert np.array_equal(qrskit.detect(array, FS).position, expected)


def test_a_table_given_to_a_stage_is_several_recordings(two):
    found = SaadiDetector(fs=FS).predict(two[0].signal.T)
    assert [errors(two[1], beats) for beats in found] == [0, 0]


def test_one_lead_in_leads_is_as_a_recording(two, tmp_path):
    alone = qrskit.detect(Leads(two[0].signal[:, :1], FS))
    assert np.array_equal(alone.position, qrskit.detect(two[0][0]).position)
    np.save(tmp_path / "one.npy", two[0].signal[:, 0])
    for beats in (alone, qrskit.detect_file(tmp_path / "one.npy", channel="all", fs=FS)):
        assert beats.lead.tolist() == [0] * len(two[1])


def test_every_kind_of_stage_takes_leads(two):
    leads = spoilt(two[0], "NaN", (0, 40, 70))
    stages = BaselineFilter(), Resampler(360), PanTompkins(), AdaptiveThreshold()
    pipeline = make_pipeline(*stages, SlopeLocalizer(), TemplateRejector(threshold=None))
    [result] = pipeline.fit([leads]).transform([leads])
    assert (result.names, result.fs, result.feature.shape[1]) == (leads.names, 360, 2)
    assert errors(two[1], result.beats) == 0
    assert np.median(result.beats.correlation[result.beats.lead == 1]) > 0.95


def test_a_search_mixes_leads_and_recordings():
    X, y = zip(*(heart(30, random_state=seed) for seed in range(4)), strict=True)
    X = [X[0][0], *(spoilt(leads, "flat", (0, 10, 20)) for leads in X[1:])]
    search = GridSearchCV(make_pipeline(SaadiDetector()), {"saadidetector__t_ref": [1, 0.25]}, cv=2)
    assert search.fit(X, y).best_params_ == {"saadidetector__t_ref": 0.25}
    assert search.best_score_ == 1


@pytest.mark.parametrize("pipeline", [None, SaadiDetector(), ChristovDetector()])
def test_a_long_file_gives_the_beats_of_the_array(tmp_path, monkeypatch, pipeline):
    leads, truth = heart(2800)
    leads = spoilt(leads, "NaN", (0, 1000, 1500), (1, 1040, 1060))
    np.save(tmp_path / "holter.npy", leads.signal)
    monkeypatch.setattr("qrskit._api._READ_WHOLE", 0)
    beats = qrskit.detect_file(tmp_path / "holter.npy", channel="all", fs=FS, pipeline=pipeline)
    assert beats.to_frame().equals(qrskit.detect(leads, pipeline=pipeline).to_frame())
    assert beats.gaps.tolist() == [[1040 * FS, 1060 * FS]]
    assert errors(truth[abs(truth.time - 1050) > 10], beats) <= 2


def test_a_column_named_row_follows_the_beats_that_are_kept():
    recording, truth = simulate(60)
    marks = np.sort([*truth.sample, truth.sample[5] + 100])
    number = np.arange(len(marks))
    beats = qrskit.Beats(marks, recording.fs, lead=number // 40, row=number + 7)
    leads = Leads(np.column_stack([recording.signal] * 2), recording.fs, beats=beats)
    [kept] = TemplateRejector().predict([leads])
    assert np.array_equal(kept.row, np.delete(beats.row, 6))
