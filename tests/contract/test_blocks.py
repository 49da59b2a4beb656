"""No detector's result depends on where a block ends, and none holds more as the signal grows."""

import tracemalloc

import numpy as np
import pytest

from qrskit import Beats, detectors
from tests.contract.signals import FS, assert_finds, ecg, find, with_gaps

# NeuralDetector reads what it needs instead of being fed. tests/neural holds it to the same.
fed = pytest.mark.parametrize(
    "detector", [name for name in detectors.__all__ if name != "NeuralDetector"], indirect=True
)


@fed
@pytest.mark.parametrize("fs", [128, 1000])
@pytest.mark.parametrize("longest", [40, 5000])
def test_any_blocks_give_the_same_beats(detector, fs, longest):
    signal = with_gaps(fs)
    cuts = np.cumsum(np.random.default_rng(longest).integers(0, longest, len(signal)))
    detection, parts = detector._start(fs, 1.0), []
    for block in np.split(signal, cuts[cuts < len(signal)]):
        parts.append(detection.push(block))
    parts.append(detection.push(signal[:0], final=True))
    assert Beats.concatenate(parts) == find(detector, signal, fs)


@fed
def test_state_is_bounded_in_pure_noise(detector):
    """A rule can look back no further than its reach, so its time is linear in the length."""
    noise = np.random.default_rng(0).normal(size=300 * FS)
    detection = detector._start(FS, 1.0)
    sizes = []
    tracemalloc.start()
    for _ in range(4):
        detection.push(noise)
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[-1] <= sizes[0] + 20_000
    assert detection.rule.reach <= 60 * FS


def test_every_instruction_set(detector, vector_path):
    signal, truth = ecg(30)
    assert_finds(find(detector, signal), truth)
