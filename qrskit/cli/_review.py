"""``qrskit review``: check and correct beats in the browser."""

import argparse

from qrskit._review.start import opened, serve
from qrskit.cli._messages import log
from qrskit.cli._parser import UsageError, time_scale
from qrskit.cli._pipelines import chosen_pipeline
from qrskit.cli._targets import check_target


def run(args: argparse.Namespace) -> int:
    """Serve the page until the user finishes, which saves."""
    has_method = bool(args.detector or args.pipeline or args.set)
    if args.beats and has_method:
        raise UsageError("With --beats nothing is detected; drop --detector, --pipeline and --set.")
    if args.output:
        check_target(args.output, filter(None, [args.input, args.pipeline]))
    with opened(
        args.input,
        args.beats,
        args.output,
        restart=args.restart,
        pipeline=chosen_pipeline(args) if has_method else None,
        channel=args.channel or "all",
        fs=args.fs,
        time_scale=time_scale(args),
    ) as session:
        serve(session, browser=not args.no_browser)
        log.info("Saved %s.", session.output)
    return 0
