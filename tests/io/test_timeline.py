"""The start time and the events of every format that has them."""

import json
import struct
import subprocess
import sys
from datetime import UTC, date, datetime, time, timedelta, timezone

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

from qrskit import read, read_leads
from qrskit.io._formats import triggers
from qrskit.io._open import is_raw, open_lead, open_leads
from tests.io.test_formats import ECG, FS, TIMED, T, bids, ishne, raw, xdf
from tests.io.test_records import edit, put, write_wfdb

START = datetime(2024, 3, 25, 22, 30, 15)
CET = timezone(timedelta(hours=1))


def listed(recording):
    events = recording.events[["start", "stop", "label"]]
    return [(round(start, 4), round(stop, 4), label) for start, stop, label in events.to_numpy()]


def same_time(found, expected):
    """Equal, and in the same time zone or lack of one."""
    return (found and found.isoformat()) == (expected and expected.isoformat())


def annotated_edf(path, starttime=time(22, 30, 15), day=date(2024, 3, 25)):
    kind, signal = (
        (edfio.Edf, edfio.EdfSignal) if path.suffix == ".edf" else (edfio.Bdf, edfio.BdfSignal)
    )
    notes = [(1.5, None, "lights off"), (2, 4, "Schlaf ü"), (7.25, 0.5, "+1")]
    kind(
        [signal(ECG, FS, label="II"), signal(ECG, FS, label="V5")],
        recording=edfio.Recording(startdate=day),
        starttime=starttime,
        annotations=[edfio.EdfAnnotation(*note) for note in notes],
    ).write(path)
    return path


EDF_EVENTS = [(1.5, 1.5, "lights off"), (2, 6, "Schlaf ü"), (7.25, 7.75, "+1")]


@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
@pytest.mark.parametrize("microsecond", [0, 250_000])
def test_edf(tmp_path, name, microsecond):
    start = START.replace(microsecond=microsecond)
    path = annotated_edf(tmp_path / name, start.time())
    for found in (read(path), read_leads(path), open_lead(path), open_leads(path)):
        assert same_time(found.start_time, start)
        assert listed(found) == EDF_EVENTS


def test_events_stay_on_their_samples_when_the_rate_is_overridden(tmp_path):
    path = annotated_edf(tmp_path / "a.edf")
    for found in (read(path, fs=2 * FS), read_leads(path, fs=2 * FS)):
        assert listed(found) == [(start / 2, stop / 2, label) for start, stop, label in EDF_EVENTS]


def test_an_edf_without_a_date_keeps_its_time_of_day(tmp_path):
    path = tmp_path / "a.edf"
    assert read(annotated_edf(path, day=None)).start_time == datetime(1985, 1, 1, 22, 30, 15)
    assert read(annotated_edf(path, time(), day=None)).start_time is None
    assert read(annotated_edf(path, time())).start_time == datetime(2024, 3, 25)


def test_a_damaged_edf_clock_or_annotation_costs_no_signal(tmp_path, caplog):
    path = annotated_edf(tmp_path / "a.edf")
    put(path, 176, b"99.99.99")
    edit(path, "ü".encode(), b"\xfc!")
    edit(path, b"+1.5\x14", b"+1x5\x14")
    recording = read(path)
    assert (recording.start_time, len(recording.signal)) == (None, len(ECG))
    assert listed(recording) == [(2, 6, "Schlaf ü!"), EDF_EVENTS[2]]
    assert "leaving out its start time" in caplog.text


def test_the_status_channel_of_a_bdf(tmp_path, monkeypatch):
    monkeypatch.setattr(triggers, "BLOCK_VALUES", 505)
    status = np.full(len(ECG), 2.0**20)
    status[500:525] += 7
    status[1000] += 200
    status[1500:] += 2**16
    limits = {"physical_range": (-(2**23), 2**23 - 1)}
    signals = [
        edfio.BdfSignal(ECG, FS, label="ECG"),
        edfio.BdfSignal(status, FS, label="Status", **limits),
    ]
    edfio.Bdf(signals).write(tmp_path / "a.bdf")
    assert listed(read(tmp_path / "a.bdf")) == [(2, 2.1, "7"), (4, 4, "200")]


