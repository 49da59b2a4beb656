import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.pipeline import make_pipeline

from qrskit import Beats
from qrskit._kernels.decisions.viterbi import decode
from qrskit.decisions import HiddenMarkov
from qrskit.enhancers import SaadiCascade
from qrskit.metrics import Comparison, compare
from tests.contract.signals import FS, assert_finds, ecg, find, with_gaps
from tests.decisions.test_rules import humps


@given(st.integers(1, 60), st.integers(2, 6), st.integers(0, 100))
def test_viterbi_finds_the_likeliest_path(n, n_states, seed):
    rng = np.random.default_rng(seed)
    symbols = rng.integers(0, 3, n, dtype=np.uint8)
    emission, (restart, proceed) = rng.normal(size=(3, n_states)), rng.normal(size=(2, n_states))
    emission[0, 0] = restart[0] = -np.inf
    states = np.arange(n_states)
    transition = np.full((n_states, n_states), -np.inf)
    transition[:, 0] = restart
    transition[states, np.minimum(states + 1, n_states - 1)] = proceed
    best = emission[symbols[0]]
    for symbol in symbols[1:]:
        best = (best[:, None] + transition).max(axis=0) + emission[symbol]

    path = np.empty_like(symbols)
    decode(symbols, emission, restart, proceed, path)
    score = emission[symbols, path].sum() + transition[path[:-1], path[1:]].sum()
    assert score == pytest.approx(best.max())


@pytest.mark.parametrize(
    ("symbol", "n_states", "room"), [(2, 3, 1), (0, 1, 1), (0, 128, 1), (0, 3, 0)]
)
def test_viterbi_refuses_what_it_would_overrun(symbol, n_states, room):
    tables = np.zeros((2, n_states)), np.zeros(n_states), np.zeros(n_states)
    with pytest.raises(ValueError, match="must"):
        decode(np.uint8([symbol]), *tables, np.empty(room, dtype=np.uint8))


def echoed(seed):
    """Beats that each have a tall second hump, and their positions."""
    beats = np.cumsum(np.random.default_rng(seed).uniform(0.8, 1.1, 60))
    return humps(np.r_[beats, beats + 0.3], [1] * 60 + [0.7] * 60), beats * FS


def test_fit_learns_what_is_no_beat():
    (train, labels), (test, truth) = echoed(0), echoed(1)
    assert HiddenMarkov().score([test], [truth]) < 0.7
    model = pickle.loads(pickle.dumps(HiddenMarkov().fit([train], [labels + 0.04 * FS])))
    assert model.score([test], [truth]) == 1
    np.testing.assert_allclose(model.emission_.sum(axis=1), 1)


def test_fit_counts_the_rhythm():
    beats = np.arange(1, 100) * 0.5 + 0.01
    model = HiddenMarkov(shrinkage=0).fit([humps(beats, [1] * 99)], [beats * FS])
    assert model.hazard_.argmax() == 24
    assert model.hazard_[24] > 0.8


def test_fit_leaves_out_what_is_excluded():
    recording, labels = echoed(0)
    early = labels[labels < 20 * FS]
    spans = [(early[-1] + 0.1 * FS, len(recording.signal))]
    whole = HiddenMarkov().fit([recording], [Beats(np.r_[early, labels[-1]], FS, excluded=spans)])
    part = HiddenMarkov().fit([recording], [early])
    np.testing.assert_allclose(whole.emission_, part.emission_, atol=0.01)
    np.testing.assert_allclose(whole.hazard_, part.hazard_, atol=0.01)


@pytest.mark.parametrize("fs", [50, 1000])
def test_fit_across_gaps_and_empty_recordings(fs):
    truth = ecg(70, fs, ectopic=0.1, muscle_noise=0.04)[1]
    pipeline = make_pipeline(SaadiCascade(fs=fs), HiddenMarkov())
    pipeline.fit([with_gaps(fs), np.empty(0)], [truth * fs, []])
    signal, truth = ecg(30, fs)
    assert_finds(find(pipeline, signal, fs), truth)


def test_fit_without_labels_restores_the_defaults():
    recording, labels = echoed(0)
    model = HiddenMarkov().fit([recording], [labels]).fit([recording])
    assert model.predict([recording]) == HiddenMarkov().predict([recording])
    with pytest.raises(ValueError, match="nothing to learn"):
        model.fit([recording], [[]])


def test_refractory_period_and_odds():
    recording, _ = echoed(0)
    counts = [
        len(HiddenMarkov(**options).predict([recording])[0])
        for options in ({}, {"t_ref": 0.4}, {"odds": 1e-9})
    ]
    assert counts[0] == 120
    assert counts[1] == 60
    assert counts[2] < 60


def test_mitdb(mitdb):
    X, y = mitdb
    default = make_pipeline(SaadiCascade(), HiddenMarkov())
    fitted = make_pipeline(SaadiCascade(), HiddenMarkov()).fit(X[::2], y[::2])
    for model, part in [(default, slice(None)), (fitted, slice(1, None, 2))]:
        pairs = zip(y[part], model.predict(X[part]), strict=True)
        assert sum((compare(*pair, start=300) for pair in pairs), Comparison()).f1 >= 0.99
