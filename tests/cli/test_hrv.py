import datetime
import shutil
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pytest

import qrskit
from qrskit.datasets import simulate
from tests.cli.conftest import write_table


@pytest.fixture(scope="module")
def ecg(tmp_path_factory):
    """Two minutes from 22:00, with an event for each."""
    path = tmp_path_factory.mktemp("hrv") / "night.edf"
    signal = edfio.EdfSignal(simulate(120, 250, ectopic=0.03)[0].signal, 250, label="ECG")
    events = [edfio.EdfAnnotation(0, 60, "rest"), edfio.EdfAnnotation(60, 60, "=stress")]
    day = edfio.Recording(startdate=datetime.date(2024, 3, 1))
    edfio.Edf([signal], recording=day, starttime=datetime.time(22), annotations=events).write(path)
    return path


@pytest.fixture(scope="module")
def beats(ecg):
    return qrskit.detect(qrskit.read(ecg))


def assert_measures(table, expected):
    numbers = expected.select_dtypes("number")
    np.testing.assert_allclose(table[numbers.columns], numbers, rtol=1e-6)


@pytest.mark.parametrize(
    ("options", "arguments"),
    [
        ("", {}),
        ("--window 60 --step 30", {"window": 60, "step": 30}),
        ("--measures all", {"measures": "all"}),
        ("--measures hf,sd1 --measures tinn", {"measures": ["hf", "sd1", "tinn"]}),
    ],
)
def test_the_table_is_that_of_the_function(cli, ecg, beats, options, arguments):
    table, expected = cli("hrv", ecg, *options.split()).table, qrskit.hrv(beats, **arguments)
    first = ["record", "file", "start", "stop", "start_time", "stop_time"]
    assert list(table) == [*first, *(name for name in expected if name not in first)]
    assert set(zip(table.record, table.file, strict=True)) == {("night", "night.edf")}
    assert_measures(table, expected)
    assert pd.to_datetime(table.start_time).tolist() == expected.start_time.tolist()


def test_a_row_for_each_event_whose_label_stays_text(cli, ecg, beats):
    table = cli("hrv", ecg, "--by", "events").table
    assert table.label.tolist() == ["rest", "'=stress"]
    assert table.start_time[1] == "2024-03-01T22:01:00.000"
    assert_measures(table, qrskit.hrv(beats, spans=[(0, 60), (60, 120)]))
    windows = cli("hrv", ecg, "--by", "events", "--window", 30).table
    assert windows.label.tolist() == ["rest"] * 2 + ["'=stress"] * 2


@pytest.mark.parametrize("name", ["mine.csv", "mine.qrs"])
def test_corrections_count_and_take_the_events_of_their_recording(cli, ecg, beats, name):
    symbol = np.where(np.arange(len(beats)) % 10 == 0, "V", beats.symbol)
    qrskit.write_beats(beats.replace(symbol=symbol, edited=symbol == "V"), name)
    table = cli("hrv", name, "--events", ecg).table
    assert_measures(table, qrskit.hrv(qrskit.read_beats(name), spans=[(0, 60), (60, 120)]))
    assert (table.usable < 0.82).all()
    assert cli("hrv", name, "--by", "events").is_one_line_error(1, "--events")


def test_annotations_are_not_taken_for_their_record(cli, database):
    table = cli("hrv", database / "r0.atr").table
    assert_measures(table, qrskit.hrv(qrskit.read_beats(database / "r0.atr")))


def test_another_program_s_table_of_times_and_labels(cli):
    Path("theirs.csv").write_text("Time; Symbol\n1; N\n1,8; N\n2,7; N\n3,1; V\n4,3; N\n")
    assert cli("hrv", "theirs.csv").table.rmssd[0] == pytest.approx(100)


