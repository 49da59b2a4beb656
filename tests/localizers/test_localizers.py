"""What the localizers do with beats of known position."""

import pickle
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qrskit import Beats, Recording
from qrskit._core.source import Source
from qrskit.datasets import simulate
from qrskit.localizers import PeakLocalizer, SlopeLocalizer, XCorrLocalizer
from qrskit.metrics import jitter
from qrskit.rejectors import TemplateRejector
from tests.localizers.helpers import run, train

PRECISE = [SlopeLocalizer(), XCorrLocalizer()]
SLOPES = [
    SlopeLocalizer(),
    SlopeLocalizer(interpolate=False),
    SlopeLocalizer(polarity="positive", interpolate=False),
]
ALL = [*SLOPES, PeakLocalizer(), XCorrLocalizer(), XCorrLocalizer(500, subsample=False)]
R = (0, 0.01, 1)


def each(stages):
    return pytest.mark.parametrize("stage", stages, ids=repr)


@each(PRECISE)
@pytest.mark.parametrize("fs", [50, 100, 128, 200, 500, 999.99, 20_000])
def test_jitter_on_simulated_beats_marked_up_to_50_ms_off(stage, fs):
    recording, truth = simulate(40, fs, ectopic=0)
    marks = truth.position + np.random.default_rng(0).uniform(-0.05, 0.05, len(truth)) * fs
    error = run(recording.replace(beats=marks), stage).time - truth.time
    assert error.std() < 0.0003
    assert abs(error.mean()) < 0.001


@each(PRECISE)
def test_a_mouse_is_timed_as_well_for_its_size(stage):
    recording, truth = simulate(6, 2000, time_scale=0.15, ectopic=0, mains_noise=0)
    assert jitter(truth, run(recording.replace(beats=truth.sample + 8), stage)) < 0.15 * 0.0003


@each([stage for stage in ALL if stage is not SLOPES[2]])
def test_an_inverted_lead_gives_the_same_times(stage):
    recording, truth = simulate(60, 250, ectopic=0.2)
    recording = recording.replace(beats=truth.sample)
    upright, inverted = (
        run(recording, stage),
        run(recording.replace(signal=-recording.signal), stage),
    )
    for name, values in {"position": upright.position, **upright.columns}.items():
        expected = -values if name == "polarity" else values
        np.testing.assert_array_equal(getattr(inverted, name), expected)


@each([*PRECISE, PeakLocalizer()])
@pytest.mark.parametrize("usual", [1.0, 1.3, 1.6])
def test_the_mark_does_not_jump_between_r_and_s(stage, usual):
    depths = usual * (1 + 0.3 * np.sin(np.arange(200)))
    recording, times = train([[R, (0.035, 0.01, -depth)] for depth in depths])
    assert np.ptp(run(recording, stage).time - times) < 0.006


@each([*PRECISE, PeakLocalizer()])
@pytest.mark.parametrize("first", [0, 3])
def test_an_ectopic_beat_of_the_other_polarity_is_marked_on_its_own_peak(stage, first):
    ectopic = np.arange(60) % 5 == first
    normal, other = [R, (0.03, 0.008, -0.3)], [(-0.02, 0.01, 0.3), (0.03, 0.022, -1.5)]
    recording, times = train([other if odd else normal for odd in ectopic])
    np.testing.assert_allclose(run(recording, stage).time, times + 0.03 * ectopic, atol=0.003)


@each(PRECISE)
@pytest.mark.parametrize(("height", "hertz"), [(1.5, 1.3), (0.9, 2.1)])
def test_the_mark_stays_on_one_wave_while_the_baseline_swings(stage, height, hertz):
    recording, times = train([[R, (0.035, 0.01, -0.7)]] * 150)
    swing = height * np.sin(2 * np.pi * hertz * np.arange(len(recording.signal)) / 250)
    swing[:2500] = 0
    marks = recording.beats.position + 9 * (np.arange(150) % 3 == 0)
    beats = run(Recording(recording.signal + swing, 250, beats=marks), stage)
    assert np.ptp(beats.time - times) < 0.008


