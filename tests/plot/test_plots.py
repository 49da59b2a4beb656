import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline

import qrskit
from qrskit import Beats, Recording, detectors, metrics, plot
from qrskit.datasets import simulate
from qrskit.decisions import SteepSlopeThreshold
from qrskit.detectors import SaadiDetector
from qrskit.enhancers import HilbertEnvelope
from qrskit.localizers import SlopeLocalizer
from qrskit.plot import _feature, _trace
from qrskit.plot._times import clock
from qrskit.preprocessing import Resampler

PLOTS = {
    "ecg": plot.ecg,
    "feature": plot.feature,
    "quality": plot.quality,
    "tachogram": lambda recording, **more: plot.tachogram(recording.beats, **more),
    "tangents": plot.tangents,
    "templates": plot.templates,
}
every_plot = pytest.mark.parametrize("draw", PLOTS.values(), ids=PLOTS)


def line(ax, label):
    (found,) = [line for line in ax.lines if line.get_label().startswith(label)]
    return found


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def ticks(ax):
    ax.figure.canvas.draw()
    low, high = ax.get_xlim()
    return [tick.get_text() for tick in ax.get_xticklabels() if low <= tick._x <= high]


@every_plot
def test_it_makes_a_figure_and_labels_its_axes_with_units(draw, recording):
    pyplot.switch_backend("agg")
    ax = draw(recording)
    pyplot.close(ax.figure)
    assert ax.get_xlabel().endswith(("(s)", "(ms)"))
    assert ax.get_ylabel().endswith(")")
    assert pickle.loads(pickle.dumps(ax.figure)).axes[0].lines


@every_plot
@pytest.mark.parametrize("kind", ["empty", "missing", "flat", "one beat", "int16", "mouse"])
def test_it_draws_awkward_recordings_on_the_given_axes(draw, kind, ax):
    recording = {
        "empty": lambda: Recording([], 250),
        "missing": lambda: Recording(np.full(2000, np.nan), 250),
        "flat": lambda: Recording(np.zeros(2000), 250),
        "one beat": lambda: simulate(1)[0],
        "int16": lambda: Recording((simulate(9, 50)[0].signal * 15000).astype(np.int16), 50),
        "mouse": lambda: simulate(3, 2000, time_scale=0.15)[0],
    }[kind]()
    assert draw(recording.replace(beats=qrskit.detect(recording)), ax=ax) is ax
    ax.figure.canvas.draw()
    assert np.isfinite([ax.get_xlim(), ax.get_ylim()]).all()


def test_ecg_marks_beats_on_the_trace_and_shades_gaps(recording, ax):
    plot.ecg(recording, start=10, stop=60, ax=ax)
    time = recording.beats.time
    x, y = line(ax, "Beat").get_data()
    np.testing.assert_allclose(x, time[(time >= 10) & (time <= 60)])
    np.testing.assert_allclose(y, np.interp(x * 250, np.arange(30000), recording.signal))
    assert ax.get_xlim() == (10, 60)
    shaded = {c.get_label(): set(c.get_paths()[0].vertices[:, 0].round(6)) for c in ax.collections}
    assert shaded == {"Missing": {20, 30}, "Flat": {50, 55}}


def test_ecg_shows_misses_and_false_beats_against_a_reference_of_another_rate(simulated, ax):
    recording, truth = simulated
    extra = (truth[20] + truth[21]) / 2
    found = np.append(np.delete(truth.position, 5), extra)
    plot.ecg(recording, found, reference=Beats(truth.position * 4, 1000), ax=ax)
    assert line(ax, "Missed").get_xdata() == pytest.approx([truth.time[5]])
    assert line(ax, "False").get_xdata() == pytest.approx([extra / 250])
    assert len(line(ax, "Beat").get_xdata()) == len(truth) - 1


def test_ecg_shades_an_episode_that_never_ends(simulated, ax):
    recording, truth = simulated
    plot.ecg(recording, truth, reference=truth.replace(excluded=[(5000, np.inf)]), stop=60, ax=ax)
    (shading,) = ax.collections
    assert set(shading.get_paths()[0].vertices[:, 0].round(6)) == {20, 60}


def test_a_day_is_thinned_but_keeps_its_spike_and_zooms_to_its_samples(ax):
    signal = np.tile(np.arange(100, dtype=np.int16), 86400)
    signal[5_000_003] = 9000
    plot.ecg(Recording(signal, 100), ax=ax)
    trace = ax.lines[0]
    assert len(trace.get_xdata()) <= 8000
    assert trace.get_ydata().max() == 9000
    assert ticks(ax)[:2] == ["0:00:00", "4:00:00"]
    ax.set_xlim(50_000, 50_001)
    assert ticks(ax)[:2] == ["13:53:20.0", "13:53:20.2"]
    x, y = trace.get_data()
    assert x[0] <= 50_000 < 50_001 <= x[-1]
    np.testing.assert_array_equal(y, signal[np.rint(x * 100).astype(int)])


