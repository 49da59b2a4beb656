"""The command line's grammar. It imports nothing heavy, so that ``--help`` answers at once."""

import argparse
import math
from typing import Any, NoReturn

from qrskit import __version__

SPECIES = {"human": 1.0, "infant": 0.6, "dog": 0.6, "rabbit": 0.4, "rat": 0.22, "mouse": 0.15}
EC57_START = 300.0

_EXAMPLES = {
    "qrskit": """
  qrskit demo                              try it on a simulated ECG
  qrskit detect night.edf > beats.csv      one row a beat
  qrskit evaluate mitdb --ec57             score against reference beats
  qrskit tune my_database -o tuned.json    search for better parameters
  qrskit detect --help                     a command's options""",
    "demo": """
  qrskit demo
  qrskit demo --report demo.html
  qrskit demo --species mouse --fs 2000""",
    "detect": """
  qrskit detect mitdb/100 > beats.csv
  qrskit detect night.edf --channel EKG --report night.html -o night.csv
  qrskit detect strap.csv --fs 130 --format rr
  qrskit detect mouse.txt --fs 2000 --species mouse
  qrskit detect cohort/ -o beats/ --jobs 4 --skip-done""",
    "evaluate": """
  qrskit evaluate mitdb --ec57 --by-class
  qrskit evaluate mitdb --ec57 --detector saadi pan-tompkins
  qrskit evaluate my_database --pipeline tuned.json --format json""",
    "tune": """
  qrskit tune mitdb --ec57 -o tuned.json --jobs 2
  qrskit tune my_database --detector hamilton --grid t_ref=0.15,0.2,0.25
  qrskit detect night.edf --pipeline tuned.json""",
    "detectors": """
  qrskit detectors""",
}