def test_a_good_mark_stays_where_an_artefact_hides_the_beat():
    recording, times = train([[R]] * 40)
    time = np.arange(len(recording.signal)) / 250 - times[30] - 0.05
    artefact = -12 * np.cos(2 * np.pi * 6 * time) * np.exp(-((time / 0.2) ** 2))
    beats = run(recording.replace(signal=recording.signal + artefact), SlopeLocalizer())
    np.testing.assert_allclose(beats.time, times, atol=0.005)


@pytest.mark.parametrize(("n_false", "settled"), [(1, 1), (30, 60)])
def test_false_marks_on_p_waves_do_not_capture_the_true_ones(n_false, settled):
    recording, times = train([[(-0.105, 0.012, 0.2), R]] * 100)
    marks = recording.beats.position - 30 * (np.arange(100) < n_false)
    beats = run(recording.replace(beats=marks), SlopeLocalizer())
    np.testing.assert_allclose(beats.time[settled:], times[settled:], atol=0.002)


def test_the_marks_hold_through_a_sudden_change_of_gain():
    waves = [[(0, 0.01, gain), (0.035, 0.01, -0.6 * gain)] for gain in np.repeat([1, 8, 0.2], 40)]
    recording, times = train(waves)
    assert np.ptp(run(recording, SlopeLocalizer()).time - times) < 0.001


def test_the_mark_leaves_a_wave_that_dwindles_once_and_for_all():
    recording, _ = train([[(0, 0.01, r), (0.035, 0.01, -0.7)] for r in np.linspace(1, 0.05, 400)])
    polarity = run(recording, SlopeLocalizer()).polarity
    assert (polarity[0], polarity[-1], np.count_nonzero(np.diff(polarity))) == (1, -1, 1)


def test_a_polarity_can_be_forced():
    recording, times = train([[R, (0.04, 0.01, -0.4)]] * 12)
    beats = run(recording, SlopeLocalizer(polarity="negative"))
    np.testing.assert_allclose(beats.time, times + 0.04, atol=0.006)


@each(SLOPES)
def test_a_triangle_gives_its_height_and_slopes(stage):
    signal = np.interp(np.arange(2000), [950.3, 1000.3, 1040.3], [0, 2, 0])
    recording = Recording(signal, 1000, beats=[990])
    beats = run(recording, stage)
    assert beats[0] == pytest.approx(1000.3, abs=0.3)
    found = [beats.amplitude[0], beats.upslope[0], beats.downslope[0]]
    assert found == pytest.approx([2, 40, -50], rel=0.07)
    apexes = stage._apexes(Source.of(recording), recording.beats.position)
    assert np.concatenate(apexes) == pytest.approx([beats[0], *found], abs=0.05)


def test_degenerate_tangents_give_way_to_the_peak():
    step = np.r_[np.zeros(100), np.linspace(0, 1, 6), np.ones(100)]
    assert run(Recording(step, 250, beats=[103]), SLOPES[2])[0] == 105


@each(ALL)
def test_beats_that_meet_merge_and_the_rest_is_carried(stage):
    recording, times = train([[R]] * 20)
    marks = np.sort(np.r_[recording.beats.position, recording.beats.position[7] + 4])
    given = Beats(marks, 250, gaps=[(5, 9)], rejected=[300], excluded=[(1, 2)], mode=np.arange(21))
    beats = run(recording.replace(beats=given), stage)
    np.testing.assert_allclose(beats.time, times, atol=0.0025)
    assert beats.mode.tolist() == [*range(8), *range(9, 21)]
    assert (beats.gaps.tolist(), beats.rejected.tolist()) == ([[5, 9]], [300])
    assert beats.excluded.tolist() == [[1, 2]]


def test_as_published_a_false_mark_before_a_beat_does_not_displace_it():
    recording, truth = simulate(60, 128, ectopic=0, wander=0)
    alone = run(recording.replace(beats=truth.sample), SLOPES[2]).position
    early = truth.sample[1:] - 5 - np.arange(len(truth) - 1) % 12
    mixed = run(recording.replace(beats=np.r_[truth.sample, early]), SLOPES[2]).position
    assert np.abs(alone[:, None] - mixed).min(axis=1).max() < 1e-3


