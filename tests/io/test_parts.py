"""Files that hold a recording in parts: trials, blocks, multiplex groups and skips."""

from datetime import datetime, timedelta, timezone

import hdf5storage
import mne
import numpy as np
import pydicom
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pydicom.data import get_testdata_file
from pydicom.dataset import Dataset
from scipy.io import savemat

from qrskit import read, read_leads
from qrskit.io._formats import biopac
from qrskit.io._open import open_lead
from tests.io.test_formats import ECG, FS, T, exported, raw
from tests.io.test_records import write_wfdb
from tests.io.test_timeline import listed


def gap(seconds):
    return np.full(round(seconds * FS), np.nan)


def cells(*items):
    array = np.empty(len(items), object)
    for index, item in enumerate(items):
        array[index] = item
    return array


def fieldtrip(spans, labels=("Cz", "ECG"), **fields):
    trials = [np.array([T[a:b], ECG[a:b]])[-len(labels) :] for a, b in spans]
    return {
        "label": cells(*labels),
        "trial": cells(*trials),
        "time": cells(*(T[: b - a] - 0.2 for a, b in spans)),
        "fsample": float(FS),
        "sampleinfo": np.add(spans, [1, 0]),
    } | fields


@pytest.mark.parametrize("labels", [("Cz", "ECG"), ("ECG",)])
@pytest.mark.parametrize(
    ("spans", "expected"),
    [
        ([(0, 2000)], ECG),
        ([(0, 1000), (1000, 2000)], ECG),
        ([(0, 1200), (800, 2000)], ECG),
        ([(0, 500), (1000, 2000)], np.r_[ECG[:500], gap(2), ECG[1000:]]),
        ([(1000, 2000), (0, 500)], np.r_[ECG[1000:], gap(1), ECG[:500]]),
    ],
)
def test_fieldtrip_trials_lie_where_they_did(tmp_path, labels, spans, expected):
    savemat(tmp_path / "a.mat", {"data": fieldtrip(spans, labels)})
    assert_array_equal(read(tmp_path / "a.mat").signal, expected)


@pytest.mark.parametrize("save", [savemat, hdf5storage.savemat])
def test_fieldtrip_trials_of_unknown_place_are_kept_apart(tmp_path, save):
    data = fieldtrip([(0, 1000), (1000, 2000)], trialinfo=np.array([[11.0, 0], [12, 1]]))
    del data["sampleinfo"], data["fsample"]
    save(str(tmp_path / "a.mat"), {"clean": data})
    recording = read(tmp_path / "a.mat")
    assert_array_equal(recording.signal, np.r_[ECG[:1000], gap(1), ECG[1000:]])
    assert (recording.fs, listed(recording)) == (FS, [(0, 4, "11"), (5, 9, "12")])


def labchart(path, seconds):
    counts, n = np.round(1000 * ECG).astype(np.int16), len(ECG)
    variables = {
        "data": np.r_[counts, counts, counts],
        "titles": ["EMG", "ECG"],
        "datastart": [[1, -1], [n + 1, 2 * n + 1]],
        "dataend": [[n, -1], [2 * n, 3 * n]],
        "samplerate": [[FS, 0], [FS, FS]],
        "scaleunits": [[1, 0], [0.001, 0.002]],
        "scaleoffset": [[0, 0], [0, 32_000]],
        "blocktimes": 739_000.5 + np.array([0, seconds]) / 86_400,
        "tickrate": [1000.0, 1000.0],
        "com": [[-1, 1, 500, 1, 2], [2, 2, 2000, 1, 1]],
        "comtext": ["task ", "start"],
    }
    savemat(path, variables)
    return path


def test_labchart_scales_and_places_its_blocks(tmp_path):
    recording = read(labchart(tmp_path / "a.mat", 100))
    assert_allclose(recording.signal, np.r_[ECG, gap(92), 2 * ECG + 64])
    assert recording.start_time == datetime(2023, 4, 24, 12)
    assert listed(recording) == [(0.5, 0.5, "start"), (102, 102, "task")]


def test_blocks_that_are_weeks_apart_are_brought_together(tmp_path, caplog):
    recording = read(labchart(tmp_path / "a.mat", 2e6))
    assert (recording.duration, listed(recording)[1]) == (17, (11, 11, "task"))
    assert "clock times hold for the first part only" in caplog.text


def test_reported_matlab_files(data):
    trials = read(data / "reported/fieldtrip_trials.mat")
    assert (trials.fs, len(trials.signal), len(trials.gaps)) == (125, 7500, 0)
    blocks = read(data / "reported/labchart_16bit.mat")
    assert np.nanmax(blocks.signal) == pytest.approx(1.43, abs=0.005)
    assert blocks.gaps.tolist() == [[30 * 125, 100 * 125]]


def item(**elements):
    dataset = Dataset()
    dataset.update(elements)
    return dataset


def group(offset, leads, fs=FS, unit="uV"):
    sensitivity = {"uV": 1, "mV": 0.001}[unit]
    definitions = [
        item(
            ChannelSourceSequence=[item(CodeMeaning=f"Lead {label}")],
            ChannelSensitivity=sensitivity,
            ChannelSensitivityUnitsSequence=[item(CodeValue=unit)],
        )
        for label in leads
    ]
    counts = np.round(1000 * np.column_stack(list(leads.values()))).astype("<i2")
    dataset = item(
        WaveformOriginality="ORIGINAL",
        NumberOfWaveformChannels=len(leads),
        NumberOfWaveformSamples=len(counts),
        SamplingFrequency=fs,
        ChannelDefinitionSequence=definitions,
        WaveformBitsAllocated=16,
        WaveformSampleInterpretation="SS",
    )
    dataset.add_new("WaveformData", "OW", counts.tobytes())
    if offset is not None:
        dataset.MultiplexGroupTimeOffset = 1000 * offset
    return dataset


