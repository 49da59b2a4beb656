"""What a release stored opens in every later one.

Never rewrite a file in frozen/. ``scripts/freeze_formats.py`` adds those of a new release.
"""

import gzip
import pickle
import pickletools
import shutil
from pathlib import Path

import numpy as np
import pytest

import qrskit
from qrskit._compat.weights import old_file
from qrskit._network.weights import VERSION, Weights
from qrskit._review.start import opened

pytestmark = pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")

FROZEN = Path(__file__).with_name("frozen")
FOLDERS = sorted(path for path in FROZEN.iterdir() if path.is_dir())


@pytest.fixture(params=sorted(FROZEN.glob("*.pickle.gz")), ids=lambda path: path.name[:-10])
def stored(request):
    """A simulated recording with its true beats, every stage, a pipeline, and streams half way."""
    return pickle.loads(gzip.decompress(request.param.read_bytes()))


@pytest.fixture(params=FOLDERS, ids=lambda path: path.name)
def release(request):
    """A release's folder of files, and the pickled objects that they were written from."""
    return request.param, pickle.loads(pickled(request.param.name))


def pickled(version):
    return gzip.decompress((FROZEN / f"{version}.pickle.gz").read_bytes())


def test_this_release_is_frozen_and_names_nothing_private():
    words = {word for _, word, _ in pickletools.genops(pickled(qrskit.__version__))}
    modules = [word for word in words if isinstance(word, str) and word.startswith("qrskit")]
    assert "qrskit.classifiers" in modules
    assert [module for module in modules if "._" in module] == []


def test_recording_and_beats(stored):
    recording = stored["recording"]
    assert (recording.fs, recording.duration, len(recording.feature)) == (64, 30, 1920)
    assert set(recording.beats.symbol) == {"N"}


def test_stages_keep_their_parameters_and_run(stored):
    for stage, parameters in stored["stages"]:
        assert stage.get_params().items() >= parameters.items()
        assert len(stage.transform([stored["recording"]])[0].beats) > 0


def test_fitted_pipeline(stored):
    recording, pipeline = stored["recording"], stored["pipeline"]
    assert pipeline[-1].threshold_ < 1
    assert pipeline.score([recording], [recording.beats]) > 0.95


def test_streams_resume(stored):
    recording = stored["recording"]
    for stream, so_far in stored["streams"]:
        beats = qrskit.Beats.concatenate(
            [so_far, stream.push(recording.signal[960:]), stream.flush()]
        )
        np.testing.assert_allclose(beats.time, recording.beats.time, atol=0.01)


def test_leads_and_comparison(release):
    leads, comparison = release[1]["leads"], release[1]["comparison"]
    assert (leads.names, leads.gaps.tolist()) == (("II", "V5"), [[1500, 1600]])
    np.testing.assert_array_equal(leads["V5"].signal, -leads["II"].signal / 2)
    assert (comparison.fn, comparison.fp, comparison.confusion.loc["N", "V"]) == (1, 0, 1)


def test_files_of_beats(release):
    folder, edited = release[0], release[1]["edited"]
    assert {"symbol", "lead", "edited", "confidence", "correlation"} <= set(edited.columns)
    assert qrskit.read_beats(folder / "beats.csv") == edited
    annotations = qrskit.read_beats(folder / "beats.qrs")
    for field in ("sample", "symbol", "edited"):
        np.testing.assert_array_equal(getattr(annotations, field), getattr(edited, field))


def test_pipeline_file(release):
    pipeline = qrskit.load_pipeline(release[0] / "pipeline.json")
    recording = release[1]["recording"]
    assert pipeline["classify"].weights_.any()
    assert pipeline["reject"].threshold_ < 1
    (beats,) = pipeline.predict([recording])
    np.testing.assert_allclose(beats.time, recording.beats.time, atol=0.02)
    assert set(beats.symbol) == {"N"}


def test_file_of_weights(release):
    path, fitted = release[0] / "weights.npz", release[1]["pipeline"]["detect"].weights_
    with np.load(path) as archive:
        load = Weights.load if archive["version"] == VERSION else old_file
    arrays = load(path).arrays
    detector = [array.ravel() for name, array in arrays.items() if name.startswith("detector.")]
    # An earlier release's network gains a last layer.
    np.testing.assert_array_equal(np.concatenate(detector)[: len(fitted)], fitted)
    assert arrays["screen.layer01.kernel"].any()


def test_a_review_carries_on(release, tmp_path, monkeypatch):
    folder, stored = release
    shutil.copytree(folder / "reviews", tmp_path / "qrskit" / "reviews")
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    with opened(stored["leads"]) as session:
        assert (len(session.work.edits), len(session.work.seen)) == (3, 1)
        assert session.work.edits.result() == stored["edited"]
