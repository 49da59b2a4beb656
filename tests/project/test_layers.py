"""Imports point one way, as the table in docs/architecture.md lays out."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import qrskit

PACKAGE = Path(qrskit.__file__).parent
MANUAL = Path(__file__).parents[2] / "docs" / "architecture.md"


def layers():
    section = MANUAL.read_text(encoding="utf-8").split("## Layers")[1].split("\n## ")[0]
    rows = [line.split("|")[1] for line in section.splitlines() if line.startswith("| `")]
    return {name: rank for rank, row in enumerate(rows) for name in re.findall(r"`(\w+)`", row)}


def imported(source):
    """The top-level parts of qrskit that a source imports, inside functions too."""
    dotted = re.findall(r"^\s*(?:from|c?import) qrskit\.(\w+)", source, re.M)
    listed = re.findall(r"^\s*from qrskit import ([\w, ]+)", source, re.M)
    names = [name.split()[0] for line in listed for name in line.split(",")]
    return {qrskit._HOMES.get(name, name).split(".")[0] for name in dotted + names}


def test_imports_point_one_way():
    rank, wrong = layers(), []
    for file in PACKAGE.rglob("*"):
        part = file.relative_to(PACKAGE).parts[0].removesuffix(".py")
        if file.suffix in (".py", ".pyx", ".pxd") and not part.startswith("__"):
            others = imported(file.read_text(encoding="utf-8")) - {part, "__version__"}
            wrong += [(file.name, other) for other in others if rank[other] >= rank[part]]
    assert wrong == []


def executed(node):
    """The nodes that can run, which those under ``if TYPE_CHECKING`` cannot."""
    yield node
    is_for_types = isinstance(node, ast.If) and "TYPE_CHECKING" in ast.unparse(node.test)
    for child in node.orelse if is_for_types else ast.iter_child_nodes(node):
        yield from executed(child)


def modules_imported(file, modules):
    for node in executed(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{file} has a relative import"
            for alias in node.names:
                name = alias.name
                if node.module == "qrskit":
                    name = qrskit._HOMES.get(name, name)
                path = f"{node.module}.{name}"
                yield path if path in modules else node.module


def test_no_module_imports_itself_by_way_of_others_even_lazily():
    files = {
        ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts): file
        for file in PACKAGE.rglob("*.py")
    }
    files = {name.removesuffix(".__init__"): file for name, file in files.items()}
    graph = {name: set(modules_imported(file, files)) for name, file in files.items()}
    # The sorter raises an error that lists a cycle, if there is one.
    order = list(TopologicalSorter(graph).static_order())
    assert order.index("qrskit._core.beats") < order.index("qrskit._api")
