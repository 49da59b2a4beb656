"""The binary formats: WFDB, EDF, BDF and .npy."""

import tracemalloc

import edfio
import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

from qrskit import read, read_leads
from qrskit._kernels.decode import look_up
from qrskit.io import find_recordings
from qrskit.io._channels import first_ecg
from qrskit.io._formats import frames, npy
from qrskit.io._formats.wfdb import flac
from qrskit.io._open import open_lead

COUNTS = np.random.default_rng(0).integers(-100, 100, (2000, 2))
ECG = COUNTS[:, 1] / 200


def write_wfdb(folder, name="r", storage="16", counts=COUNTS):
    wfdb.wrsamp(
        name,
        200,
        ["mmHg", "mV"],
        ["ABP", "II"],
        d_signal=counts,
        fmt=[storage] * 2,
        adc_gain=[200.0] * 2,
        baseline=[0, 0],
        write_dir=str(folder),
    )
    return folder / f"{name}.hea"


def write_edf(folder, kind="edf", labels=("EEG C3", "ekg")):
    file, signal = (edfio.Edf, edfio.EdfSignal) if kind == "edf" else (edfio.Bdf, edfio.BdfSignal)
    signals = [signal(ECG[::4], 50, label=labels[0]), signal(ECG, 200, label=labels[1])]
    file(signals, annotations=[edfio.EdfAnnotation(1, None, "lights")]).write(folder / f"r.{kind}")
    return folder / f"r.{kind}"


def edit(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new, 1))


def put(path, at, field):
    data = path.read_bytes()
    path.write_bytes(data[:at] + field + data[at + len(field) :])


@pytest.mark.parametrize(
    ("name", "label", "fs"),
    [
        ("03700181", "MCL1", 500),
        ("mixedsignals", "II", 249.89),
        ("a103l", "II", 250),
        ("041s", "III", 500),
        ("v102s", "II", 250),
        ("s0010_re", "i", 1000),
    ],
)
@pytest.mark.filterwarnings("ignore:rdrecord is deprecated")
def test_wfdb_variants_match_the_wfdb_package(data, name, label, fs):
    path = data / "formats" / name
    assert (open_lead(path).label, read(path).fs) == (label, pytest.approx(fs))
    record = wfdb.rdrecord(str(path), smooth_frames=False)
    for index, expected in enumerate(record.e_p_signal):
        lead = open_lead(path, index)
        assert lead.fs == pytest.approx(record.fs * record.samps_per_frame[index])
        assert_array_equal(lead.read(0, lead.n_samples), expected)
        assert_array_equal(lead.read(333, 4101), expected[333:4101])


def test_a_holter_export_matches_edfio(data):
    recording = read(data / "exports" / "holter.edf")
    assert recording.fs == 256
    assert_array_equal(
        recording.signal, edfio.read_edf(data / "exports/holter.edf").signals[0].data
    )


@pytest.mark.parametrize("kind", ["16", "212", "80", "24", "32", "516", "edf", "bdf", "npy"])
def test_any_stretch_equals_the_whole(tmp_path, monkeypatch, kind):
    for module in (flac, frames, npy):
        monkeypatch.setattr(module, "BLOCK_VALUES", 1402)
    if kind == "npy":
        np.save(path := tmp_path / "r.npy", COUNTS.T / 200)
    else:
        path = write_wfdb(tmp_path, storage=kind) if kind.isdigit() else write_edf(tmp_path, kind)
    lead = open_lead(path, 1, 200) if kind == "npy" else open_lead(path)
    assert (lead.name, lead.fs, lead.n_samples) == ("r", 200, 2000)
    for start, stop in [(0, 2000), (1, 2), (701, 1403), (1999, 5000), (7, 7)]:
        assert_allclose(lead.read(start, stop), ECG[start:stop], atol=2e-5)


@pytest.mark.parametrize("kind", ["wfdb", "edf"])
def test_a_stretch_of_a_long_file_takes_little_memory(tmp_path, kind):
    if kind == "wfdb":
        path, big = write_wfdb(tmp_path), tmp_path / "r.dat"
        edit(path, b"200 2000", b"200 50000000")
    else:
        path = big = write_edf(tmp_path)
        put(path, 236, b"250000  ")
    with big.open("r+b") as stream:
        stream.truncate(2 * 10**8)
    tracemalloc.start()
    try:
        assert len(open_lead(path).read(49_000_000, 49_100_000)) == 100_000
        assert tracemalloc.get_traced_memory()[1] < 2e7
    finally:
        tracemalloc.stop()


