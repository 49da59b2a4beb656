"""Print the accuracy table of docs/results.md: each detector and peer on four databases.

    python benchmarks/accuracy.py                       # everything; the peers take many minutes
    python benchmarks/accuracy.py qrskit                # the detectors of this package
    python benchmarks/accuracy.py HamiltonDetector sleepecg

Scoring follows ANSI/AAMI EC57: the first lead, a window of 150 ms, the first five minutes and
ventricular flutter left out, and gross statistics. The peers need the ``benchmarks`` extra.
"""

import argparse
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np

from qrskit import Beats, Recording, detectors
from qrskit.datasets import load_database
from qrskit.metrics import Comparison, compare

Find = Callable[[Recording], Any]
Database = list[tuple[Recording, Beats]]

SVDB = """800 803 806 809 812 822 825 828 841 844 847 850 853 856 859 862 865 868 871 874
877 880 883 886 889 892"""
ST_T = """0104 0107 0111 0114 0121 0124 0129 0136 0170 0210 0303 0406 0411 0603 0606 0609 0704"""
NSTDB = [f"{base}e{snr}" for base in (118, 119) for snr in ("24", "18", "12", "06", "00", "_6")]
DATABASES = {
    "MIT-BIH": ("mitdb", None),
    "SVDB": ("svdb", SVDB.split()),
    "ST-T": ("qtdb", [f"sele{number}" for number in ST_T.split()]),
    "NSTDB": ("nstdb", NSTDB),
}

# Se and +P on MIT-BIH as the authors report them, each under their own rules of scoring.
PUBLISHED = {
    "AfonsoDetector": "99.59 / 99.56",
    "ChristovDetector": "99.69 / 99.65",
    "ElgendiDetector": "99.78 / 99.87",
    "HamiltonDetector": "99.74 / 99.80",
    "HilbertDetector": "99.81 / 99.83",
    "PanTompkinsDetector": "99.76 / 99.56",
    "SaadiDetector": "99.90 / 99.87",
    "WaveletDetector": "99.80 / 99.86",
}


def sleepecg(recording: Recording) -> Any:
    from sleepecg import detect_heartbeats

    return detect_heartbeats(recording.signal, recording.fs)


def neurokit(method: str, recording: Recording) -> Any:
    from neurokit2 import ecg_clean, ecg_findpeaks

    signal, fs = np.array(recording.signal), round(recording.fs)
    if method != "khamis2016":  # which has its own filters, and no method in ecg_clean
        signal = ecg_clean(signal, sampling_rate=fs, method=method)
    return ecg_findpeaks(signal, sampling_rate=fs, method=method)["ECG_R_Peaks"]


def xqrs(recording: Recording) -> Any:
    from wfdb.processing import xqrs_detect

    return xqrs_detect(np.array(recording.signal), recording.fs, verbose=False)


# For each peer: its package, its row's label, and how to run it.
PEERS: dict[str, tuple[str, str, Find]] = {
    "sleepecg": ("sleepecg", "sleepecg {}", sleepecg),
    "neurokit": ("neurokit2", "NeuroKit2 {}, default", partial(neurokit, "neurokit")),
    "pantompkins1985": (
        "neurokit2",
        "NeuroKit2 {}, `pantompkins1985`",
        partial(neurokit, "pantompkins1985"),
    ),
    "khamis2016": ("neurokit2", "NeuroKit2 {}, `khamis2016`", partial(neurokit, "khamis2016")),
    "xqrs": ("wfdb", "wfdb {}, XQRS", xqrs),
}
GROUPS = {"qrskit": list(detectors.__all__), "peers": list(PEERS)}


def run_peer(name: str, recording: Recording) -> Any:
    """A peer's beats, in order. If it fails on a recording, it has found none there."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return np.unique(np.asarray(PEERS[name][2](recording), dtype=np.int64))
    except ImportError:
        raise
    except Exception as error:
        print(f"{name} failed on {recording.name}: {error!r}", file=sys.stderr)
        return np.empty(0, dtype=np.int64)


def contestant(name: str) -> tuple[str, Find]:
    """The label of a detector or peer, and a function from a recording to its beats."""
    if name in PEERS:
        package, label, _ = PEERS[name]
        return label.format(version(package)), partial(run_peer, name)
    detector = getattr(detectors, name)()
    return f"`{name}`", lambda recording: detector.predict([recording])[0]


def score(find: Find, database: Database) -> Comparison:
    return sum((compare(truth, find(x), start=300) for x, truth in database), Comparison())


def table(names: list[str], databases: list[Database]) -> Iterator[list[str]]:
    """The cells of each line, as soon as they are measured."""
    yield ["Detector", *DATABASES, "MIT-BIH Se / +P", "Published Se / +P"]
    yield ["---", *["---:"] * (len(DATABASES) + 2)]
    for name in names:
        label, find = contestant(name)
        results = [score(find, database) for database in databases]
        yield [
            label,
            *[f"{100 * result.f1:.2f} ({result.fn + result.fp:,})" for result in results],
            f"{100 * results[0].sensitivity:.2f} / {100 * results[0].ppv:.2f}",
            PUBLISHED.get(name, ""),
        ]


def main() -> None:
    known = [*GROUPS, *GROUPS["qrskit"], *PEERS]
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(known)}")
    parser.add_argument("--quick", action="store_true", help="one record of each database")
    args = parser.parse_args()
    for name in set(args.names) - set(known):
        parser.error(f"unknown detector {name!r}; choose from {', '.join(known)}")
    names = [name for given in args.names or GROUPS for name in GROUPS.get(given, [given])]

    databases = []
    for folder, records in DATABASES.values():
        if args.quick:
            records = (records or ["100"])[:1]
        databases.append(list(zip(*load_database(folder, records=records), strict=True)))
    print("F1 in percent, and in brackets the number of missed and false beats.\n")
    for cells in table(names, databases):
        print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
