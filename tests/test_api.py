import tracemalloc

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

import qrskit
from qrskit import Recording, _api
from qrskit.detectors import SaadiDetector
from qrskit.localizers import XCorrLocalizer
from qrskit.preprocessing import BaselineFilter
from qrskit.rejectors import TemplateRejector
from tests.contract.signals import FS, assert_finds, ecg, with_gaps


def test_detect_is_the_default_pipeline_and_keeps_ectopic_beats():
    signal, truth = ecg(ectopic=0.1)
    beats = qrskit.detect(signal, fs=FS)
    assert_finds(beats, truth)
    assert beats == qrskit.default_pipeline().predict([Recording(signal, FS)])[0]
    assert {"amplitude", "upslope", "downslope", "correlation"} <= set(beats.columns)


def test_time_scale_overrides_the_recordings():
    signal, truth = ecg(10, 2000, time_scale=0.15)
    beats = qrskit.detect(Recording(signal, 2000), time_scale=0.15)
    assert beats == qrskit.detect(Recording(signal, 2000, time_scale=0.15))
    assert len(beats) == pytest.approx(len(truth), abs=1)


def test_wrong_arguments():
    signal, _ = ecg(10)
    with pytest.raises(ValueError, match="needs its sampling rate"):
        qrskit.detect(signal)
    with pytest.raises(ValueError, match="fs=250 contradicts"):
        qrskit.detect(Recording(signal, FS), fs=250)
    for wrong in (SaadiDetector, BaselineFilter(), "saadi", signal):
        with pytest.raises(TypeError, match="pipeline must be"):
            qrskit.detect(signal, FS, pipeline=wrong)


@pytest.mark.parametrize(
    "pipeline",
    [
        None,
        SaadiDetector(),
        make_pipeline(SaadiDetector(), XCorrLocalizer(), "passthrough", TemplateRejector()),
        make_pipeline(BaselineFilter(), SaadiDetector()),
    ],
    ids=["default", "detector", "refined", "filtered"],
)
def test_a_file_in_blocks_gives_the_same_beats(pipeline, tmp_path, monkeypatch):
    signal = np.tile(with_gaps(), 3)
    np.save(tmp_path / "ecg.npy", signal)
    expected = qrskit.detect(signal, FS, pipeline=pipeline)
    monkeypatch.setattr(_api, "_READ_WHOLE", 0)
    monkeypatch.setattr("qrskit._base.detector.PIECE", 3001)
    monkeypatch.setattr("qrskit._core.source._WINDOW", 4999)
    shares = []
    beats = qrskit.detect_file(
        tmp_path / "ecg.npy", fs=FS, pipeline=pipeline, progress=shares.append
    )
    assert beats == expected
    assert shares == sorted(shares)
    assert shares[-1] == 1


@pytest.mark.parametrize("channel", [range(2), np.arange(2)])
def test_any_sequence_of_channels_is_several_leads(channel, tmp_path):
    signal, _ = ecg(10)
    np.save(path := tmp_path / "ecg.npy", np.column_stack([signal, -signal]))
    expected = qrskit.detect_file(path, channel=[0, 1], fs=FS)
    assert qrskit.detect_file(path, channel=channel, fs=FS) == expected


def test_a_long_file_is_never_held_whole(tmp_path):
    signal, truth = ecg(60, 1000)
    np.save(tmp_path / "night.npy", np.tile(signal.astype(np.int16), 300))
    tracemalloc.start()
    beats = qrskit.detect(tmp_path / "night.npy", fs=1000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(beats) == pytest.approx(300 * len(truth), abs=300)
    assert peak < 300 * len(signal) * 8 / 3
