"""The command line's grammar. It imports nothing heavy, so that ``--help`` answers at once."""

import argparse
from typing import Any, NoReturn

from qrskit import __version__
from qrskit._core.species import SPECIES
from qrskit.cli import _options as options
from qrskit.cli._options import positive, whole

_FORMATS = (
    "WFDB, EDF, BDF, ISHNE, MATLAB, .npy, or text tables (also .gz and BIDS); with the extra "
    "qrskit[formats], also BIOPAC .acq, BrainVision, FIF, EEGLAB, XDF, DICOM, .xlsx and Parquet"
)

_DASH = "In place of a file to write, - means standard output.\n\n"

_EXAMPLES = {
    "qrskit": """
  qrskit demo                              try it on a simulated ECG
  qrskit detect night.edf > beats.csv      one row a beat
  qrskit hrv cohort/ --window 300          one table of heart-rate variability
  qrskit review night.edf                  check and correct the beats by eye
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
  qrskit detect holter.ecg --channel all -o holter.csv
  qrskit detect strap.csv --fs 130 --format nn
  qrskit detect - --fs 130 --live < strap.csv
  qrskit detect mouse.txt --fs 2000 --species mouse
  qrskit detect cohort/ -o beats/ --summary cohort.csv --jobs 4 --skip-done""",
    "hrv": """
  qrskit hrv night.edf --window 300 > night_hrv.csv
  qrskit hrv cohort/ --by events --measures all -o study.csv --jobs 4
  qrskit hrv night.reviewed.csv --events stages.csv
  qrskit hrv rr.txt polar.hrm --measures lf,hf""",
    "review": """
  qrskit review night.edf
  qrskit review night.edf --beats night.csv
  qrskit review mitdb/100 --channel MLII -o 100.qrs""",
    "evaluate": """
  qrskit evaluate mitdb --ec57 --by-class
  qrskit evaluate mitdb --ec57 --detector saadi pan-tompkins
  qrskit evaluate my_database --pipeline tuned.json --format json""",
    "tune": """
  qrskit tune mitdb --ec57 -o tuned.json --jobs 2
  qrskit tune my_database --detector hamilton --grid t_ref=0.15,0.2,0.25
  qrskit detect night.edf --pipeline tuned.json""",
    "export-c": """
  qrskit export-c --fs 256 -o firmware
  qrskit tune my_database --detector saadi -o tuned.json
  qrskit export-c --pipeline tuned.json --fs 256 -o firmware""",
    "detectors": """
  qrskit detectors""",
}


