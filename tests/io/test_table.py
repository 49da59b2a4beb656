import gzip
import logging
import tracemalloc
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from qrskit import read, read_leads
from qrskit.datasets import simulate
from qrskit.detectors import SaadiDetector
from qrskit.io._formats import packets, timing
from qrskit.io._formats.table import lines as _lines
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
    **{
        form: "time;ecg\n" + rows(stamps(form.replace("T", "%H:%M:%S.%f")), V, sep=";")
        for form in ["%d %B %Y T", "%b %d, %Y T", "%a %b %d T %Y", "%a, %d %b %Y T +0100"]
    },
    "Monate": "Zeit;EKG\n"
    + rows(stamps("%d. %B %Y %H:%M:%S,%f"), V, sep=";").replace("March", "März"),
    "no-break spaces": "time;ecg\n"
    + rows(stamps("%d\xa0%b\xa0%Y %I:%M:%S.%f\u202f%p"), V, sep=";"),
    "named day": "date,time,ecg\n" + rows(stamps("%d %b %Y"), stamps("%H:%M:%S.%f"), V),
    "gzip": gzip.compress(ACCENTED.encode("utf-16")),
    "described in JSON": '{"fs": 360, "unit": "mV"}\necg\n' + rows(V),
    "acqknowledge": "a.acq\n2.777777778 msec/sample\n2 channels\nBelt\nVolts\nECG100C\nmV\n"
    + f"min,CH1,CH2,\n,{len(V)},{len(V)},\n"
    + rows([f"{t / 60:.6g}" for t in T], S, V, ""),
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


@pytest.mark.parametrize(
    ("line", "fs"),
    [
        ("Sampling rate: 1,000 Hz", 1000),
        ("Sampling rate: 1,024 Hz", 1024),
        ("Sampling rate: 1 000 Hz", 1000),
        ("Sampling rate: 2'048Hz", 2048),
        ("Sampling rate: 10,000", 10_000),
        ("Sampling rate: 50,000 Hz", 50),
        ("Sampling rate: 1,000 kHz", 1000),
        ("Sampling interval: 2,000 ms", 500),
        ("Sampling interval: 2,000 us", 500),
        ("Sampling interval: 2,500 us", 400),
    ],
)
def test_a_separator_in_a_stated_rate_means_what_suits_an_ecg(tmp_path, line, fs):
    assert read(save(tmp_path, f"# {line}\necg\n" + rows(V))).fs == fs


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


@pytest.mark.parametrize("bits", [8, 10, 16])
def test_the_wrap_of_a_counter_is_no_stray_packet(tmp_path, bits):
    counter = [str((n - 100) % 2**bits) for n in range(len(V))]
    for cells, expected in [(V, ECG), ("0.5", np.full(len(V), 0.5))]:
        signal = read(save(tmp_path, "counter,ecg\n" + rows(counter, cells)), fs=FS).signal
        assert_allclose(signal, expected)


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
    "HL7 aECG": '<?xml version="1.0"?>\n<AnnotatedECG>\n' + rows(V),
    "MUSE XML": "<RestingECG>\n<Rate>500</Rate>\n".encode("utf-16"),
    "an XML file": "<ecg>\n" + rows(V) + "</ecg>",
    "a JSON file": '{\n"fs": 360,\n"ecg": [\n' + rows(V, end=",\n") + "0]}",
    "is a JSON": "[" + ", ".join(V) + "]",
    "SCP-ECG": bytes(16) + b"SCPECG" + bytes(100),
    "a pickle": b"\x80\x04\x95" + bytes(100),
    "truncated or corrupt": gzip.compress(PLAIN.encode())[:-50],
    "line past the limit": "7" * 2**20 + "\n" + PLAIN,
    "limit of 1,048,576 characters": inserted(PLAIN, "7" * 2**21),
    "Interval changes": "".join(f"Interval=\t{ms} ms\n" + rows(V) for ms in (2, 4)),
    "limit of 1,000 blocks": "Interval=\t2 ms\n1\n2\n" * 1001,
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


