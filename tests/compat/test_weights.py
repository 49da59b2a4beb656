"""What users fitted with an earlier release still gives their beats and their labels.

The sample is from 0.2.0: a detector that learned chirps, which no heart makes, and a classifier
that learned to call atrial beats V. Each comes with another recording and its result there.
"""

import gzip
import pickle
from pathlib import Path

import numpy as np
import pytest

import qrskit
from qrskit import Beats
from qrskit._compat.weights import old_file
from qrskit.classifiers import BeatClassifier
from qrskit.detectors import NeuralDetector
from qrskit.metrics import compare

pytestmark = pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")


@pytest.fixture
def stored():
    path = Path(__file__).with_name("frozen") / "0.2.0-fitted.pickle.gz"
    return pickle.loads(gzip.decompress(path.read_bytes()))


def as_in_0_1_0(weights):
    """Its network was the same, but the weights of a perceptron followed."""
    return np.r_[weights, np.full(529, -1, np.float32)]


def stored_again(stage, folder):
    qrskit.save_pipeline(stage, folder / "own.json")
    return qrskit.load_pipeline(folder / "own.json"), pickle.loads(pickle.dumps(stage))


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_a_fitted_detector_finds_its_beats(stored, release, tmp_path):
    detector, recording, expected = stored["detector"]
    if release == "0.1.0":
        detector.weights_ = as_in_0_1_0(detector.weights_)
    assert NeuralDetector().score([recording], [expected]) < 0.8
    for each in (detector, *stored_again(detector, tmp_path)):
        np.testing.assert_allclose(each.predict([recording])[0].time, expected.time, atol=0.03)


def test_a_fitted_detector_streams(stored):
    detector, recording, expected = stored["detector"]
    stream = pickle.loads(pickle.dumps(detector.stream(recording.fs)))
    beats = Beats.concatenate([stream.push(recording.signal), stream.flush()])
    assert compare(expected, beats).f1 > 0.95


def test_a_fitted_classifier_gives_its_labels(stored, tmp_path):
    classifier, recording, expected = stored["classifier"]
    is_atrial = stored["classes"] == "A"
    assert np.mean(expected.symbol[is_atrial] == "V") > 0.7
    assert np.mean(BeatClassifier().predict([recording])[0].symbol[is_atrial] == "V") < 0.2
    for each in (classifier, *stored_again(classifier, tmp_path)):
        np.testing.assert_array_equal(each.predict([recording])[0].symbol, expected.symbol)


def test_a_file_of_version_1_has_the_detector_alone(stored, tmp_path):
    weights = stored["detector"][0].weights_
    np.savez(tmp_path / "weights.npz", version=1, weights=as_in_0_1_0(weights))
    arrays = old_file(tmp_path / "weights.npz").arrays
    assert {name.split(".")[0] for name in arrays} == {"detector"}
    flat = np.concatenate([array.ravel() for array in arrays.values()])
    np.testing.assert_array_equal(flat[: len(weights)], weights)
