"""The second pass finds beats in noise, and invents no rhythm there."""

import itertools

import numpy as np
import pytest
from scipy import signal as dsp

import qrskit
from qrskit import Recording
from qrskit._kernels.neural.sequence import BINS, PER_UNIT, posterior
from qrskit.detectors import NeuralDetector
from qrskit.metrics import compare

FS, SECONDS, BURST = 250, 240, (80, 160)
TIME = np.arange(SECONDS * FS) / FS
# The waves of a beat: their times, widths and heights.
NORMAL = [(-0.16, 0.02, 0.12), (-0.025, 0.008, -0.15), (0, 0.01, 1), (0.03, 0.01, -0.3)]
NORMAL += [(0.24, 0.045, 0.25)]
WIDE = [(0, 0.028, -1.6), (0.075, 0.025, 0.5), (0.27, 0.06, 0.5)]


def waves(times, shape=NORMAL):
    impulses = np.bincount(np.rint(np.multiply(times, FS)).astype(int), minlength=len(TIME))
    lag = np.arange(-FS // 2, FS // 2 + 1) / FS
    beat = sum(height * np.exp(-0.5 * ((lag - at) / width) ** 2) for at, width, height in shape)
    return np.convolve(impulses, beat, "same")


def motion(seed, size=0.3, span=BURST):
    """Noise that comes in jerks, mostly below the band of a complex."""
    rng = np.random.default_rng(seed)
    jerks = rng.standard_t(3, len(TIME))
    noise = dsp.lfilter(*dsp.butter(2, [1, 9], "band", fs=FS), jerks)
    return size * noise / noise.std() * within(TIME, span) + rng.normal(0, 0.01, len(TIME))


def within(times, span=BURST):
    return (times >= span[0]) & (times < span[1])


def sinus(seed=0):
    times = np.cumsum(0.8 + np.random.default_rng(seed).normal(0, 0.02, 320))
    return times[times < SECONDS - 1]


def find(signal, **parameters):
    return NeuralDetector(**parameters).predict([Recording(signal, FS)])[0]


def marked(times, beats):
    return abs(np.subtract.outer(times, beats.time)).min(axis=1) < 0.15


def errors(times, beats):
    result = compare(np.sort(times) * FS, beats)
    return result.fn + result.fp


@pytest.mark.parametrize("span", [BURST, (0, SECONDS)], ids=["burst", "throughout"])
def test_it_halves_the_errors_in_motion(span):
    signals = [waves(sinus()) + motion(seed, 0.45, span) for seed in range(3)]
    before, after = (
        sum(errors(sinus(), find(signal, adapt=adapt)) for signal in signals)
        for adapt in (False, True)
    )
    assert before >= 10
    assert after <= before / 2


def test_clean_signal_is_left_alone():
    signal = waves(sinus()) + motion(0)
    plain, adapted = find(signal, adapt=False), find(signal)
    assert plain.crop(0, 60) == adapted.crop(0, 60)


def test_the_rate_is_not_halved_in_a_long_burst():
    """Each missed beat lengthens the expected interval, which would have more of them missed."""
    beats = find(waves(sinus()) + motion(1, 0.9, (60, 220)))
    assert marked(sinus()[within(sinus(), (60, 220))], beats).mean() > 0.8


@pytest.mark.parametrize("every", [9, 3, 2], ids=["pauses", "3:2 block", "2:1 block"])
def test_a_dropped_beat_is_not_put_back(every):
    times = sinus()
    dropped = times[within(times)][::every]
    conducted = np.setdiff1d(times, dropped)
    signal = waves(conducted) + waves(dropped, NORMAL[:1])
    found = [find(signal + motion(seed, 0.15)) for seed in range(3)]
    assert np.mean([marked(dropped, beats) for beats in found]) <= 0.15
    assert np.mean([marked(conducted[within(conducted)], beats) for beats in found]) >= 0.97


def test_an_asystole_stays_empty():
    times = sinus()
    beats = find(waves(times[~within(times, (110, 125))]) + motion(1))
    assert within(beats.time, (110.3, 124.7)).sum() <= 2


@pytest.mark.parametrize(
    ("intervals", "shape"),
    [
        (np.random.default_rng(0).uniform(0.35, 1.2, 200), NORMAL[1:]),
        (np.full(200, 0.33), NORMAL[1:]),
        (np.full(200, 0.38), WIDE),
    ],
    ids=["fibrillation", "tachycardia", "ventricular tachycardia"],
)
def test_a_rhythm_that_begins_inside_noise(intervals, shape):
    times, run = sinus(), 100 + np.cumsum(intervals)
    times, run = times[~within(times, (99.9, 130.4))], run[run < 130]
    beats = find(waves(times) + waves(run, shape) + motion(2, 0.15))
    assert marked(run, beats).mean() >= 0.95
    assert errors(np.r_[times, run], beats) <= 8


def test_a_shape_that_was_never_seen():
    times = sinus()
    replaced = times[within(times)][5::25]
    signal = waves(np.setdiff1d(times, replaced)) + waves(replaced - 0.25, WIDE)
    found = [find(signal + motion(seed, 0.1)) for seed in range(5)]
    assert np.mean([marked(replaced - 0.25, beats) for beats in found]) >= 0.8


def test_templates_follow_a_slow_change():
    times, turn = sinus(), TIME / SECONDS
    other = [(0, 0.012, -0.9), (0.035, 0.012, 0.5), (0.24, 0.045, -0.2)]
    signal = (1 - turn) * waves(times) + turn * waves(times, other)
    assert errors(times, find(signal + motion(0, span=(20, 50)) + motion(1, span=(190, 220)))) <= 3


@pytest.mark.parametrize("seed", range(3))
def test_no_beat_is_sure_without_a_heart(seed):
    noise = motion(seed, span=(0, SECONDS))
    beats = find(noise)
    assert len(beats) <= len(find(noise, adapt=False))
    assert (beats.confidence >= 0.9).sum() <= 2


@pytest.mark.parametrize("height", [0.2, 0.12])
def test_small_normal_beats_in_bigeminy(height):
    times = np.arange(1, SECONDS - 2, 1.6)
    signal = 1.6 * height * waves(times) + waves(times + 0.55, WIDE) + motion(0, 0)
    assert errors(np.r_[times, times + 0.55], find(signal)) <= 2


def test_only_noise_that_cannot_be_seen_through_is_unusable():
    signal = waves(sinus()) + motion(0, 0.2, (30, 70)) + motion(1, 3, (150, 190))
    spans = qrskit.unusable_spans(Recording(signal, FS))
    assert spans.start.min() > 140
    assert 32 < (spans.stop - spans.start).sum() < 50


def test_clips_with_little_to_learn_from_are_hardly_worse():
    times = sinus()
    clips = (waves(times) + motion(0, 0.4, (0, SECONDS))).reshape(-1, 10 * FS)
    before, after = (
        sum(
            errors(times[within(times, (10 * k, 10 * k + 10))] - 10 * k, find(clip, adapt=adapt))
            for k, clip in enumerate(clips)
        )
        for adapt in (False, True)
    )
    assert after <= 1.1 * before


def test_a_file_and_threads_give_the_beats_of_the_array(tmp_path, monkeypatch):
    signal = np.tile(waves(sinus()) + motion(0, 0.45), 24)  # Three stretches that are judged apart.
    np.save(tmp_path / "ecg.npy", signal)
    monkeypatch.setattr("qrskit._api._READ_WHOLE", 0)
    expected = find(signal)
    assert qrskit.detect_file(tmp_path / "ecg.npy", fs=FS, pipeline=NeuralDetector()) == expected
    assert find(signal, n_jobs=2) == expected


def test_the_posterior_sums_over_every_sequence():
    rng, n, pause, shortest = np.random.default_rng(0), 9, 0.01, 0.2
    time, shape = np.sort(rng.uniform(0, 5, n)), rng.integers(2, size=n).astype(np.intp)
    odds, expected, density = *rng.uniform(0.5, 1.1, (2, n)), rng.random((2, 2, BINS))
    chosen = np.array(list(itertools.product([False, True], repeat=n)))
    weights = []
    for row in chosen:
        (k,) = row.nonzero()
        index = (np.diff(time[k]) / expected[k[1:]] * PER_UNIT).astype(int)
        steps = np.where(index < BINS, density[shape[k[:-1]], shape[k[1:]], index % BINS], pause)
        steps *= np.diff(time[k]) >= shortest
        weights.append(steps.prod() * (odds / expected)[k].prod() * pause ** min(len(k) + 1, 2))
    found = np.empty(n)
    whole = posterior(time, shape, odds, expected, density, pause, shortest, found)
    assert whole == pytest.approx(np.log(sum(weights)))
    np.testing.assert_allclose(found, weights @ chosen / sum(weights))
