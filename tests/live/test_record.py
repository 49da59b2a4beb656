"""The record that a stream is stored as, and streams that threads share."""

import copy
import pickle
import pickletools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from qrskit import Beats, Stream
from qrskit.detectors import SaadiDetector
from qrskit.localizers import SlopeLocalizer
from tests.contract.signals import FS, ecg, find, with_gaps
from tests.live.test_classical import STREAMING, make


def started(name, fs=FS, **options):
    stream, signal = make(name).stream(fs, **options), with_gaps(fs)
    stream.push(signal[: len(signal) // 2])
    return stream, signal[len(signal) // 2 :]


def loaded(record):
    stream = Stream.__new__(Stream)
    stream.__setstate__(record)
    return stream


def places(value):
    """Each container within ``value``, with each of its keys; of a long list, the first few."""
    keys = value if isinstance(value, dict) else range(min(len(value), 2))
    for key in list(keys):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


@pytest.mark.parametrize("name", STREAMING)
def test_a_pickle_names_nothing_private(name):
    stream, _ = started(name, localizer=SlopeLocalizer())
    words = {
        word for _, word, _ in pickletools.genops(pickle.dumps(stream)) if isinstance(word, str)
    }
    modules = {word for word in words if word.startswith("qrskit")}
    assert modules == {"qrskit", "qrskit.detectors", "qrskit.localizers"}


@pytest.mark.parametrize("name", STREAMING)
def test_a_damaged_record_is_refused_or_harmless(name):
    stream, rest = started(name, 600)
    record, refused = stream.__getstate__(), 0
    for container, key in places(record):
        good = container[key]
        for bad in (None, -1, 0, 10**6, 2**52, -(2**52), 2**70, np.nan, [], [1.0], [0.0] * 50):
            container[key] = bad
            try:
                resumed = loaded(record)
            except ValueError:
                refused += 1
            else:
                if not record["ended"]:
                    resumed.push(rest[:3000])
                    resumed.flush()
        container[key] = good
    assert refused > 200


def test_errors_say_what_is_wrong():
    record = started("Saadi")[0].__getstate__()
    with pytest.raises(ValueError, match="format 4, by a later qrskit"):
        loaded(record | {"version": 4})
    with pytest.raises(ValueError, match=r"stored stream is damaged.*withheld samples"):
        loaded(record | {"input": record["input"] | {"run": 10**6}})


def test_a_stream_does_not_follow_its_detector_or_its_copy():
    signal, detector = ecg(30)[0], SaadiDetector()
    stream = detector.stream(FS)
    first = stream.push(signal[:5000])
    detector.set_params(t_ref=1.0)
    for resumed in (copy.copy(stream), stream):
        beats = Beats.concatenate([first, resumed.push(signal[5000:]), resumed.flush()])
        assert beats == find(SaadiDetector(), signal)


@pytest.mark.parametrize("localizer", [None, SlopeLocalizer()], ids=["plain", "localized"])
def test_threads_take_turns(localizer):
    signal, n = ecg()[0], 40
    shared, alone = (SaadiDetector().stream(FS, localizer=localizer) for _ in range(2))

    def push(_):
        copy.copy(shared)
        return shared.push(signal).position

    with ThreadPoolExecutor(4) as pool:
        found = np.sort(np.concatenate(list(pool.map(push, range(n)))))
    np.testing.assert_array_equal(found, alone.push(np.tile(signal, n)).position)