@pytest.mark.parametrize(
    ("base", "expected"),
    [
        ("22:30:15 25/03/2024", START),
        ("22:30:15.25 25/3/2024", START.replace(microsecond=250_000)),
        ("8:04:00", datetime(1985, 1, 1, 8, 4)),
        ("0:0:0 0/0/0", None),
        ("noon", None),
        ("10:00:00 31/02/2024", None),
    ],
)
def test_wfdb(tmp_path, base, expected):
    edit(path := write_wfdb(tmp_path), b"200 2000", f"200 2000 {base}".encode())
    assert same_time(read(path).start_time, expected)


def test_wfdb_rhythms_and_comments(tmp_path, caplog):
    path = write_wfdb(tmp_path)
    samples, remarks = np.array([100, 300, 400, 900]), ["(N", "", "stands up", "(AFIB"]
    options = {"aux_note": remarks, "fs": 100, "write_dir": str(tmp_path)}
    wfdb.wrann("r", "atr", samples, ["+", "N", '"', "+"], **options)
    assert listed(read(path)) == [(1, 9, "N"), (4, 4, "stands up"), (9, 10, "AFIB")]
    (tmp_path / "r.atr").write_bytes(b"broken")
    assert (listed(read(path)), read(path).duration) == ([], 10)
    assert "leaving out its events" in caplog.text


def test_ishne(tmp_path):
    ishne(path := tmp_path / "a.ecg")
    assert read(path).start_time is None
    put(path, 138, struct.pack("<9h", 25, 3, 2024, 1, 4, 2024, 22, 30, 15))
    assert same_time(read_leads(path).start_time, START)


def annotated_raw():
    recording = raw().set_meas_date(START.replace(tzinfo=UTC))
    return recording.set_annotations(mne.Annotations([0.5, 3, 5], [0, 1, 0], ["a", "b", "c"]))


def test_a_cropped_raw_in_memory_and_as_fif(tmp_path):
    cropped = annotated_raw().crop(2)
    cropped.save(path := tmp_path / "a_raw.fif", verbose="error")
    assert is_raw(cropped)
    assert not is_raw(path)
    for source in (cropped, path, mne.io.read_raw_fif(path, verbose="error")):
        for found in (read(source), read_leads(source), open_lead(source)):
            assert same_time(found.start_time, START.replace(second=17, tzinfo=UTC))
            assert listed(found) == [(1, 2, "b"), (3, 3, "c")]
        assert_allclose(read(source, channel="II").signal, ECG[2 * FS :], atol=1e-6)


def test_a_cropped_raw_without_a_date():
    recording = read(annotated_raw().set_meas_date(None).crop(2))
    assert (recording.start_time, listed(recording)) == (None, [(1, 2, "b"), (3, 3, "c")])


def test_a_raw_without_annotations_gives_its_triggers():
    codes = np.zeros(len(ECG))
    codes[750:775] = 5
    info = mne.create_info(["EXG", "STI 014"], FS, ["ecg", "stim"])
    recording = mne.io.RawArray([ECG, codes], info, first_samp=99, verbose="error")
    assert listed(read(recording)) == [(3, 3.1, "5")]


def test_reading_imports_neither_mne_nor_pandas(tmp_path):
    path = annotated_edf(tmp_path / "a.edf")
    code = f"import qrskit, sys; qrskit.read({str(path)!r})"
    code += "; print({'mne', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_brainvision_has_no_time_zone_and_survives_its_markers(tmp_path, caplog):
    annotated_raw().export(path := tmp_path / "a.vhdr", verbose="error")
    recording = read(path)
    assert same_time(recording.start_time, START)
    assert listed(recording)[-2] == (3, 4, "Comment/b")
    edit(tmp_path / "a.vmrk", b"Comment,b,751", b"Comment,b,x")
    assert_array_equal(read(path).signal, recording.signal)
    assert "leaving out its markers" in caplog.text


def test_eeglab(tmp_path):
    annotated_raw().export(path := tmp_path / "a.set", verbose="error")
    assert listed(read(path)) == [(0.5, 0.5, "a"), (3, 4, "b"), (5, 5, "c")]


