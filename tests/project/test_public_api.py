"""The public names and signatures. Once released, a line of public_api.txt may only gain
optional arguments. ``python -m tests.project.test_public_api`` prints the current list."""

import importlib
import inspect
import pickle
import pickletools
from pathlib import Path

import pytest
from sklearn.base import BaseEstimator

import qrskit

MADE_BY_QRSKIT = {"Comparison", "Stream"}


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return inspect.Signature([p.replace(annotation=p.empty) for p in parameters])


def describe(path, thing):
    if inspect.isfunction(thing) or inspect.ismethod(thing):
        yield f"{path}{signature(thing)}"
    elif inspect.isclass(thing) and issubclass(thing, Warning):
        yield f"{path}({thing.__base__.__name__})"
    elif inspect.isclass(thing):
        yield path if thing.__name__ in MADE_BY_QRSKIT else f"{path}{signature(thing)}"
        parameters = set(getattr(thing, "_legal", ()))
        for name in sorted(set(dir(thing)) - set(dir(BaseEstimator)) - parameters):
            if not name.startswith(("_", "set_")):
                yield from describe(f"{path}.{name}", getattr(thing, name))
    else:
        yield path


def public_names():
    for package in ["qrskit", *[f"qrskit.{name}" for name in qrskit._SUBPACKAGES]]:
        module = importlib.import_module(package)
        for name in module.__all__:
            yield f"{package}.{name}", getattr(module, name)


def public_api():
    for path, thing in public_names():
        yield from describe(path, thing)


CLASSES = {path: thing for path, thing in public_names() if inspect.isclass(thing)}


def test_public_names_and_signatures_are_pinned():
    pinned = Path(__file__).with_name("public_api.txt").read_text(encoding="utf-8")
    assert list(public_api()) == pinned.splitlines()


def test_every_other_module_is_private():
    root = Path(qrskit.__file__).parent
    paths = [file.relative_to(root) for file in root.rglob("*.py")]
    assert [path for path in paths if not any(part[0] == "_" for part in path.parts)] == []


@pytest.mark.parametrize("path", CLASSES)
def test_a_class_shows_its_source_and_is_pickled_by_its_public_path(path):
    kind = CLASSES[path]
    assert f"class {kind.__name__}" in inspect.getsource(kind)
    for protocol in range(2, pickle.HIGHEST_PROTOCOL + 1):
        stored = pickle.dumps(kind, protocol)
        assert pickle.loads(stored) is kind
        words = [word for _, word, _ in pickletools.genops(stored) if isinstance(word, str)]
        assert not [word for word in words if word.startswith("qrskit") and "._" in word]


class OwnDetector(qrskit.detectors.SaadiDetector):
    pass


def test_a_users_subclass_is_pickled_as_itself():
    copy = pickle.loads(pickle.dumps(OwnDetector(t_ref=0.3)))
    assert (type(copy), copy.t_ref) == (OwnDetector, 0.3)


if __name__ == "__main__":
    print(*public_api(), sep="\n")
