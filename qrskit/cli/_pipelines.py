"""From ``--detector``, ``--pipeline`` and ``--set`` to a pipeline."""

import argparse
import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from sklearn.exceptions import NotFittedError
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

import qrskit
from qrskit.cli._detectors import detector_classes, detector_name
from qrskit.cli._parser import UsageError
from qrskit.io._pipeline_file import flat_steps

_NOT_METHOD = ("fs", "n_jobs")
_WORDS = {"none": None, "true": True, "false": False}


def chosen_pipeline(args: argparse.Namespace, *, fitted: bool = True) -> Pipeline:
    """The pipeline that the command line asks for, with its parameters checked."""
    if args.pipeline:
        pipeline = saved_pipeline(args.pipeline)
    else:
        pipeline = qrskit.default_pipeline(new_detector(args.detector) if args.detector else None)
    return with_settings(pipeline, args.set, fitted=fitted)


def new_detector(name: str) -> Any:
    """A detector with its default parameters."""
    return detector_classes()[detector_name(name)]()


def saved_pipeline(path: str) -> Pipeline:
    """The stages in a file, which must yield beats."""
    steps = [step for step in flat_steps(qrskit.load_pipeline(path)) if step[1] != "passthrough"]
    if not (steps and hasattr(steps[-1][1], "predict")):
        raise ValueError(f"The pipeline in {path} yields no beats; end it with a detector.")
    return Pipeline(steps)


def with_settings(pipeline: Pipeline, settings: Sequence[str], *, fitted: bool = True) -> Pipeline:
    """``pipeline``, changed by each ``NAME=VALUE``. If ``fitted``, it must be ready to predict."""
    pairs = (assignment(pipeline, "--set", setting) for setting in settings)
    configure(pipeline, {name: parse_value(text) for name, text in pairs})
    try:
        for _, stage in pipeline.steps if fitted else ():
            check_is_fitted(stage)
    except NotFittedError as error:
        raise UsageError(
            "With these parameters a stage must be fitted first. Do that with 'qrskit tune', and "
            "pass the file that it saves as --pipeline."
        ) from error
    return pipeline


def configure(pipeline: Pipeline, parameters: Mapping[str, Any]) -> Pipeline:
    """Set parameters in place, and refuse illegal ones before any file is read."""
    try:
        for _, stage in pipeline.set_params(**parameters).steps:
            stage._check_parameters()
    except (TypeError, ValueError) as error:
        raise UsageError(str(error)) from error
    return pipeline


def parameters(pipeline: Pipeline) -> dict[str, Any]:
    """The stages' parameters, as ``step__name``."""
    return {
        f"{step}__{name}": value
        for step, stage in pipeline.steps
        for name, value in stage.get_params(deep=False).items()
        if name not in _NOT_METHOD
    }


def is_classifier(stage: Any) -> bool:
    """Whether a stage labels beats."""
    return stage.__module__.startswith("qrskit.classifiers")


def finder(pipeline: Pipeline) -> tuple[str, Any]:
    """The step that finds the beats: the first that yields any."""
    return next(step for step in pipeline.steps if hasattr(step[1], "predict"))


def assignment(pipeline: Pipeline, option: str, text: str) -> tuple[str, str]:
    """The full name and the right-hand side of ``NAME=...``.

    A name without a step is the detector's, or else that of the only stage that has it.
    """
    name, equals, value = (part.strip() for part in text.partition("="))
    if not (name and equals and value):
        raise UsageError(f"{option} takes NAME=VALUE, as in t_ref=0.2, got {text!r}.")
    known = parameters(pipeline)
    wanted = name.replace(".", "__")
    for full in (wanted, f"{finder(pipeline)[0]}__{wanted}"):
        if full in known:
            return full, value
    matches = [full for full in known if full.endswith(f"__{wanted}")]
    if len(matches) != 1:
        problem = "fits several parameters" if matches else "is no parameter of this pipeline"
        choices = ", ".join(map(dotted, matches or known))
        raise UsageError(f"{option}: {name!r} {problem}; choose from {choices}.")
    return matches[0], value


def dotted(name: str) -> str:
    """A parameter's name as the command line shows it."""
    return name.replace("__", ".")


def parse_value(text: str) -> Any:
    """A number, None, True, False or a JSON list; anything else is a string."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    for parse in (json.loads, float):
        with suppress(ValueError):
            return parse(text)
    return text


def stages(pipeline: Pipeline) -> str:
    """The stages' names in order."""
    return ", ".join(type(stage).__name__ for _, stage in pipeline.steps)