def test_xdf(tmp_path):
    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    streams = [
        ("Cap", "EEG", ["Cz"], 99 + T, ECG[:, None]),
        ("Patch", "ECG", [], 100 + T, ECG[:, None]),
    ]
    xdf(path := tmp_path / "a.xdf", streams)
    assert (read(path).start_time, listed(read(path))) == (None, [])
    header = b"<info><version>1.0</version><datetime>2024-03-25T22:30:14+0100</datetime></info>"
    info = (
        b"<info><name>Task</name><type>Markers</type><nominal_srate>0</nominal_srate>"
        b"<channel_count>1</channel_count><channel_format>string</channel_format></info>"
    )
    # The markers come from a computer whose clock is 50 s behind.
    markers = chunk(2, b"\3\0\0\0" + info)
    markers += chunk(3, b"\3\0\0\0\1\1\b" + struct.pack("<d", 52.5) + b"\1\4rest")
    markers += b"".join(chunk(4, struct.pack("<I2d", 3, at, 50)) for at in (50, 54, 58))
    path.write_bytes(b"XDF:" + chunk(1, header) + path.read_bytes()[4:] + markers)
    assert same_time(read(path).start_time, START.replace(tzinfo=CET))
    assert listed(read(path)) == [(2.5, 2.5, "rest")]


def test_bids_physio(tmp_path):
    (folder := tmp_path / "sub-01/func").mkdir(parents=True)
    bids(path := folder / "sub-01_task-a_recording-x_physio.tsv.gz")
    (folder / "sub-01_task-b_events.tsv").write_text("onset\tduration\n9\t9\n")
    events = folder / "sub-01_task-a_events.tsv"
    events.write_text("onset\tduration\ttrial_type\trt\n0\t2\trest\t0.5\n3\tn/a\tgo\tn/a\n")
    scans = "filename\tacq_time\nfunc/sub-01_task-a_bold.nii.gz\t2024-03-25T22:30:17.5\n"
    (tmp_path / "sub-01/sub-01_scans.tsv").write_text(scans)
    # The first row is 2.5 s before the run.
    recording = read(path)
    assert listed(recording) == [(2.5, 4.5, "rest"), (5.5, 5.5, "go")]
    assert_array_equal(recording.events["rt"], [0.5, np.nan])
    assert same_time(recording.start_time, START)
    events.write_text("nonsense")
    described = next(folder.glob("*.json"))
    described.write_text(json.dumps(json.loads(described.read_text()) | {"StartTime": "soon"}))
    assert_array_equal(read(path).signal, ECG)


def test_bids_events_overrule_those_of_an_edf(tmp_path):
    path = annotated_edf(tmp_path / "sub-01_task-a_eeg.edf")
    assert listed(read(path)) == EDF_EVENTS
    (tmp_path / "sub-01_task-a_events.tsv").write_text("onset\tduration\tvalue\n1\t2\t7\n")
    assert listed(read_leads(path)) == [(1, 3, "7")]


def stamps(form):
    return [(START + timedelta(seconds=t)).strftime(form) for t in T[:700]]


def table(path, preamble="", **columns):
    frame = pd.DataFrame({**columns, "ecg": ECG[:700]})
    path.write_text(preamble + frame.to_csv(index=False, lineterminator="\n"), encoding="utf-8")
    return path


CLOCK, UNIX = "%H:%M:%S.%f", START.replace(tzinfo=UTC).timestamp()
TABLES = {
    "iso": ({"time": stamps(f"%Y-%m-%dT{CLOCK}")}, START),
    "zone": ({"time": stamps(f"%Y-%m-%d {CLOCK}+01:00")}, START.replace(tzinfo=CET)),
    "utc": ({"time": stamps(f"%Y-%m-%dT{CLOCK}Z")}, START.replace(tzinfo=UTC)),
    "day first": ({"time": stamps(f"%d/%m/%Y {CLOCK}")}, START),
    "month first": ({"time": stamps("%m/%d/%Y %I:%M:%S.%f %p")}, START),
    "points": ({"time": stamps(f"01.02.%y {CLOCK}")}, START.replace(month=2, day=1)),
    "ambiguous": ({"time": stamps(f"01/02/%Y {CLOCK}")}, None),
    "named": ({"time": stamps(f"%a %b %d {CLOCK} %Y")}, START),
    "two columns": ({"date": stamps("%Y-%m-%d"), "time": stamps(CLOCK)}, START),
    "time of day": ({"time": stamps(CLOCK)}, datetime(1985, 1, 1, 22, 30, 15)),
    "whole seconds": ({"t": T[:700], "clock": stamps("%Y-%m-%d %H:%M:%S")}, START),
    "stopwatch": ({"time": stamps("00:%M:%S.%f")}, None),
    "seconds": ({"time": 500 + T[:700]}, None),
    "unix": ({"timestamp": 1000 * UNIX + 4 * np.arange(700)}, START.replace(tzinfo=UTC)),
    "microseconds since booting": ({"timestamp": 1.7e9 + 4000 * np.arange(700)}, None),
    "spreadsheet": ({"time": 45_376 + (81_015 + T[:700]) / 86_400}, START),
}