@pytest.mark.parametrize("separator", [",", ", ", " ", "  ", "\t", ";"])
def test_one_long_row_is_read_in_pieces_up_to_a_limit(tmp_path, monkeypatch, separator):
    monkeypatch.setattr(_lines, "MAX_LINE", 1001)
    path = save(tmp_path, separator.join(V) + "\n")
    assert_allclose(read(path, fs=FS).signal, ECG)
    monkeypatch.setattr(_lines, "_MAX_ROW", 9000)
    with pytest.raises(ValueError, match="row past the limit of 9,000"):
        read(path, fs=FS)


@pytest.mark.parametrize("mark", ["!", "Leads off!", "LO"])
@pytest.mark.parametrize("lost", [slice(500, 560), slice(0, 900), slice(-30, None)])
@pytest.mark.parametrize("times", [None, S, stamps("%H:%M:%S.%f")], ids=["none", "s", "clock"])
def test_lead_off_marks_are_gaps(tmp_path, caplog, mark, lost, times):
    cells, expected = np.array(V, object), ECG.copy()
    cells[lost], expected[lost] = mark, np.nan
    text = rows(times, cells) if times else rows(cells)
    assert_allclose(read(save(tmp_path, text), fs=FS).signal, expected)
    assert f"lead-off marks ({mark!r})" in caplog.text


@pytest.mark.parametrize("block_chars", [2**20, 4099])
@pytest.mark.parametrize(("second", "gap"), [(None, FS), (0, FS), (6, FS), (16, 10 * FS)])
def test_labchart_blocks_are_kept_apart(tmp_path, monkeypatch, block_chars, second, gap):
    monkeypatch.setattr(_rows, "_BLOCK_CHARS", block_chars)
    header = (
        "Interval=\t2.777777778 ms\nExcelDateTime=\t4.5e+04\t05/03/2024 10:00:00.0\n"
        "ChannelTitle=\tBelt\tChest\nRange=\t10.000 V\t2.000 mV\nTopValue=\t5\t5\n"
    )
    times = [[] if second is None else [[f"{at + t:.6f}" for t in T]] for at in (0, second or 0)]
    text = "".join(header + rows(*time, S, V, sep="\t") for time in times)
    text = text.replace(f"\t{V[3]}\n", f"\t{V[3]}\t#* a comment\n")
    signal = read(save(tmp_path, text), channel="Chest").signal
    assert_allclose(signal, np.r_[ECG, np.full(gap, np.nan), ECG])


