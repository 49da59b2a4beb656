"""Made-up signals and features that put one decision rule to the test at a time."""

import numpy as np

from tests.contract.signals import FS, ecg

RATE = 100


def spikes(heights, seconds=30):
    """A feature with a spike of 1 each second, and others as ``heights`` gives by time."""
    feature = np.zeros(seconds * RATE)
    feature[RATE // 2 :: RATE] = 1
    for time, height in heights.items():
        feature[round(time * RATE)] = height
    return feature


def finished(detector, *features):
    """The detector's rule, once it has seen the features.

    A last feature that is left out, the slope by which T waves are known, is zero.
    """
    rule = detector._rule(RATE)
    rule.logging = True
    rule.push(np.float32([*features, 0 * features[0]][: rule.n_features]))
    rule.finish()
    return rule


def run(detector, *features):
    """The tag of each beat that the detector's rule finds in the features, by time."""
    found = np.frombuffer(finished(detector, *features).take_beats()).reshape(-1, 2)
    return {round(position / RATE, 2): int(tag) for position, tag in found}


def fast(heights):
    """As `spikes`, but with one every 0.6 s."""
    return spikes({t + 0.5: 0 for t in range(30)} | {0.6 * k: 1 for k in range(1, 50)} | heights)


def with_t_waves(height, width):
    """A signal with a Gaussian wave, in microvolts and seconds, 0.28 s after each beat."""
    signal, truth = ecg(30)
    since = np.arange(len(signal))[:, None] / FS - truth - 0.28
    return signal + height * np.exp(-0.5 * (since / width) ** 2).sum(axis=1), truth