@pytest.mark.parametrize("kind", TABLES)
def test_a_tables_time_stamps(tmp_path, caplog, kind):
    columns, expected = TABLES[kind]
    assert same_time(read(table(tmp_path / "a.csv", **columns)).start_time, expected)
    assert not caplog.text


@pytest.mark.parametrize(
    ("preamble", "expected"),
    [
        (
            'Date of Birth,"Jan 2, 1980"\nRecorded Date,2024-03-25 22:30:15 +0100\n',
            START.replace(tzinfo=CET),
        ),
        ("# Start time: 25.03.2024 22:30\n", START.replace(second=0)),
        ("Date,2024-03-25\nTime,22:30:15\n", START),
        ("Exported,2024-03-25 22:30:15\nRecording time,01:30:00\n", None),
    ],
)
def test_a_start_above_a_table(tmp_path, preamble, expected):
    assert same_time(read(table(tmp_path / "a.csv", preamble, t=T[:700])).start_time, expected)


@pytest.mark.parametrize("suffix", [".csv", ".parquet", ".xlsx"])
def test_marker_columns(tmp_path, suffix):
    frame = TIMED[:1000].assign(Marker=0, condition="rest", note=None, Trigger=T[:1000])
    frame.loc[250, "Marker"], frame.loc[700:749, "Marker"] = 3, 12
    frame.loc[500:, "condition"], frame.loc[900, "note"] = "task", "coughs, twice"
    frame = frame.drop(range(300, 400))
    write = {".csv": frame.to_csv, ".parquet": frame.to_parquet, ".xlsx": frame.to_excel}[suffix]
    write(tmp_path / f"a{suffix}", index=False)
    assert listed(read(tmp_path / f"a{suffix}")) == [
        (0, 2, "rest"),
        (1, 1, "3"),
        (2, 4, "task"),
        (2.8, 3, "12"),
        (3.6, 3.6, "coughs, twice"),
    ]


def test_a_marker_does_not_hide_a_repeated_packet(tmp_path):
    rows = np.r_[:300, 280:700]
    frame = pd.DataFrame({"ms": rows // 10 * 40, "ecg": ECG[rows], "event": ""})
    frame.loc[305, "event"], frame.loc[520, "event"] = "lost", "kept"
    frame.to_csv(tmp_path / "a.csv", index=False)
    assert_array_equal(read(tmp_path / "a.csv").signal, ECG[:700])
    assert listed(read(tmp_path / "a.csv")) == [(2, 2, "kept")]


def test_labchart_text_has_its_blocks_at_their_times_and_its_comments(tmp_path):
    text = ""
    for second, comment in [(0, "#* rest"), (100, "#1 task")]:
        day = 45_376 + (81_015 + second) / 86_400
        text += f"Interval=\t0.004 s\nExcelDateTime=\t{day:.16e}\t25/03/2024\nChannelTitle=\tECG\n"
        rows = [f"{t:.3f}\t{value}" for t, value in zip(T, ECG, strict=True)]
        rows[750] += f"\t{comment} "
        text += "\n".join(rows) + "\n"
    (tmp_path / "a.txt").write_text(text)
    recording = read(tmp_path / "a.txt")
    assert same_time(recording.start_time, START)
    assert_array_equal(recording.signal[100 * FS :], ECG)
    assert listed(recording) == [(3, 3, "rest"), (103, 103, "task")]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("reported/timed.edf", "2000-01-01T22:00:00"),
        ("reported/month_names.csv", "2024-03-05T10:00:00"),
        ("exports/holter.edf", "2019-01-22T01:04:13"),
        ("exports/opensignals.txt", "2016-06-11T07:03:47.290000"),
        ("exports/sensor_logger_gapped.txt", "2026-06-17T01:06:17.723000"),
        ("formats/041s", "1994-10-26T08:26:04"),
    ],
)
def test_real_files(data, name, expected):
    assert open_lead(data / name).start_time.isoformat() == expected


def test_an_excerpt_of_acqknowledge_has_markers_before_its_start(data):
    recording = read(data / "exports/biopac.acq")
    # Its segment began at 16:30:56.276, which is 34,304 samples at 2000 Hz before the excerpt.
    assert recording.start_time == datetime(2016, 2, 2, 16, 31, 13, 428_000, UTC)
    assert listed(recording)[-1] == (19.614, 19.614, "Deep Breath 3")
    assert recording.events["start"].between(0, recording.duration).all()
