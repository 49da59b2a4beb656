import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage
from scipy.signal import butter, sosfiltfilt

from qrskit import Recording
from qrskit.detectors import ElgendiDetector
from tests.contract.signals import FS, ecg, find


def test_feature_is_the_squared_butterworth_band(vector_path):
    signal, _ = ecg(10)
    expected = sosfiltfilt(butter(3, [8, 20], "bandpass", fs=FS, output="sos"), signal) ** 2
    feature, _, _ = ElgendiDetector()._explain(Recording(signal, FS))
    np.testing.assert_allclose(feature[FS:-FS], expected[FS:-FS], atol=0.01 * expected.max())


@settings(max_examples=30)
@given(seed=st.integers(0, 1000), n=st.integers(1, 5000))
def test_blocks_of_interest(vector_path, seed, n):
    y = (np.random.default_rng(seed).random(n) ** 12).astype(np.float32)

    def average(size):
        window = np.ones(size)
        ones = ndimage.convolve1d(np.ones(n), window, mode="constant")
        return ndimage.convolve1d(y.astype(float), window, mode="constant") / ones

    labels, _ = ndimage.label(average(9) > average(61) + 0.08 * y.mean())
    expected = [
        block.start + y[block].argmax()
        for (block,) in ndimage.find_objects(labels)
        if block.stop - block.start >= (5 if block.start == 0 or block.stop == n else 9)
    ]
    rule = ElgendiDetector(t_ref=0, window=60)._rule(100)
    rule.push(np.stack([y, 0 * y]))
    rule.finish()
    assert np.frombuffer(rule.take_beats())[::2].tolist() == expected


def test_windows_must_be_in_order():
    with pytest.raises(ValueError, match="qrs_window must be shorter than beat_window"):
        find(ElgendiDetector(0.3, 0.2), ecg(10)[0])