def test_a_table_of_events_is_for_all_or_says_whose_each_is(cli, ecg, beats):
    shutil.copy(ecg, "100.edf")
    shutil.copy(ecg, "other.edf")
    qrskit.write_beats(beats, "night.reviewed.csv")
    files = ["100.edf", "night.reviewed.csv", "other.edf"]
    Path("all.csv").write_text("onset,duration,trial_type,dose\n10,50,Ruhe ü,-2\n", "utf-8")
    assert cli("hrv", *files, "--events", "all.csv", "-o", "out.csv")[:2] == (0, "")
    assert Path("out.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    table = pd.read_csv("out.csv")
    assert table[["stop", "label", "dose"]].to_numpy().tolist() == [[60, "Ruhe ü", -2]] * 3

    Path("own.csv").write_text("record,start,stop,label\nnight,0,30,a\n100,5,50,b\nnight,30,90,c\n")
    result = cli("hrv", *files, "--events", "own.csv", "-o", "out.csv")
    assert result.status == 1
    assert "other.edf has no events" in result.err
    table = pd.read_csv("out.csv")
    assert table.label.tolist() == ["b", "a", "c"]
    assert table.file.tolist() == [files[0], files[1], files[1]]


def test_an_unbroken_row_is_wholly_usable_and_measures_have_no_idle_digits(cli):
    position = np.cumsum(800 + 30 * np.sin(np.arange(4000)))
    steady = qrskit.Beats(position, 1000, symbol=["N"] * len(position))
    assert (qrskit.hrv(steady, window=300).usable[1:-1] == 1).all()
    qrskit.write_beats(steady, "steady.csv")
    _, row = cli("hrv", "steady.csv").out.splitlines()
    assert max(map(len, row.split(",")[4:])) <= 9


def test_events_without_a_duration_are_warned_of(cli, ecg):
    Path("marks.csv").write_text("onset,label\n10,go\n")
    result = cli("hrv", ecg, "--events", "marks.csv")
    assert "no HRV for 1 event without a duration" in result.err
    assert result.table.rmssd.isna().all()


def test_a_folder_of_all_sorts_makes_one_table(cli, ecg, beats, truths):
    write_table(Path("in/a_strap.csv"), truths["r1"][0])
    Path("in/bad.edf").write_bytes(b"0       nonsense")
    qrskit.write_beats(beats, "in/mine.csv")
    shutil.copy(ecg, "in")
    Path("in/events.csv").write_text("start,stop,label\n0,30,first\n")
    line = ["hrv", "in", "--events", "in/events.csv", "-o", "in/study.csv", "-q"]
    outputs = []
    for jobs in (1, 2):
        result = cli(*line, "--jobs", jobs)
        assert result.status == 1
        assert ["bad.edf" in result.err, "1 of 4 files" in result.err] == [True, True]
        outputs.append(Path("in/study.csv").read_text())
    assert outputs[0] == outputs[1]
    table = pd.read_csv("in/study.csv")
    assert table.record.tolist() == ["a_strap", "mine", "night"]
    assert list(table)[2:7] == ["label", "start", "stop", "start_time", "stop_time"]
    assert table.start_time.notna().tolist() == [False, True, True]


def test_a_recording_beside_its_own_beats_is_warned_of(cli, ecg, beats):
    shutil.copy(ecg, ".")
    qrskit.write_beats(beats, "night.reviewed.csv")
    result = cli("hrv", ".")
    assert "2 files of the name night" in result.err
    assert result.table.file.tolist() == ["night.edf", "night.reviewed.csv"]


def test_neither_an_input_nor_an_earlier_table_is_lost(cli, beats):
    qrskit.write_beats(beats, "mine.csv")
    assert cli("hrv", "mine.csv", "-o", "mine.csv").is_one_line_error(2, "is an input")
    cli("hrv", "mine.csv", "-o", "study.csv")
    earlier = Path("study.csv").read_bytes()
    assert cli("hrv", "missing.edf", "-o", "study.csv").status == 1
    assert Path("study.csv").read_bytes() == earlier


@pytest.mark.parametrize("name", ["study.tsv", "study.xlsx", "study.json"])
def test_a_name_that_promises_another_format_is_refused(cli, ecg, name):
    assert cli("hrv", ecg, "-o", name).is_one_line_error(2, "The table is CSV")


def test_a_signal_that_is_no_ecg_is_warned_of(cli):
    np.save("noise.npy", np.random.default_rng(0).normal(size=15_000).cumsum())
    result = cli("hrv", "noise.npy", "--fs", 250)
    assert "warning: noise.npy" in result.err
    assert result.table.usable[0] < 0.2


def test_detect_sends_intervals_here(cli):
    np.savetxt("rr.txt", 800 + 30 * np.sin(np.arange(100)), "%d")
    assert cli("detect", "rr.txt").is_one_line_error(1, "qrskit hrv")


def test_a_recording_with_a_clock(cli, data):
    table = cli("hrv", data / "reported" / "timed.edf", "--window", 30).table
    assert table.start_time[1].endswith("T22:00:30.000")
    assert table.rmssd[1] == pytest.approx(27.5, abs=1)


@pytest.mark.parametrize("name", ["rr.txt", "polar.hrm"])
def test_a_straps_intervals_lose_their_premature_beat(cli, data, name):
    path = data / "reported" / name
    beats = qrskit.label_intervals(qrskit.read_intervals(path))
    assert (np.isfinite(beats.rr).sum(), np.count_nonzero(beats.symbol != "N")) == (73, 1)
    table = cli("hrv", path).table
    assert table.rmssd.tolist() == [pytest.approx(27.7, abs=0.1)]
    assert_measures(table, qrskit.hrv(beats))
