"""What holds for every decision rule, and what sets the thresholds apart."""

import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline

from qrskit import Recording, decisions, detectors, enhancers
from qrskit.datasets import simulate
from qrskit.decisions import AdaptiveThreshold, DecisionRule, FixedThreshold
from tests.contract.signals import FS, assert_finds, between, ecg, find, with_gaps
from tests.enhancers.variants import VARIANTS

RULES = [getattr(decisions, name)() for name in decisions.__all__ if name != "DecisionRule"]
every_rule = pytest.mark.parametrize("rule", RULES, ids=repr)


def after_envelope(rule):
    return make_pipeline(enhancers.HilbertEnvelope(), rule)


def humps(times, heights, seconds=None):
    """A recording whose feature has a hump at each time."""
    time = np.arange(round((seconds or max(times) + 0.5) * FS)) / FS
    feature = np.exp(-0.5 * ((time[:, None] - times) / 0.02) ** 2) @ np.asarray(heights, float)
    return Recording(np.sin(time), FS, feature=feature)


def times(rule, recording):
    return rule.predict([recording])[0].time.round(2).tolist()


@pytest.mark.parametrize("enhancer", VARIANTS, ids=repr)
def test_any_enhancer_pairs_with_any_rule(enhancer):
    signals, truths = zip(*[ecg(30, fs) for fs in (128, 1000)], strict=True)
    X = enhancer.transform(map(Recording, signals, (128, 1000)))
    for rule in RULES:
        assert rule.score(X, [truths[0] * 128, truths[1] * 1000]) >= 0.97, rule


@pytest.mark.parametrize("fs", [50, 128, 360, 512, 513, 999.99, 2048, 20_000])
def test_the_parts_give_exactly_the_named_detectors(fs):
    recordings = [Recording(with_gaps(fs), fs), Recording(with_gaps(fs), 4 * fs, time_scale=0.25)]
    for enhancer, rule, detector in [
        (enhancers.SaadiCascade(), decisions.SaadiSearchBack(), detectors.SaadiDetector()),
        (enhancers.HilbertEnvelope(), AdaptiveThreshold(), detectors.NygardsSornmoDetector()),
    ]:
        expected = detector.predict(recordings)
        assert len(expected[0]) > 40
        assert make_pipeline(enhancer, rule).predict(recordings) == expected


@pytest.mark.parametrize(
    ("rule", "detector"),
    [
        (decisions.SteepSlopeThreshold(), detectors.SteepSlopeDetector()),
        (decisions.TwoMovingAverages(square=False), detectors.ElgendiDetector()),
    ],
    ids=repr,
)
def test_a_detectors_own_feature_gives_its_beats(rule, detector):
    recording = Recording(with_gaps(), FS)
    feature, _, expected = detector._explain(recording)
    (beats,) = rule.predict([recording.replace(feature=feature)])
    # Only the detector has the slope, by which it knows T waves.
    assert len(np.setxor1d(beats.sample, expected.sample)) <= 1


@every_rule
def test_no_feature(rule):
    with pytest.raises(ValueError, match=f"{type(rule).__name__} needs .* feature.* enhancer"):
        rule.predict([simulate(3)[0]])


@every_rule
def test_any_rate_and_time_scale(rule):
    for fs in [50, 62.5, 250, 999.99, 20_000]:
        signal, truth = ecg(10, fs)
        beats = find(after_envelope(rule), signal, fs)
        assert_finds(beats, truth)
        small = find(after_envelope(rule), signal, 8 * fs, time_scale=1 / 8)
        np.testing.assert_array_equal(small.position, beats.position)


@every_rule
def test_any_gain_and_dtype_of_the_feature(rule):
    signal, truth = ecg(30)
    feature = enhancers.HilbertEnvelope(fs=FS).transform([signal])[0].feature.astype(np.float64)
    holed = np.where(np.arange(len(feature)) % 1000 == 0, np.nan, feature)
    for form in [
        feature * 1e-60,
        feature * 1e60,
        feature.astype(np.int16),
        feature.astype("f2"),
        holed,
    ]:
        assert_finds(find(rule, signal, feature=form), truth)


