"""The binary formats: WFDB, EDF, BDF and .npy."""

import tracemalloc

import edfio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from qrskit import read
from qrskit.io import find_recordings
from qrskit.io._channels import first_ecg
from qrskit.io._formats import edf, npy
from qrskit.io._formats import wfdb as _wfdb
from qrskit.io._open import open_lead

wfdb = _wfdb._library()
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
    for module in (_wfdb, edf, npy):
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
    assert signal.flags.owndata
    assert not signal.flags.writeable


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
        (b"200 2000", b"200 2001", "truncated.*2,001.*2,000"),
        (b"200 2000", b"200 99999999999999", "truncated"),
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
        (236, b"99999999", "truncated.*99,999,999"),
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


@pytest.mark.parametrize("size", [100, 500, 1100, 3000])
def test_truncated_edf(tmp_path, size):
    path = write_edf(tmp_path)
    path.write_bytes(path.read_bytes()[:size])
    with pytest.raises(ValueError, match="truncated"):
        read(path)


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