@each(PRECISE)
def test_missing_samples_beside_a_beat_barely_move_it(stage):
    recording, truth = simulate(30, 360, ectopic=0)
    signal = recording.signal.copy()
    signal[truth.sample[3] - 4] = np.nan
    signal[truth.sample[9] + 25 : truth.sample[9] + 200] = np.inf
    beats = run(Recording(signal, 360, beats=truth.sample), stage)
    np.testing.assert_allclose(beats.time, truth.time, atol=0.001)


@each(PRECISE)
def test_a_complex_that_an_end_cuts_is_not_marked_on_another_wave(stage):
    recording, times = train([[R, (0.03, 0.01, -0.7)]] * 20, fs=500)
    first, last = np.round(times[[0, -1]] * 500).astype(int)
    marks = np.r_[8, recording.beats.position[1:] - first]
    beats = run(Recording(recording.signal[first : last + 1], 500, beats=marks), stage)
    np.testing.assert_allclose(beats.time, times - first / 500, atol=0.004)


@each([*ALL, TemplateRejector(), TemplateRejector(0.5), TemplateRejector(n_templates=1)])
@settings(max_examples=25)
@given(
    seed=st.integers(0, 999),
    n=st.integers(1, 900),
    n_beats=st.integers(0, 30),
    fs=st.sampled_from([50, 77.7, 239, 360, 1500]),
    fault=st.sampled_from([0, np.nan, np.inf, 1e300, 1e16]),
    share=st.sampled_from([0, 0.01, 0.5, 1]),
)
def test_any_signal_and_any_marks_give_valid_beats(stage, seed, n, n_beats, fs, fault, share):
    rng = np.random.default_rng(seed)
    signal = np.where(rng.random(n) < share, fault, rng.normal(size=n))
    marks = rng.uniform(-0.1 * n, 1.1 * n, n_beats).clip(0, n - 1)
    beats = run(Recording(signal, fs, beats=marks), stage)
    assert np.all(np.diff(beats.position) > 0)
    assert np.all((beats.position >= 0) & (beats.position <= n - 1))
    assert all(np.isfinite(v).all() for name, v in beats.columns.items() if name != "amplitude")


@pytest.mark.parametrize("fs", [50, 360, 5000])
@pytest.mark.parametrize(("step", "width"), [(0.0005, 0.01), (0.1, 0.01), (0.001, 0.3), (0.1, 0.3)])
def test_the_extremes_of_the_parameters_work(fs, step, width):
    recording, times = train([[(0, 0.02, 1)]] * 4, fs)
    stages = [SlopeLocalizer(step, width), SlopeLocalizer(step, width, interpolate=False)]
    for stage in [*stages, XCorrLocalizer(qrs_width=width), PeakLocalizer(width)]:
        np.testing.assert_allclose(run(recording, stage).time, times, atol=0.03)


@each(SLOPES)
@pytest.mark.parametrize(("fs", "heart_rate", "size"), [(128, 70, 1), (1000, 70, 3), (360, 25, 1)])
def test_the_tracker_gives_the_batch_call_exactly(stage, fs, heart_rate, size):
    recording, truth = simulate(40, fs, heart_rate=heart_rate, ectopic=0.2, muscle_noise=0.1)
    marks = Beats(np.unique([*truth.sample, truth.sample[2] + 2]), fs)
    marks = marks.replace(mode=np.arange(len(marks)))
    tracker, parts = stage._tracker(fs, 1.0), []
    for first in range(0, len(marks), size):
        some = marks[first : first + size]
        start = max(some.sample[0] - tracker.margin, 0)
        window = recording.signal[start : some.sample[-1] + tracker.margin + 2]
        parts.append(tracker.push(window, start, some))
        stored = pickle.dumps(tracker.state())
        assert not any(name in stored for name in (b"qrskit.localizers", b"_kernels"))
        tracker = stage._tracker(fs, 1.0)
        tracker.restore(pickle.loads(stored))
    assert not len(tracker.flush())
    assert all(len(part) == 1 for part in parts[8:-1] if size == 1)
    assert Beats.concatenate(parts) == run(recording.replace(beats=marks), stage)


