"""``qrskit review``: check and correct beats in the browser."""

import argparse
import sys
from contextlib import redirect_stdout

from qrskit._review.start import opened, serve
from qrskit.cli._messages import log
from qrskit.cli._parser import UsageError, time_scale
from qrskit.cli._pipelines import chosen_pipeline
from qrskit.cli._stdout import STDOUT, beside
from qrskit.cli._targets import check_target
from qrskit.io import write_beats


def run(args: argparse.Namespace) -> int:
    """Serve the page until the user finishes, which saves."""
    has_method = bool(args.detector or args.pipeline or args.set)
    if args.beats and has_method:
        raise UsageError("With --beats nothing is detected; drop --detector, --pipeline and --set.")
    prints = args.output == STDOUT
    if args.output and not prints:
        # The page asks before it saves over another review's corrections.
        check_target(args.output, filter(None, [args.input, args.pipeline]), of_beats=True)
    with opened(
        args.input,
        args.beats,
        None if prints else args.output,
        restart=args.restart,
        must_save=not prints,
        pipeline=chosen_pipeline(args) if has_method else None,
        channel=args.channel or "all",
        fs=args.fs,
        time_scale=time_scale(args),
    ) as session:
        with redirect_stdout(beside(args.output)):
            serve(session, browser=not args.no_browser)
        if prints:
            write_beats(session.work.save(None), sys.stdout)
        else:
            log.info("Saved %s.", session.output)
    return 0
