import pickle

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import qrskit
from qrskit import Beats, Leads
from qrskit._core.source import Source
from qrskit._network.weights import shipped
from qrskit.classifiers import BeatClassifier
from qrskit.classifiers._features import shape_features, timing_features, view_of
from qrskit.classifiers._model import RHYTHM
from qrskit.datasets import simulate
from qrskit.detectors import NeuralDetector
from qrskit.localizers import SlopeLocalizer


def heart(duration=180, fs=250, **options):
    recording, truth = simulate(duration, fs, **{"ectopic": 0.08, "atrial_ectopic": 0.05} | options)
    return recording.replace(beats=truth.position), np.char.replace(truth.symbol, "A", "S")


def labels(recording, **options):
    return BeatClassifier(**options).predict([recording])[0].symbol


def labels_of_leads(recording, *signals):
    return labels(Leads(np.column_stack(signals), recording.fs, beats=recording.beats))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"fs": 50},
        {"fs": 999.99},
        {"fs": 20_000, "duration": 30},
        {"fs": 2000, "time_scale": 0.15, "duration": 30},
        {"ectopic": 0.65, "atrial_ectopic": 0},
        {"duration": 10},
    ],
    ids=str,
)
def test_simulated_hearts(options):
    recording, truth = heart(**options)
    assert np.mean(labels(recording) == truth) > 0.97


@pytest.mark.parametrize("heart_rate", [50, 70, 95])
def test_deep_sinus_arrhythmia_is_normal(heart_rate):
    recording, _ = heart(
        300, heart_rate=heart_rate, rr_variability=0.15, ectopic=0, atrial_ectopic=0
    )
    assert np.mean(labels(recording) == "N") > 0.99


@pytest.mark.parametrize(
    "change",
    [np.negative, lambda x: 1e-6 * x, lambda x: 1e6 * x + 1e9, lambda x: np.int16(2000 * x)],
)
def test_gain_offset_and_sign_do_not_matter(change):
    recording, _ = heart()
    changed = recording.replace(signal=change(recording.signal))
    np.testing.assert_array_equal(labels(changed), labels(recording))


def test_rough_marks_are_labelled_and_not_moved(vector_path):
    recording, truth = heart()
    marks = recording.beats.sample + np.random.default_rng(0).integers(-8, 9, len(truth))
    [beats] = BeatClassifier().predict([recording.replace(beats=marks)])
    np.testing.assert_array_equal(beats.position, marks)
    assert np.mean(beats.symbol == truth) > 0.98


@pytest.mark.parametrize("n", [0, 1, 2, 3])
def test_too_few_beats_are_unknown(n):
    recording, _ = heart(10)
    symbol = labels(recording.replace(beats=recording.beats[:n]))
    assert (symbol.dtype, symbol.tolist()) == ("U1", ["Q"] * n)


@pytest.mark.parametrize("filler", [np.nan, np.inf, 0.0])
def test_marks_in_a_gap_are_unknown_and_the_rest_unharmed(filler):
    recording, truth = heart()
    signal, time = recording.signal.copy(), recording.beats.time
    signal[60 * 250 : 120 * 250] = filler
    symbol = labels(recording.replace(signal=signal))
    assert set(symbol[(time > 61) & (time < 119)]) == {"Q"}
    assert np.mean((symbol == truth)[(time < 58) | (time > 122)]) > 0.97
    assert set(labels(recording.replace(signal=np.full_like(signal, filler)))) == {"Q"}


def test_noise_and_low_confidence_are_unknown():
    recording, truth = heart()
    noise = np.random.default_rng(0).normal(size=len(recording.signal))
    assert np.mean(labels(recording.replace(signal=noise)) == "Q") > 0.95
    doubted = recording.replace(beats=recording.beats.replace(confidence=np.full(len(truth), 0.55)))
    assert set(labels(doubted)[truth == "V"]) == {"Q"}
    assert set(labels(doubted, min_confidence=0)[truth == "V"]) == {"V"}


@pytest.mark.parametrize("seed", range(20))
def test_wild_signals_and_marks_give_finite_features(seed):
    rng = np.random.default_rng(seed)
    n = rng.choice([8, 100, 5000])
    signals = rng.standard_cauchy((2, n)) * 10.0 ** rng.choice([-30, 0, 15, 200], (2, 1))
    signals[rng.random((2, n)) < rng.choice([0, 0.01, 0.5])] = np.nan
    fs = rng.choice([50, 128, 360, 20_000])
    position = np.unique([0.0, 1, n - 2, n - 1, *rng.uniform(0, n - 1, rng.choice([0, 20, 400]))])
    leads = Leads(signals.T, fs, beats=position)
    assert set(labels(leads)) <= set("NSVQ")
    shape = shape_features(view_of(Source.of(leads), position), leads.beats.rr)
    assert np.abs(np.hstack([timing_features(leads.beats.rr), shape])).max() < 100