@given(st.lists(st.floats(width=32), min_size=21, max_size=200))
def test_the_envelope_is_each_bins_extremes(values):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_trace, "_BINS", 10)
        patch.setattr(_trace, "_BLOCK", 32)
        _, found = _trace.envelope(np.array(values, np.float32))
    size = -(-len(values) // 10)
    bins = [values[i : i + size] for i in range(0, len(values), size)]
    expected = [f(filter(np.isfinite, b), default=np.nan) for b in bins for f in (min, max)]
    np.testing.assert_array_equal(found, expected)


def test_clock_carries_when_it_rounds():
    assert [clock(3599.96, 1), clock(90061), clock(-5)] == ["1:00:00.0", "25:01:01", "−0:00:05"]


def test_feature_shows_thresholds_and_modes(simulated, ax):
    recording, truth = simulated
    signal = recording.signal.copy()
    weak = truth.sample[truth.symbol == "N"][40]
    signal[weak - 25 : weak + 25] *= 0.5
    recording = recording.replace(signal=signal)
    (beats,) = SaadiDetector().predict([recording])
    plot.feature(recording, ax=ax)
    assert 2 in beats.mode
    for mode in set(beats.mode):
        np.testing.assert_allclose(
            line(ax, f"Mode {mode}").get_xdata(), beats.time[beats.mode == mode]
        )
    high, low = line(ax, "High"), line(ax, "Low")
    assert np.all(low.get_ydata() < high.get_ydata())
    assert high.get_xdata()[[0, -1]].tolist() == [0, 120]


@pytest.mark.parametrize("name", detectors.__all__)
def test_feature_shows_the_beats_of_every_detector(simulated, name, ax):
    recording = simulated[0].replace(signal=simulated[0].signal[:5000])
    detector = getattr(detectors, name)()
    plot.feature(recording, detector, ax=ax)
    dots = [line.get_xdata() for line in ax.lines if line.get_label().startswith(("Beat", "Mode"))]
    np.testing.assert_allclose(np.sort(np.concatenate(dots)), detector.predict([recording])[0].time)


def test_feature_thins_a_decision_rules_many_thresholds(recording, ax, monkeypatch):
    monkeypatch.setattr(_feature, "_MOST_STEPS", 20)
    monkeypatch.setattr(_trace, "_BINS", 10)
    plot.feature(recording, make_pipeline(HilbertEnvelope(), SteepSlopeThreshold()), ax=ax)
    assert len(line(ax, "Threshold").get_xdata()) == 21


def test_feature_runs_a_pipeline_up_to_its_detector(recording, ax):
    steps = [("rate", Resampler(100)), ("skip", "passthrough"), ("detect", SaadiDetector())]
    plot.feature(recording, Pipeline([*steps, ("localize", SlopeLocalizer())]), stop=5, ax=ax)
    assert np.diff(ax.lines[0].get_xdata()) == pytest.approx(0.01)


def test_feature_finds_the_detector_of_a_nested_pipeline(recording, ax):
    inner = make_pipeline(Resampler(100), SaadiDetector())
    plot.feature(recording, make_pipeline(inner, SlopeLocalizer()), stop=5, ax=ax)
    assert np.diff(ax.lines[0].get_xdata()) == pytest.approx(0.01)


@pytest.mark.parametrize("sign", [1, -1])
def test_tangents_meet_at_the_localized_beat(simulated, sign, ax):
    recording, truth = simulated
    recording = recording.replace(signal=sign * recording.signal + 5, beats=truth.sample)
    (beats,) = SlopeLocalizer().predict([recording])
    plot.tangents(recording, index=-3, ax=ax)
    apex = line(ax, f"Beat at {beats.time[-3]:.4f} s").get_ydata()[0]
    assert sign * (apex - 5) > 0.5
    for label, slope in (("Tangents", beats.upslope), ("_second", beats.downslope)):
        fit = np.polyfit(*line(ax, label).get_data(), 1)
        assert fit == pytest.approx([sign * slope[-3] / 1000, apex])


def test_templates_part_normal_from_ectopic_beats(simulated, ax):
    recording, truth = simulated
    plot.templates(recording, truth, ax=ax)
    sizes = [len(group.get_segments()) for group in ax.collections]
    assert sizes == pytest.approx([sum(truth.symbol == "N"), sum(truth.symbol == "V")], abs=2)
    time, normal = line(ax, "Template 1").get_data()
    assert time[normal.argmax()] == 0


def test_templates_draw_no_more_than_asked(recording, ax):
    plot.templates(recording, max_beats=20, ax=ax)
    assert sum(len(group.get_segments()) for group in ax.collections) == 20


def test_tachogram_skips_gaps_and_marks_rejections_and_pauses(ax):
    position = [*range(0, 3000, 100), 3500, 3700, 5000]
    plot.tachogram(Beats(position, 100, gaps=[(3000, 3400)], rejected=[3600]), ax=ax)
    assert line(ax, "_RR").get_ydata().tolist() == [1000] * 29 + [13000]
    assert line(ax, "Holds a rejection").get_xydata().tolist() == [[37, 2000]]
    assert line(ax, "Off the scale").get_xdata().tolist() == [50]
    assert 2000 < ax.get_ylim()[1] < 2200
    assert ax.child_axes[0].yaxis.get_major_formatter()(500, None) == "120"


def test_tachogram_with_a_gap_that_never_ends(ax):
    plot.tachogram(Beats([0, 100, 200], 100, gaps=[(300, np.inf)]), ax=ax)
    assert ax.get_xlim() == pytest.approx((0, 3), abs=0.1)


def test_quality_scores_bare_indices_and_shades_noise(simulated, ax):
    recording, truth = simulated
    signal = recording.signal.copy()
    signal[10000:15000] = np.random.default_rng(0).normal(size=5000)
    plot.quality(recording.replace(signal=signal), truth.sample, ax=ax)
    time, score = line(ax, "Beat").get_data()
    assert np.median(score[time < 39]) > 0.95 > 0.7 > np.median(score[(time > 41) & (time < 59)])
    assert "Noisy" in legend(ax)


def test_grid_search_finds_its_scorers_under_any_name(ax):
    X, y = zip(*(simulate(20, muscle_noise=0.2, random_state=i) for i in range(2)), strict=True)
    scoring = {"se": metrics.sensitivity_scorer, "p": metrics.ppv_scorer}
    grid = {"alpha": [0.8, 0.9], "t_ref": [0.25, 0.95]}
    search = GridSearchCV(SaadiDetector(), grid, scoring=scoring, refit="se", cv=2).fit(X, y)
    plot.grid_search(search, ax=ax)
    results = search.cv_results_
    scores = 100 * np.column_stack([results["mean_test_p"], results["mean_test_se"]])
    assert ax.get_legend().get_title().get_text() == "t_ref"
    np.testing.assert_allclose(line(ax, "0.95").get_xydata(), scores[1::2])
    np.testing.assert_allclose(line(ax, "Best").get_xydata(), scores[[search.best_index_]])


def test_grid_search_takes_bare_results_with_failures_and_many_values(ax):
    ppv = np.r_[np.nan, np.linspace(0.8, 1, 39)]
    params = [{"alpha": value} for value in np.linspace(1, 0, 40)]
    results = {"params": params, "mean_test_ppv": ppv, "mean_test_sensitivity": np.full(40, 0.9)}
    plot.grid_search(results, ax=ax)
    assert line(ax, "Best").get_xydata().tolist() == [[100, 90]]
    assert len(legend(ax)) == 11


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda r: plot.ecg(r.signal), TypeError, "recording must be a Recording"),
        (lambda r: plot.ecg(r, start=5000), ValueError, "start=5000 is past"),
        (lambda r: plot.ecg(r, start=5, stop=5), ValueError, "stop must be"),
        (lambda r: plot.ecg(r, [10**6]), ValueError, "outside the signal"),
        (lambda r: plot.ecg(r.replace(beats=None), reference=[1]), ValueError, "needs beats"),
        (lambda r: plot.ecg(r, ax=[1, 2]), TypeError, "ax must be one"),
        (lambda r: plot.feature(r, SlopeLocalizer()), TypeError, "detector must be"),
        (lambda r: plot.tangents(r, index=999), ValueError, "index must be"),
        (lambda r: plot.tangents(r, localizer="slope"), TypeError, "localizer must be"),
        (lambda r: plot.templates(r, max_beats=0), ValueError, "max_beats"),
        (lambda r: plot.tachogram([1, 2]), TypeError, "beats must be Beats"),
        (lambda r: plot.grid_search(GridSearchCV(SaadiDetector(), {})), TypeError, "fitted"),
        (lambda r: plot.grid_search({"params": [{}]}), ValueError, "ppv_scorer"),
    ],
)
def test_bad_arguments_are_named_and_leave_no_figure(recording, call, error, message):
    with pytest.raises(error, match=message):
        call(recording)
    assert not pyplot.get_fignums()
