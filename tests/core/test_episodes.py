import pickle
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qrskit
from qrskit import Beats, Leads, Recording
from qrskit._core.episodes import UNUSABLE
from qrskit.datasets import simulate
from qrskit.detectors import SaadiDetector
from qrskit.localizers import SlopeLocalizer
from qrskit.preprocessing import BaselineFilter, Resampler

START = datetime(2024, 5, 1, 22)


def steady(intervals, symbols=None, **keywords):
    position = 100 * np.cumsum([1, *intervals])
    return Beats(position, 100, symbol=list(symbols or "N" * len(position)), **keywords)


def listed(beats):
    return qrskit.episodes(beats)[["start", "stop", "kind"]].round(6).to_numpy().tolist()


def eventful():
    """Two runs, two pauses in a row, a missed beat, and every stored kind."""
    intervals = [1] * 10 + [0.5] * 3 + [1] * 10 + [4, 3] + [1] * 10 + [1.95] + [1] * 40
    symbols = "N" * 11 + "VVV" + "N" * 28 + "SSS" + "NNVNVNV" + "N" * 25
    found = {"noisy": [(6000, 6300)], "flat": [(7050, 7090)], "atrial_fibrillation": [(7200, 7600)]}
    keywords = {"gaps": [(6610, 6650)], "excluded": [(6200, 6400)], "extent": (0, 8200)}
    return steady(intervals, symbols, episodes=found, start_time=START, **keywords)


def test_every_kind_in_order_and_none_in_nn():
    beats = eventful()
    table = qrskit.episodes(beats)
    assert list(table)[:5] == ["start", "stop", "kind", "beats", "heart_rate"]
    assert listed(beats) == [
        [11.5, 12.5, "ventricular_run"],
        [22.5, 26.5, "pause"],
        [26.5, 29.5, "pause"],
        [47.45, 49.45, "supraventricular_run"],
        [60, 62, "noisy"],
        [62, 64, "excluded"],
        [66.1, 66.5, "missing"],
        [70.5, 70.9, "flat"],
        [72, 76, "atrial_fibrillation"],
    ]
    assert table.beats[:4].tolist() == [3, 0, 0, 3]
    assert table.heart_rate[0] == 120
    assert table.heart_rate[table.kind.isin(UNUSABLE)].isna().all()
    assert table.start_time[0] == datetime(2024, 5, 1, 22, 0, 11, 500_000)
    for start, stop in zip(table.start, table.stop, strict=True):
        inside = (beats.time[1:] > start + 1e-9) & (beats.time[:-1] < stop - 1e-9)
        assert np.isnan(beats.nn[1:][inside]).all()
    assert beats.nn[[23, 26]].tolist() == [1, 1]  # those beside the pauses


def test_the_constructor_takes_the_table():
    beats = eventful()
    again = Beats(beats.position, 100, symbol=beats.symbol, episodes=qrskit.episodes(beats))
    assert listed(again) == listed(beats)
    with pytest.raises(ValueError, match="no kind of episode"):
        beats.replace(episodes={"afib": [(0, 1)]})
    with pytest.raises(TypeError):
        beats.episodes["noisy"] = []


def test_what_is_no_pause():
    assert listed(steady([2.2, 2.4] * 10)) == []
    paused = steady([1] * 10 + [2.5] + [1] * 10)
    assert listed(paused) == [[11, 13.5, "pause"]]
    assert listed(paused.replace(time_scale=2)) == []
    assert listed(paused.replace(rejected=[1220])) == []
    assert listed(paused.replace(gaps=[(1200, 1210)])) == [[12, 12.1, "missing"]]
    run = {"ventricular_run": [(1120, 1330)]}
    assert [kind for *_, kind in listed(paused.replace(episodes=run))] == ["ventricular_run"]
    assert listed(Beats([], 100, extent=(0, 5000))) == []


