from datetime import datetime

import numpy as np
import pandas as pd
import pytest

import qrskit
from qrskit import hrv
from tests.hrv.intervals import beats_of, of_known_power, with_ectopic

FIRST = ["start", "heart_rate", "sdnn", "rmssd", "pnn50", "usable", "stop"]


@pytest.fixture(scope="module")
def beats():
    """Ten minutes."""
    return with_ectopic(of_known_power(599), 0.05)


def test_the_released_columns_come_first_and_do_not_depend_on_the_measures(beats):
    basic, full = hrv(beats, window=300), hrv(beats, window=300, measures="all")
    assert list(basic) == FIRST
    pd.testing.assert_frame_equal(full.iloc[:, : len(FIRST)], basic)
    assert all(f"``{name}``" in hrv.__doc__ for name in full)


def test_a_list_adds_only_the_measures_that_it_names(beats):
    some = hrv(beats, measures=["sd1", "rmssd", "hf"])
    assert list(some) == [*FIRST, "sd1", "hf"]
    pd.testing.assert_frame_equal(some, hrv(beats, measures="all")[list(some)])


@pytest.mark.parametrize(
    ("step", "starts"),
    [(None, [0, 200, 400]), (100, [0, 100, 200, 300, 400]), (250, [0, 250, 500])],
)
def test_windows_go_on_until_one_reaches_the_end(beats, step, starts):
    table = hrv(beats, window=200, step=step)
    assert table.start.tolist() == starts
    for row in table.itertuples():
        nn = 1000 * beats.nn[(beats.time >= row.start) & (beats.time < row.start + 200)]
        assert row.sdnn == pytest.approx(np.nanstd(nn, ddof=1))
        assert row.rmssd == pytest.approx(np.sqrt(np.nanmean(np.diff(nn) ** 2)))


def test_a_sample_too_many_makes_no_further_window(beats):
    assert len(hrv(beats.replace(extent=(0, 600_001)), window=300)) == 2
    assert hrv(beats.replace(extent=(0, 900_000)), window=300).usable[2] == 0


def test_spans_keep_their_order_and_their_columns(beats):
    spans = pd.DataFrame(
        {"label": pd.Categorical(["007", "rest"]), "start": [300, 0], "stop": [500, 400]},
        index=[7, 3],
    ).assign(heart_rate=[1, 2])
    table = hrv(beats, spans=spans)
    assert list(table) == [*FIRST, "label", "span_heart_rate"]
    assert table.label.tolist() == ["007", "rest"]
    assert table.label.dtype == "category"
    assert table.rmssd[1] == pytest.approx(hrv(beats, window=400).rmssd[0])
    pd.testing.assert_frame_equal(hrv(beats, spans=[(300, 500), (0, 400)]), table[FIRST])


def test_windows_within_spans_stay_within_them(beats):
    spans = {"start": [10, 300], "stop": [160, 360], "label": ["rest", "task"]}
    table = hrv(beats, spans=spans, window=60)
    assert table.start.tolist() == [10, 70, 130, 300]
    assert table.stop.tolist() == [70, 130, 160, 360]
    assert table.label.tolist() == ["rest", "rest", "rest", "task"]


def test_episodes_and_open_ended_spans_are_spans(beats):
    gapped = beats.replace(gaps=[(100_000, 130_000)])
    assert hrv(gapped, spans=qrskit.episodes(gapped)).query("kind == 'missing'").usable.item() == 0
    pd.testing.assert_frame_equal(hrv(beats, spans=[(-np.inf, np.inf)]), hrv(beats))


@pytest.mark.parametrize("window", [None, 60])
def test_no_spans_give_no_rows(beats, window):
    events = qrskit.Recording(np.zeros(10), 100).events
    table = hrv(beats, spans=events, window=window, measures="all")
    assert table.empty
    assert list(table) == [*hrv(beats, measures="all"), "label"]
    assert hrv(beats, spans=[], window=window).empty


def test_a_span_without_beats_is_a_row_of_nan(beats):
    table = hrv(beats, spans=[(50, 50), (-20, -10), (1000, 2000)], measures="all")
    assert table.usable.tolist() == [0, 0, 0]
    assert table.drop(columns=["start", "stop", "usable"]).isna().all(axis=None)


@pytest.mark.parametrize("n", range(6))
def test_a_few_beats_give_nan_and_no_warning(n):
    table = hrv(beats_of([0.8, 0.82, 0.79, 0.81])[:n], window=60, measures="all")
    assert table[["hf", "tinn", "sample_entropy", "dfa_alpha1"]].isna().all(axis=None)


def test_rows_are_on_the_clock(beats):
    timed = beats.replace(start_time=datetime(2024, 3, 1, 23, 58))
    table = hrv(timed, window=300)
    assert table.start_time.tolist() == [datetime(2024, 3, 1, 23, 58), datetime(2024, 3, 2, 0, 3)]
    assert table.stop_time[0] == table.start_time[1]
    assert hrv(timed.crop(300)).start_time[0] == table.start_time[1]


def test_keeping_only_the_normal_beats_changes_nothing(beats):
    normal = beats[beats.symbol == "N"]
    for options in ({}, {"window": 150}):
        expected = hrv(beats, measures="all", **options)
        pd.testing.assert_frame_equal(hrv(normal, measures="all", **options), expected)


def test_no_selection_makes_an_interval(beats):
    assert hrv(beats[::2]).usable[0] == 0
    some = beats[np.random.default_rng(0).random(len(beats)) < 0.8]
    nn = np.where(np.isin(beats.position, some.position), beats.nn, np.nan)
    nn[1:][~np.isin(beats.position[:-1], some.position)] = np.nan
    assert hrv(some).rmssd[0] == pytest.approx(1000 * np.sqrt(np.nanmean(np.diff(nn) ** 2)))


def test_usable_does_not_count_the_time_before_a_late_slice():
    whole = of_known_power(599)
    late = whole[whole.time > 330]
    assert hrv(late).usable[0] == pytest.approx(1)
    assert hrv(late).start[0] == late.time[0]

    table = hrv(late, window=100)
    assert table.start.tolist() == [late.time[0], 400, 500]
    assert table.usable.min() > 0.98
    np.testing.assert_allclose(table[1:], hrv(whole, window=100)[4:])


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"step": 10}, ValueError, "needs a window"),
        ({"window": 60, "step": 0}, ValueError, "step must"),
        ({"measures": "everything"}, ValueError, "sample_entropy.*'everything'"),
        ({"measures": None}, TypeError, "measures must"),
        ({"spans": [(5, 1)]}, ValueError, "row 0 runs from 5 to 1"),
        ({"spans": [(0, 1), (2, np.nan)]}, ValueError, "row 1"),
        ({"spans": (0, 60)}, ValueError, "pairs"),
        ({"spans": "events"}, TypeError, "spans must"),
        ({"spans": {"onset": [1], "duration": [2]}}, ValueError, "onset"),
        ({"spans": {"start": ["a"], "stop": ["b"]}}, TypeError, "in seconds"),
        ({"spans": [(datetime(2024, 1, 1), datetime(2024, 1, 2))]}, TypeError, "clock times"),
        ({"bands": {"ulf": (0, 1)}}, ValueError, "'ulf'"),
        ({"bands": {"hf": (0.4, 0.15)}}, ValueError, "high edge"),
        ({"bands": {"hf": 0.4}}, ValueError, "low, high"),
        ({"bands": [0.15, 0.4]}, TypeError, "dict"),
    ],
)
def test_a_wrong_argument_is_named(beats, options, error, words):
    with pytest.raises(error, match=words):
        hrv(beats, **options)