class UsageError(ValueError):
    """The command line itself is wrong."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see '{self.prog} --help')")


def build_parser() -> argparse.ArgumentParser:
    """The parser of every command."""
    parser = _Parser(prog="qrskit", **_help("qrskit", "find the heartbeats in an ECG"))
    parser.add_argument("--version", action="version", version=f"qrskit {__version__}")
    commands = parser.add_subparsers(dest="command", title="commands", metavar="COMMAND")
    for name, summary, add_options in [
        ("demo", "run the default pipeline on a simulated ECG", _demo),
        ("detect", "find the beats in files", _detect),
        ("evaluate", "score detectors against a database's reference beats", _evaluate),
        ("tune", "search a grid of parameters on a database, and save the best", _tune),
    ]:
        command = commands.add_parser(name, help=summary, **_help(name, summary))
        add_options(command)
        command.add_argument(
            "-q", "--quiet", action="store_true", help="only warnings and errors on standard error"
        )
    summary = "list the names that --detector takes"
    listing = commands.add_parser("detectors", help=summary, **_help("detectors", summary))
    listing.set_defaults(quiet=False)
    return parser


def _help(name: str, summary: str) -> dict[str, Any]:
    return {
        "description": f"{summary[0].upper()}{summary[1:]}.",
        "epilog": f"examples:{_EXAMPLES[name]}",
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        "allow_abbrev": False,
    }


def _demo(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--duration", type=_positive, default=600.0, metavar="SECONDS", help="default: 600")
    add("--fs", type=_positive, metavar="HZ", help="default: 250, and more for small hearts")
    add("--seed", type=_whole, default=0, metavar="N", help="another heart; default: 0")
    add("--report", metavar="FILE", help="also write an HTML page, to check the beats by eye")
    _species(parser)
    _pipeline(parser)


def _detect(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="FILE",
        help="WFDB records, EDF or BDF files, text tables, .npy files, or folders of them",
    )
    _reading(parser)
    _pipeline(parser)
    add = parser.add_argument_group("output").add_argument
    add(
        "-o",
        "--output",
        metavar="PATH",
        help="a file: .csv, .rr (intervals in ms), or a WFDB annotator such as .qrs; for several "
        "recordings, a folder; default: standard output",
    )
    add(
        "--format",
        choices=["csv", "rr", "wfdb"],
        help="for standard output or a folder; default: csv",
    )
    add(
        "--report",
        metavar="PATH",
        help="also write an HTML page, to check the beats by eye; for several recordings, a folder",
    )
    add(
        "--skip-done",
        "--skip-existing",
        action="store_true",
        help="pass over recordings whose output is already there",
    )
    _workers(parser)


def _evaluate(parser: argparse.ArgumentParser) -> None:
    _database(parser)
    _reading(parser)
    add = parser.add_argument_group("what to score (default: the default pipeline)").add_argument
    several: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
    add("--detector", metavar="NAME", help="detectors, each on its own, or 'all'", **several)
    add("--pipeline", metavar="FILE", help="saved pipelines", **several)
    _settings(add)
    add = parser.add_argument_group("output").add_argument
    add("--by-class", action="store_true", help="add sensitivity by AAMI class and beat type")
    add("--format", choices=["table", "csv", "json"], help="default: by -o's extension, or table")
    add("-o", "--output", metavar="FILE", help="default: standard output")
    _workers(parser)


def _tune(parser: argparse.ArgumentParser) -> None:
    _database(parser)
    _reading(parser)
    _pipeline(parser)
    add = parser.add_argument_group("search").add_argument
    add(
        "--grid",
        action="append",
        default=[],
        metavar="NAME=A,B,C",
        help="values to try for a parameter, named as in --set; may be repeated; default: the "
        "81 points of Saadi's paper, or for another detector its t_ref and thresholds",
    )
    add("--cv", type=_whole, default=3, metavar="N", help="folds for the held-out F1; default: 3")
    add("-o", "--output", default="pipeline.json", metavar="FILE", help="default: pipeline.json")
    _workers(parser)


def _database(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "database",
        metavar="DATABASE",
        help="a folder of annotated WFDB records, or a name such as mitdb, which is looked for in "
        "$QRSKIT_DATA and the cache, and else downloaded from PhysioNet",
    )
    group = parser.add_argument_group("scoring")
    add = group.add_argument
    add("--records", nargs="+", action="extend", metavar="NAME", help="only these records")
    add("--annotator", metavar="EXTENSION", help="of the reference beats; default: atr")
    add("--window", type=_positive, metavar="SECONDS", help="default: 0.15 times the time scale")
    add = group.add_mutually_exclusive_group().add_argument
    add(
        "--ec57",
        dest="start",
        action="store_const",
        const=EC57_START,
        default=0.0,
        help="leave out the first 5 minutes, as ANSI/AAMI EC57 does",
    )
    add("--start", type=_positive, default=0.0, metavar="SECONDS", help="leave out this much")


def _reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("input")
    add = group.add_argument
    add("--channel", metavar="NAME", help="a label, or an index from 0; default: the first ECG")
    add("--fs", type=_positive, metavar="HZ", help="the sampling rate, if the file does not say")
    _species(group)


def _species(group: Any) -> None:
    add = group.add_mutually_exclusive_group().add_argument
    add("--species", type=str.lower, choices=list(SPECIES), help="default: human")
    add(
        "--time-scale",
        type=_positive,
        metavar="RATIO",
        help="for other hearts: a beat's length relative to an adult human's",
    )


def time_scale(args: argparse.Namespace) -> float:
    """What ``--species`` or ``--time-scale`` asks for."""
    return args.time_scale or SPECIES[args.species or "human"]


def _pipeline(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("method (default: the default pipeline)")
    add = group.add_mutually_exclusive_group().add_argument
    add("--detector", metavar="NAME", help="another detector in it; see 'qrskit detectors'")
    add("--pipeline", metavar="FILE", help="a saved pipeline, as 'qrskit tune' writes")
    _settings(group.add_argument)


def _settings(add: Any) -> None:
    add(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="change a parameter, as in t_ref=0.2 or reject.threshold=0.9; may be repeated",
    )


def _workers(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("workers").add_mutually_exclusive_group().add_argument
    add("-j", "--jobs", type=_jobs, metavar="N", help="recordings at once; -1 for every core")
    add("--scheduler", metavar="ADDRESS", help="run on a Dask cluster that sees the same paths")


def _positive(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be a number above 0, got {text!r}")


def _whole(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"must be a whole number, got {text!r}")
    return int(text)


def _jobs(text: str) -> int:
    if text != "-1" and not (text.isdecimal() and int(text)):
        raise argparse.ArgumentTypeError(f"must be 1 or more, or -1 for every core, got {text!r}")
    return int(text)
