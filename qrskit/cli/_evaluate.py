"""``qrskit evaluate``: score detectors against a database's reference beats."""

import argparse
import sys
from functools import partial
from pathlib import Path

from sklearn.pipeline import Pipeline

import qrskit
from qrskit._analysis.summary import warning_for
from qrskit._core.source import Source
from qrskit.cli._batch import Advance
from qrskit.cli._detectors import detector_classes, detector_name
from qrskit.cli._messages import log
from qrskit.cli._pipelines import new_detector, saved_pipeline, with_settings
from qrskit.cli._results import FORMATS, Evaluation, Score
from qrskit.cli._scoring import Record, each_record, load_records, timed_beats
from qrskit.cli._stdout import STDOUT
from qrskit.cli._targets import check_target
from qrskit.io._atomic import write_atomically


def run(args: argparse.Namespace) -> int:
    """Score each method on each record, and print or write the results."""
    methods = {name: with_settings(method, args.set) for name, method in _methods(args).items()}
    records = load_records(args)
    inputs = [*args.pipeline, *(record.path for record in records)]
    output = check_target(args.output, inputs) if args.output not in (None, STDOUT) else None
    scores = each_record("Scoring", partial(_score, methods, args.escape_beats), records, args)

    by_method = {name: {record: own[name] for record, own in scores.items()} for name in methods}
    suffix = output.suffix[1:].lower() if output else ""
    write = FORMATS[args.format or (suffix if suffix in FORMATS else "table")]
    text = write(Evaluation(by_method, args))
    if output:
        write_atomically(output, text.encode())
        log.info("Wrote %s", output)
    else:
        sys.stdout.write(text)
    return int(len(scores) < len(records))


def _methods(args: argparse.Namespace) -> dict[str, Pipeline]:
    names: list[str] = []
    for text in args.detector:
        names += detector_classes() if text == "all" else map(detector_name, text.split(","))
    methods = {name: Pipeline([("detect", new_detector(name))]) for name in names}
    methods |= {str(Path(path)): saved_pipeline(path) for path in args.pipeline}
    return methods or {"default": qrskit.default_pipeline()}


def _score(
    methods: dict[str, Pipeline], escape_beats: str, record: Record, advance: Advance
) -> dict[str, Score]:
    recording = record.read()
    scores: dict[str, Score] = {}
    for name, method in methods.items():
        beats, seconds = timed_beats(method, recording)
        if not scores and (warning := warning_for(Source.of(recording), beats)):
            log.warning("%s: %s", record.path.name, warning)
        result = record.score(beats, escape_beats)
        scores[name] = Score(result, recording.duration, len(recording.signal), seconds)
        advance(len(scores) / len(methods))
    return scores
