"""A classical detector's stream, which gives exactly the beats of its batch call."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.pipeline import make_pipeline

from qrskit import Beats, detectors
from qrskit.localizers import SlopeLocalizer, XCorrLocalizer
from tests.contract.signals import FS, ecg, find, with_gaps

STREAMING = [
    name.removesuffix("Detector")
    for name in detectors.__all__
    if getattr(detectors, name)._streams and getattr(detectors, name)._streams_exactly
]


def make(name):
    return getattr(detectors, f"{name}Detector")()


def batch(detector, localizer, signal, fs):
    return find(make_pipeline(detector, localizer) if localizer else detector, signal, fs)


@pytest.mark.parametrize("name", STREAMING)
@settings(max_examples=12)
@given(
    fs=st.sampled_from([50, 128, 360, 999.99]),
    longest=st.sampled_from([30, 400, 20_000]),
    dtype=st.sampled_from([np.float64, np.float32]),
    localizer=st.sampled_from([None, SlopeLocalizer(), SlopeLocalizer(interpolate=False)]),
    seed=st.integers(0, 1000),
)
def test_any_chunking_gives_the_batch_beats(name, fs, longest, dtype, localizer, seed):
    rng, signal = np.random.default_rng(seed), with_gaps(fs).astype(dtype)
    for start in rng.integers(len(signal), size=4):
        signal[start : start + int(rng.exponential(fs))] = rng.choice([np.nan, 0])
    cuts = np.cumsum(rng.integers(0, longest, len(signal)))
    stream, parts = make(name).stream(fs, localizer=localizer), []
    for chunk in np.split(signal, cuts[cuts < len(signal)]):
        parts.append(stream.push(chunk))
        if rng.random() < len(chunk) / (10 * fs):
            stream = pickle.loads(pickle.dumps(stream))
    assert Beats.concatenate([*parts, stream.flush()]) == batch(make(name), localizer, signal, fs)


@pytest.mark.parametrize("name", STREAMING)
@pytest.mark.parametrize("localizer", [None, SlopeLocalizer()], ids=["plain", "localized"])
def test_one_sample_at_a_time(name, localizer):
    signal = with_gaps(128)
    stream = make(name).stream(128, localizer=localizer)
    parts = [part for part in map(stream.push, signal.tolist()) if len(part) or len(part.gaps)]
    assert Beats.concatenate([*parts, stream.flush()]) == batch(make(name), localizer, signal, 128)


@pytest.mark.parametrize("name", [*STREAMING, "Neural"])
@pytest.mark.parametrize("localizer", [None, SlopeLocalizer()], ids=["plain", "localized"])
def test_the_first_interval_of_each_push_is_known_unless_it_spans_a_gap(name, localizer):
    stream, parts = make(name).stream(128, localizer=localizer), []
    for index, packet in enumerate(with_gaps(128).reshape(-1, 64)):
        parts.append(stream.push(packet))
        if index % 25 == 0:
            stream = pickle.loads(pickle.dumps(stream))
    parts.append(stream.flush())
    rr = np.concatenate([part.rr for part in parts])
    np.testing.assert_array_equal(rr, Beats.concatenate(parts).rr)
    assert 3 <= np.isnan(rr).sum() < 8


def lateness(stream, signal):
    """Each beat's time, how long after it the stream gave it, and its mode."""
    parts = [(n / FS, stream.push(signal[n - 1 : n])) for n in range(1, len(signal) + 1)]
    late = np.concatenate([now - beats.time for now, beats in parts if len(beats)])
    beats = Beats.concatenate(beats for _, beats in parts if len(beats))
    return beats.time, late, beats.mode


@pytest.mark.parametrize("localizer", [None, SlopeLocalizer()], ids=["plain", "localized"])
def test_saadi_delay(localizer):
    signal, truth = ecg(40, wander=0)
    signal[round(truth[25] * FS) - 36 :][:72] *= 0.6
    time, late, mode = lateness(make("Saadi").stream(FS, localizer=localizer), signal)
    assert np.all((time + late)[time < 8] <= 10)
    assert late[(time > 10) & (mode != 2)].max() < 0.4
    assert late[(time > 10) & (mode == 2)].max() < 3.4


@pytest.mark.parametrize("filler", ["ecg", "missing", "flat", "dropouts"])
def test_memory_is_constant(filler):
    signal = ecg()[0]
    stream = make("Saadi").stream(FS, localizer=SlopeLocalizer())
    stream.push(signal[:1000])
    if filler != "ecg":
        where = np.arange(len(signal)) % 400 < 200 if filler == "dropouts" else slice(None)
        signal[where] = 0 if filler == "flat" else np.nan
    sizes = []
    for _ in range(30):
        for chunk in signal.reshape(60, -1):
            stream.push(chunk)
        sizes.append(len(pickle.dumps(stream)))
    assert max(sizes[15:]) < 1.2 * max(sizes[:5])


def test_bad_samples_leave_the_stream_usable():
    signal, _ = ecg(30)
    stream = make("Saadi").stream(FS)
    parts = [stream.push(signal[:5000])]
    with pytest.raises(ValueError, match="samples must be 1-D"):
        stream.push(np.zeros((4, 2)))
    parts += [stream.push([]), stream.push(signal[5000:]), stream.flush()]
    assert Beats.concatenate(parts) == find(make("Saadi"), signal)
    with pytest.raises(ValueError, match="ended with flush"):
        stream.push(signal)


def test_what_cannot_stream_says_so():
    with pytest.raises(NotImplementedError, match="WaveletDetector cannot stream"):
        make("Wavelet").stream(FS)
    with pytest.raises(NotImplementedError, match="XCorrLocalizer cannot stream"):
        make("Saadi").stream(FS, localizer=XCorrLocalizer())
    with pytest.raises(TypeError, match="localizer must be"):
        make("Saadi").stream(FS, localizer=True)
    with pytest.raises(ValueError, match="fs=10 is outside"):
        make("Saadi").stream(10)
