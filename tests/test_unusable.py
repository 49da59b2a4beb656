import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qrskit import Beats, Recording, default_pipeline, detect, episodes, unusable_spans
from qrskit._analysis import inputs
from qrskit._core.source import Source
from qrskit._core.spans import as_spans, touches, union
from qrskit._leads.episodes import flat_spans
from qrskit.datasets import load_database, simulate
from qrskit.detectors import SaadiDetector
from qrskit.metrics import compare
from tests.impostors import coloured

FS = 250


@pytest.fixture(scope="module")
def clean():
    return simulate(180, fs=FS, ectopic=0)


@pytest.fixture(scope="module")
def spoiled(clean):
    """Missing from 20 to 30 s, flat from 50 to 55 s, and noisy from 100 to 130 s."""
    signal = with_noise(clean, (100, 130)).signal.copy()
    signal[20 * FS : 30 * FS] = np.nan
    signal[50 * FS : 55 * FS] = 0.25
    return Recording(signal, FS)


def rng():
    return np.random.default_rng(0)


def rows(table):
    return list(table.itertuples(index=False, name=None))


def with_noise(clean, *spans, size=0.4):
    """By default the beats are still there to see, but cannot be trusted."""
    signal = clean[0].signal.copy()
    for start, stop in spans:
        signal[start * FS : stop * FS] += size * coloured(rng(), (stop - start) * FS, FS, 2, 20)
    return Recording(signal, FS)


def near(start, stop, reason):
    return pytest.approx(start, abs=1.5), pytest.approx(stop, abs=1.5), reason


def test_each_kind_of_span_is_found_where_it_is(spoiled):
    missing, flat, noisy = rows(unusable_spans(spoiled))
    assert (missing, flat) == ((20, 30, "missing"), (50, 55, "flat"))
    assert noisy == (pytest.approx(100, abs=3), pytest.approx(130, abs=3), "noisy")


@pytest.mark.parametrize("ectopic", [0, 0.3])
def test_clean_signal_has_none_even_with_many_ectopic_beats(ectopic):
    table = unusable_spans(simulate(120, ectopic=ectopic)[0])
    assert table.empty
    assert list(table) == ["start", "stop", "reason"]


def test_a_file_gives_the_spans_of_its_recording(spoiled, clean, tmp_path, monkeypatch):
    monkeypatch.setattr("qrskit._leads.episodes._READ_AT_ONCE", 1000)
    monkeypatch.setattr("qrskit._api._READ_WHOLE", 0)
    monkeypatch.setattr(inputs, "_BLOCK", 1000)
    np.save(tmp_path / "ecg.npy", spoiled.signal)
    for beats in (None, clean[1].sample):
        expected = rows(unusable_spans(spoiled, beats))
        assert len(expected) == 3
        assert rows(unusable_spans(tmp_path / "ecg.npy", beats, fs=FS)) == expected


def test_time_scale_shrinks_every_window(spoiled):
    mouse = Recording(spoiled.signal, FS * 8, time_scale=1 / 8)
    fast, slow = unusable_spans(mouse), unusable_spans(spoiled)
    assert list(fast.reason) == list(slow.reason)
    np.testing.assert_allclose(8 * fast[["start", "stop"]], slow[["start", "stop"]], atol=1)


def test_the_spans_are_the_unusable_episodes(spoiled):
    table = episodes(detect(spoiled))
    assert rows(unusable_spans(spoiled)) == rows(table[["start", "stop", "kind"]])


def test_noise_that_buries_the_heart_is_unusable(clean):
    table = unusable_spans(with_noise(clean, (100, 130), size=1.5))
    assert (table.start.min(), table.stop.max()) == pytest.approx((100, 130), abs=3)
    assert (table.stop - table.start).sum() > 28


@pytest.mark.parametrize(("noise", "expected"), [(0.02, []), (1, [(60, 79)])])
def test_a_stretch_without_beats_is_unusable_unless_it_is_quiet(clean, noise, expected):
    signal = clean[0].signal.copy()
    signal[60 * FS : 79 * FS] = noise * rng().normal(size=19 * FS)
    recording, truth = Recording(signal, FS), clean[1]
    for beats in (None, truth.position[(truth.time < 60) | (truth.time > 79)]):
        table = unusable_spans(recording, beats)
        found = list(map(tuple, union(table[["start", "stop"]].to_numpy(float))))
        assert found == [pytest.approx(span, abs=1.5) for span in expected]


