import io
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import wfdb
from joblib.externals.loky import get_reusable_executor

import qrskit
from qrskit.cli._parser import SPECIES
from qrskit.cli._targets import distinct_names
from qrskit.datasets import simulate
from qrskit.detectors import HamiltonDetector
from qrskit.metrics import compare
from tests.cli.conftest import SAADI, write_table


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_beats_go_to_standard_output_and_the_rest_to_standard_error(cli, database, truths):
    result = cli("detect", database / "r1", *SAADI)
    beats = truths["r1"][1]
    np.testing.assert_allclose(result.table.time, beats.time, atol=0.03)
    np.testing.assert_allclose(result.table.rr, result.table.time.diff(), atol=1e-6)
    assert np.abs(result.table["sample"] - result.table.time * 250).max() <= 0.5
    assert "'II' at 250 Hz" in result.err
    assert f"{len(beats)} beats" in result.err
    assert cli("detect", database / "r1.dat", "-q", *SAADI) == (0, result.out, "")


def test_channel_and_rate_are_obeyed(cli, database, truths):
    flat = cli("detect", database / "r1", "--channel", "0", "-q")
    assert len(flat.table) == 0
    assert "warning: r1.hea: no beats" in flat.err
    np.save("bare.npy", truths["r1"][0].signal)
    assert cli("detect", "bare.npy").is_one_line_error(1, "--fs")
    assert len(cli("detect", "bare.npy", "--fs", 250, *SAADI).table) == len(truths["r1"][1])


def test_each_format_holds_the_same_beats(cli, database):
    beats = qrskit.detect_file(database / "r1")
    for name in ["b.csv", "b.rr", "b.qrs", "b.csv"]:
        assert cli("detect", database / "r1", "-o", name)[:2] == (0, "")
    assert qrskit.read_beats("b.csv") == beats
    assert wfdb.rdann("b", "qrs").sample.tolist() == beats.sample.tolist()
    np.testing.assert_allclose(np.loadtxt("b.rr"), 1000 * beats.rr[1:], atol=1e-3)
    assert cli("detect", database / "r1", "--format", "rr").out == Path("b.rr").read_text()


def test_detector_pipeline_and_settings_choose_the_method(cli, database):
    pipeline = qrskit.default_pipeline(HamiltonDetector(t_ref=0.3))
    qrskit.save_pipeline(pipeline.set_params(reject__threshold=0.99), "p.json")
    settings = ["--set", "t_ref=0.3", "--set", "reject.threshold=0.99"]
    cli("detect", database / "r1", "--pipeline", "p.json", "-o", "a.csv")
    cli("detect", database / "r1", "--detector", "hamilton", *settings, "-o", "b.csv")
    expected = qrskit.detect_file(database / "r1", pipeline=pipeline)
    assert qrskit.read_beats("a.csv") == qrskit.read_beats("b.csv") == expected
    assert expected != qrskit.detect_file(database / "r1")


@pytest.mark.parametrize(
    ("species", "rates"),
    [
        ("human", [30, 200]),
        ("infant", [80, 280]),
        ("dog", [45, 260]),
        ("rabbit", [130, 325]),
        ("rat", [200, 550]),
        ("mouse", [250, 700]),
    ],
)
@pytest.mark.parametrize("method", [(), SAADI], ids=["default", "saadi"])
def test_species_over_their_heart_rates(cli, species, rates, method):
    scale = SPECIES[species]
    for rate in rates:
        recording, truth = simulate(40 * scale, 2000, heart_rate=rate, time_scale=scale)
        np.save("ecg.npy", recording.signal)
        found = cli("detect", "ecg.npy", "--fs", 2000, "--species", species, *method).table
        assert compare(truth, found.position, window=0.05 * scale).f1 == 1