LONG = np.round(simulate(40, 250)[0].signal * 1000)
ORDERS = {
    "twice": lambda p: [*p[:30], *p[29:]],
    "first twice": lambda p: [p[0], *p],
    "last twice": lambda p: [*p, p[-1]],
    "resent": lambda p: [*p[:30], *p[26:28], *p[30:]],
    "swapped": lambda p: [*p[:30], p[31], p[30], *p[32:]],
    "overtaken": lambda p: [*p[:30], *p[31:36], p[30], *p[36:]],
    "tangled": lambda p: [*p[:30], p[33], p[31], p[31], p[34], p[30], p[32], *p[35:]],
}


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("size", [1, 10, 73])
@pytest.mark.parametrize("stamp", ["each", "shared", "first"])
def test_packets_are_put_in_order(tmp_path, caplog, order, size, stamp):
    n = np.arange(len(LONG) // size * size)
    index = np.concatenate(ORDERS[order](list(n.reshape(-1, size))))
    time = 1.7e12 + 4 * (index if stamp == "each" else index - index % size)
    time[(index % size > 0) & (stamp == "first")] = np.nan
    pd.DataFrame({"timestamp": time, "ecg": LONG[index]}).to_csv(tmp_path / "a.csv", index=False)
    recording = read(tmp_path / "a.csv")
    assert (recording.fs, caplog.text) == (250, "")
    assert_array_equal(recording.signal, LONG[n])


@pytest.mark.parametrize("stall", [0.5, 2, 12])
@pytest.mark.parametrize("size", [1, 10, 73])
@pytest.mark.parametrize("counted_back", [False, True])
@pytest.mark.parametrize("lost", [0, 730])
def test_late_packets_leave_no_gap_but_lost_ones_do(tmp_path, stall, size, counted_back, lost):
    n = np.delete(np.arange(9490), slice(7300, 7300 + lost))
    sent = (n // size + 1) * size * 4.0
    arrived = sent + np.random.default_rng(0).uniform(0, min(size, 20), 10_000)[n // size]
    arrived[(sent > 9000) & (sent < 9000 + 1000 * stall)] = 9000 + 1000 * stall
    time = np.round(1.7e12 + arrived + counted_back * (4 * n - sent))
    pd.DataFrame({"timestamp": time, "ecg": LONG[n]}).to_csv(tmp_path / "a.csv", index=False)
    recording = read(tmp_path / "a.csv")
    assert recording.fs == pytest.approx(250, rel=3e-4)
    assert_allclose(np.flatnonzero(~np.isnan(recording.signal)), n, atol=2 if lost else 0)


def test_a_copy_with_its_own_time_of_arrival_is_dropped(tmp_path):
    n = np.r_[:3000, 2950:10_000]
    time = 1.7e12 + n // 50 * 200 + 9 * (np.arange(len(n)) // 50 == 60)
    pd.DataFrame({"timestamp": time, "ecg": LONG[n]}).to_csv(tmp_path / "a.csv", index=False)
    assert_array_equal(read(tmp_path / "a.csv").signal, LONG)


def test_a_long_table_is_placed_in_pieces_and_in_little_memory(tmp_path, monkeypatch):
    for module, name, value in [
        (_rows, "_BLOCK_CHARS", 2**15),
        (packets, "REACH", 256),
        (packets, "_PIECE", 2**12),
        (timing, "_PIECE", 2**12),
        (timing, "_MARGIN", 2**10),
    ]:
        monkeypatch.setattr(module, name, value)
    expected = np.tile(LONG, 30)
    n = np.arange(len(expected)).reshape(-1, 1000)
    n[:, 500:540] = np.roll(n[:, 500:540], 20, axis=1)
    expected[n[:, 100:110]] = np.nan
    n = n[~np.isnan(expected[n])]
    table = pd.DataFrame({"ms": np.round(n / FS * 1000), "ecg": expected[n]})
    table.to_csv(tmp_path / "a.csv", index=False)
    read(save(tmp_path, PLAIN + "7,0\n"))  # Imports are not counted.
    tracemalloc.start()
    try:
        recording = read(tmp_path / "a.csv")
        assert tracemalloc.get_traced_memory()[1] < 2.7 * expected.nbytes
    finally:
        tracemalloc.stop()
    assert recording.fs == FS
    assert_array_equal(recording.signal, expected)


def test_columns_at_two_rates_share_a_clock(tmp_path):
    wave = np.sin(20 * T)
    slow = [f"{v:.9f}" if i % 3 == 1 else "" for i, v in enumerate(wave)]
    leads = read_leads(save(tmp_path, "time,II,resp,V5\n" + rows(S, slow, V, V)))
    assert (leads.names, leads.fs) == (("II", "V5"), FS)
    assert_allclose(leads.signal[: len(ECG), 1], ECG)
    assert_allclose(leads.signal[4:2150, 0], wave[4:2150], atol=1e-3)


@pytest.mark.parametrize(
    ("name", "options", "length", "gaps"),
    [
        ("acqknowledge.txt", {}, 7500, []),
        ("labchart_blocks.txt", {"channel": "Channel 2"}, 7625, [[3750, 3875]]),
        ("packets_late.csv", {}, 7500, []),
        ("packet_repeated.csv", {}, 7500, []),
        ("lead_off.txt", {"fs": 125}, 7500, [[3750, 4000]]),
        ("month_names.csv", {}, 7500, []),
        ("cut_short.edf", {}, 59 * 125, []),
    ],
)
def test_reported_files(data, name, options, length, gaps):
    recording = read(data / "reported" / name, **options)
    assert (recording.fs, len(recording.signal), recording.gaps.tolist()) == (125, length, gaps)
    expected = pd.read_csv(data / "reported/month_names.csv")["ECG"]
    assert np.corrcoef(recording.signal[:3750], expected[:3750])[0, 1] > 0.999