def test_a_record_has_several_names_and_is_listed_once(tmp_path):
    header = write_wfdb(tmp_path)
    for name in ("r", "r.hea", "r.dat"):
        assert_array_equal(read(tmp_path / name).signal, ECG)
    for name in ("README.txt", ".hidden.csv", "r.atr", "strap.CSV"):
        (tmp_path / name).write_text("1\n")
    assert find_recordings(tmp_path) == [header, tmp_path / "strap.CSV"]


def test_the_samples_are_owned_and_read_only(tmp_path):
    signal = read(write_wfdb(tmp_path)).signal
    assert not (signal if signal.base is None else signal.base).flags.writeable


def test_segments_gaps_and_invalid_samples(tmp_path):
    counts = COUNTS.copy()
    counts[5, 1] = -32768
    write_wfdb(tmp_path, "a", counts=counts)
    write_wfdb(tmp_path, "b")
    (tmp_path / "r.hea").write_text("r/3 2 200 4300\na 2000\n~ 300\nb 2000\n")
    expected = np.r_[ECG[:5], np.nan, ECG[6:], np.full(300, np.nan), ECG]
    assert_array_equal(read(tmp_path / "r").signal, expected)
    assert find_recordings(tmp_path) == [tmp_path / "r.hea"]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"r.dat 16", b"r.dat 16+8000", "truncated"),
        (b"r.dat 16", b"../r.dat 16", "outside the record's folder"),
        (b"200.0(0)", b"2oo(0)", "see its line"),
        (b"r 2", b"r 100000", "limit of 1,024 signals"),
        (b"r 2", b"r/100000 2", "limit of 20,000 segments"),
        pytest.param(b"200 2000", b"200 " + b"1" * 200_000, "limit of 1,024 characters", id="long"),
        (b"200 2000", b"abc 2000", "not a WFDB header"),
        (b"200 2000", b"0 2000", "rate of 0"),
        (b"r 2", b"r 3", "promises 3 signals"),
        (b"r.dat 16", b"r.dat 17", "unknown WFDB storage"),
        (b"r.dat 16", b"r.dat 16x99999999999", "limit"),
    ],
)
def test_corrupt_wfdb(tmp_path, old, new, cause):
    edit(header := write_wfdb(tmp_path), old, new)
    with pytest.raises(ValueError, match=cause):
        read(header)


def test_a_missing_or_cut_signal_file(tmp_path):
    header, signal = write_wfdb(tmp_path, storage="516"), tmp_path / "r.dat"
    signal.write_bytes(signal.read_bytes()[:900])
    with pytest.raises(ValueError, match="truncated"):
        read(header)
    signal.unlink()
    with pytest.raises(FileNotFoundError, match=r"r\.dat"):
        read(header)


@pytest.mark.parametrize(
    ("at", "field", "cause"),
    [
        (0, b"GIF8", "not an EDF"),
        (236, b"many", "corrupt"),
        (244, b"0   ", "last 0 s"),
        (252, b"9999", "truncated"),
        (256 + 3 * 216 + 8, b"-200", "corrupt"),
        (256 + 3 * 216 + 8, b"99999999", "truncated"),
    ],
)
def test_corrupt_edf(tmp_path, at, field, cause):
    put(path := write_edf(tmp_path), at, field)
    with pytest.raises(ValueError, match=cause):
        read(path)


@pytest.mark.parametrize("size", [100, 500, 1100])
def test_truncated_edf(tmp_path, size):
    path = write_edf(tmp_path)
    path.write_bytes(path.read_bytes()[:size])
    with pytest.raises(ValueError, match="truncated"):
        read(path)