def test_the_signal_decides_and_not_how_the_beats_correlate(clean):
    poor = Beats(clean[1].position, FS, correlation=np.full(len(clean[1]), 0.1))
    assert unusable_spans(clean[0], poor).empty


def test_window_decides_how_much_good_signal_splits_a_span(clean):
    recording = with_noise(clean, (60, 70), (76, 86), (120, 130))
    first, second, last = near(60, 70, "noisy"), near(76, 86, "noisy"), near(120, 130, "noisy")
    assert rows(unusable_spans(recording)) == [first, second, last]
    assert rows(unusable_spans(recording, window=50)) == [near(60, 86, "noisy"), last]


def test_threshold_decides_what_is_noisy(clean):
    heavy, light = with_noise(clean, (60, 80)), with_noise(clean, (60, 80), size=0.1)
    assert unusable_spans(heavy, threshold=0).empty
    assert unusable_spans(light).empty
    assert rows(unusable_spans(light, threshold=0.998)) == [near(60, 80, "noisy")]


def test_a_gap_is_cut_out_of_noise(clean):
    signal = with_noise(clean, (55, 75)).signal.copy()
    signal[64 * FS : 66 * FS] = np.inf
    before, gap, after = rows(unusable_spans(Recording(signal, FS)))
    assert (before, after) == (near(55, 64, "noisy"), near(66, 75, "noisy"))
    assert gap == (before[1], after[0], "missing") == (64, 66, "missing")


@pytest.mark.parametrize(
    ("signal", "expected"),
    [
        ([], []),
        (np.arange(1000), [(0, 4, "no_ecg")]),
        (np.zeros(500), [(0, 2, "flat")]),
        (np.full(500, np.nan), [(0, 2, "missing")]),
    ],
)
def test_signals_without_beats(signal, expected):
    assert rows(unusable_spans(Recording(signal, FS), [])) == expected


@given(st.lists(st.tuples(st.sampled_from("mfs"), st.integers(2, 40)), max_size=12))
def test_gaps_split_as_their_samples_say(parts):
    kind = np.array([letter for letter, length in parts for _ in range(length)], dtype=str)
    source = Source.of(Recording(np.where(kind == "m", np.nan, 0.0), FS))

    def spans(mask):
        return as_spans("spans", [(i, i + 1) for i in np.flatnonzero(mask)])

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("qrskit._leads.episodes._READ_AT_ONCE", 16)
        found = flat_spans(source, spans(kind != "s"))
    np.testing.assert_array_equal(found, spans(kind == "f"))


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"source": np.zeros(9)}, TypeError, r"Recording\(signal, fs\)"),
        ({"threshold": 80}, ValueError, "threshold"),
        ({"window": 0}, ValueError, "window"),
        ({"fs": 360}, ValueError, "are for files"),
        ({"channel": 1}, ValueError, "are for files"),
        ({"time_scale": 0.15}, ValueError, "are for files"),
        ({"beats": [10**6]}, ValueError, "outside the signal"),
    ],
)
def test_bad_arguments_are_named(clean, arguments, error, message):
    with pytest.raises(error, match=message):
        unusable_spans(**{"source": clean[0], **arguments})


def unusable_share_and_errors(X, y):
    """The share of the time that is unusable, and of the detector's errors that lie in it."""
    time, inside = 0, []
    found = default_pipeline(SaadiDetector()).predict(X)
    for recording, reference, beats in zip(X, y, found, strict=True):
        spans = unusable_spans(recording, beats)[["start", "stop"]].to_numpy()
        result = compare(reference, beats)
        errors = np.r_[result.missed.time, result.false.time]
        time += np.diff(spans).sum()
        inside.extend(touches(spans, errors, errors))
    shares = time / sum(recording.duration for recording in X), np.mean(inside)
    print(f"{shares[0]:.2%} of the time is unusable, and holds {shares[1]:.1%} of the errors")
    return shares


def test_arrhythmia_is_not_taken_for_noise_in_mitdb(mitdb):
    assert unusable_share_and_errors(*mitdb)[0] < 0.015


def test_the_spans_hold_most_errors_in_nstdb(data):
    time, errors = unusable_share_and_errors(*load_database(data / "nstdb"))
    assert time < 0.27
    assert errors > 0.9
