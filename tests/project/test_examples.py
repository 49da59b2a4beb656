"""The examples in the README, the docs and the docstrings run."""

import ast
import doctest
import importlib
import io
import pkgutil
import re
import shlex
import shutil
import subprocess
from itertools import takewhile
from pathlib import Path
from unittest import mock

import edfio
import matplotlib
import numpy as np
import pandas as pd
import pytest
import wfdb

import qrskit
from qrskit.cli import main
from qrskit.datasets import simulate

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def code_blocks(page):
    """The language and the text of each fenced block, but for Sphinx's tables of contents."""
    blocks = re.findall(r"^```(.*?)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)
    return [(language, text) for language, text in blocks if language != "{toctree}"]


def modules_with_examples():
    for found in pkgutil.walk_packages(qrskit.__path__, "qrskit."):
        origin = Path(found.module_finder.find_spec(found.name).origin)
        if origin.suffix == ".py" and ">>> " in origin.read_text(encoding="utf-8"):
            yield found.name


@pytest.fixture(autouse=True)
def empty_folder_and_no_windows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    yield
    importlib.import_module("matplotlib.pyplot").close("all")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A folder with the files that the manual supposes its reader to have."""
    folder = tmp_path_factory.mktemp("files")
    for name in ("cohort", "my_database"):
        (folder / name).mkdir()

    def write_edf(name, seconds, gains):
        signal = simulate(seconds, 250, ectopic=0.05)[0].signal
        leads = [edfio.EdfSignal(gain * signal, 250, label=lead) for lead, gain in gains.items()]
        half = seconds / 2
        events = [edfio.EdfAnnotation(0, half, "rest"), edfio.EdfAnnotation(half, half, "task")]
        edfio.Edf(leads, annotations=events).write(folder / name)

    write_edf("night.edf", 600, {"ECG": 1})
    write_edf("holter.edf", 60, {"ECG II": 1, "ECG V5": -0.5})
    for name in ("cohort/a.edf", "cohort/b.edf"):
        write_edf(name, 30, {"ECG": 1})
    qrskit.write_beats(qrskit.detect(folder / "night.edf"), folder / "night.csv")

    signal = simulate(60, 130, muscle_noise=0.1)[0].signal
    strap = pd.DataFrame({"time": np.arange(len(signal)) / 130, "ecg": signal})
    strap.drop(range(3000, 3400)).to_csv(folder / "strap.csv", index=False)
    np.savetxt(folder / "counts.txt", 1000 * simulate(20, 256)[0].signal, "%d")

    for seed in range(6):
        recording, beats = simulate(20, 250, random_state=seed)
        name, place = f"r{seed}", {"write_dir": str(folder / "my_database")}
        wfdb.wrsamp(name, 250, ["mV"], ["II"], recording.signal[:, None], fmt=["16"], **place)
        wfdb.wrann(name, "atr", beats.sample, beats.symbol.tolist(), **place)
    return folder


def run_command(line):
    """qrskit runs in this process, which saves its start-up. Installing is tested by CI itself."""
    words = shlex.split(line, comments=True)
    if words[0] == "qrskit":
        piped = Path(words[words.index("<") + 1]).read_bytes() if "<" in words else b""
        arguments = takewhile(lambda word: word not in ("<", ">"), words[1:])
        with mock.patch("sys.stdin", io.TextIOWrapper(io.BytesIO(piped))):
            assert main(list(arguments)) == 0, line
    elif words[:2] != ["pip", "install"]:
        if not shutil.which(words[0]):
            pytest.skip(f"{words[0]} is not installed")
        subprocess.run(line, shell=True, check=True)


@pytest.mark.parametrize("page", list(filter(code_blocks, PAGES)), ids=lambda page: page.name)
def test_page(page, files, monkeypatch):
    shutil.copytree(files, ".", dirs_exist_ok=True)
    # The page itself has its tests in a browser. Here, the user finishes at once.
    monkeypatch.setenv("XDG_STATE_HOME", str(Path.cwd()))
    monkeypatch.setattr("qrskit.cli._review.serve", lambda session, browser: None)
    namespace = {"__name__": "__main__"}
    for number, (language, text) in enumerate(code_blocks(page), start=1):
        if language == "python":
            exec(compile(text, f"{page.name}, block {number}", "exec"), namespace)
        elif language == "sh":
            for line in text.splitlines():
                run_command(line)
        elif language == "json":
            Path("block.json").write_text(text)
            assert len(qrskit.detect("night.edf", pipeline=qrskit.load_pipeline("block.json")))
        else:
            assert language == "c", f"No test can run block {number}, which is {language!r}."
            Path("block.c").write_text(text)
            run_command("cc -std=c99 -Wall -Werror -Ifirmware -c block.c")


@pytest.mark.parametrize("name", list(modules_with_examples()))
def test_docstrings(name):
    # Classes report their public module, so doctest's own finder would pass over them.
    module, runner = importlib.import_module(name), doctest.DocTestRunner()
    for node in ast.walk(ast.parse(Path(module.__file__).read_text(encoding="utf-8"))):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            text = ast.get_docstring(node) or ""
            runner.run(doctest.DocTestParser().get_doctest(text, {**vars(module)}, name, None, 0))
    assert runner.tries
    assert not runner.failures


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