@pytest.mark.parametrize("kind", ["16", "212", "516", "edf", "bdf"])
def test_a_file_that_was_cut_short_gives_its_whole_records(tmp_path, caplog, kind):
    if kind.isdigit():
        path = write_wfdb(tmp_path, storage=kind, counts=np.tile(COUNTS, (10, 1)))
    else:
        path = write_edf(tmp_path, kind)
    file = tmp_path / "r.dat" if kind.isdigit() else path
    whole = read(path).signal
    file.write_bytes(file.read_bytes()[: int(0.95 * file.stat().st_size) | 1])
    signal = read(path).signal
    assert 0.8 * len(whole) < len(signal) < len(whole)
    assert_array_equal(signal, whole[: len(signal)])
    assert "cut short" in caplog.text


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"200 2000", b"200 0"),
        (b"200 2000", b"200"),
        (b"200 2000", b"200 2000 0:0:0 0/0/0"),
        (b"200 2000", b"2.0e2/1000(3) 2000"),
        (b"200.0(0)/mV", b"2E2/mV"),
        (b"200.0(0)/mV", b"0"),
        (b" II\n", b" II\nother.dat 16 100 12 0 0 0 0 V5\n"),
        (b"r 2", b"\xef\xbb\xbf# A comment\r\n\r\n  r 2"),
        (b"r.dat", b"signals/r.dat"),
    ],
)
def test_headers_that_the_manual_allows(tmp_path, old, new):
    header = write_wfdb(tmp_path)
    assert old in header.read_bytes()
    header.write_bytes(header.read_bytes().replace(old, new))
    if b"signals/" in new:
        (tmp_path / "signals").mkdir()
        (tmp_path / "r.dat").rename(tmp_path / "signals/r.dat")
    assert read(header).fs == 200
    assert_array_equal(read(header).signal, ECG)


@pytest.mark.parametrize("storage", frames.STORAGES)
@pytest.mark.parametrize("layout", [("",), ("", "", ""), ("x3", "", "x2"), ("", ":5")], ids=str)
def test_every_storage_decodes_as_in_the_wfdb_package(tmp_path, monkeypatch, storage, layout):
    if storage == "8" and ":5" in layout:
        layout = ("", "")  # The package cannot skew differences.
    monkeypatch.setattr(frames, "BLOCK_VALUES", 7001)
    words = np.random.default_rng(0).integers(0, 2 ** (30 if storage == "311" else 32), 18_000)
    words.astype("<u4").tofile(tmp_path / "r.dat")
    lines = [f"r.dat {storage}{form} 7.3(11) 12 0 5 0 0 V{i + 1}" for i, form in enumerate(layout)]
    (tmp_path / "r.hea").write_text("\n".join([f"r {len(layout)} 250 3000", *lines]))
    record = wfdb.rdrecord(str(tmp_path / "r"), smooth_frames=False)
    for index, expected in enumerate(record.e_p_signal):
        lead = open_lead(tmp_path / "r", index)
        for start, stop in [(2501, 2900), (0, 9000), (1, 2), (2, 2999), (2999, 3000)]:
            assert_array_equal(lead.read(start, stop), expected[start:stop])


def test_the_kernel_stays_within_its_data():
    table, out = np.zeros(4096), np.empty(4)
    look_up(bytes(6), 0, 1, 1, 0, table, out)
    for size, *place in [(5, 0, 1, 1, 0), (6, 1, 1, 1, 0), (6, -1, 1, 1, 0), (6, 0, 2**62, 1, 0)]:
        with pytest.raises(ValueError, match=r"data ends|within the frame"):
            look_up(bytes(size), *place, table, out)


def test_a_variable_layout_tells_namesakes_apart_and_keeps_one_unit(tmp_path):
    for name, gain in [("a", "200/mV"), ("b", "0.2/uV"), ("layout", "200/mV")]:
        COUNTS.astype("<i2").tofile(tmp_path / f"{name}.dat")
        lines = f"{name}.dat 16 {gain} 16 0 0 0 0 ECG\n" * 2
        (tmp_path / f"{name}.hea").write_text(f"{name} 2 200 {2000 * (len(name) == 1)}\n{lines}")
    (tmp_path / "r.hea").write_text("r/3 2 200 4000\nlayout 0\na 2000\nb 2000\n")
    assert_allclose(read(tmp_path / "r", channel=1).signal, np.tile(ECG, 2))
    assert_allclose(read_leads(tmp_path / "r").signal, np.tile(COUNTS / 200, (2, 1)))


def write_onsets(folder, onsets, fs):
    """An EDF+D file in each of whose records of 1 s the first sample alone is high."""
    signal = edfio.EdfSignal(np.tile(np.arange(fs) == 0, len(onsets)) * 1.0, fs, label="ECG")
    edfio.Edf([signal], annotations=[edfio.EdfAnnotation(0, None, "room " * 4)]).write(
        path := folder / "r.edf"
    )
    size = (path.stat().st_size - 768) // len(onsets)
    put(path, 195, b"+D")
    for number, onset in enumerate(onsets):
        put(path, 768 + number * size + 2 * fs, b"+%.3f\x14\x14\0" % onset)
    return path