def test_inputs_and_reference_beats_are_never_overwritten(cli, database, truths, tmp_path):
    folder = shutil.copytree(database, tmp_path / "copy")
    table = write_table(folder / "strap.csv", truths["r1"][0])
    before = contents(folder)
    for option in ["-o", "--report"]:
        assert cli("detect", table, option, "copy/strap.csv").is_one_line_error(2, "is an input")
        for name in ["r1.atr", "r1.dat", "strap.csv"]:
            assert cli("detect", folder / "r1", option, folder / name).is_one_line_error(1, "never")
    assert contents(folder) == before
    for _ in range(2):
        assert cli("detect", folder, "-o", folder).status == 0
    after = contents(folder)
    assert after.items() > before.items()
    assert after.keys() - before.keys() == {"strap.beats.csv", *(f"{n}.csv" for n in truths)}


def test_several_recordings_make_one_table(cli, database, truths):
    np.save("flat.npy", np.zeros(2500))
    files = ["flat.npy", *sorted(database.iterdir())]
    table = cli("detect", *files, "--fs", 250, *SAADI).table
    assert table.groupby("record").size().to_dict() == {n: len(t[1]) for n, t in truths.items()}
    assert "qrskit_v1" in table.columns


@pytest.mark.parametrize(
    ("paths", "names"),
    [
        (["a/x.edf", "b/y.hea"], ["x", "y"]),
        (["c/a/ecg.edf", "c/b/ecg.edf", "c/b/z.edf"], ["a/ecg", "b/ecg", "b/z"]),
        (["x.edf", "x.txt", "y.edf"], ["x.edf", "x.txt", "y"]),
        (["x.edf", "X.edf"], ["x.edf-0", "X.edf-1"]),
    ],
)
def test_recordings_of_one_name_are_kept_apart(paths, names):
    assert distinct_names(list(map(Path, paths))) == names


def test_a_bad_file_is_reported_and_a_rerun_does_it_alone(cli, database, truths, tmp_path):
    Path("bad.txt").write_bytes(b"")
    line = ["detect", "bad.txt", database, "-o", "out", "--skip-done", *SAADI]
    first = cli(*line, "-q")
    assert first.status == 1
    assert ["bad.txt" in first.err, "1 of 7" in first.err] == [True, True]
    done = {path: path.stat().st_ino for path in Path("out").iterdir()}
    assert len(done) == 6

    write_table(tmp_path / "bad.txt", truths["r1"][0])
    second = cli(*line)
    assert second.status == 0
    assert "Skipping 6 recordings" in second.err
    assert {path: path.stat().st_ino for path in done} == done
    assert len(qrskit.read_beats("out/bad.csv")) == len(truths["r1"][1])


def test_a_recording_is_not_done_without_its_report(cli, database):
    line = ["detect", database / "r1", "-o", "out/", "--skip-done"]
    cli(*line)
    assert "Skipping" not in cli(*line, "--report", "r1.html").err
    assert "</html>" in Path("r1.html").read_text(encoding="utf-8")
    assert "Skipping" in cli(*line, "--report", "r1.html").err


@pytest.mark.parametrize("most_threads", [4, 1], ids=["threads", "processes"])
def test_jobs_change_nothing(cli, database, tmp_path, monkeypatch, most_threads):
    monkeypatch.setattr("qrskit.cli._batch._MOST_THREADS", most_threads)
    line = ["detect", database, tmp_path / "missing.edf"]
    try:
        parallel = cli(*line, "--jobs", 2)
    finally:
        get_reusable_executor(reuse=True).shutdown()
    assert parallel == cli(*line)
    assert parallel.status == 1


def test_real_exports_and_formats_give_plausible_rates(cli, data):
    table = cli("detect", data / "exports", data / "formats").table
    rates = 60 / table.groupby("record").rr.median()
    assert len(rates) == 13
    assert rates.between(45, 135).all()


def test_no_name_steers_or_stops_the_console(cli, truths, tmp_path, monkeypatch):
    for name in ("a\x9b2J", "b\u5fc3", "c"):
        write_table(tmp_path / "in" / f"{name}.csv", truths["r1"][0])
    monkeypatch.setattr("sys.stdout", console := io.TextIOWrapper(io.BytesIO(), "ascii"))
    assert cli("detect", "in", *SAADI).status == 0
    names = pd.read_csv(io.BytesIO(console.buffer.getvalue())).record.unique()
    assert names.tolist() == [r"a\x9b2J", r"b\u5fc3", "c"]
