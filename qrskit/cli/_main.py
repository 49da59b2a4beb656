"""Run a command, and turn whatever stops it into an exit status."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from io import TextIOWrapper

from qrskit.cli._messages import USER_ERRORS, describe, messages, say
from qrskit.cli._parser import UsageError, build_parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line ``argv`` (by default the process's own), and return its exit status.

    The status is 0 for success, 1 if anything failed, 2 for a wrong command line, 130 after
    Ctrl-C, and 141 if the reader of standard output went away.
    """
    if argv is None:
        # Collecting SciPy's and scikit-learn's objects would hold up the exit, after Ctrl-C too.
        atexit.register(gc.freeze)
    if isinstance(sys.stdout, TextIOWrapper):
        # A name that the console cannot show must not end a batch.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = _run(argv)
        sys.stdout.flush()
    except KeyboardInterrupt:
        say("qrskit: interrupted")
        return 130
    except BrokenPipeError:
        _release_stdout()
        return 141
    except (UsageError, *USER_ERRORS) as error:
        say(f"qrskit: error: {describe(error)}")
        _release_stdout()
        return 2 if isinstance(error, UsageError) else 1
    return status


def _run(argv: Sequence[str] | None) -> int:
    parser = build_parser()
    # As a path, it would mean the working folder.
    if "" in (sys.argv[1:] if argv is None else argv):
        raise UsageError("An argument is empty; is a shell variable unset?")
    try:
        args = parser.parse_args(argv)
    except SystemExit:  # Only --help and --version leave this way.
        return 0
    if args.command is None:
        parser.print_help(sys.stderr)
        return 2
    with messages(quiet=args.quiet):
        return import_module(f"qrskit.cli._{args.command.replace('-', '_')}").run(args)


def _release_stdout() -> None:
    """Write what can be written, and keep the interpreter's last flush from failing."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
