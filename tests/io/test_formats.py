"""The formats of laboratories and Holters, and several leads from any format."""

import gzip
import json
import struct
import sys
import zipfile

import edfio
import hdf5storage
import mne
import numpy as np
import pandas as pd
import pyarrow.parquet
import pydicom
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pydicom.data import get_testdata_file
from scipy.io import savemat

from qrskit import detect, read, read_leads, write_beats
from qrskit.datasets import simulate
from qrskit.io import _lead, _packed, find_recordings
from qrskit.io._formats import wfdb as wfdb_reader
from qrskit.io._open import open_lead, open_leads
from tests.io.test_records import write_wfdb

FS = 250
ECG = simulate(8, FS)[0].signal.round(3)
T = np.arange(len(ECG)) / FS
LABELS = ["Resp", "II", "V5"]
SIGNALS = np.column_stack([np.sin(T).round(3), ECG, -ECG[::-1]])
TABLE = pd.DataFrame(SIGNALS, columns=LABELS)
TIMED = TABLE.assign(time=T)[["time", *LABELS]]


def ishne(path, promised=ECG.size):
    header = bytearray(b"ISHNE1.0".ljust(530, b"\0"))
    struct.pack_into("<4i", header, 10, 8, promised, 522, 530)
    struct.pack_into("<3h", header, 156, 2, 6, 15)
    struct.pack_into("<2h", header, 206, 1000, 1000)
    struct.pack_into("<h", header, 272, FS)
    path.write_bytes(header + np.round(1000 * SIGNALS[:, 1:]).astype("<i2").tobytes())


def xdf(path, streams=(("Amp", "EEG", LABELS, 100 + T, SIGNALS),), claim=None):
    def chunk(tag, stream, content):
        return struct.pack("<BIHI", 4, len(content) + 6, tag, stream) + content

    data = b"XDF:"
    for number, (name, kind, labels, times, values) in enumerate(streams, start=1):
        channels = "".join(f"<channel><label>{label}</label></channel>" for label in labels)
        info = (
            f"<info><name>{name}</name><type>{kind}</type><nominal_srate>250</nominal_srate>"
            f"<channel_count>{values.shape[1]}</channel_count><channel_format>double64"
            f"</channel_format><desc><channels>{channels}</channels></desc></info>"
        )
        rows = b"".join(b"\b" + row.tobytes() for row in np.column_stack([times, values]))
        data += chunk(2, number, info.encode())
        data += chunk(3, number, struct.pack("<BI", 4, claim or len(times)) + rows)
        data += b"".join(chunk(4, number, struct.pack("<2d", at, 0)) for at in (100, 104, 108))
    path.write_bytes(gzip.compress(data) if path.suffix == ".xdfz" else data)


def raw(labels=LABELS, kinds="eeg"):
    return mne.io.RawArray(SIGNALS.T, mne.create_info(labels, FS, kinds), verbose="error")


def exported(path):
    raw().export(path, verbose="error")


def bids(path, columns=LABELS):
    TABLE.to_csv(path, sep="\t", header=False, index=False)
    description = {"SamplingFrequency": FS, "StartTime": -2.5, "Columns": columns}
    path.with_suffix("").with_suffix(".json").write_text(json.dumps(description))


def workbook(path):
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"Age": [45]}).to_excel(book, sheet_name="Subject")
        TIMED.to_excel(book, sheet_name="Data", startrow=2, index=False)


def edf(path):
    edfio.Edf([edfio.EdfSignal(TABLE[name].to_numpy(), FS, label=name) for name in TABLE]).write(
        path
    )


