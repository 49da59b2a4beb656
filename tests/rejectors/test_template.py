import numpy as np
import pytest
from sklearn.exceptions import NotFittedError

from qrskit import Beats, Leads
from qrskit.datasets import add_false_positives, add_noise, load_database, simulate
from qrskit.detectors import HamiltonDetector, SaadiDetector
from qrskit.localizers import SlopeLocalizer
from qrskit.metrics import compare
from qrskit.rejectors import TemplateRejector
from tests.localizers.helpers import excerpts, run, train

NORMAL = [(0, 0.01, 1), (0.03, 0.008, -0.3), (0.25, 0.04, 0.3)]
ECTOPIC = [(0, 0.025, -1.5), (0.22, 0.05, 0.5)]


def pooled(y, found):
    return sum(map(compare, y, found))


def test_one_template_is_the_mean_over_a_median_interval():
    recording, truth = simulate(40, 250, ectopic=0.1, wander=0)
    marks = truth.sample[1:-1]
    half = round(np.median(np.diff(marks)) / 2)
    rows = recording.signal[marks[:, None] + np.arange(-half, half + 1)]
    expected = np.corrcoef(rows.mean(axis=0), rows)[0, 1:]
    beats = run(recording.replace(beats=marks), TemplateRejector(0.9, n_templates=1))
    np.testing.assert_allclose(beats.correlation, expected[expected >= 0.9], atol=1e-4)
    np.testing.assert_array_equal(beats.rejected, marks[expected < 0.9])


@pytest.mark.parametrize("n_templates", [1, 8])
def test_no_threshold_scores_every_detection_and_moves_none(n_templates):
    recording, truth = simulate(40, ectopic=0)
    mixed = add_false_positives(recording.replace(beats=truth.sample), 1)
    beats = run(mixed, TemplateRejector(None, n_templates=n_templates))
    np.testing.assert_array_equal(beats.position, mixed.beats.position)
    assert np.median(beats.correlation[beats.mock]) < 0.6 < beats.correlation[~beats.mock].min()


def test_recurring_ectopic_beats_survive_unless_there_is_one_template():
    ectopic = np.arange(80) % 8 == 3
    recording, _ = train([ECTOPIC if odd else NORMAL for odd in ectopic])
    assert len(run(recording, TemplateRejector(0.95))) == 80
    assert len(run(recording, TemplateRejector(n_templates=1))) == 70


def test_a_lone_ectopic_beat_survives_by_its_steepness_and_place():
    recording, _ = train([NORMAL] * 20 + [ECTOPIC] + [NORMAL] * 20)
    beats = run(recording, TemplateRejector())
    assert len(beats) == 41
    assert beats.correlation[20] < 0.5


def test_templates_follow_a_slow_change_of_shape():
    turn = np.linspace(0, np.pi, 6000)
    recording, _ = train([[(0, 0.01, np.cos(a)), (0.03, 0.012, np.sin(a))] for a in turn], fs=128)
    assert run(recording, TemplateRejector(None, n_templates=2)).correlation.min() > 0.85
    assert run(recording, TemplateRejector(None, n_templates=1)).correlation.min() < 0.3


@pytest.mark.parametrize("threshold", ["auto", 0.8])
def test_marks_on_every_t_wave_found_no_template(threshold):
    recording, _ = train([NORMAL] * 60)
    marks = recording.beats.position
    beats = run(recording.replace(beats=np.r_[marks, marks + 62]), TemplateRejector(threshold))
    np.testing.assert_array_equal(beats.position, marks)


@pytest.mark.parametrize("threshold", ["auto", 0.0])
def test_the_better_of_two_close_detections_is_kept_and_the_other_is_recorded(threshold):
    recording, _ = train([NORMAL] * 20)
    marks = recording.beats.position
    extra = [marks[5] - 4, marks[9] + 30]
    position = np.sort(np.r_[marks, extra])
    given = Beats(position, 250, rejected=[7], gaps=[(1, 3)], mode=np.isin(position, marks))
    beats = run(recording.replace(beats=given), TemplateRejector(threshold))
    np.testing.assert_array_equal(beats.position, marks)
    assert beats.rejected.tolist() == [7, *extra]
    assert np.flatnonzero(beats.after_rejection).tolist() == [5, 10]
    assert (beats.mode.all(), beats.gaps.tolist()) == (True, [[1, 3]])


