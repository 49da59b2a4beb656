"""What watches, handheld recorders and wearable amplifiers export."""

import json
import struct
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

from qrskit import read, read_leads
from qrskit.detectors import SaadiDetector
from qrskit.io import find_recordings
from qrskit.io._open import open_lead
from tests.io.test_formats import ECG, FS
from tests.io.test_timeline import CET, START, listed, same_time

COUNTS = np.round(1000 * ECG).astype(np.int16)
SAMPLES = COUNTS.tolist()


def n_beats(recording):
    return len(SaadiDetector().predict([recording])[0])


def atc(path, date=b"2024-03-25T22:30:15.000+01:00"):
    data = b"ALIVE\0\0\0\4\0\0\0"
    for tag, content in [
        (b"info", date.ljust(264, b"\0")),
        (b"fmt ", struct.pack("<BHHB2x", 1, FS, 500, 0)),
        (b"avg ", bytes(900)),
        (b"ecg ", COUNTS.tobytes()),
        (b"ecg2", (-COUNTS).tobytes()),
    ]:
        block = tag + struct.pack("<I", len(content)) + content
        data += block + struct.pack("<I", sum(block))
    path.write_bytes(data)
    return path


def test_kardia(tmp_path, caplog):
    leads = read_leads(atc(path := tmp_path / "a.atc"))
    assert (leads.names, leads.fs, caplog.text) == (("I", "II"), FS, "")
    assert_allclose(leads.signal, np.column_stack([ECG, -ECG]) / 2)
    assert same_time(leads.start_time, START.replace(tzinfo=CET))
    assert find_recordings(tmp_path) == [path]


def test_a_damaged_kardia_file(tmp_path, caplog):
    data = atc(path := tmp_path / "a.atc", b"yesterday").read_bytes()
    path.write_bytes(data[:2000] + b"\x7f" + data[2001:-1005])
    recording = read(path, channel="II")
    assert (len(recording.signal), recording.start_time) == (len(ECG) - 501, None)
    for warning in ("lead I fails its checksum", "cut short", "leaving out its start time"):
        assert warning in caplog.text
    path.write_bytes(data[:300])
    with pytest.raises(ValueError, match=r"a\.atc is truncated"):
        read(path)


def withings(*recordings, separator=","):
    lines = [["date", "type", "frequency", "duration", "wearposition", "signal", "doctor_name"]]
    for start, fs, samples in recordings:
        signal = '"' + ",".join(map(str, samples)) + '"'
        lines.append([start.isoformat(), "Electrocardiogram", str(fs), "8", "1", signal, ""])
    return "".join(separator.join(line) + "\r\n" for line in lines)


