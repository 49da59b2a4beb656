import json
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer

from qrskit import default_pipeline
from qrskit.datasets import simulate
from qrskit.detectors import NeuralDetector, SaadiDetector
from qrskit.io._pipeline_file import _PACKAGES, _encode, _stage_class, load_pipeline, save_pipeline
from qrskit.rejectors import TemplateRejector

FROZEN = Path(__file__).parent / "io" / "frozen" / "pipeline_v1.json"
NAMES = [name for package in _PACKAGES for name in import_module(f"qrskit.{package}").__all__]


@pytest.fixture
def again(tmp_path):
    def through_a_file(pipeline):
        save_pipeline(pipeline, tmp_path / "p.json")
        return load_pipeline(tmp_path / "p.json")

    return through_a_file


@pytest.mark.parametrize("name", list(filter(_stage_class, NAMES)))
def test_every_public_stage(again, name):
    stage = _stage_class(name)()
    assert again(stage)[0].get_params() == stage.get_params()


def test_a_pipeline_gives_the_same_beats(again):
    X = [simulate(20)[0]]
    inner = default_pipeline().set_params(detect__t_ref=np.float64(0.3))
    pipeline = Pipeline([("skip", "passthrough"), ("inner", inner)])
    loaded = again(pipeline)
    assert loaded.get_params()["inner__detect__t_ref"] == 0.3
    assert loaded.predict(X) == pipeline.predict(X)


def test_a_fitted_threshold_is_kept(again):
    recording, truth = simulate(60, muscle_noise=0.1)
    X = [recording]
    pipeline = make_pipeline(SaadiDetector(), TemplateRejector(min_sensitivity=0.9)).fit(X, [truth])
    assert again(pipeline)[-1].threshold_ == pipeline[-1].threshold_
    assert again(pipeline).predict(X) == pipeline.predict(X)


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("weights_", lambda w: np.r_[w[1:], np.nan], "finite"),
        ("weights_", lambda w: w[1:], "finite floats"),
        ("weight_", lambda w: w, "use weights_"),
    ],
)
def test_learned_values_are_checked(tmp_path, name, value, cause):
    recording, truth = simulate(20)
    detector = NeuralDetector(train_steps=1).fit([recording], [truth])
    save_pipeline(detector, path := tmp_path / "p.json")
    np.testing.assert_array_equal(load_pipeline(path)[0].weights_, detector.weights_, strict=True)
    document = json.loads(path.read_text())
    document["steps"][0]["learned"] = {name: _encode(name, value(detector.weights_))}
    path.write_text(json.dumps(document))
    with pytest.raises(ValueError, match=cause):
        load_pipeline(path)


def test_what_a_stage_does_not_learn_is_not_saved(again):
    stage = SaadiDetector()
    stage.model_ = object()
    with pytest.raises(ValueError, match=r"SaadiDetector\.model_.*joblib"):
        again(stage)


def test_deep_nesting_is_joined_and_limited(tmp_path):
    def nested(depth):
        steps = [{"stage": "SaadiDetector"}]
        for _ in range(depth - 1):
            steps = [{"name": "inner", "steps": steps}, {"stage": "SlopeLocalizer"}]
        document = {"format": "qrskit-pipeline", "version": 1, "steps": steps}
        (tmp_path / "p.json").write_text(json.dumps(document))
        return load_pipeline(tmp_path / "p.json")

    recording, truth = simulate(20)
    pipeline = nested(32)
    assert len(pipeline[0][0]) == 30
    assert len(pipeline.predict([recording])[0]) == len(truth)
    with pytest.raises(ValueError, match="limit of 32"):
        nested(33)


def test_what_cannot_be_saved(tmp_path, again):
    with pytest.raises(ValueError, match="FunctionTransformer"):
        again(make_pipeline(FunctionTransformer(), SaadiDetector()))
    with pytest.raises(ValueError, match="not one of qrskit's"):
        again(type("SaadiDetector", (SaadiDetector,), {})())
    with pytest.raises(ValueError, match="t_ref"):
        again(SaadiDetector(t_ref=-1))
    with pytest.raises(TypeError, match="best_estimator_"):
        again(object())
    assert not list(tmp_path.iterdir())
    (tmp_path / "p.json").write_text("0.1\n0.2\n0.3\n")
    with pytest.raises(FileExistsError):
        again(SaadiDetector())


def test_version_1_is_frozen(tmp_path):
    pipeline = load_pipeline(FROZEN)
    assert list(pipeline.named_steps) == ["baseline", "detect", "localize", "reject"]
    assert (pipeline["detect"].t_ref, pipeline["reject"].threshold_) == (0.2, 0.875)
    assert len(pipeline.predict([simulate(20)[0]])[0]) > 10
    save_pipeline(pipeline, tmp_path / "p.json")
    ours, frozen = (json.loads(path.read_text()) for path in (tmp_path / "p.json", FROZEN))
    for step, old in zip(ours["steps"], frozen["steps"], strict=True):
        step["parameters"] = {name: step["parameters"][name] for name in old["parameters"]}
    assert ours == frozen


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 1', '"version": 2', "version 2.*Upgrade"),
        ("qrskit-pipeline", "other", "not a pipeline file"),
        ("]", "", "JSON"),
        ("{", "[" * 100_000, "JSON"),
        ("SaadiDetector", "collections.Counter", "not one of qrskit's stages"),
        ("t_ref", "tref", "no 'tref'; use t_ref"),
        ("0.2,", '"soon",', "t_ref must be"),
        ("parameters", "params", "use parameters"),
        ("threshold_", "__class__", "use threshold_"),
        ('"localize"', '"detect"', "distinct names"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_files(tmp_path, old, new, cause):
    (tmp_path / "p.json").write_text(FROZEN.read_text().replace(old, new, 1))
    with pytest.raises(ValueError, match=rf"p\.json.*{cause}"):
        load_pipeline(tmp_path / "p.json")