def test_detections_in_pure_noise_are_dropped():
    recording, truth = simulate(90)
    signal = recording.signal.copy()
    signal[10_000:20_000] = np.random.default_rng(0).normal(0, 0.5, 10_000)
    beats = run(recording.replace(signal=signal), SaadiDetector(), TemplateRejector())
    assert np.count_nonzero((beats.position > 10_000) & (beats.position < 20_000)) <= 5
    assert compare(truth[truth.position < 10_000], beats).fn == 0


@pytest.mark.parametrize("n_templates", [1, 8])
def test_fit_learns_the_highest_threshold_that_keeps_the_sensitivity(n_templates):
    pairs = [simulate(100, 250, ectopic=0, random_state=seed) for seed in range(3)]
    y = [truth for _, truth in pairs]
    X = [add_false_positives(add_noise(x.replace(beats=b), 10), 0.3) for x, b in pairs]
    rejector = TemplateRejector(min_sensitivity=0.95, n_templates=n_templates)
    with pytest.raises(NotFittedError, match="fit"):
        rejector.predict(X)
    assert pooled(y, rejector.fit(X, y).predict(X)).sensitivity >= 0.95
    stricter = TemplateRejector(rejector.threshold_ + 1e-9, n_templates=n_templates)
    assert pooled(y, stricter.predict(X)).sensitivity < 0.95


@pytest.mark.parametrize("n_templates", [1, 8])
@pytest.mark.parametrize("other_snr", [-10, 40])
def test_fit_scores_each_beat_in_its_own_lead(n_templates, other_snr):
    recording, truth = simulate(100, 250, ectopic=0, wander=0)
    signal = np.column_stack([add_noise(recording, snr).signal for snr in (other_snr, 15)])
    beats = Beats(truth.position, 250, lead=np.ones(len(truth), int))
    leads = Leads(signal, 250, beats=beats)
    rejector = TemplateRejector(min_sensitivity=0.9, n_templates=n_templates)
    alone = rejector.fit([leads[1]], [truth]).threshold_
    assert rejector.fit([leads], [truth]).threshold_ == alone
    assert pooled([truth], rejector.predict([leads])).sensitivity >= 0.9


def test_fit_says_what_it_lacks():
    recording, truth = simulate(30)
    X, rejector = [recording.replace(beats=truth[::2])], TemplateRejector(min_sensitivity=0.9)
    with pytest.warns(UserWarning, match="out of reach"):
        assert len(rejector.fit(X, [truth]).predict(X)[0]) == len(truth[::2])
    with pytest.raises(TypeError, match="y must be"):
        rejector.fit(X)
    with pytest.raises(ValueError, match="y has none"):
        rejector.fit(X, [[]])
    with pytest.raises(ValueError, match=r"threshold must be 'auto'.*'high'"):
        TemplateRejector("high").predict(X)


@pytest.mark.parametrize(("prefix", "fs"), [("sel1", 128), ("sele", None)])
def test_twice_as_many_mock_detections_as_beats(data, prefix, fs):
    X = excerpts(data, prefix, fs)
    mixed = [add_false_positives(x, 2) for x in HamiltonDetector().transform(X)]
    kept = TemplateRejector().predict(SlopeLocalizer().transform(mixed))
    result = pooled([x.beats for x in X], kept)
    assert result.sensitivity >= 0.992
    assert result.ppv >= 0.99


def before_and_after(X, y):
    detected = SaadiDetector().transform(X)
    return pooled(y, [x.beats for x in detected]), pooled(y, TemplateRejector().predict(detected))


def test_ventricular_beats_of_mitdb_are_kept(mitdb):
    before, after = before_and_after(*mitdb)
    assert after.by_class["V"].tp >= 0.99 * before.by_class["V"].tp
    assert after.f1 >= before.f1


def test_f1_rises_on_nstdb(data):
    before, after = before_and_after(*load_database(data / "nstdb"))
    assert after.f1 > before.f1
