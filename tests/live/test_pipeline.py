"""The default pipeline, and others like it, on samples as they arrive."""

import copy
import pickle
import pickletools
from functools import cache

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

import qrskit
from qrskit import Beats
from qrskit.classifiers import BeatClassifier
from qrskit.datasets import simulate
from qrskit.detectors import NeuralDetector, SaadiDetector, WaveletDetector
from qrskit.localizers import SlopeLocalizer, XCorrLocalizer
from qrskit.metrics import compare
from qrskit.preprocessing import BaselineFilter
from qrskit.rejectors import TemplateRejector
from tests.contract.signals import assert_finds, with_gaps
from tests.episodes import assert_no_nn_in_an_episode, seconds_in, spans
from tests.hearts import QRST, SINUS, ecg, fibrillation, sinus, tachycardia
from tests.impostors import coloured
from tests.leads import conftest as two_leads
from tests.live.test_record import loaded, places

FS, PACKET = 130, 73
PIPELINES = {
    "default": None,
    "detector": NeuralDetector(),
    "classical": qrskit.default_pipeline(SaadiDetector()),
    "rejecting": qrskit.default_pipeline().set_params(reject__threshold="auto"),
}


def packets(signal, size=PACKET):
    return np.split(signal, range(size, len(signal), size))


def parts_of(chunks, fs=FS, **options):
    stream = qrskit.stream(fs, **options)
    return [*map(stream.push, chunks), stream.flush()]


def streamed(signal, fs=FS, **options):
    return Beats.concatenate(parts_of(packets(signal), fs, **options))


@cache
def troubled(n_leads=1):
    """With every kind of gap, a pause and noise. A second lead is lost at other times."""
    signal = with_gaps(FS)
    if n_leads == 1:
        return signal
    other = -0.5 * np.roll(simulate(70, FS, ectopic=0.1, muscle_noise=0.04)[0].signal, 2)
    other[10 * FS : 25 * FS] = np.nan
    return np.column_stack([signal, other])


@cache
def at_once(name, n_leads=1):
    return Beats.concatenate(parts_of([troubled(n_leads)], pipeline=PIPELINES[name]))


CASES = [*((name, 1) for name in PIPELINES), ("default", 2), ("detector", 2)]


@pytest.mark.parametrize(("name", "n_leads"), CASES)
@pytest.mark.parametrize("longest", [4, 150, 3000])
def test_the_sizes_of_the_pushes_do_not_matter(name, n_leads, longest):
    signal = troubled(n_leads)
    cuts = np.cumsum(np.random.default_rng(longest).integers(0, longest, len(signal)))
    parts = parts_of(np.split(signal, cuts[cuts < len(signal)]), pipeline=PIPELINES[name])
    beats, expected = Beats.concatenate(parts), at_once(name, n_leads)
    assert len(beats) > 40
    assert beats == expected
    assert qrskit.episodes(beats).equals(qrskit.episodes(expected))


@pytest.mark.parametrize(("name", "n_leads"), CASES)
def test_a_stream_resumes_from_a_pickle_at_any_moment(name, n_leads):
    stream, parts = qrskit.stream(FS, pipeline=PIPELINES[name]), []
    for packet in packets(troubled(n_leads), 311):
        stream = pickle.loads(pickle.dumps(stream))
        parts.append(stream.push(packet))
    assert Beats.concatenate([*parts, stream.flush()]) == at_once(name, n_leads)


@pytest.mark.parametrize(("fs", "scale"), [(50, 1), (FS, 1), (999.99, 1), (2000, 0.15)])
def test_a_clean_heart_gives_the_beats_of_the_batch_call(fs, scale):
    recording, _ = simulate(90 * scale, fs, ectopic=0.05, time_scale=scale)
    beats, batch = streamed(recording.signal, fs, time_scale=scale), qrskit.detect(recording)
    assert set(beats.columns) >= set(batch.columns) >= {"confidence", "symbol", "correlation"}
    assert (beats.time_scale, beats.extent) == (scale, batch.extent)
    np.testing.assert_allclose(beats.time, batch.time, atol=0.004 * scale)
    settled = beats.time > 10 * scale
    assert np.mean((beats.symbol == batch.symbol)[settled]) >= 0.97
    assert np.isfinite(beats.nn[settled]).sum() > 0.9 * np.isfinite(batch.nn[settled]).sum()
    assert qrskit.episodes(beats).empty


@pytest.mark.parametrize("localizer", [None, SlopeLocalizer()], ids=["plain", "localized"])
def test_the_detector_has_a_stream_of_its_own(localizer):
    recording, truth = simulate(30, FS)
    stream = NeuralDetector().stream(FS, localizer=localizer)
    beats = Beats.concatenate([stream.push(recording.signal), stream.flush()])
    assert_finds(beats, truth.time)
    assert ("upslope" in beats.columns, "symbol" in beats.columns) == (bool(localizer), False)