@every_rule
@pytest.mark.parametrize("value", [np.nan, 30_000])
@pytest.mark.parametrize(("start", "stop"), [(0, 15.4), (10.3, 20.4), (20.4, 30)])
def test_gaps(rule, value, start, stop):
    signal, truth = ecg(30)
    signal[between(start, stop)] = value
    beats = find(after_envelope(rule), signal)
    assert_finds(beats, truth[(truth < start) | (truth > stop)])
    np.testing.assert_allclose(beats.gaps / FS, [(start, stop)], atol=0.02)


@every_rule
def test_nothing_to_find(rule):
    for fs in [FS, 1000]:
        for signal in [[], [1.0], np.zeros(100), np.zeros(5000), np.full(5000, np.nan)]:
            assert len(find(after_envelope(rule), signal, fs)) == 0
        assert len(find(after_envelope(rule), [0, 3, 1, 2, 0], fs)) <= 1
        assert len(find(rule, ecg(5, fs)[0], fs, feature=np.zeros(5 * fs))) == 0


@every_rule
def test_thresholds_for_plots(rule):
    recording = enhancers.HilbertEnvelope(fs=1000).transform([with_gaps(1000)])[0]
    feature, thresholds, beats = rule._explain(recording)
    assert beats == rule.predict([recording])[0]
    assert len(thresholds) or isinstance(rule, decisions.HiddenMarkov)
    assert len(thresholds) <= 1 or thresholds[-1, 0] > 0.9 * len(feature)


def test_a_grid_search_swaps_either_step():
    X, y = zip(*[simulate(15, random_state=seed) for seed in range(2)], strict=True)
    pipeline = Pipeline([("enhance", enhancers.Morphology()), ("decide", AdaptiveThreshold())])
    good = {"enhance": enhancers.Wavelet(), "decide": decisions.HiddenMarkov()}
    grid = {"enhance": [good["enhance"]], "decide": [FixedThreshold(9), good["decide"]]}
    search = GridSearchCV(pipeline, grid, cv=2).fit(X, y)
    assert (search.best_params_, search.best_score_) == (good, 1)


def test_fixed_threshold_references():
    recording = humps([1, 3, 5, 5.1, 7, 9], [2, 2, 0.9, 1, 10, 0.5])
    assert times(FixedThreshold(), recording) == [1, 3, 5.1, 7]
    assert times(FixedThreshold(t_ref=0.05), recording) == [1, 3, 5, 5.1, 7]
    assert times(FixedThreshold(relative_to="max"), recording) == [7]
    assert times(FixedThreshold(1.5, relative_to=None), recording) == [1, 3, 7]


def test_adaptive_threshold_searches_back_for_a_small_beat():
    beats = np.arange(1, 20)
    recording = humps(beats, np.where(beats == 12, 0.25, 1))
    assert times(AdaptiveThreshold(), recording) == beats.tolist()
    assert 12 not in times(AdaptiveThreshold(search_back=1), recording)


def test_adaptive_threshold_tells_a_t_wave_from_an_early_beat():
    recording = humps([*range(1, 10), 4.3, 6.3], [*[1] * 9, 0.5, 0.8])
    assert times(AdaptiveThreshold(), recording) == [1, 2, 3, 4, 5, 6, 6.3, 7, 8, 9]


def test_adaptive_threshold_follows_a_fading_signal():
    beats = np.arange(1, 60)
    recording = humps(beats, 0.93**beats)
    assert times(AdaptiveThreshold(search_back=1), recording) == beats.tolist()


class Returns(DecisionRule):
    def __init__(self, result):
        self.result = result

    def decide(self, feature, rate):
        return self.result


class Peaks(DecisionRule):
    def decide(self, feature, rate):
        from scipy.signal import find_peaks

        return find_peaks(feature, 0.4 * feature.max(), distance=0.2 * rate)[0][::-1]


@pytest.mark.parametrize("fs", [128, 2000])
def test_a_rule_of_ones_own(fs):
    signal, truth = ecg(30, fs)
    signal[between(10.3, 20.4, fs)] = np.nan
    assert_finds(find(after_envelope(Peaks()), signal, fs), truth[(truth < 10.3) | (truth > 20.4)])
    assert len(find(after_envelope(Peaks()), [], fs)) == 0


@pytest.mark.parametrize("result", [[-1], [10**6], [np.nan], np.array([True]), None, [[1, 2]] * 2])
def test_a_wrong_result_of_ones_own_rule_is_named(result):
    with pytest.raises((TypeError, ValueError), match=r"Returns\.decide"):
        Returns(result).predict([humps([1], [1])])
