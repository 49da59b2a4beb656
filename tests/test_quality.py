import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, sosfilt

from qrskit import Beats, Recording, default_pipeline
from qrskit._analysis import inputs, unusable
from qrskit._analysis.unusable import split_gaps, unusable_spans
from qrskit._core.source import Source
from qrskit._core.spans import as_spans, touches
from qrskit.datasets import load_database, simulate
from qrskit.detectors import SaadiDetector
from qrskit.metrics import compare

FS = 250


@pytest.fixture(scope="module")
def clean():
    return simulate(180, fs=FS, ectopic=0)


@pytest.fixture(scope="module")
def spoiled(clean):
    """Missing from 20 to 30 s, flat from 50 to 55 s, and noisy from 100 to 130 s."""
    signal = clean[0].signal.copy()
    signal[20 * FS : 30 * FS] = np.nan
    signal[50 * FS : 55 * FS] = 0.25
    noise = sosfilt(butter(2, (2, 20), "band", fs=FS, output="sos"), rng().normal(size=30 * FS))
    signal[100 * FS : 130 * FS] += 1.5 * noise / noise.std()
    return Recording(signal, FS)


def rng():
    return np.random.default_rng(0)


def rows(table):
    return list(table.itertuples(index=False, name=None))


def scored(clean, poor, **extra):
    """One beat a second, which correlate perfectly but for those at the seconds ``poor``."""
    time = np.arange(1, 179)
    return Beats(time * FS, FS, correlation=np.where(np.isin(time, poor), 0.1, 1.0), **extra)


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
    monkeypatch.setattr(unusable, "_BLOCK", 1000)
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


def test_noise_runs_half_way_to_the_good_beats(clean):
    assert rows(unusable_spans(clean[0], scored(clean, range(60, 70)))) == [(59.5, 69.5, "noisy")]


@pytest.mark.parametrize(("noise", "expected"), [(0.02, []), (1, [(59, 80, "noisy")])])
def test_a_stretch_without_beats_is_noise_unless_it_is_quiet(clean, noise, expected):
    recording, truth = clean
    signal = recording.signal.copy()
    signal[60 * FS : 79 * FS] = noise * rng().normal(size=19 * FS)
    found = np.union1d(truth.position[(truth.time < 58) | (truth.time > 81)], [59 * FS, 80 * FS])
    beats = Beats(found, FS, correlation=np.ones(len(found)))
    assert rows(unusable_spans(Recording(signal, FS), beats)) == expected


def test_two_odd_beats_are_no_span(clean):
    assert unusable_spans(clean[0], scored(clean, [60, 61]), threshold=0.99).empty


def test_noise_lasts_until_the_correlation_has_recovered(clean):
    beats = scored(clean, range(60, 70))
    middling = np.isin(beats.time, [*range(70, 90), *range(120, 150)])
    beats = beats.replace(correlation=np.where(middling, 0.901, beats.correlation))
    assert rows(unusable_spans(clean[0], beats)) == [(59.5, 89.5, "noisy")]


def test_a_few_good_beats_do_not_split_a_span(clean):
    beats = scored(clean, [*range(60, 70), *range(73, 80), *range(100, 110)])
    assert rows(unusable_spans(clean[0], beats)) == [(59.5, 79.5, "noisy"), (99.5, 109.5, "noisy")]


def test_rejected_detections_count_as_poor_beats(clean):
    beats = scored(clean, [], rejected=np.arange(60.2, 70) * FS)
    assert rows(unusable_spans(clean[0], beats)) == [(60.1, 69.6, "noisy")]


def test_threshold_decides_what_is_noisy(clean):
    assert unusable_spans(clean[0], scored(clean, range(60, 70)), threshold=0.05).empty


def test_a_gap_is_cut_out_of_noise(clean):
    signal = clean[0].signal.copy()
    signal[64 * FS : 66 * FS] = np.inf
    table = unusable_spans(Recording(signal, FS), scored(clean, range(60, 70)))
    assert rows(table) == [(59.5, 64, "noisy"), (64, 66, "missing"), (66, 69.5, "noisy")]


@pytest.mark.parametrize(
    ("signal", "expected"),
    [
        ([], []),
        (np.arange(1000), [(0, 4, "noisy")]),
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
        patch.setattr(unusable, "_BLOCK", 16)
        found = split_gaps(source, spans(kind != "s"))
    np.testing.assert_array_equal(found["missing"], spans(kind == "m"))
    np.testing.assert_array_equal(found["flat"], spans(kind == "f"))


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
