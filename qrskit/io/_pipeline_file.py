"""Pipelines as small JSON files, which can name nothing to run but qrskit's own stages."""

import difflib
import inspect
import json
import math
import os
import re
import reprlib
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

from qrskit.io._atomic import write_atomically
from qrskit.io._lead import StrPath, as_path, blaming
from qrskit.io._protect import refuse_recording

_FORMAT = "qrskit-pipeline"
_VERSION = 1
_MAX_BYTES = 2**25
_PACKAGES = (
    "detectors",
    "localizers",
    "classifiers",
    "rejectors",
    "preprocessing",
    "enhancers",
    "decisions",
)
_MAX_DEPTH = 32
# scikit-learn's work multiplies with each level of nesting, so deeper levels are joined.
_KEPT_DEPTH = 3
_DTYPE = re.compile(r"bool|u?int(8|16|32|64)|float(16|32|64)")
_USE_JOBLIB = "Save it with joblib.dump instead."


def save_pipeline(pipeline: Any, path: StrPath) -> None:
    """Save stages, their parameters and what they have learned as JSON.

    Parameters
    ----------
    pipeline : Pipeline or stage
        Made of qrskit's own stages. A Pipeline's ``memory`` and ``verbose`` are not saved.
    path : str or path-like
        The file, which is written whole or not at all.

    Raises
    ------
    ValueError
        If a step, a parameter or something learned cannot be kept. The message names it.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from qrskit.detectors import SaadiDetector
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "tuned.json")
    ...     save_pipeline(SaadiDetector(t_ref=0.2), path)
    ...     load_pipeline(path)[0]
    SaadiDetector(t_ref=0.2)
    """
    file = as_path(path)
    if _is_stage(type(pipeline)):
        pipeline = Pipeline([(type(pipeline).__name__.lower(), pipeline)])
    if type(pipeline) is not Pipeline:
        raise TypeError(
            f"pipeline must be a Pipeline or a stage, got {reprlib.repr(pipeline)}. "
            "Of a search, save its best_estimator_."
        )
    document = {"format": _FORMAT, "version": _VERSION, **_describe(pipeline)}
    data = json.dumps(document, indent=2, allow_nan=False).encode() + b"\n"
    if len(data) > _MAX_BYTES:
        raise ValueError(f"The pipeline is past the limit of {_MAX_BYTES:,} bytes. {_USE_JOBLIB}")
    with blaming(file, "is not written, as it would not load"):
        _build_pipeline(document["steps"])
    refuse_recording(file)
    write_atomically(file, data)


def load_pipeline(path: StrPath) -> Pipeline:
    """Load what `save_pipeline` or ``qrskit tune`` saved.

    Parameters
    ----------
    path : str or path-like
        The JSON file. Parameters that it leaves out take their defaults.

    Returns
    -------
    Pipeline
        Ready to predict; a single stage comes back as a Pipeline of one step. Pipelines that are
        nested more than three deep are joined into the third.

    Raises
    ------
    ValueError
        If the file is malformed, is of a later version, names an unknown stage or parameter, holds
        learned values that the stage cannot have, or nests more than 32 deep.
    """
    file = as_path(path)
    with file.open("rb") as stream:
        data = stream.read(_MAX_BYTES + 1)
    if len(data) > _MAX_BYTES:
        raise ValueError(f"{file} is not a pipeline file: it is over {_MAX_BYTES:,} bytes.")
    with blaming(file, "is not a pipeline file, which is JSON; a pickle is loaded by joblib.load"):
        document = json.loads(data)
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise ValueError(f'{file} is not a pipeline file: it lacks "format": "{_FORMAT}".')
    if not isinstance(document.get("version"), int):
        raise ValueError(f'{file} is not a valid pipeline: it lacks "version": {_VERSION}.')
    if document["version"] != _VERSION:
        raise ValueError(
            f"{file} is in version {reprlib.repr(document['version'])} of the pipeline "
            f"format, and this qrskit reads version {_VERSION}. Upgrade qrskit."
        )
    with blaming(file, "is not a valid pipeline"):
        _check_keys("the file", document, ["format", "version", "steps"])
        return _build_pipeline(document.get("steps"))


def _describe(step: Any) -> dict[str, Any]:
    if step is None or (isinstance(step, str) and step == "passthrough"):
        return {"stage": "passthrough"}
    if type(step) is Pipeline:
        return {"steps": [{"name": name, **_describe(inner)} for name, inner in step.steps]}
    name = type(step).__name__
    if _stage_class(name) is not type(step):
        raise ValueError(f"{name} is not one of qrskit's stages. {_USE_JOBLIB}")
    parameters = step.get_params(deep=False)
    learned = {k: v for k, v in vars(step).items() if k.endswith("_") and k not in parameters}
    entry: dict[str, Any] = {"stage": name}
    for section, values in [("parameters", parameters), ("learned", learned)]:
        if values:
            entry[section] = {k: _encode(f"{name}.{k}", v) for k, v in values.items()}
    return entry