STRUCT = {"rec": {"data": SIGNALS.T, "labels": np.array(LABELS, object), "Fs": float(FS)}}
WRITERS = {
    "a.ecg": ishne,
    "a.edf": edf,
    "a.csv.gz": lambda path: TIMED.to_csv(path, index=False),
    "a_physio.tsv.gz": bids,
    "a.xlsx": workbook,
    "a.parquet": TIMED.to_parquet,
    "stamped.parquet": TABLE.set_index(pd.to_datetime(T, unit="s", utc=True)).to_parquet,
    "elapsed.parquet": TABLE.assign(t=pd.to_timedelta(T, unit="s"), note="x").to_parquet,
    "a.mat": lambda path: savemat(path, STRUCT, do_compression=True),
    "hdf5.mat": lambda path: hdf5storage.savemat(str(path), STRUCT, store_python_metadata=False),
    "a.vhdr": exported,
    "a.set": exported,
    "a_raw.fif": lambda path: raw().save(path, verbose="error"),
    "a_raw.fif.gz": lambda path: raw().save(path, verbose="error"),
    "a.xdf": xdf,
    "a.xdfz": xdf,
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_one_lead_or_all(tmp_path, caplog, name):
    WRITERS[name](path := tmp_path / name)
    assert find_recordings(tmp_path) == [path]
    recording, leads = read(path), read_leads(path)
    assert (recording.fs, recording.name) == (FS, name.partition(".")[0])
    assert (leads.fs, leads.name, leads.names) == (FS, recording.name, ("II", "V5"))
    assert_allclose(leads.signal, SIGNALS[:, 1:], atol=3e-5)
    assert_array_equal(recording.signal, leads["II"].signal)
    assert_array_equal(open_leads(path).read(333, 1001), leads.signal[333:1001])
    assert_array_equal(read_leads(path, channels=["v5", "II"]).signal, leads.signal[:, ::-1])
    assert open_lead(path).other_ecgs == ("V5",)
    assert not [record for record in caplog.records if record.name == "qrskit"]
    assert read_leads(path, fs=500).fs == 500
    with pytest.raises(FileExistsError):
        write_beats(detect(recording), path, format="csv")


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("size", [30, 300])
def test_a_stump_or_other_content_is_refused_by_name(tmp_path, name, size):
    WRITERS[name](path := tmp_path / name)
    path.write_bytes(path.read_bytes()[:size])
    with pytest.raises(ValueError, match=name):
        read(path)
    path.write_bytes(np.random.default_rng(0).bytes(10 * size))
    with pytest.raises(ValueError, match=name):
        read(path)


@pytest.mark.parametrize(
    ("name", "module", "format"),
    [
        ("a.acq", "bioread", "BIOPAC"),
        ("a.vhdr", "mne", "BrainVision"),
        ("a.xdf", "pyxdf", "XDF"),
        ("a.dcm", "pydicom", "DICOM"),
        ("a.xlsx", "openpyxl", "Excel"),
        ("a.parquet", "pyarrow.parquet", "Parquet"),
        ("a.mat", "h5py", "MATLAB 7.3"),
    ],
)
def test_without_the_extra_the_error_says_what_to_install(
    tmp_path, monkeypatch, name, module, format
):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / name).write_bytes(bytes(512) + b"\x89HDF")
    with pytest.raises(ImportError, match=rf'{format}.*pip install "qrskit\[formats\]"'):
        read(tmp_path / name)


@pytest.mark.parametrize(
    "name", ["a.csv.gz", "a.xlsx", "a.parquet", "a.mat", "hdf5.mat", "a_raw.fif.gz", "a.xdfz"]
)
def test_what_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch, name):
    WRITERS[name](tmp_path / name)
    monkeypatch.setattr(_packed, "_FREE_BYTES", 10_000)
    monkeypatch.setattr(_packed, "_MAX_RATIO", 0)
    with pytest.raises(ValueError, match="unpacks to more than the limit"):
        read(tmp_path / name)


def test_sizes_that_a_header_only_claims(tmp_path):
    xdf(tmp_path / "a.xdf", claim=2**31)
    exported(header := tmp_path / "a.vhdr")
    header.write_bytes(header.read_bytes().replace(b"Channels=3", b"Channels=3000000000"))
    workbook(tmp_path / "a.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "a.xlsx") as old,
        zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new,
    ):
        for part in old.namelist():
            new.writestr(
                part, old.read(part).replace(b'r="A9"', b'r="XFD9"').replace(b'r="D9"', b'r="XFD9"')
            )
    for name in ("a.xdf", "a.vhdr", "b.xlsx"):
        with pytest.raises(ValueError, match="limit"):
            read(tmp_path / name)