def dicom(folder, *groups, **elements):
    file = pydicom.dcmread(get_testdata_file("waveform_ecg.dcm", download=False))
    file.update({"WaveformSequence": list(groups), "WaveformAnnotationSequence": []} | elements)
    file.save_as(folder / "a.dcm")
    return folder / "a.dcm"


@pytest.mark.parametrize(
    ("offsets", "pause"), [((0, 4), 0), ((2, 9), 3), ((None, None), 1), ((0, 0), 1)]
)
def test_a_dicom_lead_in_two_groups(tmp_path, offsets, pause):
    first, second = (
        group(offsets[0], {"II": ECG[:1000]}),
        group(offsets[1], {"II": ECG[1000:]}, unit="mV"),
    )
    expected = 1000 * np.r_[ECG[:1000], gap(pause), ECG[1000:]]
    assert_allclose(read(dicom(tmp_path, first, second)).signal, expected)
    if offsets[1]:
        assert_allclose(read(dicom(tmp_path, second, first)).signal * 1000, expected)


def test_the_rhythm_strip_of_a_printed_layout_is_the_default(tmp_path):
    names = ["I II III", "aVR aVL aVF", "V1 V2 V3", "V4 V5 V6"]
    columns = [
        group(2 * i, dict.fromkeys(names[i].split(), ECG[500 * i : 500 * i + 500]))
        for i in range(4)
    ]
    path = dicom(tmp_path, *columns, group(0, {"II": ECG}))
    for channel in (None, "II"):
        assert_allclose(read(path, channel=channel).signal, 1000 * ECG)
    leads = read_leads(path)
    assert leads.names == tuple(" ".join(names).split())
    assert_allclose(leads["V1"].signal, 1000 * np.r_[gap(4), ECG[1000:1500], gap(2)])
    assert read(path, channel="V1").start_time - leads.start_time == timedelta(seconds=4)
    # A strip at another rate is another channel, and the longer one has the name.
    path = dicom(tmp_path, *columns, group(0, {"II": ECG[::2]}, fs=FS / 2))
    assert read(path, channel="II").duration == read(path).duration == 8


def test_dicom_clock_and_annotations(tmp_path):
    def note(text, kind="POINT", **when):
        return item(
            UnformattedTextValue=text,
            ReferencedWaveformChannels=[1, 0],
            TemporalRangeType=kind,
            **when,
        )

    annotations = [
        item(UnformattedTextValue="sinus rhythm", ReferencedWaveformChannels=[1, 0]),
        note("a", ReferencedSamplePositions=251),
        note("b", "SEGMENT", ReferencedTimeOffsets=[2, 3.5]),
        note("c", ReferencedDateTime="20130125105924"),
    ]
    elements = {"WaveformAnnotationSequence": annotations, "TimezoneOffsetFromUTC": "-0500"}
    recording = read(dicom(tmp_path, group(0, {"II": ECG}), **elements))
    zone = timezone(timedelta(hours=-5))
    assert recording.start_time == datetime(2013, 1, 25, 10, 59, 19, tzinfo=zone)
    assert listed(recording) == [(1, 1, "a"), (2, 3.5, "b"), (5, 5, "c")]
    assert read(dicom(tmp_path, group(0, {"II": ECG}))).start_time.tzinfo is None


@pytest.mark.parametrize("span", [(2, 2), (2.4, 0.4), (0, 2)])
def test_an_acquisition_skip_is_missing_signal(tmp_path, span):
    recording = raw().set_annotations(mne.Annotations(*span, "BAD_ACQ_SKIP")).crop(1)
    recording.save(tmp_path / "a_raw.fif", buffer_size_sec=0.2, verbose="error")
    expected = ECG.copy()
    expected[round(span[0] * FS) : round(sum(span) * FS)] = np.nan
    assert_allclose(read(recording).signal, expected[FS:])
    if span[0]:  # MNE drops a skip that a file starts with.
        assert_allclose(read(tmp_path / "a_raw.fif").signal, expected[FS:], atol=1e-6)


def test_no_interval_spans_the_segments_of_acqknowledge(data, monkeypatch):
    path = data / "exports/biopac.acq"
    whole = read(path).signal.copy()
    # The file's last flag, at 19.614 s, stands in for the marker of an appended segment.
    monkeypatch.setattr(biopac, "_APPEND", "flag")
    whole[19_614 : 19_614 + 125] = np.nan
    assert_array_equal(read(path).signal[:20_000], whole[:20_000])


@pytest.mark.parametrize("name", ["r.mat", "r.log"])
def test_the_file_that_is_named_is_read_and_not_a_record_beside_it(tmp_path, name):
    write_wfdb(tmp_path)
    savemat(tmp_path / "r.mat", {"ecg": ECG, "fs": FS})
    np.savetxt(tmp_path / "r.log", ECG, header=f"fs = {FS}")
    assert_array_equal(read(tmp_path / name).signal, ECG)


def test_a_signal_file_stands_for_the_header_that_names_it(data, tmp_path):
    assert read(data / "formats/a103l.mat").fs == 250
    assert open_lead(data / "mitdb/100.atr").fs == 360
    exported(tmp_path / "a.vhdr")
    assert read(tmp_path / "a.eeg").fs == FS
    (tmp_path / "b.vhdr").write_bytes((tmp_path / "a.vhdr").read_bytes())
    np.savetxt(tmp_path / "b.eeg", ECG, header="fs = 100")
    assert read(tmp_path / "b.eeg").fs == 100