def _encode(name: str, value: Any) -> Any:
    """``value`` as JSON. What JSON has no form for becomes an object whose key says what it is."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": repr(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if type(value) in (list, tuple):
        items = [_encode(name, item) for item in value]
        return items if type(value) is list else {"tuple": items}
    if type(value) is dict and all(isinstance(key, str) for key in value):
        return {"dict": {key: _encode(name, item) for key, item in value.items()}}
    if isinstance(value, np.ndarray) and _DTYPE.fullmatch(value.dtype.name):
        items = _encode(name, value.ravel().tolist())
        return {"dtype": value.dtype.name, "shape": list(value.shape), "array": items}
    if isinstance(value, Pipeline) or _is_stage(type(value)):
        return _describe(value)
    raise ValueError(f"{name} is a {type(value).__name__}, which JSON cannot keep. {_USE_JOBLIB}")


def _decode(value: Any, depth: int) -> Any:
    decode = partial(_decode, depth=_deeper(depth))
    match value:
        case list():
            return list(map(decode, value))
        case {"float": "nan" | "inf" | "-inf" as text}:
            return float(text)
        case {"tuple": list(items)}:
            return tuple(map(decode, items))
        case {"dict": dict(items)}:
            return {key: decode(item) for key, item in items.items()}
        case {"dtype": str(dtype), "shape": shape, "array": items} if _DTYPE.fullmatch(dtype):
            with np.errstate(all="raise", under="ignore"):
                return np.array(decode(items), dtype).reshape(shape)
        case dict():
            return _build(value, depth)
    return value


def _deeper(depth: int) -> int:
    if depth > _MAX_DEPTH:
        raise ValueError(f"it is nested past the limit of {_MAX_DEPTH} levels")
    return depth + 1


def flat_steps(pipeline: Pipeline) -> list[tuple[str, Any]]:
    """The steps, with those of nested pipelines in their place. A repeated name is numbered."""
    steps: dict[str, Any] = {}
    for step in pipeline.steps:
        for name, stage in flat_steps(step[1]) if isinstance(step[1], Pipeline) else [step]:
            while name in steps:
                name = f"{name}-{len(steps)}"
            steps[name] = stage
    return list(steps.items())


def _build_pipeline(entries: Any, depth: int = 1) -> Pipeline:
    if not (isinstance(entries, list) and entries and all(isinstance(e, dict) for e in entries)):
        raise ValueError(f'"steps" must be a list of stages, got {reprlib.repr(entries)}')
    names = [entry.get("name", str(entry.get("stage")).lower()) for entry in entries]
    if not all(isinstance(n, str) and "__" not in n for n in names) or len(set(names)) < len(names):
        raise ValueError(f"steps need distinct names without '__', got {reprlib.repr(names)}")
    stages = [_build(entry, _deeper(depth)) for entry in entries]
    pipeline = Pipeline(list(zip(names, stages, strict=True)))
    return Pipeline(flat_steps(pipeline)) if depth == _KEPT_DEPTH else pipeline


def _build(entry: dict[str, Any], depth: int) -> Any:
    if "steps" in entry:
        _check_keys("a nested pipeline", entry, ["name", "steps"])
        return _build_pipeline(entry["steps"], depth)
    _check_keys("a step", entry, ["name", "stage", "parameters", "learned"])
    name = entry.get("stage")
    if name == "passthrough":
        return name
    stage_class = _stage_class(name)
    if stage_class is None:
        raise ValueError(f"{reprlib.repr(name)} is not one of qrskit's stages")
    parameters, learned = entry.get("parameters", {}), entry.get("learned", {})
    if not (isinstance(parameters, dict) and isinstance(learned, dict)):
        raise ValueError(f'"parameters" and "learned" of {name} must be objects')
    _check_keys(str(name), parameters, list(stage_class().get_params(deep=False)))
    stage = stage_class(**{key: _decode(value, depth) for key, value in parameters.items()})
    stage._check_parameters()
    _check_keys(f"what {name} learns", learned, list(stage._learned))
    for key, value in learned.items():
        setattr(stage, key, _decode(value, depth))
        stage._learned[key].check(f"{name}.{key}", getattr(stage, key))
    return stage


def _is_stage(kind: object) -> bool:
    return hasattr(kind, "_check_parameters")


def _stage_class(name: object) -> Any:
    for package in _PACKAGES:
        module = import_module(f"qrskit.{package}")
        found = getattr(module, str(name)) if name in module.__all__ else None
        if _is_stage(found) and not inspect.isabstract(found):
            return found
    return None


def _check_keys(owner: str, given: dict[str, Any], known: list[str]) -> None:
    for key in given:
        if key not in known:
            options = difflib.get_close_matches(key, known, 1) or known
            remedy = f"use {', '.join(options)}" if known else "take it out"
            raise ValueError(f"{owner} has no {reprlib.repr(key)}; {remedy}")
