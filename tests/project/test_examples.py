"""The examples in the README, the docs and the docstrings run."""

import ast
import doctest
import importlib
import pkgutil
import re
from pathlib import Path

import matplotlib
import pytest

import qrskit

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def python_blocks(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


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


@pytest.mark.parametrize("page", list(filter(python_blocks, PAGES)), ids=lambda page: page.name)
def test_page(page, request):
    blocks = python_blocks(page)
    if re.search(r"^[^#\n]*load_database\(", "".join(blocks), re.M):
        request.getfixturevalue("data")
    namespace = {"__name__": "__main__"}
    for number, block in enumerate(blocks, start=1):
        exec(compile(block, f"{page.name}, block {number}", "exec"), namespace)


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