def test_the_detectors_parameters_count():
    recording, _ = simulate(30, FS, heart_rate=150, ectopic=0)
    assert np.nanmin(streamed(recording.signal, pipeline=NeuralDetector(t_ref=0.6)).rr) >= 0.6
    assert not len(streamed(recording.signal, pipeline=NeuralDetector(threshold=1)))


def test_a_classical_detector_keeps_its_beats_and_gains_labels():
    recording, _ = simulate(90, FS, ectopic=0.05)
    beats = streamed(recording.signal, pipeline=PIPELINES["classical"])
    batch = qrskit.detect(recording, pipeline=PIPELINES["classical"])
    np.testing.assert_allclose(beats.time, batch.time, atol=0.004)
    assert np.mean((beats.symbol == batch.symbol)[beats.time > 10]) >= 0.97
    assert "V" in beats.symbol


def test_real_beats_and_labels_are_nearly_those_of_the_batch_call(data):
    for name in ("119", "209"):
        recording = qrskit.read(data / "mitdb" / name).crop(180, 420)
        beats, batch = streamed(recording.signal, 360), qrskit.detect(recording)
        result = compare(batch, beats, start=10)
        assert result.fn + result.fp <= 1
        nearest = abs(beats.time[:, None] - batch.time).argmin(axis=1)
        assert np.mean((beats.symbol == "N") == (batch.symbol[nearest] == "N")) >= 0.97


def test_the_packets_of_a_chest_strap(data):
    recording = qrskit.read(data / "exports" / "chest_strap.csv")
    recording = recording.crop(0, min(recording.duration, 120))
    assert compare(qrskit.detect(recording), streamed(recording.signal, recording.fs)).f1 > 0.99


def test_lost_packets_are_gaps_that_no_interval_crosses():
    recording, truth = simulate(60, FS, ectopic=0)
    chunks = packets(recording.signal.copy())
    for lost in (30, 50, 51, 52, 80):
        chunks[lost][:] = np.nan
    beats = Beats.concatenate(parts_of(chunks))
    gaps = PACKET * np.array([(30, 31), (50, 53), (80, 81)])
    np.testing.assert_array_equal(beats.gaps, gaps)
    assert qrskit.episodes(beats).kind.tolist() == ["missing"] * 3
    assert_finds(beats, truth.time, ignore=gaps / FS + [-0.08, 0.08])
    assert np.isnan(beats.rr).sum() == 4
    assert np.isfinite(beats.nn).mean() > 0.75


@pytest.mark.parametrize("fault", ["flat", "NaN", "motion"])
def test_another_lead_stands_in_for_one_that_fails(fault):
    leads, truth = two_leads.heart(80)
    beats = streamed(two_leads.spoilt(leads, fault, (0, 20, 35), (1, 50, 65)).signal, leads.fs)
    assert two_leads.errors(truth, beats) <= 1
    assert set(beats.lead[abs(beats.time - 28) < 5]) == {1}
    assert set(beats.lead[abs(beats.time - 58) < 5]) == {0}
    assert not len(beats.gaps)
    # The leads' peaks lie 24 ms apart, which must not pass for variability.
    true_rr = truth.rr[abs(beats.time[:, None] - truth.time).argmin(axis=1)]
    assert np.nanmax(abs(beats.nn - true_rr)) < 0.01


def eventful():
    """Sinus rhythm but for a tachycardia, a pause, noise, fibrillation, and lost signal."""
    recording = ecg(
        150,
        (SINUS, np.r_[sinus(0.5, 15), sinus(21, 60), sinus(121, 149.5)]),
        (QRST, fibrillation(60, 120)),
        fs=FS,
    )
    signal = recording.signal.copy()
    signal[35 * FS : 45 * FS] += 0.5 * coloured(np.random.default_rng(0), 10 * FS, FS, 2, 20)
    signal[135 * FS : 138 * FS] = np.nan
    return np.r_[tachycardia(fs=FS)[0].signal, signal]


@pytest.fixture(scope="module", params=["default", "classical"])
def parts(request):
    return parts_of(packets(eventful()), pipeline=PIPELINES[request.param])


def test_the_joined_parts_have_their_episodes(parts):
    beats = Beats.concatenate(parts)
    assert seconds_in(beats, "ventricular_run", start=30, stop=50) > 16
    np.testing.assert_allclose(spans(beats, "pause"), [(95, 101)], atol=0.7)
    assert seconds_in(beats, "noisy", "no_ecg", start=115, stop=125) > 7
    assert seconds_in(beats, "atrial_fibrillation", start=140, stop=200) > 35
    assert spans(beats, "missing").tolist() == [[215, 218]]
    assert_no_nn_in_an_episode(beats)


