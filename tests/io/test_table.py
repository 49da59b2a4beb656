import logging
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from qrskit import read
from qrskit.datasets import simulate
from qrskit.detectors import SaadiDetector
from qrskit.io._formats.table import rows as _rows

FS = 360
ECG = simulate(6, FS)[0].signal.round(3)
T = np.arange(len(ECG)) / FS
V = [f"{v:.3f}" for v in ECG]
S = [f"{t:.6f}" for t in T]
N = [str(n) for n in range(len(ECG))]
MS = [f"{1000 * t:.0f}" for t in T]
# It crosses midnight, and the end of a month.
START = datetime(2024, 2, 29, 23, 59, 57, tzinfo=UTC)


def stamps(form):
    return [(START + timedelta(seconds=t)).strftime(form) for t in T]


def rows(*columns, sep=",", end="\n"):
    columns = [[c] * len(V) if isinstance(c, str) else c for c in columns]
    return "".join(sep.join(row) + end for row in zip(*columns, strict=True))


def commas(text):
    return text.replace(".", ",")


def quoted(column):
    return [f'"{cell}"' for cell in column]


def inserted(text, extra, at=700):
    lines = text.splitlines(keepends=True)
    return "".join([*lines[:at], extra, *lines[at:]])


def save(folder, text, name="ecg.csv"):
    (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder / name


PLAIN = "time,ecg\n" + rows(S, V)
ACCENTED = "Durée (s);Dérivation ECG (µV)\n" + commas(rows(S, V, sep=";"))
WAYS = {
    "plain": PLAIN,
    **{
        f"separator {s!r}": PLAIN.replace(",", s) for s in [";", "\t", "|", " ", ", ", ",\t", " ; "]
    },
    **{f"comma, {s!r}": commas(PLAIN.replace(",", s)) for s in [";", "\t", " "]},
    **{f"newline {n!r}": PLAIN.replace("\n", n) for n in ["\r\n", "\r", "\r\r\n", ",\n", ",,,\n"]},
    **{e: ACCENTED.encode(e) for e in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]},
    **{e: ACCENTED.encode(e) for e in ["cp1252", "cp850", "mac_roman"]},
    "cp1251": ("Время;Дыхание;ЭКГ\n" + rows(S, V[::-1], V, sep=";")).encode("cp1251"),
    "aligned": "  time [s]    ECG lead II\n" + "".join(map("{:>10}{:>12}\n".format, S, V)),
    "quoted": '"time","ecg"\n' + rows(quoted(S), quoted(V)),
    "quoted decimal commas": "time,ecg\n" + rows(*(quoted(map(commas, c)) for c in (S, V))),
    "trailing separator in rows": "time;ecg\n" + rows(S, V, sep=";", end=";\n"),
    "no last newline": PLAIN.rstrip(),
    "title": "Holter export, ward 3\nSubject,12\nDate,2024-01-02\n\n" + PLAIN,
    "padded title": "Export,\n,\n" + PLAIN,
    "title, no header": "ECG export\n" + rows(S, V),
    "long preamble": "".join(f"# note {i}: {'x' * 80}\n" for i in range(2000)) + PLAIN,
    "comments": inserted("# by a logger\n% v2\n" + PLAIN, "# battery low, 10%\n"),
    "commented header": "# resp time ecg\n" + rows(V[::-1], S, V, sep=" "),
    "blank rows": inserted(inserted(PLAIN, "\n\n"), ",\n", 900) + "\n,\n\n",
    "footer": PLAIN + "\nEnd of data\nTotal rows: 2160\n\x1a",
    "totals": "clock,ecg\n" + rows(stamps("%H:%M:%S.%f"), V) + "Total,55.1\n",
    "code fence": "```\na,b\n" + rows(S, V) + "```\n",
    "unnamed time last": rows(V, S),
    "number above": "12345\nDate,2024-01-02\n" + PLAIN,
    "other rates": "Rate,72\nFrequency: 50 Hz\nSpO2,98\n" + rows(S, V),
    "marker": "time,signal,marker\n" + rows(S, V, "0"),
    "spreadsheet days": "time,ecg\n" + rows([f"{45_000 + t / 86_400:.11f}" for t in T], V),
    "sep line": "sep=;\n" + PLAIN.replace(",", ";"),
    "units row": "Time,Resp,ECG\nms,a.u.,mV\n" + rows(MS, V[::-1], V),
    "rule": "time  ecg\n----  ---\n" + rows(S, V, sep="  "),
    "no header": rows(S, V),
    "no header, ms": rows(MS, V, sep="\t"),
    "says nothing": "V1,V2\n" + rows(S, V),
    "numbered header": "0,1\n" + rows(S, V),
    "index": ",time,ecg\n" + rows(N, S, V),
    "row names": '"time" "ecg"\n' + rows(quoted(range(1, len(V) + 1)), S, V, sep=" "),
    "time last": "ecg,time\n" + rows(V, S),
    "other columns": "id,time,note,value,hr,rr\n" + rows("P 1", S, '"a, b"', V, "60", ""),
    "ragged": "time,ecg,marker\n" + rows(S, V).replace("\n", ",start\n", 1),
    "exponents": "time,ecg\n" + rows(S, [f"{v:.4E}" for v in ECG]),
    "minus sign": PLAIN.replace("-", "−"),
    "milliseconds": "time (ms),ecg\n" + rows(MS, V),
    "minutes": "min,ecg\n" + rows([f"{t / 60:.9f}" for t in T], V),
    "epoch s": "timestamp,ecg\n" + rows([f"{1.7e9 + t:.4f}" for t in T], V),
    "epoch ns": "time,ecg\n" + rows([str(17 * 10**17 + round(t * 1e9)) for t in T], V),
    "iso": "time,ecg\n" + rows(stamps("%Y-%m-%dT%H:%M:%S.%fZ"), V),
    "iso, zone": "when,ecg\n" + rows(stamps("%Y-%m-%d %H:%M:%S.%f+02:00"), V),
    "iso, spaces": "time ecg\n" + rows(stamps("%Y-%m-%d %H:%M:%S.%f"), V, sep=" "),
    "date and clock": "date,time,ecg\n" + rows(stamps("%Y-%m-%d"), stamps("%H:%M:%S.%f"), V),
    "day first": "Zeit;EKG\n" + rows(stamps("%d.%m.%Y %H:%M:%S,%f"), V, sep=";"),
    "month first": "time,ecg\n" + rows(stamps("%m/%d/%Y %I:%M:%S.%f %p"), V),
    "whole seconds": "fs=360\ntime,ecg\n" + rows(stamps("%H:%M:%S"), V),
    "minutes and seconds": "time,ecg\n" + rows(stamps("%M:%S.%f"), V),
    "timedelta": "time,ecg\n" + rows([str(pd.Timedelta(seconds=t)) for t in T], V),
    "rdsamp": "'Elapsed time','MLII','V5'\n'hh:mm:ss.mmm','mV','mV'\n"
    + rows([f"'0:{t:06.3f}'" for t in T], V, V[::-1]),
    "sample numbers": "# Sampling Rate (Hz):= 360.00\n'sample #','MLII'\n" + rows(N, V),
    "interval": "Interval=\t2.777777778 ms\nChannelTitle=\tECG\n" + rows(V),
    "one column": "Sampling frequency: 0.36 kHz\nNotch filter: 50 Hz\necg\n" + rows(V),
    "one column, commas": "# fs = 360\n" + commas(rows(V)),
    "one column, two newlines": "# fs = 360\n" + rows(V, end="\r\r\n"),
    "watch": 'Name,A\nDate of Birth,"Jan 2, 1980"\nSoftware Version,1.90\nDevice,"Watch6,2"\n'
    "Sample Rate,360 hertz\n\n\nLead,Lead I\nUnit,µV\n\n" + rows(V),
    "watch, German": "Name,A\nMessrate,360 Hertz\n,\nAbleitung,Ableitung I\nEinheit,µV\n\n"
    + commas(rows(V)),
}


