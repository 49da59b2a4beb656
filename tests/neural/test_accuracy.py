"""Floors on the accuracy of the shipped weights, scored as EC57 prescribes."""

import numpy as np

from qrskit import Recording
from qrskit.datasets import load_database
from qrskit.detectors import NeuralDetector, SaadiDetector
from qrskit.metrics import compare


def score(X, y, detector=None, start=300):
    found = (detector or NeuralDetector()).predict(X)
    return sum(compare(truth, beats, start=start) for truth, beats in zip(y, found, strict=True))


def named(folder, pattern):
    return load_database(folder, records=sorted(path.stem for path in folder.glob(pattern)))


def test_mitdb_which_it_was_trained_on(mitdb):
    result = score(*mitdb)
    assert result.fn + result.fp <= 150
    assert result.by_class["V"].fn <= score(*mitdb, SaadiDetector()).by_class["V"].fn


def test_svdb_whole_and_in_clips(data):
    X, y = load_database(data / "svdb")
    result = score(X, y)
    assert result.fn + result.fp <= 75
    total = 0
    for recording, truth in zip(X, y, strict=True):
        clips = recording.signal[: len(recording.signal) // 1280 * 1280].reshape(-1, 1280)
        found = NeuralDetector().predict([Recording(clip, 128) for clip in clips])
        beats = np.concatenate([b.position + 1280 * k for k, b in enumerate(found)])
        inner = [
            p[(abs(p % 1280 - 640) <= 614.4) & (p < clips.size)] for p in (truth.position, beats)
        ]
        total += compare(*inner, fs=128)
    assert total.f1 >= 0.997


def test_st_t_excerpts_whole(data):
    result = score(*named(data / "qtdb", "sele*.hea"), start=0)
    assert result.fn + result.fp <= 12