@pytest.mark.parametrize(
    ("part", "element"), [("xl/styles.xml", b"<xf/>"), ("xl/workbook.xml", b"<definedName/>")]
)
def test_a_workbook_of_styles_is_refused_before_it_is_parsed(tmp_path, monkeypatch, part, element):
    workbook(tmp_path / "a.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "a.xlsx") as old,
        zipfile.ZipFile(tmp_path / "b.xlsx", "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            extra = element * 200_000 * (name == part)
            new.writestr(name, old.read(name).replace(b"</", extra + b"</", 1))
    monkeypatch.delattr("openpyxl.load_workbook")
    with pytest.raises(ValueError, match=r"b\.xlsx is past the limit of .* styles"):
        read(tmp_path / "b.xlsx")


def test_a_wide_parquet_file_is_refused_before_it_is_parsed(tmp_path, monkeypatch):
    table = pyarrow.table([pyarrow.array([0.0])] * 17_000, names=list(map(str, range(17_000))))
    pyarrow.parquet.write_table(table, tmp_path / "a.parquet")
    monkeypatch.delattr("pyarrow.parquet.ParquetFile")
    with pytest.raises(ValueError, match="over 1,024 columns"):
        read(tmp_path / "a.parquet")


def test_exports_of_real_devices(data, caplog):
    biopac = read(data / "exports/biopac.acq")
    assert biopac.fs == 1000
    assert (detect(biopac).time > 0.1).sum() == 68  # It opens on the end of a complex.
    assert read(data / "exports/biopac.acq", channel="resp").fs < 1000
    holter = read_leads(data / "exports/holter_ishne.ecg")
    assert (holter.fs, holter.names, holter.duration) == (200, ("X", "Y", "Z"), 1500)
    assert 60 / np.nanmedian(detect(holter[0]).rr) == pytest.approx(50, abs=5)
    assert "cut short" in caplog.text


def test_ishne_counts_either_way_and_marks_faults(tmp_path, caplog):
    ishne(path := tmp_path / "a.ecg", promised=2 * len(ECG))
    path.write_bytes(path.read_bytes()[:-2] + b"\0\x80")
    assert_array_equal(np.argwhere(np.isnan(read_leads(path).signal)), [[len(ECG) - 1, 1]])
    assert not caplog.text
    path.write_bytes(path.read_bytes()[:-5])
    assert_allclose(read(path).signal, ECG[:-2])
    assert "cut short" in caplog.text


def test_dicom(tmp_path):
    file = pydicom.dcmread(get_testdata_file("waveform_ecg.dcm", download=False))
    file.save_as(tmp_path / "ECG0001")
    file.file_meta.TransferSyntaxUID = pydicom.uid.DeflatedExplicitVRLittleEndian
    file.save_as(tmp_path / "deflated.dcm")
    paths = find_recordings(tmp_path)
    assert len(paths) == 2
    for leads in map(read_leads, paths):
        assert (leads.fs, leads.names[:4]) == (1000, ("I", "II", "III", "aVR"))
        assert_array_equal(leads.signal, file.waveform_array(0))
    with pytest.raises(ValueError, match="no waveform"):
        read(get_testdata_file("CT_small.dcm", download=False))


@pytest.mark.parametrize(
    "variables",
    [
        {"x": ECG, "fs": FS},
        {"ecg": ECG[:, None], "resp": ECG[::2], "resp_fs": 125, "ecg_fs": np.uint8(FS)},
        {"resp": {"x": ECG[::2], "srate": 125}, "ekg": {"x": ECG, "srate": FS}, "fs": 1000},
        {"signal": ECG, "t": T, "r_peaks": np.arange(40) * 50, "name": "P 1"},
        {"ecg": ECG, "time": T, "trial": T // 2 % 2, "label": "rest"},
        {"data": np.column_stack([1000 * T, ECG])},
        {"data": SIGNALS, "labels": ["RSP ", "ECG ", "EDA "], "isi": 4, "isi_units": "ms"},
        {"trials": np.array([{"ecg": ECG}, {"ecg": -ECG}]), "sampling_rate": FS, "freq": 50},
    ],
)
def test_the_ways_to_keep_a_signal_in_matlab(tmp_path, variables):
    savemat(tmp_path / "a.mat", variables)
    recording = read(tmp_path / "a.mat")
    assert recording.fs == FS
    assert_array_equal(recording.signal, ECG)


def test_matlab_in_doubt(tmp_path):
    savemat(path := tmp_path / "a.mat", {"val": SIGNALS.T}, format="4")
    with pytest.raises(ValueError, match=r"--channel.*1 'val\(:,2\)'"):
        read(path)
    with pytest.raises(ValueError, match=r"no sampling rate.*--fs"):
        read(path, channel=1)
    assert_array_equal(read_leads(path, fs=FS).signal, SIGNALS)


def test_labchart_in_matlab(tmp_path):
    starts = 1 + len(ECG) * np.array([[0, 2], [1, 3]])
    layout = {"datastart": starts, "dataend": starts + len(ECG) - 1, "titles": ["EMG", "ECG"]}
    data = {"data": np.r_[T, ECG, T, -ECG], "samplerate": np.full((2, 2), FS)}
    savemat(tmp_path / "a.mat", layout | data)
    assert_array_equal(read(tmp_path / "a.mat").signal, np.r_[ECG, np.full(FS, np.nan), -ECG])


def test_bids_inherits_its_description_and_calls_the_ecg_cardiac(tmp_path):
    (folder := tmp_path / "sub-01/func").mkdir(parents=True)
    bids(path := folder / "sub-01_task-rest_physio.tsv.gz", ["respiratory", "cardiac", "scanner"])
    next(folder.glob("*.json")).rename(tmp_path / "task-rest_physio.json")
    (tmp_path / "task-other_physio.json").write_text('{"SamplingFrequency": 100}')
    (folder / "sub-01_task-rest_events.tsv").write_text("onset\tduration\n1\t2\n")
    assert find_recordings(folder) == [path]
    assert (read(path).fs, read_leads(path).names) == (FS, ("cardiac",))
    assert_array_equal(read(path).signal, ECG)


def test_mne_knows_the_ecg_by_its_type_and_a_pause_is_a_gap(tmp_path):
    recording = raw(["Cz", "EXG1", "EXG2"], ["eeg", "ecg", "eog"]).crop(1)
    recording.annotations.append([1, 5], 0, "New Segment/")
    recording.save(tmp_path / "a_raw.fif", verbose="error")
    found = read(tmp_path / "a_raw.fif")
    assert found.gaps.tolist() == [[1000, 1032]]
    assert_allclose(found.signal[1032:], ECG[FS + 1032 :], atol=1e-6)


def test_the_manuals_lines_for_what_is_in_memory():
    recording, expected = raw(kinds=["misc", "ecg", "eeg"]), detect(ECG, FS)
    assert detect(recording.get_data("ecg"), recording.info["sfreq"]) == expected
    assert detect(TABLE["II"], fs=FS) == expected


def test_xdf_streams_are_placed_by_their_stamps(tmp_path):
    kept = np.r_[:500, 600 : len(T)]
    jitter = np.random.default_rng(0).normal(0, 2e-4, len(kept))
    slow = 100.51 + np.arange(900) / 130
    streams = [
        ("Cap", "EEG", ["Cz"], 99 + T, SIGNALS[:, :1]),
        ("Patch", "ECG", [], 100 + T[kept] + jitter, ECG[kept, None]),
        ("Strap", "ECG", [], slow, np.sin(9 * slow)[:, None]),
    ]
    xdf(tmp_path / "a.xdf", streams)
    leads = read_leads(tmp_path / "a.xdf")
    assert (leads.names, leads.fs) == (("Patch", "Strap"), FS)
    assert_array_equal(leads.signal[kept, 0], ECG[kept])
    assert leads.gaps.tolist() == []
    assert np.isnan(leads.signal[:127, 1]).all()
    assert_allclose(leads.signal[140:1800, 1], np.sin(9 * (100 + T[140:1800])), atol=2e-3)


def test_a_slower_lead_is_interpolated_the_same_in_any_stretch(tmp_path):
    slow = np.sin(np.arange(800) / 5)
    slow[300:500] = 0.25
    signals = [edfio.EdfSignal(slow, 100, label="ECG1"), edfio.EdfSignal(ECG, FS, label="ECG2")]
    edfio.Edf(signals).write(path := tmp_path / "a.edf")
    whole = read_leads(path).signal
    assert_allclose(whole[5:740, 0], np.sin(T[5:740] * 20), atol=1e-4)
    assert np.ptp(whole[760:1240, 0]) == 0
    pieces = [open_leads(path).read(start, start + 333) for start in range(0, 2500, 333)]
    assert_array_equal(np.vstack(pieces), whole)
    assert [lead.fs for lead in open_leads(path, None, 500).leads] == [200, 500]


def test_leads_share_each_read_of_the_file(tmp_path, monkeypatch):
    reads = []
    monkeypatch.setattr(wfdb_reader, "peek", lambda *at: reads.append(at) or _lead.peek(*at))
    leads = read_leads(write_wfdb(tmp_path), channels=[0, 1, "II"])
    assert (leads.names, len(reads)) == (("ABP", "II"), 1)
    assert not leads.signal.flags.writeable


def test_which_channels_are_leads(data, tmp_path):
    assert len(read_leads(data / "formats/s0010_re").names) == 15
    assert read_leads(data / "formats/mixedsignals", channels="all").names == ("II", "III", "V")
    np.save(tmp_path / "a.npy", SIGNALS)
    assert_array_equal(read_leads(tmp_path / "a.npy", fs=FS).signal, SIGNALS)
    TABLE.set_axis(["Belt", "Chest", "Ankle"], axis=1).to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(ValueError, match="no channel labelled as an ECG"):
        read_leads(tmp_path / "a.csv", fs=FS)
    with pytest.raises(ValueError, match="at least one"):
        read_leads(tmp_path / "a.csv", channels=[])