@pytest.fixture(scope="module")
def beats():
    found = SaadiDetector(fs=FS).predict([ECG])[0]
    assert len(found) > 4
    return found


@pytest.mark.parametrize("way", WAYS)
def test_the_same_table_saved_any_way_gives_the_same_beats(tmp_path, way, beats):
    recording = read(save(tmp_path, WAYS[way]))
    assert recording.fs == FS
    assert_allclose(recording.signal, ECG, rtol=1e-14)
    assert SaadiDetector().predict([recording])[0] == beats


@pytest.mark.parametrize("way", ["comments", "footer", "day first", "date and clock", "utf-16"])
def test_blocks_do_not_show(tmp_path, monkeypatch, way):
    monkeypatch.setattr(_rows, "_BLOCK_CHARS", 4099)
    recording = read(save(tmp_path, WAYS[way]))
    assert recording.fs == FS
    assert_allclose(recording.signal, ECG, rtol=1e-14)


@pytest.mark.parametrize("text", [rows(V), commas(rows(V)), ",".join(V), rows(N, V), rows(V, "")])
def test_a_table_without_a_rate_needs_one(tmp_path, text):
    path = save(tmp_path, text)
    with pytest.raises(ValueError, match=r"no sampling rate.*fs= \(--fs\)"):
        read(path)
    assert_allclose(read(path, fs=FS).signal, ECG)