@pytest.mark.parametrize("fs", [250, 1000])
@pytest.mark.parametrize(
    ("late", "n_gaps"),
    [
        (0.001 * np.arange(100), 0),
        (-0.001 * np.arange(100), 0),
        (0.002 * (np.arange(100) == 40), 0),
        (np.random.default_rng(0).integers(-1, 2, 100) / 1000, 0),
        (0.001 * np.arange(100) + 7 * (np.arange(100) > 40), 1),
        (0.008 * (np.arange(100) > 40), 1),
        (-0.008 * (np.arange(100) > 40), 0),
    ],
)
def test_records_stay_at_their_onsets(tmp_path, fs, late, n_gaps):
    onsets = 1 + np.arange(100) + late
    recording = read(write_onsets(tmp_path, onsets, fs))
    times = np.flatnonzero(recording.signal > 0.5) / recording.fs
    assert_allclose(times, onsets - onsets[0], atol=0.0021)
    assert np.sum(np.diff(np.isnan(recording.signal) * 1) == 1) == n_gaps


def test_a_broken_channel_and_an_unclosed_file_do_no_harm(tmp_path):
    path = write_edf(tmp_path)
    put(path, 256 + 3 * 104, b"broken  ")
    put(path, 236, b"-1      ")
    assert_allclose(read(path).signal, ECG, atol=2e-5)


@pytest.mark.parametrize("kind", ["edf", "bdf"])
@pytest.mark.parametrize("mark", [b"+D", b"+C"])
def test_a_discontinuous_file_keeps_its_gaps(tmp_path, kind, mark):
    path = write_edf(tmp_path, kind)
    put(path, 195, mark)
    edit(path, b"+9\x14\x14\0\0", b"+30\x14\x14\0")
    expected = np.r_[ECG[:1800], np.full(21 * 200, np.nan), ECG[1800:]]
    assert_allclose(read(path).signal, expected, atol=2e-5)
    edit(path, b"+5\x14\x14", b"+2\x14\x14")
    with pytest.raises(ValueError, match=r"discontinuous.*record 6"):
        read(path)


def test_a_channel_in_doubt_lists_the_choices(tmp_path):
    path = write_edf(tmp_path, labels=("EEG C3", "Chest"))
    with pytest.raises(ValueError, match=r"--channel.*0 'EEG C3', 1 'Chest'"):
        read(path)
    with pytest.raises(ValueError, match="no channel 7"):
        read(path, channel=7)
    assert (read(path, channel="c3").fs, read(path, channel=1).fs) == (50, 200)


@pytest.mark.parametrize("label", ["ECG", "ekg2", "ECG II", "Lead I", "aVF", "MLII", "v5", "ЭКГ"])
def test_labels_of_an_ecg(label):
    others = ["EEG Fpz-Cz", "EOG", "ECG HR", "Pleth", "ECG quality", "C3"]
    assert first_ecg(dict(enumerate([*others, label]))) == len(others)


def test_npy_refusals(tmp_path):
    path = tmp_path / "r.npy"
    np.save(path, ECG)
    with pytest.raises(ValueError, match="fs="):
        read(path)
    path.write_bytes(path.read_bytes()[:-8])
    with pytest.raises(ValueError, match="truncated"):
        read(path, fs=200)
    for array, cause in [(COUNTS, "channel="), ([{}], "numbers"), (np.zeros((2, 2, 2)), "2-D")]:
        np.save(path, array)
        with pytest.raises(ValueError, match=cause):
            read(path, fs=200)


def test_wrong_arguments(tmp_path):
    with pytest.raises(FileNotFoundError, match="no file or WFDB record"):
        read(tmp_path / "none")
    with pytest.raises(IsADirectoryError):
        read(tmp_path)
    with pytest.raises(TypeError, match="path must be"):
        read(ECG)
    with pytest.raises(TypeError, match="channel must be"):
        read(tmp_path, channel=1.5)
    with pytest.raises(ValueError, match="fs must be"):
        read(tmp_path, fs=0)
