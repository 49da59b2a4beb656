"""``qrskit export-c``: write a detector as C for a microcontroller."""

import argparse

from sklearn.pipeline import Pipeline

from qrskit._export import export_c
from qrskit.cli._messages import log
from qrskit.cli._pipelines import new_detector, saved_pipeline, with_settings
from qrskit.localizers import SlopeLocalizer


def run(args: argparse.Namespace) -> int:
    """Export the saved pipeline's detector, or else Saadi's."""
    if args.pipeline:
        pipeline = saved_pipeline(args.pipeline)
    else:
        detector = new_detector(args.detector or "saadi")
        pipeline = Pipeline([("detect", detector), ("localize", SlopeLocalizer())])
    paths = export_c(
        with_settings(pipeline, args.set), args.fs, args.output, tangents=args.tangents
    )
    log.info("Wrote %s.", ", ".join(map(str, paths)))
    return 0