@pytest.mark.parametrize("empty", ["", "NaN", "NA", "#N/A", '""', "-", " "])
@pytest.mark.parametrize("lost", [slice(500, 560), slice(0, 900)])
@pytest.mark.parametrize("timed", [True, False])
def test_empty_cells_keep_their_place(tmp_path, empty, lost, timed):
    cells, expected = np.array(V), ECG.copy()
    cells[lost], expected[lost] = empty, np.nan
    text = "time,ecg\n" + rows(S, cells) if timed else "ecg\n" + rows(cells)
    assert_allclose(read(save(tmp_path, text), fs=FS).signal, expected)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["987", "1,012", "-1,100"], [987, 1012, -1100]),
        (["987", "1.012", "-1.100"], [987, 1012, -1100]),
        (["1.234,5", "-3,25", "7"], [1234.5, -3.25, 7]),
        (["1\xa0234,5", "1'000", "7"], [1234.5, 1000, 7]),
        (["1,012", "1,100", "2,000"], [1.012, 1.1, 2]),
        (["987", "1,012", "1,5"], [987, 1.012, 1.5]),
    ],
)
def test_thousands_are_told_from_decimals(tmp_path, cells, expected):
    text = "t;ecg\n" + "".join(f"{4 * i};{cell}\n" for i, cell in enumerate(cells))
    assert_allclose(read(save(tmp_path, text)).signal, expected)


def test_a_channel_at_a_lower_rate_than_the_rows(tmp_path):
    cells = [cell if i % 2 == 0 else "" for i, cell in enumerate(V)]
    recording = read(save(tmp_path, "time,emg,ecg\n" + rows(S, V, cells)))
    assert recording.fs == FS / 2
    assert_allclose(recording.signal, ECG[::2])


def test_a_channel_is_chosen_by_name_or_column_and_logged(tmp_path, caplog):
    path = save(tmp_path, "time,a,b\n" + rows(S, V[::-1], V))
    with pytest.raises(ValueError, match=r"channel= \(--channel\).*1 'a', 2 'b'"):
        read(path)
    for channel in ("b", "B", 2, "2"):
        with caplog.at_level(logging.INFO, "qrskit"):
            assert_allclose(read(path, channel=channel).signal, ECG)
        assert caplog.messages[-1] == "ecg.csv: channel 'b' at 360 Hz (from column 'time')"


def test_fs_overrides_the_file_with_a_warning(tmp_path, caplog):
    assert read(save(tmp_path, PLAIN), fs=500).fs == 500
    assert "360 Hz; using 500 Hz" in caplog.text


