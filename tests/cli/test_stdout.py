"""Wherever a file to write can be named, a dash means standard output."""

import shutil
import subprocess
from pathlib import Path

import pytest

import qrskit
from tests.cli.conftest import SAADI


@pytest.fixture(autouse=True)
def no_file_is_left(cli):
    yield
    assert not Path("-").exists()


@pytest.mark.parametrize("option", ["-o", "--summary", "--report"])
def test_detect_prints_what_it_would_write(cli, database, option):
    name = "result.html" if option == "--report" else "result.csv"
    line = ["detect", database / "r1", *SAADI, option]
    assert cli(*line, name).status == 0
    assert cli(*line, "-")[:2] == (0, Path(name).read_text(encoding="utf-8"))


def test_beats_may_go_to_files_beside_a_printed_summary(cli, database):
    table = cli("detect", database, *SAADI, "-o", "out", "--summary", "-").table
    assert table.record.tolist() == sorted(path.stem for path in Path("out").iterdir())


def test_demo(cli):
    result = cli("demo", "--duration", 5, "--report", "-")
    assert result.out.startswith("<!DOCTYPE html>")
    assert "Beats found" in result.err


def test_evaluate(cli, database):
    line = ["evaluate", database, "--records", "r0", "--format", "csv", "-o", "-"]
    assert cli(*line).table.record.tolist() == ["r0", "gross"]


def test_tune(cli, database):
    result = cli("tune", database, *SAADI, "--grid", "t_ref=0.3", "-o", "-")
    Path("tuned.json").write_text(result.out)
    assert qrskit.load_pipeline("tuned.json")["detect"].t_ref == 0.3
    assert "Untuned" in result.err


@pytest.mark.skipif(not shutil.which("cc"), reason="cc is not installed")
def test_export_c_prints_a_text_that_compiles_on_its_own(cli):
    Path("one.c").write_text(cli("export-c", "--fs", 256, "-o", "-").out)
    assert subprocess.run(["cc", "-fsyntax-only", "one.c"]).returncode == 0


def test_review(cli, database, truths, monkeypatch):
    pytest.importorskip("qrskit._review.server")
    monkeypatch.setattr("qrskit._review.start.journal_path", lambda *_: Path("journal.sqlite"))
    monkeypatch.setattr("qrskit.cli._review.serve", lambda *_, **__: print("Review the beats at"))
    result = cli("review", database / "r1", "-o", "-")
    assert len(result.table.edited) == len(truths["r1"][1])
    assert "Review the beats at" in result.err