def test_more_beats_than_one_batch():
    recording, truth = heart(3000, fs=100, heart_rate=90)
    assert len(truth) > 4096
    assert np.mean(labels(recording) == truth) > 0.98


def test_useless_leads_do_no_harm():
    recording, _ = heart()
    ecg, alone = recording.signal, labels(recording)
    pulses = np.bincount(recording.beats.sample + 30, minlength=len(ecg) + 30)[: len(ecg)]
    useless = [
        np.zeros_like(ecg),
        np.full_like(ecg, np.nan),
        np.random.default_rng(0).normal(size=len(ecg)),
        np.convolve(pulses, np.hanning(120), "same"),
        -3 * ecg,
    ]
    for others in [*([signal] for signal in useless), useless]:
        np.testing.assert_array_equal(labels_of_leads(recording, ecg, *others), alone)


def test_another_lead_stands_in_while_the_main_one_is_lost():
    recording, truth = heart()
    [recording] = SlopeLocalizer().transform([recording])
    ecg, rng = recording.signal, np.random.default_rng(0)
    turn = np.arange(len(ecg)) // (30 * 250) % 2 == 0
    for filler in (np.nan, rng.normal(size=len(ecg))):
        leads = np.where(turn, filler, ecg), np.zeros_like(ecg), np.where(turn, ecg, filler)
        assert np.mean(labels_of_leads(recording, *leads) == truth) > 0.93


def test_fit_learns_a_users_labels_and_they_survive_saving(tmp_path):
    X, symbols = zip(*(heart(random_state=seed) for seed in range(3)), strict=True)
    y = [
        x.beats.replace(symbol=np.where(s == "S", "V", s)) for x, s in zip(X, symbols, strict=True)
    ]
    fitted = BeatClassifier().fit(X[:2], y[:2])
    assert np.mean(fitted.predict(X[2:])[0].symbol[symbols[2] == "S"] == "V") > 0.8
    np.testing.assert_array_equal(clone(fitted).fit(X[:2], y[:2]).weights_, fitted.weights_)
    qrskit.save_pipeline(fitted, tmp_path / "own.json")
    for copy in (qrskit.load_pipeline(tmp_path / "own.json"), pickle.loads(pickle.dumps(fitted))):
        assert copy.predict(X) == fitted.predict(X)


def test_the_default_pipeline_labels_several_leads_and_fit_takes_them():
    recording, truth = heart()
    noise = np.random.default_rng(0).normal(size=len(recording.signal))
    leads = Leads(np.column_stack([noise, recording.signal]), 250)
    beats = qrskit.detect(leads)
    np.testing.assert_array_equal(beats.symbol, truth)
    fitted = BeatClassifier(train_steps=5).fit([leads.replace(beats=beats)], [beats])
    assert not np.array_equal(fitted.weights_, shipped().network(RHYTHM).weights)


@pytest.mark.parametrize("kind", [int, np.random.RandomState])
def test_fit_is_seeded(kind):
    recording, symbol = heart(30)
    X, y = [recording], [Beats(recording.beats.position, 250, symbol=symbol)]
    first, again, other = (
        BeatClassifier(train_steps=2, random_state=kind(seed)).fit(X, y).weights_
        for seed in (0, 0, 1)
    )
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)


def test_fit_takes_an_iterator():
    recording, symbol = heart(30)
    stage, y = BeatClassifier(train_steps=1), [Beats(recording.beats.position, 250, symbol=symbol)]
    expected = stage.fit([recording], y).weights_
    np.testing.assert_array_equal(stage.fit(iter([recording]), y).weights_, expected)


def test_fit_without_labels_keeps_the_shipped_weights():
    recording, symbol = heart(30)
    labelled = [Beats(recording.beats.position, 250, symbol=symbol)]
    stage = BeatClassifier(train_steps=1).fit([recording], labelled)
    assert hasattr(stage, "weights_")
    for y in (None, [recording.beats], [recording.beats.sample]):
        assert not hasattr(stage.fit([recording], y), "weights_")
    assert not hasattr(BeatClassifier(train_steps=0).fit([recording], labelled), "weights_")
    with pytest.raises(TypeError, match="y must be a sequence"):
        stage.fit([recording], labelled[0])


@pytest.mark.parametrize(
    ("name", "label", "least"),
    [("119", "V", 0.99), ("208", "V", 0.95), ("217", "V", 0.85), ("209", "S", 0.85)],
)
def test_bigeminy_runs_and_paced_hearts(data, name, label, least):
    """A floor against regressions: these records were trained on."""
    pipeline = make_pipeline(NeuralDetector(), SlopeLocalizer(), BeatClassifier())
    [beats] = pipeline.predict([data / "mitdb" / name])
    result = qrskit.metrics.compare(qrskit.read_beats(data / "mitdb" / f"{name}.atr"), beats)
    assert min(result.by_label[label].sensitivity, result.by_label[label].ppv) > least
    assert result.confusion.loc["Q", "V"] < 20