def test_nothing_is_taken_back(parts):
    beats = Beats.concatenate(parts)
    assert np.isfinite(beats.nn).sum() > 70
    for name in ("position", "symbol", "rr", "nn"):
        each = np.concatenate([getattr(part, name) for part in parts])
        np.testing.assert_array_equal(getattr(beats, name), each, err_msg=name)


def test_what_is_returned_does_not_depend_on_what_follows():
    signal, cut = troubled(), 40 * FS
    early = qrskit.stream(FS).push(signal[:cut])
    assert len(early) > 20
    assert early.to_frame().equals(at_once("default").to_frame()[: len(early)])


def states(signal, fs=FS, **options):
    """At the end of each second."""
    stream = qrskit.stream(fs, **options)
    assert stream.state is None
    return [(stream.push(second), stream.state)[1] for second in packets(signal, fs)]


@pytest.mark.parametrize("name", ["default", "detector", "classical"])
def test_the_state_follows_the_signal(name):
    signal, rng = tachycardia(fs=FS)[0].signal, np.random.default_rng(0)
    clean = signal[: 20 * FS]
    noisy = clean + 0.25 * coloured(rng, len(clean), FS, 2, 20)
    open_input = 0.1 * rng.normal(size=len(clean))
    signal = np.r_[signal[: 60 * FS], noisy, open_input, np.nan * clean, 0 * clean, clean]
    found = states(signal, pipeline=PIPELINES[name])
    expected = [(4, 29, "readable"), (34, 49, "ventricular_run"), (55, 59, "readable")]
    expected += [
        (63, 79, "noisy"),
        (88, 99, "no_ecg"),
        (102, 139, "missing"),
        (144, 160, "readable"),
    ]
    for start, stop, state in expected:
        assert np.mean(np.array(found[start:stop]) == state) >= 0.8, (state, found[start:stop])


def test_a_classical_detector_alone_has_no_state():
    assert set(states(simulate(5, FS)[0].signal, pipeline=SaadiDetector())) == {None}


@pytest.mark.parametrize("heart_rate", [45, 70, 160])
def test_a_beat_comes_within_0_8_s(heart_rate):
    recording, truth = simulate(70, 200, heart_rate=heart_rate, ectopic=0.05)
    parts = parts_of(packets(recording.signal, 4), 200)[:-1]
    time = np.concatenate([part.time for part in parts])
    delay = np.concatenate([0.02 * k - part.time for k, part in enumerate(parts, start=1)])
    assert len(time) >= len(truth) - 3
    assert np.mean(delay[time > 10] <= 0.8) >= 0.99
    assert (time + delay)[time < 9].max() <= 10


@pytest.mark.parametrize("filler", ["ecg", "noise", "missing", "dropouts"])
@pytest.mark.parametrize("name", ["default", "classical"])
def test_memory_is_constant(name, filler):
    signal = simulate(60, FS)[0].signal.copy()
    stream = qrskit.stream(FS, pipeline=PIPELINES[name])
    stream.push(signal)
    if filler == "noise":
        signal = np.random.default_rng(0).normal(size=len(signal))
    elif filler != "ecg":
        signal[np.arange(len(signal)) % 300 < (100 if filler == "dropouts" else 300)] = np.nan
    sizes = []
    for _ in range(6):
        stream.push(signal)
        sizes.append(len(pickle.dumps(stream)))
    assert max(sizes[3:]) < 1.01 * max(sizes[:3]) < 300_000


def test_what_a_pipeline_has_learned_goes_into_its_stream_and_its_pickle():
    recording, truth = simulate(40, FS, ectopic=0.1)
    pipeline = qrskit.default_pipeline()
    pipeline.set_params(detect__train_steps=2, classify__train_steps=2, reject__min_sensitivity=0.8)
    pipeline.fit([recording], [truth])
    pipeline["classify"].weights_ = -pipeline["classify"].weights_  # so that its labels stand out
    expected, shipped = streamed(recording.signal, pipeline=pipeline), streamed(recording.signal)
    assert len(expected.rejected)
    same = abs(expected.time[:, None] - shipped.time).argmin(axis=1)
    assert np.any(expected.confidence != shipped.confidence[same])
    assert np.any(expected.symbol != shipped.symbol[same])

    stream = qrskit.stream(FS, pipeline=pipeline)
    first = stream.push(recording.signal[:2000])
    pipeline.set_params(detect__train_steps=0, classify__train_steps=0).fit([recording], [truth])
    for each in (pickle.loads(pickle.dumps(stream)), copy.copy(stream), stream):
        rest = [each.push(recording.signal[2000:]), each.flush()]
        assert Beats.concatenate([first, *rest]) == expected


