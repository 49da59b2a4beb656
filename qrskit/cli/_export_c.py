"""``qrskit export-c``: write a detector as C for a microcontroller."""

import argparse
import sys
import tempfile
from functools import partial

from sklearn.pipeline import Pipeline

from qrskit._export import export_c
from qrskit.cli._messages import log
from qrskit.cli._pipelines import new_detector, saved_pipeline, with_settings
from qrskit.cli._stdout import STDOUT
from qrskit.localizers import SlopeLocalizer


def run(args: argparse.Namespace) -> int:
    """Export the saved pipeline's detector, or else Saadi's."""
    if args.pipeline:
        pipeline = saved_pipeline(args.pipeline)
    else:
        detector = new_detector(args.detector or "saadi")
        pipeline = Pipeline([("detect", detector), ("localize", SlopeLocalizer())])
    export = partial(export_c, with_settings(pipeline, args.set), args.fs, tangents=args.tangents)
    if args.output != STDOUT:
        log.info("Wrote %s.", ", ".join(map(str, export(args.output))))
        return 0
    with tempfile.TemporaryDirectory() as folder:
        source, header, _ = (path.read_text(encoding="ascii") for path in export(folder))
    # With its header in place of the line that includes it, the text compiles on its own.
    sys.stdout.write(source.replace('#include "saadi.h"\n', header))
    return 0
