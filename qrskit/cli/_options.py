"""The options that several commands share."""

import argparse
import math
import re
from typing import Any, NamedTuple

from qrskit._core.species import SPECIES

EC57_START = 300.0


class Reading(NamedTuple):
    """How to open a recording."""

    channel: str | list[str] | None
    fs: float | None
    time_scale: float


class _Channels(argparse.Action):
    """Gives one channel, or a list of them if the option is repeated."""

    def __call__(self, parser: argparse.ArgumentParser, args: Any, value: Any, *_: Any) -> None:  # type: ignore[override]
        earlier = [args.channel] if isinstance(args.channel, str) else args.channel or []
        channels = list(dict.fromkeys([*earlier, "all" if value.lower() == "all" else value]))
        if "all" in channels and len(channels) > 1:
            parser.error("--channel all takes every ECG lead, so it goes with no other --channel")
        args.channel = channels if len(channels) > 1 else channels[0]


def database(parser: argparse.ArgumentParser) -> None:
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
    add("--window", type=positive, metavar="SECONDS", help="default: 0.15 times the time scale")
    add = group.add_mutually_exclusive_group().add_argument
    add(
        "--ec57",
        dest="start",
        action="store_const",
        const=EC57_START,
        default=0.0,
        help="leave out the first 5 minutes, as ANSI/AAMI EC57 does",
    )
    add("--start", type=_start, default=0.0, metavar="SECONDS", help="leave out this much")


def reading(parser: argparse.ArgumentParser, default: str = "the first ECG") -> Any:
    """Add the group of options for the input, and return it."""
    group = parser.add_argument_group("input")
    add = group.add_argument
    add(
        "--channel",
        action=_Channels,
        metavar="NAME",
        help="a label, or an index from 0; repeat it for several leads, or give 'all' for every "
        f"ECG lead; default: {default}",
    )
    add("--fs", type=positive, metavar="HZ", help="the sampling rate, if the file does not say")
    species(group)
    return group


def species(group: Any) -> None:
    add = group.add_mutually_exclusive_group().add_argument
    add("--species", type=str.lower, choices=list(SPECIES), help="default: human")
    add(
        "--time-scale",
        type=positive,
        metavar="RATIO",
        help="for other hearts: a beat's length relative to an adult human's",
    )


def pipeline(
    parser: argparse.ArgumentParser,
    default: str = "the default pipeline",
    detectors: str = "another detector in it; see 'qrskit detectors'",
) -> None:
    group = parser.add_argument_group(f"method (default: {default})")
    add = group.add_mutually_exclusive_group().add_argument
    add("--detector", metavar="NAME", help=detectors)
    add("--pipeline", metavar="FILE", help="a saved pipeline, as 'qrskit tune' writes")
    settings(group.add_argument)


def settings(add: Any) -> None:
    add(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="change a parameter, as in t_ref=0.2 or reject.threshold=0.9; may be repeated",
    )


def workers(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("workers").add_mutually_exclusive_group().add_argument
    add("-j", "--jobs", type=_jobs, metavar="N", help="recordings at once; -1 for every core")
    add("--scheduler", metavar="ADDRESS", help="run on a Dask cluster that sees the same paths")


def positive(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be a number above 0, got {text!r}")


def _start(text: str) -> float:
    return 0.0 if re.fullmatch(r"0+\.?0*", text) else positive(text)


def whole(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"must be a whole number, got {text!r}")
    return int(text)


def _jobs(text: str) -> int:
    if text != "-1" and not (text.isdecimal() and int(text)):
        raise argparse.ArgumentTypeError(f"must be 1 or more, or -1 for every core, got {text!r}")
    return int(text)