class UsageError(ValueError):
    """The command line itself is wrong."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see '{self.prog} --help')")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from qrskit._kernels.simd.vector import instruction_set

        print(f"qrskit {__version__} ({instruction_set()})")
        parser.exit()


def build_parser() -> argparse.ArgumentParser:
    """The parser of every command."""
    parser = _Parser(prog="qrskit", **_help("qrskit", "find the heartbeats in an ECG"))
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version, and exit")
    commands = parser.add_subparsers(dest="command", title="commands", metavar="COMMAND")
    for name, summary, add_options in [
        ("demo", "run the default pipeline on a simulated ECG", _demo),
        ("detect", "find the beats in files", _detect),
        ("hrv", "make one table of heart-rate variability from files", _hrv),
        ("review", "check and correct beats in the browser", _review),
        ("evaluate", "score detectors against a database's reference beats", _evaluate),
        ("tune", "search a grid of parameters on a database, and save the best", _tune),
        ("export-c", "write Saadi's detector as C for a microcontroller", _export_c),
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


def time_scale(args: argparse.Namespace) -> float:
    """What ``--species`` or ``--time-scale`` asks for."""
    return args.time_scale or SPECIES[args.species or "human"]


def reading(args: argparse.Namespace) -> options.Reading:
    """What the options for the input ask for."""
    return options.Reading(args.channel, args.fs, time_scale(args))


def _help(name: str, summary: str) -> dict[str, Any]:
    return {
        "description": f"{summary[0].upper()}{summary[1:]}.",
        "epilog": f"{_DASH * (name != 'detectors')}examples:{_EXAMPLES[name]}",
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        "allow_abbrev": False,
    }


def _demo(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--duration", type=positive, default=600.0, metavar="SECONDS", help="default: 600")
    add("--fs", type=positive, metavar="HZ", help="default: 250, and more for small hearts")
    add("--seed", type=whole, default=0, metavar="N", help="another heart; default: 0")
    add("--report", metavar="FILE", help="also write an HTML page, to check the beats by eye")
    options.species(parser)
    options.pipeline(parser)


def _detect(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs", nargs="+", metavar="FILE", help=f"recordings or folders: {_FORMATS}"
    )
    options.reading(parser).add_argument(
        "--live",
        action="store_true",
        help="with - for FILE: read a sample a line from standard input, and print each beat's "
        "row as soon as it is certain; needs --fs",
    )
    options.pipeline(parser)
    add = parser.add_argument_group("output").add_argument
    add(
        "-o",
        "--output",
        metavar="PATH",
        help="a file: .csv, .rr (intervals in ms), .nn (normal-to-normal ones only), or a WFDB "
        "annotator such as .qrs; for several recordings, a folder; default: standard output",
    )
    add(
        "--format",
        choices=["csv", "rr", "nn", "kubios", "wfdb"],
        help="for standard output or a folder; default: csv",
    )
    add(
        "--report",
        metavar="PATH",
        help="also write an HTML page, to check the beats by eye; for several recordings, a folder",
    )
    add(
        "--summary",
        metavar="FILE",
        help="also write a CSV table, one row a recording: its beats, labels and episodes",
    )
    add(
        "--skip-done",
        "--skip-existing",
        action="store_true",
        help="pass over recordings whose output is already there",
    )
    add(
        "--overwrite-corrections",
        action="store_true",
        help="replace even a file of beats that a person has reviewed",
    )
    options.workers(parser)


def _hrv(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="FILE",
        help="recordings, as for detect; files of beats, such as a review saves; files of RR "
        "intervals; or folders of these",
    )
    add = parser.add_argument_group("rows (default: one for each file)").add_argument
    add("--window", type=positive, metavar="SECONDS", help="a row for each window of this length")
    add("--step", type=positive, metavar="SECONDS", help="between windows; default: their length")
    add("--by", choices=["events"], help="a row for each of a recording's own events")
    add(
        "--events",
        metavar="FILE",
        help="a row for each event in this table (start, stop, label, and record if each file "
        "has its own) or in this recording",
    )
    options.reading(parser).add_argument(
        "--column", metavar="NAME", help="the column of intervals in text tables, or its index"
    )
    options.pipeline(parser)
    add = parser.add_argument_group("output").add_argument
    add(
        "--measures",
        action="append",
        default=[],
        metavar="NAMES",
        help="basic (heart_rate, sdnn, rmssd, pnn50), all, or further ones such as lf,hf,sd1; "
        "default: basic",
    )
    add("-o", "--output", default="-", metavar="FILE", help="a CSV file; default: standard output")
    options.workers(parser)


def _review(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="FILE", help=f"one recording: {_FORMATS}")
    add("--beats", metavar="FILE", help="start from these beats, and do not detect")
    add(
        "-o",
        "--output",
        metavar="FILE",
        help="where Save writes; default: the --beats file if qrskit wrote it, else "
        "NAME.reviewed.csv",
    )
    add("--restart", action="store_true", help="set aside the edits of an earlier review")
    add("--no-browser", action="store_true", help="only print the page's address")
    options.reading(parser, default="all")
    options.pipeline(parser)


def _evaluate(parser: argparse.ArgumentParser) -> None:
    options.database(parser)
    options.reading(parser)
    add = parser.add_argument_group("what to score (default: the default pipeline)").add_argument
    several: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
    add("--detector", metavar="NAME", help="detectors, each on its own, or 'all'", **several)
    add("--pipeline", metavar="FILE", help="saved pipelines", **several)
    options.settings(add)
    add = parser.add_argument_group("output").add_argument
    add("--by-class", action="store_true", help="add sensitivity by AAMI class and beat type")
    add(
        "--escape-beats",
        choices=["N", "S"],
        default="N",
        help="the class of the escape beats e and j; default: N, as in most papers; bxb has S",
    )
    add("--format", choices=["table", "csv", "json"], help="default: by -o's extension, or table")
    add("-o", "--output", metavar="FILE", help="default: standard output")
    options.workers(parser)


def _tune(parser: argparse.ArgumentParser) -> None:
    options.database(parser)
    options.reading(parser)
    options.pipeline(parser)
    add = parser.add_argument_group("search").add_argument
    add(
        "--grid",
        action="append",
        default=[],
        metavar="NAME=A,B,C",
        help="values to try for a parameter, named as in --set; may be repeated; default: the "
        "detector's t_ref and thresholds, or for saadi the 81 points of the paper",
    )
    add("--cv", type=whole, default=3, metavar="N", help="folds for the held-out F1; default: 3")
    add("-o", "--output", default="pipeline.json", metavar="FILE", help="default: pipeline.json")
    options.workers(parser)


def _export_c(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--fs", type=positive, required=True, metavar="HZ", help="the device's rate, 100 to 1000")
    add(
        "-o",
        "--output",
        default=".",
        metavar="FOLDER",
        help="for saadi.c, saadi.h and saadi_example.c, or - for the first two as one text; "
        "default: this one",
    )
    add(
        "--no-tangents",
        dest="tangents",
        action="store_false",
        help="leave out the timing of beats between samples",
    )
    options.pipeline(parser, default="saadi", detectors="only saadi can be exported")