def test_a_pause_can_reach_the_end_of_readable_signal():
    assert listed(steady([1] * 10, extent=(0, 1350))) == []
    assert listed(steady([1] * 10, extent=(0, 2000))) == [[11, 20, "pause"]]
    assert listed(steady([1] * 10, extent=(0, 2000), gaps=[(1800, 2000)]))[0] == [11, 18, "pause"]


@settings(max_examples=60)
@given(seed=st.integers(0, 9999), share=st.floats(0, 1))
def test_selections_keep_episodes_and_add_no_nn(seed, share):
    rng, whole = np.random.default_rng(seed), eventful()
    part = whole[rng.random(len(whole)) < share]
    part = pickle.loads(pickle.dumps(part[rng.integers(5) :]))
    assert listed(part) == listed(whole)
    known = np.isfinite(part.nn)
    rows = whole.position.searchsorted(part.position)
    np.testing.assert_array_equal(part.nn[known], whole.nn[rows[known]])


def test_the_normal_beats_have_every_nn_interval_and_the_extent():
    whole = eventful()
    normal = whole[whole.symbol == "N"]
    np.testing.assert_array_equal(normal.nn, whole.nn[whole.symbol == "N"])
    assert normal.extent == whole.extent
    assert whole[5:].extent == (600, 8200)


def test_slices_join_to_the_whole_or_leave_a_hole():
    whole = eventful()
    again = Beats.concatenate([whole[:12], whole[12:24], whole[24:]])
    np.testing.assert_equal(again.__getstate__(), whole.__getstate__())
    holed = Beats.concatenate([whole[:3], whole[8:]])
    assert np.isnan(holed.nn[3])
    assert listed(holed) == listed(whole)


def test_crop_and_rates():
    whole = eventful()
    part = whole.crop(12, 25)
    assert listed(part) == [[0, 0.5, "ventricular_run"], [10.5, 13, "pause"]]
    assert (part.extent, part.start_time) == ((0, 1300), START.replace(second=12))
    faster = Recording(np.zeros(10), 250, beats=whole[::2]).beats
    assert listed(faster) == listed(whole)
    assert faster.extent == (0, 20500)
    with pytest.raises(ValueError, match="after the end"):
        whole.crop(5000, 6000)


@pytest.mark.parametrize("name", ["start_time", "time_scale", "extent", "episodes", "crop"])
def test_an_old_column_with_the_name_of_a_new_attribute(name):
    old = Beats.__new__(Beats)
    old.__setstate__({"position": [1, 2, 3], "fs": 100, name: [4, 5, 6]})
    again = pickle.loads(pickle.dumps(old[1:].replace(fs=200)))
    assert again.columns[name].tolist() == [5, 6]


def test_clock_and_events_pass_through_stages_and_crop():
    signal = simulate(20, fs=250)[0].signal
    events = pd.DataFrame({"start": [0, 8, 19], "stop": [8, 18, 19], "label": list("abc")})
    leads = Leads(np.c_[signal, -signal], 250, start_time=START, events=events)
    for sample in (leads, leads[1]):
        for stage in (BaselineFilter(), Resampler(target_fs=200), SaadiDetector()):
            (sample,) = stage.fit_transform([sample])
        sample = pickle.loads(pickle.dumps(sample))
        pd.testing.assert_frame_equal(sample.events, events, check_dtype=False)
        assert (sample.beats.start_time, sample.beats.extent) == (START, (0, 4000))
        part = sample.crop(10, 19)
        assert part.events.to_numpy().tolist() == [[0, 8, "b"]]
        assert part.start_time == part.beats.start_time == START.replace(second=10)
        assert (part.duration, part.beats) == (9, sample.beats.crop(10, 19))
    assert list(Recording(signal, 250).events) == ["start", "stop", "label"]


def test_a_stream_covers_what_was_pushed():
    signal = simulate(20, fs=250)[0].signal
    stream = SaadiDetector().stream(250, localizer=SlopeLocalizer())
    beats = Beats.concatenate([*map(stream.push, signal.reshape(-1, 50)), stream.flush()])
    assert beats.extent == (0, 5000)
    assert np.isfinite(beats.replace(symbol=["N"] * len(beats)).nn[1:]).all()