IN_UTC, IN_CET = START.replace(tzinfo=UTC), START.replace(tzinfo=CET)
FITBIT = {"startTime": "2024-03-25T22:30:15.000", "samplingFrequencyHz": "250"}
GARMIN = {"startTime": 1000 * IN_UTC.timestamp(), "rhythmClassification": "SINUS_NORMAL"}
APPLE = {
    "start": "2024-03-25 22:30:15 +0100",
    "samplingFrequency": FS,
    "voltageMeasurements": [{"voltage": value, "units": "mcV"} for value in SAMPLES],
}
EXPORTS = {
    "withings.csv": (withings((IN_CET, FS, SAMPLES)), IN_CET),
    "withings_resaved.csv": (withings((IN_CET, FS, SAMPLES), separator=";"), IN_CET),
    "fitbit.csv": (
        "reading_id,reading_time,result_classification,heart_rate,waveform_samples\n"
        f"x,Mon Mar 25 22:30:15 UTC 2024,NSR,70,[{'  '.join(map(str, SAMPLES))}]\n",
        IN_UTC,
    ),
    "apple.csv": (
        'Name,A\nDate of Birth,"Jan 2, 1980"\nRecorded Date,2024-03-25 22:30:15 +0100\n'
        "Sample Rate,250 hertz\n\n\nLead,Lead I\nUnit,µV\n\n" + "\n".join(map(str, SAMPLES)),
        IN_CET,
    ),
    "fitbit.json": ({"ecgReadings": [FITBIT | {"waveformSamples": SAMPLES}]}, START),
    "garmin.json": (
        [{"summary": GARMIN, "reading": {"sampleRate": FS, "samples": SAMPLES}}],
        IN_UTC,
    ),
    "apple.json": ({"data": {"ecg": [APPLE]}}, IN_CET),
    "withings.json": ({"status": 0, "body": {"signal": SAMPLES, "sampling_frequency": FS}}, None),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_the_exports_of_watches(tmp_path, caplog, name):
    content, start = EXPORTS[name]
    text = content if isinstance(content, str) else json.dumps(content, indent=1)
    (path := tmp_path / name).write_bytes(text.encode())
    (tmp_path / "settings.json").write_text('{"samples": 3}')
    recording = read(path)
    assert (recording.fs, listed(recording), caplog.text) == (FS, [], "")
    assert_array_equal(recording.signal, COUNTS)
    assert same_time(recording.start_time, start)
    assert find_recordings(tmp_path) == ([] if name == "withings.json" else [path])


def test_several_clips_are_one_lead_or_one_each(tmp_path, caplog):
    later = IN_CET + timedelta(minutes=1)
    clips = [(later, FS, -COUNTS), (IN_CET, FS, COUNTS), (IN_UTC, 500, COUNTS)]
    (path := tmp_path / "signal.csv").write_bytes(withings(*clips).encode())
    recording = read(path)
    assert_array_equal(recording.signal, np.r_[COUNTS, np.full(52 * FS, np.nan), -COUNTS])
    assert listed(recording) == [(0, 8, IN_CET.isoformat()), (60, 68, later.isoformat())]
    assert "leaving out recordings [2]" in caplog.text
    assert "reading the 4 s that it holds, of 8 s" in caplog.text
    assert same_time(read(path, channel=0).start_time, later)
    assert read(path, channel="2").fs == 500


def test_an_ordinary_table_may_have_a_watchs_column_names(tmp_path):
    (tmp_path / "a.csv").write_text("frequency,signal\n" + "".join(f"50,{v}\n" for v in SAMPLES))
    assert_array_equal(read(tmp_path / "a.csv", channel="signal", fs=FS).signal, COUNTS)


def test_hexoskin(tmp_path):
    for name in ("ECG_I.wav", "respiration_thoracic.wav"):
        soundfile.write(tmp_path / name, COUNTS, 256)
    (path,) = find_recordings(tmp_path)
    assert (path.name, read(path).fs) == ("ECG_I.wav", 256)
    assert_array_equal(read(path).signal, COUNTS)


def test_shimmers_status_and_heart_rate_are_no_leads(tmp_path):
    names = ["Timestamp_Unix", "Accel_X", "ECG_EMG_Status1", "ECGToHR_LA_RA", "ECG_LL-RA_24BIT"]
    lines = ['"sep=\t"', "\t".join(f"S1_{name}_CAL" for name in names)]
    lines.append("ms\tm/(s^2)\tno_units\tBPM\tmV")
    lines += [f"{1.7e12 + 4 * i:.12E}\t9.8\t128\t-1\t{value}" for i, value in enumerate(ECG)]
    (tmp_path / "a.csv").write_text("\t\n".join(lines))
    leads = read_leads(tmp_path / "a.csv")
    assert (leads.names, leads.fs) == (("S1_ECG_LL-RA_24BIT_CAL [mV]",), FS)
    assert_array_equal(leads.signal[:, 0], ECG)


def test_openbcis_row_of_zeros_under_its_header(tmp_path):
    lines = ["%Sample Rate = 250 Hz", "Sample Index, EXG Channel 0, Timestamp", "0.0, 0.0, 0.0"]
    lines += [f"{i % 256}.0, {value}, {1.7e9 + i / FS:.3f}" for i, value in enumerate(ECG)]
    (tmp_path / "a.txt").write_text("\n".join(lines))
    assert_array_equal(read(tmp_path / "a.txt", channel="EXG Channel 0").signal, ECG)


@pytest.mark.parametrize(
    ("name", "channel", "fs", "length", "beats"),
    [
        ("kardia.atc", None, 300, 18_000, 74),
        ("withings_signal.csv", 0, 300, 9000, 37),
        ("withings_signal.csv", 1, 300, 9000, 37),
        ("shimmer_uncal.csv", "UNIT_EMG_CH2_24BIT_UNCAL", 128, 4480, 43),
        ("openbci_zero_row.txt", "1", 125, 3750, 37),
    ],
)
def test_reported_files(data, caplog, name, channel, fs, length, beats):
    recording = read(data / "reported" / name, channel=channel)
    assert (recording.fs, len(recording.signal), n_beats(recording)) == (fs, length, beats)
    assert not caplog.text


def test_the_reported_clips_are_a_day_apart(data):
    lead = open_lead(data / "reported/withings_signal.csv")
    assert lead.start_time == datetime(2000, 1, 1, 12, tzinfo=CET)
    assert [event[:2] for event in listed(lead)] == [(0, 30), (86_400, 86_430)]
    assert lead.n_samples - lead.n_missing == 18_000