def test_a_pickle_names_nothing_private():
    stream = qrskit.stream(FS)
    stream.push(troubled())
    words = [word for _, word, _ in pickletools.genops(pickle.dumps(stream))]
    modules = {word for word in words if isinstance(word, str) and word.startswith("qrskit")}
    assert "qrskit.classifiers" in modules
    assert [module for module in modules if "._" in module] == []


@pytest.mark.parametrize(("name", "n_leads"), [("default", 2), ("classical", 1)])
def test_a_damaged_record_is_refused_or_harmless(name, n_leads):
    stream, signal = qrskit.stream(FS, pipeline=PIPELINES[name]), troubled(n_leads)
    stream.push(signal[:3500])
    record, refused, harmful = stream.__getstate__(), 0, []
    for container, key in places(record):
        good = container[key]
        for bad in (None, -1, 10**6, 2**70, np.nan, [], [0.0] * 50):
            container[key] = bad
            try:
                resumed = loaded(record)
            except ValueError:
                refused += 1
                continue
            try:
                if not record["ended"]:
                    resumed.push(signal[3500:3700])
                    resumed.flush()
            except Exception as error:
                harmful.append(f"{key}={str(bad)[:9]}: {error!r}")
        container[key] = good
    assert refused > 100
    assert not harmful, "\n".join(harmful)


@pytest.mark.parametrize("n", [0, 1, 30, 400, 5000])
@pytest.mark.parametrize("value", [0, np.nan])
@pytest.mark.parametrize("name", PIPELINES)
def test_a_signal_with_nothing_in_it(name, value, n):
    beats = streamed(np.full(n, value), pipeline=PIPELINES[name])
    assert not len(beats)
    usual = at_once(name).columns
    assert {column: values.dtype for column, values in beats.columns.items()} == {
        column: values.dtype for column, values in usual.items()
    }


def test_flush_gives_the_beats_of_a_short_clip():
    recording, truth = simulate(3, FS, ectopic=0)
    assert_finds(streamed(recording.signal), truth.time, ignore=[(0, 0.1), (2.9, 3)])


def test_samples_of_any_type():
    signal = np.int16(1000 * simulate(15, FS)[0].signal)
    expected = streamed(signal)
    assert len(expected) > 15
    assert Beats.concatenate(parts_of(signal.tolist())) == expected
    assert streamed(np.float32(signal)[:, None]) == expected


def test_bad_samples_leave_the_stream_usable():
    signal, stream = troubled(2), qrskit.stream(FS)
    parts = [stream.push([]), stream.push(signal[:3000])]
    for wrong in (signal[:9, 0], np.zeros((9, 3))):
        with pytest.raises(ValueError, match=r"shape \(n, 2\)"):
            stream.push(wrong)
    with pytest.raises((TypeError, ValueError), match="samples"):
        stream.push(["high", "low"])
    parts += [stream.push([]), stream.push(signal[3000:]), stream.flush()]
    assert Beats.concatenate(parts[1:]) == at_once("default", 2)
    with pytest.raises(ValueError, match="ended with flush"):
        stream.push(signal)


@pytest.mark.parametrize(
    ("stages", "message"),
    [
        ([WaveletDetector()], "WaveletDetector cannot stream"),
        ([BaselineFilter(), NeuralDetector()], "BaselineFilter cannot stream"),
        ([NeuralDetector(), XCorrLocalizer(), BeatClassifier()], "XCorrLocalizer cannot stream"),
        ([SlopeLocalizer()], "SlopeLocalizer cannot stream as step 1"),
        ([NeuralDetector(), SaadiDetector()], "SaadiDetector cannot stream as step 2"),
        ([NeuralDetector(), TemplateRejector(), SlopeLocalizer()], "SlopeLocalizer .* step 3"),
    ],
)
def test_the_stage_that_cannot_stream_is_named(stages, message):
    with pytest.raises(NotImplementedError, match=message):
        qrskit.stream(FS, pipeline=make_pipeline(*stages))


def test_other_mistakes_are_named():
    with pytest.raises(ValueError, match="fs=10 is outside"):
        qrskit.stream(10)
    with pytest.raises(ValueError, match="time_scale"):
        qrskit.stream(FS, time_scale=0)
    with pytest.raises(TypeError, match="pipeline must be"):
        qrskit.stream(FS, pipeline="saadi")
    with pytest.raises(ValueError, match="SaadiDetector streams one lead"):
        qrskit.stream(FS, pipeline=PIPELINES["classical"]).push(troubled(2))