def test_a_row_that_was_cut_off_is_dropped_with_a_warning(tmp_path, caplog):
    assert_allclose(read(save(tmp_path, PLAIN + "6")).signal, ECG)
    assert "truncated" in caplog.text


def test_a_wrapping_counter_shows_lost_rows(tmp_path):
    lines = rows([str(n % 16) for n in range(len(V))], V).splitlines(keepends=True)
    signal = read(save(tmp_path, "nSeq,ecg\n" + "".join(lines[:94] + lines[99:])), fs=FS).signal
    assert_array_equal(np.flatnonzero(np.isnan(signal)), np.arange(94, 99))


REFUSED = {
    "is empty": "",
    "no rows of numbers": "time,ecg\n",
    "not a table of samples": "Dear reader,\nthis is prose.\n",
    "line 701, column 'ecg': 'oops' is not a number": inserted(PLAIN, "1.9417,oops\n"),
    "line 3, column 'ecg'": inserted(PLAIN, "0.001,1.2.3\n", 2),
    "line 701, column 'time': 'noon' is not a time": inserted(WAYS["iso"], "noon,1\n"),
    "line 2, column 'ecg': 'about 5'": inserted(PLAIN, "0,about 5\n", 1),
    "line 2, column 'ecg': '5 mV'": "time,ecg,resp\n" + rows(S, "5 mV", V),
    "goes backwards at row 2,161": PLAIN + rows(S, V),
    "does not advance": "time,ecg\n" + rows(S[::-1], V),
    "not evenly spaced": PLAIN + rows([f"{6 + 3 * t:.6f}" for t in T], V),
    "500 Hz in the preamble and as 360 Hz in column 'time'": "Sample rate: 500\n" + PLAIN,
    "steps by 1, in no known unit": "time,ecg\n" + rows(N, V),
    "hours of gaps": PLAIN + "1e6,0\n",
    "limit of 4,294,967,296": PLAIN + "1e15,0\n",
    "no channel labelled as an ECG": "time,hr\n" + rows(S, V),
    "no numbers in channel 'ecg'": "time,ecg\n" + rows(S, ""),
    "from: 0, 1": "Title\n" + rows(*[[str(round(512 + 100 * v)) for v in ECG]] * 2),
    "decimal marks too": "time,ecg\n" + commas(rows(MS, V)),
    "zero bytes": inserted(PLAIN, "\0\0\0\0"),
    "run down, not across": (",".join(V) + "\n") * 2,
    "over 1,024 columns": inserted(PLAIN, "1," * 75_000 + "\n", 590),
    "workbook": b"PK\x03\x04" + bytes(100),
    "binary": bytes(range(256)) * 4,
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_the_file_and_the_cause(tmp_path, cause):
    with pytest.raises(ValueError, match=rf"ecg\.csv.*{cause}"):
        read(save(tmp_path, REFUSED[cause]))


@pytest.mark.parametrize(
    ("name", "fs", "column", "options", "n_gaps"),
    [
        ("chest_strap.csv", 130.16, "ecg", {}, 0),
        ("time_tab.csv", 256, "Var2", {"sep": "\t"}, 0),
        ("sensor_logger_gapped.txt", 130, "ecg [uV]", {"sep": ";"}, 2),
        ("opensignals.txt", 1000, 5, {"sep": "\t", "comment": "#", "header": None}, 0),
    ],
)
def test_device_exports(data, name, fs, column, options, n_gaps):
    recording = read(data / "exports" / name)
    missing = np.isnan(recording.signal)
    assert recording.fs == pytest.approx(fs, abs=0.02)
    assert np.sum(np.diff(missing.astype(int)) == 1) == n_gaps
    table = pd.read_csv(data / "exports" / name, **options)
    assert_array_equal(recording.signal[~missing], table[column])
    if n_gaps:
        assert_allclose(np.flatnonzero(~missing) / fs, table["timestamp [ms]"] / 1000, atol=0.004)