@pytest.mark.parametrize(
    "damage",
    [
        lambda state: state.pop("last"),
        lambda state: state["templates"].pop(),
        lambda state: state["templates"][0].update(shape=[0.1]),
        lambda state: state["templates"][0].update(rise=10**9),
        lambda state: state["templates"][0].update(count=3, polarity=np.nan),
        lambda state: state.update(held=Beats([5], 250)),
        lambda state: state.update(templates=None, opening=[(np.zeros(9), 0, [1e30])]),
    ],
)
def test_the_tracker_refuses_a_damaged_state(damage):
    recording, _ = train([[R]] * 12)
    tracker = SlopeLocalizer()._tracker(250, 1.0)
    tracker.push(recording.signal, 0, recording.beats)
    state = tracker.state()
    damage(state)
    with pytest.raises(ValueError, match="damaged"):
        SlopeLocalizer()._tracker(250, 1.0).restore(state)


def test_the_tracker_goes_on_from_templates_of_unknown_size():
    recording, truth = simulate(60, 250, ectopic=0.2)
    marks = Beats(truth.sample + 4, 250)
    tracker, resumed = (SlopeLocalizer()._tracker(250, 1.0) for _ in range(2))
    tracker.push(recording.signal, 0, marks[:30])
    state = tracker.state()
    for template in state["templates"]:
        del template["size"], template["lag"], template["apex"]
    resumed.restore(state)
    expected, found = (t.push(recording.signal, 0, marks[30:]).time for t in (tracker, resumed))
    np.testing.assert_allclose(found, expected, atol=0.001)


@each([*PRECISE, TemplateRejector()])
def test_a_long_signal_is_read_in_stretches_and_no_snippets_are_kept(stage):
    period = train([[R]] * 9, interval=0.8)[0].signal[100:1700]

    def read(start, stop):
        assert stop - start < 1.1 * 2**20
        return np.tile(period, (stop - start) // 1600 + 2)[start % 1600 :][: stop - start]

    marks = Beats(102 + 200.0 * np.arange(40_000), 250)
    stage._refine(Source(read, 8_000_000, 250, 1.0), marks[:9])
    tracemalloc.start()
    beats = stage._refine(Source(read, 8_000_000, 250, 1.0), marks)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(beats) == len(marks)
    assert np.ptp(beats.position - marks.position) < 0.05
    assert peak < 25e6


def test_xcorr_as_published_is_two_passes_over_whole_lags():
    recording, truth = simulate(30, 250, ectopic=0, wander=0)
    marks = truth.sample[1:-1] + np.random.default_rng(0).integers(-4, 5, len(truth) - 2)
    s, position, half = recording.signal, marks, round(np.median(np.diff(marks)) / 2)
    for _ in range(2):
        template = np.mean([s[p - half : p + half + 1] for p in position], axis=0)
        template -= template.mean()
        sums = [np.correlate(s[p - half - 15 : p + half + 16], template) for p in position]
        position = position + np.argmax(sums, axis=1) - 15 + template.argmax() - half
    beats = run(recording.replace(beats=marks), XCorrLocalizer(subsample=False))
    np.testing.assert_array_equal(beats.position, position)
    fine = run(recording.replace(beats=marks), XCorrLocalizer(1000, subsample=False))
    assert not np.any(fine.position % 0.25)
    assert jitter(truth, fine) < 0.0004 < jitter(truth, beats)


def test_peak_localizer_gives_the_largest_sample():
    recording, truth = simulate(30, 128, ectopic=0)
    around = truth.sample[:, None] + np.arange(-2, 3)
    expected = truth.sample - 2 + recording.signal[around].argmax(axis=1)
    for polarity in ["auto", "positive"]:
        beats = run(recording.replace(beats=truth.sample + 2), PeakLocalizer(polarity=polarity))
        np.testing.assert_array_equal(beats.position, expected)
